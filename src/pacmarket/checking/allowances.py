"""Checks that an outcome's allowances are those that its rules and its prices give.

An *allowance* is the part of a budget that pays for the duties which the rules put on a player. It depends on nobody's
answers, so the public copy of an outcome is enough to work it out again.
"""

import numpy as np

from pacmarket.allocation.duties import find_duties
from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.arrays import Ints
from pacmarket.util.names import quoted
from pacmarket.util.numbers import format_money, money_to_ticks

# Duties are found by a numerical method, so another machine may get each share wrong by up to this much.
_SHARE_TOLERANCE = 2e-6


def check_allowances(outcome: AllocatedOutcome, ledger: Ledger) -> None:
    """Work out the allowances again. An amended outcome keeps those of its parent, and `parents` compares them."""
    may_have_allowances = outcome.allowances is not None or outcome.solver == "market"
    if outcome.amendment is not None or not may_have_allowances:
        return
    market = outcome.market
    is_closed = np.isin(market.goods, outcome.cancelled) | (market.copies == 0)
    expected = np.zeros(market.n_players, np.int64)
    tolerance = 0.0
    duties = None if outcome.aim.seeks_optimum else find_duties(market, allow_gaps=outcome.aim.allow_gaps)
    if duties is not None:
        prices = _prices_by_player(outcome) * ~is_closed
        by_player = duties.split_by(np.arange(market.n_players))
        expected = by_player.allowances(prices[by_player.examples])[by_player.class_of]
        # One tick allows for the rounding.
        tolerance = 1 + _SHARE_TOLERANCE * np.abs(prices).sum(axis=1).max()
    elif outcome.allowances is None:
        return

    stated = money_to_ticks(outcome.budgets, outcome.tick) - money_to_ticks(
        outcome.drawn_budgets, outcome.tick
    )
    violations = []
    for i in np.flatnonzero(np.abs(stated - expected) > tolerance):
        amounts = [format_money(ticks[i] * float(outcome.tick), outcome.tick) for ticks in (stated, expected)]
        message = (
            f"The player {quoted(market.players[i])} has an allowance of {amounts[0]}, but the rules and the prices "
            f"give {amounts[1]}."
        )
        violations.append(Violation("allowance", message, market.players[i]))
    ledger.record("The allowances were worked out again from the rules and the prices alone.", violations)


def _prices_by_player(outcome: AllocatedOutcome) -> Ints:
    """Return a (players, goods) array of what each player pays, in ticks."""
    prices = np.array([outcome.prices_for(i) for i in range(outcome.market.n_players)])
    return np.asarray(np.round(prices / float(outcome.tick)).astype(np.int64))
