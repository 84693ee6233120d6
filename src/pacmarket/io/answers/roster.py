"""The players or goods that answers may name: those of their own file, or else whatever the answers call them."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from pacmarket.io.answers.misplaced import cause_for_row
from pacmarket.io.tables.table import Table, as_name
from pacmarket.util.errors import warn
from pacmarket.util.names import NameIndex, fold_name, quoted


class Roster:
    def __init__(self, kind: str, known: Sequence[str] | None, ids: Mapping[str, str] | None = None) -> None:
        """`ids` gives the known names by whatever else stands for them."""
        self._ids = {fold_name(own): name for own, name in (ids or {}).items()}
        self.kind = kind
        self.known = None if known is None else NameIndex(kind, known)
        self._met: dict[str, str] = {}

    def position(self, name: str) -> int | None:
        """Where a typed name stands in the list, if there is a list."""
        if self.known is None:
            return None
        at = self.known.match(as_name(name))
        if at is None and fold_name(as_name(name)) in self._ids:
            return self.known.find(self._ids[fold_name(as_name(name))])
        return at

    def has(self, name: str) -> bool:
        """Whether a typed name is in the list."""
        return self.position(name) is not None

    def resolve(self, names: Sequence[str]) -> list[str | None]:
        """Each name as the market spells it; None if it is unknown."""
        if self.known is not None:
            return [None if (at := self.position(name)) is None else self.known.names[at] for name in names]
        self.meet(names)
        return [self._met[fold_name(as_name(name))] for name in names]

    def meet(self, names: Iterable[str]) -> None:
        """Of several spellings the commonest wins, in any order of rows."""
        counts = Counter(names)
        for name in sorted(counts, key=lambda name: (-counts[name], name)):
            self._met.setdefault(fold_name(as_name(name)), as_name(name))

    def unknown(self, name: str) -> str:
        """The complaint about a name that is not in the list."""
        assert self.known is not None
        return self.known.unknown_message(name)

    def column(self, table: Table, column: int, texts: Sequence[str] | None = None) -> list[str]:
        """A name for every row. `texts` stands in for the column's own."""
        texts = [as_name(cell) for cell in table.text(column)] if texts is None else texts
        distinct = list(dict.fromkeys(texts))
        self.meet(texts if self.known is None else ())
        found = dict(zip(distinct, self.resolve(distinct), strict=True))
        missing = f"the name is missing. Name the {self.kind}, or delete the row."
        bad = [name for name in distinct if not name or found[name] is None]
        causes = {
            name: (self.unknown(name) if name else missing) if at < 50 else "" for at, name in enumerate(bad)
        }
        if self.known is None:
            causes |= {name: cause for name in distinct if (cause := cause_for_row(name, self.kind))}
        table.complain_by_text(texts, column, causes)
        return [found[name] or "" for name in texts]

    def warn_of_typos(self, mentions: Counter[str]) -> None:
        """Without a list to go by, a slip of the finger makes a good of its own."""
        rare = [name for name, count in mentions.items() if count == 1][:200] if self.known is None else []
        common = [name for name, count in mentions.items() if count > 1]
        for name in rare:
            for close in difflib.get_close_matches(name, common, 1, 0.8):
                if re.findall(r"\d+|\b\w\b", name) == re.findall(r"\d+|\b\w\b", close):
                    warn(
                        f"{quoted(name)} and {quoted(close)} were read as two goods. If they are one, spell it one way."
                    )
