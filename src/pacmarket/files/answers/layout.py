"""What every layout of answers is given, and what it gives back."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pacmarket.files.answers import wording
from pacmarket.files.answers.roster import Roster
from pacmarket.files.tables import headers
from pacmarket.files.tables.lists import parts, split_known, split_unknown
from pacmarket.files.tables.table import Table, some
from pacmarket.model.answers import Convention, Response
from pacmarket.support.names import folded, quoted

PEOPLE = headers.SYNONYMS["player"] | {
    word + end for word in headers.MORE_PEOPLE.split() for end in ("", "s", "id", "name")
}
THINGS = headers.SYNONYMS["good"] | {
    word + end for word in headers.MORE_THINGS.split() for end in ("", "s", "id", "name")
}
NO_ANSWER = frozenset({"", "-", "--", "\u2013", "\u2014", "n/a", "na", "none", "no answer", "no preference"})
# What people write in place of a good, and what a menu shows when nothing was picked.
_INDIFFERENT = re.compile(r"any(thing)?|either|whatever|(i )?do(n't| not) (mind|care)")
_PROMPT = re.compile(r"\W*(please )?(select|choose)( one)?\W*")


class Context(NamedTuple):
    players: Roster
    goods: Roster
    convention: Convention
    # `check` reads answers that `allocate` has taken for ratings, and perhaps only one player's.
    settled: bool = False

    def names(self, text: str) -> bool:
        """Whether this is a listed player or good."""
        return self.goods.has(text) or self.players.has(text)

    def unknown_columns(self, table: Table) -> list[int]:
        return [at for at in table.unused if not self.names(table.header[at])]


class Found(NamedTuple):
    responses: dict[str, Response]
    goods: Sequence[str]
    layout: str  # in words
    only_bars: bool = False  # whether all that was asked is what people cannot take


def has_word(texts: Iterable[str], words: str) -> bool:
    return any(set(words.split()).intersection(headers.words(text)) for text in texts)


def read_barred(table: Table, goods: Roster) -> tuple[list[frozenset[str]], str]:
    """Each row's goods under the unread headers such as 'conflicts', and that in words."""
    never, told = [frozenset[str]()] * len(table), ""
    for at in (at for at in table.unused if wording.bars(table.header[at])):
        table.used.add(at)
        told += f"; the goods under {quoted(table.header[at])} are barred"
        never = [own.union(more) for own, more in zip(never, read_lists(table, at, goods), strict=True)]
    return never, told


def read_lists(
    table: Table, column: int, goods: Roster, cells: Sequence[str] | None = None, separator: str | None = None
) -> list[tuple[str, ...]]:
    """Each row's goods, in the order given. `cells` stands in for the column's own."""
    cells = table.text(column).to_list() if cells is None else cells
    distinct = [cell for cell in dict.fromkeys(cells) if cell.casefold() not in NO_ANSWER or goods.has(cell)]
    unknown = [cell for cell in distinct if not goods.has(cell)]
    if indifferent := [cell for cell in unknown if _INDIFFERENT.fullmatch(folded(cell))]:
        table.warn(
            f"{some(indifferent)} under {quoted(table.header[column])} was taken as no answer. "
            "With --blank unknown, everybody may also get goods that they did not name."
        )
    blank = {*indifferent, *(cell for cell in unknown if _PROMPT.fullmatch(folded(cell)))}
    distinct = [cell for cell in distinct if cell not in blank]
    separator, lines = (
        table.options.bundle_separator or separator,
        [";".join(parts(cell, "\n\r")) for cell in distinct],
    )
    if goods.known is None:
        lists = split_unknown(lines, separator)
    else:
        lists = [
            [cell] if goods.has(cell) else split_known(cell, goods.position, separator) for cell in lines
        ]
    names = list(dict.fromkeys(name for listed in lists for name in listed))
    spelt = dict(zip(names, goods.resolve(names), strict=True))
    faults = [
        (cell, name)
        for cell, listed in zip(distinct, lists, strict=True)
        for name in listed
        if spelt[name] is None
    ]
    table.complain_by_text(
        cells,
        column,
        {cell: goods.unknown(name) if at < 50 else "" for at, (cell, name) in enumerate(faults)},
    )
    found = {
        cell: tuple(dict.fromkeys(filter(None, map(spelt.get, listed))))
        for cell, listed in zip(distinct, lists, strict=True)
    }
    return [found.get(cell, ()) for cell in cells]
