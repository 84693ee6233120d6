"""Cells that list several names, such as the bundle `a;b;c`."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from pacmarket.io.tables.options import BUNDLE_SEPARATORS
from pacmarket.io.tables.table import Table, as_name
from pacmarket.util.arrays import Ints
from pacmarket.util.names import NameIndex, quoted


def parts(cell: str, separators: str) -> list[str]:
    """The names in a cell, split at any of the separators."""
    for separator in separators[1:]:
        cell = cell.replace(separator, separators[0])
    return [name for part in cell.split(separators[0]) if (name := part.strip())]


def split_unknown(cells: Sequence[str], separator: str | None) -> list[list[str]]:
    """Split lists whose names are not known beforehand. The file's first kind of separator is the one.

    A later kind also splits a name whose pieces all stand elsewhere as names of their own.
    """
    if separator is not None:
        return [parts(cell, separator) for cell in cells]
    present = [mark for mark in BUNDLE_SEPARATORS if any(mark in cell for cell in cells)] or [";"]
    lists = [parts(cell, present[0]) for cell in cells]
    if len(present) > 1:
        names = {name for names in lists for name in names}
        others = "".join(present[1:])
        pieces = {name: parts(name, others) for name in names}
        whole = {name: found if names.issuperset(found) else [name] for name, found in pieces.items()}
        lists = [[piece for name in names for piece in whole[name]] for names in lists]
    return lists


def split_known(cell: str, find: Callable[[str], int | None], separator: str | None) -> list[str]:
    """The reading with the fewest unknown names, so that a name may itself contain a separator."""
    if separator is not None:
        return parts(cell, separator)
    readings: list[tuple[int, int, list[str]]] = []
    for separators in (*BUNDLE_SEPARATORS, ";|", ";|,"):
        if any(mark in cell for mark in separators) or not readings:
            names = parts(cell, separators)
            known = sum(find(name) is not None for name in names)
            if known == len(names):
                return names
            readings.append((-known, len(readings), names))
    if find(cell) is not None:
        return [cell]
    return min(readings)[2]


def read_bundles(
    table: Table, column: int, goods: NameIndex, typed: bool = False
) -> tuple[list[list[int]], Ints]:
    """The column's different bundles as positions of goods, and which of them each row has."""
    cells, codes = table.distinct(column)
    bundles = []
    faults = dict[int, str]()
    if typed:
        find = goods.match
    else:
        find = goods.find
    for code, cell in enumerate(cells):
        names = split_known(cell, find, table.options.bundle_separator)
        found = [find(name) for name in names]
        if None in found:
            found = [find(as_name(name)) if at is None else at for name, at in zip(names, found, strict=True)]
        if None in found:
            if len(faults) < 50:
                faults[code] = goods.unknown_message(names[found.index(None)])
            else:
                faults[code] = ""
        elif len(set(found)) < len(found):
            faults[code] = (
                f"the good {quoted(Counter(names).most_common(1)[0][0])} is named twice. Name it once."
            )
        bundles.append([at for at in found if at is not None])
    table.complain_by_code(codes, column, faults)
    return bundles, codes


def read_positions(table: Table, column: int, names: NameIndex) -> Ints:
    """A column with one known name in each row."""
    cells, codes = table.distinct(column)
    found = [names.find(cell) for cell in cells]
    unknown = [code for code, at in enumerate(found) if at is None]
    missing = f"the name is missing. Name the {names.kind} in every row."
    faults = {
        code: (names.unknown_message(cells[code]) if cells[code] else missing) if rank < 50 else ""
        for rank, code in enumerate(unknown)
    }
    table.complain_by_code(codes, column, faults)
    return np.array([at or 0 for at in found], np.int64)[codes]


def separator_for(goods: Sequence[str]) -> str:
    """The first separator that is in no good's name."""
    return next((mark for mark in BUNDLE_SEPARATORS if not any(mark in good for good in goods)), ";")
