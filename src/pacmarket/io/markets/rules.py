"""The columns of a players or goods file that state rules."""

import re
import shlex
from typing import Any

import numpy as np

from pacmarket.io.markets.dates import iso_dates
from pacmarket.io.tables import headers
from pacmarket.io.tables.lists import parts, read_bundles
from pacmarket.io.tables.table import Table
from pacmarket.model.rules import RULES, Rule
from pacmarket.util.arrays import Floats
from pacmarket.util.errors import InputError
from pacmarket.util.names import NameIndex, printable, quoted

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
# Weaker signs, in a header or in its cells. `learn` only warns of these, since programs rely on its reading them.
_LIKELY = {
    "player": "shifts hours courses reviews papers taken completed avoid availability",
    "good": "size enrolled taken timeslot slot period block schedule meets when date dates",
}
_OFFERED = frozenset({"active", "offered", "open", "available", "running"})
_CLOSED = frozenset({"cancelled", "canceled", "closed", "withdrawn"})
_TIMES = re.compile(r"\d:\d\d ?([ap]m)? ?[-\u2013] ?\d?\d:\d\d")
_YES = ("yes", "y", "true", "1", "x", "optional")
_NO = ("", "no", "n", "false", "0")
# The kinds of rule whose cells list goods or players, and so are read once those are known.
NAMING = ("goods", "players")


def _pasteable(table: Table, column: int) -> str:
    header = table.header[column]
    if not header or header.startswith("-") or printable(header) != header or table.header.count(header) > 1:
        return f"#{column + 1}"
    return header


def ignore_advice(table: Table, column: int) -> str:
    """How to leave a column out, with a flag that works when it is pasted. A conflict is never to be left out."""
    if "conflict" in table.header[column].casefold():
        return ""
    header = shlex.quote(_pasteable(table, column))
    return f"If it is only a remark, leave it out with --ignore {header} or call it 'note'."


def flag(table: Table, column: int, role: str) -> str:
    """The flag that gives a column a role, ready to be pasted."""
    return "--column " + shlex.quote(f"{_pasteable(table, column)}={role}")


def find_rules(table: Table, owner: str) -> dict[Rule, int]:
    """Where each rule's column stands in a table of players or goods."""
    found = {rule: table.find(rule.name) for rule in RULES if rule.owner == owner}
    return {rule: column for rule, column in found.items() if column is not None}


def read_rule(table: Table, rule: Rule, column: int, names: NameIndex | None = None) -> list[Any]:
    """An entry per row, None where it is blank."""
    if rule.kind in ("count", "credits"):
        values = table.numbers([column])[0][:, 0]
        if rule.kind == "count":
            return list(counts(table, column, values, 0, "no minimum"))
        return [None if np.isnan(value) else value for value in values.tolist()]
    if rule.kind in NAMING:
        assert names is not None
        bundles, codes = read_bundles(table, column, names, typed=True)
        return [[names.names[at] for at in bundles[code]] for code in codes]
    cells, codes = table.distinct(column)
    if rule.name == "days":
        cells = iso_dates(table, column, cells)
    entries: list[Any] = [cell or None for cell in cells]
    faults = {}
    for code, cell in enumerate(cells):
        if rule.name == "requires":
            # A good's name may well hold a comma.
            entries[code] = parts(cell, ";|")
        elif rule.kind in ("labels", "seats"):
            entries[code] = parts(cell, ";|,")
        elif rule.kind == "flag":
            entries[code] = None
            if cell:
                entries[code] = cell.casefold() in _YES
            if cell.casefold() not in _YES + _NO:
                faults[code] = "{} cannot be used. Write yes or no."
        elif rule.check is not None:
            try:
                rule.check(cell)
            except InputError as error:
                faults[code] = f"{error} {ignore_advice(table, column)}"
    table.complain_by_code(codes, column, faults)
    return [entries[code] for code in codes]


def counts(table: Table, column: int, numbers: Floats, least: int, default: str) -> list[int | None]:
    """A column's numbers as whole ones, with None where it is blank. `default` says what a blank means."""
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
    """Whether a header has a word that limits or bars."""
    return bool(_SUSPECT[owner].intersection(headers.words(header)))


def _closes_goods(table: Table, column: int) -> bool:
    cells = {cell.casefold() for cell in table.distinct(column)[0]} - {""}
    asks_if_offered = _OFFERED.intersection(headers.words(table.header[column]))
    return bool(cells & _CLOSED or (asks_if_offered and cells.intersection(_NO)))


def _may_be_a_rule(table: Table, column: int, owner: str) -> bool:
    words = set(headers.words(table.header[column]))
    if words & {"note", "notes"}:
        return False
    return bool(words.intersection(_LIKELY[owner].split())) or (
        owner == "good"
        and (
            _closes_goods(table, column) or any(_TIMES.search(cell.casefold()) for cell in table.text(column))
        )
    )


def refuse_unread_rules(table: Table, owner: str, known: str, allocating: bool = False) -> None:
    """Complain of each unused column that seems to state a rule, since passing it over would break that rule."""
    for at in table.unused:
        header = table.header[at]
        if looks_like_a_rule(header, owner) or (allocating and _may_be_a_rule(table, at, owner)):
            closing = owner == "good" and _closes_goods(table, at)
            remedy = "To close a good, give it 0 copies"
            if not closing:
                remedy = f"Rename it to one of {known}"
            table.complain_of_header(
                at,
                f"{quoted(header)} looks like a rule, but is none that is known. {remedy}. "
                + ignore_advice(table, at),
            )
