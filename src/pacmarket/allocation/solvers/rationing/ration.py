"""The finish for markets whose only shared constraints are copies and pools, and that have no minimum.

There a price can always rise until its excess demand is gone, so everybody ends up exact without an integer
program. That is much the quicker way, and it is the common case of course seats.
"""

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solvers.gifts import envy, hand_out
from pacmarket.allocation.solvers.rationing.problem import Plan, RationingProblem
from pacmarket.allocation.solvers.rationing.search import equilibrium
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import report_progress


def ration(
    problem: Problem, rationing_problem: RationingProblem, rng: np.random.Generator
) -> tuple[Bools, Bools, Ints]:
    """The allocation, the part of it that was given and not bought, and each good's price in ticks."""

    def finish(plan: Plan) -> tuple[Bools, Bools, Ints]:
        prices = np.minimum(np.round(plan.prices / rationing_problem.tick), problem.budgets.max() + 1).astype(
            np.int64
        )
        held, given = hand_out(problem, plan.held | problem.assigned, prices[None, :], sparing=True)
        return held, given | (held & (plan.gift[:, None] == np.arange(len(prices)))), prices

    def flaws(plan: Plan) -> tuple[int, int]:
        held, given, _ = finish(plan)
        values = problem.bundle_values(held)
        takers = np.flatnonzero(given.any(axis=1)).tolist()
        return sum(envy(problem, values, i, held[i] & ~problem.assigned[i]) for i in takers), int(given.sum())

    plan = equilibrium(rationing_problem, rng, flaws)
    report_progress("Handing out unsold copies")
    return finish(plan)
