"""Working out how a text file is encoded.

The evidence is taken in this order:

1. a byte-order mark;
2. many null bytes, which mean UTF-16 or UTF-32 without such a mark;
3. that the file is valid UTF-8, which other text hardly ever is by chance;
4. the encoding that the user gave;
5. a guess among the code pages in which spreadsheets save CSV files.

So one `--encoding` can be given for several files, and applies only to those that need it.
"""

import codecs
import re
import unicodedata
import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress

from pacmarket.util.errors import InputError, PacMarketWarning
from pacmarket.util.names import quoted, tidy_name

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The likeliest come first.
_WINDOWS_PAGES = (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874, 932, 936, 949, 950)
_CODE_PAGES = (*(f"cp{number}" for number in _WINDOWS_PAGES), "mac_roman", "cp850")
_WESTERN_PAGE = "cp1252"
# A cell, or a part of a long one, that has a byte outside ASCII.
_NON_ASCII_CELL = re.compile(rb"[^,;\t\r\n\"]{0,60}[\x80-\xff][^,;\t\r\n\"]{0,200}")
# Unicode's categories for letters, quotation marks, dashes and spaces.
_CATEGORIES_IN_NAMES = ("Ll", "Lu", "Pf", "Pi", "Pd", "Zs")

# These bound the work on a large file.
_NULL_SEARCH_BYTES = 4000
_EXCERPT_BYTES = 200_000
_MAX_CELLS_TRIED = 200
_MAX_NAMES_TRIED = 2000
# The excerpt starts this far before the first byte outside ASCII, so as to take in the start of its cell.
_EXCERPT_LEAD_BYTES = 200


def detect_encoding(data: bytes, place: str, requested: str | None, known_names: Collection[str]) -> str:
    """Return an encoding in which the data decodes.

    Args:
        data: The file's content.
        place: How messages name the file.
        requested: The encoding that the user gave, if any.
        known_names: Names that the file is likely to hold, such as the players of another file.

    Raises:
        InputError: If `requested` is unknown, or the data does not decode in the encoding that was chosen.
    """
    requested_codec = _codec_name(requested)
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None:
        encoding = _detect_wide_encoding(data[:_NULL_SEARCH_BYTES], requested_codec)
    if encoding is None and (data.isascii() or _decodes(data, "utf-8")):
        return "utf-8"
    encoding = encoding or requested or _guess_code_page(data, place, known_names)
    try:
        data.decode(encoding)
    except UnicodeError as error:
        row = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"{place}, row {row}: this is not {encoding} text. Save the file as CSV UTF-8, "
            "or name its encoding with --encoding."
        ) from None
    return encoding


def _codec_name(requested: str | None) -> str:
    """Return Python's standard name for the encoding that the user gave, or "" if they gave none."""
    if requested is None:
        return ""
    try:
        "a".encode(requested)
    except (LookupError, ValueError):
        raise InputError(
            f"encoding: {quoted(requested)} is unknown. Give one such as utf-8 or cp1252."
        ) from None
    return codecs.lookup(requested).name if requested else ""


def _detect_wide_encoding(start: bytes, requested_codec: str) -> str | None:
    """Return UTF-16 or UTF-32 with its byte order, if over an eighth of a file's first bytes are null.

    In these encodings, each ASCII character is padded with one or three null bytes. They follow it in
    little-endian order, and precede it in big-endian order. What the user gave outweighs these signs.
    """
    if start.count(0) * 8 <= len(start):
        return None
    is_little_endian = start[1::2].count(0) >= start[::2].count(0)
    # Of every four bytes, this one is padding in UTF-32, and holds a character in UTF-16.
    telling_bytes = start[2::4] if is_little_endian else start[1::4]
    if requested_codec.startswith(("utf-16", "utf-32")):
        encoding = requested_codec
    elif telling_bytes.count(0) * 5 > len(start):  # more than four fifths of them are null
        encoding = "utf-32"
    else:
        encoding = "utf-16"
    if encoding.endswith(("le", "be")):
        return encoding
    return f"{encoding}-le" if is_little_endian else f"{encoding}-be"


def _decodes(data: bytes, encoding: str) -> bool:
    """Return whether the data is valid in this encoding."""
    with suppress(UnicodeError):
        data.decode(encoding)
        return True
    return False


def _guess_code_page(data: bytes, place: str, known_names: Collection[str]) -> str:
    """Return the likeliest encoding of a file that is not valid UTF-8.

    A code page in which known names appear is certain enough. Any other guess comes with a warning.
    """
    first_non_ascii = re.search(rb"[\x80-\xff]", data)
    assert first_non_ascii is not None
    excerpt = data[max(first_non_ascii.start() - _EXCERPT_LEAD_BYTES, 0) :][:_EXCERPT_BYTES]
    cells = list(dict.fromkeys(_NON_ASCII_CELL.findall(excerpt)))[:_MAX_CELLS_TRIED]
    texts = {page: b"\n".join(cells).decode(page, "replace") for page in _CODE_PAGES if _decodes(data, page)}

    page = _page_with_most_names(texts, known_names)
    if page is not None:
        return page
    if _is_damaged_utf8(excerpt):
        return "utf-8"  # the caller then fails to decode it, and points to the damaged row

    page = _WESTERN_PAGE
    if page not in texts or not _looks_western(texts[page]):
        import charset_normalizer

        # The cells are repeated because the detector is unreliable on a few bytes.
        detected = charset_normalizer.from_bytes(b" ".join(cells * 3), cp_isolation=list(texts) or [page])
        if best := detected.best():
            page = best.encoding
    example = cells[0].decode(page, "replace").strip()
    if _decodes(data, page):
        warnings.warn(
            f"{place}: this is not UTF-8, and was read as {page}, giving {quoted(example)}. "
            "If that is wrong, name the encoding with --encoding.",
            PacMarketWarning,
            stacklevel=2,
        )
    return page


def _page_with_most_names(texts: Mapping[str, str], known_names: Collection[str]) -> str | None:
    """Return the code page whose text holds most of the known names outside ASCII, or None if none holds any."""
    telling_names = [name for name in map(tidy_name, known_names) if not name.isascii()][:_MAX_NAMES_TRIED]
    counts = {page: sum(name in tidy_name(text) for name in telling_names) for page, text in texts.items()}
    if not any(counts.values()):
        return None
    return max(counts, key=counts.__getitem__)


def _is_damaged_utf8(excerpt: bytes) -> bool:
    """Return whether, read as UTF-8, valid characters outside ASCII outnumber faults by over two to one."""
    text = excerpt.decode("utf-8", "replace")
    n_valid = len(re.findall(r"[^\x00-\x7f\ufffd]", text))
    return n_valid > 2 * text.count("\ufffd")


def _looks_western(text: str) -> bool:
    """Return whether text is like Western names: an accent here and there, and no symbols inside words."""
    if re.search(r"[^\x00-\x7f]{3}", text):
        return False
    inside_words = re.findall(r"(?<=[A-Za-z])[^\x00-\x7f]|[^\x00-\x7f](?=[a-z])", text)
    return all(unicodedata.category(character) in _CATEGORIES_IN_NAMES for character in inside_words)
