"""Reading a manager's own table of shifts, in which no column gives each shift a name of its own.

There are two shapes. A *list* has a row for each shift, under a header such as `Date,Shift,Start,End,Needed`. A *grid*
has the days down one side, the kinds of shift along the other, and in each cell how many people are needed. Both are
rewritten as a plain table of goods, in which a shift is named like '2027-01-04 Early', and is tagged 'Early'.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import polars as pl

from pacmarket.io.markets.dates import rewrite_dates
from pacmarket.io.markets.listings import COLUMNS
from pacmarket.io.tables import headers
from pacmarket.io.tables.grid import Grid
from pacmarket.io.tables.table import Table
from pacmarket.model.timetable import DAYS_A_WEEK, parse_days, parse_time
from pacmarket.util import limits
from pacmarket.util.dates import with_dates_rewritten
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted, tidy_name

# Headers that `allocate` reads as the column `days`. They are not among its synonyms, because `learn` passes such
# a column over, and programs may rely on that.
DATE_HEADERS = ("date", "dates", "datum", "fecha")
# What people write in a grid where there is no such shift.
_NO_SHIFT = ("", "-", "\N{EN DASH}")
_NUMBER_OF_PEOPLE = re.compile(r"\d+([.,]0+)?")
_NUMBER = re.compile(r"-?\d[\d.,eE+]*")
_CLOCK_TIME = re.compile(r"\d\d?([:h]\d\d(:00)?|([:.]\d\d)? ?[ap]m)", re.IGNORECASE)
_KNOWN_COLUMNS = ("good", "start", "end", *COLUMNS["good"])


class _KindOfShift(NamedTuple):
    """A heading such as 'Early 07:00-15:00', taken apart. It may have no time."""

    name: str
    time: str


def with_shifts_named(table: Table, *, is_rota_expected: bool) -> Table:
    """Return a list or a grid of shifts as a plain table of goods, and any other table as it is.

    Args:
        table: A table of goods, of which no column has been read yet.
        is_rota_expected: Whether the dates in a table are known to be the goods' days. Otherwise they may be the
            goods themselves, and a table is rewritten only if it makes no sense in that way.
    """
    if table.options.good_name:
        return table
    day_column = _find_day_column(table)
    if day_column is None:
        return _from_days_across(table, is_rota_expected) or table
    return (
        _from_days_down(table, day_column, is_rota_expected)
        or _from_list(table, day_column, is_rota_expected)
        or table
    )


def _columns(table: Table, name: str) -> list[int]:
    """Return the columns that could be the one with this standard name."""
    return [column for column in headers.candidates(name, table.keys) if column in table.unused]


def _find_day_column(table: Table) -> int | None:
    """Return the column of dates or else of weekdays. The first column counts too, if it is such and has no header."""
    unused = table.unused
    named = [column for column in unused if table.keys[column] in DATE_HEADERS] + _columns(table, "days")
    if named:
        return named[0]
    if unused and not table.header[unused[0]] and all(map(_is_one_day, table.text(unused[0]))):
        return unused[0]
    return None


def _is_one_day(text: str) -> bool:
    """Return whether the text is one date, or the name of one weekday. A single letter could be anything."""
    for month_first in (False, True):
        with suppress(InputError):
            days = parse_days(with_dates_rewritten(text, month_first=month_first))
            # A date may come with its weekday.
            return len(text) > 1 and (len(days) == 1 or (len(days) == 2 and days[0] < DAYS_A_WEEK <= days[1]))
    return False


def _has_mostly_days(table: Table, column: int) -> bool:
    """Return whether more than half of the different texts in a column are single days."""
    texts = {tidy_name(text) for text in table.text(column) if text}
    return 2 * sum(map(_is_one_day, texts)) > len(texts)


def _is_needs_column(table: Table, column: int) -> bool:
    """Return whether a column's header is unknown, and its cells look like numbers of people."""
    key = table.keys[column]
    is_known = key in headers.BOOKKEEPING or any(headers.candidates(name, [key]) for name in _KNOWN_COLUMNS)
    return not is_known and key not in headers.TOTALS and _has_numbers_of_people(table, column)


