"""The finish for markets whose only shared constraints are copies and pools, and that have no minimum.

There a price can always rise until its excess demand is gone, so everybody ends up exact without an integer
program. That is much the quicker way, and it is the common case of course seats.
"""

import numpy as np

from pacmarket.allocation.problem import Wishes
from pacmarket.allocation.solvers.gifts import envy, hand_out
from pacmarket.allocation.solvers.rationing.problem import Plan, Problem
from pacmarket.allocation.solvers.rationing.search import equilibrium
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import announce


def ration(wishes: Wishes, problem: Problem, rng: np.random.Generator) -> tuple[Bools, Bools, Ints]:
    """The allocation, the part of it that was given and not bought, and each good's price in ticks."""

    def finish(plan: Plan) -> tuple[Bools, Bools, Ints]:
        prices = np.minimum(np.round(plan.prices / problem.tick), wishes.budgets.max() + 1).astype(np.int64)
        held, given = hand_out(wishes, plan.held | wishes.assigned, prices[None, :], sparing=True)
        return held, given | (held & (plan.gift[:, None] == np.arange(len(prices)))), prices

    def flaws(plan: Plan) -> tuple[int, int]:
        held, given, _ = finish(plan)
        values = wishes.values(held)
        takers = np.flatnonzero(given.any(axis=1)).tolist()
        return sum(envy(wishes, values, i, held[i] & ~wishes.assigned[i]) for i in takers), int(given.sum())

    plan = equilibrium(problem, rng, flaws)
    announce("Handing out unsold copies")
    return finish(plan)
