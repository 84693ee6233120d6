"""Algorithm 1: learn unit-demand values, then compute an equilibrium for them.

No good is worth more than the worst sample that has it, and that ceiling is taken for its value. Players then
pick in budget order, and each pays their whole budget, so nobody poorer can afford what they took.
"""

from typing import cast

import numpy as np

from pacmarket.learning.learner import Proposal, Task
from pacmarket.valuations.unit_demand import UnitDemand


def algorithm_1(task: Task) -> Proposal:
    """Let players pick by their learned values, in budget order."""
    panel = task.evidence.panel
    order = task.order
    outcome = Proposal.empty(len(order), panel.n_goods)
    learned = cast(UnitDemand, task.evidence.parts[0]).ceilings

    remaining = panel.is_sampled.copy()
    unobserved = ~panel.is_sampled
    for i in order[: panel.n_goods]:
        if not remaining.any():
            remaining = unobserved
        best = np.argmax(np.where(remaining, learned[:, i], -1.0))
        outcome.allocation[i, best] = True
        outcome.prices[best] = task.budgets[i]
        remaining[best] = False
    outcome.allocation[order[-1]] |= outcome.leftovers

    outcome.efficiency = (
        None,
        "at least 1/sigma of the best equilibrium's, where sigma is the largest ratio between one "
        "player's values for two goods, which the samples do not reveal",
    )
    return outcome
