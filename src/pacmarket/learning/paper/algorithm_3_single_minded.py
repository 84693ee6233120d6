"""Algorithm 3: an equilibrium for single-minded players with different budgets.

Goods are sold one after another. Of those who desire a good, the one with the most money left gets it, at a
price that the others cannot pay. They drop out, since part of a desired set is worth nothing.
"""

from typing import cast

import numpy as np

from pacmarket.learning.learner import Proposal, Task
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.valuations.single_minded import SingleMinded


def on_learned_sets(task: Task) -> Proposal:
    """The learned sets underestimate every value, so their equilibrium is consistent with the truth."""
    return algorithm_3(task.budgets, cast(SingleMinded, task.evidence.parts[0]).desired)


def algorithm_3(budgets: Floats, desired: Bools) -> Proposal:
    """Sell the goods one at a time to those who desire them and are still in the running."""
    n, k = desired.shape
    outcome = Proposal.empty(n, k)
    remaining = budgets.copy()
    running = np.ones(n, bool)

    for good in range(k):
        bidders = np.flatnonzero(running & desired[:, good])
        if len(bidders) == 1:
            outcome.allocation[bidders, good] = True
        elif len(bidders) > 1:
            winner, price = _set_price(bidders, remaining, budgets)
            outcome.prices[good] = price
            # UpdateDemand: the price is beyond what every other bidder has left.
            running[bidders] = False
            if np.isfinite(price):
                outcome.allocation[winner, good] = running[winner] = True
                remaining[winner] -= price

    outcome.efficiency = (1 / min(n, k), "if every desired set is worth the same")
    if np.isinf(outcome.prices).any():
        outcome.efficiency = (None, "no bound, since bids that only rounding separated made a good burn")
    return outcome


def _set_price(bidders: Ints, remaining: Floats, budgets: Floats) -> tuple[int, float]:
    """The richest bidder, and a price that only they can pay; infinite if floats hold no such price."""
    s, t = bidders[np.argsort(-remaining[bidders], kind="stable")[:2]]
    lead = remaining[s] - remaining[t]
    # The paper's steps shrink by n^2 at each tie. The floor keeps them clear of rounding on long chains.
    step = max(lead / len(budgets) ** 2, min(lead / 4, tolerance.MARGIN * budgets[s]))
    safe = 2 * tolerance.PRICE * budgets
    price = remaining[t] + step
    if lead - step <= safe[s] or ((price - remaining[bidders] <= safe[bidders]) & (bidders != s)).any():
        return int(s), np.inf

    others = np.arange(len(budgets)) != s
    near = tolerance.BUDGET_GAP * np.maximum(budgets[others], budgets[s])
    while (np.abs(remaining[s] - price - remaining[others]) <= near).any():
        if remaining[s] - price - step <= safe[s]:
            break
        price += step
    return int(s), float(price)
