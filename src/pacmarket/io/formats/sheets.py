"""Writing tables for spreadsheets. Names stay text, and read back as the same names."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from pacmarket.io.disk import PathLike, shown
from pacmarket.io.tables.table import FORMULA
from pacmarket.util.errors import InputError

Rows: TypeAlias = Iterable[Sequence[Any]]  # the header first; a cell is text, a number, or None

# Excel's own limits, these three.
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384
CELL_LENGTH = 32_767


def as_csv(rows: Rows, delimiter: str = ",") -> bytes:
    """Rows as delimited text. Text that a spreadsheet would take for a formula gets an apostrophe."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        ["'" + cell if isinstance(cell, str) and FORMULA.match(cell.lstrip()) else cell for cell in row]
        for row in rows
    )
    content = text.getvalue()
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better off without.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")


class Entry(NamedTuple):
    """The cells that people fill in: whole columns of a sheet, below its header."""

    sheet: str
    columns: range
    choices: Sequence[str] | None  # None for any number of 0 or more
    prompt: str


def as_table(path: PathLike, rows: Rows, entry: Entry, instructions: Sequence[str] = ()) -> bytes:
    """A table to fill in, in the format that the file's name asks for."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".xlsx", ".csv", ".tsv"):
        raise InputError(
            f"{shown(path)}: its ending does not say what to write. End it in .xlsx, .csv or .tsv."
        )
    if suffix != ".xlsx":
        return as_csv(rows, "\t" if suffix == ".tsv" else ",")
    if instructions:
        guide = {"instructions": [(line,) for line in ("How to answer", *instructions)]}
    else:
        guide = {}
    return as_workbook({entry.sheet: rows} | guide, entry)


def fits_a_sheet(rows: Sequence[Sequence[Any]]) -> bool:
    """Whether a workbook's sheet has so many rows."""
    return len(rows) <= _SHEET_ROWS


def as_workbook(sheets: Mapping[str, Rows], entry: Entry | None = None) -> bytes:
    """Tables as an xlsx file. `entry` describes the cells that people are to fill in."""
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4", "num_format": "@"})
        text = book.add_format({"num_format": "@"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            widths = dict[int, int]()
            r = 0
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    if r >= _SHEET_ROWS or c >= _SHEET_COLUMNS or len(str(cell)) > CELL_LENGTH:
                        raise InputError(
                            f"sheet '{name}': the table is too large for a workbook. Write it as CSV."
                        )
                    if isinstance(cell, str):
                        # A text cell is never a formula; only a name that looks escaped needs escaping.
                        if cell.startswith("'") and FORMULA.match(cell):
                            escaped = "'" + cell
                        else:
                            escaped = cell
                        sheet.write_string(r, c, escaped, text if r else heading)
                        widths[c] = max(widths.get(c, 10), min(len(cell), 70 if len(row) > 1 else 130))
                    elif cell is not None:
                        sheet.write_number(r, c, cell)
            for c, width in widths.items():
                sheet.set_column(c, c, width + 2)
            sheet.freeze_panes(1, 1)
            if entry is not None and entry.sheet == name and r and entry.columns:
                rule: dict[str, Any]
                if entry.choices:
                    rule = {"validate": "list", "source": list(entry.choices)}
                else:
                    rule = {"validate": "decimal", "criteria": ">=", "value": 0}
                prompts = dict.fromkeys(("input_message", "error_message"), entry.prompt[:255])
                sheet.data_validation(1, entry.columns[0], r, entry.columns[-1], rule | prompts)
    return output.getvalue()
