"""The stated rules about time, translated into own constraints: hours, days, weekends, runs, rest and successions.

A good counts on the day on which it starts. Let d[t] be 1 if the player holds one of a rule's goods on day t.

- At most M days in a row: d[t] + ... + d[t + M] <= M.
- At least m days in a row: no run has a length L below m. So d[t] + ... + d[t + L - 1] - d[t - 1] - d[t + L] < L.
  A run that touches the first or the last day has no such constraint, since it may go on outside the rota.
- Days off in a row are the same with 1 - d[t].
- Rest: of a good and one that starts too soon after it, at most one is held.

d[t] is an `Indicator`. If the player may hold only one of a day's goods, it equals their sum, which makes the searches
much quicker. So this module first works out which goods exclude each other.

What a player held in the last rota enters as constants, in constraints of their own that span both rotas.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.model.last_rota import LastRota, PastShift
from pacmarket.model.linear_constraint import Constraint, Indicator
from pacmarket.model.market import Market
from pacmarket.model.measurable import calendar_span
from pacmarket.model.rule_columns import CREDIT_PARTS
from pacmarket.model.stated_rules import RUNS, Count, StatedRule
from pacmarket.model.timetable import (
    MINUTES_A_DAY,
    MINUTES_AN_HOUR,
    SATURDAY,
    day_name,
    parse_days,
    parse_time,
    weekday_of,
    windows,
)
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.names import quoted

# Stands in the place of a good for the number 1, and so also for a good that was held in the last rota.
_ONE = -1

# A sum of terms, with the weight of each. A term is the position of a good, an indicator, or `_ONE`.
Sum = list[tuple[int | Indicator, int]]


class _Meeting(NamedTuple):
    """One day on which a good meets. Its start and its end are in minutes, counted from day 0."""

    good: int
    day: int
    start: int
    end: int


class _Limit(NamedTuple):
    """A limit on a sum, which is to become a constraint.

    Attributes:
        terms: The sum.
        first_day: The first day that it is about, or None if it is about the whole rota.
        low: Its least value, if it has one.
        high: Its greatest value, if it has one.
        units: By how many of its own units the rule is broken for each 1 by which the sum is out of range.
    """

    terms: Sum
    first_day: int | None
    low: int | None = None
    high: int | None = None
    units: float = 1.0


def time_constraints(
    market: Market, others: Sequence[Constraint], last_rota: LastRota | None
) -> list[Constraint]:
    """Return the constraints for the stated rules that have a `count` or a `then`.

    Args:
        market: The market.
        others: The constraints for its other rules, which tell what goods exclude each other.
        last_rota: What counts toward rest, runs and successions from before the first day.
    """
    rules = [rule for rule in market.stated if not rule.counts_goods]
    constraints: list[Constraint] = []
    # Rules about rest come first, since they make goods exclude each other too.
    for rule in sorted(rules, key=lambda rule: rule.count != Count.HOURS_OF_REST):
        players, goods = market.scope_of(rule)
        conflicts = _conflicts(market, players, [*others, *constraints])
        translator = _Translator(market, rule, goods, conflicts)
        for limit in translator.limits():
            constraints += _as_constraints(rule, players, limit)
        if last_rota is None or not rule.looks_back:
            continue
        for i in players.tolist():
            if market.players[i] in last_rota.players:
                past = last_rota.shifts_of(market.players[i])
                for limit in translator.limits_after(past, last_rota.first_day):
                    constraints += _as_constraints(rule, np.array([i]), limit)
    return constraints


def _conflicts(market: Market, players: Ints, constraints: Iterable[Constraint]) -> Bools:
    """Return a (goods, goods) mask of the pairs that the constraints let none of these players hold together."""
    conflicts = np.zeros((market.n_goods, market.n_goods), bool)
    needed = set(players.tolist())
    for constraint in constraints:
        if (
            constraint.high == 1
            and constraint.is_plain_maximum
            and needed.issubset(constraint.players.tolist())
        ):
            conflicts[np.ix_(constraint.goods, constraint.goods)] = True
    return conflicts


def _exclusive_parts(goods: Iterable[int], conflicts: Bools) -> tuple[tuple[int, ...], ...]:
    """Divide goods into a few parts, in each of which every two goods conflict."""
    parts: list[list[int]] = []
    for good in sorted(set(goods)):
        part = next((part for part in parts if conflicts[good, part].all()), None)
        if part is None:
            parts.append([good])
        else:
            part.append(good)
    return tuple(map(tuple, parts))


def _negated(terms: Sum) -> Sum:
    return [(term, -weight) for term, weight in terms]


class _Translator:
    """Finds the limits for one rule.

    Args:
        market: The market.
        rule: A rule with a `count` or a `then`.
        goods: The positions of its goods.
        conflicts: Marks the pairs of goods that none of its players may hold together.
    """

    def __init__(self, market: Market, rule: StatedRule, goods: Ints, conflicts: Bools) -> None:
        self._market = market
        self._rule = rule
        self._conflicts = conflicts
        self._days = calendar_span(market.rule("days"), goods[0]) if rule.needs_days else range(0)
        self._meetings = self._meetings_of(goods)
        self._goods_by_day = _goods_by_day(self._meetings)
        # What may not follow a succession's first good, or come too soon after a good that earns a rest.
        self._followers = self._meetings_of(market.good_labels.find(rule.then, "then"))

    def _meetings_of(self, goods: Ints) -> list[_Meeting]:
        """Return these goods' meetings in the order of their starts. A good without days meets once."""
        days = self._market.rule("days")
        times = self._market.rule("time")
        meetings = [
            _meeting(good, day, times[good])
            for good in goods.tolist()
            for day in parse_days(days[good]) or [0]
        ]
        return sorted(meetings, key=lambda meeting: (meeting.start, meeting.good))

    def limits(self) -> Iterator[_Limit]:
        """Yield the limits that hold within this rota."""
        rule = self._rule
        if rule.count in RUNS:
            yield from self._run_limits({day: self._any_on([day]) for day in self._days})
        elif rule.count == Count.HOURS_OF_REST:
            yield from self._rest_limits(self._meetings)
        elif rule.then and rule.max == 0 and rule.penalty is None and rule.within_days != 1:
            # No pair may be held at all, which needs no indicator.
            for day, first, second in self._successions():
                yield _Limit([(good, 1) for good in (*first, *second)], day, high=1)
        elif rule.within_days is None:
            yield self._total_limit(None)
        else:
            yield from map(self._total_limit, windows(self._days, rule.within_days))

    def limits_after(self, past: Sequence[PastShift], first_day: int) -> Iterator[_Limit]:
        """Yield the limits that span both rotas, for a player who held the `past` goods from `first_day` on."""
        rule = self._rule
        today = self._days.start
        meetings = [_meeting(_ONE, shift.day, shift.time) for shift in past if shift.is_among(rule.goods)]
        if rule.count in RUNS:
            past_days = {meeting.day for meeting in meetings}
            worked: dict[int, Sum] = {day: [(_ONE, int(day in past_days))] for day in range(first_day, today)}
            worked |= {day: self._any_on([day]) for day in self._days}
            yield from self._run_limits(worked, spanning=today)
        elif rule.count == Count.HOURS_OF_REST:
            # A rest that had ended within the last rota is not this one's concern.
            starts = [
                _meeting(_ONE, shift.day, shift.time).start for shift in past if shift.is_among(rule.then)
            ]
            unended = [meeting for meeting in meetings if all(start <= meeting.start for start in starts)]
            yield from self._rest_limits(unended)
        elif rule.within_days != 1:
            n_firsts = sum(meeting.day == today - 1 for meeting in meetings)
            seconds = _goods_by_day(self._followers)[today]
            yield _Limit([(good, n_firsts) for good in seconds], today - 1, high=0)

    def _any_on(self, days: Iterable[int]) -> Sum:
        """Return a sum that is 1 if the player holds one of the rule's goods on any of these days, and otherwise 0."""
        parts = _exclusive_parts([good for day in days for good in self._goods_by_day[day]], self._conflicts)
        if sum(map(len, parts)) > 1:
            return [(Indicator(parts), 1)]
        return [(good, 1) for part in parts for good in part]

    def _total_limit(self, window: range | None) -> _Limit:
        """Return the limit on what the rule counts within some days, or within the whole rota."""
        rule = self._rule
        days = self._days if window is None else window
        meetings = [meeting for meeting in self._meetings if window is None or meeting.day in window]
        terms: Sum
        parts_of_unit = 1
        if rule.then:
            pairs = [
                (first, second)
                for day, first, second in self._successions()
                if day + 1 in days and day in days
            ]
            terms = [(Indicator(pair, needs_all=True), 1) for pair in pairs]
        elif rule.count == Count.HOURS:
            parts_of_unit = MINUTES_AN_HOUR
            terms = [(meeting.good, meeting.end - meeting.start) for meeting in meetings]
        elif rule.count == Count.CREDITS:
            parts_of_unit = CREDIT_PARTS
            credits = self._market.rule("credits")
            terms = [
                (good, round(credits[good] * CREDIT_PARTS)) for good in {meeting.good for meeting in meetings}
            ]
        elif rule.count == Count.DAYS:
            terms = [term for day in days for term in self._any_on([day])]
        else:
            weekends = defaultdict(list)
            for day in days:
                if weekday_of(day) >= SATURDAY:
                    weekends[day - weekday_of(day)].append(day)
            terms = [term for weekend in weekends.values() for term in self._any_on(weekend)]
        low, high = (
            None if limit is None else round(limit * parts_of_unit) for limit in (rule.min, rule.max)
        )
        return _Limit(terms, None if window is None else window.start, low, high, 1 / parts_of_unit)

    def _successions(self) -> Iterator[tuple[int, tuple[int, ...], tuple[int, ...]]]:
        """Yield a day, an exclusive part of the rule's goods on it, and one of the goods of `then` on the next."""
        followers_by_day = _goods_by_day(self._followers)
        for day in self._days:
            firsts = _exclusive_parts(self._goods_by_day[day], self._conflicts)
            seconds = _exclusive_parts(followers_by_day[day + 1], self._conflicts)
            for first, second in product(firsts, seconds):
                yield day, first, second

    def _run_limits(self, worked: dict[int, Sum], spanning: int | None = None) -> Iterator[_Limit]:
        """Yield the limits on runs.

        Args:
            worked: For each day in order, a sum that is 1 if the player works on it.
            spanning: If it is given, only the limits that involve both this day and the one before are wanted.
        """
        rule = self._rule
        is_in_run = worked
        if rule.count == Count.DAYS_OFF_IN_A_ROW:
            is_in_run = {day: [(_ONE, 1), *_negated(terms)] for day, terms in worked.items()}

        def stretches(length: int) -> Iterator[range]:
            for start in range(min(worked), max(worked) - length + 2):
                if spanning is None or start < spanning < start + length:
                    yield range(start, start + length)

        def total(days: Iterable[int]) -> Sum:
            return [term for day in days for term in is_in_run[day]]

        if rule.max is not None:
            for days in stretches(int(rule.max) + 1):
                yield _Limit(total(days), days.start, high=int(rule.max))
        shortest = int(rule.min or 0)
        for length in range(1, min(shortest, len(worked))):
            for days in stretches(length + 2):
                before, *run, after = days
                terms = total(run) + _negated(total([before, after]))
                yield _Limit(terms, run[0], high=length - 1, units=shortest - length)

    def _rest_limits(self, meetings: Sequence[_Meeting]) -> Iterator[_Limit]:
        """Yield the limits that keep a rest after each of these meetings."""
        rule = self._rule
        rest = round((rule.min or 0) * MINUTES_AN_HOUR)
        starts = [follower.start for follower in self._followers]
        too_soon = {
            meeting: self._followers[
                bisect_right(starts, meeting.start) : bisect_left(starts, meeting.end + rest)
            ]
            for meeting in meetings
        }
        if rule.penalty is not None:
            # The rest ends with the next good, so a later one costs nothing more.
            for meeting, followers in too_soon.items():
                for position, follower in enumerate(followers):
                    earlier = [other.good for other in followers[:position] if other.start < follower.start]
                    terms: Sum = [(meeting.good, 1), (follower.good, 1), *((good, -1) for good in earlier)]
                    hours_short = (meeting.end + rest - follower.start) / MINUTES_AN_HOUR
                    yield _Limit(terms, meeting.day, high=1, units=hours_short)
            return

        conflicts = self._conflicts.copy()
        for meeting, followers in too_soon.items():
            if meeting.good != _ONE:
                goods = [follower.good for follower in followers]
                conflicts[meeting.good, goods] = conflicts[goods, meeting.good] = True
        for meeting, followers in too_soon.items():
            for part in _exclusive_parts((follower.good for follower in followers), conflicts):
                yield _Limit([(good, 1) for good in (meeting.good, *part)], meeting.day, high=1)


