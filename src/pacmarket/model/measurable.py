"""Checking that the goods of a stated rule have the days, the times or the credits that the rule counts."""

from collections.abc import Mapping, Sequence
from typing import Any

from pacmarket.model.stated_rules import Count, StatedRule
from pacmarket.model.timetable import DAYS_A_WEEK, parse_days, parse_time
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted


def require_measurable(
    rule: StatedRule, goods: list[int], names: Sequence[str], columns: Mapping[str, Sequence[Any]], place: str
) -> None:
    """Raise `InputError` if a good lacks something without which the rule has no meaning.

    Args:
        rule: The rule.
        goods: The positions of the goods that it involves.
        names: The names of all the market's goods.
        columns: Their columns `days`, `time` and `credits`.
        place: Where the rule was given, for messages.
    """
    if rule.needs_days:
        _require_days(rule, goods, names, columns["days"], place)
    if rule.count in (Count.HOURS, Count.HOURS_OF_REST):
        for good in goods:
            if parse_time(columns["time"][good]) is None:
                raise InputError(
                    f"{place}: it counts {rule.count}, but {quoted(names[good])} has no time. Give the goods a column "
                    "'time', with entries such as 07:00-15:00, or columns 'start' and 'end'."
                )
    if rule.count == Count.CREDITS and not any(columns["credits"]):
        raise InputError(
            f"{place}: it counts credits, but no good has any. Give the goods a column 'credits'."
        )


def _require_days(
    rule: StatedRule, goods: list[int], names: Sequence[str], days: Sequence[str], place: str
) -> None:
    """Raise `InputError` unless all of these goods have dates, or all of them have weekdays."""
    undated = [good for good in goods if not parse_days(days[good])]
    is_weekday = {day < DAYS_A_WEEK for good in goods for day in parse_days(days[good])}
    if undated or len(is_weekday) > 1:
        counted = "within days" if rule.within_days else rule.count or "what follows on the next day"
        raise InputError(
            f"{place}: it counts {counted}, so each of its goods needs a date, or each a weekday. "
            f"Fill in the column 'days', as for {quoted(names[(undated or goods)[0]])}."
        )


def calendar_span(days: Sequence[str], example: int) -> range:
    """Return the days from the first on which any good meets to the last.

    Args:
        days: Each good's entry in the column `days`.
        example: The position of a good. The span is one of dates if this has dates, and otherwise one of weekdays.
    """
    has_dates = parse_days(days[example])[0] >= DAYS_A_WEEK
    numbers = [day for text in set(days) for day in parse_days(text) if (day >= DAYS_A_WEEK) == has_dates]
    return range(min(numbers), max(numbers) + 1)
