"""Reading Parquet files, Polars and pandas frames, and dicts of columns into a grid of cells.

The names of the columns are the header. Columns of numbers stay numbers, and everything else becomes text. A
cell that holds a list, such as a bundle, becomes its items with semicolons between them.
"""

import io
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from pacmarket.io.tables.grid import Grid, missing_header_error
from pacmarket.io.tables.headers import Kind
from pacmarket.io.tables.typed_sources import report_damage, shorten_dates_and_times
from pacmarket.util import limits
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.names import quoted

# NumPy's codes for signed and unsigned integers, and for those with floats.
_INTEGER_KINDS = "iu"
_NUMBER_KINDS = "iuf"


def read_parquet(data: bytes, place: str, kind: Kind) -> Grid:
    """Return the header and cells of a Parquet file. Messages count its rows from 1."""
    with report_damage(place, "Parquet file"):
        scan = pl.scan_parquet(io.BytesIO(data))
        n_rows = scan.select(pl.len()).collect().item()
        _enforce_size(n_rows, len(scan.collect_schema()), place)
        columns = {column.name: column for column in scan.collect()}
        return _grid_from_columns(columns, place, kind, first_row=1)


def read_frame(frame: Any, kind: Kind) -> Grid:
    """Return the header and cells of a Polars or pandas frame, or of a dict of columns.

    Messages count its rows from 0, as Python does.
    """
    place = f"the {kind.name} table"
    with report_damage(place, "table"):
        if isinstance(frame, pl.LazyFrame):
            frame = frame.collect()
        if isinstance(frame, pl.DataFrame):
            columns = {column.name: column for column in frame}
        elif isinstance(frame, Mapping):
            columns = _convert_columns(frame)
        elif hasattr(frame, "iloc"):  # this recognises pandas without importing it
            columns = _convert_columns(_prepare_pandas_frame(frame, place, kind))
        else:
            raise InputError(
                f"{kind.name}: a {type(frame).__name__} cannot be read. "
                "Give a file's path, a pandas or Polars frame, or a dict of columns."
            )
        return _grid_from_columns(columns, place, kind, first_row=0)


def _prepare_pandas_frame(frame: Any, place: str, kind: Kind) -> Any:
    """Refuse repeated columns, and return the frame with its index as a column if that holds data."""
    repeated = frame.columns[frame.columns.duplicated()]
    raise_problems([f"{place}: two columns are called {quoted(name)}. Keep one." for name in repeated])
    if any(frame.index.names):
        return frame.reset_index()
    if kind.name == "answers" and frame.index.dtype.kind not in _INTEGER_KINDS:
        return frame.reset_index(names="name")
    return frame


def _convert_columns(frame: Any) -> dict[str, pl.Series]:
    """Return the columns of a dict or a pandas frame as Polars series."""
    return {str(name): _convert_column(column) for name, column in frame.items()}


def _convert_column(column: Any) -> pl.Series:
    """Return any sequence of cells as a series of numbers or of text.

    Unless it is an array of numbers, it is converted cell by cell. That way, a column may mix types, and pandas
    does not need PyArrow.
    """
    if isinstance(getattr(column, "dtype", None), np.dtype) and column.dtype.kind in _NUMBER_KINDS:
        return pl.Series(np.asarray(column))
    cells = [None if _is_missing(cell) else cell for cell in column]
    if all(cell is None or isinstance(cell, float) for cell in cells):
        return pl.Series(cells, dtype=pl.Float64)
    return pl.Series([_cell_text(cell) for cell in cells], dtype=pl.String)


def _is_missing(cell: Any) -> bool:
    """Return whether a cell is None, NaN or pandas' NA."""
    return cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, float) and math.isnan(cell))


def _cell_text(cell: Any) -> str | None:
    """Return a cell as text, with semicolons between the items of a collection. None stays None."""
    if cell is None:
        return None
    if isinstance(cell, list | tuple | set | frozenset | np.ndarray):
        return ";".join(map(str, cell))
    return str(cell)


def _grid_from_columns(columns: dict[str, pl.Series], place: str, kind: Kind, *, first_row: int) -> Grid:
    """Return the grid of these columns, whose names must be a header of this kind of table."""
    # A column that is named by a date has a time of midnight in its name.
    header = [name.removesuffix(" 00:00:00") for name in columns]
    if not header:
        raise missing_header_error(place, [], kind)
    if not kind.score_header(header) and kind.header_row is None:
        raise missing_header_error(place, [header], kind)
    by_position = {
        str(position): _as_numbers_or_text(column) for position, column in enumerate(columns.values())
    }
    cells = shorten_dates_and_times(pl.DataFrame(by_position))
    _enforce_size(cells.height, cells.width, place)
    return Grid(place, header, cells, row_numbers=first_row + np.arange(len(cells)))


def _as_numbers_or_text(column: pl.Series) -> pl.Series:
    """Return a column of numbers with null for NaN, and a column of any other type as text."""
    if isinstance(column.dtype, pl.List | pl.Array) and not column.dtype.inner.is_nested():
        with suppress(pl.exceptions.PolarsError):
            return column.cast(pl.List(pl.String)).list.join(";")
    if column.dtype.is_float():
        return column.fill_nan(None)
    if column.dtype.is_numeric():
        return column
    if not column.dtype.is_nested():
        with suppress(pl.exceptions.PolarsError):
            return column.cast(pl.String)
    # Polars cannot cast this type, so Python has to.
    return pl.Series([None if cell is None else str(cell) for cell in column.to_list()], dtype=pl.String)


def _enforce_size(n_rows: int, n_columns: int, place: str) -> None:
    """Raise `LimitError` for a table with too many rows, columns or cells."""
    limits.TABLE_ROWS.enforce(n_rows, place)
    limits.TABLE_COLUMNS.enforce(n_columns, place)
    limits.TABLE_CELLS.enforce(n_rows * n_columns, place)
