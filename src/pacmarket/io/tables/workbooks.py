"""What has to be looked up in a workbook's own XML, because the library that reads it does not tell."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from typing import IO
from xml.parsers import expat

from pacmarket.util import limits
from pacmarket.util.errors import InputError

_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]{1,7})(\d{1,12})")
_FAILED = b' t="e"'
_FAILED_CELL = re.compile(_FAILED + rb"(?=[^<>]*>)")
_UNPLACED = re.compile(
    rb"<(?:\w+:)?c(?=[\s/>])(?![^>]*\sr\s*=\s*[\"'][A-Za-z])[^>]*>|\sr\s+=|\sr=\s|\sr=[\"'][^\"']*&"
)


def inspect(data: bytes, place: str) -> bool:
    """Enforce the limits on the packed file, and tell whether it may have a failed formula.

    The reader takes memory for the rectangle around all cells.
    """
    may_have_errors = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.WORKBOOK_BYTES.enforce(sum(entry.file_size for entry in archive.infolist()), place)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{place}: this is an archive, but no xlsx workbook. Save it as xlsx or CSV.")
        for entry in archive.infolist():
            last_row = 0
            last_column = b""
            tail = b""
            unplaced = False
            with archive.open(entry) as part:
                while block := part.read(1 << 22):
                    text = tail + block
                    may_have_errors |= _FAILED in text
                    if cells := _CELL.findall(text):
                        columns, rows = map(set, zip(*cells, strict=True))
                        last_row = max(last_row, *map(int, rows))
                        last_column = max(last_column, *map(bytes.upper, columns), key=lambda c: (len(c), c))
                    unplaced |= (
                        entry.filename.endswith(".xml")
                        and "calcChain" not in entry.filename
                        and _UNPLACED.search(text) is not None
                    )
                    tail = block[-300:]
            limits.TABLE_CELLS.enforce(last_row * _column(last_column.decode()), place)
            if unplaced:
                with archive.open(entry) as part:
                    _Cells(part, place)
    return may_have_errors


def errors_as_text(data: bytes) -> bytes:
    """The reader takes a failed formula for an empty cell, which would pass as no answer."""
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(output := io.BytesIO(), "w") as target:
        for entry in source.infolist():
            target.writestr(entry.filename, _FAILED_CELL.sub(b' t="str"', source.read(entry)))
    return output.getvalue()


def merged_cells(data: bytes, sheet: str, place: str) -> list[tuple[int, int, int, int]]:
    """Each merged range's first row and column, and those after its last. Columns count from the first in use."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        tags: list[dict[str, str]] = []
        for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"):
            with archive.open(name) as part:
                _walk(
                    part,
                    lambda _, given: tags.append({key.rpartition(":")[2]: x for key, x in given.items()}),
                )
        link = next(tag["id"] for tag in tags if tag.get("name") == sheet and "id" in tag)
        target = next(tag["Target"] for tag in tags if tag.get("Id") == link)
        content = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
    if b"mergeCell" not in content:
        return []
    cells = _Cells(io.BytesIO(content), place)
    return [
        (
            int(top) - 1,
            _column(left) - cells.first_column,
            int(bottom),
            _column(right) - cells.first_column + 1,
        )
        for span in cells.merged
        for left, top, right, bottom in re.findall(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", span.upper())
    ]


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters.upper())))


def _walk(part: IO[bytes], visit: Callable[[str, dict[str, str]], None]) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, given: visit(tag.rpartition(":")[2], given)
    parser.ParseFile(part)


class _Cells:
    """A walk over a sheet that enforces the limit on cells. One that gives no address follows the one before."""

    def __init__(self, part: IO[bytes], place: str) -> None:
        self.first_column = 2**31
        self.merged = list[str]()
        self._place = place
        self._row = 0
        self._column = 0
        self._rows = 0
        self._columns = 0
        _walk(part, self._visit)

    def _visit(self, tag: str, given: dict[str, str]) -> None:
        if tag == "row":
            self._row = int(given.get("r", self._row + 1))
            self._column = 0
        elif tag == "c":
            address = re.fullmatch(r"([A-Za-z]+)(\d+)", given.get("r", ""))
            if address:
                self._column = _column(address[1])
            else:
                self._column = self._column + 1
            self._rows = max(self._rows, int(address[2]) if address else self._row)
            self._columns = max(self._columns, self._column)
            limits.TABLE_CELLS.enforce(self._rows * self._columns, self._place)
        elif tag in ("v", "is"):
            self.first_column = min(self.first_column, self._column)
        elif tag == "mergeCell":
            self.merged.append(given.get("ref", ""))
