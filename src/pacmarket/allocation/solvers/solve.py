"""From the problem to an allocation and prices, by the organiser's aim."""

import numpy as np

from pacmarket.allocation.aims.objective import apply_objective
from pacmarket.allocation.problem import VALUE_RESOLUTION, VALUE_TOLERANCE, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers import cancelling, one_each, price_search
from pacmarket.allocation.solvers.demand import Demand
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.allocation.solvers.gifts import beyond_means, hand_out
from pacmarket.allocation.solvers.pricing import fit_prices
from pacmarket.allocation.solvers.rationing import ration
from pacmarket.allocation.solvers.rationing.building import as_rationing_problem
from pacmarket.allocation.solvers.rationing.problem import RationingProblem
from pacmarket.allocation.solvers.reserving import with_reservations
from pacmarket.allocation.solvers.small_markets import finish_small
from pacmarket.equilibrium.matching import match
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import report_progress

# An optimum of several goods each need not be an equilibrium, so its prices get fewer rounds in a larger market:
# this many pairs of a bidder and a good in all. With too few rounds to be of use, everything is free.
_FITTED_PAIRS = 600_000
_FEWEST_FITS = 4
_MOST_FITS = 40
# Two equilibria of one market differ a little for everybody. Over half of one's best good is more than that.
_MORE_THAN_CHANCE = 0.51


def solve(problem: Problem, ticks: Ints, seed: int, *, brief: bool = False) -> tuple[Problem, Solution, Ints]:
    """The problem as it was solved, the solution, and the players' budgets, which an aim may reorder among equals."""
    return with_reservations(problem, lambda kept: _solve(kept, ticks, seed, brief))


def _solve(problem: Problem, ticks: Ints, seed: int, brief: bool) -> tuple[Problem, Solution, Ints]:
    rng = np.random.default_rng([seed, 3])
    start = find_feasible_allocation(problem)
    if problem.max_goods.max() > 1:
        solution = _several(problem, start, rng, brief)
    else:
        held, overruled, unproved = _one_each(problem, start)
        if problem.aim.seeks_optimum and problem.market.max_goods.max() == 1:
            ticks = one_each.reordered_budgets(problem, held, ticks)
        budgets = np.full(len(held), ticks.max())
        np.minimum.at(budgets, problem.bidder_of, ticks)
        solution = one_each.supported(problem, held, budgets)._replace(overruled=overruled, unproved=unproved)
    closed = cancelling.cancelled(problem, solution.held) | (problem.market.copies == 0)
    return problem, solution.with_closed_goods(problem, closed), ticks


def gained_by_never(problem: Problem, solution: Solution, ticks: Ints, seed: int) -> Bools:
    """By player: who would have got a good that they marked `never`, and done worse, had it only been unwanted.

    Without a minimum that makes no difference. In a market, it makes none to one who keeps within their budget.
    """
    marked = np.zeros((len(ticks), problem.market.n_goods), bool)
    for row, reading in zip(marked, problem.readings, strict=True):
        row[list(reading.never)] = True
    suspects = (marked & problem.may_be_forced[problem.bidder_of]).any(axis=1)
    if solution.overspent is not None:
        suspects &= solution.overspent[problem.bidder_of]
    if not suspects.any():
        return np.asarray(suspects)
    report_progress("Checking who gained by `never`")
    lifted = problem.without_never()
    other = solve(lifted, ticks, seed, brief=True)[1].held
    least_gain = VALUE_TOLERANCE
    if solution.overspent is not None:
        least_gain = _MORE_THAN_CHANCE
    worse_off = lifted.bundle_values(other) < lifted.bundle_values(solution.held) - least_gain
    return np.asarray(
        suspects & (marked & other[problem.bidder_of]).any(axis=1) & worse_off[problem.bidder_of]
    )


def _program(problem: Problem, start: Bools) -> AllocationProgram:
    program = AllocationProgram(problem, problem.candidates)
    program.start_from(start)
    return program


