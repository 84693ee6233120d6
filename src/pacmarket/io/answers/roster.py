"""The players or the goods that answers may name, and the one spelling that each of them gets.

People type names carelessly, so case and typography do not count. If the organiser gave a list, each name must
match an entry, and takes its spelling. Without a list, every name is accepted, and takes its commonest spelling.
"""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from pacmarket.io.answers.misplaced_rules import cause_for_row
from pacmarket.io.tables.cell_names import MAX_UNKNOWN_MESSAGES, as_name
from pacmarket.io.tables.table import Table
from pacmarket.util.errors import warn
from pacmarket.util.names import NameIndex, fold_name, quoted

# A rare name that is this similar to a common one, by difflib's ratio, may be a typo for it.
_TYPO_SIMILARITY = 0.8
# Comparing names is slow, so only this many rare ones are tried.
_MAX_RARE_NAMES = 200
# Numbers and single letters. Names that differ in these, as 'Room 1' and 'Room 2' do, are meant to differ.
_LABELS = re.compile(r"\d+|\b\w\b")


class Roster:
    """The names of the players, or of the goods.

    Attributes:
        kind: "player" or "good".
        known: The organiser's list, or None if there is none.
    """

    def __init__(self, kind: str, known: Sequence[str] | None, ids: Mapping[str, str] | None = None) -> None:
        """Make a roster. `ids` maps whatever else may stand for a known name, such as an address, to that name."""
        self.kind = kind
        self.known = None if known is None else NameIndex(kind, known)
        self._names_by_id = {fold_name(identifier): name for identifier, name in (ids or {}).items()}
        self._spellings: dict[str, str] = {}  # without a list: the chosen spelling, by `_spelling_key`

    def position(self, name: str) -> int | None:
        """Return where a typed name or id stands in the list, or None if it is not there or there is no list."""
        if self.known is None:
            return None
        position = self.known.match(as_name(name))
        if position is None and _spelling_key(name) in self._names_by_id:
            return self.known.find(self._names_by_id[_spelling_key(name)])
        return position

    def has(self, name: str) -> bool:
        """Return whether a typed name or id is in the list. Without a list, none is."""
        return self.position(name) is not None

    def resolve(self, names: Sequence[str]) -> list[str | None]:
        """Return the proper spelling of each typed name, or None for one that is not in the list."""
        if self.known is None:
            self.note_spellings(names)
            return [self._spellings[_spelling_key(name)] for name in names]
        positions = map(self.position, names)
        return [None if position is None else self.known.names[position] for position in positions]

    def note_spellings(self, names: Iterable[str]) -> None:
        """Choose a spelling for each of these names that has none yet.

        The commonest wins, and of equally common ones the first in sorted order, so the order of rows is irrelevant.
        """
        counts = Counter(names)
        for name in sorted(counts, key=lambda name: (-counts[name], name)):
            self._spellings.setdefault(_spelling_key(name), as_name(name))

    def unknown_message(self, name: str) -> str:
        """Return the end of an error message about a name that is not in the list."""
        assert self.known is not None
        return self.known.unknown_message(name)

    def read_column(self, table: Table, column: int, texts: Sequence[str] | None = None) -> list[str]:
        """Return each row's name in its proper spelling. A blank or unknown one is a problem, and gives "".

        Args:
            table: The table, which collects the problems.
            column: The column with the names.
            texts: A text for each row, to be used in place of the column's cells.
        """
        if texts is None:
            texts = [as_name(cell) for cell in table.text(column)]
        if self.known is None:
            self.note_spellings(texts)
        distinct = list(dict.fromkeys(texts))
        spellings = dict(zip(distinct, self.resolve(distinct), strict=True))
        table.add_problems_by_text(texts, column, self._find_faults(spellings))
        return [spellings[text] or "" for text in texts]

    def _find_faults(self, spellings: Mapping[str, str | None]) -> dict[str, str]:
        """Return what is wrong with each text that cannot be a name, given what each was resolved to."""
        causes: dict[str, str] = {}
        for text, spelling in spellings.items():
            if text and spelling is not None:
                continue
            if len(causes) >= MAX_UNKNOWN_MESSAGES:
                causes[text] = ""
            elif text:
                causes[text] = self.unknown_message(text)
            else:
                causes[text] = f"the name is missing. Name the {self.kind}, or delete the row."
        if self.known is None:
            # With no list to go by, a row such as 'Total' or 'Capacity' would pass for a player or a good.
            causes |= {text: cause for text in spellings if (cause := cause_for_row(text, self.kind))}
        return causes

    def warn_of_typos(self, mentions: Counter[str]) -> None:
        """Warn of each good that is mentioned once and resembles a more common one, if there is no list."""
        if self.known is not None:
            return
        rare_names = [name for name, count in mentions.items() if count == 1]
        common_names = [name for name, count in mentions.items() if count > 1]
        for name in rare_names[:_MAX_RARE_NAMES]:
            for similar in difflib.get_close_matches(name, common_names, n=1, cutoff=_TYPO_SIMILARITY):
                if _LABELS.findall(name) == _LABELS.findall(similar):
                    warn(
                        f"{quoted(name)} and {quoted(similar)} were read as two goods. "
                        "If they are one, spell it one way."
                    )


def _spelling_key(name: str) -> str:
    """Return what all the spellings of one name have in common."""
    return fold_name(as_name(name))
