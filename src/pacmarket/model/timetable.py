"""Days and times as registrars write them, and which goods therefore clash."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAYS_A_WEEK = len(_WEEK)
_DAYS = {day[:length]: at for at, day in enumerate(_WEEK) for length in range(2, len(day) + 1)}
_DAYS |= {"m": 0, "t": 1, "w": 2, "r": 3, "f": 4, "s": 5, "u": 6, "weds": 2}
_LATER = {"t": 3, "s": 6}
_DAY = re.compile("|".join(sorted(_DAYS, key=len, reverse=True)))
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK = r"(\d{1,2})(?:[:.h]?(\d\d)(?::00)?|h)?\s*(?:([ap])\.?m?\.?)?"
_SPAN = re.compile(rf"{_CLOCK}\s*(?:[-\u2013\u2014]+|to)\s*{_CLOCK}")
_UNSCHEDULED = ("", "tba", "tbd", "arr", "arranged", "online", "async", "n/a", "-")
_MINUTES = 24 * 60


def parse_days(text: str) -> list[int]:
    """Monday is 0. A date is a day of its own, after all the weekdays."""
    plain = text.strip().casefold()
    if plain in _UNSCHEDULED:
        return []
    try:
        days = [date.fromisoformat(found).toordinal() for found in _DATE.findall(plain)]
    except ValueError:
        raise InputError(f"{quoted(text)} is no date. Write one like 2026-05-01.") from None
    words = re.sub(r"\s*(?:[-\u2013]|\bto\b)\s*", "-", _DATE.sub(" ", plain))
    for word in re.split(r"(?:[\s,;/&+.]|\band\b)+", words):
        word = re.sub(r"days\b", "day", word)
        found = _DAY.findall(word)
        if "".join(found) != word.replace("-", ""):
            raise InputError(f"{quoted(text)} is no list of days. Write days like Mon Wed, MWF or TuTh.")
        numbers = _numbered(found)
        if len(found) == 2 and "-" in word:
            numbers = [(numbers[0] + step) % 7 for step in range((numbers[1] - numbers[0]) % 7 + 1)]
        days += numbers
    return sorted(set(days))


def _numbered(names: list[str]) -> list[int]:
    """In a run such as MTWTFSS, a letter that two days share stands for the later one once the first is past."""
    numbers: list[int] = []
    for name in names:
        number = _DAYS[name]
        if numbers and name in _LATER and number <= numbers[-1] < _LATER[name]:
            number = _LATER[name]
        numbers.append(number)
    return numbers


def parse_time(text: str) -> tuple[int, int] | None:
    """The first minute, and the minute after the last. A night shift ends on the next day."""
    plain = text.strip().casefold().replace("noon", "12pm").replace("midnight", "12am")
    if plain in _UNSCHEDULED:
        return None
    match = _SPAN.fullmatch(plain)
    if match is None or max(int(match[1]), int(match[4])) > 24 or max(match[2] or "", match[5] or "") > "59":
        raise InputError(
            f"{quoted(text)} is no span of time. Write one like 09:00-10:15 or 1:00 PM - 2:15 PM."
        )

    def minute(hours: str, minutes: str | None, half: str | None) -> int:
        hour = int(hours)
        if half:
            hour %= 12
        if half == "p":
            hour += 12
        return hour * 60 + int(minutes or 0)

    start = minute(*match.group(1, 2, 3))
    end = minute(*match.group(4, 5, 6))
    noon = _MINUTES // 2
    if match[6] and not match[3] and int(match[1]) <= 12:
        start = (end - ((end - start) % noon or noon)) % _MINUTES
    elif not match[6] and end < start < noon + 60 and not match[4].startswith("0") and end >= 60:
        end += noon  # as in 11:30-1:00
    elif match[3] and not match[6] and int(match[4]) <= 12:
        end = start + ((end - start) % noon or noon)
    return start, end if end > start else end + _MINUTES


def clashing_sets(days: Sequence[str], times: Sequence[str]) -> list[list[int]]:
    """The largest sets of goods that meet at one moment.

    Where no good has a time, each takes its whole days; where none has days, all are on the same day.
    """
    meetings = []
    timed = any(map(parse_time, times))
    dated = any(map(parse_days, days))
    for good, (listed, text) in enumerate(zip(days, times, strict=True)):
        if timed:
            span = parse_time(text)
        else:
            span = (0, _MINUTES)
        if span:
            for day in parse_days(listed) if dated else [0] * timed:
                assert span is not None
                start = day * _MINUTES + span[0]
                end = day * _MINUTES + span[1]
                meetings.append((start, end, good))
                if day == 6 and span[1] > _MINUTES:
                    meetings.append((0, span[1] - _MINUTES, good))
    changes = defaultdict(list)
    for start, end, good in meetings:
        changes[start, 1].append(good)
        changes[end, 0].append(good)
    running: list[int] = []
    found = set()
    grown = False
    for (_, begins), goods in sorted(changes.items()):
        if grown and not begins and len(set(running)) > 1:
            found.add(tuple(sorted(set(running))))
        for good in goods:
            if begins:
                (running.append(good))
            else:
                (running.remove(good))
        grown = bool(begins)
    return [list(goods) for goods in sorted(found)]


def day_name(day: int) -> str:
    """One of `parse_days`' numbers, as a weekday or a date."""
    if day < DAYS_A_WEEK:
        return _WEEK[day].capitalize()
    return date.fromordinal(day).isoformat()
