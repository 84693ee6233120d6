"""What one player would have liked better in an outcome of `allocate`, and what stood in the way.

Usually that is the price, so the text names better bundles and what they cost. The bundles are found by the audit's
search through the player's *choice set*: all that they may hold, valued by the *reading* that was fitted to their
answers. A player in a team is told about the team's choices and its smallest budget. Money is counted in whole *ticks*,
the outcome's smallest unit. These sentences exist only in English.
"""

import numpy as np

from pacmarket.audit.choice_set import ChoiceSet
from pacmarket.report.phrases import (
    describe_shortfall,
    describe_what_came_first,
    explain_cancellation,
    ordinal,
)
from pacmarket.report.players.context import ExplanationContext
from pacmarket.util.arrays import Ints
from pacmarket.util.names import join_with_and

# So many goods can be taken in at one reading.
_MAX_NAMED = 5
# Every second step of the search for the cheapest better bundle halves its range, so these cover 2 ** 32 ticks.
_MAX_BISECTION_STEPS = 64


def describe_out_of_reach(context: ExplanationContext, i: int) -> str:
    """Return a text on the goods that player i wanted and that were cancelled, and on the bundles that beat theirs."""
    outcome = context.outcome
    goods = outcome.market.goods
    values = outcome.readings[i].values
    cancelled = [name for name in outcome.cancelled if values.get(goods.index(name), 0) > 0]
    sentences = [explain_cancellation(outcome, name) for name in cancelled[:_MAX_NAMED]]

    choices = context.rulebook.team_choice_set(context.rulebook.team(i), outcome.readings)
    if cancelled:
        choices = choices._replace(allowed=choices.allowed & ~np.isin(goods, outcome.cancelled))
    return " ".join(sentences + _describe_better_bundles(context, i, choices))


def _describe_better_bundles(context: ExplanationContext, i: int, choices: ChoiceSet) -> list[str]:
    """Return sentences on the bundles that beat player i's, or one that says that there are none."""
    outcome = context.outcome
    standing = outcome.standings[i]
    if standing.regret:
        alternative = context.join_labels(standing.better) or "to take nothing"
        obstacle = f"{describe_what_came_first(outcome)} came first"
        if outcome.amendment is not None:
            obstacle = "later changes go by the rules and the waiting lists, and not by prices"
        return [
            f"You could have afforded {alternative} instead, but {obstacle}. "
            f"What you got is {describe_shortfall(outcome, i)}."
        ]
    if not standing.decided:
        return ["There are too many bundles to rule out that you could afford a better one."]

    value = choices.reading.value(np.flatnonzero(outcome.allocation[i]).tolist())
    ideal = choices.best_at_any_price(value).goods
    if ideal is None:
        reading = outcome.readings[i]
        if reading.kind == "none":
            return []
        if not reading.places:
            return ["You marked nothing as wanted."]
        if not context.rulebook.is_alone(i):
            return ["Nothing that your team may have is better by its members' answers together."]
        return ["Nothing that you may have is better by your answers."]
    if outcome.market.max_goods[i] == 1 and context.rulebook.is_alone(i):
        return [_price_better_goods(context, i, choices)]
    return _price_better_bundles(context, i, choices, value, ideal)


def _price_better_goods(context: ExplanationContext, i: int, choices: ChoiceSet) -> str:
    """Return a text with the price of each good that beats player i's, for a player who takes only one."""
    names = context.outcome.market.goods
    prices = context.money.prices(i)
    reading = choices.reading
    value = context.outcome.standings[i].value
    better_goods = [
        good
        for good, good_value in reading.values.items()
        if good_value > max(value, 0) and choices.best_at_any_price(value, among=[good]).goods
    ]
    better_goods.sort(key=lambda good: (-reading.values[good], prices[good], names[good]))

    places = reading.places
    clauses = [
        f"{names[good]} ({ordinal(places[good])} choice) cost {context.format_ticks(prices[good])}"
        for good in better_goods[:_MAX_NAMED]
    ]
    text = join_with_and(clauses) or "Anything else cost more"
    unnamed = better_goods[_MAX_NAMED:]
    if unnamed:
        text += f", and {len(unnamed)} more cost at least {context.format_ticks(prices[unnamed].min())}"
    return f"{text}. You had {context.format_ticks(context.money.budgets[i])}."


def _price_better_bundles(
    context: ExplanationContext, i: int, choices: ChoiceSet, value: float, ideal: tuple[int, ...]
) -> list[str]:
    """Return sentences with the price of player i's `ideal` bundle, and of the cheapest that beats their `value`."""
    prices = context.money.prices(i)
    budget = int(context.money.budgets[context.rulebook.team(i)].min())
    sentences = [
        f"Your best bundle, {context.join_labels(ideal)}, cost "
        f"{context.format_ticks(_cost(choices, prices, ideal))}, and you had {context.format_ticks(budget)}."
    ]
    cheapest = _cheapest_better_bundle(choices, prices, value, ideal, budget)
    if cheapest != ideal:
        sentences.append(
            f"The cheapest one that beats yours, {context.join_labels(cheapest)}, cost "
            f"{context.format_ticks(_cost(choices, prices, cheapest))}."
        )
    return sentences


def _cost(choices: ChoiceSet, prices: Ints, bundle: tuple[int, ...]) -> int:
    """Return what a bundle costs. Goods that were assigned beforehand are free."""
    return int(prices[[good for good in bundle if good not in choices.assigned]].sum())


def _cheapest_better_bundle(
    choices: ChoiceSet, prices: Ints, value_to_beat: float, cheapest: tuple[int, ...], too_little: int
) -> tuple[int, ...]:
    """Return the cheapest bundle that beats a value, by bisection on the budget.

    Args:
        choices: The bundles to choose from.
        prices: What each good costs.
        value_to_beat: The value of the player's own bundle.
        cheapest: The cheapest better bundle that is known so far.
        too_little: A budget that is known to buy no better bundle.
    """
    for step in range(_MAX_BISECTION_STEPS):
        cost = _cost(choices, prices, cheapest)
        if cost - too_little <= 1:
            break
        if step % 2:
            # Often the bundle at hand is the cheapest already. This shows it in one step, where halving takes twenty.
            budget = cost - 1
        else:
            budget = (too_little + cost) // 2
        cheaper = choices.better(value_to_beat, prices, budget).goods
        if cheaper is None:
            too_little = budget
        else:
            cheapest = cheaper
    return cheapest
