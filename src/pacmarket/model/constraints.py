"""Every rule as one kind of constraint: `low <= sum of weight * holding <= high`.

An *own* constraint counts one player's goods, such as a load or a clash. A *shared* one counts several players'
together, such as a good's copies. The search knows of no rule but through this translation.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine.solvers.model import NO_LIMIT
from pacmarket.model.market import Market
from pacmarket.model.rules import CREDIT_PARTS
from pacmarket.model.stated import StatedRule
from pacmarket.model.timetable import DAYS_A_WEEK, day_name, parse_days
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.numbers import format_number

# For the argument `own`, where it is given by position.
_OWN = True


class Constraint(NamedTuple):
    """A limit on the weights of the goods that some players hold."""

    players: Ints
    goods: Ints
    weights: Ints  # one for each of the goods; it may be negative
    own: bool  # whether it holds for each of the players by themselves, or else for all of them together
    statement: str
    remedy: str
    low: int = -NO_LIMIT
    high: int = NO_LIMIT
    optional: bool = False  # whether it lapses if nobody at all holds its goods
    private: bool = False  # whether it must not show in any price

    @property
    def is_minimum(self) -> bool:
        """Whether holding nothing falls short of it."""
        return self.low > 0

    @property
    def is_bar(self) -> bool:
        """Whether all that it says is that these players may have none of these goods."""
        return self.own and self.high == 0 and not self.is_minimum and bool((self.weights > 0).all())


def market_constraints(market: Market) -> list[Constraint]:
    """Everything that an allocation must satisfy."""
    return [
        *_supply(market),
        *_loads(market),
        *_clashes(market),
        *_bars(market),
        *_stated(market),
        *_requirements(market),
    ]


def teams(market: Market) -> list[list[int]]:
    """The players who must get the same goods. Most are a team of one."""
    team_of = {i: [i] for i in range(market.n_players)}
    for i, friends in enumerate(market.rule("with")):
        for friend in friends:
            joint = sorted({*team_of[i], *team_of[market.player_names.position(friend, "with")]})
            team_of.update(dict.fromkeys(joint, joint))
    return [team for i, team in team_of.items() if team[0] == i]


def count_choices(market: Market, wanted: Bools) -> Ints:
    """How long each player's list is. The sessions of one workshop are one choice."""
    counts: Ints = wanted.sum(axis=1)
    for goods in market.sessions.values():
        counts -= np.maximum(wanted[:, goods].sum(axis=1) - 1, 0)
    return counts


def reservation_constraints(market: Market, seats: Sequence[int]) -> Iterator[tuple[list[int], Constraint]]:
    """The constraints that keep so many seats for each of the market's reservations, and which of those each is for.

    Seats are kept for some cohorts by limiting everybody else.
    """
    by_good = defaultdict(list)
    for at, reservation in enumerate(market.reservations):
        by_good[reservation.good].append(at)
    for good, listed in by_good.items():
        for size in range(1, len(listed) + 1):
            for some in combinations(listed, size):
                kept = [market.reservations[at] for at in some]
                others = np.setdiff1d(
                    np.arange(market.n_players), np.concatenate([one.players for one in kept])
                )
                cohorts = join_with_and([quoted(one.cohort) for one in kept])
                statement = f"{quoted(market.goods[good])} keeps seats for {cohorts}"
                high = int(market.copies[good]) - sum(seats[at] for at in some)
                yield (
                    list(some),
                    _counting(others, np.array([good]), not _OWN, statement, "reserve fewer", high=high),
                )


def prerequisites_of_wanted(market: Market, wanted: Bools) -> Bools:
    """(players, goods): what a player needs in order to hold a `wanted` good, and so does not count as unwanted."""
    needed = wanted.copy()
    before = -1
    # What is required may require more.
    while market.requirements and needed.sum() > before:
        before = int(needed.sum())
        for good, _, options in market.requirements:
            needed[:, options] |= needed[:, [good]]
    return np.asarray(needed & ~wanted)


def allowed_goods(market: Market) -> Bools:
    """(players, goods): false where a constraint bars the player from the good."""
    allowed = np.ones((market.n_players, market.n_goods), bool)
    for constraint in market_constraints(market):
        if constraint.is_bar:
            allowed[np.ix_(constraint.players, constraint.goods)] = False
    return allowed


def _counting(
    players: Ints, goods: Ints, own: bool, statement: str, remedy: str, **limits: Any
) -> Constraint:
    return Constraint(
        players, goods, np.broadcast_to(np.int64(1), len(goods)), own, statement, remedy, **limits
    )


def _supply(market: Market) -> Iterator[Constraint]:
    everybody = np.arange(market.n_players)
    shared = partial(_counting, everybody, own=False)
    columns = zip(market.copies.tolist(), market.rule("min_copies"), market.rule("optional"), strict=True)
    for good, (copies, least, optional) in enumerate(columns):
        name = quoted(market.goods[good])
        one = np.array([good])
        if least and copies and optional:
            statement = f"{name} needs {least:,} if it runs"
            yield shared(one, statement=statement, remedy="lower min_copies", low=least, optional=True)
        elif least and copies:
            remedy = "lower min_copies or make goods optional"
            yield shared(one, statement=f"{name} needs {least:,}", remedy=remedy, low=least)
        statement = f"{name} has {count_with_noun(copies, 'copy', 'copies')}"
        yield shared(one, statement=statement, remedy="add copies", high=copies)
    for pool, goods, copies in market.pooled:
        statement = f"the pool {quoted(pool)} has {count_with_noun(copies, 'copy', 'copies')}"
        yield shared(goods, statement=statement, remedy="raise the pools' limits", high=copies)


