"""Stated rules: the rows of a rules file, in which an organiser sets limits in their own words.

Most limit how many of some goods some players hold. For example, "a senior on every shift" is the players `senior`,
all goods, `per` good, and `min` 1. The column `count` limits something else for each player, such as their hours of
rest. A rule with a `penalty` is *soft*, and may be broken at that cost. Any other is *hard*.
"""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, NamedTuple

from pacmarket.model.rule_columns import parse_labels
from pacmarket.util.errors import InputError
from pacmarket.util.names import did_you_mean, quoted, tidy_name
from pacmarket.util.numbers import as_float, format_number, require_whole_number

# What a rule's limit can hold for: each player, each good, or one total over all of them.
PER = ("player", "good", "")
# Larger penalties and amounts would not add up exactly in an integer program.
_MAX_AMOUNT = 1e9
# A rule is stored without these fields if they are blank, so that a release which lacks them can read it.
_FIELDS_OF_FORMAT_4 = ("count", "then", "penalty")


class Count(StrEnum):
    """What a rule's `min` and `max` limit. Each value is as the column `count` spells it."""

    GOODS = ""
    HOURS = "hours"
    CREDITS = "credits"
    DAYS = "days"
    WEEKENDS = "weekends"
    DAYS_IN_A_ROW = "days in a row"
    DAYS_OFF_IN_A_ROW = "days off in a row"
    HOURS_OF_REST = "hours of rest"


RUNS = (Count.DAYS_IN_A_ROW, Count.DAYS_OFF_IN_A_ROW)
_FRACTIONAL_COUNTS = (Count.HOURS, Count.CREDITS, Count.HOURS_OF_REST)
_OTHER_SPELLINGS = {
    "goods": Count.GOODS,
    "shifts": Count.GOODS,
    "consecutive days": Count.DAYS_IN_A_ROW,
    "consecutive days off": Count.DAYS_OFF_IN_A_ROW,
}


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
        count: What is counted among the rule's goods. It is a value of `Count`.
        then: Tags or names. If there are any, the rule counts pairs of one of its goods and one of these on the next
            day. With hours of rest, these are the goods before which the rest is due.
        penalty: The cost of each unit by which the rule is broken, or None if it must hold.
    """

    rule: str
    players: tuple[str, ...] = ()
    goods: tuple[str, ...] = ()
    per: str = ""
    min: float | None = None
    max: float | None = None
    within_days: int | None = None
    count: str = Count.GOODS.value  # type: ignore[assignment]  # this hides a method of tuples
    then: tuple[str, ...] = ()
    penalty: float | None = None

    @property
    def counts_goods(self) -> bool:
        """Whether it limits a plain number of goods."""
        return self.count == Count.GOODS and not self.then

    @property
    def needs_days(self) -> bool:
        """Whether it has a meaning only if its goods have days."""
        is_sum = self.count in (Count.GOODS, Count.HOURS, Count.CREDITS) and not self.then
        return self.within_days is not None or not is_sum

    @property
    def looks_back(self) -> bool:
        """Whether the end of the last rota counts toward it, as it does for rest, runs and forbidden successions."""
        return self.count in (*RUNS, Count.HOURS_OF_REST) or (bool(self.then) and self.max == 0)

    @property
    def demands_goods(self) -> bool:
        """Whether somebody may have to hold a good in order to keep it."""
        if self.count == Count.DAYS_OFF_IN_A_ROW and self.max is not None:
            return True
        return bool(self.min) and self.count != Count.HOURS_OF_REST

    @property
    def is_rota_rule(self) -> bool:
        """Whether it has a `count`, a `then` or a `penalty`."""
        return not self.counts_goods or self.penalty is not None

    def to_record(self) -> dict[str, Any]:
        """Return the rule as it is stored."""
        omitted = () if self.is_rota_rule else _FIELDS_OF_FORMAT_4
        return {name: entry for name, entry in self._asdict().items() if name not in omitted}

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
        count = _parse_count(row, place)
        read_limit = _optional_amount if count in _FRACTIONAL_COUNTS else _optional_count
        rule = StatedRule(
            rule=tidy_name(str(row.get("rule") or "")) or place,
            players=_optional_labels(row, "players"),
            goods=_optional_labels(row, "goods"),
            per=tidy_name(str(row.get("per") or "")).casefold(),
            min=read_limit(row, "min", place),
            max=read_limit(row, "max", place),
            within_days=_optional_count(row, "within_days", place, smallest=1),
            count=count.value,
            then=_optional_labels(row, "then"),
            penalty=_parse_penalty(row, place),
        )
        _require_sound_limits(rule, place)
        if rule.counts_goods:
            return rule
        _require_sound_count(rule, place)
        return rule._replace(per="player")


def has_soft_rule(rules: Iterable[StatedRule]) -> bool:
    """Return whether any of these rules has a penalty, and so may be broken."""
    return any(rule.penalty is not None for rule in rules)


def name_for_row(number: int | str) -> str:
    """Return what a rule without a sentence is called."""
    return f"row {number} of the rules"


def _require_known_keys(row: Any, place: str) -> None:
    """Raise `InputError` unless the row is a dict in which every key is a field of a rule."""
    keys = StatedRule._fields
    if not isinstance(row, Mapping):
        raise InputError(f"{place}: {quoted(row)} cannot be used. Give a dict with {', '.join(keys)}.")
    for key in row:
        if key not in keys:
            raise InputError(f"{place}: {quoted(key)} is no part of a rule.{did_you_mean(key, keys)}")


def _require_sound_limits(rule: StatedRule, place: str) -> None:
    """Raise `InputError` unless `per`, `min`, `max` and `within_days` fit together."""
    if rule.per not in PER:
        raise InputError(
            f"{place}, per: {quoted(rule.per)} cannot be used. Write player or good, or leave it blank for one total."
        )
    if rule.min is None and rule.max is None:
        raise InputError(f"{place}: it has no limit. Give its min, its max or both.")
    if rule.min is not None and rule.max is not None and rule.min > rule.max:
        raise InputError(
            f"{place}: its min of {format_number(rule.min)} is above its max of {format_number(rule.max)}. Swap them."
        )
    if rule.within_days is not None and rule.per == "good":
        raise InputError(
            f"{place}: a limit for each good has no run of days. Leave within_days blank, or change per."
        )


def _require_sound_count(rule: StatedRule, place: str) -> None:
    """Raise `InputError` unless `count` and `then` fit with the rule's other columns."""
    if rule.per == "good":
        raise InputError(f"{place}, per: a rule with count or then holds for each player. Write player.")
    if rule.then and rule.count not in (Count.GOODS, Count.HOURS_OF_REST):
        raise InputError(
            f"{place}, then: it does not go with a count of {rule.count}. Leave one of them blank."
        )
    if rule.within_days is not None and rule.count in (*RUNS, Count.HOURS_OF_REST):
        raise InputError(
            f"{place}, within_days: it does not go with a count of {rule.count}. Leave it blank."
        )
    if rule.count == Count.HOURS_OF_REST and rule.max is not None:
        raise InputError(
            f"{place}, max: hours of rest can only have a min. Move the number there, or limit the days off in a row."
        )


