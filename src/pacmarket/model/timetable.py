"""Reading days and times as timetables write them, and finding which goods meet at the same moment.

A day is a number. Monday to Sunday are 0 to 6, and a calendar date is its ordinal, which is far larger. The days of
the week before are -7 to -1. A time is the number of minutes after midnight.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache

from pacmarket.util.dates import with_clear_dates_rewritten
from pacmarket.util.errors import InputError
from pacmarket.util.limits import GOODS
from pacmarket.util.names import quoted

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAYS_A_WEEK = len(_WEEKDAYS)
SATURDAY = _WEEKDAYS.index("saturday")
_SUNDAY = _WEEKDAYS.index("sunday")
MINUTES_AN_HOUR = 60
MINUTES_A_DAY = 24 * MINUTES_AN_HOUR
_HALF_DAY = 12 * 60

# A weekday may be shortened to two letters or more.
_DAY_NUMBERS = {
    name[:length]: day for day, name in enumerate(_WEEKDAYS) for length in range(2, len(name) + 1)
}
# American timetables use single letters, with R for Thursday and U for Sunday.
_DAY_NUMBERS |= {"m": 0, "t": 1, "w": 2, "r": 3, "f": 4, "s": 5, "u": 6, "weds": 2}
# In a run such as MTWTFSS, the second T is Thursday and the second S is Sunday.
_SECOND_MEANINGS = {"t": 3, "s": 6}
# Longer spellings come first, so that 'th' is not read as 't'.
_DAY = re.compile("|".join(sorted(_DAY_NUMBERS, key=len, reverse=True)))
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_RANGE_SIGN = re.compile(r"\s*(?:[-\u2013]|\bto\b)\s*")
_DAY_SEPARATOR = re.compile(r"(?:[\s,;/&+.]|\band\b)+")

# A time such as 9, 0930, 9:30, 9h30 or 9.30 p.m. Its groups are the hour, the minutes, and 'a' or 'p'.
_CLOCK = r"(\d{1,2})(?:[:.h]?(\d\d)(?::00)?|h)?\s*(?:([ap])\.?m?\.?)?"
_SPAN = re.compile(rf"{_CLOCK}\s*(?:[-\u2013\u2014]+|to)\s*{_CLOCK}")
# What timetables write for a course that has no fixed day or time.
_UNSCHEDULED = ("", "tba", "tbd", "arr", "arranged", "online", "async", "n/a", "-")


def parse_days(text: str) -> list[int]:
    """Return the sorted day numbers in text such as 'Mon Wed', 'MWF', 'Mon-Fri' or '2026-05-01'.

    Raises:
        InputError: The text is no list of days.
    """
    return list(_parse_days(text))


@lru_cache(maxsize=GOODS.maximum)
def _parse_days(text: str) -> tuple[int, ...]:
    """Do the work of `parse_days`. It is asked about the same few texts for every rule."""
    plain = with_clear_dates_rewritten(text).strip().casefold()
    if plain in _UNSCHEDULED:
        return ()
    try:
        days = [date.fromisoformat(iso_date).toordinal() for iso_date in _DATE.findall(plain)]
    except ValueError:
        raise InputError(f"{quoted(text)} is no date. Write one like 2026-05-01.") from None
    without_dates = _RANGE_SIGN.sub("-", _DATE.sub(" ", plain))
    for word in _DAY_SEPARATOR.split(without_dates):
        word = re.sub(r"days\b", "day", word)
        names = _DAY.findall(word)
        if "".join(names) != word.replace("-", ""):
            raise InputError(f"{quoted(text)} is no list of days. Write days like Mon Wed, MWF or TuTh.")
        weekdays = _weekday_numbers(names)
        if len(names) == 2 and "-" in word:
            weekdays = _weekday_range(*weekdays)
        days += weekdays
    return tuple(sorted(set(days)))


def _weekday_numbers(names: list[str]) -> list[int]:
    """Return the numbers of a run of weekdays. T and S take their second meaning once their first is past."""
    days: list[int] = []
    for name in names:
        day = _DAY_NUMBERS[name]
        if days and name in _SECOND_MEANINGS and day <= days[-1] < _SECOND_MEANINGS[name]:
            day = _SECOND_MEANINGS[name]
        days.append(day)
    return days


def _weekday_range(first: int, last: int) -> list[int]:
    """Return the weekdays from `first` to `last`. The range may pass the end of the week, as Fri-Mon does."""
    length = (last - first) % DAYS_A_WEEK + 1
    return [(first + step) % DAYS_A_WEEK for step in range(length)]


def day_name(day: int) -> str:
    """Return a day number as a weekday's name, or as a date such as '2026-05-01'."""
    if day < 0:
        return f"last {day_name(day % DAYS_A_WEEK)}"
    if day < DAYS_A_WEEK:
        return _WEEKDAYS[day].capitalize()
    return date.fromordinal(day).isoformat()


