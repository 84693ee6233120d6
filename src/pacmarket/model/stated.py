"""Rules that an organiser states in their own words: a limit on how many of some goods some players hold."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pacmarket.util.errors import InputError
from pacmarket.util.names import did_you_mean, quoted, tidy_name
from pacmarket.util.numbers import require_whole_number

PER = ("player", "good", "")


class StatedRule(NamedTuple):
    """One row of a rules file."""

    rule: str  # the organiser's sentence, for messages
    players: tuple[str, ...] = ()  # cohorts or names; none means all
    goods: tuple[str, ...] = ()  # tags or names; none means all
    per: str = ""  # "player", "good", or nothing for one total
    min: int | None = None
    max: int | None = None
    within_days: int | None = None  # the limit holds in every run of so many days

    @staticmethod
    def from_dict(given: Any, place: str) -> "StatedRule":
        """From a dict with these keys. Lists may be text with semicolons."""
        if isinstance(given, StatedRule):
            return given
        if not isinstance(given, Mapping):
            raise InputError(
                f"{place}: {quoted(given)} cannot be used. Give a dict with {', '.join(StatedRule._fields)}."
            )
        for key in given.keys() - set(StatedRule._fields):
            raise InputError(
                f"{place}: {quoted(key)} is no part of a rule.{did_you_mean(key, StatedRule._fields)}"
            )
        low, high, days = (
            None
            if given.get(key) in (None, "")
            else require_whole_number(given[key], f"{place}, {key}", least)
            for key, least in (("min", 0), ("max", 0), ("within_days", 1))
        )
        per = tidy_name(str(given.get("per") or "")).casefold()
        if per not in PER:
            raise InputError(
                f"{place}, per: {quoted(per)} cannot be used. Write player or good, or leave it blank for one total."
            )
        if low is None and high is None:
            raise InputError(f"{place}: it has no limit. Give its min, its max or both.")
        if low is not None and high is not None and low > high:
            raise InputError(f"{place}: its min of {low:,} is above its max of {high:,}. Swap them.")
        if days is not None and per == "good":
            raise InputError(
                f"{place}: a limit for each good has no run of days. Leave within_days blank, or change per."
            )
        sentence = tidy_name(str(given.get("rule") or "")) or place
        return StatedRule(
            sentence, _labels(given.get("players")), _labels(given.get("goods")), per, low, high, days
        )


def _labels(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    if isinstance(given, str) or not np.iterable(given):
        given = str(given).split(";")
    return tuple(sorted({tidy_name(str(item)) for item in given} - {""}))
