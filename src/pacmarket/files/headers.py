"""The columns that each kind of file has, and what else people call them."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pacmarket.support.names import tidy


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
}
# Taken only where no column has one of the names above.
FALLBACKS = {
    "player": ("name", "fullname", "id"),
    "good": ("name", "title", "code", "id"),
    "bundle": tuple(sorted(SYNONYMS["good"])),
    "value": ("points",),
}
# Columns of numbers that are not a player's answers.
BOOKKEEPING = _set(
    "id no nr n row rowid index sample question size timestamp date time note notes comment comments"
)
TOTALS = _set("total totals sum grandtotal overall summe gesamt totaal somme suma")


def key(header: str) -> str:
    """A header without its case, spacing, punctuation or a remark in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\S)\s*[(\[][^(\[]*[)\]]\s*$", "", tidy(header)).casefold())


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


def needing(name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Kind:
    def fit(cells: Sequence[str]) -> int:
        keys = [key(cell) for cell in cells]
        if not all(candidates(column, keys) for column in required):
            return 0
        return sum(
            1 + bool(SYNONYMS[c].intersection(keys)) for c in (*required, *optional) if candidates(c, keys)
        )

    return Kind(name, ",".join(required) + "".join(f"[,{column}]" for column in optional), fit)