def _has_numbers_of_people(table: Table, column: int) -> bool:
    """Return whether at least half of a column's cells are numbers, apart from those that mark no shift."""
    cells = [text for text in table.text(column) if text not in _NO_SHIFT]
    return bool(cells) and 2 * sum(bool(_NUMBER.fullmatch(text)) for text in cells) >= len(cells)


def _split_heading(heading: str) -> _KindOfShift:
    """Return the name and the time in a heading. If it is only a time, that is its name too."""
    for digit in re.finditer(r"(?<![\w:.])\d", heading):
        time = heading[digit.start() :].rstrip(")] ")
        with suppress(InputError):
            parse_time(time)
            return _KindOfShift(heading[: digit.start()].rstrip("([:,- ") or time, time)
    return _KindOfShift(heading, "")


def _days_in(table: Table, column: int) -> list[str]:
    """Return each row's day. A blank repeats the day above, as it does under merged cells."""
    texts = [tidy_name(text) for text in table.text(column)]
    is_wrong = np.array([not _is_one_day(text) and bool(text or not row) for row, text in enumerate(texts)])
    table.add_problem(is_wrong, column, "{} is not one day. Write a date like 2027-03-02, or delete the row.")
    days = rewrite_dates(table, column, texts)
    table.raise_problems()
    for row in range(1, len(days)):
        days[row] = days[row] or days[row - 1]
    return days


def _times_in(table: Table) -> list[str] | None:
    """Return each row's time from one column or from two, or None if the table has no times."""
    columns = _columns(table, "time")[:1] or [*_columns(table, "start")[:1], *_columns(table, "end")[:1]]
    if len(columns) < 2 and not _columns(table, "time"):
        # Under headers such as 'From' and 'To', the cells show what they are.
        columns = [column for column in table.unused if _has_clock_times(table, column)]
        if len(columns) != 2:
            return None
        start, end = (quoted(table.header[column]) for column in columns)
        table.notes.append(f"{start} is the start, and {end} the end")
    table.used.update(columns)
    return ["-".join(cells) if any(cells) else "" for cells in zip(*map(table.text, columns), strict=True)]


def _has_clock_times(table: Table, column: int) -> bool:
    cells = [text for text in table.text(column) if text]
    return bool(cells) and all(map(_CLOCK_TIME.fullmatch, cells))


def _from_list(table: Table, day_column: int, is_rota_expected: bool) -> Table | None:
    """Return the goods in a list of shifts, or None if the table's own names will do."""
    name_columns = _columns(table, "good")
    if len(name_columns) > 1 or (not name_columns and day_column != table.unused[0]):
        return None
    names = table.text(name_columns[0] if name_columns else day_column)
    are_names_distinct = names.n_unique() == len(names)
    if are_names_distinct and (name_columns or not is_rota_expected):
        return None
    # Distinct texts that are not all days are the names of goods. Otherwise a text that is no day is a mistake.
    if not (all(map(_is_one_day, names)) if are_names_distinct else _has_mostly_days(table, day_column)):
        return None

    days = _days_in(table, day_column)
    # A column of weekdays beside the dates says nothing more.
    table.used.update([day_column, *name_columns, *_columns(table, "days")])
    times = _times_in(table)
    if name_columns:
        kinds = (
            [_split_heading(name) for name in names]
            if times is None
            else list(map(_KindOfShift, names, times))
        )
    else:
        needs_times = len(set(days)) < len(days)
        kinds = [_KindOfShift(time if needs_times else "", time) for time in times or [""] * len(days)]
    return _table_of(table, list(range(len(table))), days, kinds)


def _from_days_down(table: Table, day_column: int, is_rota_expected: bool) -> Table | None:
    """Return the goods in a grid that has a row for each day, or None if the table is no such grid."""
    has_other_shape = any(_columns(table, name) for name in ("good", "min_copies", "copies"))
    columns = [column for column in table.unused if column != day_column and _is_needs_column(table, column)]
    if has_other_shape or not columns:
        return None
    kinds = {column: _split_heading(table.header[column]) for column in columns}
    has_times = all(kind.time for kind in kinds.values())
    if not (has_times or (is_rota_expected and day_column < columns[0])) or not _has_mostly_days(
        table, day_column
    ):
        return None
    days = _days_in(table, day_column)
    table.used.update([day_column, *columns, *_columns(table, "days")])
    cells = [(row, column) for row in range(len(table)) for column in columns]
    return _table_of_cells(
        table, cells, [days[row] for row, _ in cells], [kinds[column] for _, column in cells]
    )


