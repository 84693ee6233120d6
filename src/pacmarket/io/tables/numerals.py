"""Numbers as people write them, with a decimal point or a decimal comma."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import polars as pl

from pacmarket.util.arrays import Bools, Floats, Ints

_NO_NUMBER = ["", "NA", "N/A", "n/a"]
# The true minus sign, and the full-width digits and marks of East Asian keyboards.
_LOOKALIKES = {"\u2212": "-"} | {chr(ord(mark) + 0xFEE0): mark for mark in "0123456789.,+-"}
_PLAIN = r"^-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?$"


class Parsed(NamedTuple):
    values: Floats  # final, but for the doubtful rows
    blank: Bools
    doubtful: tuple[Ints, Floats, Floats]  # rows, and each with a decimal point and a decimal comma, or NaN
    marks: Counter[str]  # how many cells can be read with only that decimal mark


def read_column(cells: pl.Series, exact: pl.Series | None) -> Parsed:
    """`exact` holds a sheet's numbers, whose text is rounded and never in doubt."""
    if cells.dtype != pl.String:
        nothing = (np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
        return Parsed(cells.cast(pl.Float64).to_numpy(), cells.is_null().to_numpy(), nothing, Counter())
    blank = cells.is_in(_NO_NUMBER).to_numpy()
    plain = cells.str.contains(_PLAIN).to_numpy()
    values = np.where(plain, cells.cast(pl.Float64, strict=False).to_numpy(), np.nan)
    if exact is None:
        plain = plain & ~cells.str.contains(".", literal=True).to_numpy()
    else:
        values = np.where(plain & exact.is_not_null().to_numpy(), exact.to_numpy(), values)
    rows = np.flatnonzero(~plain & ~blank)
    # A plain number with a point can only be read with a decimal comma if three digits follow the point.
    point = values[rows]
    comma = np.full(len(rows), np.nan)
    odd = np.isnan(point) | cells.gather(rows).str.contains(r"\.[0-9]{3}$").to_numpy()
    if odd.any():
        text = cells.gather(rows[odd]).str.replace_many(_LOOKALIKES)
        point[odd] = _read(text, ".", ",")
        comma[odd] = _read(text, ",", ".")
    only = {".": ~np.isnan(point) & np.isnan(comma), ",": np.isnan(point) & ~np.isnan(comma)}
    return Parsed(
        values, blank, (rows, point, comma), Counter({mark: int(n.sum()) for mark, n in only.items()})
    )


def _read(text: pl.Series, decimal: str, thousands: str) -> Floats:
    gap = f"[{thousands} '\u2019\u00a0\u202f\u2009]"
    # Groups of two are how India writes large numbers.
    grouped = f"[1-9][0-9]{{0,2}}({gap}[0-9]{{3}})+|[1-9][0-9]?({gap}[0-9]{{2}})+{gap}[0-9]{{3}}"
    number = f"^[+-]?(({grouped}|[0-9]+)([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][+-]?[0-9]+)?$"
    digits = text.str.replace_all(gap, "").str.replace(decimal, ".", literal=True)
    numbers = pl.select(pl.when(text.str.contains(number)).then(digits.cast(pl.Float64, strict=False)))
    return numbers.to_series().fill_null(float("nan")).to_numpy()