def _loads(market: Market) -> Iterator[Constraint]:
    goods = np.arange(market.n_goods)
    credits = np.array([round(own * CREDIT_PARTS) for own in market.rule("credits")], np.int64)
    rules = zip(*map(market.rule, ("assigned", "min_goods", "min_credits", "max_credits")), strict=True)
    for i, (assigned, least, least_credits, most_credits) in enumerate(rules):
        name = quoted(market.players[i])
        one = np.array([i])
        for good in sorted(market.positions(assigned, "assigned")):
            statement = f"{name} is assigned {quoted(market.goods[good])}"
            yield _counting(one, np.array([good]), _OWN, statement, "withdraw an assignment", low=1)
        if least:
            yield _counting(
                one,
                goods,
                _OWN,
                f"{name} needs {count_with_noun(least, 'good')}",
                "lower min_goods",
                low=least,
            )
        most = int(market.max_goods[i])
        if most < market.n_goods:
            statement = f"{name} may have at most {count_with_noun(most, 'good')}"
            yield _counting(one, goods, _OWN, statement, "raise max_goods", high=most)
        if least_credits:
            statement = f"{name} needs {format_number(least_credits)} credits"
            low = round(least_credits * CREDIT_PARTS)
            yield Constraint(one, goods, credits, _OWN, statement, "lower min_credits", low=low)
        if most_credits is not None:
            statement = f"{name} may have at most {format_number(most_credits)} credits"
            high = round(most_credits * CREDIT_PARTS)
            yield Constraint(one, goods, credits, _OWN, statement, "raise max_credits", high=high)


def _clashes(market: Market) -> Iterator[Constraint]:
    everybody = np.arange(market.n_players)
    for group in market.exclusive:
        statement = f"{join_with_and([quoted(good) for good in market.named(group)], 4)} exclude each other"
        yield _counting(everybody, np.flatnonzero(group), _OWN, statement, "lift a clash", high=1)


def _bars(market: Market) -> Iterator[Constraint]:
    def bar(players: Any, goods: Any, statement: str, remedy: str) -> Constraint:
        return _counting(
            np.array(players, np.int64), np.array(goods, np.int64), _OWN, statement, remedy, high=0
        )

    for good in np.flatnonzero(market.copies == 0):
        yield bar(
            np.arange(market.n_players), [good], f"{quoted(market.goods[good])} is closed", "add copies"
        )
    for i, barred in enumerate(market.rule("barred")):
        if barred:
            names = join_with_and([quoted(good) for good in barred], 4)
            statement = f"{quoted(market.players[i])} is barred from {names}"
            yield bar([i], market.positions(barred, "barred"), statement, "bar fewer players")
    cohorts = [{label.casefold() for label in own} for own in market.rule("cohort")]
    for labels in sorted(set(market.rule("open_to")) - {()}):
        admitted = {label.casefold() for label in labels}
        goods = [good for good, own in enumerate(market.rule("open_to")) if own == labels]
        names = join_with_and([quoted(market.goods[good]) for good in goods], 4)
        statement = f"only {join_with_and([quoted(label) for label in labels], 4)} may have {names}"
        others = [i for i, own in enumerate(cohorts) if not own & admitted]
        yield bar(others, goods, statement, "open goods to more cohorts")


def _requirements(market: Market) -> Iterator[Constraint]:
    everybody = np.arange(market.n_players)
    for good, label, options in market.requirements:
        if good not in options:
            weights = np.append(1, np.full(len(options), -1))
            statement = f"{quoted(market.goods[good])} requires {quoted(label)}"
            yield Constraint(
                everybody, np.append(good, options), weights, _OWN, statement, "require less", high=0
            )


def _stated(market: Market) -> Iterator[Constraint]:
    for rule in market.stated:
        players, goods = market.scope_of(rule)
        private = market.is_private(rule)
        # A total of at most 0 is a bar on each player, and needs no price.
        own = rule.per == "player" or (rule.max == 0 and not private)
        for part, where in _parts(market, rule, goods):
            limit = partial(
                _counting,
                players,
                part,
                own,
                f"the rule {quoted(rule.rule)}{where}",
                "loosen a rule",
                private=private,
            )
            if rule.max is not None:
                yield limit(high=rule.max)
            if rule.min:
                yield limit(
                    low=rule.min, optional=rule.per == "good" and bool(market.may_be_cancelled[part[0]])
                )


def _parts(market: Market, rule: StatedRule, goods: Ints) -> Iterator[tuple[Ints, str]]:
    """The sets of goods for which a stated rule holds one by one, each with words that name it."""
    if rule.per == "good":
        for good in goods[market.copies[goods] > 0]:
            yield np.array([good]), f", for {quoted(market.goods[good])}"
    elif rule.within_days is None:
        yield goods, ""
    else:
        days = [parse_days(text) for text in market.rule("days")]
        is_dated = days[goods[0]][0] >= DAYS_A_WEEK
        calendar = [day for own in days for day in own if (day >= DAYS_A_WEEK) == is_dated]
        last_start = max(max(calendar) - rule.within_days + 1, min(calendar))
        before = None
        for start in range(min(calendar), last_start + 1):
            run = [
                good
                for good in goods.tolist()
                if any(0 <= day - start < rule.within_days for day in days[good])
            ]
            if run != before:
                yield np.array(run, np.int64), f", from {day_name(start)}"
            before = run
