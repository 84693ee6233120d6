"""Refusing unknown columns of the players or the goods that seem to matter.

Most unknown columns, such as rooms or e-mail addresses, are harmless. But if one states a limit or holds the
budgets, passing it over would give an allocation that looks right and is wrong. Such a column is recognised by
the words in its header or by its cells, and is recorded as a problem, so that the user renames or ignores it.

Throughout, `owner` says whose table it is: "player" or "good".
"""

import re
from collections.abc import Sequence

from pacmarket.io.markets.rule_columns import NO_WORDS
from pacmarket.io.tables import headers
from pacmarket.io.tables.advice import column_flag, ignore_advice
from pacmarket.io.tables.table import Table
from pacmarket.util.names import quoted

_LIMITING_WORDS = (
    "min max minimum maximum limit quota cap capacity required requires prerequisite "
    "prerequisites prereq only must"
)
_BARRING_WORDS = (
    "conflict conflicts barred banned exclude excluded excludes cannot unavailable assigned "
    "eligible restricted credits"
)
# A header with one of these words is always refused.
_STRONG_SIGNS = {
    "player": frozenset(f"{_LIMITING_WORDS} {_BARRING_WORDS} cohort load".split()),
    "good": frozenset(
        f"{_LIMITING_WORDS} {_BARRING_WORDS} seats places slots spots copies days time start end pool "
        "optional clash".split()
    ),
}
# Only `allocate` refuses these. `learn` reads such files with a warning, since programs may rely on that.
_WEAK_SIGNS = {
    "player": "shifts hours courses reviews papers taken completed avoid availability",
    "good": "size enrolled taken timeslot slot period block schedule meets when date dates",
}
# Words in a header that asks whether a good is offered, and cells that say that it is not.
_OFFERED_WORDS = frozenset({"active", "offered", "open", "available", "running"})
_CLOSED_WORDS = frozenset({"cancelled", "canceled", "closed", "withdrawn"})
# Such as '9:00-10:30' or '9:00 am - 10:30'.
_TIME_SPAN = re.compile(r"\d:\d\d ?([ap]m)? ?[-\u2013] ?\d?\d:\d\d")
# Numbers under these words are neither budgets nor copies. Those under 'size' or 'n' may well be copies.
_HARMLESS_NUMBERS = (headers.BOOKKEEPING - {"size", "n"}) | {"year", "code", "room", "unnamed"}


def looks_like_a_rule(header: str, owner: str) -> bool:
    """Return whether a header has a word that limits or bars something."""
    return bool(_STRONG_SIGNS[owner].intersection(headers.words(header)))


def check_for_unknown_rules(
    table: Table, owner: str, known_columns: Sequence[str], *, allocating: bool = False
) -> None:
    """Record a problem for each unused column that seems to state a rule.

    Args:
        table: The table, once its known columns have been claimed.
        owner: "player" or "good".
        known_columns: The standard names that the message suggests.
        allocating: Whether the market is for `allocate`, which also refuses columns on weaker signs.
    """
    for column in table.unused:
        header = table.header[column]
        if looks_like_a_rule(header, owner) or (allocating and _has_weak_signs(table, column, owner)):
            if owner == "good" and _closes_goods(table, column):
                remedy = "To close a good, give it 0 copies"
            else:
                remedy = f"Rename it to one of {', '.join(known_columns)}"
            table.add_header_problem(
                column,
                f"{quoted(header)} looks like a rule, but is none that is known. {remedy}. "
                + ignore_advice(table, column),
            )


def _has_weak_signs(table: Table, column: int, owner: str) -> bool:
    """Return whether a column hints at a rule by its header, or for goods, by cancellations or times in its cells."""
    words = set(headers.words(table.header[column]))
    if words & {"note", "notes"}:
        return False
    if words.intersection(_WEAK_SIGNS[owner].split()):
        return True
    if owner != "good":
        return False
    return _closes_goods(table, column) or any(
        _TIME_SPAN.search(cell.casefold()) for cell in table.text(column)
    )


def _closes_goods(table: Table, column: int) -> bool:
    """Return whether a column says of some good that it is not offered, as 'cancelled' or 'Active: no' does."""
    names, _ = table.distinct_names(column)
    cells = {name.casefold() for name in names}
    if cells & _CLOSED_WORDS:
        return True
    asks_if_offered = _OFFERED_WORDS.intersection(headers.words(table.header[column]))
    return bool(asks_if_offered and cells.intersection(NO_WORDS))


def check_for_unlabelled_numbers(table: Table, owner: str, missing: str) -> None:
    """Record a problem for each unused column of numbers, since it may be the one that was not found.

    Args:
        table: The table, once its known columns have been claimed.
        owner: "player" or "good".
        missing: The column that was not found: "budget" or "copies".
    """
    for column in table.unused:
        header = table.header[column]
        if looks_like_a_rule(header, owner):
            continue  # `check_for_unknown_rules` has a better message for it
        words = set(headers.words(header))
        if table.is_mostly_numbers(column) and words and not words & _HARMLESS_NUMBERS:
            cause = (
                f"{quoted(header)} may be the {missing}. If so, add {column_flag(table, column, missing)}."
            )
            if missing == "copies":
                cause += f" If it is how many each good needs, add {column_flag(table, column, 'min_copies')} instead."
            table.add_header_problem(column, f"{cause} {ignore_advice(table, column)}")
            table.used.add(column)
