"""`market`, for several goods each: an equilibrium at prices for the shared constraints.

Tâtonnement finds the prices. An integer program then takes the allocation that keeps the rules and is nearest to
what bidders asked for, and another settles its ties. Last, the prices are fitted to that allocation. If somebody
is still not exact, tâtonnement goes on, and the best result is kept.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.aims.unwanted import burden_of, minimise_unwanted
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers import cancelling
from pacmarket.allocation.solvers.auction import Auction, Prices
from pacmarket.allocation.solvers.demand import Demand
from pacmarket.allocation.solvers.gifts import beyond_means, hand_out
from pacmarket.allocation.solvers.pricing import fit_prices
from pacmarket.allocation.solvers.settling import settle
from pacmarket.allocation.solvers.small_markets import finish_small
from pacmarket.util.arrays import Bools, Ints

# Tâtonnement goes on until it has taken so many steps, about ten seconds, or made so many descents.
_MOST_WORK = 1_200_000_000
_MOST_DESCENTS = 8
# While more than this share is inexact, it may take this many.
_POOR = 0.1
_WORK_IF_POOR = 2_500_000_000
# Where the lottery was overruled and more than this share is inexact, no other prices will mend that.
_HOPELESS = 0.5
# Ties are settled only after the first few descents, since that takes as long as a descent.
_SETTLINGS = 4
# Only a result with at most so many more inexact bidders than the best is worth it.
_HOPEFUL = 3
# Parts that are settled after one descent: so many, and one more for each few bidders.
_PARTS = 20
_BIDDERS_PER_PART = 3
# Rounds of fitting prices after one descent.
_FITS = 20
# How often a good was asked for counts to this many parts, and its worth settles ties.
_ASKED = 200
_WORTH = 10
# CP-SAT's work for the nearest allocation, which is only a start.
_WORK = 0.5


class _Priced(NamedTuple):
    held: Bools
    gifted: Bools
    prices: Ints  # by shared row
    inexact: list[int]


def solve(
    problem: Problem, start: Bools, rng: np.random.Generator, *, sparing: bool, brief: bool = False
) -> Solution:
    """`start` keeps the rules.

    If `sparing`, the burden of unwanted goods comes first, as the aim `wanted` has it.
    A `brief` search makes one descent.
    """
    auction = Auction(problem, start, rng)
    found = auction.descend()
    program = AllocationProgram(problem, problem.candidates)
    held = _nearest(program, found, start)
    burden = burden_of(problem, held)
    overruled = False
    if sparing and problem.burden[problem.candidates].any():
        minimise_unwanted(program)
        overruled = burden_of(problem, program.allocation()) < burden
        held = _nearest(program, found, program.allocation())
    unproved = tuple(program.unproved)
    if problem.shared.optional.any():
        solution = _with_cancelling(problem, held, rng, sparing, brief)
        return solution._replace(overruled=overruled or solution.overruled, unproved=unproved)

    demand = Demand(problem)
    best = _attempt(demand, held, found, rng, sparing, None if brief else len(held))
    overspent = found.short | (
        problem.costs(problem.prices_by_kind(found.prices), best.held) > problem.budgets
    )
    if overruled and best.inexact and not brief:
        # The prices of the market no longer fit, so settle again at those that were fitted.
        best = min(
            best,
            _priced(demand, best.held, found._replace(prices=best.prices), rng, sparing, settling=True),
            key=_flaws,
        )
    for descent in range(1, _MOST_DESCENTS):
        is_hopeless = overruled and len(best.inexact) > _HOPELESS * len(held)
        is_poor = not overruled and len(best.inexact) > _POOR * len(held) and auction.work < _WORK_IF_POOR
        if brief or is_hopeless or not best.inexact or (auction.work > _MOST_WORK and not is_poor):
            break
        auction.insist(found, best.held)
        found = auction.descend()
        hopeful = len(best.inexact) + _HOPEFUL if descent < _SETTLINGS else None
        best = min(
            best,
            _attempt(demand, _nearest(program, found, best.held), found, rng, sparing, hopeful),
            key=_flaws,
        )
    solution = Solution.from_row_prices(problem, best.held, best.gifted, best.prices)
    # An allocation at which everybody is exact is the market's own, whatever led to it.
    solution = solution._replace(
        overruled=overruled and bool(best.inexact), unproved=unproved, overspent=overspent
    )
    return finish_small(problem, solution, is_flawed=any(_flaws(best)), sparing=sparing)


def _attempt(
    demand: Demand, held: Bools, found: Prices, rng: np.random.Generator, sparing: bool, hopeful: int | None
) -> _Priced:
    """Price the allocation as it is. If some but no more than `hopeful` are then inexact, settle its ties too."""
    priced = _priced(demand, held, found, rng, sparing, settling=False)
    if hopeful is None or not 0 < len(priced.inexact) <= hopeful:
        return priced
    return min(priced, _priced(demand, held, found, rng, sparing, settling=True), key=_flaws)


def _with_cancelling(
    problem: Problem, held: Bools, rng: np.random.Generator, sparing: bool, brief: bool
) -> Solution:
    """Prices are found again once it is known what runs, since a good that runs may have to pay its last takers."""
    held = cancelling.revive_cancelled(problem, held)
    running = cancelling.with_cancellations_fixed(problem, held)
    solution = solve(running, held, rng, sparing=sparing, brief=brief)
    held = solution.held
    while (better := cancelling.revive_cancelled(problem, held)) is not held:
        running = cancelling.with_cancellations_fixed(problem, better)
        held = hand_out(running, better, solution.prices_by_kind, sparing=sparing)[0]
    if held is solution.held:
        return solution
    prices = fit_prices(Demand(running), held, held, Auction(running, held, rng).descend().prices, _FITS)[0]
    return Solution.from_row_prices(running, held, np.zeros(held.shape, bool), prices)._replace(
        overruled=solution.overruled
    )


def _nearest(program: AllocationProgram, found: Prices, start: Bools) -> Bools:
    program.start_from(start)
    merit = _ASKED * (found.asked + found.bundles - 1) + _WORTH * program.problem.good_values
    program.minimise(program.cost_of(-np.round(merit).astype(np.int64)), _WORK)
    return program.allocation()


def _flaws(priced: _Priced) -> tuple[int, int]:
    return len(priced.inexact), int(priced.gifted.sum())


def _priced(
    demand: Demand, held: Bools, found: Prices, rng: np.random.Generator, sparing: bool, *, settling: bool
) -> _Priced:
    """Hand out what is empty, and fit the prices. What was handed out is paid for, unless that leaves fewer exact."""
    problem = demand.problem
    prices = found.prices
    faced = problem.prices_by_kind(prices)
    if settling:
        parts = _PARTS + len(held) // _BIDDERS_PER_PART
        held = settle(demand, faced, held, found.asked, rng, parts, sparing=sparing)
    held, given = hand_out(problem, held, faced, sparing=sparing)
    gifted = beyond_means(problem, held, given, faced)
    paid_for = _Priced(held, np.zeros(held.shape, bool), *fit_prices(demand, held, held, prices, _FITS))
    if not gifted.any() or not paid_for.inexact:
        return paid_for
    prices, inexact = fit_prices(demand, held, held & ~gifted, prices, _FITS)
    with_gifts = _Priced(
        held, beyond_means(problem, held, gifted, problem.prices_by_kind(prices)), prices, inexact
    )
    return min(paid_for, with_gifts, key=_flaws)
