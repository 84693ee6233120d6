"""The paper's Algorithm 1: learn unit-demand values first, and then compute an equilibrium for them.

A unit-demand player values a bundle at its best good. So no good is worth more than the lowest-valued sample that
contains it, and the algorithm takes that ceiling for the good's value. Players then pick one good each, richest first.
Each pays their whole budget, so nobody poorer can afford what they took. Goods that are in no sample are picked last,
and the poorest player gets whatever remains for nothing.

A ceiling may overstate a good, so a player may pick wrongly and then be able to afford a sample that they prefer.
This is the only method whose outcome can be inconsistent in that way, and the audit reports it when it is.
"""

from typing import cast

import numpy as np

from pacmarket.learning.learner import Proposal, Task
from pacmarket.valuations.unit_demand import UnitDemand


def algorithm_1(task: Task) -> Proposal:
    """Let the players pick by their learned values, richest first."""
    panel = task.evidence.panel
    order = task.order
    proposal = Proposal.empty(len(order), panel.n_goods)
    learned_values = cast(UnitDemand, task.evidence.parts[0]).ceilings  # (goods, players)

    on_offer = panel.is_sampled.copy()
    # With more players than goods, the poorest get no turn.
    for i in order[: panel.n_goods]:
        if not on_offer.any():
            on_offer = ~panel.is_sampled
        best_good = np.argmax(np.where(on_offer, learned_values[:, i], -1.0))
        proposal.allocation[i, best_good] = True
        proposal.prices[best_good] = task.budgets[i]
        on_offer[best_good] = False
    proposal.allocation[order[-1]] |= proposal.leftovers

    proposal.efficiency_condition = (
        "at least 1/sigma of the best equilibrium's, where sigma is the largest ratio between one "
        "player's values for two goods, which the samples do not reveal"
    )
    return proposal
