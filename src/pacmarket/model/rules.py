"""The rules that a market can have beyond budgets, copies, groups and `max_goods`.

A rule is one line of `RULES`. `Market`, the reader, outcome files and `learn` all go by that table. What a
rule asks of an allocation is in `constraints.py`. The audit has its own account of each.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pacmarket.model.timetable import parse_days, parse_time
from pacmarket.util.errors import InputError
from pacmarket.util.names import NameIndex, quoted, tidy_name
from pacmarket.util.numbers import require_non_negative, require_whole_number

# Credits are added up as whole numbers of this many parts.
CREDIT_PARTS = 1000


class Rule(NamedTuple):
    name: str  # of the column, and of `Market`'s argument
    owner: str  # "player" or "good"
    kind: str  # a key of `_KINDS`
    default: Any
    synonyms: str = ""  # other headers, in lower case and without spaces
    learnable: bool = False  # whether `learn` can take it
    check: Callable[[str], object] | None = None


RULES = (
    Rule(
        "min_goods",
        "player",
        "count",
        0,
        "min minimum minload minitems mincourses minshifts minreviews minpapers",
    ),
    Rule("min_credits", "player", "credits", 0.0, "minunits minhours minects"),
    Rule("max_credits", "player", "credits", None, "maxunits maxhours maxects creditlimit"),
    Rule("barred", "player", "goods", (), "conflict conflicts coi excluded forbidden unavailable never"),
    Rule("assigned", "player", "goods", (), "preassigned fixed"),
    Rule("with", "player", "players", (), "togetherwith"),
    Rule("cohort", "player", "labels", (), "cohorts", learnable=True),
    Rule(
        "min_copies", "good", "count", 0, "min minimum mincapacity minseats minsize minstaff needed required"
    ),
    Rule("optional", "good", "flag", False, "cancellable cancelable", learnable=True),
    Rule("credits", "good", "credits", 0.0, "credit credithours ects", learnable=True),
    Rule("days", "good", "text", "", "day weekday weekdays", learnable=True, check=parse_days),
    Rule("time", "good", "text", "", "times", learnable=True, check=parse_time),
    Rule("pool", "good", "text", "", "pools supervisor advisor adviser mentor", learnable=True),
    Rule("open_to", "good", "labels", (), "eligible eligibility restrictedto cohort cohorts"),
    Rule("tags", "good", "labels", (), learnable=True),
    Rule("session_of", "good", "text", ""),
    Rule("requires", "good", "labels", ()),
    Rule("reserved", "good", "seats", ()),
)


def _credits(given: Any, place: str, _: NameIndex) -> float:
    number = require_non_negative(given, place, 1e9)
    if not math.isclose(number * CREDIT_PARTS, round(number * CREDIT_PARTS), rel_tol=1e-12):
        raise InputError(f"{place}: {quoted(given)} has too many decimals. Round it to three.")
    return number


def _several(given: Any) -> list[Any]:
    items: Any
    if isinstance(given, str):
        items = given.split(";")
    elif np.iterable(given):
        items = given
    else:
        items = [given]
    return [item for item in items if str(item).strip()]


def _named(given: Any, place: str, names: NameIndex) -> tuple[str, ...]:
    if isinstance(given, str) and names.find(given) is not None:
        items = [given]
    else:
        items = _several(given)
    return tuple(sorted({names.names[names.position(item, place)] for item in items}))


def _seats(given: Any, place: str, names: NameIndex) -> tuple[str, ...]:
    """Texts such as 'majors:10', or in Python `{"majors": 10}`."""
    if isinstance(given, Mapping):
        given = [f"{cohort}:{require_whole_number(seats, place)}" for cohort, seats in given.items()]
    return _labels(given, place, names)


def _labels(given: Any, place: str, _: NameIndex) -> tuple[str, ...]:
    return tuple(sorted({tidy_name(str(item)) for item in _several(given)}))


def _flag(given: Any, place: str, _: NameIndex) -> bool:
    if given not in (True, False):
        raise InputError(f"{place}: {quoted(given)} cannot be used. Give True or False.")
    return bool(given)


_KINDS: dict[str, Callable[[Any, str, NameIndex], Any]] = {
    "count": lambda given, place, _: require_whole_number(given, place),
    "credits": _credits,
    "flag": _flag,
    "text": lambda given, *_: tidy_name(str(given)),
    "labels": _labels,
    "goods": _named,
    "players": _named,
    "seats": _seats,
}


def parse_entry(rule: Rule, given: Any, place: str, names: NameIndex) -> Any:
    """One player's or good's entry, checked and in its stored form. `names` are those that it may list."""
    if given is None:
        return rule.default
    entry = _KINDS[rule.kind](given, place, names)
    if rule.check is not None:
        try:
            rule.check(entry)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return entry
