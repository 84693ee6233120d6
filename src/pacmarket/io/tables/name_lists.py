"""Reading cells that name players or goods, either one each or several, as in the bundle `a;b;c`.

Names may be separated by semicolons, bars or commas, and a name may itself contain one of those. If the names
are known from another file, the split that yields known names is taken. If not, the column as a whole decides.
"""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from pacmarket.io.tables.cell_names import MAX_UNKNOWN_MESSAGES, as_name
from pacmarket.io.tables.options import BUNDLE_SEPARATORS
from pacmarket.io.tables.table import Table
from pacmarket.util.arrays import Ints
from pacmarket.util.names import NameIndex, quoted

# Each separator is tried alone, and then mixtures of them.
_SEPARATOR_SETS = (*BUNDLE_SEPARATORS, ";|", ";|,")


def split_names(cell: str, separators: str) -> list[str]:
    """Return the names in a cell, split at each of the characters in `separators`. Empty ones are dropped."""
    for separator in separators[1:]:
        cell = cell.replace(separator, separators[0])
    return [name for piece in cell.split(separators[0]) if (name := piece.strip())]


def split_unknown(cells: Sequence[str], separator: str | None) -> list[list[str]]:
    """Return the names in each of a column's cells, when there is no list of names to go by.

    The separator is the first of `BUNDLE_SEPARATORS` that any cell has. The others split a name only if all its
    pieces also occur as names of their own. So 'a, b' is split beside 'a;b', but 'Smith, J' is not.

    Args:
        cells: The column's cells.
        separator: The separator, if the user gave one.
    """
    if separator is not None:
        return [split_names(cell, separator) for cell in cells]
    present = [mark for mark in BUNDLE_SEPARATORS if any(mark in cell for cell in cells)]
    main_separator, *other_separators = present or [";"]
    lists = [split_names(cell, main_separator) for cell in cells]
    if not other_separators:
        return lists
    all_names = {name for names in lists for name in names}
    replacements = {}
    for name in all_names:
        pieces = split_names(name, "".join(other_separators))
        replacements[name] = pieces if all_names.issuperset(pieces) else [name]
    return [[piece for name in names for piece in replacements[name]] for names in lists]


def split_known(cell: str, find: Callable[[str], int | None], separator: str | None) -> list[str]:
    """Return the names in a cell, split so that all are known, or else so that as many as possible are.

    Args:
        cell: The text to split. It is left whole if it is a known name and no split gives only known names.
        find: Returns a name's position, or None if it is unknown.
        separator: The separator, if the user gave one.
    """
    if separator is not None:
        return split_names(cell, separator)
    best_split: list[str] | None = None
    max_known = 0
    for separators in _SEPARATOR_SETS:
        # The first set is tried even if the cell lacks it, since the cell may be a single name.
        if best_split is not None and not any(mark in cell for mark in separators):
            continue
        names = split_names(cell, separators)
        n_known = sum(find(name) is not None for name in names)
        if n_known == len(names):
            return names
        if best_split is None or n_known > max_known:
            best_split = names
            max_known = n_known
    if best_split is None or find(cell) is not None:
        return [cell]
    return best_split


def separator_for(goods: Sequence[str]) -> str:
    """Return the separator with which to write bundles: the first that is in no good's name, or else ";"."""
    for separator in BUNDLE_SEPARATORS:
        if not any(separator in good for good in goods):
            return separator
    return ";"


def read_bundles(
    table: Table, column: int, goods: NameIndex, *, match_loosely: bool = False
) -> tuple[list[list[int]], Ints]:
    """Read a column whose cells each list known names. Unknown and repeated names are recorded as problems.

    Args:
        table: The table, which collects the problems.
        column: The column to read.
        goods: The names that the cells may list.
        match_loosely: Whether to forgive differences in case and hyphens, as in names that people typed.

    Returns:
        The bundle in each different cell, as positions in `goods`, and for each row the index of its bundle.
    """
    find = goods.match if match_loosely else goods.find
    cells, codes = table.distinct_names(column)
    bundles = []
    causes: dict[int, str] = {}
    for code, cell in enumerate(cells):
        names = split_known(cell, find, table.options.bundle_separator)
        positions = [find(name) for name in names]
        if None in positions:
            # A name may carry the apostrophe that keeps a spreadsheet from taking it for a formula.
            positions = [
                find(as_name(name)) if position is None else position
                for name, position in zip(names, positions, strict=True)
            ]
        if None in positions:
            unknown_name = names[positions.index(None)]
            causes[code] = goods.unknown_message(unknown_name) if len(causes) < MAX_UNKNOWN_MESSAGES else ""
        elif len(set(positions)) < len(positions):
            repeated_name = Counter(names).most_common(1)[0][0]
            causes[code] = f"the good {quoted(repeated_name)} is named twice. Name it once."
        bundles.append([position for position in positions if position is not None])
    table.add_problems_by_code(codes, column, causes)
    return bundles, codes


def read_positions(table: Table, column: int, names: NameIndex) -> Ints:
    """Return the position in `names` of each row's cell. Any other cell is recorded as a problem, and gives 0."""
    cells, codes = table.distinct_names(column)
    positions = [names.find(cell) for cell in cells]
    causes: dict[int, str] = {}
    for code, (cell, position) in enumerate(zip(cells, positions, strict=True)):
        if position is not None:
            continue
        if len(causes) >= MAX_UNKNOWN_MESSAGES:
            causes[code] = ""
        elif cell:
            causes[code] = names.unknown_message(cell)
        else:
            causes[code] = f"the name is missing. Name the {names.kind} in every row."
    table.add_problems_by_code(codes, column, causes)
    return np.array([position or 0 for position in positions], np.int64)[codes]


def read_unique_names(table: Table, column: int, subject: str) -> list[str]:
    """Return each row's name, from a column in which a blank or a repeated name is recorded as a problem.

    Args:
        table: The table, which collects the problems.
        column: The column to read.
        subject: What each row is, such as "player", for the messages.
    """
    names, codes = table.distinct_names(column)
    _, first_rows = np.unique(codes, return_index=True)
    no_code = -1
    is_blank = codes == (names.index("") if "" in names else no_code)
    table.add_problem(is_blank, column, f"the name is missing. Name the {subject}, or delete the row.")

    is_repeat = (first_rows[codes] != np.arange(len(codes))) & ~is_blank
    causes = {
        code: f"{{}} is also in row {table.row_numbers[first_rows[code]]}. List each {subject} once."
        for code in set(codes[is_repeat].tolist())
    }
    table.add_problems_by_code(np.where(is_repeat, codes, no_code), column, causes)
    return [names[code] for code in codes]
