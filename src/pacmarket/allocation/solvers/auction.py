"""Tâtonnement on the shared constraints, with whole bundles as demand.

A constraint's price rises while it is over its maximum, and falls, below zero if need be, while it is under its
minimum. So a night that nobody wants pays tokens, which buy favourite days. This is the constrained
pseudo-market of Echenique, Miralles and Zhang (American Economic Review 111, 2021), for whole goods.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solvers.best_bundle import (
    BARRED,
    KEPT,
    OPEN,
    OVERSPENT,
    Choice,
    Effort,
    Rows,
    appraise,
    improve,
)
from pacmarket.allocation.solvers.demand import rows_of
from pacmarket.engine.kernels import as_int64, kernel, subroutine
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.equilibrium.preferences import Pairs
from pacmarket.equilibrium.tatonnement import Supply, Tatonnement
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.progress import report_progress

# The price step shrinks between these shares: coarse to find the level of prices, and fine to split a crowd.
_FIRST_STEPS = (0.3, 0.002)
# Later descents start from prices that are nearly right, and wander near them until the market happens to clear.
_LATER_STEPS = (0.02, 0.001)
# So many step sizes lie between.
_LOOKS = 30
# The fewest and the most rounds at each. Small markets get few, since an integer program finishes them anyway.
_ROUNDS = (4, 40)
_PAIRS_PER_ROUND = 12
# A later descent asks for about this many bundles, which takes a second or two, and at most so many rounds a step.
_LATER_BUNDLES = 60_000
_LATER_ROUNDS = 150
# What bidders asked for is counted over this many of the last step sizes.
_LAST_LOOKS = 4
# Prices move little between rounds, so a few steps from the last multipliers and the last bundle will do.
_EFFORT = Effort(rounds=4, steps=3000, thrift=1e-4, grain=0.0)
# Then a bundle of the same value is looked for that is cheaper. That search would never end, so it is cut short.
_THRIFTY = _EFFORT._replace(rounds=1, steps=50, grain=1e-7)
# A better bundle is better by the step of its bidder's scale, less what thrift can make up; or by this much.
_LEAST_GRAIN = 0.005
_SHARE_OF_STEP = 0.9
# One bundle takes about so many steps for each good, and as many as for this many more goods.
_STEPS_PER_GOOD = 10
_OVERHEAD = 100
# An own constraint slows it as much as so many goods.
_GOODS_PER_ROW = 8
# A minimum that pays this share of the largest budget, and is still not met, will not be met by paying more.
_USELESS = 0.5
# Each bidder leans from a point of their own, so that crowds move gradually.
_JITTER = 1e-5
# No price goes beyond this many of the largest budget, which keeps amounts short enough to add up by hand.
_HIGHEST = 30.0


class Prices(NamedTuple):
    """Where a descent came closest to clearing."""

    prices: Ints  # in ticks, by shared row
    bundles: Bools  # what was asked for at them
    asked: Floats  # (bidders, goods): the share of the last rounds in which each asked for each good
    short: Bools  # who, in any of those rounds, could afford no bundle that keeps their constraints


class _Bidders(NamedTuple):
    """What the kernel needs. Money is in units of the largest budget."""

    worth: Floats
    pairs: Pairs
    budgets: Floats
    grains: Floats
    state: Ints
    price_kind: Ints
    own_kind: Ints
    low: Ints
    high: Ints
    rates: Floats
    bundles: Bools
    asked: Ints
    short: Bools
    assigned: Bools


class Auction:
    """A tâtonnement that can be taken up again."""

    def __init__(self, problem: Problem, start: Bools, rng: np.random.Generator) -> None:
        """`start` keeps the own constraints, so that nobody is ever without a bundle."""
        shared = problem.shared
        self._richest = int(problem.budgets.max())
        low = np.where(shared.priced & (shared.low > 0), shared.low, -np.inf)
        high = np.where(shared.priced & (shared.high < NO_LIMIT), shared.high, np.inf)
        load = float(
            np.minimum(problem.max_goods, np.maximum((problem.good_values > 0).sum(axis=1), 1)).mean()
        )
        supply = Supply(
            low, high, float(problem.budgets.mean()) / self._richest / max(load, 1.0), _HIGHEST, growth=0.0
        )
        self._bids = _Bids(problem, start, rng)
        self._market = Tatonnement(supply, self._bids, len(start), np.zeros(0))
        self._problem = problem
        self._steps = _FIRST_STEPS
        self._rounds = int(np.clip(problem.candidates.sum() // _PAIRS_PER_ROUND, *_ROUNDS))
        self.work = 0

    def insist(self, found: Prices, held: Bools) -> None:
        """Where a minimum stays unmet whatever it pays, those who meet it in `held` keep those goods from now on.

        A bidder who can already afford all that they want has no use for more tokens. If the rules need them
        all the same, no price will do it, and one that goes on falling only disturbs the others.
        """
        problem = self._problem
        shared = problem.shared
        stuck = (shared.totals(found.asked > 0.5) < shared.low) & (found.prices < -_USELESS * self._richest)
        counted = (shared.weights @ (shared.members * stuck).T).T[shared.kind] > 0
        bidders = self._bids.bidders
        bidders.state[held & counted] = KEPT
        needed = (held & counted).any(axis=1)
        bidders.bundles[needed] = held[needed]
        self._market.reset(stuck)

    def descend(self) -> Prices:
        """Run through ever smaller steps, or until the market clears."""
        bids = self._bids
        market = self._market
        market.cleared = False
        n = len(bids.bidders.budgets)
        closest = None
        error = np.inf
        for look, step in enumerate(np.geomspace(*self._steps, _LOOKS).tolist()):
            report_progress("Searching for prices", look, _LOOKS)
            if look in (0, _LOOKS - _LAST_LOOKS):
                bids.forget()
            prices = market.run(step, self._rounds, bids.keep)
            self.work += market.work
            if market.error <= error:
                closest = prices
                bundles = bids.kept.copy()
                error = market.error
            if market.cleared:
                break
        assert closest is not None
        asked = bids.bidders.asked / bids.rounds
        if market.cleared:
            asked = bids.bidders.bundles * 1.0
        self._steps = _LATER_STEPS
        self._rounds = int(
            np.clip(_LATER_BUNDLES // (_LOOKS * n), self._rounds // 2, min(4 * self._rounds, _LATER_ROUNDS))
        )
        return Prices(
            np.round(closest * self._richest).astype(np.int64), bundles, asked, bids.bidders.short.copy()
        )


class _Bids:
    """See `Bids`."""

    def __init__(self, problem: Problem, start: Bools, rng: np.random.Generator) -> None:
        own = problem.own
        self._shared = problem.shared
        self._rows = rows_of(own.weights)
        self._faced: Floats = np.zeros((0, 0))
        state = np.where(problem.candidates, OPEN, BARRED)
        state[problem.assigned] = KEPT
        self.rounds = 0
        self.kept = start.copy()
        self.bidders = _Bidders(
            worth=problem.good_values - _JITTER * rng.random(start.shape),
            pairs=Pairs.of(problem.pairs),
            budgets=problem.budgets / problem.budgets.max(),
            grains=np.maximum(_SHARE_OF_STEP * problem.integer_values[2], _LEAST_GRAIN),
            state=state,
            price_kind=problem.shared.kind,
            own_kind=own.kind,
            low=own.low,
            high=own.high,
            rates=np.zeros((len(start), own.low.shape[1])),
            bundles=start.copy(),
            asked=np.zeros(start.shape, np.int32),
            assigned=problem.assigned,
            short=np.zeros(len(start), bool),
        )

    def forget(self) -> None:
        self.rounds = 0
        self.bidders.asked[:] = 0
        self.bidders.short[:] = False

    def keep(self) -> None:
        self.kept[:] = self.bidders.bundles

    def call(self, prices: Floats) -> tuple[Floats, int]:
        self.rounds += 1
        self._faced = self._shared.prices_by_kind(prices)
        return prices, 0

    def count(self, first: int, last: int) -> tuple[Ints, int]:
        counts: Ints = np.zeros(self._faced.shape, np.int64)
        _ask(self._rows, self.bidders, self._faced, _EFFORT, _THRIFTY, first, last, counts)
        return self._shared.totals_by_kind(counts), (last - first) * (
            counts.shape[1] + _OVERHEAD + _GOODS_PER_ROW * len(self._rows.heaviest)
        ) * _STEPS_PER_GOOD


@kernel
def _ask(
    rows: Rows,
    bidders: _Bidders,
    faced: Floats,
    effort: Effort,
    thrifty: Effort,
    first: int,
    last: int,
    counts: Ints,
) -> None:
    prices = np.empty(faced.shape[1])
    for i in range(first, last):
        kind = bidders.price_kind[i]
        state = bidders.state[i]
        bundle = bidders.bundles[i]
        for good in range(len(prices)):
            prices[good] = 0.0 if bidders.assigned[i, good] else faced[kind, good]
        pairs = slice(bidders.pairs.first[i], bidders.pairs.first[i + 1])
        choice = Choice(
            bidders.worth[i],
            bidders.pairs.goods[pairs],
            bidders.pairs.worth[pairs],
            prices,
            bidders.budgets[i],
            state,
            as_int64(0),
            bidders.low[bidders.own_kind[i]],
            bidders.high[bidders.own_kind[i]],
        )
        score = appraise(choice, effort.thrift, bundle)
        better = Effort(effort.rounds, effort.steps, effort.thrift, bidders.grains[i])
        # An affordable bundle is looked for first, since that search can be cut far shorter.
        found = improve(rows, choice, better, bidders.rates[i], max(score, 1 - OVERSPENT), bundle)[0]
        if found > 1 - OVERSPENT:
            improve(rows, choice, thrifty, bidders.rates[i], found, bundle)
        else:
            improve(rows, choice, better, bidders.rates[i], score, bundle)
            bidders.short[i] = True
            _take_back(prices, bidders.budgets[i], bundle, counts[kind])
        for good in range(len(prices)):
            if bundle[good]:
                counts[kind, good] += 1
                bidders.asked[i, good] += 1


@subroutine
def _take_back(prices: Floats, budget: float, bundle: Bools, counts: Ints) -> None:
    """Do not count the dearest goods of a bundle that its bidder must have and cannot pay for.

    Where loads and cover are both tight, total demand is the same at every level of prices. Nothing would then
    bring down a level at which those with the heaviest loads can afford no bundle at all.
    """
    cost = 0.0
    for good in range(len(bundle)):
        if bundle[good]:
            cost += prices[good]
    while cost > budget * (1 + tolerance.VALUE):
        dearest = -1
        for good in range(len(bundle)):
            if bundle[good] and (dearest < 0 or prices[good] > prices[dearest]):
                dearest = good
        counts[dearest] -= 1
        cost -= prices[dearest]
        prices[dearest] = 0.0
