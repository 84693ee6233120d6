"""Every rule of a market, translated into one kind of linear constraint.

`linear_constraint` describes that form. The rules about time are translated by `time_constraints`.

Two rules do not fit this form, and have functions of their own here: players who must get the same goods (`teams`),
and seats that are reserved only as long as they are wanted (`reservation_constraints`).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from pacmarket.model.hours import credit_unit
from pacmarket.model.last_rota import LastRota
from pacmarket.model.linear_constraint import GAP_PENALTY, Constraint
from pacmarket.model.market import Market
from pacmarket.model.measurable import calendar_span
from pacmarket.model.rule_columns import CREDIT_PARTS
from pacmarket.model.stated_rules import StatedRule
from pacmarket.model.time_constraints import time_constraints
from pacmarket.model.timetable import day_name, parse_days, windows
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.numbers import format_number

# A constraint's statement names about this many goods or cohorts, so that it fits on a line.
_MAX_NAMES_SHOWN = 4


def market_constraints(
    market: Market, *, allow_gaps: bool = False, last_rota: LastRota | None = None
) -> list[Constraint]:
    """Return the constraints for all of a market's rules, except teams and reserved seats.

    Args:
        market: The market.
        allow_gaps: Whether the goods' `min_copies` are soft.
        last_rota: What counts toward rest and runs from before the first day.
    """
    constraints = [
        *_supply_constraints(market, GAP_PENALTY if allow_gaps else None),
        *_load_constraints(market),
        *_clash_constraints(market),
        *_bar_constraints(market),
        *_stated_constraints(market),
        *_requirement_constraints(market),
    ]
    return constraints + time_constraints(market, constraints, last_rota)


def allowed_goods(market: Market) -> Bools:
    """Return a (players, goods) mask that is false where a rule bars the player from the good."""
    allowed = np.ones((market.n_players, market.n_goods), bool)
    for constraint in market_constraints(market):
        if constraint.is_bar:
            allowed[np.ix_(constraint.players, constraint.goods)] = False
    return allowed


def teams(market: Market) -> list[list[int]]:
    """Return the groups of players who must get the same goods, by the column `with`. Most are a team of one."""
    team_of = {i: [i] for i in range(market.n_players)}
    for i, friends in enumerate(market.rule("with")):
        for friend in friends:
            friends_team = team_of[market.player_names.position(friend, "with")]
            merged = sorted({*team_of[i], *friends_team})
            team_of.update(dict.fromkeys(merged, merged))
    return [team for i, team in team_of.items() if team[0] == i]


def reservation_constraints(market: Market, seats: Sequence[int]) -> Iterator[tuple[list[int], Constraint]]:
    """Yield the constraints that keep reserved seats free for their cohorts.

    Seats are kept for some cohorts by limiting how many copies all the other players may take. Where one good has
    several reservations, that must hold for every subset of them.

    Args:
        market: The market.
        seats: How many seats to keep for each of `market.reservations`.

    Yields:
        The indexes of a subset of the reservations, and the constraint for that subset.
    """
    indexes_by_good = defaultdict(list)
    for index, reservation in enumerate(market.reservations):
        indexes_by_good[reservation.good].append(index)
    for good, indexes in indexes_by_good.items():
        for size in range(1, len(indexes) + 1):
            for subset in combinations(indexes, size):
                reservations = [market.reservations[index] for index in subset]
                members = np.concatenate([reservation.players for reservation in reservations])
                others = np.setdiff1d(np.arange(market.n_players), members)
                cohorts = join_with_and([quoted(reservation.cohort) for reservation in reservations])
                statement = f"{quoted(market.goods[good])} keeps seats for {cohorts}"
                open_seats = int(market.copies[good]) - sum(seats[index] for index in subset)
                yield list(subset), _shared_count(others, [good], statement, "reserve fewer", high=open_seats)


def _count(players: Any, goods: Any, statement: str, remedy: str, *, own: bool, **fields: Any) -> Constraint:
    """Return a constraint in which every good weighs 1. `fields` are its limits, and any further fields."""
    # Broadcasting stores the 1 only once, which matters when every player has a constraint over all goods.
    weights = np.broadcast_to(np.int64(1), len(goods))
    return Constraint(
        np.asarray(players, np.int64), np.asarray(goods, np.int64), weights, own, statement, remedy, **fields
    )


_own_count = partial(_count, own=True)
_shared_count = partial(_count, own=False)


def _quoted_list(names: Sequence[str]) -> str:
    return join_with_and([quoted(name) for name in names], _MAX_NAMES_SHOWN)


def _supply_constraints(market: Market, gap_penalty: float | None) -> Iterator[Constraint]:
    """Yield the limits on how many players hold each good, and the goods of each pool."""
    everybody = np.arange(market.n_players)
    columns = zip(market.copies.tolist(), market.rule("min_copies"), market.rule("optional"), strict=True)
    for good, (copies, min_copies, is_optional) in enumerate(columns):
        name = quoted(market.goods[good])
        if min_copies and copies and is_optional:
            statement = f"{name} needs {min_copies:,} if it runs"
            yield _shared_count(
                everybody, [good], statement, "lower min_copies", low=min_copies, optional=True
            )
        elif min_copies and copies:
            remedy = "lower min_copies or make goods optional"
            yield _shared_count(
                everybody, [good], f"{name} needs {min_copies:,}", remedy, low=min_copies, penalty=gap_penalty
            )
        statement = f"{name} has {count_with_noun(copies, 'copy', 'copies')}"
        yield _shared_count(everybody, [good], statement, "add copies", high=copies)
    for pool, goods, copies in market.pooled:
        statement = f"the pool {quoted(pool)} has {count_with_noun(copies, 'copy', 'copies')}"
        yield _shared_count(everybody, goods, statement, "raise the pools' limits", high=copies)


def _load_constraints(market: Market) -> Iterator[Constraint]:
    """Yield each player's assigned goods, and the limits on their number of goods and of credits."""
    all_goods = np.arange(market.n_goods)
    credits = np.array([round(entry * CREDIT_PARTS) for entry in market.rule("credits")], np.int64)
    unit = credit_unit(market)
    columns = zip(*map(market.rule, ("assigned", "min_goods", "min_credits", "max_credits")), strict=True)
    for i, (assigned, min_goods, min_credits, max_credits) in enumerate(columns):
        name = quoted(market.players[i])
        player = np.array([i])
        for good in sorted(market.positions(assigned, "assigned")):
            statement = f"{name} is assigned {quoted(market.goods[good])}"
            yield _own_count(player, [good], statement, "withdraw an assignment", low=1)
        if min_goods:
            statement = f"{name} needs {count_with_noun(min_goods, 'good')}"
            yield _own_count(player, all_goods, statement, "lower min_goods", low=min_goods)
        max_goods = int(market.max_goods[i])
        if max_goods < market.n_goods:
            statement = f"{name} may have at most {count_with_noun(max_goods, 'good')}"
            yield _own_count(player, all_goods, statement, "raise max_goods", high=max_goods)

        credit_limit = partial(Constraint, player, all_goods, credits, own=True)
        if min_credits:
            statement = f"{name} needs {format_number(min_credits)} {unit}"
            yield credit_limit(
                statement=statement, remedy="lower min_credits", low=round(min_credits * CREDIT_PARTS)
            )
        if max_credits is not None:
            statement = f"{name} may have at most {format_number(max_credits)} {unit}"
            yield credit_limit(
                statement=statement, remedy="raise max_credits", high=round(max_credits * CREDIT_PARTS)
            )


