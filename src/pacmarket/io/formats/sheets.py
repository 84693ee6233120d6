"""Writing tables for spreadsheets, as CSV or xlsx.

Names come from users, so one may look like a formula, such as `=1+1`. It must stay text, and must read back as
the same name. In CSV, it gets an apostrophe in front, which pacmarket's reader takes off again. Many
spreadsheets split a CSV file at semicolons instead of commas, so what follows a semicolon is treated in the same way.
"""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from pacmarket.io.disk import PathLike, shown
from pacmarket.io.tables.cell_names import ESCAPED_INNER_FORMULA, FORMULA, INNER_FORMULA
from pacmarket.util.errors import InputError

# A cell is text, a number, or None for a blank. A table's first row is its header.
Row: TypeAlias = Sequence[Any]

# Excel's own limits.
_MAX_SHEET_ROWS = 1_048_576
_MAX_SHEET_COLUMNS = 16_384
MAX_CELL_LENGTH = 32_767
_MAX_PROMPT_LENGTH = 255
# Widths of columns, in characters. A row with a single cell is a line of instructions, and may be wider.
_MIN_WIDTH = 10
_MAX_WIDTH = 70
_MAX_SINGLE_CELL_WIDTH = 130
_MARGIN = 2
# A fixed date makes the same table give the same bytes.
_CREATION_DATE = datetime(2000, 1, 1)
# Excel's format for text, which keeps a name such as 007 from becoming a number when it is edited.
_TEXT_FORMAT = {"num_format": "@"}
_HEADER_FORMAT = {"bold": True, "bottom": 1, "bg_color": "#E8EEF4", **_TEXT_FORMAT}


class AnswerCells(NamedTuple):
    """The cells of a workbook that people fill in, which get a prompt and refuse invalid answers.

    Attributes:
        sheet: The name of their sheet.
        columns: Their columns. All the rows below the header are meant.
        prompt: What is shown when a cell is selected, or an answer is refused.
        choices: The answers on a drop-down list, or None for any number of 0 or more.
    """

    sheet: str
    columns: range
    prompt: str
    choices: Sequence[str] | None = None


def round_for_table(number: float) -> float:
    """Return a number to ten digits, so that 15.999999999999531 is shown as the 16 that it stands for."""
    return float(f"{number:.10g}")


def as_csv(rows: Iterable[Row], delimiter: str = ",") -> bytes:
    """Return the content of a CSV file with these rows."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(
        [_escape_for_csv(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    content = text.getvalue()
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better off without.
    encoding = "ascii" if content.isascii() else "utf-8-sig"
    return content.encode(encoding, "replace")


def _escape_for_csv(text: str) -> str:
    """Return text with an apostrophe wherever a spreadsheet could take a part of it for a formula."""
    if FORMULA.match(text.lstrip()):
        text = "'" + text
    return INNER_FORMULA.sub(r"\1'\2", text)


def as_form(
    path: PathLike, rows: Iterable[Row], answer_cells: AnswerCells, instructions: Sequence[str] = ()
) -> bytes:
    """Return the content of a table that people fill in, in the format that the path's ending asks for.

    Only a workbook has the prompts for the `answer_cells`, and a second sheet with the `instructions`.

    Raises:
        InputError: If the ending is not .xlsx, .csv or .tsv.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        return as_csv(rows)
    if suffix == ".tsv":
        return as_csv(rows, "\t")
    if suffix != ".xlsx":
        raise InputError(
            f"{shown(path)}: its ending does not say what to write. End it in .xlsx, .csv or .tsv."
        )
    sheets = {answer_cells.sheet: rows}
    if instructions:
        sheets["instructions"] = [(line,) for line in ("How to answer", *instructions)]
    return as_workbook(sheets, answer_cells)


def fits_a_sheet(rows: Sequence[Row]) -> bool:
    """Return whether a workbook's sheet has room for so many rows."""
    return len(rows) <= _MAX_SHEET_ROWS


def as_workbook(sheets: Mapping[str, Iterable[Row]], answer_cells: AnswerCells | None = None) -> bytes:
    """Return the content of an xlsx file with these tables, by the names of their sheets.

    Raises:
        InputError: If a table or one of its cells is too large for Excel.
    """
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATION_DATE})
        header_format = book.add_format(_HEADER_FORMAT)
        text_format = book.add_format(_TEXT_FORMAT)
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            last_row = _write_rows(sheet, rows, header_format, text_format)
            sheet.freeze_panes(1, 1)  # the header and the first column stay in view
            if answer_cells is not None and answer_cells.sheet == name:
                _add_validation(sheet, answer_cells, last_row)
    return output.getvalue()


def _write_rows(sheet: Any, rows: Iterable[Row], header_format: Any, text_format: Any) -> int:
    """Fill a worksheet, fit its columns to their text, and return the index of its last row."""
    widths: dict[int, int] = {}
    row_index = 0
    for row_index, row in enumerate(rows):
        cell_format = header_format if row_index == 0 else text_format
        max_width = _MAX_WIDTH if len(row) > 1 else _MAX_SINGLE_CELL_WIDTH
        for column, cell in enumerate(row):
            if (
                row_index >= _MAX_SHEET_ROWS
                or column >= _MAX_SHEET_COLUMNS
                or len(str(cell)) > MAX_CELL_LENGTH
            ):
                raise InputError(
                    f"sheet '{sheet.name}': the table is too large for a workbook. Write it as CSV."
                )
            if isinstance(cell, str):
                sheet.write_string(row_index, column, _escape_for_workbook(cell), cell_format)
                widths[column] = max(widths.get(column, _MIN_WIDTH), min(len(cell), max_width))
            elif cell is not None:
                sheet.write_number(row_index, column, cell)
    for column, width in widths.items():
        sheet.set_column(column, column, width + _MARGIN)
    return row_index


def _escape_for_workbook(text: str) -> str:
    """Return text for a text cell. That is never a formula, so only text that looks escaped needs an apostrophe."""
    if text.startswith("'") and FORMULA.match(text):
        text = "'" + text
    return ESCAPED_INNER_FORMULA.sub(r"\1''\2", text)


def _add_validation(sheet: Any, cells: AnswerCells, last_row: int) -> None:
    """Give the answer cells their prompt and their list of choices, if there are any such cells."""
    if last_row == 0 or not cells.columns:
        return
    rule: dict[str, Any]
    if cells.choices:
        rule = {"validate": "list", "source": list(cells.choices)}
    else:
        rule = {"validate": "decimal", "criteria": ">=", "value": 0}
    prompt = cells.prompt[:_MAX_PROMPT_LENGTH]
    rule |= {"input_message": prompt, "error_message": prompt}
    sheet.data_validation(1, cells.columns[0], last_row, cells.columns[-1], rule)
