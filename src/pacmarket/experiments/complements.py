"""Synthetic students whose courses complement and replace each other.

The model is that of Soumalias, Zamanlooy, Weissteiner and Seuken (arXiv 2210.00954).
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations
from math import comb

import numpy as np

from pacmarket.model.lottery import draw_budgets
from pacmarket.model.market import Market
from pacmarket.util import limits, tolerance
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.seeds import rng_for

# The side of the largest grid. With more courses, there are too many bundles to list.
_SIDE = 7
# How many courses most students' favourites come from, which makes those scarce.
_POPULAR = 9
# What holding 0 to 5 goods of a set adds or takes away, as a multiple of their summed values.
_EFFECT = np.array([0, 0, 0.4, 0.72, 0.976, 1.181])
# The search for the equilibrium of the true values takes these price steps.
_STEPS = np.geomspace(0.05, 0.0005, 300)


@dataclass(frozen=True, eq=False)
class Complements:
    """A market and its true values. A student may drop a course, so more is never worse."""

    market: Market
    weights: Floats  # (players, goods)
    sets: Bools  # (players, 4, goods): two sets of complements, and then two of substitutes

    @cached_property
    def _table(self) -> tuple[Bools, Floats]:
        """Every bundle that may be held, and each player's value for it if they drop nothing."""
        k = self.market.n_goods
        most = int(self.market.max_goods.max())
        lists = list(chain.from_iterable(combinations(range(k), size) for size in range(most + 1)))
        bundles = np.zeros((len(lists), k), bool)
        bundles[np.repeat(np.arange(len(lists)), [len(goods) for goods in lists]), list(chain(*lists))] = True
        return bundles, np.array([self._undropped(i, bundles) for i in range(self.market.n_players)])

    def _undropped(self, i: int, bundles: Bools) -> Floats:
        marks = bundles.astype(np.float64)
        sets = self.sets[i].T
        effects = _EFFECT[np.minimum(marks @ sets, 5).astype(np.int64)] * (
            marks @ (sets * self.weights[i, :, None])
        )
        return np.asarray(marks @ self.weights[i] + effects @ [1, 1, -1, -1])

    def value(self, player: int, bundle: Bools) -> float:
        """The worth of the bundle's best part, since a student may drop a course."""
        goods = np.flatnonzero(bundle)
        parts = np.zeros((2 ** len(goods), len(bundle)), bool)
        parts[:, goods] = np.arange(len(parts))[:, None] >> np.arange(len(goods)) & 1
        return float(self._undropped(player, parts).max())

    def best_affordable(self, prices: Floats, budgets: Floats) -> Floats:
        """The value of each player's best bundle within their budget."""
        bundles, values = self._table
        costs = bundles @ np.minimum(prices, 2 * budgets.max())
        return np.array(
            [
                own[tolerance.affordable(costs, budget)].max()
                for own, budget in zip(values, budgets, strict=True)
            ]
        )

    def full_information(self) -> float:
        """The mean value in an equilibrium of the true values, found by going through every bundle.

        It is a yardstick, and so uses nothing of the search that it measures.
        """
        bundles, values = self._table
        market = self.market
        marks = bundles.astype(np.float64)
        order = np.argsort(-values, axis=1, kind="stable")
        budgets = draw_budgets(market, 0) / market.budgets.max()
        prices = np.full(market.n_goods, 0.1)
        found = []
        for step in _STEPS:
            costs = marks @ prices
            picks = []
            for ranked, budget in zip(order, budgets, strict=True):
                near = costs[ranked[:2000]] <= budget
                picks.append(ranked[(near if near.any() else costs[ranked] <= budget).argmax()])
            excess = bundles[picks].sum(axis=0) - market.copies
            found.append(
                (
                    np.abs(excess[(excess > 0) | (prices > 0)]).sum(),
                    values[np.arange(len(picks)), picks].mean(),
                )
            )
            prices = np.maximum(
                prices + step * np.clip(excess / np.sqrt(market.copies), -3, 3) * (prices + 0.2) / 2, 0.0
            )
        return float(min(found[::-1], key=lambda entry: entry[0])[1])


def students_with_complements(
    players: int = 100, goods: int = 25, *, copies: int = 25, max_goods: int = 5, seed: int = 0
) -> Complements:
    """Courses lie on a grid. Of two favourites, diagonal neighbours are complements and the others substitutes.

    Args:
        players: how many players there are.
        goods: how many goods there are.
        copies: the seats of each course.
        max_goods: the most courses for a student.
        seed: the same seed and input give the same result.
    """
    n = require_whole_number(players, "players", 1)
    k = require_whole_number(goods, "goods", 3)
    most = require_whole_number(max_goods, "max_goods", 1)
    if k > _SIDE**2 or most > 5:
        raise InputError(
            f"goods: this model has at most {_SIDE**2} goods, and 5 for each student. Ask for fewer."
        )
    limits.VALUES.enforce(n * sum(comb(k, size) for size in range(most + 1)), "students with complements")
    rng = rng_for(require_whole_number(seed, "seed"), "complements")
    cells = np.column_stack(np.divmod(rng.permutation(_SIDE**2)[:k], _SIDE))
    apart = np.abs(cells[:, None] - cells)
    diagonal = (apart == 1).all(axis=2) | np.eye(k, dtype=bool)
    beside = apart.sum(axis=2) <= 1
    popular = rng.permutation(k)[:_POPULAR]
    weights = rng.uniform(0, 50, (n, k))
    sets = np.zeros((n, 4, k), bool)
    for i in range(n):
        favourites = rng.permutation(popular)[: 2 + (rng.random() < 0.6)]
        weights[i, favourites] = rng.uniform(50, 100, len(favourites))
        sets[i] = np.vstack([diagonal[favourites[:2]], beside[favourites[:2]]])
    players_, goods_ = ([f"{kind}{at + 1:03}" for at in range(count)] for kind, count in (("s", n), ("c", k)))
    return Complements(
        Market(dict.fromkeys(players_, 100), goods_, copies=copies, max_goods=most), weights, sets
    )
