"""Tâtonnement: Walras's search for prices at which demand meets supply.

An auctioneer calls out prices, and every player names the best bundle that they can afford. Whatever is asked
for too often gets dearer, and whatever is left over gets cheaper. With indivisible goods the market seldom clears
exactly. So a caller runs the process several times with ever smaller steps, and each run returns the prices that
came closest.

The auctioneer knows nothing about values. It asks a `Bids` object for the demand for each good.
"Work" is a count of elementary steps. Callers bound their searches by it and not by the clock, so
that results are the same on every machine.
"""

import heapq
import math
from typing import Protocol

import numpy as np

from pacmarket.engine.threads import map_in_threads, split_range
from pacmarket.equilibrium.preferences import Preferences
from pacmarket.util.arrays import Floats, Ints

# Budgets are at most 1, so this is out of everybody's reach.
HIGHEST_PRICE = 1.01
# Keeps a sum of equal prices within the budget that it was cut from, despite rounding.
_JUST_BELOW = 1 - 1e-13
# Threads share the players in this many blocks. It is fixed, so that no result depends on the number of cores.
_PLAYER_BLOCKS = 4
# In a round with less work than this, starting threads costs more than it saves.
_MIN_WORK_FOR_THREADS = 300_000
# Excess demand counts for at most this many square roots of the supply, so that no price overshoots far.
_MAX_EXCESS = 3.0


class Bids(Protocol):
    """The players' side of the auction. Each round has one `call`, followed by `count` for all the players."""

    def call(self, prices: Floats) -> tuple[Floats, int]:
        """Announce a price for each good. Return what the goods then cost, and the work done."""

    def count(self, first: int, last: int) -> tuple[Ints, int]:
        """Return the demand of the players in `range(first, last)` for each good, and the work done.

        Several threads may call this at once, for different players.
        """


def picking_prices(problem: Preferences, max_wanted: Ints) -> Floats:
    """Return starting prices for the goods, found by letting the players pick in turn.

    Each player gets a quota of goods in proportion to their budget, and spreads the budget evenly over it. Whoever
    then pays most per good picks first, and a good costs what the taker of its last copy pays. If everybody takes
    one good, these are exactly the equilibrium's prices.

    Args:
        problem: The players and the supply. Pools are ignored.
        max_wanted: The most goods that each player has any use for.
    """
    n_players, n_goods = problem.worth.shape
    copies_left = problem.copies[:n_goods].copy()
    max_quotas = np.minimum.reduce([problem.max_goods, max_wanted, problem.liked])
    quotas = _share_out_copies(problem.budgets.tolist(), max_quotas.tolist(), int(copies_left.sum()))

    prices = np.zeros(n_goods)
    money_per_good = problem.budgets / np.maximum(quotas, 1)
    # Players without a quota come last, and may still pick one good.
    for i in sorted(range(n_players), key=lambda i: (quotas[i] == 0, -money_per_good[i])):
        can_pick = copies_left > 0
        ranked = problem.ranked[i, : problem.liked[i]]
        for _ in range(max(quotas[i], 1)):
            choices = ranked[can_pick[ranked]]
            if not len(choices):
                break
            good = choices[0]
            # A good clashes with itself, so this also rules out a second copy.
            can_pick &= ~problem.clashes.pairs[good]
            copies_left[good] -= 1
            if copies_left[good] == 0:
                prices[good] = money_per_good[i] * _JUST_BELOW
    return prices


def _share_out_copies(budgets: list[float], max_quotas: list[int], n_copies: int) -> list[int]:
    """Return how many copies each player gets, in proportion to budgets, by the D'Hondt method.

    Each copy in turn goes to the player who would then have the most money per copy.
    """
    quotas = [0] * len(budgets)
    # Bids are negated, because the heap gives its smallest entry first.
    bids = [(-budget, i) for i, budget in enumerate(budgets) if max_quotas[i]]
    for _ in range(min(n_copies, sum(max_quotas))):
        _, i = heapq.heappop(bids)
        quotas[i] += 1
        if quotas[i] < max_quotas[i]:
            heapq.heappush(bids, (-budgets[i] / (quotas[i] + 1), i))
    return quotas


class Tatonnement:
    """The auctioneer. It keeps its prices from one run to the next.

    Attributes:
        work: The work done in the last run.
        error: The total absolute excess demand at the best prices of the last run.
        cleared: Whether any run has met prices with no excess demand at all.
    """

    def __init__(self, problem: Preferences, bids: Bids, prices: Floats) -> None:
        """Set up an auction for a problem's goods, with the source of the players' demand and the starting prices."""
        budgets = problem.budgets
        self._copies = problem.copies
        self._bids = bids
        self._prices = prices
        self._n_players = len(budgets)
        self._player_blocks = split_range(len(budgets), math.ceil(len(budgets) / _PLAYER_BLOCKS))
        # About what a good will cost. Steps are scaled by it, so that a price of 0 can move.
        self._typical_price = min(budgets.sum() / max(problem.copies.sum(), 1), budgets.mean())
        # Demand varies by chance by about the square root of its size, so excess demand is measured in that unit.
        self._excess_unit = np.sqrt(np.maximum(problem.copies, 1))
        self._last_demand_work = 0
        self.work = 0
        self.error = np.inf
        self.cleared = False

    def run(self, step: float, rounds: int) -> Floats:
        """Move the prices for some rounds, or until the market clears.

        Args:
            step: The size of a move, as a share of a price.
            rounds: The most rounds to run.

        Returns:
            What the goods cost, as `Bids.call` gave it, in the round that came closest to clearing.
        """
        closest = self._prices
        self.error = np.inf
        self.work = 0
        for _ in range(rounds):
            good_prices, call_work = self._bids.call(self._prices)
            excess = self._excess(self._demand())
            self.work += call_work + self._last_demand_work
            error = np.abs(excess).sum()
            if error <= self.error:
                closest = good_prices.copy()
                self.error = error
            if not error:
                self.cleared = True
                break
            self._move_prices(excess, step)
        return closest

    def _demand(self) -> Ints:
        """Return all players' demand for each good, using threads if the last round was slow enough."""
        if self._last_demand_work > _MIN_WORK_FOR_THREADS:
            blocks = list(map_in_threads(lambda span: self._bids.count(*span), self._player_blocks, np.inf))
        else:
            blocks = [self._bids.count(0, self._n_players)]
        self._last_demand_work = sum(work for _, work in blocks)
        return np.asarray(np.sum([counts for counts, _ in blocks], axis=0))

    def _excess(self, demand: Ints) -> Ints:
        """Return by how much the demand for each good exceeds its copies. A free good may have copies left."""
        excess = demand - self._copies
        return np.where(self._prices > 0, excess, np.maximum(excess, 0))

    def _move_prices(self, excess: Ints, step: float) -> None:
        """Move each price in the direction of its excess demand. An expensive good moves further."""
        pressure = np.clip(excess / self._excess_unit, -_MAX_EXCESS, _MAX_EXCESS)
        moved = self._prices + step * pressure * (self._prices + self._typical_price) / 2
        self._prices = np.clip(moved, 0.0, HIGHEST_PRICE)