def _parse_count(row: Mapping[str, Any], place: str) -> Count:
    """Return what the row counts."""
    typed = tidy_name(str(row.get("count") or ""))
    spellings = {count.value: count for count in Count} | _OTHER_SPELLINGS
    count = spellings.get(typed.casefold().replace("_", " "))
    if count is None:
        names = [count.value for count in Count if count.value]
        raise InputError(
            f"{place}, count: {quoted(typed)} cannot be counted.{did_you_mean(typed, names)} "
            f"Write one of {', '.join(names)}, or leave it blank for the number of goods."
        )
    return count


def _parse_penalty(row: Mapping[str, Any], place: str) -> float | None:
    """Return the row's penalty, or None if it is blank."""
    if as_float(row.get("penalty")) < 0:
        raise InputError(
            f"{place}, penalty: {format_number(row['penalty'])} is negative. Write the cost of breaking the rule "
            "without a sign, or leave it blank if the rule must hold."
        )
    return _optional_amount(row, "penalty", place)


def _optional_count(row: Mapping[str, Any], key: str, place: str, smallest: int = 0) -> int | None:
    """Return the whole number under a key, or None if it is missing or blank."""
    if row.get(key) in (None, ""):
        return None
    return require_whole_number(row[key], f"{place}, {key}", smallest)


def _optional_amount(row: Mapping[str, Any], key: str, place: str) -> float | None:
    """Return the number under a key, which may have decimals, or None if it is missing or blank."""
    if row.get(key) in (None, ""):
        return None
    amount = as_float(row[key])
    if not 0 <= amount <= _MAX_AMOUNT:
        raise InputError(
            f"{place}, {key}: {quoted(row[key])} cannot be used. Give a number from 0 to {_MAX_AMOUNT:,.0f}."
        )
    return int(amount) if amount.is_integer() else amount


def _optional_labels(row: Mapping[str, Any], key: str) -> tuple[str, ...]:
    """Return the labels under a key. There are none if it is missing or blank."""
    if row.get(key) is None:
        return ()
    return tuple(label for label in parse_labels(row[key]) if label)
