"""What a user may say to settle a file that could be read in more than one way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

# What may stand between the names in one cell, in the order in which they are tried.
BUNDLE_SEPARATORS = (";", "|", ",")
_DECIMAL_MARKS = (".", ",")
# Punctuation is awkward to type in a shell, so a word may stand for it.
_MARKS_BY_WORD = {"point": ".", "dot": ".", "comma": ",", "semicolon": ";", "bar": "|"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Options for reading tables. Whatever is not given is worked out from the file.

    Attributes:
        encoding: The encoding of text files that are not UTF-8 and have no byte-order mark, such as "cp1252".
        decimal: The decimal mark, "." or ",". The words "point", "dot" and "comma" will do too.
        bundle_separator: What stands between the goods in one cell: ";", "|" or ",". The words "semicolon",
            "bar" and "comma" will do too.
        sheet: The workbook's sheet that holds the answers, samples or ratings, by name or by number from 1.
        players_sheet: The sheet that holds the players.
        goods_sheet: The sheet that holds the goods.
        ignore: Columns to leave out, in whichever file they are. Give a header, or a position such as "#3".
        good_name: How several columns make up a good's name, as in "Subject Catalog-Section".
        column: What columns hold, each written as "HEADER=ROLE", such as "Name=player". The header may be a
            pattern with `*`. In a file of answers, it may also be a position from 1.
        layout: The path of a layout file, which says how to read the answers. `pacmarket inspect` writes one.
        header_row: The row of the answers' header, counted from 1, or 0 if they have no header.

    Raises:
        InputError: If `decimal`, `bundle_separator` or an entry of `column` cannot be used.
    """

    encoding: str | None = None
    decimal: str | None = None
    bundle_separator: str | None = None
    sheet: str | None = None
    players_sheet: str | None = None
    goods_sheet: str | None = None
    ignore: Sequence[str] = ()
    good_name: str | None = None
    column: Sequence[str] = ()
    layout: Any = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        """Check the options, and store each in one form. The class is frozen, hence `object.__setattr__`."""
        object.__setattr__(self, "ignore", _as_tuple(self.ignore))
        object.__setattr__(self, "column", _as_tuple(self.column))
        for entry in self.column:
            if "=" not in entry:
                raise InputError(
                    f"column: {quoted(entry)} cannot be used. Write it as HEADER=ROLE, such as 'Name=player'."
                )
        for name, choices in (("decimal", _DECIMAL_MARKS), ("bundle_separator", BUNDLE_SEPARATORS)):
            text = getattr(self, name)
            mark = _MARKS_BY_WORD.get(text, text)
            if mark not in (None, *choices):
                raise InputError(
                    f"{name}: {quoted(text)} cannot be used. Give {' or '.join(map(quoted, choices))}."
                )
            object.__setattr__(self, name, mark)


def _as_tuple(texts: str | Sequence[str]) -> tuple[str, ...]:
    """Return the texts as a tuple. A single string counts as one text, and not as its letters."""
    if isinstance(texts, str):
        return (texts,)
    return tuple(texts)
