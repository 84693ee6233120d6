"""Reading those columns of the players or the goods that state a known rule, such as `min_goods` or `days`.

`model.rule_columns.RULES` lists the rules. Each has an owner, which is "player" or "good", and a kind, which says what
its cells hold. Each function here returns an entry per row, in the form that `Market` takes.
"""

from typing import Any

import numpy as np

from pacmarket.io.markets.dates import rewrite_dates
from pacmarket.io.tables.advice import ignore_advice
from pacmarket.io.tables.name_lists import read_bundles, split_names
from pacmarket.io.tables.number_columns import read_counts, read_number_column
from pacmarket.io.tables.table import Table
from pacmarket.model.rule_columns import RULES, Rule
from pacmarket.util.errors import InputError
from pacmarket.util.names import NameIndex

_YES_WORDS = ("yes", "y", "true", "1", "x", "optional")
NO_WORDS = ("no", "n", "false", "0")


def claim_rule_columns(table: Table, owner: str) -> dict[Rule, int]:
    """Claim the column of each of this owner's rules that the table has, and return them."""
    columns = {rule: table.claim(rule.name) for rule in RULES if rule.owner == owner}
    claimed = {rule: column for rule, column in columns.items() if column is not None}
    for rule, column in list(claimed.items()):
        if _means_something_else(table, rule, column):
            table.used.remove(column)
            del claimed[rule]
    return claimed


def _means_something_else(table: Table, rule: Rule, column: int) -> bool:
    """Return whether a column has only a rule's header, as one does that says yes or no under 'Reserved'.

    Version 0.2 passed such columns over, so files that have them must keep working.
    """
    if rule.name not in ("reserved", "with"):
        return False
    cells = {cell.casefold() for cell in table.distinct_names(column)[0] if cell}
    return bool(cells) and cells <= {*_YES_WORDS, *NO_WORDS} - {"0", "1"}


def lists_names(rule: Rule) -> bool:
    """Return whether a rule's cells list goods or players, and so need `read_name_lists`."""
    return rule.kind in ("goods", "players")


def read_name_lists(table: Table, column: int, names: NameIndex) -> list[list[str]]:
    """Return the goods or players that each row lists, spelt as in `names`."""
    lists, list_of_row = read_bundles(table, column, names, match_loosely=True)
    return [[names.names[position] for position in lists[index]] for index in list_of_row]


def read_rule_column(table: Table, rule: Rule, column: int) -> list[Any]:
    """Return each row's entry for a rule that does not list names. A blank gives None, or an empty list.

    Cells that cannot be used are recorded as problems of the table.
    """
    if rule.kind == "count":
        return read_counts(table, column, minimum=0, if_blank="no minimum")
    if rule.kind == "credits":
        return [None if np.isnan(number) else number for number in read_number_column(table, column).tolist()]

    cells, codes = table.distinct_names(column)
    if rule.name == "days":
        cells = rewrite_dates(table, column, cells)
    entries = [_parse_cell(rule, cell) for cell in cells]
    causes = {
        code: cause for code, cell in enumerate(cells) if (cause := _find_fault(table, column, rule, cell))
    }
    table.add_problems_by_code(codes, column, causes)
    return [entries[code] for code in codes]


def _parse_cell(rule: Rule, cell: str) -> Any:
    """Return the entry in a cell of text: a list of labels, a truth value or the text itself, as the rule needs."""
    if rule.name == "requires":
        return split_names(cell, ";|")  # these may be names of goods, which may well hold a comma
    if rule.kind in ("labels", "seats"):
        return split_names(cell, ";|,")
    if not cell:
        return None
    if rule.kind == "flag":
        return cell.casefold() in _YES_WORDS
    return cell


def _find_fault(table: Table, column: int, rule: Rule, cell: str) -> str | None:
    """Return what is wrong with a cell of text, as a cause for the table's problems, or None if it is valid."""
    if rule.kind == "flag":
        if cell and cell.casefold() not in _YES_WORDS + NO_WORDS:
            return "{} cannot be used. Write yes or no."
    elif rule.check is not None:
        try:
            rule.check(cell)
        except InputError as error:
            return f"{error} {ignore_advice(table, column)}"
    return None
