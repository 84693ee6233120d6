"""Sources whose cells have types: workbooks, Parquet files and data frames."""

import io
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import polars as pl

from pacmarket.io.tables.grid import HEAD_ROWS, Grid, counting_from, find_header, header_among, no_header
from pacmarket.io.tables.headers import Kind, key
from pacmarket.io.tables.workbooks import errors_as_text, inspect, merged_cells
from pacmarket.util import limits
from pacmarket.util.errors import InputError, PacMarketError, raise_problems
from pacmarket.util.names import did_you_mean, quoted

OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
# A date typed into a cell comes with a time of midnight, and a time with the first date.
_PADDED = r"^(?:([0-9]{4}-[0-9]{2}-[0-9]{2})[ T]00:00:00(?:\.0+)?|1899-12-3[01][ T]([0-9]{2}:[0-9]{2}):00)$"


@contextmanager
def _damage(place: str, what: str) -> Iterator[None]:
    """The libraries raise errors of many kinds for a damaged file, and some panic."""
    try:
        yield
    except (PacMarketError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        reason = quoted(str(error).partition("\n")[0])
        raise InputError(
            f"{place}: this {what} cannot be read ({reason}). Save it again, or as CSV."
        ) from None


def read_workbook(data: bytes, place: str, kind: Kind, sheet: str | None) -> Grid:
    """The cells of the named sheet, or of the one whose header fits this kind of file."""
    import fastexcel

    with _damage(place, "workbook"):
        # An old workbook is no zip file, and its sheets cannot be larger than 65,536 rows by 256 columns.
        is_old = data.startswith(OLD_WORKBOOK)
        may_have_errors = not is_old and inspect(data, place)
        book = fastexcel.read_excel(errors_as_text(data) if may_have_errors else data)
        names = book.sheet_names

        def load(name: str, dtype: Any) -> pl.DataFrame:
            loaded = book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)
            if loaded.width:
                return _unpadded(pl.DataFrame(loaded))
            return pl.DataFrame()

        def head(name: str) -> tuple[list[int], list[list[str]]]:
            cells = load(name, "string").head(50 * HEAD_ROWS)
            rows = ((at, [cell or "" for cell in row]) for at, row in enumerate(cells.iter_rows()))
            filled = [(at, row) for at, row in rows if "".join(row).strip()][:HEAD_ROWS]
            return [at for at, _ in filled], [row for _, row in filled]

        heads = {name: head(name) for name in (names if sheet is None else [_named(sheet, names, place)])}
        name = _choose({name: find_header(rows, kind)[0] for name, (_, rows) in heads.items()}, place, kind)
        positions, rows = heads[name]
        if len(names) > 1:
            place = f"{place}, sheet {quoted(name)}"
        score, at = header_among(
            [(number + 1, row) for number, row in zip(positions, rows, strict=True)], kind
        )
        if not score:
            raise no_header(place, rows, kind)
        first = positions[at] + 1
        cells = load(name, "string")[first:]
        exact = load(name, "float")[first:]
        if merged := [
            (top - first, left, end - first, right)
            for top, left, end, right in (() if is_old else merged_cells(data, name, place))
            if top >= first
        ]:
            cells = _spread(cells, merged)
            exact = _spread(exact, merged)
    return Grid(
        place,
        rows[at],
        cells,
        counting_from(first + 1, len(cells)),
        first,
        rows[:at],
        kind.name == "answers",
        exact=exact,
    )


def _unpadded(cells: pl.DataFrame) -> pl.DataFrame:
    return cells.with_columns(pl.col(pl.String).str.replace(_PADDED, "${1}${2}"))


def _spread(cells: pl.DataFrame, merged: list[tuple[int, int, int, int]]) -> pl.DataFrame:
    """A merged cell counts for every row and column that it spans."""
    columns = [column.to_list() for column in cells]
    for top, left, end, right in merged:
        if 0 <= left < len(columns) and top < len(cells):
            for column in columns[left:right]:
                column[top:end] = [columns[left][top]] * len(column[top:end])
    return pl.DataFrame(columns, cells.schema, orient="col")


def _named(sheet: str, names: list[str], place: str) -> str:
    by_number = {str(at + 1): name for at, name in enumerate(names)}
    found = (by_number | {name.casefold(): name for name in names}).get(str(sheet).casefold())
    if found is None:
        raise InputError(
            f"{place}: there is no sheet {quoted(sheet)}.{did_you_mean(sheet, names)} "
            f"Choose from {', '.join(map(quoted, names))}."
        )
    return found


