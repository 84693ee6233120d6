"""Refusing rules and sums that stand among the answers.

Organisers often add a column 'Max shifts' or a row 'Capacity' to the table of answers. It would pass for a good or
a player, or be skipped, and the rule would be broken in silence. Such rows and columns are recognised by their
names, and the user is told to move them to the file of players or goods.
"""

import re
from collections.abc import Iterable

from pacmarket.io.answers.header_wording import BEFORE_A_GOOD, bars
from pacmarket.io.answers.vocabulary import is_header
from pacmarket.io.markets.suspect_columns import looks_like_a_rule
from pacmarket.io.tables import headers
from pacmarket.io.tables.advice import column_flag, ignore_advice
from pacmarket.io.tables.table import Table
from pacmarket.util.names import quoted

_NAMED = "budget budgets tokens assigned cohort load copies capacity seats places spots spaces needed credits"
_BOUNDS = frozenset({"max", "min", "maximum", "minimum", "limit", "quota"})
_COUNTED = """goods items courses classes sections shifts projects papers reviews workshops credits units hours load
    number size capacity copies seats places students people participants staff"""
_UNITS = frozenset(_COUNTED.split())
_RULES = frozenset(
    {*_NAMED.split(), *_BOUNDS, *(bound + unit for bound in _BOUNDS for unit in _UNITS)}
    # These two are also people's names.
    - {"max", "min"}
)
_HOW_MANY = re.compile(r"\bhow many\b|\bat (most|least)\b", re.IGNORECASE)
_MOVE = "Give a player's rules in the file of --players, and a good's in that of --goods."


def _is_a_rule(label: str) -> bool:
    """Return whether a label is the name of a rule, such as 'Capacity' or 'Max shifts'."""
    return headers.key(label) in _RULES or headers.core(label) in _RULES


def _is_a_limit(label: str) -> bool:
    """Return whether a label has a bound at one end and counts something, as 'Max number of shifts' does."""
    words = headers.words(label)
    return len(words) > 1 and bool({words[0], words[-1]} & _BOUNDS and _UNITS.intersection(words))


def cause_for_row(name: str, kind: str) -> str | None:
    """Return why a row with this name is a sum or a rule, or None if it may be a player or a good.

    This is for when no file lists the names. `kind` is "player" or "good".
    """
    unless = f"If it is a {kind}, list the {kind}s with --{kind}s."
    if is_header(name, "sums"):
        return f"{quoted(name)} seems to sum up the other rows. Delete this row. {unless}"
    if _is_a_rule(name) or _is_a_limit(name):
        return f"{quoted(name)} looks like a rule, and no {kind}. {_MOVE} Then delete this row. {unless}"
    return None


def refuse_rules(table: Table, columns: Iterable[int], people_across: bool) -> None:
    """Record a problem for each of these columns that looks like a rule, before it is taken for answers.

    Args:
        table: The table, which collects the problems.
        columns: The columns that have no role yet.
        people_across: Whether the headers may be people's names, so that 'Max' and 'Min' are not refused.
    """
    for at in columns:
        header = table.header[at]
        limit = (
            _is_a_limit(header)
            or _HOW_MANY.search(header)
            or (table.keys[at] in _BOUNDS and not people_across)
        )
        # Above text, a limit is an instruction, and the first column holds names whatever its header.
        suspect = (_is_a_rule(header) or limit) and table.is_mostly_numbers(at)
        if (suspect or (_is_a_rule(header) and at > 0)) and not BEFORE_A_GOOD.search(header):
            _complain(table, at)


def refuse_unread_rules(table: Table) -> None:
    """Record a problem for each column that looks like a rule, and that is left over once the roles are given."""
    for at in table.unused:
        if looks_like_a_rule(header := table.header[at], "player") or _HOW_MANY.search(header):
            _complain(table, at)


def _complain(table: Table, column: int) -> None:
    """Record that a column is a misplaced rule, and mark it as used, so that it is reported only once."""
    cause = f"{quoted(table.header[column])} is no answer, and looks like a rule. {_MOVE}"
    if bars(table.header[column]):
        table.add_header_problem(
            column, f"{cause} If it lists goods that are barred, add {column_flag(table, column, 'never')}."
        )
    else:
        table.add_header_problem(column, f"{cause} {ignore_advice(table, column)}")
    table.used.add(column)
