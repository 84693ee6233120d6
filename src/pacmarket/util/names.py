"""The names of players and goods: comparing them, looking them up, and writing them in messages.

People type one name in many ways, so names are compared at three levels of strictness:

1. `tidy_name` removes only differences that nobody can see. Two players may not share a tidy name.
2. `fold_name` also ignores case and typography.
3. `NameIndex.match` also ignores hyphens and similar separators, and how a date is written, as long as only one name
then fits.
"""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from numbers import Integral

from pacmarket.util.dates import with_dates_rewritten
from pacmarket.util.errors import InputError

# Control characters, which could move a terminal's cursor, and lone surrogates, which cannot be encoded.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
# Byte-order marks, zero-width spaces and marks of text direction. Pasting leaves them in names.
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B, 0x200E, 0x200F, 0x2060])
# Unicode has a full-width twin of each ASCII character, at this fixed distance.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
# The dashes and curly quotes that a word processor puts in.
_PUNCTUATION = str.maketrans("\u2010\u2011\u2013\u2014\u2018\u2019\u201c\u201d", "----''\"\"")
_TO_PLAIN_ASCII = _FULL_WIDTH | _PUNCTUATION
# A quoted name is cut to this length, so that a stray paragraph in a cell does not swamp the message.
_MAX_QUOTED_LENGTH = 80
# Only the start of a longer text is searched for a close name, because that search is slow.
_MAX_COMPARED_LENGTH = 200
# The folders at the start of a place. The place itself ends at a colon and a space, or before its sheet or row.
_FOLDERS = re.compile(r"^(?:(?!: |, sheet |, row ).)*[/\\]")


def tidy_name(name: str) -> str:
    """Return the name without invisible characters or stray spaces, and with its accents in one Unicode form."""
    visible = name.translate(_INVISIBLE)
    return " ".join(unicodedata.normalize("NFC", visible).split())


def fold_name(name: str) -> str:
    """Return a key under which names compare equal whatever their case and typography.

    A final full stop is dropped too, and so is the '.0' that a spreadsheet adds to a whole number.
    """
    plain = tidy_name(name).translate(_TO_PLAIN_ASCII).casefold()
    return re.sub(r"^(\d+)[.,]0+$|(?<=\w)\.$", r"\1", plain)


def _loose_key(name: str) -> str:
    """Return `fold_name`, with every run of hyphens, underscores, slashes or spaces between words as one space."""
    return re.sub(r"(?<=\w)[-_ /]+(?=\w)", " ", fold_name(name))


def join_with_and(items: Sequence[str], max_shown: int | None = None) -> str:
    """Return the items as 'a, b and c'. A list of over `max_shown` + 1 items is cut short, as 'a, b and 5 more'."""
    if max_shown is not None and len(items) > max_shown + 1:
        items = [*items[:max_shown], f"{len(items) - max_shown:,} more"]
    parts = [", ".join(items[:-1]), *items[-1:]]
    return " and ".join(part for part in parts if part)


def without_folders(text: str) -> str:
    """Return text that starts with a file's place, such as 'data/a.csv, row 2: ...', with only the file's own name.

    Whatever an outcome keeps goes through this, so that it shows nothing of the organiser's computer.
    """
    return _FOLDERS.sub("", text)


def printable(text: str) -> str:
    """Return the text with its control characters escaped, so that it is safe to print in a terminal."""
    return _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)


def quoted(name: object) -> str:
    """Return a name for use in a message: in single quotes, safe to print, and cut short if it is long."""
    text = str(name)
    if len(text) > _MAX_QUOTED_LENGTH:
        text = text[: _MAX_QUOTED_LENGTH - len("...")] + "..."
    return f"'{printable(text)}'"


def format_bundle(goods: Iterable[str]) -> str:
    """Return a bundle for use in a message, as in '{desk; lamp}'."""
    return "{" + "; ".join(map(printable, goods)) + "}"


