"""The copy of an outcome that may be published, so that players can check their own result.

It keeps the market, the prices and the budgets, and a few counts. It has nothing that comes from one player's
answers, and no rules that keep named players apart. It is built from the parts that are safe, and not by removing
those that are not, so that a new field stays private unless it is added here.
"""

from dataclasses import replace

import numpy as np

from pacmarket.io.formats.outcome_kinds import kind_of
from pacmarket.model.outcome import Outcome, Published, require_organisers_copy
from pacmarket.util.arrays import Bools


def public_copy(outcome: Outcome, withhold: bool) -> Outcome:
    """Return the public copy of an outcome.

    Its players and goods are sorted by name, since even their order may come from somebody's answers.

    Args:
        outcome: The organiser's own outcome.
        withhold: Whether to hide who gets what as well.

    Raises:
        InputError: If the outcome was edited, or is a public copy already.
    """
    require_organisers_copy(outcome)
    players, goods = outcome.market.name_order
    market = outcome.market.without_private_rules()

    def public_holdings(holdings: Bools) -> Bools:
        """Return a mask of shape (players, goods) in the new order, or an empty one if it is withheld."""
        if withhold:
            return np.zeros_like(holdings)
        reordered: Bools = holdings[np.ix_(players, goods)]
        return reordered

    public = Outcome(
        market.reordered(players, goods),
        allocation=public_holdings(outcome.allocation),
        prices=outcome.prices[goods],
        proven_values=np.zeros(len(players)),
        budgets=outcome.budgets[players],
        valuation=outcome.valuation,
        method=outcome.method,
        seed=outcome.seed,
        noise=outcome.noise,
        assumptions=outcome.assumptions,
        guarantee=outcome.guarantee,
        tick=outcome.tick,
        gifted=None if outcome.gifted is None else public_holdings(outcome.gifted),
        convention=outcome.convention,
        published=Published(
            withheld=withhold,
            inexact=sum(not standing.exact for standing in outcome.standings),
            private_rules=market.stated != outcome.market.stated,
            answered=sum(reading.kind != "none" for reading in outcome.readings),
            gifts=sum(map(len, outcome.gifts.values())),
            cancelled=tuple(sorted(outcome.cancelled)),
        ),
    )
    return replace(public, **kind_of(outcome).public_fields(players, goods, withhold=withhold))
