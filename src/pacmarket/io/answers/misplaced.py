"""Rules and sums that stand among the answers, where they would pass for a player or a good, or be passed over."""

import re
from collections.abc import Iterable

from pacmarket.io.answers.wording import BEFORE_A_GOOD, bars
from pacmarket.io.answers.words import is_header
from pacmarket.io.markets.rules import flag, ignore_advice, looks_like_a_rule
from pacmarket.io.tables import headers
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
    return headers.key(label) in _RULES or headers.core(label) in _RULES


def _is_a_limit(label: str) -> bool:
    """Such as 'Max number of shifts'."""
    words = headers.words(label)
    return len(words) > 1 and bool({words[0], words[-1]} & _BOUNDS and _UNITS.intersection(words))


def cause_for_row(name: str, kind: str) -> str | None:
    """Why a row with this name is no player or good, if no file lists those."""
    unless = f"If it is a {kind}, list the {kind}s with --{kind}s."
    if is_header(name, "sums"):
        return f"{quoted(name)} seems to sum up the other rows. Delete this row. {unless}"
    if _is_a_rule(name) or _is_a_limit(name):
        return f"{quoted(name)} looks like a rule, and no {kind}. {_MOVE} Then delete this row. {unless}"
    return None


def refuse_rules(table: Table, columns: Iterable[int], people_across: bool) -> None:
    """Before a layout takes these columns for players or goods. With `people_across`, Max may be somebody."""
    for at in columns:
        header = table.header[at]
        limit = (
            _is_a_limit(header)
            or _HOW_MANY.search(header)
            or (table.keys[at] in _BOUNDS and not people_across)
        )
        # Above text, a limit is an instruction, and the first column holds names whatever its header.
        suspect = (_is_a_rule(header) or limit) and table.mostly_numbers(at)
        if (suspect or (_is_a_rule(header) and at > 0)) and not BEFORE_A_GOOD.search(header):
            _complain(table, at)


def refuse_unread_rules(table: Table) -> None:
    """After the layout has taken its columns."""
    for at in table.unused:
        if looks_like_a_rule(header := table.header[at], "player") or _HOW_MANY.search(header):
            _complain(table, at)


def _complain(table: Table, column: int) -> None:
    cause = f"{quoted(table.header[column])} is no answer, and looks like a rule. {_MOVE}"
    if bars(table.header[column]):
        table.complain_of_header(
            column, f"{cause} If it lists goods that are barred, add {flag(table, column, 'never')}."
        )
    else:
        table.complain_of_header(column, f"{cause} {ignore_advice(table, column)}")
    table.used.add(column)
