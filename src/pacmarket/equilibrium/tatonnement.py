"""Tâtonnement: prices follow excess demand."""

import heapq

import numpy as np

from pacmarket.equilibrium.demand import demand, price_samples
from pacmarket.equilibrium.problem import Plan, Problem
from pacmarket.support.arrays import Floats, Ints
from pacmarket.support.compiled import kernel, widen
from pacmarket.support.threads import spans, threaded

# A round of more steps than the second figure is shared between cores, in this many parts.
_PARTS, _WORTH_THREADS = 4, 300_000


def picking_prices(problem: Problem) -> Floats:
    """Prices from picking in turn, with the copies shared out in proportion to budgets.

    Whoever pays most per good picks first, and a good costs what the taker of its last copy pays.
    Where that is one good each, these are exactly the equilibrium's prices.
    """
    budgets = problem.budgets.tolist()
    most = np.minimum.reduce([problem.max_goods, problem.reach, problem.liked]).tolist()
    quota, bids = [0] * len(budgets), [(-budget, i) for i, budget in enumerate(budgets) if most[i]]
    left = problem.copies[: len(problem.pool)].copy()
    for _ in range(min(int(left.sum()), sum(most))):
        i = heapq.heappop(bids)[1]
        quota[i] += 1
        if quota[i] < most[i]:
            heapq.heappush(bids, (-budgets[i] / (quota[i] + 1), i))

    prices = np.zeros(len(left))
    each = problem.budgets / np.maximum(quota, 1)
    for i in sorted(range(len(budgets)), key=lambda i: (quota[i] == 0, -each[i])):
        open_goods, ranked = left > 0, problem.ranked[i, : problem.liked[i]]
        for _ in range(max(quota[i], 1)):
            for good in ranked[open_goods[ranked]][:1]:
                open_goods &= ~problem.clashes.pairs[good]
                left[good] -= 1
                prices[good] = each[i] * (1 - 1e-13) * (left[good] == 0)
    return prices


class Tatonnement:
    """Prices that rise where demand exceeds supply, and fall where it does not. A pool has a price of its own."""

    def __init__(self, problem: Problem, prices: Floats) -> None:
        self._problem, goods = problem, len(prices)
        self._unit = min(problem.budgets.sum() / max(problem.copies[:goods].sum(), 1), problem.budgets.mean())
        self._prices = np.append(prices, np.zeros(len(problem.copies) - goods))
        self._probe = Plan.empty(problem, prices)
        self._spans = spans(len(problem.budgets), -(-len(problem.budgets) // _PARTS))
        self._last_work = 0
        self.work, self.cleared = 0, False  # in the last run

    def run(self, step: float, rounds: int) -> Floats:
        """Move the prices, and return those at which the market came closest to clearing."""
        problem, probe, k = self._problem, self._probe, len(self._probe.prices)
        closest, least_error, self.work = probe.prices.copy(), np.inf, 0
        for _ in range(rounds):
            prices = self._prices[:k] + np.where(problem.pool >= 0, self._prices[problem.pool], 0.0)
            probe.prices[:] = np.round(prices / problem.tick) * problem.tick if problem.tick else prices
            probe.work[0] = 0
            lowest = price_samples(problem.valued, probe) if len(probe.costs) else np.inf

            def count(span: tuple[int, int], lowest: float = lowest) -> Ints:
                own = probe._replace(
                    lists=probe.lists.copy(), marks=probe.marks.copy(), work=np.zeros(1, np.int64)
                )
                counts = np.zeros(len(problem.copies), np.int64)
                _count_demand(problem, own, lowest, *span, counts)
                return np.append(counts, own.work)

            crowded = self._last_work > _WORTH_THREADS
            parts = threaded(count, self._spans, np.inf) if crowded else [count((0, len(problem.budgets)))]
            counts = np.sum(list(parts), axis=0)
            self._last_work = int(counts[-1])
            self.work += int(probe.work[0] + counts[-1])
            excess = counts[:-1] - problem.copies
            error = np.abs(excess[(excess > 0) | (self._prices > 0)]).sum()
            if error <= least_error:
                closest, least_error = probe.prices.copy(), error
            if not error:
                self.cleared = True
                break
            move = np.clip(excess / np.sqrt(np.maximum(problem.copies, 1)), -3.0, 3.0)
            self._prices = np.clip(self._prices + step * move * (self._prices + self._unit) / 2, 0.0, 1.01)
        return closest


@kernel
def _count_demand(
    problem: Problem, probe: Plan, lowest_cost: float, first: int, last: int, counts: Ints
) -> None:
    """Add up how many copies of each good and pool these players want."""
    bundle = probe.lists[0]
    for i in range(first, last):
        for good in bundle[: demand(problem, probe, i, lowest_cost, widen(0), bundle)[0]]:
            counts[good] += 1
            counts[problem.pool[good]] += problem.pool[good] >= 0
