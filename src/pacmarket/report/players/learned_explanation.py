"""One player's result in an outcome of `learn`: their explanation, and the parts of their private page.

The player's bundle has a *proven value*, the least that it can be worth given their answers. The explanation says what
they got and paid, and how that value is proved. It then lists the sampled bundles that they valued higher, with their
prices, so that the player can see that each was out of reach.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pacmarket.audit.preferred import preferred_samples
from pacmarket.engine.packed_bundles import unpack
from pacmarket.model.outcome import Outcome, Preferred
from pacmarket.model.samples import Samples, require_samples
from pacmarket.report.money import format_in_full
from pacmarket.report.players.explanation_record import Explanation, Missed
from pacmarket.report.players.proof_text import describe_proof
from pacmarket.util import tolerance
from pacmarket.util.names import count_with_noun, join_with_and
from pacmarket.util.numbers import format_number
from pacmarket.util.progress import with_progress
from pacmarket.valuations.panels import panels_of


def explain_player(outcome: Outcome, i: int, samples: Samples | None = None) -> Explanation:
    """Return player i's explanation. It lists all that they prefer of the `samples`, or else what the outcome kept."""
    preferred = outcome.preferred
    if samples is not None:
        preferred = _all_preferred_samples(outcome, i, require_samples(samples, outcome.market))
    missed = []
    others = ""
    if preferred is not None:
        missed = _missed_bundles(outcome, i, preferred)
        others = _introduce_missed_bundles(outcome, i, int(preferred.counts[i]), missed)
    return Explanation(
        player=outcome.market.players[i],
        goods=outcome.market.named(outcome.allocation[i]),
        paid=float(outcome.spent[i]),
        proven_value=float(outcome.proven_values[i]),
        got=_describe_purchase(outcome, i),
        why=_describe_proven_value(outcome, i),
        others=others,
        missed=tuple(missed),
    )


def private_page_parts(outcome: Outcome, players: Sequence[int]) -> Iterator[dict[str, Any]]:
    """Yield the variables that the template `learned_result.html` needs for each of these players."""
    market = outcome.market
    prices = dict(zip(market.goods, outcome.prices.tolist(), strict=True))
    for i in with_progress("Explaining", players):
        max_goods = int(market.max_goods[i])
        limit = ""
        if max_goods < market.n_goods:
            limit = f"at most {count_with_noun(max_goods, 'good')}"
        yield {
            "explanation": explain_player(outcome, i),
            "exact_money": format_in_full,
            "budget": outcome.budgets[i],
            "limit": limit,
            "prices": prices,
            # These pages are not translated, so a sentence only has its blanks filled in.
            "say": str.format,
            "language": "en",
        }


def _all_preferred_samples(outcome: Outcome, i: int, samples: Samples) -> Preferred:
    """Return every one of the samples that player i prefers to their bundle. No other player is looked at."""
    answered_rows, _ = samples.answers_of(i)
    answered = samples.take(answered_rows)
    # A panel is a set of players who valued the same bundles.
    panels = [panel.only(i) for panel in panels_of(answered) if i in panel.players]
    return preferred_samples(outcome, panels, max_listed=len(answered))


def _describe_purchase(outcome: Outcome, i: int) -> str:
    """Return sentences on what player i gets and pays, and on whether the lottery raised their budget."""
    market = outcome.market
    budget = float(outcome.budgets[i])
    priced_goods = [
        f"{market.goods[good]} (price {format_number(outcome.prices[good])})"
        for good in np.flatnonzero(outcome.allocation[i])
    ]
    text = (
        f"{market.players[i]} gets {join_with_and(priced_goods) or 'nothing'}, "
        f"and pays {format_number(float(outcome.spent[i]))} of a budget of {format_number(budget)}."
    )
    if budget > market.budgets[i]:
        text += f" The lottery among equal budgets raised it from {format_number(market.budgets[i])}."
    return text


def _describe_proven_value(outcome: Outcome, i: int) -> str:
    """Return sentences on what player i's bundle is worth at least, and why. There are none if it is empty."""
    n_held = int(outcome.allocation[i].sum())
    proven_value = float(outcome.proven_values[i])
    if not n_held:
        return ""
    if not proven_value:
        return "Their answers prove no value for what they get, so it counts as 0, the safe assumption."
    text = f"What they get is worth at least {format_number(proven_value)} to them"
    if outcome.proofs:
        text += f": {describe_proof(outcome.proofs[i], outcome.market, n_held, outcome.valuation)}"
    text += "."
    if outcome.noise:
        text += f" This allows for each answer being off by {format_number(outcome.noise)}."
    return text


def _missed_bundles(outcome: Outcome, i: int, preferred: Preferred) -> list[Missed]:
    """Return the samples that `preferred` lists for player i, with their prices."""
    market = outcome.market
    budget = float(outcome.budgets[i])
    # The list is sorted by player.
    start, stop = np.searchsorted(preferred.players, [i, i + 1])
    bundles = unpack(preferred.packed[start:stop], market.n_goods)
    missed = []
    for bundle, value in zip(bundles, preferred.values[start:stop], strict=True):
        price = float(outcome.prices[bundle].sum())
        over_budget = price - budget
        if tolerance.affordable(price, budget):
            # The audit counts a bundle as affordable if it is over only by rounding, and so must the explanation.
            over_budget = min(over_budget, 0.0)
        missed.append(Missed(market.named(bundle), float(value), price, over_budget))
    return missed


def _introduce_missed_bundles(outcome: Outcome, i: int, n_preferred: int, missed: list[Missed]) -> str:
    """Return the text before the list of `missed` bundles, which are the cheapest of `n_preferred` in all."""
    threshold = format_number(float(outcome.proven_values[i]) + outcome.noise)
    if not n_preferred:
        return f"Of the bundles that they valued and may hold, none is above {threshold}."
    text = f"They valued {count_with_noun(n_preferred, 'bundle')} that they may hold above {threshold}"
    guarantee = outcome.guarantee
    if all(bundle.over_budget > 0 for bundle in missed):
        text += ", and it is out of reach" if n_preferred == 1 else ", and all are out of reach"
    elif guarantee and guarantee.held_out and not guarantee.learned.violations:
        text += ". Consistency does not cover held-out answers, so not all are out of reach"
    if len(missed) < n_preferred:
        text += f". The cheapest {len(missed)}"
    return text + ":"
