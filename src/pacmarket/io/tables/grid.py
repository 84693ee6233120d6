"""Cells as text, before anybody knows what they mean."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from pacmarket.io.tables.headers import Kind, is_number
from pacmarket.util.arrays import Ints
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

# A header is looked for in this many of the first rows that are not empty.
HEAD_ROWS = 30


@dataclass
class Grid:
    place: str
    header: list[str]
    cells: pl.DataFrame  # below the header; text, or numbers where the source had a type
    rows: Ints  # the number under which the user sees each row
    header_row: int = 0
    above: Sequence[Sequence[str]] = ()  # the rows above the header
    may_stack_headers: bool = False  # whether those may be part of it
    delimiter: str | None = None
    exact: pl.DataFrame | None = None  # a sheet's numbers, in full precision


def find_header(head: Sequence[Sequence[str]], kind: Kind) -> tuple[int, int]:
    """The score and position of the first row that is most like a header; the score is 0 if none is."""
    scores = [kind.fit(row) for row in head]
    if not scores:
        return (0, 0)
    best = scores.index(max(scores))
    # A row of data can hold a word that a header would. So an earlier row wins if it is as full, with no cell twice.
    for at in range(best if kind.first_full_row else 0):
        filled = [cell for cell in head[at] if cell.strip()]
        if scores[at] and len(set(filled)) == len(filled) >= max(len(head[best]), 2):
            return (scores[best], at)
    return (scores[best], best)


def no_header(place: str, head: Sequence[Sequence[str]], kind: Kind) -> InputError:
    """The error for a table whose first rows hold no header of this kind."""
    if not head:
        return InputError(
            f"{place}: it is empty. {kind.a_file.capitalize()} starts with the header {kind.columns}."
        )
    widest = max(head[:5], key=lambda row: sum(map(bool, row)))
    remedy = ""
    if kind.name == "ratings":
        remedy = " For a file with no header, name its columns with --columns."
    # A row of words may well be a header, only not one that is of use.
    if any(map(is_number, widest)):
        cause = "no header was found; the table seems to start with"
    else:
        cause = "a needed column is missing from"
    return InputError(
        f"{place}: {cause} {quoted(','.join(widest))}. Give {kind.a_file} the columns {kind.columns}.{remedy}"
    )


def counting_from(first: int, count: int) -> Ints:
    """The numbers of so many rows."""
    return np.arange(first, first + count)


def header_among(head: Sequence[tuple[int, Sequence[str]]], kind: Kind) -> tuple[int, int]:
    """`find_header` for rows with their numbers, unless the user has said which it is."""
    if kind.header_row is None or not head:
        return find_header([row for _, row in head], kind)
    return 1, sum(number < kind.header_row for number, _ in head[:-1])
