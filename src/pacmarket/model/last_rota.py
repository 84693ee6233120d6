"""`LastRota`: the end of the rota before this one, which counts toward rest, runs and successions.

Days are numbered as in `timetable`. If the rotas have weekdays and no dates, the last one is the week before.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pacmarket.model.market import Market
from pacmarket.model.measurable import calendar_span
from pacmarket.model.stated_rules import Count
from pacmarket.model.timetable import DAYS_A_WEEK, day_name, parse_days, parse_time
from pacmarket.util.arrays import Bools
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import fold_name, quoted

# Five weeks are longer than any run or rest that a rule is likely to limit.
_DAYS_KEPT = 35
# So many days between two rotas count as days off, as when a ward is closed. More mean that a rota is missing.
_MAX_DAYS_BETWEEN = 7


class PastShift(NamedTuple):
    """One day on which a player held a good in the last rota.

    Attributes:
        player: The player's name in this market.
        day: The day's number.
        time: The good's entry in the column `time`.
        labels: The good's name, and then its tags, by which rules can refer to it.
    """

    player: str
    day: int
    time: str
    labels: tuple[str, ...]

    def is_among(self, labels: Sequence[str]) -> bool:
        """Return whether a rule's tags and names include this good. None at all means every good."""
        return not labels or not set(map(fold_name, labels)).isdisjoint(map(fold_name, self.labels))


class LastRota(NamedTuple):
    """What this rota needs to know about the last one.

    Attributes:
        first_day: The first day that is recorded here.
        players: Those who were in the last rota. Nothing is known about anybody else.
        shifts: What they held from that day on.
    """

    first_day: int
    players: tuple[str, ...]
    shifts: tuple[PastShift, ...]

    def shifts_of(self, player: str) -> list[PastShift]:
        """Return what one player held."""
        return [shift for shift in self.shifts if shift.player == player]

    def to_record(self) -> dict[str, Any]:
        """Return it as plain JSON values, with its days in words."""
        return {
            "first_day": day_name(self.first_day),
            "players": self.players,
            "shifts": [shift._asdict() | {"day": day_name(shift.day)} for shift in self.shifts],
        }

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "LastRota":
        """Return the last rota that `to_record` gave this record for."""
        shifts = []
        for shift in record["shifts"]:
            time = str(shift["time"])
            parse_time(time)
            labels = tuple(map(str, shift["labels"]))
            shifts.append(PastShift(str(shift["player"]), _past_day(shift["day"]), time, labels))
        return LastRota(_past_day(record["first_day"]), tuple(map(str, record["players"])), tuple(shifts))


def _past_day(name: object) -> int:
    """Return the number of a day of the last rota, given its name."""
    (day,) = parse_days(str(name).removeprefix("last "))
    return day - DAYS_A_WEEK if day < DAYS_A_WEEK else day


def last_rota_before(market: Market, earlier: Market, allocation: Bools) -> LastRota | None:
    """Return the end of an earlier rota, or None if no rule of this market looks back to it.

    Args:
        market: The market of this rota.
        earlier: The market of the last one.
        allocation: Who held what in that.

    Raises:
        InputError: The earlier rota does not come before this one, or lacks days or times that are needed.
    """
    rules = [rule for rule in market.stated if rule.looks_back]
    if not rules:
        return None
    _, goods = market.scope_of(rules[0])
    today = calendar_span(market.rule("days"), goods[0]).start
    past_days = _past_days(earlier, has_dates=today >= DAYS_A_WEEK)
    all_days = [day for days in past_days for day in days]
    if not all_days:
        raise InputError(
            "after: the goods of that outcome have no days like those of this rota, so rest and runs cannot go on "
            "from it. Give the outcome of the last rota."
        )
    if max(all_days) >= today:
        raise InputError(
            f"after: that rota ends on {day_name(max(all_days))}, and this one starts on {day_name(today)}. "
            "Give the outcome of the rota before this one."
        )
    if today - max(all_days) - 1 > _MAX_DAYS_BETWEEN:
        warn(
            f"after: that rota ended on {day_name(max(all_days))}, long before this one starts, so it does not count "
            "toward rest and runs."
        )
        return None

    first_day = max(min(all_days), today - _DAYS_KEPT)
    players = []
    shifts = []
    for earlier_name, bundle in zip(earlier.players, allocation, strict=True):
        position = market.player_names.match(earlier_name)
        if position is None:
            continue
        player = market.players[position]
        players.append(player)
        for good in bundle.nonzero()[0].tolist():
            labels = (earlier.goods[good], *earlier.rule("tags")[good], earlier.rule("session_of")[good])
            time = earlier.rule("time")[good]
            days = [day for day in past_days[good] if day >= first_day]
            shifts += [PastShift(player, day, time, tuple(filter(None, labels))) for day in days]
    if any(rule.count == Count.HOURS_OF_REST for rule in rules):
        _require_times(shifts)
    return LastRota(first_day, tuple(sorted(players)), tuple(sorted(shifts)))


def _past_days(earlier: Market, *, has_dates: bool) -> list[list[int]]:
    """Return the days of each of the earlier market's goods, leaving out those of the other kind than this rota's."""
    shift = 0 if has_dates else -DAYS_A_WEEK
    return [
        [day + shift for day in parse_days(text) if (day >= DAYS_A_WEEK) == has_dates]
        for text in earlier.rule("days")
    ]


def _require_times(shifts: Sequence[PastShift]) -> None:
    for shift in shifts:
        if parse_time(shift.time) is None:
            raise InputError(
                f"after: {quoted(shift.labels[0])} has no time in that outcome, so the rest after it cannot be "
                "counted. Amend that outcome with goods that have times, or leave out --after."
            )
