"""The players' side of the tâtonnement in the `certified` search.

In a tâtonnement, an auctioneer calls out prices and adjusts them to the demand. Here each player demands a bundle that
has a high estimated value, and can be proved to be as good as every sample that they can afford. Supply is ignored,
since it is the excess demand that moves the prices. Both methods also report their work, in elementary steps.
"""

import numpy as np

from pacmarket.engine.kernels import FALSE, kernel
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.proven_demand import demand
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.learning.certified.violations import refresh_sample_costs
from pacmarket.util.arrays import Floats, Ints


class ProvenBids:
    """The demand of a problem's players, in the form of the `Bids` protocol that `Tatonnement` uses."""

    def __init__(self, problem: SearchProblem) -> None:
        self._problem = problem
        # Nobody ever holds anything in this plan. It only carries the prices and the costs of the samples.
        self._plan = Plan.empty(problem, np.zeros(len(problem.copies)))
        self._min_sample_cost = np.inf

    def call(self, prices: Floats) -> tuple[Floats, int]:
        """Take note of new prices, and price the samples once for all players. Return the prices and the work."""
        plan = self._plan
        plan.prices[:] = prices
        plan.work[0] = 0
        if len(plan.sample_costs):
            self._min_sample_cost = refresh_sample_costs(self._problem.samples, plan)
        return plan.prices, int(plan.work[0])

    def count(self, first: int, last: int) -> tuple[Ints, int]:
        """Return how many of the players in `range(first, last)` demand each good, and the work."""
        # Several threads may count at once, so each needs scratch arrays and a counter of its own.
        plan = self._plan._replace(
            scratch_bundle=self._plan.scratch_bundle.copy(),
            scratch_barred=self._plan.scratch_barred.copy(),
            work=np.zeros(1, np.int64),
        )
        counts = np.zeros(len(plan.prices), np.int64)
        _count_demand(self._problem, plan, self._min_sample_cost, first, last, counts)
        return counts, int(plan.work[0])


@kernel
def _count_demand(
    problem: SearchProblem, plan: Plan, min_sample_cost: float, first: int, last: int, counts: Ints
) -> None:
    """Add 1 to `counts` for each good that a player in `range(first, last)` demands."""
    for i in range(first, last):
        size = demand(problem, plan, i, min_sample_cost, only_available=FALSE, bundle=plan.scratch_bundle)[0]
        for good in plan.scratch_bundle[:size]:
            counts[good] += 1