def count_with_noun(count: int, noun: str, plural: str = "") -> str:
    """Return a phrase such as '1 copy' or '2,000 copies'. By default, the plural adds an 's'."""
    if count != 1:
        noun = plural or noun + "s"
    return f"{count:,} {noun}"


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the closest known name, or an empty string if none is close."""
    by_key = {tidy_name(candidate).casefold(): candidate for candidate in known}
    key = tidy_name(str(name))[:_MAX_COMPARED_LENGTH].casefold()
    close_keys = difflib.get_close_matches(key, by_key, n=1)
    if close_keys:
        return f" Did you mean {quoted(by_key[close_keys[0]])}?"
    return ""


def require_choice(place: str, name: object, choices: Iterable[str]) -> None:
    """Raise `InputError` unless the name is exactly one of the choices. `place` names the argument."""
    known = list(choices)
    if not isinstance(name, str) or name not in known:
        raise InputError(
            f"{place}: {quoted(name)} is unknown.{did_you_mean(name, known)} Choose from {', '.join(known)}."
        )


class NameIndex:
    """Finds the position of a name among a market's players, or among its goods.

    `find` is strict, and is meant for names that come from programs and stored files. `match` is lenient, and is
    meant for names that people typed. `position` and `require_match` are the same two, but raise an error where
    those return None.

    Attributes:
        kind: "player" or "good", for messages.
        names: The names, in order.
    """

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self.kind = kind
        self.names = names
        # Each update overrides the one before, so an exact spelling always wins.
        # Outcomes of version 0.1 can name a good by a date with a time of midnight, which files now leave out.
        self._positions = {tidy_name(name).removesuffix(" 00:00:00"): i for i, name in enumerate(names)}
        self._positions.update({tidy_name(name): i for i, name in enumerate(names)})
        self._positions.update({name: i for i, name in enumerate(names)})

    def find(self, name: object) -> int | None:
        """Return the position of a name, or None. An integer that is nobody's name is taken as a position."""
        text = str(name)
        position = self._positions.get(text)
        if position is None:
            position = self._positions.get(tidy_name(text))
        if position is None and isinstance(name, Integral) and 0 <= int(name) < len(self.names):
            return int(name)
        return position

    def position(self, name: object, place: str) -> int:
        """Return what `find` does, or raise `InputError`. `place` says where the name was given."""
        position = self.find(name)
        if position is None:
            raise InputError(f"{place}: {self.unknown_message(name)}")
        return position

    def positions(self, names: Collection[str], place: str) -> list[int]:
        """Return the `position` of each of these names."""
        try:
            # Nearly always they are spelt exactly, and then this is many times quicker.
            return list(map(self._positions.__getitem__, names))
        except KeyError:
            return [self.position(name, place) for name in names]

    def match(self, name: object) -> int | None:
        """Return the position of a typed name, whatever its case or hyphens. Return None unless just one fits."""
        position = self.find(str(name))
        if position is None:
            position = self._positions_by_loose_key.get(_loose_key(str(name)))
        if position is None and self._has_dates:
            spellings = {with_dates_rewritten(str(name), month_first=order) for order in (False, True)}
            positions = {self._positions_by_loose_key.get(_loose_key(text)) for text in spellings} - {None}
            return positions.pop() if len(positions) == 1 else None
        return position

    def require_match(self, name: object, place: str, *, allow_position: bool = False) -> int:
        """Return what `match` does, or raise `InputError` with the closest name.

        Args:
            name: What somebody typed.
            place: Where it was typed, for the message.
            allow_position: Whether an integer that is nobody's name may stand for a position.
        """
        position = self.match(name)
        if position is None and allow_position:
            position = self.find(name)
        if position is None:
            raise InputError(f"{place}: {self.unknown_message(name)}")
        return position

    def unknown_message(self, name: object, *, with_remedy: bool = True) -> str:
        """Return the end of an error message about a name that is not among these, with the closest that is."""
        message = f"there is no {self.kind} {quoted(name)}.{did_you_mean(name, self.names)}"
        if with_remedy:
            message += f" Correct the name, or add it to the {self.kind}s."
        return message

    @cached_property
    def _has_dates(self) -> bool:
        """Whether any name has a date in ISO form, as those of shifts do."""
        return any(re.search(r"\d{4}-\d\d-\d\d", name) for name in self.names)

    @cached_property
    def _positions_by_loose_key(self) -> dict[str, int]:
        """The positions by loose key. A key that two names share is left out, so that no typed name is guessed."""
        keys = [_loose_key(name) for name in self.names]
        counts = Counter(keys)
        return {key: i for i, key in enumerate(keys) if counts[key] == 1}
