"""What has to be looked up in an xlsx file's own XML, because the library that reads its cells does not tell.

An xlsx file is a zip archive with an XML part for each sheet. There, `<row r="7">` is a row, `<c r="B7">` is a
cell with its address, and `<v>` or `<is>` is the cell's content. Three things are looked up:

- The size of each sheet. The library takes memory for the whole rectangle around a sheet's cells, so one stray
  cell far away could exhaust it.
- Failed formulas, such as #REF!. The library takes them for empty cells, which would pass as "no answer".
- Merged cells, which the library fills only at their top left.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from typing import IO, NamedTuple
from xml.parsers import expat

from pacmarket.util import limits
from pacmarket.util.errors import InputError

# The column's letters and the row's number in a cell's tag.
_CELL_ADDRESS = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]{1,7})(\d{1,12})")
# What that pattern would miss: a cell with no address, or an address written with spaces or XML entities.
_UNUSUAL_ADDRESS = re.compile(
    rb"<(?:\w+:)?c(?=[\s/>])(?![^>]*\sr\s*=\s*[\"'][A-Za-z])[^>]*>|\sr\s+=|\sr=\s|\sr=[\"'][^\"']*&"
)
# The attribute that marks a cell as a failed formula, and the same where it stands inside a tag.
_ERROR_TYPE = b' t="e"'
_ERROR_TYPE_IN_TAG = re.compile(_ERROR_TYPE + rb"(?=[^<>]*>)")
# Parts are unpacked a block at a time. Blocks overlap, so that a tag across their border is seen whole.
_BLOCK_BYTES = 1 << 22
_OVERLAP_BYTES = 300
# Beyond any real column.
_NO_COLUMN = 2**31


class MergedRange(NamedTuple):
    """The merged cells in rows `top:bottom` and columns `left:right`, as slices.

    Rows count from the top of the sheet. Columns count from the first that holds anything, since the library
    leaves out the empty ones before it.
    """

    top: int
    left: int
    bottom: int
    right: int


def scan_xlsx(data: bytes, place: str) -> bool:
    """Enforce the limits on a workbook's size, and return whether it may hold a failed formula.

    Raises:
        InputError: If the archive is no workbook, or is past a limit.
    """
    may_have_errors = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.WORKBOOK_BYTES.enforce(sum(entry.file_size for entry in archive.infolist()), place)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{place}: this is an archive, but no xlsx workbook. Save it as xlsx or CSV.")
        for entry in archive.infolist():
            may_have_errors |= _scan_part(archive, entry, place)
    return may_have_errors


def _scan_part(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, place: str) -> bool:
    """Enforce the limit on cells in one part of the archive, and return whether it may hold a failed formula.

    Regular expressions are far faster than parsing, so the XML is parsed only if they may have missed a cell.
    """
    # The chain of calculations has tags `<c>` too, but they are not cells.
    may_be_sheet = entry.filename.endswith(".xml") and "calcChain" not in entry.filename
    may_have_errors = False
    needs_parsing = False
    n_rows = 0
    n_columns = 0
    overlap = b""
    with archive.open(entry) as part:
        while block := part.read(_BLOCK_BYTES):
            text = overlap + block
            may_have_errors |= _ERROR_TYPE in text
            if addresses := _CELL_ADDRESS.findall(text):
                columns, rows = map(set, zip(*addresses, strict=True))
                n_rows = max(n_rows, *map(int, rows))
                n_columns = max(n_columns, *(_column_number(letters.decode()) for letters in columns))
            if may_be_sheet and _UNUSUAL_ADDRESS.search(text):
                needs_parsing = True
            overlap = block[-_OVERLAP_BYTES:]
    limits.TABLE_CELLS.enforce(n_rows * n_columns, place)
    if needs_parsing:
        with archive.open(entry) as part:
            _visit_tags(part, _SheetVisitor(place).visit)
    return may_have_errors


def formula_errors_as_text(data: bytes) -> bytes:
    """Return a copy of the workbook in which each failed formula is a text cell that holds its error."""
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(output, "w") as target:
        for entry in source.infolist():
            target.writestr(entry.filename, _ERROR_TYPE_IN_TAG.sub(b' t="str"', source.read(entry)))
    return output.getvalue()


def find_merged_ranges(data: bytes, sheet: str, place: str) -> list[MergedRange]:
    """Return the ranges of merged cells in the sheet with this name."""
    content = _read_sheet_xml(data, sheet)
    if b"mergeCell" not in content:
        return []
    visitor = _SheetVisitor(place)
    _visit_tags(io.BytesIO(content), visitor.visit)
    return [
        MergedRange(
            top=int(top) - 1,
            left=_column_number(left) - visitor.first_column,
            bottom=int(bottom),
            right=_column_number(right) - visitor.first_column + 1,
        )
        for span in visitor.merged_spans
        for left, top, right, bottom in re.findall(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", span.upper())
    ]


def _read_sheet_xml(data: bytes, sheet: str) -> bytes:
    """Return a sheet's XML. One part gives the id for the sheet's name, and another the path for that id."""
    tags: list[dict[str, str]] = []

    def collect(_: str, attributes: dict[str, str]) -> None:
        tags.append({_local_name(name): value for name, value in attributes.items()})

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part_name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"):
            with archive.open(part_name) as part:
                _visit_tags(part, collect)
        sheet_id = next(tag["id"] for tag in tags if tag.get("name") == sheet and "id" in tag)
        path = next(tag["Target"] for tag in tags if tag.get("Id") == sheet_id)
        return archive.read(posixpath.normpath(posixpath.join("/xl", path)).lstrip("/"))


def _column_number(letters: str) -> int:
    """Return the number of a spreadsheet's column: 1 for A, 26 for Z, and 27 for AA."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _local_name(name: str) -> str:
    """Return the name of a tag or an attribute without its namespace."""
    return name.rpartition(":")[2]


def _visit_tags(part: IO[bytes], visit: Callable[[str, dict[str, str]], None]) -> None:
    """Call `visit` with the name and the attributes of each opening tag in an XML file."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: visit(_local_name(tag), attributes)
    parser.ParseFile(part)


class _SheetVisitor:
    """Follows the tags of a sheet, and enforces the limit on cells as it goes.

    Attributes:
        first_column: The number of the leftmost column that holds anything.
        merged_spans: The ranges of merged cells, as text such as "A2:A5".
    """

    def __init__(self, place: str) -> None:
        self.first_column = _NO_COLUMN
        self.merged_spans: list[str] = []
        self._place = place
        self._row = 0
        self._column = 0
        self._n_rows = 0
        self._n_columns = 0

    def visit(self, tag: str, attributes: dict[str, str]) -> None:
        """Take in one opening tag. A row or a cell that gives no address follows the one before it."""
        if tag == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._column = 0
        elif tag == "c":
            address = re.fullmatch(r"([A-Za-z]+)(\d+)", attributes.get("r", ""))
            if address:
                self._column = _column_number(address[1])
                row = int(address[2])
            else:
                self._column += 1
                row = self._row
            self._n_rows = max(self._n_rows, row)
            self._n_columns = max(self._n_columns, self._column)
            limits.TABLE_CELLS.enforce(self._n_rows * self._n_columns, self._place)
        elif tag in ("v", "is"):
            self.first_column = min(self.first_column, self._column)
        elif tag == "mergeCell":
            self.merged_spans.append(attributes.get("ref", ""))
