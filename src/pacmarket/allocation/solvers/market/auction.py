"""Tâtonnement with whole bundles, and a price for each shared constraint.

In each round every bidder takes a best bundle that they can afford. A constraint's price then rises if its maximum is
exceeded, and falls, below zero if need be, if its minimum is not met. So a night shift that nobody wants pays tokens,
which buy favourite days. This is the constrained pseudo-market of Echenique, Miralles and Zhang (American Economic
Review 111, 2021), for whole goods. A price that is not 0 also moves toward 0 while its constraint has room to spare.

If a market without minimums does not clear, *rationing* can follow, in which only the prices of exceeded maximums move.
Those prices only rise, so rationing ends with every rule kept and every bidder exact. It may give unsold copies as
gifts.
"""

from collections.abc import Iterator

import numpy as np

from pacmarket.allocation.demand.bidders import VALUE_ROW, Bidders
from pacmarket.allocation.demand.choice import BARRED, OPEN, Effort
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solvers.market.bidding import Crowding, TieBreak, bid_in_turn
from pacmarket.allocation.solvers.market.mending import Bids, Mender
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.progress import report_progress

# With minimums, no price goes beyond this many of the largest budget. That keeps amounts short enough to add by hand.
_MAX_BUDGETS_PER_PRICE = 30