def _from_days_across(table: Table, is_rota_expected: bool) -> Table | None:
    """Return the goods in a grid that has a column for each day, or None if the table is no such grid."""
    unused = table.unused
    columns = [column for column in unused[1:] if _is_one_day(tidy_name(table.header[column]))]
    if len(columns) < 2 or 2 * sum(_has_numbers_of_people(table, column) for column in columns) <= len(
        columns
    ):
        return None
    if any(_columns(table, name) for name in ("min_copies", "copies")):
        return None
    kinds = [_split_heading(heading) for heading in table.text(unused[0])]
    has_times = _columns(table, "time") or _columns(table, "start") or all(kind.time for kind in kinds)
    if not (is_rota_expected or has_times):
        return None
    days = dict(
        zip(
            columns,
            rewrite_dates(table, columns[0], [tidy_name(table.header[column]) for column in columns]),
            strict=True,
        )
    )
    table.raise_problems()
    table.used.update([unused[0], *columns])
    if times := _times_in(table):
        kinds = list(map(_KindOfShift, table.text(unused[0]), times))
    cells = [(row, column) for column in columns for row in range(len(table))]
    return _table_of_cells(
        table, cells, [days[column] for _, column in cells], [kinds[row] for row, _ in cells]
    )


def _table_of_cells(
    table: Table, cells: Sequence[tuple[int, int]], days: Sequence[str], kinds: Sequence[_KindOfShift]
) -> Table:
    """Return the table of goods for a grid's cells, each given as a row and a column, with its day and its kind."""
    texts = {column: table.text(column).to_list() for _, column in cells}
    for column, column_texts in texts.items():
        is_wrong = [text not in _NO_SHIFT and not _NUMBER_OF_PEOPLE.fullmatch(text) for text in column_texts]
        table.add_problem(
            np.array(is_wrong), column, "{} is no number of people. Write one, or leave it blank."
        )
    table.raise_problems()
    table.used.update(column for column in table.unused if table.keys[column] in headers.TOTALS)
    kept = [index for index, (row, column) in enumerate(cells) if texts[column][row] not in _NO_SHIFT]
    needed = [texts[cells[index][1]][cells[index][0]] for index in kept]
    rows = [cells[index][0] for index in kept]
    return _table_of(table, rows, [days[index] for index in kept], [kinds[index] for index in kept], needed)


def _table_of(
    table: Table,
    rows: list[int],
    days: Sequence[str],
    kinds: Sequence[_KindOfShift],
    needed: Sequence[str] | None = None,
) -> Table:
    """Return a table with a row for each shift. It keeps the unused columns, from the shift's row in `rows`."""
    limits.GOODS.enforce(len(rows), table.place)
    names = [f"{day} {kind.name}".strip() for day, kind in zip(days, kinds, strict=True)]
    tags = [kind.name for kind in kinds]
    for column in _columns(table, "tags"):
        table.used.add(column)
        tags = [f"{tag};{others}" for tag, others in zip(tags, table.text(column).gather(rows), strict=True)]
    columns = [("shift", names), ("days", days), ("time", [kind.time for kind in kinds]), ("tags", tags)]
    if needed is not None:
        columns.append(("needed", needed))
    columns = [(header, cells) for header, cells in columns if any(cells)]
    keys = [header for header, _ in columns] + [table.keys[column] for column in table.unused]
    columns += [(table.header[column], table.text(column).gather(rows).to_list()) for column in table.unused]

    frame = pl.DataFrame({str(number): cells for number, (_, cells) in enumerate(columns)})
    header = [header for header, _ in columns]
    shifts = Table(Grid(table.place, header, frame, table.row_numbers[rows], table.header_row), table.options)
    # The keys carry what the user said with --column.
    shifts.keys = keys
    shifts.followed_flags = table.followed_flags
    shifts.notes = [*table.notes, f"each shift is named by its day and its kind, such as {quoted(names[0])}"]
    return shifts
