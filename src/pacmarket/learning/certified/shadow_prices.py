"""Trading a little stability for welfare, by means of shadow prices.

A player who is nearly indifferent between two goods might as well take the one that others value less, but market
prices do not make them do so. A good's *shadow price* measures what others lose without it. It is the dual value of
the good's supply, in the linear program that assigns goods for the greatest estimated welfare.

The search subtracts part of the shadow prices from everybody's estimates, and looks for an equilibrium of the result.
Judged by the real estimates, such a plan has a little regret, and more welfare.
"""

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.kernels import kernel
from pacmarket.learning.certified.bundle_values import estimated_value, raise_to_proven
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats

# The program considers this many of each player's best goods. Those further down are hardly ever assigned.
_MAX_GOODS_PER_PLAYER = 50
# With very many players it considers fewer, which keeps it to a few seconds.
_MAX_VARIABLES = 150_000
# Subtracting may divide a value by at most this, so that a liked good stays liked.
_MAX_SHRINKAGE = 20
# The new values are rounded to this many bits, so that the solver's last digits decide nothing.
_VALUE_BITS = 30


def shadow_prices(problem: SearchProblem, plan: Plan) -> Floats:
    """Return what one more copy of each good would add to the best assignment, less a mean of that over the goods.

    In that assignment, each player gets at most as many goods as count for them in `plan`. If the solver fails, every
    shadow price is 0, and the search goes on without them.
    """
    from scipy import sparse

    n_players, n_goods = plan.held.shape
    quotas = np.minimum(plan.held.sum(axis=1), problem.max_counted)
    is_considered = plan.held.copy()
    goods_per_player = min(_MAX_GOODS_PER_PLAYER, _MAX_VARIABLES // n_players)
    np.put_along_axis(is_considered, problem.ranked[:, :goods_per_player], True, axis=1)
    players, goods = np.nonzero(is_considered & (problem.worth > 0) & (quotas > 0)[:, None])
    n_variables = len(players)
    if not n_variables:
        return np.zeros(n_goods)

    # A variable is a player's share of a good. It appears in the good's row, and in the player's row after those.
    rows = np.append(goods, n_goods + players)
    columns = np.tile(np.arange(n_variables), 2)
    matrix = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (n_goods + n_players, n_variables))
    model = solvers.Model.at_most(matrix, np.append(problem.copies, quotas), upper=1.0)
    result = solvers.solve_lp(model, -problem.worth[players, goods])
    if result.x is None:
        return np.zeros(n_goods)
    gains = -result.duals[:n_goods]
    # Only differences between goods should steer the players, so the level is taken out.
    return np.asarray(gains - gains[goods].mean())


def subtract_from_values(problem: SearchProblem, amounts: Floats) -> SearchProblem:
    """Return the problem with each good's amount taken off everybody's estimate. The same goods stay liked."""
    lowered = np.maximum(problem.worth - amounts, problem.worth / _MAX_SHRINKAGE)
    values = np.where(problem.worth > 0, lowered, 0.0)
    return problem.with_values(tolerance.round_to_bits(values, _VALUE_BITS))


def revalue(problem: SearchProblem, plan: Plan) -> Plan:
    """Return a copy of the plan, with each bundle's estimated value worked out from this problem's estimates."""
    plan = plan.copy()
    _revalue_in_place(problem, plan)
    return plan


@kernel
def _revalue_in_place(problem: SearchProblem, plan: Plan) -> None:
    """Set each player's estimated value from the goods that they hold, but not below their proven value."""
    for i in range(len(plan.estimated)):
        bundle = plan.scratch_bundle
        size = 0
        for good in range(len(bundle)):
            if plan.held[i, good]:
                bundle[size] = good
                size = size + 1
        estimated = estimated_value(problem, i, bundle[:size])
        plan.estimated[i] = raise_to_proven(problem.value_scale, estimated, plan.proven[i])
