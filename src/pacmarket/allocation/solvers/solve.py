"""Choosing and running the search for a problem.

The method depends on how many goods a bidder may take, on the aim, and on the rules:

| goods each | aim | rules | method |
| --- | --- | --- | --- |
| one | a market | no minimums | a matching, in order of budget |
| one | any | any | taking turns in an integer program |
| several | a market | no minimums | tâtonnement, and then rationing |
| several | a market | any | tâtonnement with a price for each rule, and integer programs |
| several | an optimum | any | an integer program, with prices fitted afterwards |

A *bidder* is a player or a team, and bidders are numbered from the richest. An allocation, `held`, is a mask of
(bidders, goods). Money is in whole ticks. A bidder is *exact* if they can afford no bundle that they prefer.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.aims.objective import apply_objective
from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solution import SearchResult, Solution
from pacmarket.allocation.solvers import cancelling, one_each, price_search
from pacmarket.allocation.solvers.demand import Demand
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.allocation.solvers.gifts import beyond_means, hand_out
from pacmarket.allocation.solvers.pricing import fit_prices
from pacmarket.allocation.solvers.rationing.building import as_rationing_problem
from pacmarket.allocation.solvers.rationing.ration import ration
from pacmarket.allocation.solvers.reserving import solve_with_reservations
from pacmarket.allocation.solvers.small_markets import finish_small
from pacmarket.equilibrium.matching import match
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import report_progress

# Mixed into the seed of the search, so that its random choices are independent of other draws from that seed.
_SEARCH_STREAM = 3
# No prices may exist that support an optimum, so the work on them is limited. Each round of fitting visits every
# pair of a bidder and a good, and all rounds together may visit this many.
_PRICE_FIT_PAIRS = 600_000
# Fewer rounds than this are of no use, and all prices are then left at 0. More than the maximum add little.
_MIN_PRICE_FIT_ROUNDS = 4
_MAX_PRICE_FIT_ROUNDS = 40
# The solver's limit on work for favouring richer bidders among equal optima, which is only a tie-break.
_TIE_BREAK_WORK = 0.5
# Two runs of tâtonnement differ a little for everybody. A gain of over half of one's best good is more than that.
_SIGNIFICANT_GAIN = 0.51


class _Choices(NamedTuple):
    """An allocation of one good each, with the remarks that a `Solution` carries."""

    held: Bools
    overruled: bool = False
    unproved: tuple[str, ...] = ()


def solve(problem: Problem, budgets: Ints, seed: int, *, brief: bool = False) -> SearchResult:
    """Find an allocation and prices.

    Args:
        problem: The bidders, the goods, the rules and the aim.
        budgets: Each player's budget.
        seed: Decides the random choices of the search.
        brief: Whether to stop after the first attempt at prices, because only the allocation is of interest.
    """
    return solve_with_reservations(problem, lambda constrained: _search(constrained, budgets, seed, brief))


def _search(problem: Problem, budgets: Ints, seed: int, brief: bool) -> SearchResult:
    """Solve a problem in which any reserved seats have been turned into plain constraints."""
    start = find_feasible_allocation(problem)
    if problem.max_goods.max() <= 1:
        solution, budgets = _solve_one_each(problem, start, budgets)
    elif problem.aim.seeks_optimum:
        solution = _solve_optimum(problem, start)
    else:
        solution = _solve_market(problem, start, np.random.default_rng([seed, _SEARCH_STREAM]), brief)
    is_closed = cancelling.cancelled_goods(problem, solution.held) | (problem.market.copies == 0)
    return SearchResult(problem, solution.with_closed_goods(problem, is_closed), budgets)


def _solve_one_each(problem: Problem, start: Bools, budgets: Ints) -> tuple[Solution, Ints]:
    """Solve a problem with one good each. Return the solution and the players' budgets, perhaps reordered."""
    choices = _choose_one_each(problem, start)
    if problem.aim.seeks_optimum and problem.market.max_goods.max() == 1:
        budgets = one_each.reordered_budgets(problem, choices.held, budgets)
    # A team has the budget of its poorest member.
    bidder_budgets = np.full(len(choices.held), budgets.max())
    np.minimum.at(bidder_budgets, problem.bidder_of, budgets)
    solution = one_each.supported(problem, choices.held, bidder_budgets)
    return solution._replace(overruled=choices.overruled, unproved=choices.unproved), budgets


def _choose_one_each(problem: Problem, start: Bools) -> _Choices:
    """Decide who gets which single good. `start` is any feasible allocation."""
    if not problem.aim.seeks_optimum:
        simple_problem = as_rationing_problem(problem)
        if simple_problem is not None:
            goods, _ = match(simple_problem, simple_problem.pool, VALUE_TOLERANCE)
            matched = goods[:, None] == np.arange(problem.market.n_goods)
            return _Choices(matched | problem.assigned)
    if problem.aim.avoids_unwanted and problem.shared.optional.any():
        # Decide by total value which optional goods run. Otherwise one could run for the sake of the first in the
        # lottery, and others would be forced into it to meet its minimum.
        program = AllocationProgram.starting_from(problem, start)
        apply_objective(program)
        program.keep_optimal(program.cost_of(-problem.rounded_values))
        best_by_value = one_each.in_turns(program)
        choices = _take_turns(cancelling.with_cancellations_fixed(problem, best_by_value), best_by_value)
        if cancelling.revive_cancelled(problem, choices.held) is choices.held:
            return choices
    return _take_turns(problem, start)