def _one_each(problem: Problem, start: Bools) -> tuple[Bools, bool, tuple[str, ...]]:
    if not problem.aim.seeks_optimum and (rationing_problem := as_rationing_problem(problem)) is not None:
        goods = match(rationing_problem, rationing_problem.pool, VALUE_TOLERANCE)[0]
        return (goods[:, None] == np.arange(start.shape[1])) | problem.assigned, False, ()
    if problem.aim.avoids_unwanted and problem.shared.optional.any():
        # Otherwise the first in the draw could have a good run for their sake, and draft others into it.
        best = _program(problem, start)
        apply_objective(best)
        best.keep_optimal(best.cost_of(-np.round(problem.good_values * VALUE_RESOLUTION).astype(np.int64)))
        by_value = one_each.in_turns(best)
        found = _in_turns(cancelling.decided(problem, by_value), by_value)
        if cancelling.revived(problem, found[0]) is found[0]:
            return found
    return _in_turns(problem, start)


def _in_turns(problem: Problem, start: Bools) -> tuple[Bools, bool, tuple[str, ...]]:
    program = _program(problem, start)
    apply_objective(program)
    spared = program.copy()
    held = one_each.in_turns(program)
    overruled = False
    if problem.aim.avoids_unwanted:
        by_lottery = np.array(list(one_each.take_turns(_program(problem, held))))
        overruled = bool((np.abs(by_lottery - problem.bundle_values(held)) > VALUE_TOLERANCE).any())
    if overruled:
        # Turns move the loss to the poorest. Making that loss smaller first can leave more exact.
        spared.keep_optimal(
            spared.cost_of(-np.round(problem.good_values * VALUE_RESOLUTION).astype(np.int64))
        )
        held = min(held, one_each.in_turns(spared), key=lambda own: one_each.count_inexact(problem, own))
    return held, overruled, tuple(dict.fromkeys(program.unproved))


def _several(problem: Problem, start: Bools, rng: np.random.Generator, brief: bool) -> Solution:
    if problem.aim.seeks_optimum:
        return _optimum(problem, start)
    rationing_problem = as_rationing_problem(problem)
    if rationing_problem is None:
        return price_search.solve(problem, start, rng, sparing=problem.aim.avoids_unwanted, brief=brief)
    return _rationed(problem, rationing_problem, rng)


def _rationed(problem: Problem, rationing_problem: RationingProblem, rng: np.random.Generator) -> Solution:
    held, given, prices = ration(problem, rationing_problem, rng)
    faced = prices[None, :]
    gifted = beyond_means(problem, held, given, faced)
    solution = Solution(held, gifted, prices, faced)
    return finish_small(problem, solution, is_flawed=bool(gifted.any()), sparing=True)


def _optimum(problem: Problem, start: Bools) -> Solution:
    """The aim's optimum; among equals, the fewest unwanted goods and then the best for the richer."""
    program = _program(problem, start)
    report_progress("Looking for the optimum")
    apply_objective(program)
    n = len(start)
    program.keep_optimal(program.cost_of(problem.good_values <= 0))
    program.minimise(
        program.cost_of(-np.round(problem.good_values * (2 * n - np.arange(n))[:, None]).astype(np.int64)),
        work=0.5,
    )
    held = program.allocation()
    # No wanted copy stays empty under any aim, and an optimum can leave one if it counts otherwise than values do.
    optimum = held
    before = None
    while before is None or (held != before).any():
        before = held
        held = cancelling.revived(problem, held)
        running = cancelling.decided(problem, held)
        held = hand_out(
            running,
            held,
            running.prices_by_kind(np.zeros(len(running.shared.low))),
            sparing=False,
            singly=True,
        )[0]
    if (held != optimum).any():
        program.unproved.append(
            "The aim's optimum left empty some copies that were wanted, so they were handed out."
        )
    running = cancelling.decided(problem, held)
    rounds = min(_FITTED_PAIRS // held.size, _MOST_FITS)
    prices = np.zeros(len(running.shared.low), np.int64)
    if rounds >= _FEWEST_FITS:
        prices = fit_prices(Demand(running), held, held, prices, rounds)[0]
    solution = Solution.from_row_prices(running, held, np.zeros(held.shape, bool), prices)
    return solution._replace(unproved=tuple(dict.fromkeys(program.unproved)))
