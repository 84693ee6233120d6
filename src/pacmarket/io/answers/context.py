"""What guessing and reading are given, and what they give back."""

import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from pacmarket.io.answers.roster import Roster
from pacmarket.io.answers.words import WORDS
from pacmarket.io.tables.lists import parts, split_known, split_unknown
from pacmarket.io.tables.table import Table, some
from pacmarket.model.answers import Convention, Response
from pacmarket.util.names import fold_name, quoted

NO_ANSWER = WORDS["nothing"] | {"", "no answer", "no preference"}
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


class Found(NamedTuple):
    responses: dict[str, Response]
    goods: Sequence[str]
    layout: str  # in words
    only_bars: bool = False  # whether all that was asked is what people cannot take
    rows: int = 0
    details: Mapping[str, Mapping[str, str]] = MappingProxyType({})  # by header, and then by player


def read_lists(
    table: Table, column: int, goods: Roster, cells: Sequence[str] | None = None, separator: str | None = None
) -> list[tuple[str, ...]]:
    """Each row's goods, in the order given. `cells` stands in for the column's own."""
    cells = table.text(column).to_list() if cells is None else cells
    distinct = [cell for cell in dict.fromkeys(cells) if cell.casefold() not in NO_ANSWER or goods.has(cell)]
    unknown = [cell for cell in distinct if not goods.has(cell)]
    if indifferent := [cell for cell in unknown if _INDIFFERENT.fullmatch(fold_name(cell))]:
        table.warn(
            f"{some(indifferent)} under {quoted(table.header[column])} was taken as no answer. "
            "With --blank unknown, everybody may also get goods that they did not name."
        )
    blank = {*indifferent, *(cell for cell in unknown if _PROMPT.fullmatch(fold_name(cell)))}
    distinct = [cell for cell in distinct if cell not in blank]
    separator = table.options.bundle_separator or separator
    lines = [";".join(parts(cell, "\n\r")) for cell in distinct]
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
