"""Reading cells in which people name goods: one good, several, or words that mean none, such as 'N/A'."""

import re
from collections.abc import Sequence

from pacmarket.io.answers.roster import Roster
from pacmarket.io.answers.vocabulary import NO_ANSWER_WORDS
from pacmarket.io.tables.cell_names import MAX_UNKNOWN_MESSAGES, list_briefly
from pacmarket.io.tables.name_lists import split_known, split_names, split_unknown
from pacmarket.io.tables.table import Table
from pacmarket.util.names import fold_name, quoted

# What people write in place of a good if they do not mind which they get.
_INDIFFERENT = re.compile(r"any(thing)?|either|whatever|(i )?do(n't| not) (mind|care)")
# What a drop-down menu shows when nothing was picked.
_MENU_PROMPT = re.compile(r"\W*(please )?(select|choose)( one)?\W*")


def as_list(cell: str) -> str:
    """Return a ranking such as 'A > B = C' or '1. A, 2. B' with only semicolons between its goods."""
    if re.match(r"\d+[.)]\s", cell):
        cell = re.sub(r"(^|[\s,;]+)\d+[.)]\s+", ";", cell)
    return re.sub(r"[>=\n]", ";", cell)


def read_good_lists(
    table: Table, column: int, goods: Roster, cells: Sequence[str] | None = None, separator: str | None = None
) -> list[tuple[str, ...]]:
    """Return the goods that each row names, in their order and each once. Unknown ones are recorded as problems.

    Args:
        table: The table, which collects the problems.
        column: The column to read.
        goods: The goods that may be named, which also decides how they are spelt.
        cells: A text for each row, to be used in place of the column's cells.
        separator: What separates the goods, unless the user gave a separator. By default it is worked out.
    """
    if cells is None:
        cells = table.text(column).to_list()
    answers = _distinct_answers(table, column, cells, goods)
    lists = _split_cells(answers, goods, table.options.bundle_separator or separator)
    names_by_cell = dict(zip(answers, lists, strict=True))
    all_names = list(dict.fromkeys(name for names in lists for name in names))
    spellings = dict(zip(all_names, goods.resolve(all_names), strict=True))

    unknown = [
        (cell, name) for cell, names in names_by_cell.items() for name in names if spellings[name] is None
    ]
    causes = {
        cell: goods.unknown_message(name) if index < MAX_UNKNOWN_MESSAGES else ""
        for index, (cell, name) in enumerate(unknown)
    }
    table.add_problems_by_text(cells, column, causes)

    goods_by_cell = {}
    for cell, names in names_by_cell.items():
        known_goods = [good for name in names if (good := spellings[name])]
        goods_by_cell[cell] = tuple(dict.fromkeys(known_goods))
    return [goods_by_cell.get(cell, ()) for cell in cells]


def _distinct_answers(table: Table, column: int, cells: Sequence[str], goods: Roster) -> list[str]:
    """Return the different cells, without those that mean no answer. A listed good's name never means that."""
    answers = []
    indifferent = []
    for cell in dict.fromkeys(cells):
        if goods.has(cell):
            answers.append(cell)
        elif _INDIFFERENT.fullmatch(fold_name(cell)):
            indifferent.append(cell)
        elif cell.casefold() not in NO_ANSWER_WORDS and not _MENU_PROMPT.fullmatch(fold_name(cell)):
            answers.append(cell)
    if indifferent:
        table.warn(
            f"{list_briefly(indifferent)} under {quoted(table.header[column])} was taken as no answer. "
            "With --blank unknown, everybody may also get goods that they did not name."
        )
    return answers


def _split_cells(cells: Sequence[str], goods: Roster, separator: str | None) -> list[list[str]]:
    """Return the names in each cell. A line break counts as a semicolon."""
    texts = [";".join(split_names(cell, "\n\r")) for cell in cells]
    if goods.known is None:
        return split_unknown(texts, separator)
    return [[text] if goods.has(text) else split_known(text, goods.position, separator) for text in texts]
