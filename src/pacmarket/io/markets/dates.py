"""Dates as spreadsheets write them, such as 13/02/2027, turned into the form that has only one meaning."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from pacmarket.io.tables.table import Table

_WRITTEN = re.compile(r"\b(\d\d?)([./-])(\d\d?)\2(\d{4})\b")
_MONTHS = 12


def iso_dates(table: Table, column: int, cells: Sequence[str]) -> list[str]:
    """The cells with their dates rewritten. The whole column decides whether the day or the month comes first."""
    found = [match for cell in cells for match in _WRITTEN.finditer(cell)]
    # Nobody writes the month first with points.
    day_first = any(int(match[1]) > _MONTHS or match[2] == "." for match in found)
    month_first = any(int(match[3]) > _MONTHS for match in found)
    unclear = [match[0] for match in found if int(match[1]) != int(match[3])]
    if unclear and day_first == month_first:
        table.complain_of_header(
            column, f"in {unclear[0]}, the day or the month may come first. Write dates like 2027-02-13."
        )

    def rewritten(match: re.Match[str]) -> str:
        day = int(match[3 if month_first else 1])
        month = int(match[1 if month_first else 3])
        with suppress(ValueError):
            return date(int(match[4]), month, day).isoformat()
        return match[0]

    return [_WRITTEN.sub(rewritten, cell) for cell in cells]
