"""The columns of a players or goods file that state rules."""

from typing import Any

import numpy as np

from pacmarket.files import headers
from pacmarket.files.lists import parts, read_bundles
from pacmarket.files.table import Table
from pacmarket.model.rules import RULES, Rule
from pacmarket.support.arrays import Floats
from pacmarket.support.errors import InputError
from pacmarket.support.names import Names, quoted

_LIMITS = (
    "min max minimum maximum limit quota cap capacity required requires prerequisite "
    "prerequisites prereq only must"
)
_BARS = (
    "conflict conflicts barred banned exclude excluded excludes cannot unavailable assigned "
    "eligible restricted credits"
)
_SUSPECT = {
    "player": frozenset(f"{_LIMITS} {_BARS} cohort load".split()),
    "good": frozenset(
        f"{_LIMITS} {_BARS} seats places slots spots copies days time start end pool optional clash".split()
    ),
}
_YES, _NO = ("yes", "y", "true", "1", "x", "optional"), ("", "no", "n", "false", "0")
IGNORE = "If it is only a remark, leave it out with --ignore {}, or call it 'note'."


def find_rules(table: Table, owner: str) -> dict[Rule, int]:
    found = {rule: table.find(rule.name) for rule in RULES if rule.owner == owner}
    return {rule: column for rule, column in found.items() if column is not None}


def read_rule(table: Table, rule: Rule, column: int, goods: Names | None = None) -> list[Any]:
    """An entry per row, None where it is blank."""
    if rule.kind in ("count", "credits"):
        values = table.numbers([column])[0][:, 0]
        if rule.kind == "count":
            return list(counts(table, column, values, 0, "no minimum"))
        return [None if np.isnan(value) else value for value in values.tolist()]
    if rule.kind == "goods":
        assert goods is not None
        bundles, codes = read_bundles(table, column, goods, typed=True)
        return [[goods.names[good] for good in bundles[code]] for code in codes]
    cells, codes = table.distinct(column)
    entries: list[Any] = [cell or None for cell in cells]
    faults = {}
    for code, cell in enumerate(cells):
        if rule.kind == "labels":
            entries[code] = parts(cell, ";|,")
        elif rule.kind == "flag":
            entries[code] = cell.casefold() in _YES if cell else None
            if cell.casefold() not in _YES + _NO:
                faults[code] = "{} cannot be used. Write yes or no."
        elif rule.check is not None:
            try:
                rule.check(cell)
            except InputError as error:
                faults[code] = f"{error} {IGNORE.format(quoted(table.header[column]))}"
    table.complain_by_code(codes, column, faults)
    return [entries[code] for code in codes]


def counts(table: Table, column: int, numbers: Floats, least: int, default: str) -> list[int | None]:
    bad = ~np.isnan(numbers) & ((numbers < least) | (numbers != np.floor(numbers)) | (numbers > 1e15))
    table.complain(
        bad,
        column,
        f"{{}} cannot be used. Give a whole number, {least} or more, or leave it blank for {default}.",
    )
    return [
        int(number) if fine else None for number, fine in zip(numbers, ~bad & ~np.isnan(numbers), strict=True)
    ]


def looks_like_a_rule(header: str, owner: str) -> bool:
    return bool(_SUSPECT[owner].intersection(headers.words(header)))


def refuse_unread_rules(table: Table, owner: str, known: str) -> None:
    for at in table.unused:
        if looks_like_a_rule(header := table.header[at], owner):
            table.complain_of_header(
                at,
                f"{quoted(header)} looks like a rule, but is none that is known. Rename it to one of {known}. "
                + IGNORE.format(quoted(header)),
            )
