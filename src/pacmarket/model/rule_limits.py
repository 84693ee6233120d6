"""Refusing stated rules that would take too long, or too much memory, to keep or to check.

These limits are not enforced when a market is made, so that a stored outcome always opens.
"""

from pacmarket.model.market import Market
from pacmarket.model.measurable import calendar_span
from pacmarket.model.stated_rules import StatedRule
from pacmarket.model.timetable import day_name
from pacmarket.util import limits
from pacmarket.util.names import quoted


def enforce_window(rule: StatedRule, place: str) -> None:
    """Raise `LimitError` if a rule's `within_days` is so large that it must be a mistake, such as a date."""
    limits.WITHIN_DAYS.enforce(rule.within_days or 0, f"{place}, within_days")


def enforce_size_of_rules(market: Market) -> None:
    """Raise `LimitError` if there are too many rules, or if they cover too many days or goods between them."""
    limits.RULES.enforce(len(market.stated), "rules")
    n_counts = 0
    for rule in market.stated:
        _, goods = market.scope_of(rule)
        if rule.needs_days:
            span = calendar_span(market.rule("days"), goods[0])
            place = f"the rule {quoted(rule.rule)}, from {day_name(span[0])} to {day_name(span[-1])}"
            limits.ROTA_DAYS.enforce(len(span), place)
            n_counts += len(span)
        else:
            n_counts += len(goods) if rule.per == "good" else 1
    limits.RULE_COUNTS.enforce(n_counts, "rules")
