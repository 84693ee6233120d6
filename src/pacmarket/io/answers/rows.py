"""Whose each row of answers is, and which rows count.

A form's export has rows that are nobody's answers, such as the organiser's trial runs. It may also have several
rows for one name. That may be one person who answered again, whose last row counts, or two people of one name, of
whom one would lose their answers. The `layout` that these functions take gives each column's role.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from pacmarket.io.answers.context import Context
from pacmarket.io.answers.vocabulary import WORDS, has_word
from pacmarket.io.tables import headers
from pacmarket.io.tables.advice import column_flag
from pacmarket.io.tables.cell_names import as_name, list_briefly
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Layout
from pacmarket.util import limits
from pacmarket.util.arrays import Bools
from pacmarket.util.names import count_with_noun, fold_name, quoted

# A timestamp is one of these dates, followed by one of these times of day.
_DATE_FORMATS = ("%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y-%m-%d")
_TIME_FORMATS = (" %H:%M:%S", " %H:%M", " %I:%M:%S %p", " %I:%M %p", "T%H:%M:%S", "")
# What may follow it, and is dropped: fractions of a second, or a time zone such as 'Z' or 'GMT+1'.
_TIMESTAMP_ENDING = re.compile(r"\.\d+Z?$|Z$| [A-Z]{3,4}([-+][\d:]+)?$")
# The numbers with which the form tool Qualtrics marks previews, tests and spam.
_QUALTRICS_TRIAL_CODES = ("1", "2", "8", "9", "12", "17")
# A cell in the last row of a Doodle poll, which counts its column's yes, maybe and no.
_DOODLE_TALLY = r"^\d+:\d+:\d+$"


def drop_rows(table: Table, layout: Layout) -> None:
    """Drop the rows that are nobody's answers, with a warning.

    Trial runs and spam are dropped from any table. If there is a row per player, so are comments, tallies, and
    rows with no name.
    """
    _drop_with_warning(table, _find_trial_rows(table, layout), "as trial runs of the form or as spam")
    name_columns = layout.columns_with_role("player")
    answer_columns = layout.columns_with_role("answer", "choice", "ranking", "ticked", "never")
    if not name_columns or not answer_columns or layout.columns_with_role("good", "bundle", "prefers"):
        return
    is_nameless = np.all([table.blank_rows(column) for column in name_columns], axis=0)
    if is_nameless.all():
        return  # reading then reports the missing names, which says more than an empty table would
    is_comment = _find_comment_rows(table, answer_columns)
    is_tally = table.text(answer_columns[0]).str.contains(_DOODLE_TALLY).to_numpy().copy()
    if table.text(name_columns[0])[-1] == "Count":
        is_tally[-1] = True
    _drop_with_warning(
        table, is_nameless | is_comment | is_tally, "as comments or tallies, or for want of a name"
    )


def _find_trial_rows(table: Table, layout: Layout) -> Bools:
    """Return for each row whether a column with the role "status" marks it as a trial run or as spam."""
    # A guessed layout has codes for blanks only if the table comes from Qualtrics.
    trial_codes = _QUALTRICS_TRIAL_CODES if layout.blanks else ()
    is_trial = np.zeros(len(table), bool)
    for column in layout.columns_with_role("status"):
        cells = table.text(column)
        trial_cells = [
            cell for cell in cells.unique() if headers.key(cell) in WORDS["trial"] or cell in trial_codes
        ]
        is_trial |= cells.is_in(trial_cells).to_numpy()
    return is_trial


def _find_comment_rows(table: Table, answer_columns: Sequence[int]) -> Bools:
    """Return for each row whether it starts with '#' and has no answers after that first cell."""
    is_comment = table.text(0).str.starts_with("#").to_numpy().copy()
    for row in np.flatnonzero(is_comment).tolist():
        cells = table.row(row)
        is_comment[row] = not any(cells[column] for column in answer_columns if column > 0)
    return is_comment


def _drop_with_warning(table: Table, rows: Bools, reason: str) -> None:
    if rows.any():
        count = count_with_noun(int(rows.sum()), "row")
        table.warn(f"{count} left out {reason}: {list_briefly(table.row_numbers[rows])}.")
        table.keep_rows(~rows)


def read_row_players(table: Table, layout: Layout, context: Context) -> list[str]:
    """Return each row's player. If no column names them, the whole file is one player's, and is named after them."""
    # Several columns make up one name, such as a first and a last name. Their roles are numbered in that order.
    name_columns = sorted(layout.columns_with_role("player"), key=lambda column: layout.roles[column].name)
    if not name_columns:
        return context.players.read_column(table, 0, [table.stem] * len(table))
    parts_by_row = list(zip(*map(table.text, name_columns), strict=True))
    full_names = {parts: as_name(" ".join(parts)) for parts in set(parts_by_row)}
    names = [full_names[parts] for parts in parts_by_row]
    for column in layout.columns_with_role("id"):
        names = _add_ids(names, table.text(column).to_list(), context)
    return context.players.read_column(table, name_columns[0], names)


def _add_ids(names: Sequence[str], id_cells: Sequence[str], context: Context) -> list[str]:
    """Return each row's name, as 'Ann (17)' if several ids share the name or the player is listed in that form."""
    plain_ids = {cell: fold_name(unicodedata.normalize("NFKC", cell)) for cell in set(id_cells)}
    folded_names = {name: fold_name(name) for name in set(names)}
    ids_by_name = defaultdict(set)
    for name, cell in zip(names, id_cells, strict=True):
        ids_by_name[folded_names[name]].add(plain_ids[cell])
    distinct_names = []
    for name, cell in zip(names, id_cells, strict=True):
        name_with_id = f"{name} ({plain_ids[cell]})"
        needs_id = len(ids_by_name[folded_names[name]]) > 1 or context.players.has(name_with_id)
        distinct_names.append(name_with_id if needs_id else name)
    return distinct_names


