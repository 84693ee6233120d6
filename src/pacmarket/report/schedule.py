"""When and where an outcome's goods take place: one player's appointments, and the grid of a rota.

A *day* is a number: 0 to 6 for Monday to Sunday, and otherwise a date's ordinal. A *time* is a start and an end, in
minutes after midnight. A good may have several days, or none, and may have no time.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pacmarket.model.details import ROOM_HEADERS
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.timetable import DAYS_A_WEEK, parse_days, parse_time
from pacmarket.report.localiser import Localiser

# The grid lists the goods that have a time but no day under this day.
_NO_DAY = -1


class Appointment(NamedTuple):
    """What somebody who holds a good needs to know about it.

    Attributes:
        good: The good's position.
        name: Its name for people.
        when: Its days and hours, or an empty string.
        where: Its room, or an empty string.
        about: Its other details from the goods file, by the header of their column.
    """

    good: int
    name: str
    when: str
    where: str
    about: dict[str, str]


class Holder(NamedTuple):
    """Somebody who holds a good, with the numbers of the grid's notes on the breaches that this is part of."""

    name: str
    notes: list[int]


class GridEntry(NamedTuple):
    """One good in a cell of the rota, with those who hold it, and marks such as '1 short'."""

    name: str
    holders: list[Holder]
    marks: list[str]


class Grid(NamedTuple):
    """A rota as a table.

    Attributes:
        columns: The headings of the columns.
        rows: Each row's heading and its cells. A cell lists the goods that take place then.
        notes: A sentence for each breach. They are numbered from 1.
    """

    columns: list[str]
    rows: list[tuple[str, list[list[GridEntry]]]]
    notes: list[str]


class Schedule:
    """When and where an outcome's goods take place. The `localiser` writes the days in the players' language."""

    def __init__(self, outcome: AllocatedOutcome, localiser: Localiser) -> None:
        self._outcome = outcome
        self.localiser = localiser
        self._days = [parse_days(text) for text in outcome.market.rule("days")]
        self._times = [parse_time(text) for text in outcome.market.rule("time")]

    def in_order(self, goods: Iterable[int]) -> list[int]:
        """Return the goods sorted by their first day and their time. Those that have neither come last."""

        def start(good: int) -> tuple[bool, list[int], tuple[int, ...]]:
            return not self._is_scheduled(good), self._days[good][:1], self._times[good] or ()

        return sorted(goods, key=start)

    def _is_scheduled(self, good: int) -> bool:
        """Return whether a good has a day or a time."""
        return bool(self._days[good] or self._times[good])

    def hours(self, good: int) -> str:
        """Return a good's time, such as 09:00-10:15 with an en dash, or an empty string if it has none."""
        # A night shift ends more than 24 hours after the midnight before its start.
        clock_times = [f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in self._times[good] or ()]
        return "\N{EN DASH}".join(clock_times)

    def appointment(self, good: int) -> Appointment:
        """Return what somebody who holds this good needs to know."""
        market = self._outcome.market
        details = self._outcome.details
        name = market.goods[good]
        about = {
            header: text
            for header, text in details.of_good(name).items()
            if header.casefold() not in ROOM_HEADERS
        }
        days = ", ".join(self.localiser.day(day) for day in self._days[good])
        when = f"{days} {self.hours(good)}".strip()
        return Appointment(good, market.label(good), when, details.room_of(name), about)

    def appointments_of(self, i: int) -> list[Appointment]:
        """Return an appointment for each good of player i, in the order of time."""
        held = np.flatnonzero(self._outcome.allocation[i]).tolist()
        return [self.appointment(good) for good in self.in_order(held)]

    def holders(self, good: int) -> list[str]:
        """Return the sorted names of the players who hold a good."""
        players = self._outcome.market.players
        return sorted(players[i] for i in np.flatnonzero(self._outcome.allocation[:, good]))

    def marks(self, good: int) -> list[str]:
        """Return a few words for each breach that is about the number of a good's holders."""
        marks = []
        for breach in self._outcome.breaches:
            if breach.good == self._outcome.market.goods[good]:
                mark = f"{breach.amount:g} {'short' if breach.is_short else 'too many'}"
                marks.append(mark if breach.is_gap else f"{mark} for '{breach.rule}'")
        return marks

    def _grid_entry(self, good: int) -> GridEntry:
        name = self._outcome.market.goods[good]
        numbered = [
            (number, breach)
            for number, breach in enumerate(self._outcome.breaches, 1)
            if name in breach.goods
        ]
        holders = [
            Holder(holder, [number for number, breach in numbered if breach.player in (holder, "")])
            for holder in self.holders(good)
        ]
        return GridEntry(name, holders, self.marks(good))

    @cached_property
    def grid(self) -> Grid | None:
        """The rota as a table of days and hours, or None if no good that has either is held or has a gap.

        The days go down the page if there are more of them than of hours, and otherwise across.
        """
        market = self._outcome.market
        entries = defaultdict(list)
        for good in range(market.n_goods):
            entry = self._grid_entry(good)
            if self._is_scheduled(good) and (entry.holders or entry.marks):
                for day in self._days[good] or [_NO_DAY]:
                    entries[day, self.hours(good)].append(entry)
        if not entries:
            return None
        days = sorted({day for day, _ in entries})
        spans = sorted({span for _, span in entries})
        day_names = {day: "" if day == _NO_DAY else self.localiser.day(day) for day in days}
        notes = list(map(str, self._outcome.breaches))
        if len(days) > len(spans):
            rows = [(day_names[day], [entries[day, span] for span in spans]) for day in days]
            return Grid(spans, rows, notes)
        rows = [(span, [entries[day, span] for day in days]) for span in spans]
        return Grid(list(day_names.values()), rows, notes)

    @cached_property
    def has_dates(self) -> bool:
        """Whether any good is on a date, and not only on a weekday."""
        return any(day >= DAYS_A_WEEK for days in self._days for day in days)
