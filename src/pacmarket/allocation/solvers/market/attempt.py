"""One attempt at an equilibrium: smooth prices, an auction, and whatever it takes to make a result of that.

The auction usually ends with every rule kept and every bidder exact. If it does not, the closest round is mended by
moving a few bidders, and failing that by an integer program. Copies that stay empty are then handed out, and the prices
are fitted to the allocation.
"""

import numpy as np

from pacmarket.allocation.demand.bidders import Bidders, Demand
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solvers.gifts import FreeCopies, hand_out
from pacmarket.allocation.solvers.market.auction import Auction
from pacmarket.allocation.solvers.market.mending import Bids, Mender
from pacmarket.allocation.solvers.market.smooth import smooth_prices
from pacmarket.allocation.solvers.price_fit import Priced, price_allocation
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.progress import progress_part

# When the nearest allocation is sought, each good that differs costs the first number, and a bidder's best good is
# worth the second. So values only settle ties.
_COST_OF_CHANGE = 100
_WORTH_OF_VALUE = 10


class Attempts:
    """Makes attempts in one market.

    Attributes:
        program: The allocations to choose from. Its last solution is where an auction starts. A caller may restrict it.
        demand: Judges who is exact, over all the bundles that they may hold.
        was_short: Marks the bidders who, in the last auction, could at some time afford no bundle that keeps their
            rules.
    """

    def __init__(self, problem: Problem, start: Bools, rng: np.random.Generator) -> None:
        """`start` is any allocation that keeps the rules."""
        self.program = AllocationProgram.starting_from(problem, start)
        self.demand = Demand(self.program)
        self.was_short = np.zeros(len(start), bool)
        self._problem = problem
        self._rng = rng

    def make(self, bidders: Bidders, n_rounds: int, number: int = 0, *, brief: bool = False) -> Priced:
        """Make one attempt.

        Args:
            bidders: The bundles that each bidder may ask for in the auction.
            n_rounds: How many rounds the auction may have.
            number: How many attempts came before, so that this one can differ from them.
            brief: Whether to save the work of fitting prices, because this is likely to be only a first step.
        """
        problem = self._problem
        with progress_part(0.0, 0.15):
            prices = smooth_prices(problem, bidders, number)
        n_rounds = min(n_rounds, problem.parameters.round_columns // max(len(bidders.goods), 1) + 1)
        auction = Auction(problem, bidders, self.program.allocation(), self._rng)
        with progress_part(0.15, 0.8):
            bids = self._closest_bids(auction, prices, n_rounds)
        self.was_short = auction.was_short
        with progress_part(0.8, 1.0):
            return self._mend(auction, Mender(problem, bidders), bids, 0 if brief else problem.max_fit_rounds)

    def _mend(self, auction: Auction, mender: Mender, bids: Bids, max_fit_rounds: int) -> Priced:
        """Make a result of the auction's closest round. Without minimums, rationing can leave everybody exact."""
        problem = self._problem
        parameters = problem.parameters

        def finish(bids: Bids) -> Priced:
            bids = mender.mend(bids, may_lose=True)
            return self.finish(
                auction.allocation(bids.holds), bids.prices, max_fit_rounds, auction.allocation(bids.gifts)
            )

        mended = finish(bids)
        if not bids.broken or not mended.inexact or problem.market.has_minimums:
            return mended
        rationed = finish(auction.ration(bids, mender))
        # Without ties, it can take many gifts to make the last few bidders exact.
        has_many_gifts = rationed.gifted.sum() > parameters.few_gifts * rationed.held.sum()
        if has_many_gifts and len(mended.inexact) <= parameters.few_inexact * len(mended.held):
            return mended
        return min(mended, rationed, key=lambda priced: priced.flaws)

    def _closest_bids(self, auction: Auction, prices: Floats, n_rounds: int) -> Bids:
        """Return the round that comes closest to clearing.

        Stop early at one that keeps the rules and wastes no copy.
        """
        problem = self._problem
        for bids in auction.adjust_prices(prices, n_rounds):
            if bids.broken:
                continue
            if not bids.unsold:
                break
            free_copies = FreeCopies(
                problem, auction.allocation(bids.holds), sparing=problem.aim.avoids_unwanted
            )
            if not any(free_copies.offers(max_new=1)):
                break
        return bids

    def finish(self, held: Bools, prices: Ints, max_fit_rounds: int, given: Bools | None = None) -> Priced:
        """Bring an allocation within the program, hand out its empty copies, and fit prices to it in some rounds.

        `given` marks the goods in it that may be gifts.
        """
        problem = self._problem
        if given is None:
            given = np.zeros(held.shape, bool)
        if not self.program.contains(held):
            held = self.nearest(held)
        if problem.shared.optional.any():
            # This attempt only decides which goods run, and its prices are not used.
            return Priced(held, given & held, prices, [])
        held, handed_out = hand_out(
            problem, held, problem.prices_by_kind(prices), sparing=problem.aim.avoids_unwanted
        )
        # In a large market, each further mask would take much memory.
        handed_out[given & held] = True
        return price_allocation(self.demand, held, handed_out, prices, max_fit_rounds)

    def nearest(self, wished: Bools) -> Bools:
        """Return the program's allocation that differs least from this one, and keep it as its last solution."""
        program = self.program
        values = np.round(_WORTH_OF_VALUE * self._problem.good_values[program.bidders, program.goods])
        changes = np.where(wished[program.bidders, program.goods], -_COST_OF_CHANGE, _COST_OF_CHANGE)
        program.minimise(changes - values, self._problem.parameters.small_work)
        return program.allocation()
