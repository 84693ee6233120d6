"""CSV and TSV. Python's reader is used because it copes with titles and uneven rows, and numbers them."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np
import polars as pl

from pacmarket.io.tables import encodings
from pacmarket.io.tables.grid import HEAD_ROWS, Grid, find_header, header_among, no_header
from pacmarket.io.tables.headers import Kind
from pacmarket.util import limits
from pacmarket.util.errors import SHOWN_PROBLEMS, InputError, raise_problems
from pacmarket.util.names import quoted
from pacmarket.util.progress import report_progress

_DELIMITERS = (",", ";", "\t", "|")
_FENCE = re.compile(r"```\w*\s*")
# Cells are Python strings only a block at a time, which bounds the memory.
_CELLS_AT_ONCE = 500_000
# Room for a bundle of all the goods.
_LONGEST_CELL = 1 << 20


def read_delimited(
    data: bytes,
    place: str,
    kind: Kind,
    encoding: str | None,
    known: Collection[str],
    columns: Sequence[str] = (),
) -> Grid:
    """`columns` stands in for the header of a file that has none."""
    lines = max(data.count(b"\n"), data.count(b"\r"))
    limits.TABLE_ROWS.enforce(lines, place)
    encoding = encodings.detect(data, place, encoding, known)
    start = data[: 1 << 22].decode(encoding, "ignore")
    if "\0" in start.rstrip("\0"):
        raise InputError(f"{place}: this is not a table of text. Save it as CSV, xlsx or Parquet.")
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    first_lines = list(
        islice((line for line in io.StringIO(start, newline="") if line.strip(" \t\r\n,;")), HEAD_ROWS)
    )
    for line in first_lines:
        limits.TABLE_COLUMNS.enforce(max(map(line.count, _DELIMITERS)), place)
    heads = {mark: [_loosely(line, mark) for line in first_lines] for mark in _DELIMITERS}
    delimiter = max(_DELIMITERS, key=lambda mark: _plausibility(heads[mark], kind, columns))
    limits.TABLE_CELLS.enforce(data.count(delimiter.encode()), place)

    records = _records(io.TextIOWrapper(io.BytesIO(data), encoding, newline=""), delimiter, place)
    head = list(islice(records, HEAD_ROWS))
    score, at = header_among(head, kind)
    if columns:
        header = list(columns)
        if not score:
            at = -1
    elif score:
        header = head[at][1]
    else:
        raise no_header(place, [row for _, row in head], kind)
    if kind.header_row == 0:
        header = header + [""] * (max(len(row) for _, row in head) - len(header))
    width = (
        len(header)
        if kind.header_row == 0
        else max(position for position, cell in enumerate(header) if cell.strip()) + 1
    )
    limits.TABLE_COLUMNS.enforce(width, place)
    limits.TABLE_CELLS.enforce(width * lines, place)

    numbers = []
    blocks = []
    spilled = list[tuple[int, str]]()
    block = head[at + 1 :]
    schema = {str(position): pl.String for position in range(width)}
    while True:
        block += islice(records, max(1, _CELLS_AT_ONCE // width))
        for number, row in block:
            if len(row) > width and "".join(row[width:]).strip():
                spilled.append((number, delimiter.join(row) if len(spilled) < SHOWN_PROBLEMS else ""))
            if len(row) != width:
                row[:] = row[:width] + [""] * (width - len(row))
        numbers.append(np.array([number for number, _ in block], np.int64))
        blocks.append(
            pl.DataFrame(list(zip(*(row for _, row in block), strict=True)) or None, schema, orient="col")
        )
        if not block:
            break
        report_progress(f"Reading {place}", block[-1][0], lines)
        block = []
    raise_problems(
        [
            f"{place}, row {number}, column {width + 1}: {quoted(text)} has more cells than the header's {width}. "
            f"Put double quotes around any cell that contains {quoted(delimiter)}, or give the column a header."
            for number, text in spilled[:SHOWN_PROBLEMS]
        ],
        len(spilled),
    )
    above = [row for _, row in head[: max(at, 0)]]
    return Grid(
        place,
        header[:width],
        pl.concat(blocks),
        np.concatenate(numbers),
        head[at][0] if head else 0,
        above,
        kind.name == "answers",
        delimiter,
    )


def _loosely(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _plausibility(head: list[list[str]], kind: Kind, columns: Sequence[str]) -> tuple[int, int, int, int]:
    if columns:
        return sum(len(row) >= len(columns) for row in head), 0, 0, 0
    score, at = find_header(head, kind)
    if not score:
        return 0, 0, len(head[0]) if head else 0, 0
    return score, -at, len(head[at]), -sum(len(row) > len(head[at]) for row in head[at:])


def _records(text: io.TextIOWrapper, delimiter: str, place: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with the line on which it starts."""
    ended = False
    padding = re.compile(f'"[^\\S\\r\\n{delimiter}]+(?=[{delimiter}\\r\\n]|$)')

    def lines() -> Iterator[str]:
        nonlocal ended
        for line in text:
            # Old editors end a file with Ctrl-Z, and a table pasted from a chat comes between fences.
            if line.startswith("```") and _FENCE.fullmatch(line):
                line = ""
            else:
                line = line.rstrip("\x1a\0")
            yield padding.sub('"', line) if '"' in line else line
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line > 1 and any(_holds_rows(cell, delimiter, len(row)) for cell in row):
                raise csv.Error(f"a double quote takes in the rows up to {reader.line_num}")
            if "".join(row).strip():
                yield line, row
            line = reader.line_num + 1
    except (csv.Error, UnicodeError) as error:
        if ended:
            stray = "a double quote is never closed"
        else:
            stray = "a double quote is stray, or text follows it"
        if "expected" in str(error):
            cause = stray
        else:
            cause = str(error)
        raise InputError(
            f"{place}, row {line}: {cause}. Close or delete the quote, or save the file again as CSV."
        ) from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Two stray quotes make a valid cell of the rows between them, but one with just their delimiters."""
    breaks = len([line for line in cell.splitlines() if line.strip()]) - 1
    return breaks > 0 and cell.count(delimiter) == breaks * (width - 1)