def _clash_constraints(market: Market) -> Iterator[Constraint]:
    """Yield a limit of one good from each set of goods that exclude each other."""
    everybody = np.arange(market.n_players)
    for group in market.exclusive:
        statement = f"{_quoted_list(market.named(group))} exclude each other"
        yield _own_count(everybody, np.flatnonzero(group), statement, "lift a clash", high=1)


def _bar_constraints(market: Market) -> Iterator[Constraint]:
    """Yield the constraints that keep players from goods: closed goods, `barred` and `open_to`."""
    bar = partial(_own_count, high=0)
    everybody = np.arange(market.n_players)
    for good in np.flatnonzero(market.copies == 0):
        yield bar(everybody, [good], f"{quoted(market.goods[good])} is closed", "add copies")

    for i, barred in enumerate(market.rule("barred")):
        if barred:
            statement = f"{quoted(market.players[i])} is barred from {_quoted_list(barred)}"
            yield bar([i], market.positions(barred, "barred"), statement, "bar fewer players")

    cohorts_by_player = [{label.casefold() for label in labels} for labels in market.rule("cohort")]
    open_to = market.rule("open_to")
    for labels in sorted(set(open_to) - {()}):
        admitted = {label.casefold() for label in labels}
        goods = [good for good, entry in enumerate(open_to) if entry == labels]
        outsiders = [i for i, cohorts in enumerate(cohorts_by_player) if not cohorts & admitted]
        statement = (
            f"only {_quoted_list(labels)} may have {_quoted_list([market.goods[good] for good in goods])}"
        )
        yield bar(outsiders, goods, statement, "open goods to more cohorts")


