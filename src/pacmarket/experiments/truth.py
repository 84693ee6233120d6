"""True valuations. They make samples and judge outcomes, and no learner ever sees one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import pack, to_lists
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.errors import SolverError
from pacmarket.valuations.knapsack import PLAIN, Clashes, knapsack, ranking

TRUE_CLASSES = ("unit-demand", "single-minded", "additive", "submodular")
# Beyond this, an integer program is quicker.
_KNAPSACK_STEPS = 3_000_000


@dataclass(frozen=True, eq=False)
class Truth:
    """A market and its players' true values.

    `weights` (players, goods) holds each good's value, or for single-minded players marks the desired set,
    which is worth 1. A submodular player enjoys the best good of each of the `slots`, up to `threshold` goods.
    """

    market: Market
    valuation: str
    weights: Floats
    slots: Ints | None = None
    threshold: int | None = None

    @property
    def most_enjoyed(self) -> int:
        """How many goods of a bundle can count towards its value."""
        if self.valuation == "unit-demand":
            return 1
        return self.threshold or self.market.n_goods

    @cached_property
    def exclusive(self) -> Bools:
        """(sets, goods): the sets in each of which only one good can be held or enjoyed."""
        if self.slots is None:
            slots = []
        else:
            slots = [self.slots == slot for slot in np.unique(self.slots)]
        return np.array([*self.market.exclusive, *slots], bool).reshape(-1, self.market.n_goods)

    def values(self, bundles: Bools) -> Floats:
        """(bundles, players)."""
        start, goods = to_lists(pack(np.asarray(bundles, bool)))
        weights = np.array(self.weights.T, np.float64, order="C")
        if self.valuation == "additive":
            return _sums(start, goods, weights)
        if self.valuation == "single-minded":
            return np.asarray(_sums(start, goods, weights) == weights.sum(axis=0), np.float64)
        if self.slots is None:
            slots = np.zeros(len(weights), np.int64)
        else:
            slots = self.slots
        return _best_of_slots(start, goods, weights, slots, self.most_enjoyed)

    def value(self, player: int, bundle: Bools) -> float:
        """What a bundle is worth to one player."""
        return float(self.values(bundle[None, :])[0, player])

    def samples(self, bundles: Bools) -> Samples:
        """These bundles, with everybody's true values."""
        return Samples(bundles, self.values(bundles))

    def own_values(self, allocation: Bools) -> Floats:
        """What each player's own bundle is worth to them."""
        if self.valuation == "additive":
            return np.asarray(np.where(allocation, self.weights, 0.0).sum(axis=1))
        return np.diag(self.values(allocation))

    def best_affordable(self, prices: Floats, budgets: Floats) -> Floats:
        """The value of the best bundle that each player can afford and may hold, over all bundles."""
        if self.valuation == "single-minded":
            costs = np.where(self.weights > 0, prices, 0.0).sum(axis=1)
            allowed = self.market.room_needed(pack(self.weights > 0)) <= self.market.max_goods
            return np.asarray(tolerance.affordable(costs, budgets) & allowed, np.float64)
        weights = np.array(self.weights, np.float64)
        prices = np.array(prices)
        ranked, liked = ranking(weights)
        clashes = Clashes.of(self.exclusive)
        barred = np.zeros(len(prices), bool)
        chosen = np.empty(len(prices), np.int64)
        best = np.empty(len(budgets))
        for i, money in enumerate((budgets * (1 + tolerance.PRICE)).tolist()):
            most = min(self.most_enjoyed, int(self.market.max_goods[i]))
            _, best[i], steps = knapsack(
                weights[i],
                ranked[i, : liked[i]],
                prices,
                money,
                most,
                clashes,
                barred,
                PLAIN,
                _KNAPSACK_STEPS,
                chosen,
            )
            if steps >= _KNAPSACK_STEPS:
                best[i] = max(best[i], self._by_milp(weights[i], prices / money, most))
        return best

    def _by_milp(self, weights: Floats, shares: Floats, most: int) -> float:
        ones = np.ones(len(weights))
        rows = np.vstack([np.minimum(shares, 2.0), ones, self.exclusive])
        limit = np.array([1.0, most, *[1.0] * len(self.exclusive)])
        for shrink in (1.0, 1 - 1e-5):
            limit[0] = shrink
            model = solvers.Model.at_most(rows, limit, upper=1.0)
            solved = solvers.solve_mixed(model, -weights / (weights.max() or 1.0))
            if solved.status is solvers.Status.OPTIMAL and rows[0] @ solved.x <= 1:
                return float(weights @ solved.x)
        raise SolverError(
            "regret: the solver failed on a player's knapsack. Turn regret off with --no-regret."
        )

    def regrets(self, allocation: Bools, prices: Floats, budgets: Floats) -> Floats:
        """Each player's 1 - (value of their bundle / value of the best bundle that they can afford)."""
        best = self.best_affordable(prices, budgets)
        own = self.own_values(allocation)
        return np.where(
            best > tolerance.preference_threshold(own), 1 - own / np.where(best > 0, best, 1.0), 0.0
        )


@kernel
def _sums(start: Ints, goods: Ints, weights: Floats) -> Floats:
    values = np.zeros((len(start) - 1, weights.shape[1]))
    for s in range(len(values)):
        row = values[s]
        for at in range(start[s], start[s + 1]):
            weight = weights[goods[at]]
            for i in range(len(row)):
                row[i] += weight[i]
    return values


@kernel
def _best_of_slots(start: Ints, goods: Ints, weights: Floats, slots: Ints, threshold: int) -> Floats:
    n = weights.shape[1]
    count = slots.max() + 1
    values = np.zeros((len(start) - 1, n))
    best = np.empty((count, n))
    top = np.empty((min(threshold, count), n))
    used = np.empty(count, np.bool_)
    for s in range(len(values)):
        best[:] = 0.0
        top[:] = 0.0
        used[:] = False
        for at in range(start[s], start[s + 1]):
            weight = weights[goods[at]]
            slot = best[slots[goods[at]]]
            used[slots[goods[at]]] = True
            for i in range(n):
                slot[i] = np.fmax(slot[i], weight[i])
        filled = 0
        for at in range(count):
            if used[at]:
                filled = min(filled + 1, len(top))
                slot = best[at]
                for place in range(filled):
                    kept = top[place]
                    for i in range(n):
                        kept[i], slot[i] = np.fmax(kept[i], slot[i]), np.fmin(kept[i], slot[i])
        row = values[s]
        for place in range(filled):
            for i in range(n):
                row[i] += top[place, i]
    return values
