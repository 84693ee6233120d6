"""The steps that the tables of players, goods and pools share.

Each is a *listing*: it has a row for each *subject*, which is "player", "good" or "pool". The names may stand
under any header, and all other columns are optional.
"""

from collections.abc import Mapping
from typing import Any

from pacmarket.io.markets.suspect_columns import check_for_unknown_rules
from pacmarket.io.tables import headers
from pacmarket.io.tables.name_lists import read_unique_names
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.read_table import read_table
from pacmarket.io.tables.table import Table
from pacmarket.model.rule_columns import RULES
from pacmarket.util.errors import InputError
from pacmarket.util.limits import Limit
from pacmarket.util.names import quoted

_PLAYER_RULES = [rule.name for rule in RULES if rule.owner == "player"]
_GOOD_RULES = [rule.name for rule in RULES if rule.owner == "good"]
# The standard names of the columns that the players and the goods may have beside their names.
COLUMNS = {
    "player": ["budget", "max_goods", "top_value_floor", *_PLAYER_RULES],
    "good": ["copies", "groups", *_GOOD_RULES],
}


def open_listing(
    source: Any, subject: str, kind: headers.Kind, options: ReadOptions, sheet: str | None, limit: Limit
) -> Table:
    """Return the table of players or of goods, with the `--column` flags applied and no column read yet.

    Args:
        source: A path, a data frame or a dict of columns.
        subject: "player" or "good".
        kind: How to recognise the table's header.
        options: What the user said about the files.
        sheet: The workbook's sheet, if the user named one.
        limit: How many rows it may have.
    """
    table = read_table(source, kind, options, sheet)
    # A row with a number and no known word gets the lowest score. It is data, so the file has no header.
    if kind.score_header(table.header) == 1 and any(map(headers.is_number, table.header[1:])):
        table.demote_header()
    require_rows(table, subject, limit)
    table.apply_column_flags([subject, *COLUMNS[subject]])
    return table


def require_rows(table: Table, subject: str, limit: Limit) -> None:
    """Raise `InputError` if a table has no rows, or more than the limit allows."""
    limit.enforce(len(table), table.place)
    if not len(table):
        raise InputError(f"{table.place}: there is no row below the header. List at least one {subject}.")


def read_row_names(table: Table, subject: str, name_column: int | None) -> list[str]:
    """Return each row's name, from `name_column`, or from the first column if no header marked one.

    Call this after the known columns have been claimed, so that none of them is taken for the names.
    """
    if name_column is None:
        name_column = _claim_first_column(table, subject)
    return read_unique_names(table, name_column, subject)


def _claim_first_column(table: Table, subject: str) -> int:
    """Claim the first column that holds anything, or raise `InputError` if that has another meaning."""
    unused = table.unused
    if not unused or any(table.has_text(column) for column in range(unused[0])):
        return table.require(subject)
    first = unused[0]
    table.used.add(first)
    if len(table.used) == 1 and table.header_row:
        # No header was recognised, so this may be a bare list of names.
        table.warn(
            f"the first row, {quoted(table.header[first])}, was taken for a header, and not for a {subject}."
        )
    return first


def finish_listing(table: Table, subject: str, positions: Mapping[str, int], *, allocating: bool) -> None:
    """Note which headers were read under another name, and raise `InputError` for all the table's problems.

    Args:
        table: The table of players or of goods.
        subject: "player" or "good".
        positions: The columns that were read, by their standard names.
        allocating: Whether the market is for `allocate`, which refuses more of the unknown columns.
    """
    for name, column in positions.items():
        if table.keys[column] != headers.key(name):
            table.notes.append(f"{quoted(table.header[column])} is {name}")
    check_for_unknown_rules(table, subject, COLUMNS[subject], allocating=allocating)
    table.finish()
