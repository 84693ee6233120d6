"""Trading a little stability for welfare.

Players who are nearly indifferent between two goods might as well take the one that others value less.
An equilibrium of values net of such shadow prices has little regret under the real ones, and more welfare.
"""

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.kernels import kernel
from pacmarket.learning.certified.demand import at_least_proven, estimated_value
from pacmarket.learning.certified.problem import Plan, Problem
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats
from pacmarket.valuations.knapsack import ranking

# Goods further down a player's list are not in the best assignment.
_GOODS_EACH = 50
# Keeps the LP to a few seconds.
_MOST_VARIABLES = 150_000


def shadow_prices(problem: Problem, plan: Plan) -> Floats:
    """What a copy of each good adds to the best assignment in which everybody gets as many goods as now.

    All zero if the solver fails, which changes nothing.
    """
    from scipy import sparse

    considered = plan.held.copy()
    np.put_along_axis(
        considered, problem.ranked[:, : min(_GOODS_EACH, _MOST_VARIABLES // len(considered))], True, axis=1
    )
    quota = np.minimum(plan.held.sum(axis=1), problem.reach)
    players, goods = np.nonzero(considered & (problem.worth > 0) & (quota > 0)[:, None])
    if not len(players):
        return np.zeros(len(problem.copies))
    k = len(problem.copies)
    columns = np.tile(np.arange(len(players)), 2)
    rows = sparse.csr_array(
        (np.ones(len(columns)), (np.append(goods, k + players), columns)), (k + len(quota), len(goods))
    )
    model = solvers.Model.at_most(rows, np.append(problem.copies, quota), upper=1.0)
    solved = solvers.solve_lp(model, -problem.worth[players, goods])
    if solved.x is None:
        return np.zeros(k)
    gains = -solved.duals
    return np.asarray(gains[:k] - gains[goods].mean())


def net_of(problem: Problem, shift: Floats) -> Problem:
    """The problem with each good's worth lowered by its `shift`. A liked good stays liked."""
    worth = np.maximum(problem.worth - shift, problem.worth / 20) * (problem.worth > 0)
    worth = tolerance.round_to_bits(worth, 30)
    ranked, liked = ranking(worth)
    return problem._replace(worth=worth, ranked=ranked, liked=liked)


def revalued(problem: Problem, plan: Plan) -> Plan:
    """The plan with its estimates taken under this problem's values."""
    plan = plan.copy()
    _revalue(problem, plan)
    return plan


@kernel
def _revalue(problem: Problem, plan: Plan) -> None:
    for i in range(len(plan.value)):
        bundle = plan.bundle
        count = 0
        for good in range(len(bundle)):
            if plan.held[i, good]:
                bundle[count] = good
                count = count + 1
        value = estimated_value(problem, i, bundle[:count])
        plan.value[i] = at_least_proven(problem.scale, value, plan.proven[i])
