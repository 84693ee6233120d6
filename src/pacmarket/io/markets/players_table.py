"""Reading the players: their names, their budgets, and the rules that hold for each.

The work has two steps, `open_players` and `parse_players`, so that one table can be parsed several times with
different columns left out. `read_players` does both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Number
from typing import Any

import numpy as np

from pacmarket.io.markets.extra_columns import ExtraColumns, read_extra_columns
from pacmarket.io.markets.listings import COLUMNS, finish_listing, open_listing, read_row_names
from pacmarket.io.markets.rule_columns import claim_rule_columns, lists_names, read_rule_column
from pacmarket.io.markets.suspect_columns import check_for_unlabelled_numbers
from pacmarket.io.tables import headers
from pacmarket.io.tables.number_columns import as_counts, read_numbers
from pacmarket.io.tables.options import ReadOptions
from pacmarket.io.tables.table import Table
from pacmarket.model.rule_columns import Rule
from pacmarket.util import limits
from pacmarket.util.arrays import Floats

# Everybody's budget if none is given. Any figure would do, and this one leaves room for the lottery that breaks
# ties between budgets to work in whole tokens.
EQUAL_BUDGET = 10_000.0
_KIND = headers.kind_of_listing("players", "player", COLUMNS["player"], "player[,budget][,max_goods]")
_NUMBER_COLUMNS = ("budget", "max_goods", "top_value_floor")


@dataclass(frozen=True)
class Players:
    """The players of a market, before they are put together with the goods.

    Attributes:
        budgets: Each player's budget, by name, in the order of the rows.
        columns: Keyword arguments for `Market`, each with an entry per player, or None where it is blank.
        top_value_floor: For `learn`, a lower bound on each player's value for their best good, if it is given.
        table: The table that they came from, or None if they were given in Python as a list or a dict.
        pending_rules: The column of each rule that lists goods or players. These are read once the goods are known.
        positions: The columns of the budgets, `max_goods` and `top_value_floor`, by those names.
        extras: What the table's other columns hold.
        limits_hours: Whether the limits on credits have headers such as 'Max hours'.
    """

    budgets: dict[str, float]
    columns: dict[str, Any] = field(default_factory=dict)
    top_value_floor: Floats | None = None
    table: Table | None = None
    pending_rules: dict[Rule, int] = field(default_factory=dict)
    positions: dict[str, int] = field(default_factory=dict)
    extras: ExtraColumns = field(default_factory=ExtraColumns)
    limits_hours: bool = False

    @staticmethod
    def from_names(names: Sequence[str]) -> "Players":
        """Return players with equal budgets and no rules."""
        return Players(dict.fromkeys(names, EQUAL_BUDGET))


def read_players(source: Any, options: ReadOptions, *, allocating: bool = False) -> Players:
    """Return the players in a source.

    Args:
        source: A path, a data frame, a dict of columns, a list of names, `{name: budget}`, or `Players`.
        options: What the user said about the files.
        allocating: Whether the market is for `allocate`, which refuses more of the unknown columns.

    Raises:
        InputError: With all the problems in the table.
    """
    return parse_players(open_players(source, options), allocating=allocating)


def open_players(source: Any, options: ReadOptions) -> Players | Table:
    """Return a table whose columns are still to be read, or the players if the source is not a table."""
    if isinstance(source, Players | Table):
        return source
    if isinstance(source, list | tuple):
        return Players.from_names([str(name) for name in source])
    if isinstance(source, Mapping) and all(isinstance(budget, Number) for budget in source.values()):
        return Players({str(name): budget for name, budget in source.items()})
    return open_listing(source, "player", _KIND, options, options.players_sheet, limits.PLAYERS)


def parse_players(table: Players | Table, *, allocating: bool) -> Players:
    """Read the columns of a table that `open_players` returned. `Players` are returned as they are."""
    if isinstance(table, Players):
        return table
    name_column = table.claim("player")
    positions = {name: column for name in _NUMBER_COLUMNS if (column := table.claim(name)) is not None}
    rules = claim_rule_columns(table, "player")
    names = read_row_names(table, "player", name_column)

    numbers = _read_number_columns(table, positions)
    if "budget" in numbers:
        budgets = dict(zip(names, numbers["budget"].tolist(), strict=True))
    else:
        check_for_unlabelled_numbers(table, "player", "budget")
        budgets = dict.fromkeys(names, EQUAL_BUDGET)

    pending_rules = {rule: column for rule, column in rules.items() if lists_names(rule)}
    columns = {
        rule.name: read_rule_column(table, rule, column)
        for rule, column in rules.items()
        if not lists_names(rule)
    }
    if "max_goods" in numbers:
        columns["max_goods"] = as_counts(
            table, positions["max_goods"], numbers["max_goods"], minimum=1, if_blank="no limit"
        )
    top_value_floor = None
    if "top_value_floor" in numbers:
        top_value_floor = np.nan_to_num(numbers["top_value_floor"])

    extras = read_extra_columns(table, names, "player")
    rule_positions = {rule.name: column for rule, column in rules.items()}
    finish_listing(table, "player", positions | rule_positions, allocating=allocating)
    credit_headers = [table.keys[column] for rule, column in rules.items() if rule.kind == "credits"]
    limits_hours = bool(credit_headers) and all("hours" in header for header in credit_headers)
    return Players(budgets, columns, top_value_floor, table, pending_rules, positions, extras, limits_hours)


def _read_number_columns(table: Table, positions: Mapping[str, int]) -> dict[str, Floats]:
    """Return these columns' numbers by name, with NaN for a blank. Every budget must be there, and positive."""
    if not positions:
        return {}
    values, blank = read_numbers(table, list(positions.values()))
    numbers = dict(zip(positions, values.T, strict=True))
    if "budget" in positions:
        column = positions["budget"]
        is_missing = blank[:, list(positions).index("budget")]
        table.add_problem(is_missing, column, "the budget is missing. Give every player a positive budget.")
        is_too_small = numbers["budget"] < limits.SMALLEST_BUDGET
        table.add_problem(is_too_small, column, "{} is not positive. Give a budget above 0.")
    return numbers
