"""The paper's Algorithm 3: an equilibrium for single-minded players with different budgets.

A single-minded player wants one set of goods, and part of it is worth nothing to them. The goods are sold one after
another. A good that only one player still wants is free. Otherwise the one with the most money left gets it, at a
price just above what the runner-up has left. The losers can then no longer afford their sets, and drop out.

The code departs from the printed version in these ways:

- The winner stays in the running. The printed `UpdateDemand` compares the whole set's price with the money that is
  left, which charges a winner twice.
- The runner-up is chosen among the players who are still in the running.
- In `SetPrice`, the step is fixed before the loop that avoids ties, where the printed one can turn negative. It also
  has a lower limit, and the price never exceeds the winner's means.
- If rounding leaves no price between the top two bids, the good is *burnt*: its price is infinite and nobody gets it.
- Goods that nobody wants stay unallocated. Giving them away, as printed, can make one player envy another.
"""

from typing import cast

import numpy as np

from pacmarket.learning.learner import Proposal, Task
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.valuations.single_minded import SingleMinded


def algorithm_3_on_learned_sets(task: Task) -> Proposal:
    """Run Algorithm 3, taking each player's desired set to be the intersection of the samples that they value.

    Those sets never overstate a value and agree with every sample, so their equilibrium is consistent.
    """
    return algorithm_3(task.budgets, cast(SingleMinded, task.evidence.parts[0]).desired)


def algorithm_3(budgets: Floats, desired: Bools) -> Proposal:
    """Sell the goods one at a time, to the players who desire them and are still in the running.

    Args:
        budgets: Each player's budget. No two may be equal.
        desired: Each player's desired set, with shape (players, goods).
    """
    n_players, n_goods = desired.shape
    proposal = Proposal.empty(n_players, n_goods)
    money_left = budgets.copy()
    is_running = np.ones(n_players, bool)

    for good in range(n_goods):
        rivals = np.flatnonzero(is_running & desired[:, good])
        if len(rivals) == 1:
            proposal.allocation[rivals, good] = True
        elif len(rivals) > 1:
            winner, price = _set_price(rivals, money_left, budgets)
            proposal.prices[good] = price
            # The paper's `UpdateDemand`: the price is beyond what every other rival has left.
            is_running[rivals] = False
            if np.isfinite(price):
                is_running[winner] = True
                proposal.allocation[winner, good] = True
                money_left[winner] -= price

    if np.isinf(proposal.prices).any():
        proposal.efficiency_condition = "no bound, since bids that only rounding separated made a good burn"
    else:
        proposal.efficiency_bound = 1 / min(n_players, n_goods)
        proposal.efficiency_condition = "if every desired set is worth the same"
    return proposal


def _set_price(rivals: Ints, money_left: Floats, budgets: Floats) -> tuple[int, float]:
    """Return the rival with the most money left, and a price that only they can pay. This is the paper's `SetPrice`.

    The price is infinite if no floating-point number separates them safely from the others.
    """
    winner, runner_up = rivals[np.argsort(-money_left[rivals], kind="stable")[:2]]
    lead = money_left[winner] - money_left[runner_up]
    # The paper's step, the lead over n squared, can shrink with each sale. A lower limit keeps it clear of rounding.
    min_step = min(lead / 4, tolerance.MARGIN * budgets[winner])
    step = max(lead / len(budgets) ** 2, min_step)
    price = money_left[runner_up] + step

    rounding = 2 * tolerance.PRICE * budgets
    winner_may_fall_short = lead - step <= rounding[winner]
    loser_may_afford = (price - money_left[rivals] <= rounding[rivals]) & (rivals != winner)
    if winner_may_fall_short or loser_may_afford.any():
        return int(winner), np.inf

    # Later sales need everybody to have different amounts left, so raise the price until the winner ties with nobody.
    others = np.arange(len(budgets)) != winner
    min_gap = tolerance.BUDGET_GAP * np.maximum(budgets[others], budgets[winner])
    while (np.abs(money_left[winner] - price - money_left[others]) <= min_gap).any():
        if money_left[winner] - price - step <= rounding[winner]:
            break
        price += step
    return int(winner), float(price)
