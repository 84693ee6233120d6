"""The rules that a market can have beyond budgets, copies, groups and `max_goods`.

A rule is one line of `RULES`. `Market`, the reader, outcome files and `learn` all go by that table. What a
rule asks of an allocation is in `may_hold` or `constraints`, below. The audit has its own account of each.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from pacmarket.model.timetable import parse_days, parse_time
from pacmarket.support.arrays import Bools, Floats, Ints
from pacmarket.support.errors import InputError
from pacmarket.support.names import Names, counted, quoted, tidy
from pacmarket.support.numbers import non_negative, short, whole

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
)


def _credits(given: Any, place: str, _: Names) -> float:
    number = non_negative(given, place, 1e9)
    if not math.isclose(number * CREDIT_PARTS, round(number * CREDIT_PARTS), rel_tol=1e-12):
        raise InputError(f"{place}: {quoted(given)} has too many decimals. Round it to three.")
    return number


def _several(given: Any) -> list[Any]:
    items = given.split(";") if isinstance(given, str) else given if np.iterable(given) else [given]
    return [item for item in items if str(item).strip()]


def _goods(given: Any, place: str, goods: Names) -> tuple[str, ...]:
    items = [given] if isinstance(given, str) and goods.find(given) is not None else _several(given)
    return tuple(sorted({goods.names[goods.position(item, place)] for item in items}))


def _flag(given: Any, place: str, _: Names) -> bool:
    if given not in (True, False):
        raise InputError(f"{place}: {quoted(given)} cannot be used. Give True or False.")
    return bool(given)


_KINDS: dict[str, Callable[[Any, str, Names], Any]] = {
    "count": lambda given, place, _: whole(given, place),
    "credits": _credits,
    "flag": _flag,
    "text": lambda given, *_: tidy(str(given)),
    "labels": lambda given, *_: tuple(sorted({tidy(str(item)) for item in _several(given)})),
    "goods": _goods,
}


def entry_of(rule: Rule, given: Any, place: str, goods: Names) -> Any:
    """One player's or good's entry, checked and in its stored form."""
    if given is None:
        return rule.default
    entry = _KINDS[rule.kind](given, place, goods)
    if rule.check is not None:
        try:
            rule.check(entry)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return entry


class Ruled(Protocol):
    """What the rules need to know of a market."""

    @property
    def players(self) -> tuple[str, ...]: ...
    @property
    def goods(self) -> tuple[str, ...]: ...
    @property
    def copies(self) -> Ints: ...
    @property
    def max_goods(self) -> Ints: ...
    @property
    def pooled(self) -> tuple[tuple[str, Ints, int], ...]: ...
    def rule(self, name: str) -> tuple[Any, ...]: ...
    def marks(self, name: str) -> Bools: ...


def credit_parts(market: Ruled, name: str) -> Ints:
    """A rule on credits as whole numbers. No limit becomes one that no bundle reaches."""
    return np.array([2**60 if c is None else round(c * CREDIT_PARTS) for c in market.rule(name)], np.int64)


def may_hold(market: Ruled) -> Bools:
    """(players, goods): false where a good is closed, barred, or open only to other cohorts."""
    allowed = ~market.marks("barred") & (market.copies > 0)
    cohorts = [{label.casefold() for label in own} for own in market.rule("cohort")]
    for labels in set(market.rule("open_to")) - {()}:
        admitted = {label.casefold() for label in labels}
        goods = [good for good, own in enumerate(market.rule("open_to")) if own == labels]
        allowed[np.ix_([i for i, own in enumerate(cohorts) if not own & admitted], goods)] = False
    return np.asarray(allowed)


class Constraint(NamedTuple):
    """The weights of the copies that these players hold of these goods add up to at least or at most `limit`."""

    player: int | None  # None for everybody
    goods: Ints | None  # None for all
    limit: float
    is_minimum: bool
    statement: str
    remedy: str
    weights: Floats | None = None  # by good; 1 by default
    optional: bool = False  # whether holding none of it will do


def constraints(market: Ruled) -> Iterator[Constraint]:
    """Everything that an allocation must satisfy, except `may_hold` and the groups."""
    credits = credit_parts(market, "credits") / CREDIT_PARTS
    for good, name in enumerate(map(quoted, market.goods)):
        one, least, copies = np.array([good]), market.rule("min_copies")[good], int(market.copies[good])
        if least and copies:
            optional = market.rule("optional")[good]
            statement = f"{name} needs {least:,}" + " if it runs" * optional
            remedy = "lower min_copies" + " or make goods optional" * (not optional)
            yield Constraint(None, one, least, True, statement, remedy, optional=optional)
        yield Constraint(
            None, one, copies, False, f"{name} has {counted(copies, 'copy', 'copies')}", "add copies"
        )
    for pool, goods, copies in market.pooled:
        statement = f"the pool {quoted(pool)} has {counted(copies, 'copy', 'copies')}"
        yield Constraint(None, goods, copies, False, statement, "raise the pools' limits")
    for i, (name, assigned) in enumerate(
        zip(map(quoted, market.players), market.marks("assigned"), strict=True)
    ):
        for good in np.flatnonzero(assigned).tolist():
            statement = f"{name} is assigned {quoted(market.goods[good])}"
            yield Constraint(i, np.array([good]), 1, True, statement, "withdraw an assignment")
        if least := market.rule("min_goods")[i]:
            yield Constraint(
                i, None, least, True, f"{name} needs {counted(least, 'good')}", "lower min_goods"
            )
        if (most := int(market.max_goods[i])) < len(market.goods):
            statement = f"{name} may have at most {counted(most, 'good')}"
            yield Constraint(i, None, most, False, statement, "raise max_goods")
        if least := market.rule("min_credits")[i]:
            yield Constraint(
                i, None, least, True, f"{name} needs {short(least)} credits", "lower min_credits", credits
            )
        if (limit := market.rule("max_credits")[i]) is not None:
            statement = f"{name} may have at most {short(limit)} credits"
            yield Constraint(i, None, limit, False, statement, "raise max_credits", credits)
