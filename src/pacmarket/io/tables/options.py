"""What a user may say to settle a file that could be read in two ways."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

BUNDLE_SEPARATORS = (";", "|", ",")
_WORDS = {"point": ".", "dot": ".", "comma": ",", "semicolon": ";", "bar": "|"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each is worked out from the file unless given."""

    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    bundle_separator: str | None = None  # ";", "|" or ","
    sheet: str | None = None  # of the samples or ratings, by name or by number from 1
    players_sheet: str | None = None
    goods_sheet: str | None = None
    ignore: Sequence[str] = ()  # columns to leave out, in whichever file they are
    good_name: str | None = None  # how columns make up a good's name, as in "Subject Catalog-Section"
    column: Sequence[
        str
    ] = ()  # as in "HEADER=ROLE". For the header, a position from 1 or a pattern with * will do
    layout: Any = None  # the path of a layout file, which `pacmarket inspect` writes
    header_row: int | None = None  # of the answers, counted from 1; 0 if they have none

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "ignore", (self.ignore,) if isinstance(self.ignore, str) else tuple(self.ignore)
        )
        object.__setattr__(
            self, "column", (self.column,) if isinstance(self.column, str) else tuple(self.column)
        )
        for given in self.column:
            if "=" not in given:
                raise InputError(
                    f"column: {quoted(given)} cannot be used. Write it as HEADER=ROLE, such as 'Name=player'."
                )
        for name, choices in (("decimal", (".", ",")), ("bundle_separator", BUNDLE_SEPARATORS)):
            given = getattr(self, name)
            object.__setattr__(self, name, _WORDS.get(given, given))
            if getattr(self, name) not in (None, *choices):
                raise InputError(
                    f"{name}: {quoted(given)} cannot be used. Give {' or '.join(map(quoted, choices))}."
                )
