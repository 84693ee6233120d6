"""Parsing numbers as people write them, with a decimal point or a decimal comma.

A cell such as `1,234` means one thing in Britain and another in Germany. So a cell that is not a plain whole
number is parsed both ways here. The caller then chooses one decimal mark for the whole file, by the cells that
can be read in only one way, such as `2,5`.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import polars as pl

from pacmarket.util.arrays import Bools, Floats, Ints

_BLANK_CELLS = ["", "NA", "N/A", "n/a"]
# East Asian keyboards type full-width characters, whose codes lie this far above those of ASCII.
_FULL_WIDTH_OFFSET = 0xFEE0
# The true minus sign and the full-width digits and marks, each with the character that it stands for.
_LOOKALIKES = {"\u2212": "-"} | {chr(ord(mark) + _FULL_WIDTH_OFFSET): mark for mark in "0123456789.,+-"}
# A number as a program writes it. Polars converts these directly, which is much faster.
_PLAIN_NUMBER = r"^-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?$"


class ParsedColumn(NamedTuple):
    """A column of numbers whose decimal mark has not been chosen yet.

    Attributes:
        values: Each row's number, or NaN if it is blank. The entries for the `doubtful_rows` are not final.
        blank: Whether each row is blank.
        doubtful_rows: The positions of the cells that depend on the decimal mark, or may be no number at all.
        with_point: The number in each of those cells if the mark is a point, or NaN if it cannot be read so.
        with_comma: The same if the mark is a comma.
    """

    values: Floats
    blank: Bools
    doubtful_rows: Ints
    with_point: Floats
    with_comma: Floats

    def count_decimal_marks(self) -> Counter[str]:
        """Return for "." and "," how many cells can be read only with that as the decimal mark."""
        fits_point = ~np.isnan(self.with_point)
        fits_comma = ~np.isnan(self.with_comma)
        return Counter(
            {".": int((fits_point & ~fits_comma).sum()), ",": int((fits_comma & ~fits_point).sum())}
        )


def parse_column(cells: pl.Series, sheet_numbers: pl.Series | None) -> ParsedColumn:
    """Parse a column's cells with each decimal mark.

    Args:
        cells: Text, or numbers, which need no parsing.
        sheet_numbers: For a workbook, the same column as numbers. These have more digits than their text, and
            their decimal mark is not in doubt.
    """
    if cells.dtype != pl.String:
        values = cells.cast(pl.Float64).to_numpy()
        return ParsedColumn(
            values, cells.is_null().to_numpy(), np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
        )

    blank = cells.is_in(_BLANK_CELLS).to_numpy()
    is_plain = cells.str.contains(_PLAIN_NUMBER).to_numpy()
    values = np.where(is_plain, cells.cast(pl.Float64, strict=False).to_numpy(), np.nan)
    if sheet_numbers is None:
        is_certain = is_plain & ~cells.str.contains(".", literal=True).to_numpy()
    else:
        is_certain = is_plain
        values = np.where(is_plain & sheet_numbers.is_not_null().to_numpy(), sheet_numbers.to_numpy(), values)

    doubtful_rows = np.flatnonzero(~is_certain & ~blank)
    with_point = values[doubtful_rows]
    with_comma = np.full(len(doubtful_rows), np.nan)
    # In a plain number, the point can be a thousands separator only if exactly three digits follow it.
    may_have_thousands = cells.gather(doubtful_rows).str.contains(r"\.[0-9]{3}$").to_numpy()
    needs_parsing = np.isnan(with_point) | may_have_thousands
    if needs_parsing.any():
        texts = cells.gather(doubtful_rows[needs_parsing]).str.replace_many(_LOOKALIKES)
        with_point[needs_parsing] = _parse(texts, decimal=".", thousands=",")
        with_comma[needs_parsing] = _parse(texts, decimal=",", thousands=".")
    return ParsedColumn(values, blank, doubtful_rows, with_point, with_comma)


def _parse(texts: pl.Series, *, decimal: str, thousands: str) -> Floats:
    """Return the number in each text, or NaN if it is not written correctly with these two marks."""
    # Apostrophes and spaces of several widths may also separate the thousands.
    separator = f"[{thousands} '\u2019\u00a0\u202f\u2009]"
    in_threes = f"[1-9][0-9]{{0,2}}({separator}[0-9]{{3}})+"  # 1,234,567
    indian_style = f"[1-9][0-9]?({separator}[0-9]{{2}})+{separator}[0-9]{{3}}"  # 12,34,567
    whole_part = f"({in_threes}|{indian_style}|[0-9]+)"
    pattern = f"^[+-]?({whole_part}([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][+-]?[0-9]+)?$"

    plain_texts = texts.str.replace_all(separator, "").str.replace(decimal, ".", literal=True)
    numbers = pl.select(pl.when(texts.str.contains(pattern)).then(plain_texts.cast(pl.Float64, strict=False)))
    return numbers.to_series().fill_null(float("nan")).to_numpy()
