"""Reading one sheet of an Excel workbook into a grid of cells.

Unless the user names the sheet, the first rows of every sheet are searched for a header of the expected kind.
The `fastexcel` library reads the cells. It reads them twice, as text and as numbers, because it rounds a number
when it gives it as text.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from pacmarket.io.tables.grid import (
    HEAD_ROWS,
    Grid,
    NumberedRow,
    choose_header,
    find_header,
    missing_header_error,
)
from pacmarket.io.tables.headers import Kind, key
from pacmarket.io.tables.typed_sources import report_damage, shorten_dates_and_times
from pacmarket.io.tables.workbook_xml import (
    MergedRange,
    find_merged_ranges,
    formula_errors_as_text,
    scan_xlsx,
)
from pacmarket.util.errors import InputError
from pacmarket.util.names import did_you_mean, quoted

# The first bytes of Microsoft's older container, which holds xls files and also encrypted xlsx files.
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
# The header is looked for in this many rows, since a sheet may have many empty ones above its table.
_MAX_ROWS_SEARCHED = 50 * HEAD_ROWS


def read_workbook(data: bytes, place: str, kind: Kind, sheet: str | None) -> Grid:
    """Return the header and cells of one sheet of an xlsx or xls file.

    Args:
        data: The file's content.
        place: How messages name the file.
        kind: The kind of table that is expected.
        sheet: The sheet's name or its number from 1, or None for the sheet whose header fits.

    Raises:
        InputError: If the file is damaged or too large, or no sheet fits, or several do.
    """
    import fastexcel

    with report_damage(place, "workbook"):
        # An xls file has no XML to scan, and is never too large: a sheet has at most 65,536 rows by 256 columns.
        is_xlsx = not data.startswith(OLE_SIGNATURE)
        may_have_errors = is_xlsx and scan_xlsx(data, place)
        book = fastexcel.read_excel(formula_errors_as_text(data) if may_have_errors else data)
        sheet_names = book.sheet_names

        searched = sheet_names if sheet is None else [_find_sheet(sheet, sheet_names, place)]
        heads = {name: _read_head(book, name) for name in searched}
        name = _choose_sheet(heads, place, kind)
        if len(sheet_names) > 1:
            place = f"{place}, sheet {quoted(name)}"

        head = heads[name]
        score, position = choose_header(head, kind)
        if not score:
            raise missing_header_error(place, [row for _, row in head], kind)
        header_row, header = head[position]

        # Rows are numbered from 1, so the header's number is the index of the first row below it.
        cells = _load_sheet(book, name, "string")[header_row:]
        numbers = _load_sheet(book, name, "float")[header_row:]
        if is_xlsx:
            merged = _ranges_below(find_merged_ranges(data, name, place), header_row)
            cells = _fill_merged_ranges(cells, merged)
            numbers = _fill_merged_ranges(numbers, merged)
    return Grid(
        place,
        header,
        cells,
        row_numbers=header_row + 1 + np.arange(len(cells)),
        header_row=header_row,
        rows_above=[row for _, row in head[:position]],
        may_stack_headers=kind.name == "answers",
        sheet_numbers=numbers,
    )


def _load_sheet(book: Any, name: str, dtype: str) -> pl.DataFrame:
    """Return all of a sheet's rows as "string" or "float". Cells that are empty or do not convert are null."""
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)
    if not sheet.width:
        return pl.DataFrame()
    return shorten_dates_and_times(pl.DataFrame(sheet))


def _read_head(book: Any, name: str) -> list[NumberedRow]:
    """Return a sheet's first rows that are not empty, with their numbers."""
    head = []
    for number, cells in enumerate(_load_sheet(book, name, "string").head(_MAX_ROWS_SEARCHED).iter_rows(), 1):
        row = [cell or "" for cell in cells]
        if "".join(row).strip():
            head.append((number, row))
    return head[:HEAD_ROWS]


def _find_sheet(sheet: str, names: Sequence[str], place: str) -> str:
    """Return the name of the sheet that the user gave by name, in any case, or else by number."""
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    by_name = {name.casefold(): name for name in names}
    name = (by_number | by_name).get(str(sheet).casefold())
    if name is None:
        raise InputError(
            f"{place}: there is no sheet {quoted(sheet)}.{did_you_mean(sheet, names)} "
            f"Choose from {', '.join(map(quoted, names))}."
        )
    return name


def _choose_sheet(heads: Mapping[str, Sequence[NumberedRow]], place: str, kind: Kind) -> str:
    """Return the name of the one sheet that has a header of this kind, given each sheet's first rows.

    Of several, one that is named like the kind wins, such as 'Players'. If none has such a header, the first
    sheet is returned, so that the caller can say what is wrong with it.
    """
    scores = {name: find_header([row for _, row in head], kind).score for name, head in heads.items()}
    fitting = [name for name, score in scores.items() if score] or list(scores)[:1]
    fitting = [name for name in fitting if key(name) == kind.name] or fitting
    if kind.name in ("players", "goods", "pools", "answers"):
        # Any sheet with a column of names could pass for these, so only the best score counts.
        best_score = max((scores[name] for name in fitting), default=0)
        fitting = [name for name in fitting if scores[name] == best_score]
    if len(fitting) != 1:
        option = "--sheet"
        if kind.name in ("players", "goods"):
            option = f"--{kind.name}-sheet"
        raise InputError(
            f"{place}: the {kind.name} could be on any of the sheets {', '.join(map(quoted, fitting))}. "
            f"Choose one with {option}."
        )
    return fitting[0]


def _ranges_below(ranges: Sequence[MergedRange], header_row: int) -> list[MergedRange]:
    """Return the ranges that start below the header, with their rows counted from there."""
    return [
        span._replace(top=span.top - header_row, bottom=span.bottom - header_row)
        for span in ranges
        if span.top >= header_row
    ]


def _fill_merged_ranges(cells: pl.DataFrame, ranges: Sequence[MergedRange]) -> pl.DataFrame:
    """Return the cells with the content of each merged range, which only its first cell holds, in all of them."""
    if not ranges:
        return cells
    columns = [column.to_list() for column in cells]
    for top, left, bottom, right in ranges:
        if 0 <= left < len(columns) and top < len(cells):
            content = columns[left][top]
            for column in columns[left:right]:
                column[top:bottom] = [content] * len(column[top:bottom])
    return pl.DataFrame(columns, cells.schema, orient="col")