def _requirement_constraints(market: Market) -> Iterator[Constraint]:
    """Yield `x[good] - sum of x[option] <= 0` for each good that requires one of some other goods."""
    everybody = np.arange(market.n_players)
    for good, label, options in market.requirements:
        if good not in options:
            yield Constraint(
                everybody,
                np.append(good, options),
                np.append(1, np.full(len(options), -1)),
                own=True,
                statement=f"{quoted(market.goods[good])} requires {quoted(label)}",
                remedy="require less",
                high=0,
            )


def _stated_constraints(market: Market) -> Iterator[Constraint]:
    """Yield the constraints for the rows of the rules file that limit a number of goods."""
    for rule in market.stated:
        if not rule.counts_goods:
            continue
        players, rule_goods = market.scope_of(rule)
        is_private = market.is_private(rule)
        # A total of at most 0 bars each of the players separately, so it needs no price.
        is_hard = rule.penalty is None
        is_own = rule.per == "player" or (rule.max == 0 and is_hard and not is_private)
        for goods, description in _sets_to_limit(market, rule, rule_goods):
            statement = f"the rule {quoted(rule.rule)}{description}"
            limit = partial(
                _count,
                players,
                goods,
                statement,
                "loosen a rule",
                own=is_own,
                private=is_private,
                penalty=rule.penalty,
            )
            if rule.max is not None:
                yield limit(high=int(rule.max))
            if rule.min:
                is_optional = is_hard and rule.per == "good" and bool(market.may_be_cancelled[goods[0]])
                yield limit(low=int(rule.min), optional=is_optional)


def _sets_to_limit(market: Market, rule: StatedRule, goods: Ints) -> Iterator[tuple[Ints, str]]:
    """Yield each set of a stated rule's goods for which its limit holds, with a phrase that says which set it is."""
    if rule.per == "good":
        for good in goods[market.copies[goods] > 0]:
            yield np.array([good]), f", for {quoted(market.goods[good])}"
    elif rule.within_days is None:
        yield goods, ""
    else:
        days_by_good = {good: parse_days(market.rule("days")[good]) for good in goods.tolist()}
        previous_goods = None
        for window in windows(calendar_span(market.rule("days"), goods[0]), rule.within_days):
            inside = [good for good, days in days_by_good.items() if any(day in window for day in days)]
            # A hard limit need not be repeated for the same goods, but each window of a soft one has its own cost.
            if inside != previous_goods or rule.penalty is not None:
                yield np.array(inside, np.int64), f", from {day_name(window.start)}"
            previous_goods = inside
