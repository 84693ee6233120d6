"""Tâtonnement: prices follow excess demand.

An auctioneer calls out prices, and every player names the best bundle that they can afford. Whatever is asked
for too often gets dearer, and whatever is left over gets cheaper. With whole goods the market seldom clears
exactly, so the steps shrink, and the prices that came closest are kept.
"""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from pacmarket.engine.threads import map_in_threads, split_range
from pacmarket.equilibrium.preferences import Preferences
from pacmarket.util.arrays import Bools, Floats, Ints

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


class Supply(NamedTuple):
    """What demand is measured against. Each entry has a price."""

    low: Floats  # the price may fall below 0 while demand is under this
    high: Floats
    unit: float  # about what a good will cost, which lets a price of 0 move
    highest: float  # no price goes further from 0
    # How far a step grows with its price. Growth finds the level of prices sooner. But where goods must be covered,
    # it lets prices drift apart, since rises and falls then no longer cancel.
    growth: float = 1.0

    @staticmethod
    def of(problem: Preferences) -> "Supply":
        """The copies of each good and pool, with no minimum."""
        budgets = problem.budgets
        goods = problem.copies[: problem.worth.shape[1]]
        unit = min(budgets.sum() / max(goods.sum(), 1), budgets.mean())
        return Supply(np.full(len(problem.copies), -np.inf), problem.copies, unit, HIGHEST_PRICE)


class Tatonnement:
    """Prices that rise while demand is over its maximum, and fall while it is under its minimum or could be met."""

    def __init__(self, supply: Supply, bids: Bids, players: int, prices: Floats) -> None:
        """`prices` are where the first entries start. The others start at 0."""
        self._supply = supply
        self._bids = bids
        self._prices = np.append(prices, np.zeros(len(supply.high) - len(prices)))
        self._spans = split_range(players, math.ceil(players / _PARTS))
        self._scale = np.sqrt(np.maximum(np.where(np.isfinite(supply.high), supply.high, supply.low), 1))
        self._last_work = 0
        self.work = 0  # in the last run
        self.error = np.inf  # how far its closest prices were from clearing
        self.cleared = False

    def run(self, step: float, rounds: int, on_closest: Callable[[], None] = lambda: None) -> Floats:
        """Move the prices, and return those at which the market came closest to clearing."""
        low, high, unit, highest, growth = self._supply
        closest = self._prices
        self.error = np.inf
        self.work = 0
        for _ in range(rounds):
            prices = self._prices
            called, work = self._bids.call(prices)
            demand = self._demand()
            self.work += work + self._last_work
            excess = demand - np.select([prices > 0, prices < 0], [high, low], np.clip(demand, low, high))
            error = np.abs(excess).sum()
            if error <= self.error:
                closest = called.copy()
                self.error = error
                on_closest()
            if not error:
                self.cleared = True
                break
            move = np.clip(excess / self._scale, -_LARGEST_MOVE, _LARGEST_MOVE)
            moved = prices + step * move * (growth * np.abs(prices) + unit) / 2
            # Between two different limits a price rests at 0, so it stops there on its way.
            moved[(moved * prices < 0) & (low < high)] = 0.0
            self._prices = np.clip(moved, -highest, highest)
        return closest

    def reset(self, entries: Bools) -> None:
        """Put these prices back to 0."""
        self._prices = np.where(entries, 0.0, self._prices)

    def _demand(self) -> Ints:
        if self._last_work > _WORTH_THREADS:
            parts = list(map_in_threads(lambda span: self._bids.count(*span), self._spans, np.inf))
        else:
            parts = [self._bids.count(0, self._spans[-1][1])]
        self._last_work = sum(work for _, work in parts)
        return np.asarray(np.sum([counts for counts, _ in parts], axis=0))
