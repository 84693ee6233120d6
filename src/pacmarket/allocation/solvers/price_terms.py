"""What the programs that choose prices have in common: how costs and allowances depend on the prices."""

from typing import Any

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.model.allowances import WHOLE_SHARE
from pacmarket.util.arrays import Bools, Floats, Ints


def price_shares(problem: Problem, bidders: Ints, bundles: Any) -> Any:
    """Return a sparse (bundles, constraints) matrix of how much of each price each bundle's bidder pays for it.

    `bundles` has a row for each of `bidders` and a column for each good. It may be sparse, and may hold fractions.
    """
    from scipy import sparse

    shared = problem.shared
    paid_for = sparse.coo_array(bundles, dtype=np.float64)
    paid_for.data = paid_for.data * ~problem.assigned[bidders[paid_for.row], paid_for.col]
    paid_for.eliminate_zeros()
    shares = (paid_for.tocsr() @ shared.weights).tocoo()
    kinds = shared.kind[bidders[shares.row]]
    shares.data = shares.data * shared.members[kinds, shares.col] / shared.size[kinds]
    return shares.tocsr()


def allowance_slopes(problem: Problem) -> tuple[Ints, Floats]:
    """Return each bidder's class, and a (classes, constraints) array of how an allowance changes with each price."""
    class_of = np.zeros(len(problem.budgets), np.int64)
    duties = problem.duties
    if duties is None:
        return class_of, np.zeros((1, len(problem.shared.low)))
    class_of[problem.bidder_of] = duties.class_of
    shares = price_shares(problem, problem.bidder_of[duties.examples], duties.shares / WHOLE_SHARE).toarray()
    return class_of, shares - np.average(shares, axis=0, weights=np.bincount(duties.class_of))


def price_limits(problem: Problem, held: Bools, prices: Ints) -> tuple[Floats, Floats]:
    """Return the lowest and the highest price that each shared constraint may get, starting from these.

    A constraint with room to spare gets no dearer than it is, and one that is above its minimum no cheaper.
    """
    shared = problem.shared
    totals = shared.totals(held)
    largest_team = shared.size.max()
    is_at_maximum = shared.priced & (shared.high < NO_LIMIT) & (totals > shared.high - largest_team)
    is_at_minimum = shared.priced & (shared.low > 0) & (totals < shared.low + largest_team)
    reach = 2.0 * max(problem.budgets.max(), np.abs(prices).max(initial=0))
    return np.where(is_at_minimum, -reach, np.minimum(prices, 0)), np.where(
        is_at_maximum, reach, np.maximum(prices, 0)
    )
