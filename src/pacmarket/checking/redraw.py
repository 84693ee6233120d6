"""Checks that an outcome's budgets are those that its lottery gives.

Equal budgets are set slightly apart by a lottery, and whoever ends up richer wins the ties. So an organiser could
favour somebody by changing a budget. The lottery depends only on the market and the outcome's seed, and is simply
drawn again here.
"""

import numpy as np

from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.learning.methods import METHODS
from pacmarket.model.lottery import draw_budgets, draw_ticks
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.util.arrays import Floats
from pacmarket.util.names import quoted
from pacmarket.util.numbers import ticks_to_money

# Budgets may differ by this share, which allows for rounding in their last digits and for nothing else.
_BUDGET_TOLERANCE = 1e-13
_SAME_BUDGETS = "The lottery, drawn again with the seed {seed}, gives the same budgets."


def check_learned_lottery(outcome: Outcome, ledger: Ledger) -> None:
    """Check the budgets of an outcome of `learn`. One that another program made need not have used the lottery."""
    if outcome.method not in METHODS and outcome.guarantee is None:
        ledger.leave_open(
            "another program made the outcome", "The lottery, since the outcome is another program's."
        )
        return
    drawn = draw_budgets(outcome.market, outcome.seed)
    ledger.record(_SAME_BUDGETS.format(seed=outcome.seed), _wrong_budgets(outcome, outcome.budgets, drawn))


def check_allocated_lottery(outcome: AllocatedOutcome, ledger: Ledger) -> None:
    """Check the budgets of an outcome of `allocate`, whose lottery gives whole ticks, its smallest unit of money."""
    if outcome.amendment is not None:
        # An amended outcome keeps the budgets of the one that it amends, and `parents` compares those.
        return
    market = outcome.market
    tick, ticks = draw_ticks(market, outcome.seed, outcome.aim.after)
    drawn = ticks_to_money(ticks, tick)
    claim = _SAME_BUDGETS.format(seed=outcome.seed)
    if outcome.aim.seeks_optimum and market.max_goods.max() == 1:
        # To make prices fit the optimum, these aims share the drawn budgets out again among the players whose
        # budgets were equal. So the drawn ones are put into the outcome's order within each such group.
        stated_order = np.lexsort((outcome.budgets, market.budgets))
        drawn_order = np.lexsort((drawn, market.budgets))
        drawn[stated_order] = drawn[drawn_order]
        claim = (
            f"The budgets are the lottery's with the seed {outcome.seed}, reordered among equals by the aim."
        )
    ledger.record(claim, _wrong_budgets(outcome, outcome.drawn_budgets, drawn))


def _wrong_budgets(outcome: Outcome, stated: Floats, drawn: Floats) -> list[Violation]:
    """Return a violation for each player whose `stated` budget, without any allowance, is not the `drawn` one."""
    is_right = np.isclose(drawn, stated, rtol=_BUDGET_TOLERANCE, atol=0)
    violations = []
    for i in np.flatnonzero(~is_right):
        player = outcome.market.players[i]
        message = (
            f"The player {quoted(player)} has a budget of {stated[i]:.10g}, but "
            f"the lottery gives {drawn[i]:.10g}."
        )
        violations.append(Violation("lottery", message, player))
    return violations