def identifies_a_person(header: str) -> bool:
    """Return whether a header is that of an e-mail address or an id."""
    return has_word(header, "email", "id")


def check_same_person(
    table: Table, layout: Layout, row_pairs: Sequence[tuple[int, int]], detail_columns: Sequence[int]
) -> None:
    """Record a problem wherever two rows of one name differ in a detail, and so may be two people.

    Args:
        table: The table, which collects the problems.
        layout: Its columns' roles.
        row_pairs: Pairs of an earlier and a later row that are being taken for one person's.
        detail_columns: The columns in which they must agree. A blank agrees with anything.
    """
    if not row_pairs:
        return
    name_columns = layout.columns_with_role("player")
    for column in detail_columns:
        cells = table.text(column).to_list()
        for earlier, later in row_pairs:
            if cells[earlier] and cells[later] and fold_name(cells[earlier]) != fold_name(cells[later]):
                table.add_problem(
                    np.array([later]),
                    name_columns[0] if name_columns else column,
                    f"{{}} is also in row {table.row_numbers[earlier]}, with another {quoted(table.header[column])}. "
                    "If these are two people, or are to count apart, "
                    f"add {_flags_to_tell_apart(table, name_columns, column)}. "
                    f"If the later row is a second try, add {column_flag(table, column, 'ignore')}.",
                )


def _flags_to_tell_apart(table: Table, name_columns: Sequence[int], detail_column: int) -> str:
    """Return the flags that make a detail an id, or else a further part of the name."""
    if identifies_a_person(table.header[detail_column]):
        return column_flag(table, detail_column, "id")
    return " ".join(column_flag(table, column, "player") for column in (*name_columns, detail_column))


def rows_by_precedence(table: Table, layout: Layout) -> list[int]:
    """Return all the rows in an order in which each replaces any earlier one of the same person.

    Unfinished forms come first. Otherwise the rows go by their timestamps if those are clear, or else stay as they are.
    """
    order = list(range(len(table)))
    if time_columns := layout.columns_with_role("time"):
        order = _order_by_time(table.text(time_columns[0]).to_list()) or order
    unfinished_words = {"0", *WORDS["no"]}
    for column in layout.columns_with_role("finished"):
        is_finished = [fold_name(cell) not in unfinished_words for cell in table.text(column)]
        order.sort(key=is_finished.__getitem__)
    return order


def _order_by_time(cells: Sequence[str]) -> list[int] | None:
    """Return the rows from earliest to latest, or None if no format fits all, or the fitting formats disagree."""
    timestamps = [_TIMESTAMP_ENDING.sub("", as_name(cell)) for cell in cells]
    orders = set()
    for date_format in _DATE_FORMATS:
        for time_format in _TIME_FORMATS:
            with suppress(ValueError):
                times = [datetime.strptime(timestamp, date_format + time_format) for timestamp in timestamps]
                orders.add(tuple(sorted(range(len(times)), key=times.__getitem__)))
    if len(orders) != 1:
        return None
    return list(orders.pop())


def read_personal_details(table: Table, layout: Layout, players: Sequence[str]) -> dict[str, dict[str, str]]:
    """Return people's e-mail addresses and ids, by header and then by player, given each row's player."""
    return {
        table.header[column]: dict(zip(players, table.text(column), strict=True))
        for column in layout.columns_with_role("detail", "id")
        if identifies_a_person(table.header[column])
    }


def enforce_number_of_players(table: Table, layout: Layout) -> None:
    """Raise `LimitError` for too many players, before the time goes into reading their answers."""
    if len(table) > limits.PLAYERS.maximum:
        for column in layout.columns_with_role("player"):
            names = {fold_name(name) for name in table.text(column).unique() if name}
            limits.PLAYERS.enforce(len(names), table.place)
