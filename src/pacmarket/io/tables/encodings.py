"""Working out how a text file is encoded."""

import codecs
import re
import unicodedata
import warnings
from collections.abc import Collection
from contextlib import suppress

from pacmarket.util.errors import InputError, PacMarketWarning
from pacmarket.util.names import quoted, tidy_name

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Likeliest first.
_CODE_PAGES = (
    *(
        f"cp{number}"
        for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874, 932, 936, 949, 950)
    ),
    *("mac_roman", "cp850"),
)
_ACCENTED_CELL = re.compile(rb"[^,;\t\r\n\"]{0,60}[\x80-\xff][^,;\t\r\n\"]{0,200}")


def detect(data: bytes, place: str, given: str | None, known_names: Collection[str]) -> str:
    """An encoding in which the data decodes. A file that marks its own, or is valid UTF-8, needs no option."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, ValueError):
            raise InputError(
                f"encoding: {quoted(given)} is unknown. Give one such as utf-8 or cp1252."
            ) from None
    start = data[:4000]
    named = ""
    if given:
        named = codecs.lookup(given).name
    if encoding is None and start.count(0) * 8 > len(start):
        if start[1::2].count(0) >= start[::2].count(0):
            order = "le"
        else:
            order = "be"
        if start[2 if order == "le" else 1 :: 4].count(0) * 5 > len(start):
            bits = 32
        else:
            bits = 16
        if named.startswith(("utf-16", "utf-32")):
            wide = named
        else:
            wide = f"utf-{bits}"
        if wide.endswith("e"):
            encoding = wide
        else:
            encoding = f"{wide}-{order}"
    if encoding is None and (data.isascii() or _decodes(data, "utf-8")):
        return "utf-8"
    encoding = encoding or given or _guess(data, place, known_names)
    try:
        data.decode(encoding)
    except UnicodeError as error:
        row = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"{place}, row {row}: this is not {encoding} text. Save the file as CSV UTF-8, "
            "or name its encoding with --encoding."
        ) from None
    return encoding


def _decodes(data: bytes, encoding: str) -> bool:
    with suppress(UnicodeError):
        data.decode(encoding)
        return True
    return False


def _guess(data: bytes, place: str, known_names: Collection[str]) -> str:
    """Names that another file has given settle it. Otherwise the guess is shown, since it may be wrong."""
    first = re.search(rb"[\x80-\xff]", data)
    assert first is not None
    window = data[max(first.start() - 200, 0) :][:200_000]
    cells = list(dict.fromkeys(_ACCENTED_CELL.findall(window)))[:200]
    readings = {
        page: b"\n".join(cells).decode(page, "replace") for page in _CODE_PAGES if _decodes(data, page)
    }
    accented = [name for name in map(tidy_name, known_names) if not name.isascii()][:2000]
    matches = {page: sum(name in tidy_name(text) for name in accented) for page, text in readings.items()}
    if any(matches.values()):
        return max(matches, key=matches.__getitem__)

    as_utf8 = window.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        return "utf-8"  # with a damaged byte, which the caller then points to

    page = "cp1252"
    if page not in readings or not _looks_western(readings[page]):
        import charset_normalizer

        best = charset_normalizer.from_bytes(
            b" ".join(cells * 3), cp_isolation=list(readings) or [page]
        ).best()
        if best:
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


def _looks_western(text: str) -> bool:
    """Western names have an accent here and there: not long runs of them, and no symbols inside words."""
    if re.search(r"[^\x00-\x7f]{3}", text):
        return False
    inside_words = re.findall(r"(?<=[A-Za-z])[^\x00-\x7f]|[^\x00-\x7f](?=[a-z])", text)
    return all(unicodedata.category(mark) in ("Ll", "Lu", "Pf", "Pi", "Pd", "Zs") for mark in inside_words)
