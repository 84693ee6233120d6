"""What one player bought and paid in an outcome of `allocate`, and what came to them in other ways.

A good can come without being bought: it was *assigned* to them beforehand, or is a *gift*, a copy that stayed unsold
and was handed out free. A *surcharge* makes their price of a good differ from the public one, because of a rule that
singles them out. These sentences exist only in English.
"""

from collections import defaultdict

import numpy as np

from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.money import format_tokens
from pacmarket.report.phrases import ordinal
from pacmarket.report.players import reasons
from pacmarket.report.players.context import ExplanationContext
from pacmarket.util.names import count_with_noun, join_with_and
from pacmarket.util.numbers import format_number

# So many goods can be taken in at one reading.
_MAX_NAMED = 5


def describe_purchase(context: ExplanationContext, i: int) -> str:
    """Return a text on what player i got, and what they paid for it."""
    outcome = context.outcome
    held = np.flatnonzero(outcome.allocation[i]).tolist()
    if not held:
        return "You bought nothing."
    goods = context.join_labels(held)
    if outcome.market.max_goods[i] == 1:
        place = outcome.readings[i].places.get(held[0])
        if place is not None:
            goods = f"your {ordinal(place)} choice, {goods}"

    spent = outcome.spent[i]
    if not spent:
        return f"You got {goods}, at no cost."
    if spent < 0:
        return f"You got {goods}, which paid you {format_tokens(-spent, outcome.tick)} more than it cost."
    budget = context.format_ticks(context.money.budgets[i])
    return f"You got {goods}. You paid {format_tokens(spent, outcome.tick)} of your {budget}."


def describe_special_terms(context: ExplanationContext, i: int) -> str:
    """Return a text on player i's assigned goods, team, allowance, gifts, surcharges and unwanted goods.

    It may be empty.
    """
    outcome = context.outcome
    market = outcome.market
    sentences = []
    assigned = market.rule("assigned")[i]
    if assigned:
        sentences.append(f"You were assigned {join_with_and(assigned)} beforehand, at no cost.")
    teammates = [market.players[member] for member in context.rulebook.team(i) if member != i]
    if teammates:
        sentences.append(
            f"You get the same as {join_with_and(teammates)}. You chose together, with the smallest of your budgets."
        )
    if outcome.allowances is not None and outcome.allowances[i]:
        sentences.append(_explain_allowance(outcome, i))
    if outcome.gifted is not None:
        sentences += [_explain_gift(context, i, good) for good in np.flatnonzero(outcome.gifted[i]).tolist()]
    sentences += _explain_surcharges(context, i)

    if i in context.unwanted:
        for good in context.unwanted[i]:
            sentences += _explain_unwanted_good(context, i, good)
        if _has_fewest_unwanted(outcome):
            sentences.append(
                "As few unwanted goods as possible were handed out, and spread as evenly as the rules allow."
            )
    return " ".join(sentences)


def _has_fewest_unwanted(outcome: AllocatedOutcome) -> bool:
    """Return whether that was the aim, for every player alike, nothing came before it, and the search proved it."""
    aim = outcome.aim
    is_first_aim = outcome.amendment is None and not aim.allow_gaps and not outcome.market.has_rota_rules
    return aim.avoids_unwanted and is_first_aim and not aim.min_choices and not outcome.remarks.unproved


def _explain_allowance(outcome: AllocatedOutcome, i: int) -> str:
    """Return a sentence on the part of player i's budget that is not from the lottery."""
    assert outcome.allowances is not None
    allowance = float(outcome.allowances[i])
    amount = format_tokens(abs(allowance), outcome.tick)
    duties = "your fair share of what the rules require"
    if min_goods := outcome.market.rule("min_goods")[i]:
        duties += f" (at least {count_with_noun(min_goods, 'good')})"
    sign, comparison = ("", "more") if allowance > 0 else ("minus ", "less")
    return (
        f"Your budget includes an allowance of {sign}{amount}, because {duties} costs that much {comparison} at "
        "your prices than the average player's share does at theirs."
    )


def _explain_gift(context: ExplanationContext, i: int, good: int) -> str:
    """Return a sentence on why player i got a good free."""
    outcome = context.outcome
    if context.assigned[context.rulebook.team(i), good].any():
        cause = "it was assigned to somebody in your team"
    elif outcome.amendment is not None:
        cause = "it was handed to you after the prices were fixed"
    elif outcome.search_options.swaps:
        cause = "it came to you in an exchange that hurt nobody, or nobody else bought that copy"
    else:
        cause = "nobody else bought that copy"
    return f"You got {outcome.market.goods[good]} free of charge, since {cause}."


def _explain_surcharges(context: ExplanationContext, i: int) -> list[str]:
    """Return a sentence for each cause that makes some of player i's prices differ from the public ones."""
    outcome = context.outcome
    if outcome.surcharges is None:
        return []
    goods_by_cause = defaultdict(list)
    for good in np.flatnonzero(outcome.surcharges[i]).tolist():
        cause = join_with_and(context.surcharge_causes(i, good)) or "your rules"
        goods_by_cause[cause].append(outcome.market.goods[good])
    return [
        f"Your price for {join_with_and(names, _MAX_NAMED)} differs because of {cause}."
        for cause, names in goods_by_cause.items()
    ]


def _explain_unwanted_good(context: ExplanationContext, i: int, good: int) -> list[str]:
    """Return a list with one sentence on why player i holds a good that they did not ask for, if any cause is known."""
    outcome = context.outcome
    market = outcome.market
    choices = context.rulebook.chooser(i, outcome.readings[i])
    bundle = outcome.allocation[i]
    credits_without_it = choices.credits[bundle].sum() - choices.credits[good]
    price = context.money.prices(i)[good]

    causes = []
    if teammates := reasons.teammates_who_want(context, i, good):
        causes.append(
            f"you get the same as {join_with_and([market.players[member] for member in teammates])}"
        )
    if reasons.is_needed_as_cover(context, i, good):
        causes.append(f"it needs {count_with_noun(market.rule('min_copies')[good], 'person', 'people')}")
    if bundle.sum() <= choices.min_goods:
        causes.append(f"you must have {count_with_noun(choices.min_goods, 'good')}")
    elif credits_without_it < choices.min_credits:
        causes.append(f"you must have {format_number(market.rule('min_credits')[i])} {context.credit_unit}")
    if price < 0 and outcome.paid_for[i, good]:
        causes.append(f"it paid you {context.format_ticks(-price)}")
    if not causes:
        return []
    return [f"You did not ask for {market.goods[good]}, but {join_with_and(causes)}."]
