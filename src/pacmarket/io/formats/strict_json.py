"""Writing JSON that every program accepts, and reading JSON that may come from anybody.

Python's `json` module is more lenient than the standard. It writes and reads NaN and infinity, and of a repeated
key it keeps the last, so that two programs could see different content in one file. Deep nesting exhausts its
stack. All three are refused here.
"""

import json
import re
from collections import Counter
from typing import Any, NoReturn

import numpy as np

from pacmarket.util import limits
from pacmarket.util.errors import InputError, PacMarketError
from pacmarket.util.names import quoted

# A JSON string, even one that is never closed. The possessive `++` and `*+` keep the search linear in time.
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
# The document's keys get a line each, and so do the keys of an object directly under one of them.
_LEVELS_WITH_LINES = 2
# Brackets are counted this many bytes at a time, which bounds the memory.
_BLOCK_BYTES = 1 << 20


def dumps_readably(document: dict[str, Any]) -> bytes:
    """Return a document as JSON that is easy to read: a line for each player, say, but not for every number."""
    return (_format_value(document, level=0) + "\n").encode(errors="backslashreplace")


def _format_value(value: Any, level: int) -> str:
    """Return the text of a value that is nested in so many objects."""
    if level == _LEVELS_WITH_LINES or not value or not isinstance(value, dict):
        return _format_on_one_line(value)
    indent = " " * level
    lines = [
        f"{indent} {_format_on_one_line(key)}: {_format_value(entry, level + 1)}"
        for key, entry in value.items()
    ]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _format_on_one_line(value: Any) -> str:
    return json.dumps(value, allow_nan=False, ensure_ascii=False)


def loads(data: bytes, place: str, remedy: str) -> dict[str, Any]:
    """Return the JSON object in a file's content.

    Args:
        data: The content.
        place: How messages name the file.
        remedy: The sentence with which an error ends.

    Raises:
        InputError: If it is not one object in standard JSON, repeats a key, or is nested too deeply.
    """
    try:
        text = data.decode(json.detect_encoding(data))
        limits.JSON_DEPTH.enforce(_nesting_depth(text), place)
        document = json.loads(text, parse_constant=_refuse_constant, object_pairs_hook=_dict_without_repeats)
        if not isinstance(document, dict):
            raise ValueError("it holds no object")
    except PacMarketError:
        raise  # the limit's error is a `ValueError` too, but has its own message
    except ValueError as error:
        raise InputError(f"{place}: this is damaged, or is not the right file ({error}). {remedy}") from None
    return document


def _refuse_constant(name: str) -> NoReturn:
    """Raise `ValueError` for NaN, Infinity or -Infinity."""
    raise ValueError(f"{name} is not JSON")


def _dict_without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return an object's pairs as a dict, or raise `ValueError` if a key is repeated."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        repeated_key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {quoted(repeated_key)} is repeated")
    return mapping


def _nesting_depth(text: str) -> int:
    """Return how deeply the brackets outside strings are nested, without parsing the text."""
    characters = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), np.uint8)
    depth = 0
    max_depth = 0
    for start in range(0, len(characters), _BLOCK_BYTES):
        # Setting this bit turns square brackets into curly ones, so that both are counted at once.
        block = characters[start : start + _BLOCK_BYTES] | 0x20
        steps = (block == ord("{")).astype(np.int64) - (block == ord("}"))
        depths = depth + np.cumsum(steps)
        depth = int(depths[-1])
        max_depth = max(max_depth, int(depths.max()))
    return max_depth


def require_format(document: dict[str, Any], newest: int, place: str, remedy: str) -> None:
    """Raise `InputError` unless a stored document's key "format" is a number from 1 to `newest`."""
    version = document.get("format")
    if isinstance(version, bool) or not isinstance(version, int | float) or version < 1:
        raise InputError(
            f"{place}: it has no format number, so it is damaged or not the right file. {remedy}"
        )
    if version > newest:
        raise InputError(
            f"{place}: it has format {version}, which is newer than the format {newest} that this version reads. "
            "Upgrade pacmarket."
        )
