"""Reading a table's columns as numbers.

One file uses one decimal mark. Unless the user gives it, it is the mark that most of the unambiguous cells so
far have needed. A cell that cannot be used is recorded as a problem of the table, and reading goes on.
"""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from pacmarket.io.tables import headers
from pacmarket.io.tables.numerals import ParsedColumn, parse_column
from pacmarket.io.tables.table import Table
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats

# Beyond about this, a float can no longer hold every whole number.
_MAX_COUNT = 1e15
# A spreadsheet may show a total rounded, so it has to match the sum only to this share.
_TOTAL_TOLERANCE = 1e-3


def read_numbers(
    table: Table, columns: Sequence[int], *, allow_negative: bool = False, skipped_words: Collection[str] = ()
) -> tuple[Floats, Bools]:
    """Read several columns as numbers. They are read together, since any cell may reveal the decimal mark.

    Args:
        table: The table, which collects the problems.
        columns: The columns to read.
        allow_negative: Whether numbers below 0 are allowed.
        skipped_words: Cells to treat as blank, since the caller deals with them.

    Returns:
        Two arrays of shape (rows, columns): the numbers, with NaN where a cell is blank or cannot be used, and
        whether each cell is blank.
    """
    values = np.empty((len(table), len(columns)))
    blank = np.empty((len(table), len(columns)), bool)
    parsed_columns = []
    for index, column in enumerate(columns):
        cells = table.cells(column)
        if skipped_words and cells.dtype == pl.String:
            cells = cells.replace(list(skipped_words), "")
        parsed = parse_column(cells, table.sheet_numbers(column))
        values[:, index] = parsed.values
        blank[:, index] = parsed.blank
        table.decimal_marks += parsed.count_decimal_marks()
        # Views take the place of the two arrays, so that a large table is not held twice.
        parsed_columns.append(parsed._replace(values=values[:, index], blank=blank[:, index]))

    decimal = _choose_decimal_mark(table)
    for index, (column, parsed) in enumerate(zip(columns, parsed_columns, strict=True)):
        values[parsed.doubtful_rows, index] = _read_doubtful_cells(table, column, parsed, decimal)
        if not allow_negative:
            table.add_problem(values[:, index] < 0, column, "{} is negative. Give a number, 0 or more.")
        is_too_large = abs(values[:, index]) > limits.LARGEST_NUMBER
        table.add_problem(is_too_large, column, "{} is too large. Give a finite number.")
    _check_for_total_row(table, values)

    values[abs(values) > limits.LARGEST_NUMBER] = np.nan
    if not allow_negative:
        values[values < 0] = np.nan
    return values, blank


def read_number_column(table: Table, column: int) -> Floats:
    """Return one column's numbers, which must be 0 or more, with NaN where a cell is blank or cannot be used."""
    values, _ = read_numbers(table, [column])
    return values[:, 0]


def read_counts(table: Table, column: int, *, minimum: int, if_blank: str) -> list[int | None]:
    """Return one column as whole numbers, with None where a cell is blank or cannot be used.

    Args:
        table: The table, which collects the problems.
        column: The column to read.
        minimum: The least number that is allowed.
        if_blank: What a blank means, for the message, such as "no limit".
    """
    return as_counts(table, column, read_number_column(table, column), minimum=minimum, if_blank=if_blank)


def as_counts(table: Table, column: int, numbers: Floats, *, minimum: int, if_blank: str) -> list[int | None]:
    """Do as `read_counts`, for a column whose `numbers` have been read already."""
    is_number = ~np.isnan(numbers)
    is_count = (numbers >= minimum) & (numbers == np.floor(numbers)) & (numbers <= _MAX_COUNT)
    table.add_problem(
        is_number & ~is_count,
        column,
        f"{{}} cannot be used. Give a whole number, {minimum} or more, or leave it blank for {if_blank}.",
    )
    return [int(number) if is_valid else None for number, is_valid in zip(numbers, is_count, strict=True)]


def _choose_decimal_mark(table: Table) -> str | None:
    """Return the mark that the user gave, or else the one that most cells need, or None if no cell tells."""
    if table.options.decimal:
        return table.options.decimal
    if table.decimal_marks:
        return table.decimal_marks.most_common(1)[0][0]
    return None


def _read_doubtful_cells(table: Table, column: int, parsed: ParsedColumn, decimal: str | None) -> Floats:
    """Return the numbers in the cells that depend on the decimal mark, and record those that it cannot settle."""
    rows = parsed.doubtful_rows
    numbers = parsed.with_comma if decimal == "," else parsed.with_point
    is_number = ~np.isnan(parsed.with_point) | ~np.isnan(parsed.with_comma)
    table.add_problem(rows[~is_number], column, "{} is not a number. Write a plain number, without units.")
    table.add_problem(
        rows[is_number & np.isnan(numbers)],
        column,
        f"{{}} does not go with the decimal mark '{decimal}' of the file's other numbers, or of --decimal. "
        "Write all its numbers in one way.",
    )
    if decimal is None:
        is_ambiguous = is_number & (parsed.with_point != parsed.with_comma)
        if table.delimiter != ";":
            # Files with decimal commas mostly use semicolons. In any other, 1.234 is taken as it stands, and
            # only 1,234 is in doubt, which is the larger number if the decimal mark is a point.
            is_ambiguous &= abs(parsed.with_point) > abs(parsed.with_comma)
        table.add_problem(
            rows[is_ambiguous],
            column,
            "{} is ambiguous: its mark may be a decimal mark or a thousands separator. "
            "Say which mark is the decimal one, with --decimal point or --decimal comma.",
        )
    return numbers


def _check_for_total_row(table: Table, values: Floats) -> None:
    """Record a problem if the last row sums up the others, since it would pass for one more player or good.

    It must have a cell such as 'Total', and in some column the sum of at least two rows above it.
    """
    if len(table) <= 2:
        return
    last_row = len(table) - 1
    labels = [
        column for column, cell in enumerate(table.row(last_row)) if headers.key(cell) in headers.TOTALS
    ]
    if not labels:
        return
    with np.errstate(invalid="ignore", over="ignore"):
        sums = np.nansum(values[:-1], axis=0)
        has_sum = np.isclose(sums, values[-1], rtol=_TOTAL_TOLERANCE, atol=0).any()
    if has_sum:
        table.add_problem(
            np.array([last_row]), labels[0], "{} heads the sums of the rows above. Delete this row."
        )
