"""The rule columns: the rules of a market that have an entry for each player or each good.

Each column is one record in `RULES`. `Market`, the reader of files, the outcome file and `learn` all work from that
table. `constraints.py` says what each column asks of an allocation, and docs/reference/rules.md describes them for
users. The audit checks each rule with its own code, on purpose.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pacmarket.model.arguments import entry_per_name
from pacmarket.model.timetable import parse_days, parse_time
from pacmarket.util.errors import InputError
from pacmarket.util.names import NameIndex, did_you_mean, quoted, tidy_name
from pacmarket.util.numbers import require_non_negative, require_whole_number
from pacmarket.util.versions import FIRST_RELEASE_OF_ALLOCATE, Release

# Credits are added up in whole thousandths, so that a sum such as 0.1 + 0.2 is exact.
CREDIT_PARTS = 1000
# The thousandths of this many credits still add up within 64 bits, for as many goods as a market may have.
_MAX_CREDITS = 1e9


class Rule(NamedTuple):
    """The definition of one rule column.

    Attributes:
        name: The column's header, and the name of the argument of `Market`.
        owner: "player" or "good", whichever has an entry in this column.
        kind: The type of an entry: "count", "credits", "flag", "text", a list of "labels", "goods" or "players",
            or a list of "seats" such as 'majors:10'.
        default: The entry that imposes nothing.
        synonyms: Other headers for the column, in lower case and without their own spaces, separated by spaces.
        learnable: Whether `learn` accepts a market with this column.
        check: A function that raises `InputError` for a text that it cannot parse.
        since: The first release that read the column. A new rule must say this, so that older outcomes still pass
            `check`.
    """

    name: str
    owner: str
    kind: str
    default: Any
    synonyms: str = ""
    learnable: bool = False
    check: Callable[[str], object] | None = None
    since: Release = FIRST_RELEASE_OF_ALLOCATE


RULES = (
    Rule(
        "min_goods",
        "player",
        "count",
        0,
        "min minimum minload minitems mincourses minshifts minreviews minpapers",
    ),
    Rule("min_credits", "player", "credits", 0.0, "minunits minhours minects"),
    Rule("max_credits", "player", "credits", None, "maxunits maxhours maxects creditlimit"),
    Rule("barred", "player", "goods", (), "conflict conflicts coi excluded forbidden unavailable never"),
    Rule("assigned", "player", "goods", (), "preassigned fixed"),
    Rule("with", "player", "players", (), "togetherwith", since=(0, 3)),
    Rule("cohort", "player", "labels", (), "cohorts", learnable=True),
    Rule(
        "min_copies", "good", "count", 0, "min minimum mincapacity minseats minsize minstaff needed required"
    ),
    Rule("optional", "good", "flag", False, "cancellable cancelable", learnable=True),
    Rule("credits", "good", "credits", 0.0, "credit credithours ects", learnable=True),
    Rule("days", "good", "text", "", "day weekday weekdays", learnable=True, check=parse_days),
    Rule("time", "good", "text", "", "times", learnable=True, check=parse_time),
    Rule("pool", "good", "text", "", "pools supervisor advisor adviser mentor", learnable=True),
    Rule("open_to", "good", "labels", (), "eligible eligibility restrictedto cohort cohorts"),
    Rule("tags", "good", "labels", (), learnable=True, since=(0, 3)),
    Rule("session_of", "good", "text", "", since=(0, 3)),
    Rule("requires", "good", "labels", (), since=(0, 3)),
    Rule("reserved", "good", "seats", (), since=(0, 3)),
)
RULES_BY_NAME = {rule.name: rule for rule in RULES}


def parse_columns(
    arguments: Mapping[str, Any], players: NameIndex, goods: NameIndex
) -> dict[str, tuple[Any, ...]]:
    """Check the rule columns that were passed to `Market`, and return them in their stored form.

    Args:
        arguments: By column, one entry for all, a sequence, or a dict by name.
        players: The market's players.
        goods: The market's goods.

    Returns:
        The columns that impose anything, each with an entry for every player or good.

    Raises:
        TypeError: There is no such column.
        InputError: An entry cannot be used.
    """
    arguments = dict(arguments)
    # `with` is a keyword in Python, so it can also be passed as `with_`.
    if "with_" in arguments:
        arguments["with"] = arguments.pop("with_")
    unknown = arguments.keys() - RULES_BY_NAME.keys()
    if unknown:
        name = min(unknown)
        raise TypeError(f"Market has no argument {quoted(name)}.{did_you_mean(name, RULES_BY_NAME)}")

    columns = {}
    for rule in RULES:
        if arguments.get(rule.name) is None:
            continue
        owners = players if rule.owner == "player" else goods
        listed_names = players if rule.kind == "players" else goods
        raw_entries = entry_per_name(arguments[rule.name], owners, rule.name)
        entries = tuple(
            parse_entry(rule, entry, f"{rule.name} of {quoted(owner)}", listed_names)
            for owner, entry in zip(owners.names, raw_entries, strict=True)
        )
        if any(entry != rule.default for entry in entries):
            columns[rule.name] = entries
    if columns.keys() & {"min_credits", "max_credits"} and "credits" not in columns:
        raise InputError(
            "credits: players have limits on credits, but no good has any. Give each good's credits. "
            "If the limits are in hours, head them 'Max hours' and 'Min hours', and give each good its time."
        )
    return columns


def parse_entry(rule: Rule, entry: Any, place: str, names: NameIndex) -> Any:
    """Check one player's or one good's entry in a column, and return it in its stored form.

    Args:
        rule: The column.
        entry: What the caller gave. None stands for the default.
        place: Says whose entry it is, for messages.
        names: The players or goods that the entry may list.
    """
    if entry is None:
        return rule.default
    match rule.kind:
        case "count":
            return require_whole_number(entry, place)
        case "credits":
            return _parse_credits(entry, place)
        case "flag":
            return _parse_flag(entry, place)
        case "text":
            return _parse_text(entry, place, rule.check)
        case "labels":
            return parse_labels(entry)
        case "seats":
            return _parse_seats(entry, place)
        case _:
            return _parse_names(entry, place, names)


def _parse_credits(entry: Any, place: str) -> float:
    credits = require_non_negative(entry, place, _MAX_CREDITS)
    if not math.isclose(credits * CREDIT_PARTS, round(credits * CREDIT_PARTS), rel_tol=1e-12):
        raise InputError(f"{place}: {quoted(entry)} has too many decimals. Round it to three.")
    return credits


def _parse_flag(entry: Any, place: str) -> bool:
    if entry not in (True, False):
        raise InputError(f"{place}: {quoted(entry)} cannot be used. Give True or False.")
    return bool(entry)


def _parse_text(entry: Any, place: str, check: Callable[[str], object] | None) -> str:
    text = tidy_name(str(entry))
    if check is not None:
        try:
            check(text)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return text


def parse_labels(entry: Any) -> tuple[str, ...]:
    """Return the distinct labels in a list, or in text such as 'senior;nights', in sorted order."""
    return tuple(sorted({tidy_name(str(item)) for item in _split_items(entry)}))


def _parse_seats(entry: Any, place: str) -> tuple[str, ...]:
    """Return reserved seats as texts such as 'majors:10'. In Python they may be given as `{"majors": 10}`."""
    if isinstance(entry, Mapping):
        entry = [f"{cohort}:{require_whole_number(seats, place)}" for cohort, seats in entry.items()]
    return parse_labels(entry)


def _parse_names(entry: Any, place: str, names: NameIndex) -> tuple[str, ...]:
    """Return the players or goods that an entry lists, sorted, and spelt as the market does."""
    # A name may itself contain a semicolon, so text is tried as one name before it is split.
    if isinstance(entry, str) and names.find(entry) is not None:
        items = [entry]
    else:
        items = _split_items(entry)
    return tuple(sorted({names.names[names.position(item, place)] for item in items}))


def _split_items(entry: Any) -> list[Any]:
    """Return the items that are not blank, from text with semicolons, a collection, or a single item."""
    items: Any
    if isinstance(entry, str):
        items = entry.split(";")
    elif np.iterable(entry):
        items = entry
    else:
        items = [entry]
    return [item for item in items if str(item).strip()]