def _take_turns(problem: Problem, start: Bools) -> _Choices:
    """Let the bidders choose in order of budget, among the allocations that are best under the aim."""
    program = AllocationProgram.starting_from(problem, start)
    apply_objective(program)
    before_turns = program.copy()
    held = one_each.in_turns(program)

    overruled = False
    if problem.aim.avoids_unwanted:
        values_by_lottery = np.array(
            list(one_each.take_turns(AllocationProgram.starting_from(problem, held)))
        )
        overruled = bool((np.abs(values_by_lottery - problem.bundle_values(held)) > VALUE_TOLERANCE).any())
    if overruled:
        # Taking turns puts the whole cost of the aim on the poorest. Maximising the total value first makes that
        # cost smaller, and may leave more bidders exact.
        before_turns.keep_optimal(before_turns.cost_of(-problem.rounded_values))
        alternative = one_each.in_turns(before_turns)
        if one_each.count_inexact(problem, alternative) < one_each.count_inexact(problem, held):
            held = alternative
    return _Choices(held, overruled, tuple(dict.fromkeys(program.unproved)))


def _solve_market(problem: Problem, start: Bools, rng: np.random.Generator, brief: bool) -> Solution:
    """Look for an equilibrium with several goods each. `start` is any feasible allocation."""
    simple_problem = as_rationing_problem(problem)
    if simple_problem is None:
        return price_search.solve(problem, start, rng, sparing=problem.aim.avoids_unwanted, brief=brief)
    held, handed_out, prices = ration(problem, simple_problem, rng)
    # Under such simple rules, everybody pays the same prices.
    prices_by_kind = prices[None, :]
    gifted = beyond_means(problem, held, handed_out, prices_by_kind)
    solution = Solution(held, gifted, prices, prices_by_kind)
    return finish_small(problem, solution, is_flawed=bool(gifted.any()), sparing=True)


def _solve_optimum(problem: Problem, start: Bools) -> Solution:
    """Find the aim's optimum with several goods each, and fit prices to it. `start` is any feasible allocation."""
    program = AllocationProgram.starting_from(problem, start)
    report_progress("Looking for the optimum")
    apply_objective(program)
    # Among equal optima, take the fewest unwanted goods, and then the best for the richer bidders.
    program.keep_optimal(program.cost_of(problem.good_values <= 0))
    n_bidders = len(start)
    priorities = 2 * n_bidders - np.arange(n_bidders)
    weighted_values = np.round(problem.good_values * priorities[:, None]).astype(np.int64)
    program.minimise(program.cost_of(-weighted_values), work=_TIE_BREAK_WORK)

    optimum = program.allocation()
    held = _fill_wanted_copies(problem, optimum)
    if (held != optimum).any():
        program.unproved.append(
            "The aim's optimum left empty some copies that were wanted, so they were handed out."
        )

    running = cancelling.with_cancellations_fixed(problem, held)
    rounds = min(_PRICE_FIT_PAIRS // held.size, _MAX_PRICE_FIT_ROUNDS)
    row_prices = np.zeros(len(running.shared.low), np.int64)
    if rounds >= _MIN_PRICE_FIT_ROUNDS:
        row_prices, _ = fit_prices(Demand(running), held, held, row_prices, rounds)
    solution = Solution.from_row_prices(running, held, np.zeros(held.shape, bool), row_prices)
    return solution._replace(unproved=tuple(dict.fromkeys(program.unproved)))


def _fill_wanted_copies(problem: Problem, held: Bools) -> Bools:
    """Hand out empty copies, and run cancelled goods, until nobody can gain by either.

    An optimum can leave a wanted copy empty if it scores bundles differently from their holders, as ranks do.
    """
    while True:
        revived = cancelling.revive_cancelled(problem, held)
        running = cancelling.with_cancellations_fixed(problem, revived)
        no_prices = running.prices_by_kind(np.zeros(len(running.shared.low)))
        filled, _ = hand_out(running, revived, no_prices, sparing=False, singly=True)
        if (filled == held).all():
            return filled
        held = filled


def gained_by_never(problem: Problem, solution: Solution, budgets: Ints, seed: int) -> Bools:
    """Mark the players who did better because they marked a good `never`, and not merely unwanted.

    A false `never` is the one lie that pays under every aim, so the organiser is told who gained by one. The problem
    is solved again without those marks. That is skipped where they cannot have mattered.
    """
    is_never = np.zeros((len(budgets), problem.market.n_goods), bool)
    for player, reading in enumerate(problem.readings):
        is_never[player, list(reading.never)] = True
    # The mark matters only if a minimum could have forced the good on the player.
    may_have_gained = (is_never & problem.may_be_forced[problem.bidder_of]).any(axis=1)
    min_gain = VALUE_TOLERANCE
    if solution.overspent is not None:
        # In a market, it does not matter to somebody who could pay for their bundle anyway.
        may_have_gained &= solution.overspent[problem.bidder_of]
        min_gain = _SIGNIFICANT_GAIN
    if not may_have_gained.any():
        return np.asarray(may_have_gained)

    report_progress("Checking who gained by `never`")
    relaxed = problem.without_never()
    held_otherwise = solve(relaxed, budgets, seed, brief=True).solution.held
    would_lose = relaxed.bundle_values(held_otherwise) < relaxed.bundle_values(solution.held) - min_gain
    would_get_it = (is_never & held_otherwise[problem.bidder_of]).any(axis=1)
    return np.asarray(may_have_gained & would_get_it & would_lose[problem.bidder_of])
