"""Stated rules: the rows of a rules file, in which an organiser sets limits in their own words.

Each one limits how many of some goods some players hold. For example, "a senior on every shift" is the players
`senior`, all goods, `per` good, and `min` 1.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pacmarket.model.rule_columns import parse_labels
from pacmarket.util.errors import InputError
from pacmarket.util.names import did_you_mean, quoted, tidy_name
from pacmarket.util.numbers import require_whole_number

# What a rule's limit can hold for: each player, each good, or one total over all of them.
PER = ("player", "good", "")


class StatedRule(NamedTuple):
    """One row of a rules file. The fields are its columns.

    Attributes:
        rule: The organiser's sentence, which messages quote.
        players: The cohorts or names that it is about. None at all means everybody.
        goods: The tags or names that it is about. None at all means every good.
        per: "player" or "good" if the limit holds for each of those, or an empty string for one total.
        min: The least count, if there is one.
        max: The greatest count, if there is one.
        within_days: If it is set, the limit holds in every run of so many days.
    """

    rule: str
    players: tuple[str, ...] = ()
    goods: tuple[str, ...] = ()
    per: str = ""
    min: int | None = None
    max: int | None = None
    within_days: int | None = None

    @staticmethod
    def from_dict(row: Any, place: str) -> "StatedRule":
        """Return the rule in a dict whose keys are the fields. A list may be given as text with semicolons.

        Args:
            row: The dict. A `StatedRule` is returned as it is.
            place: Where the rule was given, for messages. It also names a rule that has no sentence.

        Raises:
            InputError: The dict does not describe a usable rule.
        """
        if isinstance(row, StatedRule):
            return row
        _require_known_keys(row, place)
        minimum = _optional_count(row, "min", place, smallest=0)
        maximum = _optional_count(row, "max", place, smallest=0)
        within_days = _optional_count(row, "within_days", place, smallest=1)
        per = tidy_name(str(row.get("per") or "")).casefold()
        if per not in PER:
            raise InputError(
                f"{place}, per: {quoted(per)} cannot be used. Write player or good, or leave it blank for one total."
            )
        if minimum is None and maximum is None:
            raise InputError(f"{place}: it has no limit. Give its min, its max or both.")
        if minimum is not None and maximum is not None and minimum > maximum:
            raise InputError(f"{place}: its min of {minimum:,} is above its max of {maximum:,}. Swap them.")
        if within_days is not None and per == "good":
            raise InputError(
                f"{place}: a limit for each good has no run of days. Leave within_days blank, or change per."
            )
        return StatedRule(
            rule=tidy_name(str(row.get("rule") or "")) or place,
            players=_optional_labels(row, "players"),
            goods=_optional_labels(row, "goods"),
            per=per,
            min=minimum,
            max=maximum,
            within_days=within_days,
        )


def _require_known_keys(row: Any, place: str) -> None:
    """Raise `InputError` unless the row is a dict in which every key is a field of a rule."""
    keys = StatedRule._fields
    if not isinstance(row, Mapping):
        raise InputError(f"{place}: {quoted(row)} cannot be used. Give a dict with {', '.join(keys)}.")
    for key in row:
        if key not in keys:
            raise InputError(f"{place}: {quoted(key)} is no part of a rule.{did_you_mean(key, keys)}")


def _optional_count(row: Mapping[str, Any], key: str, place: str, smallest: int) -> int | None:
    """Return the whole number under a key, or None if it is missing or blank."""
    if row.get(key) in (None, ""):
        return None
    return require_whole_number(row[key], f"{place}, {key}", smallest)


def _optional_labels(row: Mapping[str, Any], key: str) -> tuple[str, ...]:
    """Return the labels under a key. There are none if it is missing or blank."""
    if row.get(key) is None:
        return ()
    return tuple(label for label in parse_labels(row[key]) if label)