class Auction:
    """The state of a tâtonnement.

    Args:
        problem: The market.
        bidders: What each bidder may hold.
        start: An allocation that keeps the constraints in `bidders`, so that nobody is ever without a bundle.
        rng: Decides the order of the bidders in each round, and the last of their ties.

    Attributes:
        was_short: Marks the bidders who at some time could afford no bundle that keeps their own constraints.
    """

    def __init__(self, problem: Problem, bidders: Bidders, start: Bools, rng: np.random.Generator) -> None:
        shared = problem.shared
        parameters = problem.parameters
        self._problem = problem
        self._bidders = bidders._replace(states=bidders.states.copy())
        self._owners = bidders.owners
        # For each column, its position in a flattened (goods, kinds) array.
        self._good_and_kind = bidders.goods * len(shared.size) + shared.kind[self._owners]
        self._rng = rng
        self._holds = start[self._owners, bidders.goods]
        self._is_short = np.zeros(len(start), bool)
        self._is_undecided = np.zeros(len(start), bool)
        self.was_short = np.zeros(len(start), bool)
        self._low = np.where(shared.optional, -NO_LIMIT, shared.low)
        # Without negative prices, the largest budget is enough to put off everybody but the richest.
        has_minimums = (self._low > 0).any() or problem.duties is not None
        self._max_price = int(problem.budgets.max()) * (_MAX_BUDGETS_PER_PRICE if has_minimums else 1)
        # It takes one tick more where even they do not fit, as when all copies were assigned beforehand.
        room = shared.high - shared.totals(problem.assigned)
        has_no_room = room < shared.members[shared.kind[problem.budgets.argmax()]]
        self._price_caps = np.where(has_no_room, self._max_price + 1, self._max_price)
        weights = shared.weights.tocsr()
        self._crowding = Crowding(
            start=weights.indptr.astype(np.int64),
            row=weights.indices.astype(np.int64),
            weight=weights.data.astype(np.int64),
            members=np.ascontiguousarray(shared.members),
            totals=shared.totals(start),
            low=self._low.copy(),
            high=shared.high.copy(),
        )
        whole_values = problem.integer_values.goods[self._owners, bidders.goods].astype(np.int64)
        self._tie_break = TieBreak(
            bidders=bidders.with_row(VALUE_ROW, whole_values),
            whole_values=whole_values,
            has_ties=problem.has_ties,
            crowding_cost=parameters.crowding_cost,
            steps=parameters.tie_break_steps,
            noise=np.zeros(len(whole_values)),
            typical_price=problem.typical_price,
        )

    def allocation(self, holds: Bools) -> Bools:
        """Return a mask of columns as a (bidders, goods) mask."""
        held = np.zeros(self._problem.allowed.shape, bool)
        held[self._owners, self._bidders.goods] = holds
        return held

    def adjust_prices(self, prices: Floats, n_rounds: int) -> Iterator[Bids]:
        """Run the rounds from these prices, with ever smaller steps. Yield each that is the closest yet to clearing."""
        problem = self._problem
        shared = problem.shared
        parameters = problem.parameters
        # Demand varies by chance by about the square root of its size, so excess demand is measured in that unit.
        excess_unit = np.sqrt(np.maximum(np.where(shared.high < NO_LIMIT, shared.high, shared.low), 1))
        steps = problem.typical_price * np.geomspace(*parameters.price_steps, n_rounds)
        # A price that keeps moving one way speeds up, and one that turns round slows down, as in the Rprop method.
        speeds = np.ones(len(prices))
        directions = np.zeros(len(prices))
        choosing = np.ones(len(problem.budgets), bool)
        prices = self._moved(prices, np.zeros(len(prices)))
        min_error = np.inf
        for round_number, step in enumerate(steps.tolist()):
            report_progress("Adjusting prices", round_number, len(steps))
            bids = self._bid(prices, choosing)
            # Mending a broken constraint tends to leave another copy unsold, so that counts twice.
            error = 2 * bids.broken + bids.unsold
            if error < min_error:
                min_error = error
                yield bids
            totals = self._paid_totals()
            excess = totals - np.clip(totals, self._crowding.low, self._crowding.high)
            speeds *= np.select(
                [excess * directions > 0, excess * directions < 0], parameters.speed_changes, 1.0
            )
            speeds = np.clip(speeds, *parameters.speed_range)
            directions = np.where(excess, np.sign(excess), directions)
            pressure = np.clip(excess / excess_unit, -parameters.max_pressure, parameters.max_pressure)
            prices = self._moved(prices, step * speeds * pressure)
            choosing = self._concerned_by(excess)

    def ration(self, bids: Bids, mender: Mender) -> Bids:
        """Go on from a round until no maximum is exceeded, or until the rounds are used up.

        An exceeded maximum is mended by a move that hurts nobody if there is one, and otherwise has its price raised.
        """
        problem = self._problem
        shared = problem.shared
        parameters = problem.parameters
        steps = np.ones(len(bids.prices))
        # The last round may have been at other prices, so nothing is known of anybody's search.
        self._is_undecided[:] = True
        self._is_short[:] = False
        for round_number in range(parameters.max_rationing_rounds):
            report_progress("Rationing")
            if round_number % parameters.rounds_per_mending == 0:
                bids = mender.mend(bids, may_lose=False)
            if not bids.broken:
                break
            self._holds = bids.holds.copy()
            self._crowding.totals[:] = self._totals_of(bids.holds)
            is_over = self._crowding.totals > shared.high
            self._bar_poorest(is_over & ~shared.priced)
            prices = self._moved(bids.prices, is_over * steps)
            steps[is_over] = np.minimum(steps[is_over] * parameters.rationing_growth, self._max_price)
            # Whoever has a gift keeps their bundle while they can pay for the rest of it.
            prices_by_kind = problem.prices_by_kind(np.round(prices))
            has_gift = np.bincount(self._owners, bids.gifts, len(problem.budgets)) > 0
            keeps_gift = has_gift & (self._costs(prices_by_kind, bids.holds & ~bids.gifts) <= problem.budgets)
            self._is_undecided &= ~keeps_gift
            gifts = bids.gifts & keeps_gift[self._owners]
            choosing = (self._concerned_by(is_over.astype(np.int64)) | has_gift) & ~keeps_gift
            bids = self._bid(prices, choosing)._replace(gifts=gifts)
        return bids

    def _costs(self, prices_by_kind: Ints, paid: Bools) -> Floats:
        """Return what each bidder pays for the marked columns."""
        columns = np.flatnonzero(paid & ~self._bidders.is_free)
        owners = self._owners[columns]
        prices = prices_by_kind[self._bidders.kind[owners], self._bidders.goods[columns]]
        return np.bincount(owners, prices, len(self._bidders.kind))

    def _concerned_by(self, excess: Ints) -> Bools:
        """Mark the bidders who might choose otherwise, once each price has moved in the direction of its excess."""
        problem = self._problem
        if problem.duties is not None:
            # Any price can change their allowance.
            return np.ones(len(problem.budgets), bool)
        is_concerned = self._is_short | self._is_undecided
        is_concerned[self._owners[self._counted_in(excess > 0) & self._holds]] = True
        is_concerned[self._owners[self._counted_in(excess < 0)]] = True
        return np.asarray(is_concerned)

    def _bid(self, prices: Floats, choosing: Bools) -> Bids:
        """Let the marked bidders choose again, in a random order. The prices are rounded to whole ticks."""
        problem = self._problem
        shared = problem.shared
        parameters = problem.parameters
        crowding = self._crowding
        whole_prices = np.round(prices).astype(np.int64)
        # A positive price needs its constraint to be at its maximum, and a negative price at its minimum.
        crowding.low[:] = np.where(whole_prices > 0, shared.high, self._low)
        crowding.high[:] = np.where(whole_prices < 0, self._low, shared.high)
        noise = self._tie_break.noise
        self._rng.random(out=noise)
        noise *= parameters.tie_noise
        prices_by_kind = problem.prices_by_kind(whole_prices)
        money = (prices_by_kind.astype(np.float64), problem.budgets_at(prices_by_kind).astype(np.float64))

        def let_choose(bidders: Ints, effort: Effort) -> int:
            """Run the kernel for these bidders, and return by how much the shared constraints are then broken."""
            is_short, is_undecided = bid_in_turn(
                self._bidders, self._tie_break, crowding, bidders, *money, effort, self._holds
            )
            self._is_short[bidders] = is_short[bidders]
            self._is_undecided[bidders] = is_undecided[bidders]
            return int(np.abs(crowding.totals - np.clip(crowding.totals, self._low, shared.high)).sum())

        order = self._rng.permutation(np.flatnonzero(choosing))
        broken = let_choose(order, Effort(parameters.quick_bound_rounds, parameters.quick_demand_steps, 0.0))
        if not broken and not self._is_short.any() and self._is_undecided.any():
            # This round may be the result, so nobody may overlook a better bundle.
            thorough = Effort(parameters.exact_bound_rounds, parameters.exact_demand_steps, 0.0)
            broken = let_choose(np.flatnonzero(self._is_undecided), thorough)
        self.was_short |= self._is_short
        unsold = (
            np.abs(crowding.totals - np.clip(crowding.totals, crowding.low, crowding.high)).sum() - broken
        )
        gifts = np.zeros(len(self._holds), bool)
        return Bids(whole_prices, self._holds.copy(), gifts, broken + int(self._is_short.sum()), int(unsold))

    def _paid_totals(self) -> Ints:
        """Return each constraint's total, without the goods that somebody must have and cannot pay for.

        Otherwise nothing would bring down prices at which such a bidder can afford no bundle at all.
        """
        totals = self._crowding.totals
        if not self._is_short.any():
            return totals
        is_unpaid = self._holds & self._is_short[self._owners] & ~self._bidders.is_free
        has_price = self._crowding.low == self._problem.shared.high
        return np.asarray(totals - self._totals_of(is_unpaid) * has_price)

    def _totals_of(self, holds: Bools) -> Ints:
        """Return each shared constraint's total over the marked columns."""
        shared = self._problem.shared
        counts = np.bincount(self._good_and_kind[holds], minlength=shared.weights.shape[0] * len(shared.size))
        return shared.totals_by_kind(counts.reshape(-1, len(shared.size)).T)

    def _moved(self, prices: Floats, moves: Floats) -> Floats:
        """Return the prices after these moves, within the range that each constraint allows."""
        shared = self._problem.shared
        moved = prices + moves
        # Between two different limits the right price may be exactly 0, so a price stops there before changing sign.
        moved[(moved * prices < 0) & (self._low < shared.high)] = 0.0
        highest = np.where(shared.priced & (shared.high < NO_LIMIT), self._price_caps, 0)
        lowest = np.where(shared.priced & (self._low > 0), -self._max_price, 0)
        return np.asarray(np.clip(moved, lowest, highest))

    def _counted_in(self, rows: Bools) -> Bools:
        """Mark the columns that any of the marked constraints counts."""
        shared = self._problem.shared
        is_counted = shared.weights @ (shared.members * rows).T > 0
        return np.asarray(is_counted.ravel()[self._good_and_kind])

    def _bar_poorest(self, rows: Bools) -> None:
        """Bar the poorest holder from one good of each marked constraint.

        Those may have no price to do that for them.
        """
        states = self._bidders.states
        for row in np.flatnonzero(rows).tolist():
            columns = np.flatnonzero(self._counted_in(np.arange(len(rows)) == row) & self._holds)
            if not (states[columns] == BARRED).any():
                states[columns[states[columns] == OPEN][-1:]] = BARRED
