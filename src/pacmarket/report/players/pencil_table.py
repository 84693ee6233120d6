"""The table with which a player can check their result in an outcome of `allocate` by hand.

Their private page shows it under "Check it with a pencil". It has each good that matters to them, with their answer,
its value and their price, and comes with their limits. From these they can see that they could afford nothing better.
The values are those of their *reading*, the valuation that was fitted to their answers. All of it is in their
language.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.io.answers.scale import Scale
from pacmarket.model.reading import Reading
from pacmarket.report.players.context import ExplanationContext
from pacmarket.util.names import join_with_and, quoted
from pacmarket.util.numbers import format_number

# Values are rounded to so many significant digits, which are few enough to add up by hand.
_VALUE_DIGITS = 4


class PencilRow(NamedTuple):
    """One good in the table.

    Attributes:
        good: Its name.
        answer: The player's rating of it, or which choice it was for them. It is '-' if they did not want it.
        value: What it is worth to them.
        price: What it costs them.
        remark: Whatever else bears on taking it, such as that it is cancelled, or clashes with another.
        held: Whether they hold it.
    """

    good: str
    answer: str
    value: str
    price: str
    remark: str
    held: bool


def pencil_rows(context: ExplanationContext, i: int) -> list[PencilRow]:
    """Return a row for each good that player i wants or holds, or that would pay them. The best come first."""
    outcome = context.outcome
    reading = outcome.readings[i]
    places = reading.places
    held = outcome.allocation[i]
    allowed = context.rulebook.chooser(i, reading).allowed
    prices_in_ticks = context.money.prices(i)
    would_pay_them = allowed & (prices_in_ticks < 0)
    listed_goods = {*places, *np.flatnonzero(held | would_pay_them).tolist()}

    def rank(good: int) -> tuple[float, int, int]:
        return -reading.values.get(good, 0), prices_in_ticks[good], good

    prices = outcome.prices_for(i)
    return [
        PencilRow(
            good=outcome.market.goods[good],
            answer=_format_answer(context, reading, good, places.get(good)),
            value=format_number(reading.values.get(good, 0), _VALUE_DIGITS),
            price=context.localiser.format_money(float(prices[good])),
            remark="; ".join(_remarks(context, i, good, listed_goods, is_allowed=allowed[good])),
            held=bool(held[good]),
        )
        for good in sorted(listed_goods, key=rank)
    ]


def describe_limits(context: ExplanationContext, i: int) -> list[str]:
    """Return a sentence for each limit on the number of player i's goods, on their credits, and on the rest."""
    market = context.outcome.market
    say = context.localiser.say
    sentences = []
    if min_goods := market.rule("min_goods")[i]:
        sentences.append(say("You must have at least {number}.", number=min_goods))
    if market.max_goods[i] < market.n_goods:
        sentences.append(say("You may have at most {number}.", number=market.max_goods[i]))
    if min_credits := market.rule("min_credits")[i]:
        sentences.append(say("You must have at least {amount}.", amount=_with_unit(context, min_credits)))
    if max_credits := market.rule("max_credits")[i]:
        sentences.append(say("You may have at most {amount}.", amount=_with_unit(context, max_credits)))
    if rules := context.own_rules[i]:
        names = context.localiser.join_names(map(quoted, rules))
        sentences.append(say("What you have must also keep these rules: {rules}.", rules=names))
    return sentences


def _with_unit(context: ExplanationContext, credits: float) -> str:
    """Return an amount of credits as text, such as "3 credits" or "8 hours"."""
    say = context.localiser.say
    if context.credit_unit == "hours":
        return say("{number} hours", number=format_number(credits))
    return say("{number} credits", number=format_number(credits))


def _format_answer(context: ExplanationContext, reading: Reading, good: int, place: int | None) -> str:
    """Return a player's answer about a good, as they would recognise it. `place` is None if they did not want it."""
    if place is None:
        return "-"
    if reading.kind != "ratings":
        return context.localiser.format_choice(place)
    value = reading.values[good]
    scale_text = context.outcome.wording.scale or context.outcome.convention.scale
    if scale_text is None:
        return format_number(value, _VALUE_DIGITS)
    # A reading counts from the scale's lowest step, so the player's own word or number has to be recovered.
    scale = Scale.parse(scale_text)
    word_of_value = {word_value: word for word, word_value in scale.words.items()}
    return word_of_value.get(value) or format_number(scale.lowest + value, _VALUE_DIGITS)


def _remarks(
    context: ExplanationContext, i: int, good: int, listed_goods: set[int], *, is_allowed: bool
) -> list[str]:
    """Return the remarks on one good in player i's table. Clashes are named only with the other `listed_goods`."""
    outcome = context.outcome
    market = outcome.market
    say = context.localiser.say
    remarks = []
    if outcome.paid_for[i, good]:
        remarks.append(say("yours"))
    elif outcome.allocation[i, good]:
        remarks.append(say("yours, free of charge"))
    if market.goods[good] in outcome.cancelled:
        remarks.append(say("cancelled"))
    if not is_allowed:
        remarks.append(say("closed to you"))
    if causes := context.surcharge_causes(i, good):
        remarks.append(say("your own price, because of {rules}", rules=join_with_and(causes)))
    if credits := market.rule("credits")[good]:
        remarks.append(_with_unit(context, credits))
    clashing = [
        market.goods[other]
        for other in np.flatnonzero(context.rulebook.clash[good]).tolist()
        if other != good and other in listed_goods
    ]
    if clashing and market.max_goods[i] > 1:
        remarks.append(say("not with {things}", things=", ".join(clashing)))
    return remarks
