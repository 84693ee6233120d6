"""One player's calendar as an .ics file (RFC 5545), in local time.

An event keeps its id through amendments, and gets a higher sequence number whenever its time or room changes. So
importing a later file updates the event and does not repeat it.
"""

from datetime import UTC, date, datetime, timedelta
from hashlib import sha256
from typing import TYPE_CHECKING

from pacmarket.model.edits import EditKind
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.timetable import DAYS_A_WEEK, parse_days, parse_time
from pacmarket.report.schedule import Appointment, Schedule

if TYPE_CHECKING:
    import icalendar

# A stamp is meant to be the time of writing, but the same outcome should give the same file.
_STAMP_OF_NOTES = datetime(2000, 1, 1, tzinfo=UTC)


def calendar_of(outcome: AllocatedOutcome, i: int, schedule: Schedule) -> bytes:
    """Return a calendar with an event for each date of player i's goods, and a note on what it lacks."""
    from icalendar import Calendar, Journal

    localiser = schedule.localiser
    player = outcome.market.players[i]
    days = outcome.market.rule("days")
    appointments = schedule.appointments_of(i)
    undated = [appointment.name for appointment in appointments if not _dates_in(days[appointment.good])]
    note = ""
    if undated:
        note = localiser.say(
            "Not in this calendar, for lack of a date: {things}.", things=localiser.join_names(undated)
        )
    elif not appointments:
        note = localiser.say("We are sorry: nothing could be given to you this time.")

    calendar = Calendar()
    calendar.add("prodid", "-//pacmarket//EN")
    calendar.add("version", "2.0")
    for appointment in appointments:
        for event in _events(outcome, player, appointment, note):
            calendar.add_component(event)
    if note:
        # A calendar must have at least one component, and a journal entry takes up no time.
        journal = Journal()
        journal.add("uid", _id_for(player))
        journal.add("dtstamp", _STAMP_OF_NOTES)
        journal.add("summary", note)
        calendar.add_component(journal)
    return bytes(calendar.to_ical())


def _dates_in(text: str) -> list[int]:
    return [day for day in parse_days(text) if day >= DAYS_A_WEEK]


def _id_for(*identity: object) -> str:
    return f"{sha256(repr(identity).encode(errors='replace')).hexdigest()}@pacmarket"


def _events(
    outcome: AllocatedOutcome, player: str, appointment: Appointment, note: str
) -> list["icalendar.Event"]:
    """Return an event for each date of an appointment. Few programs show journal entries, so each repeats the note."""
    from icalendar import Event

    market = outcome.market
    edits = [] if outcome.amendment is None else outcome.amendment.edits(EditKind.RESCHEDULED)
    earlier_dates = [_dates_in(edit.before) for edit in edits if edit.name == market.goods[appointment.good]]
    dates = _dates_in(market.rule("days")[appointment.good])
    first_dates = _first_dates([*earlier_dates, dates])
    texts = {
        "summary": appointment.name,
        "location": appointment.where,
        "description": "; ".join(filter(None, [*appointment.about.values(), note])),
    }
    events = []
    for day in dates:
        event = Event()
        event.add("uid", _id_for(player, appointment.name, *first_dates[day]))
        event.add("sequence", len(earlier_dates))
        event.add("dtstamp", datetime.fromordinal(day).replace(tzinfo=UTC))
        start, end = _start_and_end(day, market.rule("time")[appointment.good])
        event.add("dtstart", start)
        event.add("dtend", end)
        for key, text in texts.items():
            if text:
                event.add(key, " ".join(text.split()))
        events.append(event)
    return events


def _first_dates(versions: list[list[int]]) -> dict[int, tuple[int, ...]]:
    """Return what identifies each date of a good's last version: the date that it had at first.

    From one version to the next, the dates that are new take the places of those that are gone, in order. A date that
    was added later is also marked with its version, so that it cannot be taken for one that has moved away.
    """
    first_of: dict[int, tuple[int, ...]] = {day: (day,) for day in versions[0]}
    for number, dates in enumerate(versions[1:], 1):
        vacated = iter([first for day, first in first_of.items() if day not in dates])
        first_of = {day: first_of.get(day) or next(vacated, (day, number)) for day in dates}
    return first_of


def _start_and_end(day: int, time: str) -> tuple[date, date]:
    """Return when an event starts and ends. Without a time, it lasts the whole day."""
    midnight = datetime.fromordinal(day)
    span = parse_time(time)
    if span is None:
        return midnight.date(), midnight.date() + timedelta(days=1)
    return midnight + timedelta(minutes=span[0]), midnight + timedelta(minutes=span[1])
