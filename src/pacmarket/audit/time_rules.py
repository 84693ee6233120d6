"""The audit's own account of the rules that count hours, credits, days, weekends, runs, rest or successions.

The searches get these rules from `model/time_constraints.py`. Here each becomes a list of `Clause`s instead. Sums, such
as hours, are one clause for each window of days. Runs and rest are lists of patterns that must not occur, such as "off,
on, off". A good counts on the day on which it starts.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pacmarket.audit.branch_and_bound import UNLIMITED
from pacmarket.audit.clauses import Clause, Condition
from pacmarket.model.last_rota import LastRota
from pacmarket.model.market import Market
from pacmarket.model.stated_rules import RUNS, Count, StatedRule
from pacmarket.model.timetable import (
    DAYS_A_WEEK,
    MINUTES_A_DAY,
    MINUTES_AN_HOUR,
    SATURDAY,
    parse_days,
    parse_time,
)

# Credits are counted in this many parts, so that they add up exactly.
CREDIT_PARTS = 1000
# These conditions stand for what is known about the last rota.
_TRUE = Condition(frozenset(), needed=0)
_FALSE = Condition(frozenset(), needed=1)


class _Shift(NamedTuple):
    """One day of a good. Its start and its end are in minutes from day 0. `is_held` is the condition for holding it."""

    day: int
    start: int
    end: int
    is_held: Condition


class TimeRule:
    """One rule that holds for each player, with the days and times of the goods that it is about."""

    def __init__(self, market: Market, rule: StatedRule) -> None:
        self.rule = rule
        self._market = market
        self._shifts = self._shifts_of(rule.goods)
        self._later_shifts = self._shifts_of(rule.then)
        # A day below 7 is a weekday, and any other is a date. The rule's goods all have the same kind.
        has_dates = self._shifts[0].day >= DAYS_A_WEEK
        days = [
            day
            for text in market.rule("days")
            for day in parse_days(text)
            if (day >= DAYS_A_WEEK) == has_dates
        ]
        self._days = range(min(days, default=0), max(days, default=0) + 1)

    def _shifts_of(self, labels: Sequence[str]) -> list[_Shift]:
        """Return a shift for each day of each good that has one of these labels. A good without days has one."""
        market = self._market
        return [
            _shift(day, market.rule("time")[good], Condition(frozenset([good])))
            for good in market.good_labels.find(labels, "rules").tolist()
            for day in parse_days(market.rule("days")[good]) or [0]
        ]

    def clauses(self) -> list[Clause]:
        """Return the clauses that lie within this rota."""
        rule = self.rule
        if rule.count in RUNS:
            return list(self._runs(self._shifts, self._days))
        if rule.count == Count.HOURS_OF_REST:
            return list(self._rests(self._shifts, self._later_shifts))
        if rule.within_days is None:
            return [self._sum(None)]
        last_start = max(self._days.stop - rule.within_days, self._days.start)
        return [self._sum(start) for start in range(self._days.start, last_start + 1)]

    def clauses_after(self, last_rota: LastRota, player: str) -> list[Clause]:
        """Return the further clauses for a player, which begin in the last rota and end in this one."""
        rule = self.rule
        if not rule.looks_back or player not in last_rota.players:
            return []
        worked = last_rota.shifts_of(player)
        past = [_shift(shift.day, shift.time, _TRUE) for shift in worked if shift.is_among(rule.goods)]
        today = self._days.start
        if rule.count in RUNS:
            clauses = self._runs([*past, *self._shifts], range(last_rota.first_day, self._days.stop), today)
            return list(clauses)
        if rule.count == Count.HOURS_OF_REST:
            past_later = [
                _shift(shift.day, shift.time, _TRUE) for shift in worked if shift.is_among(rule.then)
            ]
            return list(self._rests(past, self._later_shifts, past_later))
        if rule.within_days == 1:
            return []
        pairs = _pairs([shift for shift in past if shift.day == today - 1], self._later_shifts)
        return [Clause(rule, tuple(pairs), high=0, first_day=today - 1)]

    def _sum(self, first_day: int | None) -> Clause:
        """Return the clause on a sum over the whole rota, or over the window that starts on a day."""
        rule = self.rule

        def inside(shifts: Iterable[_Shift]) -> list[_Shift]:
            return [
                shift
                for shift in shifts
                if first_day is None or 0 <= shift.day - first_day < (rule.within_days or 0)
            ]

        shifts = inside(self._shifts)
        goods = sorted({good for shift in shifts for good in shift.is_held.goods})
        parts = 1
        conditions: Iterable[Condition]
        if rule.then:
            conditions = _pairs(shifts, inside(self._later_shifts))
        elif rule.count == Count.HOURS:
            parts = MINUTES_AN_HOUR
            conditions = [shift.is_held._replace(weight=shift.end - shift.start) for shift in shifts]
        elif rule.count == Count.CREDITS:
            parts = CREDIT_PARTS
            credits = self._market.rule("credits")
            conditions = [Condition(frozenset([good]), in_parts(credits[good], parts)) for good in goods]
        elif rule.count == Count.DAYS:
            conditions = _any_by_key((shift.day, shift) for shift in shifts).values()
        elif rule.count == Count.WEEKENDS:
            weeks = [(*_week_and_weekday(shift.day), shift) for shift in shifts]
            conditions = _any_by_key(
                (week, shift) for week, weekday, shift in weeks if weekday >= SATURDAY
            ).values()
        else:
            conditions = [Condition(frozenset([good])) for good in goods]
        low = in_parts(rule.min or 0, parts)
        return Clause(rule, tuple(conditions), low, in_parts(rule.max, parts), first_day, 1 / parts)

    def _runs(self, shifts: Sequence[_Shift], days: range, today: int | None = None) -> Iterator[Clause]:
        """Yield the patterns of runs that are too long or too short. With `today`, only those that reach into it."""
        rule = self.rule
        works = _any_by_key((shift.day, shift) for shift in shifts)
        counts_work = rule.count == Count.DAYS_IN_A_ROW

        def pattern(run: range, ends: Sequence[int]) -> Iterator[Clause]:
            """Yield a clause that forbids this run between these ends, if it lies where it is of concern."""
            first = min([run.start, *ends])
            last = max([run.stop - 1, *ends])
            if first in days and last in days and (today is None or first < today <= last):
                on, off = ([works.get(day, _FALSE) for day in part] for part in (run, ends))
                if not counts_work:
                    on, off = off, on
                yield _forbidding(rule, on, off)._replace(first_day=run.start)

        for start in days:
            if rule.max is not None:
                yield from pattern(range(start, start + int(rule.max) + 1), [])
            for length in range(1, min(int(rule.min or 0), len(days))):
                for clause in pattern(range(start, start + length), [start - 1, start + length]):
                    yield clause._replace(units=(rule.min or 0) - length, is_about_min=True)

    def _rests(
        self, shifts: Sequence[_Shift], later: Sequence[_Shift], past_later: Sequence[_Shift] = ()
    ) -> Iterator[Clause]:
        """Yield the patterns in which the next of the `later` shifts starts too soon after one of the `shifts`.

        A shift of the last rota that came in between, which is one of `past_later`, has already ended the rest.
        """
        needed = in_parts(self.rule.min, MINUTES_AN_HOUR)
        for shift in shifts:
            soon = [other for other in later if shift.start < other.start < shift.end + needed]
            for following in soon:
                between = [
                    other for other in (*soon, *past_later) if shift.start < other.start < following.start
                ]
                clause = _forbidding(
                    self.rule, [shift.is_held, following.is_held], [other.is_held for other in between]
                )
                minutes_short = needed - (following.start - shift.end)
                yield clause._replace(
                    first_day=shift.day, units=minutes_short / MINUTES_AN_HOUR, is_about_min=True
                )


def in_parts(amount: float | None, parts: int) -> int:
    """Return an amount as a whole number of parts, so that it adds up exactly. None stands for no limit."""
    if amount is None:
        return UNLIMITED
    return int((Decimal(repr(amount)) * parts).to_integral_value())


def _shift(day: int, time: str, is_held: Condition) -> _Shift:
    midnight = day * MINUTES_A_DAY
    start, end = parse_time(time) or (0, 0)
    return _Shift(day, midnight + start, midnight + end, is_held)


def _week_and_weekday(day: int) -> tuple[int, int]:
    """Return a number for a day's week, and its day of the week, which is 0 for Monday."""
    if day < DAYS_A_WEEK:
        return 0, day
    year, week, weekday = date.fromordinal(day).isocalendar()
    return 100 * year + week, weekday - 1


