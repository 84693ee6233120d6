"""Days and times as registrars write them, and which of them clash."""

import pytest

from pacmarket.model.timetable import clashing_sets, parse_days, parse_time

# Monday is 0.
DAYS = {
    "Mon Wed": [0, 2],
    "MWF": [0, 2, 4],
    "TuTh": [1, 3],
    "TR": [1, 3],
    "TTh": [1, 3],
    "Tues. & Thurs.": [1, 3],
    "Mon-Wed": [0, 1, 2],
    "M-W-F": [0, 2, 4],
    "SaSu": [5, 6],
    "Mondays and Fridays": [0, 4],
    "TBA": [],
}
# The start and the end, in hours since midnight.
HOURS = {
    "09:00-10:15": (9, 10.25),
    "01:00 PM - 02:15 PM": (13, 14.25),
    "11:30-12:45pm": (11.5, 12.75),
    "1-2:15 p.m.": (13, 14.25),
    "11:30-1:00": (11.5, 13),
    "0900-1015": (9, 10.25),
    "22:00-06:00": (22, 30),
    "12:00 PM to 1:00 PM": (12, 13),
    "9h30-11h": (9.5, 11),
}


@pytest.mark.parametrize("text", DAYS)
def test_days_are_read_as_weekdays(text):
    assert parse_days(text) == DAYS[text]


@pytest.mark.parametrize("text", HOURS)
def test_a_time_is_read_as_minutes(text):
    start, end = HOURS[text]
    assert parse_time(text) == (start * 60, end * 60)


def test_clashes_are_overlaps_and_nothing_more():
    """Sunday's night runs into Monday's first hour. Meetings that only touch, or have no day, do not clash."""
    days = ["Mon", "Mon", "Mon", "Sun", "Tue", ""]
    times = ["9-10", "10-12", "11-13", "22:00-09:30", "9-10", "9-10"]
    assert clashing_sets(days, times) == [[0, 3], [1, 2]]


@pytest.mark.parametrize(
    ("text", "days"), [("MTWTF", [0, 1, 2, 3, 4]), ("TT", [1, 3]), ("MTWTFSS", range(7)), ("MT", [0, 1])]
)
def test_a_second_t_is_thursday(text, days):
    assert parse_days(text) == list(days)
