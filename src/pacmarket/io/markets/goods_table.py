"""Reading the goods: their names, their copies, the groups that exclude each other, and their rules.

The work has two steps, `open_goods` and `parse_goods`, so that one table can be parsed several times with
different columns left out. `read_goods` does both.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pacmarket.io.markets.composed_names import read_composed_names
from pacmarket.io.markets.extra_columns import ExtraColumns, read_extra_columns
from pacmarket.io.markets.listings import COLUMNS, finish_listing, open_listing, read_row_names
from pacmarket.io.markets.rule_columns import claim_rule_columns, read_rule_column
from pacmarket.io.markets.shift_tables import DATE_HEADERS, with_shifts_named
from pacmarket.io.markets.suspect_columns import check_for_unlabelled_numbers
from pacmarket.io.tables import headers
from pacmarket.io.tables.name_lists import split_names
from pacmarket.io.tables.number_columns import read_counts
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import Table
from pacmarket.util import limits
from pacmarket.util.names import fold_name, quoted

_KIND = headers.kind_of_listing("goods", "good", COLUMNS["good"], "good[,copies][,groups]")


@dataclass(frozen=True)
class Goods:
    """The goods of a market, before they are put together with the players.

    Attributes:
        names: The goods, in the order of the rows.
        columns: Keyword arguments for `Market`. All but `groups` have an entry per good, or None where it is blank.
        table: The table that they came from, or None if they were given in another way.
        positions: The columns of the copies and the rules, by their standard names.
        extras: What the table's other columns hold.
    """

    names: Sequence[str]
    columns: dict[str, Any] = field(default_factory=dict)
    table: Table | None = None
    positions: dict[str, int] = field(default_factory=dict)
    extras: ExtraColumns = field(default_factory=ExtraColumns)

    @property
    def answerable(self) -> list[str]:
        """All that answers may name: the goods, and the workshops of which some goods are sessions."""
        # Going backwards leaves each workshop with its first spelling.
        workshops = {fold_name(name): name for name in reversed(self.columns.get("session_of", ())) if name}
        return list(dict.fromkeys([*self.names, *workshops.values()]))


def read_goods(
    source: Any, options: ReadOptions, *, allocating: bool = False, copies: object = None, dated: bool = False
) -> Goods:
    """Return the goods in a source.

    Args:
        source: A path, a data frame, a dict of columns, a list of names, or `Goods`.
        options: What the user said about the files.
        allocating: Whether the market is for `allocate`, which refuses more of the unknown columns.
        copies: The default number of copies, if the caller has one. It matters only whether this is None: then
            `allocate` refuses a table that has no copies but an unknown column of numbers.
        dated: Whether to read a column 'date' as the goods' days, even if not `allocating`.

    Raises:
        InputError: With all the problems in the table.
    """
    table = open_goods(source, options, is_rota_expected=allocating or dated)
    if isinstance(table, Table) and (allocating or dated) and not headers.candidates("days", table.keys):
        table.keys = ["days" if key in DATE_HEADERS else key for key in table.keys]
    return parse_goods(table, allocating=allocating, has_default_copies=copies is not None)


def open_goods(source: Any, options: ReadOptions, *, is_rota_expected: bool = False) -> Goods | Table:
    """Return a table whose columns are still to be read, or the goods if the source is not a table.

    `is_rota_expected` says that dates in it are the goods' days, and cannot be the goods themselves.
    """
    if isinstance(source, Goods | Table):
        return source
    if isinstance(source, list | tuple):
        return Goods([str(name) for name in source])
    table = open_listing(source, "good", _KIND, options, options.goods_sheet, limits.GOODS)
    return with_shifts_named(table, is_rota_expected=is_rota_expected)


def parse_goods(table: Goods | Table, *, allocating: bool, has_default_copies: bool = False) -> Goods:
    """Read the columns of a table that `open_goods` returned. `Goods` are returned as they are."""
    if isinstance(table, Goods):
        return table
    names, groups = read_composed_names(table)
    name_column = None if names else table.claim("good")
    rules = claim_rule_columns(table, "good")
    copies_column = table.claim("copies")

    columns = {rule.name: read_rule_column(table, rule, column) for rule, column in rules.items()}
    positions = {rule.name: column for rule, column in rules.items()}
    if copies_column is not None:
        columns["copies"] = read_counts(table, copies_column, minimum=0, if_blank="one copy")
        positions["copies"] = copies_column
    if "time" not in columns and all(headers.candidates(name, table.keys) for name in ("start", "end")):
        columns["time"] = _read_start_and_end(table)

    groups_column = table.claim("groups")
    if not names:
        names = read_row_names(table, "good", name_column)
    if copies_column is None and allocating and not has_default_copies:
        check_for_unlabelled_numbers(table, "good", "copies")
    if groups_column is not None:
        groups += _read_groups(table, groups_column, names)
    columns["groups"] = groups

    extras = read_extra_columns(table, names, "good")
    finish_listing(table, "good", positions, allocating=allocating)
    return Goods(names, columns, table, positions, extras)


def _read_start_and_end(table: Table) -> list[str | None]:
    """Return each good's time, such as '9:00-10:30', from the columns `start` and `end`."""
    starts = table.text(table.require("start"))
    ends = table.text(table.require("end"))
    return [f"{start}-{end}" if start or end else None for start, end in zip(starts, ends, strict=True)]


def _read_groups(table: Table, column: int, names: Sequence[str]) -> list[list[str]]:
    """Return the goods in each group, from a column that lists the groups to which each good belongs."""
    cells, codes = table.distinct_names(column)
    # A group's name often holds a comma, as in "Mon, Wed 9:00", so commas split only where nothing else does.
    separators = "".join(mark for mark in ";|" if any(mark in cell for cell in cells))
    separators = separators or table.options.bundle_separator or ""
    if not separators:
        separators = ","
        if example := next((cell for cell in cells if "," in cell), None):
            table.warn(
                f"{quoted(example)} was read as several groups. If it is one, say so with --bundle-separator ';'."
            )
    members = defaultdict(list)
    for name, code in zip(names, codes, strict=True):
        for group in dict.fromkeys(split_names(cells[code].casefold(), separators)):
            members[group].append(name)
    return list(members.values())
