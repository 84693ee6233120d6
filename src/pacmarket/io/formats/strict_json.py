"""JSON that every reader accepts, and that no file can turn against this one."""

import json
import re
from collections import Counter
from typing import Any, NoReturn

import numpy as np

from pacmarket.util import limits
from pacmarket.util.errors import InputError, PacMarketError
from pacmarket.util.names import quoted

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def dumps(document: Any) -> str:
    """JSON without NaN or infinity, which other readers refuse."""
    return json.dumps(document, allow_nan=False, ensure_ascii=False)


def by_lines(document: dict[str, Any]) -> bytes:
    """A line per key, and per entry of a dict under it: readable, without a line for every number."""

    def laid_out(value: Any, depth: int) -> str:
        if depth == 2 or not value or not isinstance(value, dict):
            return dumps(value)
        pad = " " * depth
        lines = (f"{pad} {dumps(key)}: {laid_out(entry, depth + 1)}" for key, entry in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{pad}}}"

    return (laid_out(document, 0) + "\n").encode(errors="backslashreplace")


def loads(data: bytes, place: str, remedy: str) -> dict[str, Any]:
    """Read a JSON object, refusing repeated keys and what is not JSON."""

    def no_constant(name: str) -> NoReturn:
        raise ValueError(f"{name} is not JSON")

    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            raise ValueError(
                f"the key {quoted(Counter(key for key, _ in pairs).most_common(1)[0][0])} is repeated"
            )
        return mapping

    try:
        text = data.decode(json.detect_encoding(data))
        limits.JSON_DEPTH.enforce(_depth(text), place)
        document = json.loads(text, parse_constant=no_constant, object_pairs_hook=no_repeats)
        if not isinstance(document, dict):
            raise ValueError("it holds no object")
    except PacMarketError:
        raise
    except ValueError as error:
        raise InputError(f"{place}: this is damaged, or is not the right file ({error}). {remedy}") from None
    return document


def require_format(document: dict[str, Any], newest: int, place: str, remedy: str) -> None:
    """Refuse a document with no format number, or one that is newer than `newest`."""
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


def _depth(text: str) -> int:
    marks = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), np.uint8)
    depth = deepest = 0
    for start in range(0, len(marks), 1 << 20):
        # The codes of the two kinds of bracket differ only in this bit.
        block = marks[start : start + (1 << 20)] | 0x20
        levels = depth + np.cumsum((block == ord("{")).astype(np.int64) - (block == ord("}")))
        depth = int(levels[-1])
        deepest = max(deepest, int(levels.max()))
    return deepest
