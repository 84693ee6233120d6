"""The one reader behind every command, which turns any source into a `Table`.

A file's format is told from its first bytes, whatever its name: a workbook, a Parquet file, or else CSV or TSV.
"""

import os
from collections.abc import Collection, Sequence
from typing import Any

from pacmarket.io.disk import read_bytes, shown
from pacmarket.io.tables.delimited import read_delimited
from pacmarket.io.tables.forks import require_own_process
from pacmarket.io.tables.frames import read_frame, read_parquet
from pacmarket.io.tables.headers import Kind
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import Table
from pacmarket.io.tables.workbooks import OLE_SIGNATURE, read_workbook
from pacmarket.util import limits
from pacmarket.util.errors import InputError

# An xlsx file is a zip archive.
_ZIP_SIGNATURE = b"PK\x03\x04"
_PARQUET_SIGNATURE = b"PAR1"
# An xls file that can be read has a part with this name. Encrypted and very old workbooks do not.
_XLS_PART_NAME = "Workbook".encode("utf-16-le")


def read_table(
    source: Any,
    kind: Kind,
    options: ReadOptions,
    sheet: str | None = None,
    known_names: Collection[str] = (),
    columns: Sequence[str] = (),
) -> Table:
    """Return the table in a file or a data frame, with its header found and its columns still to be read.

    Args:
        source: A path, a Polars or pandas frame, or a dict of columns.
        kind: The kind of table that is expected, which says how to recognise its header.
        options: What the user said about the files.
        sheet: For a workbook, the sheet's name or its number from 1. By default, the sheet whose header fits.
        known_names: For a text file, names that it is likely to hold, which help to tell its encoding.
        columns: For a text file, a header that replaces its own, or stands in if it has none.

    Raises:
        InputError: If the source cannot be read, is too large, or has no header of this kind.
    """
    require_own_process()
    if not isinstance(source, str | os.PathLike):
        return Table(read_frame(source, kind), options)
    data = read_bytes(source, limits.FILE_BYTES)
    return table_from_bytes(data, shown(source), kind, options, sheet, known_names, columns)


def table_from_bytes(
    data: bytes,
    place: str,
    kind: Kind,
    options: ReadOptions,
    sheet: str | None,
    known_names: Collection[str] = (),
    columns: Sequence[str] = (),
) -> Table:
    """Return the table in a file's content, as `read_table` does. `place` is how messages name the file."""
    require_own_process()
    if data.startswith(_ZIP_SIGNATURE) or (data.startswith(OLE_SIGNATURE) and _XLS_PART_NAME in data):
        grid = read_workbook(data, place, kind, sheet)
    elif data.startswith(_PARQUET_SIGNATURE):
        grid = read_parquet(data, place, kind)
    elif data.startswith(OLE_SIGNATURE):
        raise InputError(
            f"{place}: this is a very old or password-protected workbook. Save it as plain xlsx or CSV."
        )
    else:
        grid = read_delimited(data, place, kind, options.encoding, known_names, columns)
    return Table(grid, options)