def _choose(scores: dict[str, int], place: str, kind: Kind) -> str:
    fitting = [name for name, score in scores.items() if score] or list(scores)[:1]
    fitting = [name for name in fitting if key(name) == kind.name] or fitting
    if kind.name in ("players", "goods", "pools", "answers"):
        # Any sheet with a column of names could pass for these, so the fullest match is taken.
        fitting = [name for name in fitting if scores[name] == max(map(scores.__getitem__, fitting))]
    if len(fitting) != 1:
        option = "--sheet"
        if kind.name in ("players", "goods"):
            option = f"--{kind.name}-sheet"
        raise InputError(
            f"{place}: the {kind.name} could be on any of the sheets {', '.join(map(quoted, fitting))}. "
            f"Choose one with {option}."
        )
    return fitting[0]


def read_parquet(data: bytes, place: str, kind: Kind) -> Grid:
    """The cells of a Parquet file."""
    with _damage(place, "Parquet file"):
        scan = pl.scan_parquet(io.BytesIO(data))
        _enforce(scan.select(pl.len()).collect().item(), len(scan.collect_schema()), place)
        return _from_columns({column.name: column for column in scan.collect()}, place, kind, 1)


def read_frame(frame: Any, kind: Kind) -> Grid:
    """A Polars or pandas frame, or a dict of columns. Rows are counted from 0, as in Python."""
    place = f"the {kind.name} table"
    with _damage(place, "table"):
        if isinstance(frame, pl.LazyFrame):
            frame = frame.collect()
        if isinstance(frame, pl.DataFrame):
            return _from_columns({column.name: column for column in frame}, place, kind, 0)
        if not isinstance(frame, Mapping) and not hasattr(frame, "iloc"):
            raise InputError(
                f"{kind.name}: a {type(frame).__name__} cannot be read. "
                "Give a file's path, a pandas or Polars frame, or a dict of columns."
            )
        if not isinstance(frame, Mapping):
            twice = frame.columns[frame.columns.duplicated()]
            raise_problems([f"{place}: two columns are called {quoted(name)}. Keep one." for name in twice])
            named = any(frame.index.names) or (kind.name == "answers" and frame.index.dtype.kind not in "iu")
            if named:
                frame = frame.reset_index(names=None if any(frame.index.names) else "name")
        return _from_columns({str(name): _series(column) for name, column in frame.items()}, place, kind, 0)


def _series(column: Any) -> pl.Series:
    """Cell by cell, so that pandas needs no PyArrow and a column may mix types."""
    if isinstance(getattr(column, "dtype", None), np.dtype) and column.dtype.kind in "iuf":
        return pl.Series(np.asarray(column))

    def text(cell: Any) -> str | None:
        if cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, float) and math.isnan(cell)):
            return None
        if isinstance(cell, list | tuple | set | frozenset | np.ndarray):
            return ";".join(map(str, cell))
        return str(cell)

    cells = list(column)
    if all(text(cell) is None or (isinstance(cell, float) and not isinstance(cell, bool)) for cell in cells):
        return pl.Series([None if text(cell) is None else cell for cell in cells], dtype=pl.Float64)
    return pl.Series([text(cell) for cell in cells], dtype=pl.String)


def _enforce(rows: int, columns: int, place: str) -> None:
    limits.TABLE_ROWS.enforce(rows, place)
    limits.TABLE_COLUMNS.enforce(columns, place)
    limits.TABLE_CELLS.enforce(rows * columns, place)


def _from_columns(columns: dict[str, pl.Series], place: str, kind: Kind, first_row: int) -> Grid:
    header = [name.removesuffix(" 00:00:00") for name in columns]
    if not header:
        raise no_header(place, [], kind)
    if not kind.fit(header) and kind.header_row is None:
        raise no_header(place, [header], kind)

    def plain(column: pl.Series) -> pl.Series:
        if isinstance(column.dtype, pl.List | pl.Array) and not column.dtype.inner.is_nested():
            with suppress(pl.exceptions.PolarsError):
                return column.cast(pl.List(pl.String)).list.join(";")
        if column.dtype.is_numeric():
            if column.dtype.is_float():
                return column.fill_nan(None)
            return column
        if not column.dtype.is_nested():
            with suppress(pl.exceptions.PolarsError):
                return column.cast(pl.String)
        return pl.Series([None if cell is None else str(cell) for cell in column.to_list()], dtype=pl.String)

    cells = _unpadded(pl.DataFrame({str(at): plain(column) for at, column in enumerate(columns.values())}))
    _enforce(*cells.shape, place)
    return Grid(place, header, cells, counting_from(first_row, len(cells)))
