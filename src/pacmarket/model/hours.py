"""The hours that goods take, which stand in for credits when the players' contracts are in hours."""

from pacmarket.model.market import Market
from pacmarket.model.rule_columns import CREDIT_PARTS
from pacmarket.model.timetable import MINUTES_AN_HOUR, parse_days, parse_time


def hours_of(days: str, time: str) -> float | None:
    """Return the hours that a good takes on all its days, to the precision of credits, or None if it has no time."""
    span = parse_time(time)
    if span is None:
        return None
    minutes = (span[1] - span[0]) * max(len(parse_days(days)), 1)
    return round(minutes / MINUTES_AN_HOUR * CREDIT_PARTS) / CREDIT_PARTS


def credit_unit(market: Market) -> str:
    """Return what to call this market's credits: "hours" if they are the lengths of shifts, and otherwise "credits"."""
    columns = zip(market.rule("days"), market.rule("time"), market.rule("credits"), strict=True)
    # A course that meets on several days may have as many credits as hours by custom.
    are_hours = all(
        len(parse_days(days)) == 1 and hours_of(days, time) == credits for days, time, credits in columns
    )
    return "hours" if are_hours else "credits"
