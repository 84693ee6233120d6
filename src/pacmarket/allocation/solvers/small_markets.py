"""A sound finish for small markets, where the allocation and the prices can be chosen together.

One integer program has both as its variables. For each bundle that a bidder is known to like, they must either
hold something as good or be unable to afford it. Demand at the program's prices finds more such bundles, until
none is left. That finds an equilibrium without gifts if there is one, and makes the swaps that hurt nobody.
"""

from typing import Any

import numpy as np

from pacmarket.allocation.aims.unwanted import add_burden_costs, burden_of
from pacmarket.allocation.problem import VALUE_RESOLUTION, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers.demand import Demand
from pacmarket.allocation.solvers.gifts import FreeCopies
from pacmarket.allocation.solvers.pricing import fit_prices
from pacmarket.engine import solvers
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import report_progress

# With more pairs of a bidder and a good, the program seldom ends within its limits.
_SMALL = 100
# Each round adds a bundle for every bidder who was not exact.
_ROUNDS = 30
# CP-SAT's work for one round.
_WORK = 0.1
# Rounds of the LP, which often prices a round's allocation long before the program does.
_FITS = 4


def finish_small(problem: Problem, solution: Solution, *, is_flawed: bool, sparing: bool) -> Solution:
    """If it `is_flawed`, by gifts or inexact bidders, look for an equilibrium. Then make swaps that keep it one."""
    if problem.candidates.sum() > _SMALL or (problem.shared.size > 1).any():
        return solution
    report_progress("Looking for a better equilibrium")
    if is_flawed:
        found = _equilibrium(problem, solution.held, sparing=sparing, improving=False)
        if found is None:
            return solution
        solution = found._replace(
            overruled=solution.overruled, unproved=solution.unproved, overspent=solution.overspent
        )
    found = _equilibrium(problem, solution.held, sparing=sparing, improving=True)
    if found is None:
        return solution
    return found._replace(
        overruled=solution.overruled, unproved=solution.unproved, overspent=solution.overspent
    )


def _equilibrium(problem: Problem, held: Bools, *, sparing: bool, improving: bool) -> Solution | None:
    """The best by total value. If `improving`, somebody gains on `held`, and nobody loses."""
    program = AllocationProgram(problem, problem.candidates)
    if sparing:
        for cost, most in zip(add_burden_costs(program), burden_of(problem, held), strict=True):
            program.add_rows(cost[None, :], high=most)
    worth, pairs, units = problem.integer_values
    values = program.by_bidder(worth, pairs)
    cost = -np.round(values.T @ (units * VALUE_RESOLUTION)).astype(np.int64)
    if improving:
        floors = problem.integer_bundle_values(held)
        program.add_rows(values, low=floors)
        program.add_rows(values.sum(axis=0)[None, :], low=floors.sum() + 1)
        if program.minimise(cost, _WORK).x is None:
            return None
    # An equilibrium that clears the market wastes nothing. Others may do as well, but have to be checked.
    before = program.model
    for clearing in (True, False):
        program.model = before
        found = _Joint(program, values, clearing=clearing).solve(cost)
        if found is not None and not any(
            FreeCopies(problem, found.held, sparing=sparing).offers(len(held[0]))
        ):
            return found
    return None


class _Joint:
    """A program of the allocation, with a price for each shared row added to it."""

    def __init__(self, program: AllocationProgram, values: Any, *, clearing: bool) -> None:
        from scipy import sparse

        problem = program.problem
        shared = problem.shared
        self._program = program
        self._values = values
        reach = int(problem.budgets.max()) + 1
        if (shared.low > 0).any():
            reach *= 2 * int(problem.max_goods.max())
        self._highest = np.where(shared.priced & (shared.high < NO_LIMIT), reach, 0)
        self._lowest = np.where(shared.priced & (shared.low > 0), -reach, 0)
        self._prices = program.add_columns(self._highest, self._lowest)

        # What is paid for a good is at least its price if it is held, and at least 0 if not.
        usage = shared.weights[program.goods].toarray() * shared.members[shared.kind[program.bidders]]
        charged = np.where(problem.assigned[program.bidders, program.goods][:, None], 0, usage)
        most = charged @ self._highest
        least = charged @ self._lowest
        columns = np.arange(len(charged))
        paid = program.add_columns(most, least)
        rows, at = np.nonzero(charged)
        price_terms = (rows, self._prices[at], -charged[rows, at])
        program.add_rows(
            program.terms(len(paid), (columns, paid, 1), (columns, columns, -most), price_terms), low=-most
        )
        program.add_rows(program.terms(len(paid), (columns, paid, 1), (columns, columns, -least)), low=0)
        program.add_rows(
            program.terms(len(problem.budgets), (program.bidders, paid, 1)), high=problem.budgets
        )
        if clearing:
            self._clear(sparse.csr_array(usage.T), reach)

    def _clear(self, totals: Any, reach: int) -> None:
        """A price is above 0 only at its row's maximum, and below only at its minimum."""
        program = self._program
        shared = program.problem.shared
        rows = np.arange(len(shared.low))
        most = totals.sum(axis=1)
        full = program.add_columns((shared.high <= most).astype(np.int64))
        bare = program.add_columns(np.ones(len(rows), np.int64))
        totals.resize((len(rows), program.width))
        program.add_rows(program.terms(len(rows), (rows, self._prices, 1), (rows, full, -reach)), high=0)
        program.add_rows(program.terms(len(rows), (rows, self._prices, 1), (rows, bare, reach)), low=0)
        program.add_rows(
            totals - program.terms(len(rows), (rows, full, np.minimum(shared.high, most))), low=0
        )
        program.add_rows(
            totals + program.terms(len(rows), (rows, bare, most - np.maximum(shared.low, 0))), high=most
        )

    def solve(self, cost: Ints) -> Solution | None:
        """None if there is no such equilibrium, or none was found within the limits."""
        program = self._program
        problem = program.problem
        demand = Demand(problem)
        for _ in range(_ROUNDS):
            program.x = solvers.search_integer(program.model, program.padded(cost), work=_WORK).x
            if program.x is None:
                return None
            held = program.allocation()
            prices = program.x[self._prices]
            favourites = demand.favourites(problem.prices_by_kind(prices), held)
            fitted, inexact = fit_prices(demand, held, held, prices, _FITS)
            if not inexact:
                return Solution.from_row_prices(problem, held, np.zeros(held.shape, bool), fitted)
            for i, bundle in [
                *favourites.items(),
                *demand.favourites(problem.prices_by_kind(fitted), held).items(),
            ]:
                self._keep_from(i, bundle)
        return None

    def _keep_from(self, i: int, bundle: Bools) -> None:
        """Bidder i is either content with what they hold, or cannot afford this bundle."""
        program = self._program
        problem = program.problem
        shared = problem.shared
        content = program.add_columns(np.ones(1, np.int64))
        own = self._values[[i]]
        own.resize((1, program.width))
        worst = int(own.minimum(0).sum())
        marks = np.zeros(problem.good_values.shape, bool)
        marks[i] = bundle
        program.add_rows(
            own - program.terms(1, (0, content, problem.integer_bundle_values(marks)[i] - worst)), low=worst
        )
        usage = (shared.weights.T @ (bundle & ~problem.assigned[i]).astype(np.int64)) * shared.members[
            shared.kind[i]
        ]
        beyond = int(problem.budgets[i]) + 1
        program.add_rows(
            program.terms(1, (0, self._prices, usage), (0, content, beyond - usage @ self._lowest)),
            low=beyond,
        )
