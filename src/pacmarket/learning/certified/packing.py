"""Plans made of whole samples. Where few bundles can be proved, prices alone rarely find a way to fit them together.

An integer program chooses at most one sample for each player, within the copies. It runs a few times, letting
players overspend a little more each time, and prices are then lowered to fit.
"""

from collections.abc import Iterator

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.packed_bundles import bundle_costs
from pacmarket.learning.certified.demand import estimated_value, regrets, take
from pacmarket.learning.certified.problem import Plan, Problem
from pacmarket.learning.certified.repair import fill, repair, spend
from pacmarket.learning.certified.score import WEIGHT
from pacmarket.util.arrays import Floats

# With more samples, prices alone find bundles that fit together.
_MOST_CHOICES = 20_000
# The plan is only a start for the search, so a good packing will do.
_NODES = 50


def packings(problem: Problem, prices: Floats) -> Iterator[Plan]:
    """Each player takes at most one sample, so that regret at these prices is least. The plans are then repaired."""
    from scipy import sparse

    valued = problem.valued
    n, k = problem.worth.shape
    count = int(valued.first[-1])
    if not 0 < count <= _MOST_CHOICES:
        return
    owners = np.repeat(np.arange(n), np.diff(valued.first))
    bundles = valued.bundle[:count]
    worth = valued.value[:count] / problem.scale
    costs = bundle_costs(valued.start, valued.goods, prices)[bundles]
    probe = Plan.empty(problem, prices)
    wanted = np.zeros((n, k), bool)
    regrets(problem, probe, wanted, available=False)
    best = np.array([estimated_value(problem, i, np.flatnonzero(own)) for i, own in enumerate(wanted)])
    goods = sparse.csr_array(
        (np.ones(len(valued.goods)), valued.goods, valued.start), (len(valued.start) - 1, k)
    )[bundles]
    rows = sparse.vstack(
        [goods.T, sparse.csr_array((np.ones(count), (owners, np.arange(count))), (n, count))]
    ).tocsc()
    merit = np.minimum(worth / np.maximum(best[owners], 1e-9), 1.0) + WEIGHT * worth / max(best.mean(), 1e-9)
    for slack in (1.0, 1.02, 1.05, 1.1):
        near = np.flatnonzero(costs <= slack * problem.budgets[owners])
        if not len(near):
            continue
        model = solvers.Model.at_most(rows[:, near], np.append(problem.copies, np.ones(n)), upper=1.0)
        solved = solvers.solve_mixed(model, -merit[near], max_nodes=_NODES)
        if solved.x is None or (model.matrix @ solved.x > model.high).any():
            continue
        plan = Plan.empty(problem, prices)
        chosen = near[solved.x > 0].tolist()
        for at in chosen:
            own = valued.goods[valued.start[bundles[at]] : valued.start[bundles[at] + 1]]
            plan.prices[own] *= min(
                1.0, problem.budgets[owners[at]] / max(plan.prices[own].sum(), 1e-300) * (1 - 1e-12)
            )
        for at in chosen:
            own = valued.goods[valued.start[bundles[at]] : valued.start[bundles[at] + 1]].astype(np.int64)
            take(plan, int(owners[at]), own, float(worth[at]), float(valued.value[at]))
        spend(problem, plan)
        repair(problem, plan)
        fill(problem, plan)
        yield plan
