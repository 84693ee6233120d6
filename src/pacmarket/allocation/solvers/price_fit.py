"""Prices for a given allocation, at which everybody can pay and as many bidders as possible are exact.

With the allocation fixed, every condition on the prices is linear. A bidder's own bundle must cost no more than their
budget, and each bundle that they would rather have should cost more. There are too many of those to list. So a linear
program is solved with the ones that are known, the bidders' demand at its prices gives further ones, and so on. This is
row generation. Prices move as little as they can.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.demand.bidders import Demand
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solvers.gifts import beyond_means
from pacmarket.allocation.solvers.price_terms import allowance_slopes, price_limits, price_shares
from pacmarket.allocation.solvers.relaxed_prices import relaxed_prices
from pacmarket.engine import solvers
from pacmarket.engine.solvers import NO_LIMIT, Model
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import report_progress

# Absorbs the linear solver's rounding error before a price is rounded down to a whole tick.
_TICK_TOLERANCE = 1e-6


class Priced(NamedTuple):
    """An allocation with prices.

    Attributes:
        held: A (bidders, goods) mask of who holds what.
        gifted: A mask of what is held without paying.
        prices: The price of each shared constraint, in ticks.
        inexact: The bidders who can afford a better bundle.
    """

    held: Bools
    gifted: Bools
    prices: Ints
    inexact: list[int]

    @property
    def flaws(self) -> tuple[int, int]:
        """The numbers of inexact bidders and of gifts. Of two results, the one that compares as smaller is better."""
        return len(self.inexact), int(self.gifted.sum())


def price_allocation(demand: Demand, held: Bools, given: Bools, prices: Ints, max_rounds: int) -> Priced:
    """Fit prices to an allocation, starting from these, in up to so many rounds.

    With no round, they are only scaled so that everybody can pay.

    `given` marks the goods that were handed out and not bought. They are paid for, unless that leaves fewer bidders
    exact.
    """
    problem = demand.problem
    gifted = beyond_means(problem, held, given, problem.prices_by_kind(prices))
    n_rounds = min(_count_rounds(problem), max_rounds)
    prices, inexact = _fit_prices(demand, held, held & ~gifted, prices, n_rounds)
    result = Priced(
        held, beyond_means(problem, held, gifted, problem.prices_by_kind(prices)), prices, inexact
    )
    if not result.gifted.any() or not n_rounds:
        return result
    all_paid = Priced(held, np.zeros(held.shape, bool), *_fit_prices(demand, held, held, prices, n_rounds))
    return min(result, all_paid, key=lambda priced: priced.flaws)


def price_optimum(problem: Problem, held: Bools) -> Ints:
    """Return a price for each shared constraint, for an allocation that no market gave.

    In a large market, all are 0.
    """
    prices = np.zeros(len(problem.shared.low), np.int64)
    n_rounds = _count_rounds(problem)
    if n_rounds < problem.parameters.min_fit_rounds:
        return prices
    if problem.has_time_rules:
        prices = relaxed_prices(problem, held, problem.parameters.relaxation_passes).prices
        n_rounds = min(n_rounds, problem.parameters.rota_fit_rounds)
    demand = Demand(AllocationProgram(problem, problem.candidates))
    prices, _ = _fit_prices(demand, held, held, prices, n_rounds)
    return prices


def _count_rounds(problem: Problem) -> int:
    """Return how many linear programs a fit may solve."""
    parameters = problem.parameters
    return min(parameters.fit_columns // max(int(problem.candidates.sum()), 1), problem.max_fit_rounds)


def _fit_prices(
    demand: Demand, held: Bools, paid: Bools, prices: Ints, n_rounds: int
) -> tuple[Ints, list[int]]:
    """Return prices near these at which the goods marked in `paid` are affordable, and who is not exact at them."""
    problem = demand.problem
    program = None
    results = []
    for round_number in range(n_rounds + 1):
        report_progress("Fitting prices", round_number, n_rounds + 1)
        if round_number or not n_rounds:
            prices = _scaled_to_budgets(problem, paid, prices)
        prices_by_kind = problem.prices_by_kind(prices)
        better_bundles = demand.better_bundles(prices_by_kind, held)
        if problem.can_pay(prices_by_kind, paid).all():
            results.append((prices, list(better_bundles)))
            if not better_bundles:
                break
        if round_number < n_rounds:
            program = program or _PriceProgram(problem, held, paid, prices)
            is_stuck = problem.market.has_rota_rules and results and program.knows(better_bundles)
            if is_stuck and not program.give_up_on_one_of(better_bundles):
                break
            prices = program.solve(better_bundles, prices)
    return min(results, key=lambda result: len(result[1]))


def _scaled_to_budgets(problem: Problem, paid: Bools, prices: Ints) -> Ints:
    """Return the prices, scaled down as far as it takes for everybody to pay."""
    while (share := problem.affordable_share(problem.prices_by_kind(prices), paid)) < 1:
        prices = np.trunc(prices * share).astype(np.int64)
    return prices


class _PriceProgram:
    """The linear program. Money is in units of the largest budget.

    Its variables are each price's rise, each price's fall, the change in each class's allowance, and for each bidder
    how much too cheap their better bundles are.
    """

    def __init__(self, problem: Problem, held: Bools, paid: Bools, prices: Ints) -> None:
        self._problem = problem
        self._unit = float(problem.budgets.max())
        self._own_usage = price_shares(problem, np.arange(len(paid)), paid)
        self._bidders: list[int] = []
        self._better_bundles: list[Bools] = []
        self._shortfalls = np.zeros(len(paid))
        self._is_given_up = np.zeros(len(paid), bool)
        self._lowest, self._highest = price_limits(problem, held, prices)
        self._class_of, self._allowance_slopes = allowance_slopes(problem)

    def knows(self, better_bundles: dict[int, Bools]) -> bool:
        """Return whether the program has a row for each of these bundles, or has given up on its bidder."""
        known = {(i, bundle.tobytes()) for i, bundle in zip(self._bidders, self._better_bundles, strict=True)}
        return all(
            self._is_given_up[i] or (i, bundle.tobytes()) in known for i, bundle in better_bundles.items()
        )

    def give_up_on_one_of(self, bidders: Iterable[int]) -> bool:
        """Stop trying for the bidder who is furthest from being exact. Return False if that would help no other."""
        remaining = [i for i in bidders if not self._is_given_up[i]]
        if len(remaining) < 2:
            return False
        self._is_given_up[max(remaining, key=lambda i: self._shortfalls[i])] = True
        return True

    def solve(self, better_bundles: dict[int, Bools], prices: Ints) -> Ints:
        """Add a row for each of these bundles, and return the next prices.

        They stay as they are if the solver fails.
        """
        from scipy import sparse

        problem = self._problem
        parameters = problem.parameters
        n_bidders, n_goods = problem.allowed.shape
        n_prices = len(prices)
        n_classes = len(self._allowance_slopes)
        self._bidders += better_bundles
        self._better_bundles += better_bundles.values()
        bidders = np.array(self._bidders, np.int64)
        own = self._own_usage
        better = price_shares(
            problem, bidders, np.array(self._better_bundles, bool).reshape(len(bidders), n_goods)
        )
        allowances = sparse.eye_array(n_classes, format="csr")
        slopes = sparse.csr_array(self._allowance_slopes)
        matrix = sparse.block_array(
            [
                [own, -own, -allowances[self._class_of], None],
                [
                    -better,
                    better,
                    allowances[self._class_of[bidders]],
                    -sparse.eye_array(n_bidders, format="csr")[bidders],
                ],
                [slopes, -slopes, -allowances, None],
            ],
            format="csr",
        )
        budgets = problem.budgets_at(problem.prices_by_kind(prices))
        # Rounding a price down to a whole tick takes up to one tick off each good, and may move an allowance as much.
        rounding = np.ceil(np.abs(self._allowance_slopes).sum(axis=1))[self._class_of]
        own_room = budgets - rounding - own @ prices
        better_room = better @ prices - (budgets + rounding + 1)[bidders] - better.sum(axis=1)
        better_room -= parameters.fit_margin * self._unit
        n_inequalities = n_bidders + len(bidders)
        # No allowance may fall so far that it leaves a bidder with no budget.
        min_allowance_changes = np.full(n_classes, -np.inf)
        np.maximum.at(min_allowance_changes, self._class_of, (1 + rounding - budgets) / self._unit)
        model = Model(
            matrix,
            low=np.append(np.full(n_inequalities, -NO_LIMIT), np.zeros(n_classes)),
            high=np.concatenate([own_room, better_room, np.zeros(n_classes)]) / self._unit,
            lower=np.concatenate([np.zeros(2 * n_prices), min_allowance_changes, np.zeros(n_bidders)]),
            upper=np.concatenate(
                [
                    np.maximum(np.append(self._highest - prices, prices - self._lowest), 0) / self._unit,
                    np.full(n_classes + n_bidders, np.inf),
                ]
            ),
        )
        weights = ~self._is_given_up / (1 + self._shortfalls / parameters.shortfall_at_half_weight)
        cost = np.concatenate(
            [np.full(2 * n_prices, parameters.cost_of_moving), np.zeros(n_classes), weights]
        )
        solution = solvers.solve_lp(model, cost).x
        if solution is None:
            return prices
        rise, fall, _, self._shortfalls = np.split(solution, np.cumsum([n_prices, n_prices, n_classes]))
        return np.asarray(np.floor(prices + (rise - fall) * self._unit + _TICK_TOLERANCE), np.int64)