def _any_by_key(shifts: Iterable[tuple[int, _Shift]]) -> dict[int, Condition]:
    """Return, for each key such as a day, the condition that any of the shifts with that key is held."""
    conditions = defaultdict(list)
    for key, shift in shifts:
        conditions[key].append(shift.is_held)
    return {
        key: _TRUE
        if _TRUE in options
        else Condition(frozenset().union(*(option.goods for option in options)))
        for key, options in conditions.items()
    }


def _pairs(firsts: Sequence[_Shift], seconds: Sequence[_Shift]) -> Iterator[Condition]:
    """Yield the condition that both are held, for each first shift and each second one on the next day."""
    seconds_by_day = defaultdict(list)
    for second in seconds:
        seconds_by_day[second.day].append(second)
    for first in firsts:
        for second in seconds_by_day[first.day + 1]:
            goods = first.is_held.goods | second.is_held.goods
            yield Condition(goods, needed=len(goods))


def _forbidding(rule: StatedRule, met: Sequence[Condition], unmet: Sequence[Condition]) -> Clause:
    """Return the clause that is broken, by 1, only if all of the first conditions are met and none of the others."""
    conditions = (*met, *(condition._replace(weight=-1) for condition in unmet))
    return Clause(rule, conditions, high=len(met) - 1)
