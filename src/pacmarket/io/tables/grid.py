"""The raw cells that the reader of each file format returns, and the search for the header among them.

People put titles and remarks above a table. So the first rows, called the *head*, are each scored as a header
for the kind of table that is expected, and the best one is taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from pacmarket.io.tables.headers import Kind, is_number
from pacmarket.util.arrays import Ints
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

# The head has this many rows, not counting empty ones. No title is longer.
HEAD_ROWS = 30
# If no header is found, the message quotes the fullest of this many rows, which is unlikely to be a title.
_QUOTABLE_ROWS = 5


@dataclass
class Grid:
    """A table's header and cells, before anybody knows what they mean.

    Attributes:
        place: How messages name the file, and its sheet if it has several.
        header: The text above each column.
        cells: The rows below the header. A column holds text, or numbers if the source gave it such a type.
        row_numbers: The number under which the user sees each of those rows.
        header_row: The number of the header's row, or 0 for a data frame or a Parquet file.
        rows_above: The rows above the header that are not empty.
        may_stack_headers: Whether those rows may be part of the header, so that it is too early to warn of them.
        delimiter: What separates the cells, if the source is a text file.
        sheet_numbers: For a workbook, the same cells as numbers, or null. Their text in `cells` is rounded.
    """

    place: str
    header: list[str]
    cells: pl.DataFrame
    row_numbers: Ints
    header_row: int = 0
    rows_above: Sequence[Sequence[str]] = ()
    may_stack_headers: bool = False
    delimiter: str | None = None
    sheet_numbers: pl.DataFrame | None = None


# The number under which the user sees a row, and its cells.
NumberedRow = tuple[int, list[str]]


class HeaderMatch(NamedTuple):
    """The result of looking for a header.

    Attributes:
        score: The best score of any row, or 0 if no row can be the header.
        position: The header's position in the head.
    """

    score: int
    position: int


def find_header(head: Sequence[Sequence[str]], kind: Kind) -> HeaderMatch:
    """Return the first row of the head that is most like a header of this kind of table."""
    scores = [kind.score_header(row) for row in head]
    if not scores:
        return HeaderMatch(0, 0)
    best = scores.index(max(scores))
    if kind.allows_any_words:
        # A row of data may outscore a header of unknown words, if one of its cells is a word such as 'student'.
        # So an earlier row wins if it could be a header, is as full, and has no cell twice.
        for position in range(best):
            filled = [cell for cell in head[position] if cell.strip()]
            is_as_full = len(filled) >= max(len(head[best]), 2)
            if scores[position] and is_as_full and len(set(filled)) == len(filled):
                return HeaderMatch(scores[best], position)
    return HeaderMatch(scores[best], best)


def choose_header(head: Sequence[NumberedRow], kind: Kind) -> HeaderMatch:
    """Return the row that the user named as the header, or else the one that `find_header` finds.

    If the named row is not in the head, the next one is taken, or else the head's last.
    """
    if kind.header_row is None or not head:
        return find_header([cells for _, cells in head], kind)
    rows_before = sum(number < kind.header_row for number, _ in head[:-1])
    return HeaderMatch(score=1, position=rows_before)


def missing_header_error(place: str, head: Sequence[Sequence[str]], kind: Kind) -> InputError:
    """Return the error for a table whose head holds no header of this kind."""
    if not head:
        return InputError(
            f"{place}: it is empty. {kind.file_phrase.capitalize()} starts with the header {kind.usual_header}."
        )
    fullest = max(head[:_QUOTABLE_ROWS], key=lambda row: sum(map(bool, row)))
    # A row of words may well be a header, only not one that is of use.
    if any(map(is_number, fullest)):
        cause = "no header was found; the table seems to start with"
    else:
        cause = "a needed column is missing from"
    remedy = f"Give {kind.file_phrase} the columns {kind.usual_header}."
    if kind.name == "ratings":
        remedy += " For a file with no header, name its columns with --columns."
    return InputError(f"{place}: {cause} {quoted(','.join(fullest))}. {remedy}")
