"""Goods in the order of time: one person's appointments, the grid of a rota, and calendar files."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.timetable import DAYS_A_WEEK, parse_days, parse_time
from pacmarket.report.voice import Voice

_ROOMS = ("room", "location", "venue", "where", "raum", "ort", "salle", "lieu", "aula", "sala")


class Appointment(NamedTuple):
    good: int
    name: str
    when: str
    where: str
    about: dict[str, str]  # its other details, by header


class Cell(NamedTuple):
    name: str
    holders: list[str]


class Grid(NamedTuple):
    columns: list[str]
    rows: list[tuple[str, list[list[Cell]]]]


class Schedule:
    """When and where an outcome's goods are."""

    def __init__(self, outcome: AllocatedOutcome, voice: Voice) -> None:
        self._outcome = outcome
        self._voice = voice
        self._days = [parse_days(text) for text in outcome.market.rule("days")]
        self._times = [parse_time(text) for text in outcome.market.rule("time")]

    def in_order(self, goods: Iterable[int]) -> list[int]:
        """By day and time. Goods that have neither come last, in the market's order."""

        def moment(good: int) -> tuple[bool, list[int], tuple[int, ...]]:
            is_unscheduled = not (self._days[good] or self._times[good])
            return is_unscheduled, self._days[good][:1], self._times[good] or ()

        return sorted(goods, key=moment)

    def hours(self, good: int) -> str:
        """As in 09:00-10:15, or nothing."""
        return "\u2013".join(f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in self._times[good] or ())

    def appointment(self, good: int) -> Appointment:
        """What somebody who holds this good needs to know."""
        market = self._outcome.market
        about = self._outcome.details.of_good(market.goods[good])
        rooms = [about.pop(header) for header in list(about) if header.casefold() in _ROOMS]
        days = ", ".join(map(self._voice.day, self._days[good]))
        return Appointment(
            good, market.label(good), f"{days} {self.hours(good)}".strip(), ", ".join(rooms), about
        )

    def of(self, i: int) -> list[Appointment]:
        """Player i's appointments."""
        return list(
            map(self.appointment, self.in_order(np.flatnonzero(self._outcome.allocation[i]).tolist()))
        )

    def holders(self, good: int) -> list[str]:
        """Who holds a good, by name."""
        return sorted(
            self._outcome.market.players[i] for i in np.flatnonzero(self._outcome.allocation[:, good])
        )

    @cached_property
    def grid(self) -> Grid | None:
        """Dates go down and hours across. A week or a single day has its hours going down. None without times."""
        market = self._outcome.market
        cells = defaultdict(list)
        for good in range(market.n_goods):
            if (self._days[good] or self._times[good]) and self.holders(good):
                for day in self._days[good] or [-1]:
                    cells[day, self.hours(good)].append(Cell(market.goods[good], self.holders(good)))
        if not cells:
            return None
        days = sorted({day for day, _ in cells})
        hours = sorted({own for _, own in cells})
        names = [self._voice.day(day) if day >= 0 else "" for day in days]
        if len(days) > len(hours):
            return Grid(
                hours,
                [(name, [cells[day, own] for own in hours]) for day, name in zip(days, names, strict=True)],
            )
        return Grid(names, [(own, [cells[day, own] for day in days]) for own in hours])

    @cached_property
    def has_dates(self) -> bool:
        """Whether any good is on a date, and not only on a weekday."""
        return any(day >= DAYS_A_WEEK for own in self._days for day in own)

    def calendar(self, i: int) -> bytes:
        """Player i's appointments as an .ics file, in local time. Importing a later one updates its events."""
        from icalendar import Calendar, Event

        calendar = Calendar()
        calendar.add("prodid", "-//pacmarket//EN")
        calendar.add("version", "2.0")
        for one in self.of(i):
            for day in (day for day in self._days[one.good] if day >= DAYS_A_WEEK):
                midnight = datetime.fromordinal(day)
                start: date = midnight.date()
                end: date = start + timedelta(days=1)
                if (minutes := self._times[one.good]) is not None:
                    start, end = (midnight + timedelta(minutes=minute) for minute in minutes)
                event = Event()
                whose = repr((self._outcome.market.players[i], one.name, day))
                event.add("uid", f"{sha256(whose.encode(errors='replace')).hexdigest()}@pacmarket")
                # No clock, so that the same outcome gives the same file.
                event.add("dtstamp", midnight.replace(tzinfo=UTC))
                event.add("dtstart", start)
                event.add("dtend", end)
                texts = {
                    "summary": one.name,
                    "location": one.where,
                    "description": "; ".join(one.about.values()),
                }
                for key, text in texts.items():
                    if text:
                        event.add(key, " ".join(text.split()))
                calendar.add_component(event)
        return bytes(calendar.to_ical())
