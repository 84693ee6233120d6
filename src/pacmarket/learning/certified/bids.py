"""The players of `learn` in a tâtonnement: each asks for their best bundle that can be proved good enough."""

import numpy as np

from pacmarket.engine.kernels import FALSE, kernel
from pacmarket.learning.certified.demand import demand, price_samples
from pacmarket.learning.certified.problem import Plan, Problem
from pacmarket.util.arrays import Floats, Ints


class ProvenBids:
    """See `Bids`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._probe = Plan.empty(problem, np.zeros(len(problem.copies)))
        self._lowest_cost = np.inf

    def call(self, prices: Floats) -> tuple[Floats, int]:
        """Price the samples, once for all players."""
        probe = self._probe
        probe.prices[:] = prices
        probe.work[0] = 0
        if len(probe.costs):
            self._lowest_cost = price_samples(self._problem.valued, probe)
        return probe.prices, int(probe.work[0])

    def count(self, first: int, last: int) -> tuple[Ints, int]:
        """Several threads may count at once, so each has room of its own."""
        probe = self._probe
        own = probe._replace(
            bundle=probe.bundle.copy(), barred=probe.barred.copy(), work=np.zeros(1, np.int64)
        )
        counts = np.zeros(len(probe.prices), np.int64)
        _count_demand(self._problem, own, self._lowest_cost, first, last, counts)
        return counts, int(own.work[0])


@kernel
def _count_demand(
    problem: Problem, probe: Plan, lowest_cost: float, first: int, last: int, counts: Ints
) -> None:
    for i in range(first, last):
        size = demand(problem, probe, i, lowest_cost, available=FALSE, bundle=probe.bundle)[0]
        for good in probe.bundle[:size]:
            counts[good] += 1