def weekday_of(day: int) -> int:
    """Return a day number's day of the week, from 0 for Monday to 6 for Sunday."""
    if day < DAYS_A_WEEK:
        return day % DAYS_A_WEEK
    return date.fromordinal(day).weekday()


def windows(days: range, length: int) -> Iterator[range]:
    """Yield each run of `length` days among these. If they are fewer than that, one run covers them all."""
    for start in range(days.start, max(days.stop - length, days.start) + 1):
        yield range(start, start + length)


@lru_cache(maxsize=GOODS.maximum)
def parse_time(text: str) -> tuple[int, int] | None:
    """Return the start and the end of a span such as '09:00-10:15', or None if the good has no fixed time.

    The end is always after the start, so a night shift ends at more than 24 hours.

    Raises:
        InputError: The text is no span of time.
    """
    plain = text.strip().casefold().replace("noon", "12pm").replace("midnight", "12am")
    if plain in _UNSCHEDULED:
        return None
    match = _SPAN.fullmatch(plain)
    if match is None or not _is_on_the_clock(*match.group(1, 2)) or not _is_on_the_clock(*match.group(4, 5)):
        raise InputError(
            f"{quoted(text)} is no span of time. Write one like 09:00-10:15 or 1:00 PM - 2:15 PM."
        )
    start_hour, start_minutes, start_half, end_hour, end_minutes, end_half = match.groups()
    start = _minute_of_day(start_hour, start_minutes, start_half)
    end = _minute_of_day(end_hour, end_minutes, end_half)

    # If only one of the two times says am or pm, the span is taken to last at most twelve hours.
    shortest_length = (end - start) % _HALF_DAY or _HALF_DAY
    if end_half and not start_half and int(start_hour) <= 12:
        start = (end - shortest_length) % MINUTES_A_DAY
    elif not end_half and 60 <= end < start < _HALF_DAY + 60 and not end_hour.startswith("0"):
        # As in 11:30-1:00, where the end is in the afternoon.
        end += _HALF_DAY
    elif start_half and not end_half and int(end_hour) <= 12:
        end = start + shortest_length
    if end <= start:
        end += MINUTES_A_DAY
    return start, end


def _is_on_the_clock(hour: str, minutes: str | None) -> bool:
    return int(hour) <= 24 and (minutes or "") <= "59"


def _minute_of_day(hour_text: str, minutes: str | None, half: str | None) -> int:
    """Return a time as minutes after midnight. `half` is 'a' for am, 'p' for pm, or None on a 24-hour clock."""
    hour = int(hour_text)
    if half:
        hour %= 12
    if half == "p":
        hour += 12
    return hour * 60 + int(minutes or 0)


def clashing_sets(days: Sequence[str], times: Sequence[str]) -> list[list[int]]:
    """Return the largest sets of goods that all meet at one moment. A player may hold one good of each set.

    The method is a sweep through time. Whenever a meeting ends just after another has started, the meetings that
    are under way form such a set.

    Args:
        days: Each good's entry in the column `days`.
        times: Each good's entry in the column `time`.
    """
    # At one minute, ends sort before starts, so that back-to-back meetings do not clash.
    events = defaultdict(list)
    for start, end, good in _meetings(days, times):
        events[start, "start"].append(good)
        events[end, "end"].append(good)

    under_way: list[int] = []
    clashes = set()
    previous_kind = None
    for (_, kind), goods in sorted(events.items()):
        if kind == "start":
            under_way += goods
        else:
            if previous_kind == "start" and len(set(under_way)) > 1:
                clashes.add(tuple(sorted(set(under_way))))
            for good in goods:
                under_way.remove(good)
        previous_kind = kind
    return [list(goods) for goods in sorted(clashes)]


def _meetings(days: Sequence[str], times: Sequence[str]) -> Iterator[tuple[int, int, int]]:
    """Yield the start, the end and the good of every meeting, in minutes from the start of day 0.

    If no good has a time, each takes up its whole days. If no good has days, all are on the same day.
    """
    has_times = any(map(parse_time, times))
    has_days = any(map(parse_days, days))
    if not has_times and not has_days:
        return
    for good, (days_text, time_text) in enumerate(zip(days, times, strict=True)):
        span = parse_time(time_text) if has_times else (0, MINUTES_A_DAY)
        if span is None:
            continue
        start, end = span
        meeting_days = parse_days(days_text) if has_days else [0]
        for day in meeting_days:
            yield day * MINUTES_A_DAY + start, day * MINUTES_A_DAY + end, good
            # The week repeats, so a meeting on Sunday night runs into Monday morning.
            if day == _SUNDAY and end > MINUTES_A_DAY:
                yield 0, end - MINUTES_A_DAY, good
