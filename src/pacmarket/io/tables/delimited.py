"""Reading CSV and TSV files into a grid of text.

The delimiter is the one under which the first rows, called the *head*, hold the most convincing header. Rows are
parsed by Python's `csv` module and not by Polars, because it copes with titles and uneven rows, and knows the line
on which each row starts.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np
import polars as pl

from pacmarket.io.tables.encodings import detect_encoding
from pacmarket.io.tables.grid import (
    HEAD_ROWS,
    Grid,
    NumberedRow,
    choose_header,
    find_header,
    missing_header_error,
)
from pacmarket.io.tables.headers import Kind
from pacmarket.util import limits
from pacmarket.util.arrays import Ints
from pacmarket.util.errors import SHOWN_PROBLEMS, InputError, raise_problems
from pacmarket.util.names import quoted
from pacmarket.util.progress import report_progress

# Of delimiters that fit equally well, the first is taken.
_DELIMITERS = (",", ";", "\t", "|")
# A table that was pasted from a chat comes between two such lines of Markdown.
_CODE_FENCE = re.compile(r"```\w*\s*")
# The delimiter is chosen from this much of the file, which is enough for the head of a very wide table.
_START_BYTES = 1 << 22
# Cells are held as Python strings only this many at a time, which bounds the memory.
_CELLS_PER_BLOCK = 500_000
# The `csv` module's own limit has no room for a cell that lists all the goods.
_MAX_CELL_LENGTH = 1 << 20


def read_delimited(
    data: bytes,
    place: str,
    kind: Kind,
    encoding: str | None,
    known_names: Collection[str],
    columns: Sequence[str] = (),
) -> Grid:
    """Return the header and cells of a text file.

    Args:
        data: The file's content.
        place: How messages name the file.
        kind: The kind of table that is expected.
        encoding: The encoding that the user gave, if any.
        known_names: Names that the file is likely to hold, which help to tell its encoding.
        columns: A header that the user gave. It replaces the file's own, or stands in if there is none.

    Raises:
        InputError: If the file is not a table, has no header, is malformed or is too large.
    """
    n_lines = max(data.count(b"\n"), data.count(b"\r"))
    limits.TABLE_ROWS.enforce(n_lines, place)
    encoding = detect_encoding(data, place, encoding, known_names)
    start = data[:_START_BYTES].decode(encoding, "ignore")
    if "\0" in start.rstrip("\0"):
        raise InputError(f"{place}: this is not a table of text. Save it as CSV, xlsx or Parquet.")
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL_LENGTH))
    delimiter = _choose_delimiter(start, place, kind, columns)
    limits.TABLE_CELLS.enforce(data.count(delimiter.encode()), place)

    rows = _parse_rows(io.TextIOWrapper(io.BytesIO(data), encoding, newline=""), delimiter, place)
    head = list(islice(rows, HEAD_ROWS))
    header, header_position = _read_header(head, place, kind, columns)
    width = len(header)
    limits.TABLE_COLUMNS.enforce(width, place)
    limits.TABLE_CELLS.enforce(width * n_lines, place)

    cells, row_numbers = _read_body(head[header_position + 1 :], rows, width, delimiter, place, n_lines)
    return Grid(
        place,
        header,
        cells,
        row_numbers,
        header_row=head[header_position][0] if head else 0,
        rows_above=[row for _, row in head[: max(header_position, 0)]],
        may_stack_headers=kind.name == "answers",
        delimiter=delimiter,
    )


def _choose_delimiter(start: str, place: str, kind: Kind, columns: Sequence[str]) -> str:
    """Return the delimiter that makes the most plausible table of the text at the start of a file."""
    filled_lines = (line for line in io.StringIO(start, newline="") if line.strip(" \t\r\n,;"))
    first_lines = list(islice(filled_lines, HEAD_ROWS))
    for line in first_lines:
        limits.TABLE_COLUMNS.enforce(max(map(line.count, _DELIMITERS)), place)
    heads = {delimiter: [_split_line(line, delimiter) for line in first_lines] for delimiter in _DELIMITERS}
    return max(_DELIMITERS, key=lambda delimiter: _plausibility(heads[delimiter], kind, columns))


def _split_line(line: str, delimiter: str) -> list[str]:
    """Return the cells of a single line, or none if it cannot be parsed."""
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _plausibility(head: list[list[str]], kind: Kind, columns: Sequence[str]) -> tuple[int, int, int, int]:
    """Return a sort key for the head that one delimiter gives. A greater key is more plausible.

    What counts is, in order: the header's score, how early it comes, how wide it is, and how few rows are
    wider. If the user named the `columns`, all that counts is how many rows have enough cells for them.
    """
    if columns:
        return sum(len(row) >= len(columns) for row in head), 0, 0, 0
    score, position = find_header(head, kind)
    if not score:
        first_width = len(head[0]) if head else 0
        return 0, 0, first_width, 0
    width = len(head[position])
    n_wider_rows = sum(len(row) > width for row in head[position:])
    return score, -position, width, -n_wider_rows


def _read_header(
    head: Sequence[NumberedRow], place: str, kind: Kind, columns: Sequence[str]
) -> tuple[list[str], int]:
    """Return the header, and its position in the head. That is -1 if `columns` stands in for a missing one."""
    score, position = choose_header(head, kind)
    if columns:
        header = list(columns)
        if not score:
            position = -1
    elif score:
        header = head[position][1]
    else:
        raise missing_header_error(place, [row for _, row in head], kind)
    if kind.header_row == 0:
        # This row is really data, so later rows may be longer.
        width = max(len(row) for _, row in head)
        return header + [""] * (width - len(header)), position
    last_filled = max(column for column, cell in enumerate(header) if cell.strip())
    return header[: last_filled + 1], position


def _read_body(
    first_rows: Sequence[NumberedRow],
    later_rows: Iterator[NumberedRow],
    width: int,
    delimiter: str,
    place: str,
    n_lines: int,
) -> tuple[pl.DataFrame, Ints]:
    """Return the cells below the header, and the number of each row. Short rows are filled with blanks.

    Args:
        first_rows: The rows below the header that have been parsed already.
        later_rows: The rest.
        width: How many columns the header has. A row with text beyond them is an error.
        delimiter: The file's delimiter, for messages.
        place: How messages name the file.
        n_lines: How many lines the file has, for the report of progress.
    """
    schema = {str(column): pl.String for column in range(width)}
    frames = []
    row_numbers = []
    problems: list[str] = []
    n_problems = 0
    block = list(first_rows)
    while True:
        block += islice(later_rows, max(1, _CELLS_PER_BLOCK // width))
        for number, row in block:
            if len(row) > width and "".join(row[width:]).strip():
                n_problems += 1
                if len(problems) < SHOWN_PROBLEMS:
                    problems.append(_long_row_message(f"{place}, row {number}", row, width, delimiter))
            if len(row) != width:
                row[:] = row[:width] + [""] * (width - len(row))
        # The last block is empty. It is added too, so that a table with no rows still has its columns.
        block_columns = list(zip(*(row for _, row in block), strict=True))
        frames.append(pl.DataFrame(block_columns or None, schema, orient="col"))
        row_numbers.append(np.array([number for number, _ in block], np.int64))
        if not block:
            break
        report_progress(f"Reading {place}", block[-1][0], n_lines)
        block = []
    raise_problems(problems, n_problems)
    return pl.concat(frames), np.concatenate(row_numbers)


def _long_row_message(place: str, row: Sequence[str], width: int, delimiter: str) -> str:
    return (
        f"{place}, column {width + 1}: {quoted(delimiter.join(row))} has more cells than the header's {width}. "
        f"Put double quotes around any cell that contains {quoted(delimiter)}, or give the column a header."
    )


def _parse_rows(text: io.TextIOWrapper, delimiter: str, place: str) -> Iterator[NumberedRow]:
    """Yield the rows that are not empty, each with the number of the line on which it starts.

    Raises:
        InputError: At a stray double quote, which would otherwise swallow rows in silence.
    """
    reached_end = False
    # The strict parser would refuse spaces between a closing quote and the end of its cell.
    padded_quote = re.compile(f'"[^\\S\\r\\n{delimiter}]+(?=[{delimiter}\\r\\n]|$)')

    def clean_lines() -> Iterator[str]:
        """Yield the lines without what the parser would trip over. None is dropped, so their numbers hold."""
        nonlocal reached_end
        for line in text:
            if line.startswith("```") and _CODE_FENCE.fullmatch(line):
                line = ""
            else:
                line = line.rstrip("\x1a\0")  # old editors end a file with Ctrl-Z or null bytes
            yield padded_quote.sub('"', line) if '"' in line else line
        reached_end = True

    reader = csv.reader(clean_lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    first_line = 1
    try:
        for row in reader:
            # The first row is exempt, since a form's header may hold long questions with line breaks.
            if reader.line_num > first_line > 1:
                if any(_has_swallowed_rows(cell, delimiter, len(row)) for cell in row):
                    raise csv.Error(f"a double quote takes in the rows up to {reader.line_num}")
            if "".join(row).strip():
                yield first_line, row
            first_line = reader.line_num + 1
    except (csv.Error, UnicodeError) as error:
        # The `csv` module says "unexpected end of data", or that a delimiter is "expected after" a quote.
        if "expected" not in str(error):
            cause = str(error)
        elif reached_end:
            cause = "a double quote is never closed"
        else:
            cause = "a double quote is stray, or text follows it"
        raise InputError(
            f"{place}, row {first_line}: {cause}. Close or delete the quote, or save the file again as CSV."
        ) from None


def _has_swallowed_rows(cell: str, delimiter: str, width: int) -> bool:
    """Return whether a cell of several lines is really the rows between two stray quotes.

    That is valid CSV. It gives itself away by having a full row's delimiters for each of its line breaks.
    """
    n_breaks = len([line for line in cell.splitlines() if line.strip()]) - 1
    return n_breaks > 0 and cell.count(delimiter) == n_breaks * (width - 1)
