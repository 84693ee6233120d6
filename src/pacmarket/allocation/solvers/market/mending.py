"""Mending a round of the auction that nearly clears the market, without moving a price.

Each constraint that is still broken is mended by moving one bidder at a time. The bidder keeps within their budget,
except that one copy which is unsold may be a gift. Whoever loses nothing by the move goes first, and then whoever loses
least. So at most one bidder stops being exact for each copy that was oversold. Raising prices alone would leave further
copies unsold, and handing those out can take a long chain of gifts.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.demand.bidders import Bidders, choice_of
from pacmarket.allocation.demand.branch_and_bound import improve
from pacmarket.allocation.demand.choice import NEW, OPEN, Effort, score_of
from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Floats, Ints

# Mending one unit of a constraint outweighs any loss of value from it, since no good is worth much more than 1.
_VALUE_OF_MENDING = 4.0


class Bids(NamedTuple):
    """What the bidders ask for at some prices.

    Attributes:
        prices: The price of each shared constraint, in ticks.
        holds: A mask of the columns that are asked for. Each bundle keeps its bidder's own constraints.
        gifts: A mask of those among them that are not paid for.
        broken: By how much the shared constraints are broken in all, plus the number of bidders who cannot pay.
        unsold: How much room there is in all in the constraints that have a price.
    """

    prices: Ints
    holds: Bools
    gifts: Bools
    broken: int
    unsold: int


class _Move(NamedTuple):
    """One bidder's move to another bundle.

    Attributes:
        loss: The value that they lose, or 0.
        error_change: By how much the market gets further from clearing. It is negative.
        gain: The value that they gain, or 0. A large gain from a gift would make others envious.
        columns: The bidder's columns.
        bundle: A mask of those that they then hold.
        gifts: A mask of those that they then do not pay for.
        totals: The total of each shared constraint afterwards.
    """

    loss: float
    error_change: int
    gain: float
    columns: slice
    bundle: Bools
    gifts: Bools
    totals: Ints


class Mender:
    """Mends rounds of one auction. `bidders` says what each bidder may hold."""

    def __init__(self, problem: Problem, bidders: Bidders) -> None:
        shared = problem.shared
        self._problem = problem
        self._bidders = bidders
        self._owners = bidders.owners
        self._weights = bidders.shared_weights(shared)
        self._columns_by_row = self._weights.T.tocsr()
        self._low = np.where(shared.optional, -NO_LIMIT, shared.low)

    def mend(self, bids: Bids, *, may_lose: bool) -> Bids:
        """Mend what single moves can. Unless bidders `may_lose` value, whoever was exact stays so."""
        problem = self._problem
        holds = bids.holds.copy()
        gifts = bids.gifts.copy()
        totals = self._columns_by_row @ holds.astype(np.int64)
        prices_by_kind = problem.prices_by_kind(bids.prices)
        money = (prices_by_kind.astype(np.float64), problem.budgets_at(prices_by_kind).astype(np.float64))
        full_totals = np.where(bids.prices > 0, problem.shared.high, self._low)
        n_short = bids.broken - self._broken(totals).sum()
        has_moved = True
        while has_moved:
            has_moved = False
            for row in np.flatnonzero(self._broken(totals)).tolist():
                # The poorest come first, and so give way if all else is equal.
                movers = self._movers(row, holds, totals)[::-1].tolist()
                moves = [self._find_move(i, holds, gifts, totals, full_totals, *money) for i in movers]
                allowed = [move for move in moves if move is not None and (may_lose or not move.loss)]
                if allowed:
                    best = min(allowed, key=lambda move: (move.loss, move.error_change, move.gain))
                    holds[best.columns] = best.bundle
                    gifts[best.columns] = best.gifts
                    totals = best.totals
                    has_moved = True
        unsold = np.maximum(full_totals - np.maximum(totals, self._low), 0).sum()
        return Bids(bids.prices, holds, gifts, int(self._broken(totals).sum() + n_short), int(unsold))

    def _broken(self, totals: Ints) -> Ints:
        """Return by how much each shared constraint is broken at these totals."""
        return np.asarray(np.abs(totals - np.clip(totals, self._low, self._problem.shared.high)))

    def _movers(self, row: int, holds: Bools, totals: Ints) -> Ints:
        """Return the bidders who could help to mend a constraint, richest first."""
        by_row = self._columns_by_row
        columns = by_row.indices[by_row.indptr[row] : by_row.indptr[row + 1]]
        could_give_up = holds[columns] & (totals[row] > self._problem.shared.high[row])
        could_take = ~holds[columns] & (totals[row] < self._low[row])
        return np.unique(self._owners[columns[could_give_up | could_take]])

    def _find_move(
        self,
        i: int,
        holds: Bools,
        gifts: Bools,
        totals: Ints,
        full_totals: Ints,
        prices_by_kind: Floats,
        budgets: Floats,
    ) -> _Move | None:
        """Return bidder i's best move that leaves the constraints less broken, if there is one.

        `full_totals` has the least total at which each shared constraint has no copy unsold.
        """
        bidders = self._bidders
        high = self._problem.shared.high
        columns = slice(bidders.first_column[i], bidders.first_column[i + 1])
        old_bundle = holds[columns]
        # The bidder's entries in the shared constraints: the position of the good, the row and the weight.
        starts = self._weights.indptr[columns.start : columns.stop + 1]
        positions = np.repeat(np.arange(len(old_bundle)), np.diff(starts))
        rows = self._weights.indices[starts[0] : starts[-1]]
        weights = self._weights.data[starts[0] : starts[-1]]

        def totals_of(bundle: Bools) -> Ints:
            return np.bincount(rows, weights * bundle[positions], len(high)).astype(np.int64)

        def distance(row_totals: Ints) -> Ints:
            return np.asarray(np.abs(row_totals - np.clip(row_totals, self._low[rows], high[rows])))

        others = totals - totals_of(old_bundle)
        with_good = others[rows] + weights
        mends = np.bincount(positions, distance(others[rows]) - distance(with_good), len(old_bundle))
        is_unsold = np.bincount(positions, with_good <= full_totals[rows], len(old_bundle)) > 0

        own_rows, choice = choice_of(bidders, i, prices_by_kind, budgets[i])
        may_be_gift = (is_unsold & ~old_bundle & (choice.prices > 0)) | gifts[columns]
        steered = choice._replace(
            values=choice.values + _VALUE_OF_MENDING * mends,
            prices=np.where(may_be_gift, 0.0, choice.prices),
            states=np.where(may_be_gift & (choice.states == OPEN), NEW, choice.states),
            max_new=1,
        )
        parameters = self._problem.parameters
        effort = Effort(parameters.exact_bound_rounds, parameters.quick_demand_steps, VALUE_TOLERANCE)
        bundle = old_bundle.copy()
        improve(own_rows, steered, effort, np.zeros(len(choice.low)), score_of(steered, old_bundle), bundle)
        new_totals = others + totals_of(bundle)
        broken_change = self._broken(new_totals).sum() - self._broken(totals).sum()
        if broken_change >= 0:
            return None

        unsold_change = (
            np.maximum(full_totals - new_totals, 0).sum() - np.maximum(full_totals - totals, 0).sum()
        )
        at_any_price = choice._replace(budget=np.inf)
        gain = score_of(at_any_price, bundle) - score_of(at_any_price, old_bundle)
        loss = -gain if gain < -VALUE_TOLERANCE else 0.0
        error_change = int(broken_change + unsold_change)
        return _Move(loss, error_change, max(gain, 0.0), columns, bundle, bundle & may_be_gift, new_totals)
