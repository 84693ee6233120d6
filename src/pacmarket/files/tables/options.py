"""What a user may say to settle a file that could be read in two ways."""

from collections.abc import Sequence
from dataclasses import dataclass

from pacmarket.support.errors import InputError
from pacmarket.support.names import quoted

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

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "ignore", (self.ignore,) if isinstance(self.ignore, str) else tuple(self.ignore)
        )
        for name, choices in (("decimal", (".", ",")), ("bundle_separator", BUNDLE_SEPARATORS)):
            given = getattr(self, name)
            object.__setattr__(self, name, _WORDS.get(given, given))
            if getattr(self, name) not in (None, *choices):
                raise InputError(
                    f"{name}: {quoted(given)} cannot be used. Give {' or '.join(map(quoted, choices))}."
                )
