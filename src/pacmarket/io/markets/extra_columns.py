"""The columns of the players or the goods that pacmarket does not know, and that are not refused either.

They are kept as *details*, such as rooms and e-mail addresses, which appear in the exports and never change who
gets what. A few of them may be meant as rules after all, such as 'Years' beside a workshop. Each of those gets a
sentence that tells the organiser how to state the rule. Throughout, `owner` is "player" or "good".
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from pacmarket.io.tables import headers
from pacmarket.io.tables.advice import column_flag, ignore_advice
from pacmarket.io.tables.table import Table
from pacmarket.model.wording import NEUTRAL, Wording
from pacmarket.util.names import quoted, without_folders

# Under `open_to`, these words mean that a good is open to every player.
EVERYBODY = frozenset(
    {"all", "any", "everyone", "everybody", "alle", "tous", "toutes", "todos", "todas", "*"}
)
# An organiser's own notes are not kept, since details may be shown on the pages.
_NOTES_HEADERS = ("note", "notes", "comment", "comments")
# For each owner, the rules that a column may mean, with the words in a header that hint at each.
_HINTS = {
    "good": {
        "reserved": "reserved reserviert réservé reservado",
        "open_to": "year years grade grades class classes age ages level major gender klasse klassen jahrgang niveau",
    },
    "player": {"with": "with friend friends partner partners team together", "barred": "apart not"},
}
# A small number, or a range or list of them, such as the years that a workshop is for.
_SMALL_NUMBERS = re.compile(r"\d{1,2}(\s*[-\u2013,;+]\s*\d{0,2})*")
# Under these words, such numbers merely describe a good.
_DESCRIPTIVE_WORDS = headers.BOOKKEEPING | {
    "room",
    "raum",
    "salle",
    "aula",
    "code",
    "floor",
    "price",
    "fee",
    "phone",
}
# Headers that make a natural word for a player or a good in a sentence.
_PLAYER_NOUNS = {"student", "member", "participant", "employee", *headers.OTHER_PLAYER_WORDS.split()} - {
    "who"
}
_GOOD_NOUNS = {"course", "section", "shift", "item", *headers.OTHER_GOOD_WORDS.split()}
_NOUNS = _PLAYER_NOUNS | _GOOD_NOUNS


@dataclass(frozen=True)
class ExtraColumns:
    """What a table's unknown columns hold.

    Attributes:
        details: The filled cells, by header and then by the name of the player or good.
        unread_rules: A sentence for each column that may be meant as a rule, with the way to state it.
    """

    details: dict[str, dict[str, str]] = field(default_factory=dict)
    unread_rules: Sequence[str] = ()


def read_extra_columns(table: Table, names: Sequence[str], owner: str) -> ExtraColumns:
    """Return what the columns that are still unused hold, given each row's name. They stay unused."""
    details = {}
    unread_rules = []
    for column in table.unused:
        header = table.header[column]
        if header and table.keys[column] not in _NOTES_HEADERS:
            details[header] = {
                name: cell for name, cell in zip(names, table.text(column), strict=True) if cell
            }
        rule = _guess_rule(table, column, owner)
        if rule is not None:
            unread_rules.append(
                f"{without_folders(table.place)}: {quoted(header)} may be a rule, and was not kept. "
                f"{_way_to_state(table, column, rule)} {ignore_advice(table, column)}"
            )
    return ExtraColumns(details, unread_rules)


def _guess_rule(table: Table, column: int, owner: str) -> str | None:
    """Return the name of the rule that a column may be meant as, or None."""
    words = set(headers.words(table.header[column]))
    for rule, hints in _HINTS[owner].items():
        if words.intersection(hints.split()):
            return rule
    if owner == "player" or not words or words & _DESCRIPTIVE_WORDS:
        return None
    # In any language, cells such as 'all' or '8-10' beside a good are likely to say whom it is for.
    names, _ = table.distinct_names(column)
    cells = {name.casefold() for name in names if name}
    if cells & EVERYBODY or (cells and all(map(_SMALL_NUMBERS.fullmatch, cells))):
        return "open_to"
    return None


def _way_to_state(table: Table, column: int, rule: str) -> str:
    """Return a sentence that says how to turn a column into this rule."""
    add_cohorts = "and give the players a column 'cohort'."
    if rule == "reserved":
        return (
            f"To keep seats for a cohort, call it 'reserved', write its cells like 'majors:2', {add_cohorts}"
        )
    if rule == "open_to":
        return f"If it says who may take part, call it 'open_to', write its cells like '8;9', {add_cohorts}"
    if rule == "with":
        return f"If it names those who must get the same goods, add {column_flag(table, column, 'with')}."
    return "To bar goods, list them under 'barred'. To keep people apart, use --rules."


def wording_from_headers(
    player_headers: Iterable[str], good_headers: Iterable[str], earlier: Wording | None = None
) -> Wording:
    """Return the words that pages use for a player and a good, such as 'pupil' and 'workshop'.

    Args:
        player_headers: Headers of columns that name the players. The first that is a common noun is taken, even one
            such as 'paper', since papers may be the players.
        good_headers: The same for the goods.
        earlier: Words that were found before. Only those that are still the neutral defaults are replaced.
    """
    words = list((earlier or Wording()).words)
    # The word for a player comes first, and that for a good second.
    for index, name_headers in enumerate((player_headers, good_headers)):
        nouns = [header for header in map(str.casefold, name_headers) if header in _NOUNS]
        if nouns and words[index] == NEUTRAL[index]:
            words[index] = nouns[0]
    return Wording(tuple(words))
