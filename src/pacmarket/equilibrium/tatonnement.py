"""Tâtonnement: prices follow excess demand.

An auctioneer calls out prices, and every player names the best bundle that they can afford. Whatever is asked
for too often gets dearer, and whatever is left over gets cheaper. With whole goods the market seldom clears
exactly, so the steps shrink, and the prices that came closest are kept.
"""

import heapq
import math
from typing import Protocol

import numpy as np

from pacmarket.equilibrium.preferences import Preferences
from pacmarket.support.arrays import Floats, Ints
from pacmarket.support.threads import spans, threaded

# Budgets are at most 1, so this is out of everybody's reach.
HIGHEST_PRICE = 1.01
# Keeps a sum of equal prices within the budget that it was cut from.
_JUST_BELOW = 1 - 1e-13
# A round is cut into this many parts, whatever the cores, so that its result does not depend on them.
_PARTS = 4
# In a round of fewer steps, starting threads costs more than it saves.
_WORTH_THREADS = 300_000
# Excess demand counts for at most this many square roots of the supply, so that no price overshoots far.
_LARGEST_MOVE = 3.0


class Bids(Protocol):
    """The players' side of the auction."""

    def call(self, prices: Floats) -> tuple[Floats, int]:
        """Call out a price for each entry of the supply. Returns what the goods then cost, and the work done."""

    def count(self, first: int, last: int) -> tuple[Ints, int]:
        """How much of each entry these players then want, and the work done."""


def picking_prices(problem: Preferences, reach: Ints) -> Floats:
    """Prices from picking in turn, with the copies shared out in proportion to budgets.

    Whoever pays most per good picks first, and a good costs what the taker of its last copy pays.
    Where that is one good each, these are exactly the equilibrium's prices.
    """
    budgets = problem.budgets.tolist()
    most = np.minimum.reduce([problem.max_goods, reach, problem.liked]).tolist()
    quota = [0] * len(budgets)
    bids = [(-budget, i) for i, budget in enumerate(budgets) if most[i]]
    left = problem.copies[: problem.worth.shape[1]].copy()
    for _ in range(min(int(left.sum()), sum(most))):
        i = heapq.heappop(bids)[1]
        quota[i] += 1
        if quota[i] < most[i]:
            heapq.heappush(bids, (-budgets[i] / (quota[i] + 1), i))

    prices = np.zeros(len(left))
    each = problem.budgets / np.maximum(quota, 1)
    for i in sorted(range(len(budgets)), key=lambda i: (quota[i] == 0, -each[i])):
        open_goods = left > 0
        ranked = problem.ranked[i, : problem.liked[i]]
        for _ in range(max(quota[i], 1)):
            for good in ranked[open_goods[ranked]][:1]:
                open_goods &= ~problem.clashes.pairs[good]
                left[good] -= 1
                if left[good] == 0:
                    prices[good] = each[i] * _JUST_BELOW
    return prices


class Tatonnement:
    """Prices that rise where demand exceeds supply, and fall where it does not."""

    def __init__(self, problem: Preferences, bids: Bids, prices: Floats) -> None:
        budgets = problem.budgets
        goods = len(prices)
        self._bids = bids
        self._supply = problem.copies
        # About what a good will cost. It lets a price of 0 move.
        self._unit = min(budgets.sum() / max(problem.copies[:goods].sum(), 1), budgets.mean())
        self._prices = np.append(prices, np.zeros(len(problem.copies) - goods))
        self._spans = spans(len(budgets), math.ceil(len(budgets) / _PARTS))
        self._last_work = 0
        self.work = 0  # in the last run
        self.cleared = False

    def run(self, step: float, rounds: int) -> Floats:
        """Move the prices, and return those at which the market came closest to clearing."""
        closest = self._prices
        least_error = np.inf
        self.work = 0
        for _ in range(rounds):
            called, work = self._bids.call(self._prices)
            excess = self._demand() - self._supply
            self.work += work + self._last_work
            error = np.abs(excess[(excess > 0) | (self._prices > 0)]).sum()
            if error <= least_error:
                closest = called.copy()
                least_error = error
            if not error:
                self.cleared = True
                break
            move = np.clip(excess / np.sqrt(np.maximum(self._supply, 1)), -_LARGEST_MOVE, _LARGEST_MOVE)
            moved = self._prices + step * move * (self._prices + self._unit) / 2
            self._prices = np.clip(moved, 0.0, HIGHEST_PRICE)
        return closest

    def _demand(self) -> Ints:
        if self._last_work > _WORTH_THREADS:
            parts = list(threaded(lambda span: self._bids.count(*span), self._spans, np.inf))
        else:
            parts = [self._bids.count(0, self._spans[-1][1])]
        self._last_work = sum(work for _, work in parts)
        return np.asarray(np.sum([counts for counts, _ in parts], axis=0))