def _meeting(good: int, day: int, time: str) -> _Meeting:
    """Return a good's meeting on one day. Without a time, it has no length."""
    start, end = parse_time(time) or (0, 0)
    return _Meeting(good, day, day * MINUTES_A_DAY + start, day * MINUTES_A_DAY + end)


def _goods_by_day(meetings: Iterable[_Meeting]) -> defaultdict[int, list[int]]:
    goods_by_day = defaultdict(list)
    for meeting in meetings:
        goods_by_day[meeting.day].append(meeting.good)
    return goods_by_day


def _as_constraints(rule: StatedRule, players: Ints, limit: _Limit) -> Iterator[Constraint]:
    """Yield a constraint for each side of a limit that some bundle could break."""
    weight_of: Counter[int | Indicator] = Counter()
    for term, weight in limit.terms:
        weight_of[term] += weight
    constant = weight_of.pop(_ONE, 0)
    low = -NO_LIMIT if limit.low is None else limit.low - constant
    high = NO_LIMIT if limit.high is None else limit.high - constant
    weights = {term: weight for term, weight in weight_of.items() if weight}
    if all(weight < 0 for weight in weights.values()) and high < 0:
        # A limit on days off demands goods, and the searches know such a demand by a positive minimum.
        weights = {term: -weight for term, weight in weights.items()}
        low, high = -high, -low

    goods = sorted(term for term in weights if isinstance(term, int))
    since = "" if limit.first_day is None else f", from {day_name(limit.first_day)}"
    constraint = Constraint(
        players,
        np.array(goods, np.int64),
        np.array([weights[good] for good in goods], np.int64),
        own=True,
        statement=f"the rule {quoted(rule.rule)}{since}",
        remedy="loosen a rule or give it a penalty",
        indicators=tuple((term, weight) for term, weight in weights.items() if isinstance(term, Indicator)),
        penalty=None if rule.penalty is None else rule.penalty * limit.units,
    )
    if sum(weight for weight in weights.values() if weight > 0) > high:
        yield constraint._replace(high=high)
    if sum(weight for weight in weights.values() if weight < 0) < low:
        yield constraint._replace(low=low)
