"""Looking up and showing the names of players and goods."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Integral

from pacmarket.util.errors import InputError

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
# Byte-order marks, zero-width spaces and marks of direction, which pasting leaves in names.
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B, 0x200E, 0x200F, 0x2060])
# Full-width letters, and the dashes and quotes that a word processor puts in.
_TYPOGRAPHY = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans(
    "\u2010\u2011\u2013\u2014\u2018\u2019\u201c\u201d", "----''\"\""
)


def tidy_name(name: str) -> str:
    """The name without what nobody can see: stray spaces, and how its accents are composed."""
    return " ".join(unicodedata.normalize("NFC", name.translate(_INVISIBLE)).split())


def fold_name(name: str) -> str:
    """The name without its case, its typography, a final full stop, or the '.0' that a spreadsheet adds."""
    return re.sub(r"^(\d+)[.,]0+$|(?<=\w)\.$", r"\1", tidy_name(name).translate(_TYPOGRAPHY).casefold())


def _loose(name: str) -> str:
    return re.sub(r"(?<=\w)[-_ /]+(?=\w)", " ", fold_name(name))


def join_with_and(items: Sequence[str], most: int | None = None) -> str:
    """'a, b and c', or 'a, b and 5 more'."""
    if most is not None and len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)


def quoted(name: object) -> str:
    """A name for a message: in quotes, printable, and cut short."""
    text = str(name)
    return f"'{printable(text if len(text) <= 80 else text[:77] + '...')}'"


def format_bundle(goods: Iterable[str]) -> str:
    """A bundle for a message."""
    return "{" + "; ".join(map(printable, goods)) + "}"


def count_with_noun(count: int, noun: str, plural: str = "") -> str:
    """As in '1 copy' or '2,000 copies'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """' Did you mean ...?', or nothing when no known name is close."""
    folded = {tidy_name(candidate).casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(tidy_name(str(name))[:200].casefold(), folded, n=1)
    if close:
        return f" Did you mean {quoted(folded[close[0]])}?"
    return ""


def require_choice(what: str, name: object, choices: Iterable[str]) -> None:
    """Refuse a name that is none of the choices, and suggest the nearest."""
    known = list(choices)
    if not isinstance(name, str) or name not in known:
        raise InputError(
            f"{what}: {quoted(name)} is unknown.{did_you_mean(name, known)} Choose from {', '.join(known)}."
        )


class NameIndex:
    """The positions of a market's players, or of its goods."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self.kind = kind
        self.names = names
        # Outcomes of version 0.1 can name a date with a time of midnight.
        self._positions = {tidy_name(name).removesuffix(" 00:00:00"): at for at, name in enumerate(names)}
        self._positions.update({tidy_name(name): at for at, name in enumerate(names)})
        self._positions.update({name: at for at, name in enumerate(names)})

    def find(self, name: object) -> int | None:
        """The position of a name. An integer that is nobody's name is taken as a position."""
        text = str(name)
        at = self._positions.get(text)
        if at is None:
            at = self._positions.get(tidy_name(text))
        if at is None and isinstance(name, Integral) and 0 <= int(name) < len(self.names):
            return int(name)
        return at

    def match(self, name: object) -> int | None:
        """`find`, for a name that somebody typed: whatever its case or hyphens, if only one name fits."""
        at = self.find(str(name))
        if at is None:
            return self._by_folded.get(_loose(str(name)))
        return at

    @cached_property
    def _by_folded(self) -> dict[str, int]:
        keys = [_loose(name) for name in self.names]
        counts = Counter(keys)
        return {key: at for at, key in enumerate(keys) if counts[key] == 1}

    def unknown_message(self, name: object, *, with_remedy: bool = True) -> str:
        """Return the end of an error message about a name that is not among these, with the closest that is."""
        message = f"there is no {self.kind} {quoted(name)}.{did_you_mean(name, self.names)}"
        if with_remedy:
            message += f" Correct the name, or add it to the {self.kind}s."
        return message

    def require_match(self, name: object, place: str, *, allow_position: bool = False) -> int:
        """Return the position of a name that somebody typed, or raise `InputError` with a suggestion.

        Args:
            name: What was typed. It is matched as `match` does.
            place: Where it was typed, for the message.
            allow_position: Whether an integer that is nobody's name may stand for a position.
        """
        position = self.match(name)
        if position is None and allow_position:
            position = self.find(name)
        if position is None:
            raise InputError(f"{place}: {self.unknown_message(name)}")
        return position

    def position(self, name: object, place: str) -> int:
        """Where a name stands, which must be among these."""
        at = self.find(name)
        if at is None:
            raise InputError(f"{place}: {self.unknown_message(name)}")
        return at
