"""The columns of a players or goods file that are no known rule: details, or perhaps rules after all."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from pacmarket.io.markets.rules import flag, ignore_advice
from pacmarket.io.tables import headers
from pacmarket.io.tables.table import Table
from pacmarket.model.wording import NEUTRAL, Wording
from pacmarket.util.names import quoted

# An entry of `open_to` that closes a good to nobody.
EVERYBODY = frozenset(
    {"all", "any", "everyone", "everybody", "alle", "tous", "toutes", "todos", "todas", "*"}
)
_DESCRIBES = headers.BOOKKEEPING | {"room", "raum", "salle", "aula", "code", "floor", "price", "fee", "phone"}
# An organiser's own notes are not for the pages.
_NOTES = ("note", "notes", "comment", "comments")
_PEOPLE = {"student", "member", "participant", "employee", *headers.MORE_PEOPLE.split()} - {"who"}
_THINGS = {"course", "section", "shift", "item", *headers.MORE_THINGS.split()}
# Words in a header, and the rule that it may mean.
_HINTS = {
    "good": {
        "reserved": "reserved reserviert réservé reservado",
        "open_to": "year years grade grades class classes age ages level major gender klasse klassen jahrgang niveau",
    },
    "player": {"with": "friend friends partner partners team together", "barred": "apart not"},
}
# A number, or a range or list of them, such as the years that a workshop is for.
_NUMBERS = re.compile(r"\d{1,2}(\s*[-\u2013,;+]\s*\d{0,2})*")


@dataclass(frozen=True)
class Extras:
    details: dict[str, dict[str, str]] = field(default_factory=dict)  # by header, and then by name
    unread_rules: Sequence[str] = ()


def extras_in(table: Table, names: Sequence[str], owner: str) -> Extras:
    """What the columns that are still unused hold."""
    details = {
        table.header[at]: {name: cell for name, cell in zip(names, table.text(at), strict=True) if cell}
        for at in table.unused
        if table.header[at] and table.keys[at] not in _NOTES
    }
    return Extras(details, _unread_rules(table, owner))


def wording_from(found: Iterable[str], usual: Wording | None = None) -> Wording:
    """Take the word for a player or a good from the first header that is plainly one."""
    words = list((usual or Wording()).words)
    for key in map(str.casefold, found):
        for at, plain in enumerate((_PEOPLE, _THINGS)):
            if key in plain and words[at] == NEUTRAL[at]:
                words[at] = key
    return Wording(tuple(words))


def _unread_rules(table: Table, owner: str) -> list[str]:
    """A sentence for each unused column that may be a rule, with the way to state it."""
    sentences = []
    for at in table.unused:
        rule = _rule_meant(table, at, owner)
        if rule is not None:
            sentences.append(
                f"{table.place}: {quoted(table.header[at])} may be a rule, and was not kept. "
                f"{_way_to_state(table, at, rule)} {ignore_advice(table, at)}"
            )
    return sentences


def _rule_meant(table: Table, at: int, owner: str) -> str | None:
    words = set(headers.words(table.header[at]))
    for rule, hints in _HINTS[owner].items():
        if words.intersection(hints.split()):
            return rule
    if owner == "player" or not words or words & _DESCRIBES:
        return None
    cells = {cell.casefold() for cell in table.distinct(at)[0]} - {""}
    if cells & EVERYBODY or (cells and all(map(_NUMBERS.fullmatch, cells))):
        return "open_to"
    return None


def _way_to_state(table: Table, at: int, rule: str) -> str:
    cohorts = "and give the players a column 'cohort'."
    if rule == "reserved":
        return f"To keep seats for a cohort, call it 'reserved', write its cells like 'majors:2', {cohorts}"
    if rule == "open_to":
        return f"If it says who may take part, call it 'open_to', write its cells like '8;9', {cohorts}"
    if rule == "with":
        return f"If it names those who must get the same goods, add {flag(table, at, 'with')}."
    return "To bar goods, list them under 'barred'. To keep people apart, use --rules."
