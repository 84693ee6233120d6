"""Prices for a given allocation: everybody can pay, and as many as can be are exact.

With the allocation fixed, every condition on prices is linear. A bidder's *favourites*, the bundles that they
would rather have, should cost more than their budget. There are too many to list, so an LP is solved with those
that are known, demand finds others at its prices, and so on. Prices move as little as they can.
"""

from typing import Any

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solvers.demand import Demand
from pacmarket.engine import solvers
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.progress import report_progress

# What it costs to move a price by a budget, beside a favourite that is a budget too cheap.
_MOVING = 0.002
# A bidder whose favourite falls short by this share of a budget counts half as much in the next round.
_HALF_WEIGHT = 0.01
# With more rows than this, a round takes longer than the whole tâtonnement.
_MOST_FAVOURITES = 6000
# The search gives up after so many rounds in a row that made nobody exact.
_PATIENCE = 8


def affordable(problem: Problem, paid: Bools, prices: Ints) -> Ints:
    """The prices, scaled down as far as it takes for everybody to pay."""
    while True:
        costs = problem.costs(problem.prices_by_kind(prices), paid)
        if (costs <= problem.budgets).all():
            return prices
        share = (problem.budgets / np.maximum(costs, 1)).min()
        prices = np.trunc(prices * share).astype(np.int64)


def fit_prices(demand: Demand, held: Bools, paid: Bools, prices: Ints, rounds: int) -> tuple[Ints, list[int]]:
    """Prices near these at which what is `paid` for is affordable, and who is not exact at them."""
    problem = demand.problem
    fit = _Fit(problem, held, paid, prices)
    best = None
    idle = 0
    for done in range(rounds):
        report_progress("Fitting prices", done, rounds)
        faced = problem.prices_by_kind(prices)
        favourites = demand.favourites(faced, held)
        idle += 1
        if (problem.costs(faced, paid) <= problem.budgets).all():
            if best is None or len(favourites) < len(best[1]):
                best = (prices, list(favourites))
                idle = 0
            if not favourites:
                break
        if idle > _PATIENCE or done == rounds - 1:
            break
        prices = affordable(problem, paid, fit.solve(favourites, prices))
    if best is None:
        prices = affordable(problem, paid, prices)
        return prices, list(demand.favourites(problem.prices_by_kind(prices), held))
    return best


class _Fit:
    """The columns are each row's rise and fall in price, and how far each bidder's favourites fall short."""

    def __init__(self, problem: Problem, held: Bools, paid: Bools, prices: Ints) -> None:
        shared = problem.shared
        self._problem = problem
        self._unit = float(problem.budgets.max())
        self._owners = self._usage(np.arange(len(paid)), paid)
        self._bidders: list[int] = []
        self._bundles: list[Bools] = []
        self._shortfall = np.zeros(len(paid))
        # A constraint with room to spare gets no dearer than it is, and one that is over its minimum no cheaper.
        totals = shared.totals(held)
        sizes = np.bincount(problem.bidder_of).max()
        full = shared.priced & (shared.high < NO_LIMIT) & (totals > shared.high - sizes)
        bare = shared.priced & (shared.low > 0) & (totals < shared.low + sizes)
        reach = max(2 * self._unit, 2.0 * np.abs(prices).max(initial=0))
        self._highest = np.where(full, reach, np.maximum(prices, 0))
        self._lowest = np.where(bare, -reach, np.minimum(prices, 0))

    def _usage(self, bidders: Ints, bundles: Bools) -> Any:
        """For each bundle, how much of each row's price its bidder pays."""
        from scipy import sparse

        shared = self._problem.shared
        usage = (
            sparse.csr_array(bundles & ~self._problem.assigned[bidders], dtype=np.float64) @ shared.weights
        ).tocoo()
        kinds = shared.kind[bidders[usage.row]]
        usage.data = usage.data * shared.members[kinds, usage.col] / shared.size[kinds]
        return usage.tocsr()

    def solve(self, favourites: dict[int, Bools], prices: Ints) -> Ints:
        """Add these favourites, and return the next prices; or the same ones, if the solver gives up."""
        from scipy import sparse

        budgets = self._problem.budgets
        n = len(budgets)
        self._bidders = [*self._bidders, *favourites][-_MOST_FAVOURITES:]
        self._bundles = [*self._bundles, *favourites.values()][-_MOST_FAVOURITES:]
        who = np.array(self._bidders, np.int64)
        wanted = self._usage(
            who, np.array(self._bundles, bool).reshape(len(who), self._problem.market.n_goods)
        )
        slack = sparse.csr_array((np.ones(len(who)), (np.arange(len(who)), who)), (len(who), n))
        rows = sparse.block_array(
            [[self._owners, -self._owners, None], [-wanted, wanted, -slack]], format="csr"
        )
        # Rounding a price down to a whole tick takes up to one off each good.
        margin = 1 + wanted.sum(axis=1)
        most = np.append(budgets - self._owners @ prices, wanted @ prices - budgets[who] - margin)
        # Being exact is all or nothing, so a bidder who is far from it is given up in favour of the others.
        weights: Floats = 1 / (1 + self._shortfall / _HALF_WEIGHT)
        cost = np.append(np.full(2 * len(prices), _MOVING), weights)
        limits = np.concatenate([self._highest - prices, prices - self._lowest, np.full(n, np.inf)])
        model = solvers.Model.at_most(rows, most / self._unit, upper=np.maximum(limits, 0) / self._unit)
        solved = solvers.solve_lp(model, cost)
        if solved.x is None:
            return prices
        rise, fall, self._shortfall = np.split(solved.x, [len(prices), 2 * len(prices)])
        return np.asarray(np.floor(prices + (rise - fall) * self._unit + 1e-6), np.int64)
