"""Rewriting a column's dates as 2027-02-13, the form that has only one meaning.

Whether the day or the month comes first is decided for a whole column, by any date in it that fits only one way.
"""

import re
from collections.abc import Sequence
from contextlib import suppress

from pacmarket.io.tables.table import Table
from pacmarket.model.timetable import parse_days, weekday_of
from pacmarket.util.dates import NUMERIC_DATE, with_clear_dates_rewritten, with_dates_rewritten
from pacmarket.util.errors import InputError

_LAST_MONTH = 12
_WEEKDAY_AND_DATE = re.compile(r"(?P<weekday>[A-Za-z]+)[.,]? (?P<date>\d{4}-\d\d-\d\d)")


def rewrite_dates(table: Table, column: int, cells: Sequence[str]) -> list[str]:
    """Return a column's cells with their dates in ISO form. A date that does not exist is left as it is.

    If the order of day and month matters, and the dates do not settle it or contradict each other, that is
    recorded as a problem of the column.
    """
    dates = [match for cell in cells for match in NUMERIC_DATE.finditer(with_clear_dates_rewritten(cell))]
    # Nobody writes the month first with points, as in 02.13.2027.
    day_first = any(int(match["first"]) > _LAST_MONTH or match["mark"] == "." for match in dates)
    month_first = any(int(match["second"]) > _LAST_MONTH for match in dates)
    order_dependent = [match.group() for match in dates if int(match["first"]) != int(match["second"])]
    if order_dependent and day_first == month_first:
        table.add_header_problem(
            column,
            f"in {order_dependent[0]}, the day or the month may come first. Write dates like 2027-02-13.",
        )
    return [
        _without_weekday(table, column, with_dates_rewritten(cell, month_first=month_first)) for cell in cells
    ]


def _without_weekday(table: Table, column: int, cell: str) -> str:
    """Return 'Tue 2027-03-02' as only its date, since it does not mean every Tuesday as well. Other cells stay."""
    match = _WEEKDAY_AND_DATE.fullmatch(cell)
    with suppress(InputError):
        if match and len(weekdays := parse_days(match["weekday"])) == 1:
            if weekdays != [weekday_of(day) for day in parse_days(match["date"])]:
                table.add_header_problem(
                    column, f"{match['date']} is no {match['weekday']}. Correct one of the two."
                )
            return match["date"]
    return cell
