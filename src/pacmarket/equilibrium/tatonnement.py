"""Tâtonnement: Walras's search for prices at which demand meets supply.

An auctioneer calls out prices, and every player names the best bundle that they can afford. Whatever is asked
for too often gets dearer, and whatever is left over gets cheaper. With indivisible goods the market seldom clears
exactly. So a caller runs the process several times with ever smaller steps, and each run returns the prices that
came closest.

The auctioneer knows nothing about goods or values. It prices the *entries* of a `Supply`, and asks a `Bids` object
for the demand for each. An entry is a good, a pool of copies that several goods share, or any other limit on several
players together. "Work" is a count of elementary steps. Callers bound their searches by it and not by the clock, so
that results are the same on every machine.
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
        """Announce a price for each entry of the supply. Return what the goods then cost, and the work done."""

    def count(self, first: int, last: int) -> tuple[Ints, int]:
        """Return the demand of the players in `range(first, last)` for each entry, and the work done.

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


class Supply(NamedTuple):
    """The limits that demand is measured against, with an entry for each thing that has a price.

    Attributes:
        low: The least demand that each entry needs, or minus infinity. A price falls below 0 to attract it.
        high: The most demand that each entry can meet, or infinity.
        unit: About what a good will cost. Steps are scaled by it, so that a price of 0 can move.
        highest: No price goes further from 0 than this, in either direction.
        growth: How much a step grows with the price that it moves. Growth finds the level of prices sooner. But
            where goods have minimums it lets prices drift apart, since rises and falls then no longer cancel.
    """

    low: Floats
    high: Floats
    unit: float
    highest: float
    growth: float = 1.0

    @staticmethod
    def of(problem: Preferences) -> "Supply":
        """Return the supply whose entries are the problem's goods and pools, with no minimums."""
        budgets = problem.budgets
        n_goods = problem.worth.shape[1]
        money_per_copy = budgets.sum() / max(problem.copies[:n_goods].sum(), 1)
        return Supply(
            low=np.full(len(problem.copies), -np.inf),
            high=problem.copies,
            unit=min(money_per_copy, budgets.mean()),
            highest=HIGHEST_PRICE,
        )


class Tatonnement:
    """The auctioneer. It keeps its prices from one run to the next.

    Attributes:
        work: The work done in the last run.
        error: The total absolute excess demand at the best prices of the last run.
        cleared: Whether any run has met prices with no excess demand at all.
    """

    def __init__(self, supply: Supply, bids: Bids, players: int, prices: Floats) -> None:
        """Set up an auction.

        Args:
            supply: The entries to price.
            bids: The source of the players' demand.
            players: How many players there are.
            prices: The starting prices of the first entries. Any further entries start at 0.
        """
        self._supply = supply
        self._bids = bids
        self._prices = np.append(prices, np.zeros(len(supply.high) - len(prices)))
        self._n_players = players
        self._player_blocks = split_range(players, math.ceil(players / _PLAYER_BLOCKS))
        # Demand varies by chance by about the square root of its size, so excess demand is measured in that unit.
        sizes = np.where(np.isfinite(supply.high), supply.high, supply.low)
        self._excess_unit = np.sqrt(np.maximum(sizes, 1))
        self._last_demand_work = 0
        self.work = 0
        self.error = np.inf
        self.cleared = False

    def run(self, step: float, rounds: int, on_closest: Callable[[], None] = lambda: None) -> Floats:
        """Move the prices for some rounds, or until the market clears.

        Args:
            step: The size of a move, as a share of a price.
            rounds: The most rounds to run.
            on_closest: Called whenever a round is at least as close to clearing as every earlier one of this run.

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
                on_closest()
            if not error:
                self.cleared = True
                break
            self._move_prices(excess, step)
        return closest

    def reset(self, entries: Bools) -> None:
        """Put the prices of the marked entries back to 0."""
        self._prices = np.where(entries, 0.0, self._prices)

    def _demand(self) -> Ints:
        """Return all players' demand for each entry, using threads if the last round was slow enough."""
        if self._last_demand_work > _MIN_WORK_FOR_THREADS:
            blocks = list(map_in_threads(lambda span: self._bids.count(*span), self._player_blocks, np.inf))
        else:
            blocks = [self._bids.count(0, self._n_players)]
        self._last_demand_work = sum(work for _, work in blocks)
        return np.asarray(np.sum([counts for counts, _ in blocks], axis=0))

    def _excess(self, demand: Ints) -> Floats:
        """Return by how much the demand for each entry exceeds what would clear it at its present price.

        A positive price needs demand at the upper limit, and a negative price needs it at the lower limit. At a
        price of 0, anything between the limits will do.
        """
        low = self._supply.low
        high = self._supply.high
        target = np.select([self._prices > 0, self._prices < 0], [high, low], np.clip(demand, low, high))
        return np.asarray(demand - target)

    def _move_prices(self, excess: Floats, step: float) -> None:
        """Move each price in the direction of its excess demand."""
        supply = self._supply
        prices = self._prices
        pressure = np.clip(excess / self._excess_unit, -_MAX_EXCESS, _MAX_EXCESS)
        moved = prices + step * pressure * (supply.growth * np.abs(prices) + supply.unit) / 2
        # Between two different limits the right price may be exactly 0, so a price stops there before changing sign.
        changes_sign = moved * prices < 0
        moved[changes_sign & (supply.low < supply.high)] = 0.0
        self._prices = np.clip(moved, -supply.highest, supply.highest)
