"""Rewriting dates such as 13/02/2027 as 2027-02-13, the form that has only one meaning.

Whether the day or the month comes first is decided for a whole column, by any date in it that fits only one way.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from pacmarket.io.tables.table import Table

_DATE = re.compile(r"\b(?P<first>\d\d?)(?P<mark>[./-])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4})\b")
_LAST_MONTH = 12


def rewrite_dates(table: Table, column: int, cells: Sequence[str]) -> list[str]:
    """Return a column's cells with their dates in ISO form. A date that does not exist is left as it is.

    If the order of day and month matters, and the dates do not settle it or contradict each other, that is
    recorded as a problem of the column.
    """
    dates = [match for cell in cells for match in _DATE.finditer(cell)]
    # Nobody writes the month first with points, as in 02.13.2027.
    day_first = any(int(match["first"]) > _LAST_MONTH or match["mark"] == "." for match in dates)
    month_first = any(int(match["second"]) > _LAST_MONTH for match in dates)
    order_dependent = [match.group() for match in dates if int(match["first"]) != int(match["second"])]
    if order_dependent and day_first == month_first:
        table.add_header_problem(
            column,
            f"in {order_dependent[0]}, the day or the month may come first. Write dates like 2027-02-13.",
        )

    def in_iso_form(match: re.Match[str]) -> str:
        day, month = int(match["first"]), int(match["second"])
        if month_first:
            day, month = month, day
        with suppress(ValueError):
            return date(int(match["year"]), month, day).isoformat()
        return match.group()

    return [_DATE.sub(in_iso_form, cell) for cell in cells]
