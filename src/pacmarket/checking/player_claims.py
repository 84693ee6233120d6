"""Compares what an outcome of `allocate` claims about one player with what `check` worked out for itself.

There are two claims. The player's *reading* is the valuation that was fitted to their answers. Their *standing* says
how they fare by that reading: above all whether they are *exact*, that is, can afford no bundle that they prefer. It
also has the `value` of their bundle, that of their `ideal` bundle at any price, their `regret`, which is the share of
the best affordable value that they miss, and the poorer players whom they envy.
"""

import math

from pacmarket.audit.violations import Violation
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.reading import Reading
from pacmarket.model.standing import Standing
from pacmarket.util.names import format_bundle, quoted

# A fit may come out differently on another machine, by up to this share of the player's largest value.
_FITTED_TOLERANCE = 0.002
# Ratings and ranks are taken as they are, so they may differ only by rounding.
_UNFITTED_TOLERANCE = 1e-12
# The numbers of two standings count as equal if they differ by less than this share.
_STANDING_TOLERANCE = 1e-6


def readings_agree(stated: Reading, derived: Reading) -> bool:
    """Return whether two readings have the same marks of `never`, and nearly the same values."""
    share = _FITTED_TOLERANCE if derived.kind == "fitted" else _UNFITTED_TOLERANCE
    # The unit is the player's largest value.
    margin = share * derived.unit
    values_agree = all(
        abs(stated.values.get(good, 0.0) - derived.values.get(good, 0.0)) <= margin
        for good in stated.values | derived.values
    )
    pairs_agree = all(
        abs(stated.pairs.get(pair, 0.0) - derived.pairs.get(pair, 0.0)) <= margin
        for pair in stated.pairs | derived.pairs
    )
    return stated.never == derived.never and values_agree and pairs_agree


def standings_agree(stated: Standing, derived: Standing) -> bool:
    """Return whether two standings agree on exactness and envy, and nearly on their numbers."""

    def is_close(first: float, second: float) -> bool:
        # A share means nothing near 0, so numbers that are all but 0 count as equal too.
        return math.isclose(first, second, rel_tol=_STANDING_TOLERANCE, abs_tol=1e-300)

    return (
        stated.exact == derived.exact
        and stated.envied == derived.envied
        and is_close(stated.value, derived.value)
        and is_close(stated.ideal, derived.ideal)
        and is_close(stated.regret, derived.regret)
    )


def reading_violation(player: str) -> Violation:
    """Return the violation for a player whose reading in the outcome is not the one that their answers give."""
    message = f"The outcome's reading of {quoted(player)} does not follow from these answers."
    return Violation("false-reading", message, player)


def standing_violation(outcome: AllocatedOutcome, i: int, derived: Standing, reading: Reading) -> Violation:
    """Return the violation for player i's `derived` standing. It names the better bundle, if they can afford one."""
    player = outcome.market.players[i]
    if not derived.regret:
        message = f"The outcome misstates how {quoted(player)} fares, or whom they envy."
        return Violation("false-standing", message, player)
    better_bundle = tuple(outcome.market.goods[good] for good in derived.better)
    comparison = reading.shortfall(derived.value, reading.value(derived.better))
    message = (
        f"The player {quoted(player)} can afford {format_bundle(better_bundle)}, and their own bundle is "
        f"{comparison} to them."
    )
    price = float(outcome.prices_for(i)[list(derived.better)].sum())
    return Violation("preferred", message, player, better_bundle, price, float(outcome.budgets[i]))
