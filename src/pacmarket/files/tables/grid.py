"""Cells as text, before anybody knows what they mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from pacmarket.files.tables.headers import Kind, is_number
from pacmarket.support.arrays import Ints
from pacmarket.support.errors import InputError
from pacmarket.support.names import quoted

# A header is looked for in this many of the first rows that are not empty.
HEAD_ROWS = 30


@dataclass
class Grid:
    place: str
    header: list[str]
    cells: pl.DataFrame  # below the header; text, or numbers where the source had a type
    rows: Ints  # the number under which the user sees each row
    above: list[str] = field(default_factory=list)  # what stood above the header
    delimiter: str | None = None
    exact: pl.DataFrame | None = None  # a sheet's numbers, in full precision


def find_header(head: Sequence[Sequence[str]], kind: Kind) -> tuple[int, int]:
    """The score and position of the first row that is most like a header; the score is 0 if none is."""
    scores = [kind.fit(row) for row in head]
    if scores:
        return (max(scores), scores.index(max(scores)))
    return (0, 0)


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


def as_text(rows: Sequence[Sequence[str]]) -> list[str]:
    """Each row as one line, for messages."""
    return [" ".join(cell for cell in row if cell.strip()) for row in rows]


def counting_from(first: int, count: int) -> Ints:
    """The numbers of so many rows."""
    return np.arange(first, first + count)
