"""Writing tables for spreadsheets. Names stay text, and read back as the same names."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, TypeAlias

from pacmarket.files.table import FORMULA
from pacmarket.support.errors import InputError

Rows: TypeAlias = Iterable[Sequence[Any]]  # the header first; a cell is text, a number, or None

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767


def as_csv(rows: Rows, delimiter: str = ",") -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        ["'" + cell if isinstance(cell, str) and FORMULA.match(cell.lstrip()) else cell for cell in row]
        for row in rows
    )
    content = text.getvalue()
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better off without.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")


def as_workbook(sheets: Mapping[str, Rows]) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4", "num_format": "@"})
        text = book.add_format({"num_format": "@"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            widths: dict[int, int] = {}
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    if r >= _SHEET_ROWS or c >= _SHEET_COLUMNS or len(str(cell)) > _CELL_LENGTH:
                        raise InputError(
                            f"sheet '{name}': the table is too large for a workbook. Write it as CSV."
                        )
                    if isinstance(cell, str):
                        # A text cell is never a formula; only a name that looks escaped needs escaping.
                        escaped = "'" + cell if cell.startswith("'") and FORMULA.match(cell) else cell
                        sheet.write_string(r, c, escaped, text if r else heading)
                        widths[c] = max(widths.get(c, 10), min(len(cell), 70))
                    elif cell is not None:
                        sheet.write_number(r, c, cell)
            for c, width in widths.items():
                sheet.set_column(c, c, width + 2)
            sheet.freeze_panes(1, 1)
    return output.getvalue()
