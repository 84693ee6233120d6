"""Finding the header of a table of answers, before anything is made of its columns.

`kind_for` scores rows, so that the reader of tables can pick the header from among titles and data. `frame` then
mends the cases in which the header is not that one row: the exports of Qualtrics and Doodle have several header
rows, and OpenReview's scores have none. Both are needed when a saved layout is used, too.
"""

import re
from collections.abc import Sequence

from pacmarket.io.answers.context import Context
from pacmarket.io.answers.header_wording import place_in
from pacmarket.io.answers.vocabulary import WORDS, has_word, is_header
from pacmarket.io.tables import headers
from pacmarket.io.tables.table import Table

_COLUMNS = "player,GOOD,GOOD,... or player,choice 1,choice 2,... or player,good,rating; or add --header-row 0"
_HOURS = re.compile(r"\d{1,2}[:.]\d\d(\s*[ap]m)?(\s*[-\u2013]\s*\d{1,2}[:.]\d\d(\s*[ap]m)?)?", re.IGNORECASE)
# Headers that only a file of answers has.
_MARKS = ("bundle", "prefers", "startdate", "email")
# What Qualtrics writes for a question that was seen and not answered.
_SEEN = "-99"


def kind_for(context: Context, header_row: int | None) -> headers.Kind:
    """Return how the reader of tables is to recognise a header of answers. `header_row` is its row, if known."""
    return headers.Kind(
        "answers", _COLUMNS, lambda cells: _fit(cells, context), allows_any_words=True, header_row=header_row
    )


def _fit(cells: Sequence[str], context: Context) -> int:
    """From 0, for a row that is no header, up to 6."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    has_corner = len(cells) > 1 and not cells[0].strip()
    if len(filled) < (1 if has_corner else 2):
        return 0
    if has_corner and all(map(_HOURS.fullmatch, filled)):
        return 6
    parts = [part for cell in filled for part in cell.split("\\")]
    has_marks = any(is_header(part, "marks") for part in parts)
    has_things = any(is_header(part, "things") for part in parts)
    # A good may well be called 'Film' or 'Project', so such a word marks a header only where goods are listed.
    lists_goods = has_things and (has_marks or is_header(parts[0], "things"))
    is_marked = any(
        is_header(part, "people", "name", "times") or headers.key(part) in _MARKS for part in parts
    )
    if is_marked or lists_goods or has_word(filled[0], "name"):
        return 4 + (has_marks or (len(filled) > 2 and not context.goods.has(filled[0])))
    if all(map(place_in, filled)) or (has_things and sum(map(context.players.has, filled)) > 1):
        return 4
    if _is_a_score(filled):
        return 1
    if context.is_listed(cells[0]) and not (
        context.goods.has(cells[0]) and sum(map(context.goods.has, set(filled))) > 1
    ):
        return 0
    if any(place_in(cell) or "[" in cell or context.is_listed(cell) for cell in filled[1:]):
        return 3
    numbers = [cell for cell in filled if headers.is_number(cell)]
    if numbers and numbers != [str(at + 1) for at in range(len(numbers))]:
        return 0
    return min(len(filled) - 1, 2) or 1


def _is_a_score(cells: Sequence[str]) -> bool:
    """Whether a row is like OpenReview's: a paper, a reviewer's id or address, and a number."""
    return len(cells) == 3 and any(map(is_an_address, cells[:2])) and headers.is_number(cells[2])


def is_an_address(cell: str) -> bool:
    """Whether a cell is an e-mail address or an OpenReview id, and so stands for a person."""
    return re.fullmatch(r"~\S+\d|\S+@\S+", cell) is not None


def frame(table: Table, header_row: int | None) -> tuple[bool, tuple[str, ...]]:
    """Give a table its true header, and drop any rows that were part of that.

    Args:
        table: The table as it was opened.
        header_row: The row that the user named as the header, 0 for none, or None if they did not say.

    Returns:
        Whether the headers are a form's questions, each perhaps followed by a dash and a good, and the cells by
        which the form tool means no answer.
    """
    if header_row == 0 or (header_row is None and _is_a_score(table.header)):
        table.demote_header()
    elif not table.header[0] and table.rows_above and all(map(_HOURS.fullmatch, table.header[1:])):
        _stack(table)
        return False, ()
    table.warn_of_title()
    # Qualtrics writes codes, then the questions, and in a CSV file a row of ids.
    head = [table.row(at) for at in range(min(len(table), 2))]
    ids = [at for at, row in enumerate(head) if any(cell.startswith('{"ImportId"') for cell in row)]
    added = WORDS["added"] | WORDS["times"] | WORDS["status"] | headers.BOOKKEEPING | {"finished"}
    is_repeated = head and any(
        key in added and key == headers.key(cell) for key, cell in zip(table.keys, head[0], strict=True)
    )
    if not ids and not is_repeated:
        return False, ()
    table.replace_header(table.header if ids == [0] else head[0], max(ids, default=0) + 1)
    return True, (_SEEN,)


def _stack(table: Table) -> None:
    """Doodle writes the month, the day and the hours in three rows, and each day only over its first column."""
    days = table.rows_above[-1]
    header = [""]
    day = ""
    for at, hours in enumerate(table.header[1:], 1):
        if at < len(days) and days[at].strip():
            day = days[at].strip()
        header.append(f"{day} {hours}")
    table.replace_header(header)
