"""The columns that each kind of file has, and what else people call them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pacmarket.model.rules import RULES
from pacmarket.util.names import tidy_name


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_PEOPLE = "player student agent participant person user buyer employee worker member respondent staff"
_THINGS = "good item course section class shift movie film product resource equipment"
_WITH_ID = ("", "id", "name", "s")
SYNONYMS = {
    "player": frozenset(word + suffix for word in _PEOPLE.split() for suffix in _WITH_ID),
    "good": frozenset(word + suffix for word in _THINGS.split() for suffix in _WITH_ID),
    "bundle": _set("bundle bundles schedule set basket package combination selection shortlist"),
    "value": _set("value values rating ratings score utility worth valuation answer stars"),
    "budget": _set("budget budgets tokens token points credits money endowment tokenbudget"),
    "max_goods": _set("maxgoods max maximum limit quota maxitems maxcourses maxshifts maxsections"),
    "top_value_floor": _set("topvaluefloor"),
    "copies": _set("copies capacity seats supply quantity qty places units stock count"),
    "groups": _set("groups group clashes conflicts"),
    "draw": _set("draw draws"),
    "start": _set("start starts starttime begin begintime"),
    "end": _set("end ends endtime"),
    **{rule.name: _set(rule.synonyms) | {rule.name.replace("_", "")} for rule in RULES},
}
MORE_PEOPLE = "reviewer nurse volunteer applicant candidate pupil voter attendee doctor heir who"
MORE_THINGS = (
    "project paper workshop activity session seminar module elective option centre center topic task slot"
)
# Words that leave a header's meaning as it is, as in 'Enrl Capacity' or 'Meeting days'.
_FILLERS = _set(
    "enrl enrol enroll enrolment enrollment total number num nr no of available mtg meeting meets zc class course "
    "section project student students people participants per the staff nurses workers reviewers"
)
# Taken only where no column has one of the names above.
FALLBACKS = {
    "player": ("name", "fullname", "id", *MORE_PEOPLE.split()),
    "good": ("name", "title", "code", "id", *MORE_THINGS.split()),
    "bundle": tuple(sorted(SYNONYMS["good"])),
    "value": ("points",),
    "copies": (
        "cap",
        "max",
        "maximum",
        "limit",
        "quota",
        "size",
        "maxsize",
        "maxcapacity",
        "maxseats",
        "slots",
        "spots",
        "spaces",
    ),
}
# Columns of numbers that are not a player's answers.
BOOKKEEPING = _set(
    "id no nr n row rowid index sample question size timestamp date time note notes comment comments"
)
_NUMBER = re.compile(r"[-+\u2212]?[0-9][0-9.,' ]*([eE][-+]?[0-9]+)?")
TOTALS = _set("total totals sum grandtotal overall summe gesamt totaal somme suma")


def key(header: str) -> str:
    """A header without its case, spacing, punctuation or a remark in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\S)\s*[(\[][^(\[]*[)\]]\s*$", "", tidy_name(header)).casefold())


def words(header: str) -> list[str]:
    """A header's words in lower case, with camelCase split."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy_name(header))
    return re.findall(r"[^\W_]+", spaced.casefold())


def core(header: str) -> str:
    """A header's key without the words that add nothing."""
    return "".join(word for word in words(header) if word not in _FILLERS)


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any usual notation."""
    return _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).strip()) is not None


def candidates(column: str, keys: Sequence[str]) -> list[int]:
    """The positions that may hold a column: by its own name, else by a synonym, else by a fallback."""
    for names in ({key(column)}, SYNONYMS[column], *({name} for name in FALLBACKS.get(column, ()))):
        if found := [at for at, header in enumerate(keys) if header in names]:
            return found
    return []


class Kind(NamedTuple):
    """A kind of file. `fit` scores a row as its header, and gives 0 for a row that is none."""

    name: str
    columns: str  # for messages
    fit: Callable[[Sequence[str]], int]
    first_full_row: bool = False  # whether any words may head its columns
    header_row: int | None = None  # where the user says that the header is; 0 for nowhere

    @property
    def a_file(self) -> str:
        """As in 'an answers file'."""
        return f"{'an' if self.name[0] in 'aeiou' else 'a'} {self.name} file"


def needing(name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Kind:
    """A kind of file whose header must have the required columns."""

    def fit(cells: Sequence[str]) -> int:
        keys = [key(cell) for cell in cells]
        if not all(candidates(column, keys) for column in required):
            return 0
        return sum(
            1 + bool(SYNONYMS[c].intersection(keys)) for c in (*required, *optional) if candidates(c, keys)
        )

    return Kind(name, ",".join(required) + "".join(f"[,{column}]" for column in optional), fit)


def listing(name: str, first: str, optional: Sequence[str], shown: str) -> Kind:
    """A file with a row per player, good or pool. Its first column may have any header."""

    def fit(cells: Sequence[str]) -> int:
        filled = [cell for cell in cells if cell.strip()]
        keys = [*map(key, filled), *map(core, filled)]
        known = sum(
            bool(candidates(column, keys)) + bool(SYNONYMS[column].intersection(keys))
            for column in (first, *optional)
        )
        if known or not any(map(is_number, filled)):
            return 2 * known + min(len(filled), 3)
        # A name and its numbers may be the first row of a file that has no header.
        return int(len(filled) > 1 and not is_number(filled[0]) and first != "pool")

    return Kind(name, shown, fit, first_full_row=True)
