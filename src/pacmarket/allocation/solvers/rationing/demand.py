"""Demand for rationing. With only maximums to keep, a knapsack finds it, and faster than the general search."""

import numpy as np

from pacmarket.allocation.problem import VALUE_TOLERANCE
from pacmarket.allocation.solvers.rationing.problem import Plan, RationingProblem
from pacmarket.engine.kernels import as_int64, kernel, subroutine
from pacmarket.equilibrium.preferences import plus_pairs, sort_best_first
from pacmarket.util.arrays import Floats, Ints
from pacmarket.valuations.knapsack import Load, search, work_of

# While prices are still moving, a good bundle will do. Afterwards it has to be the best.
_ROUGH_STEPS = 4000
_EXACT_STEPS = 1_000_000


@kernel
def value_of(problem: RationingProblem, i: int, bundle: Ints) -> float:
    """Sorts the bundle, best good first."""
    worth = problem.worth[i]
    sort_best_first(worth, bundle)
    value = 0.0
    for good in bundle:
        value += worth[good]
    return plus_pairs(problem.pairs, i, bundle, value)


@subroutine
def best_bundle(problem: RationingProblem, plan: Plan, i: int, bundle: Ints) -> tuple[int, float]:
    """Write player i's best bundle without `plan.barred` goods to `bundle`, and return its size and value."""
    ranked = problem.ranked[i, : problem.liked[i]]
    most = _EXACT_STEPS
    if problem.thrift:
        most = _ROUGH_STEPS
    own = slice(problem.pairs.first[i], problem.pairs.first[i + 1])
    load = Load(
        problem.weights,
        problem.capacity[i],
        problem.pairs.goods[own],
        problem.pairs.worth[own],
        problem.thrift,
    )
    slots = problem.max_goods[i]
    count, value, steps = search(
        problem.worth[i],
        ranked,
        plan.prices,
        problem.budgets[i],
        slots,
        problem.clashes,
        plan.barred,
        load,
        as_int64(most),
        bundle,
    )
    plan.work[0] += work_of(steps, len(ranked), slots)
    return count, value


@kernel
def take(plan: Plan, pool: Ints, i: int, bundle: Ints, value: float) -> None:
    """Replace player i's bundle."""
    held = plan.held[i]
    for good in range(len(held)):
        if held[good]:
            held[good] = False
            plan.left[good] += 1
            if pool[good] >= 0:
                plan.left[pool[good]] += 1
    spent = 0.0
    for good in bundle:
        held[good] = True
        plan.left[good] -= 1
        if pool[good] >= 0:
            plan.left[pool[good]] -= 1
        spent += plan.prices[good]
    plan.spent[i] = spent
    plan.value[i] = value
    plan.gift[i] = -1


@subroutine
def bar_nothing(plan: Plan) -> None:
    """Let the next choice be among all goods."""
    barred = plan.barred
    for good in range(len(barred)):
        barred[good] = False


@subroutine
def bar_sold_out(plan: Plan, pool: Ints, i: int) -> None:
    """Let player i's next choice be among their own goods and the unsold copies."""
    held = plan.held[i]
    left = plan.left
    barred = plan.barred
    for good in range(len(held)):
        sold_out = left[good] <= 0 or (pool[good] >= 0 and left[pool[good]] <= 0)
        barred[good] = sold_out and not held[good]


@kernel
def count_inexact(problem: RationingProblem, plan: Plan) -> int:
    """How many players can afford a better bundle than they hold."""
    bar_nothing(plan)
    count = 0
    for i in range(len(plan.value)):
        if best_bundle(problem, plan, i, plan.other_bundle)[1] > plan.value[i] + VALUE_TOLERANCE:
            count += 1
    return count


class KnownBids:
    """The players of `allocate` in a tâtonnement; see `Bids`. A good costs its own price and its pool's."""

    def __init__(self, problem: RationingProblem) -> None:
        self._problem = problem
        self._probe = Plan.empty(problem, np.zeros(len(problem.pool)))

    def call(self, prices: Floats) -> tuple[Floats, int]:
        """Prices are called in whole ticks."""
        pool = self._problem.pool
        tick = self._problem.tick
        total = prices[: len(pool)] + np.where(pool >= 0, prices[pool], 0.0)
        self._probe.prices[:] = np.round(total / tick) * tick
        return self._probe.prices, 0

    def count(self, first: int, last: int) -> tuple[Ints, int]:
        """Several threads may count at once, so each has room of its own."""
        own = self._probe._replace(bundle=self._probe.bundle.copy(), work=np.zeros(1, np.int64))
        counts = np.zeros(len(self._problem.copies), np.int64)
        _count_demand(self._problem, own, first, last, counts)
        return counts, int(own.work[0])


@kernel
def _count_demand(problem: RationingProblem, probe: Plan, first: int, last: int, counts: Ints) -> None:
    for i in range(first, last):
        size = best_bundle(problem, probe, i, probe.bundle)[0]
        for good in probe.bundle[:size]:
            counts[good] += 1
            if problem.pool[good] >= 0:
                counts[problem.pool[good]] += 1
