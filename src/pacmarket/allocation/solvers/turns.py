"""The solver for one good each under any rules and any aim: taking turns in an integer program.

The aim first restricts the program to its best allocations. Then, in the order of their budgets, each bidder gets their
best good that still lets all the rules be kept. A bidder who likes several goods equally keeps them all open, so ties
waste nothing. This is a serial dictatorship with ties, and its result is Pareto-efficient among those allocations.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.aims.objective import apply_objective
from pacmarket.allocation.constraint_tables import COUNT_ROW
from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.soft_rules import minimise_gaps, minimise_penalties
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers import cancelling
from pacmarket.allocation.solvers.evening import even_out
from pacmarket.allocation.solvers.gifts import fill_wanted_copies
from pacmarket.allocation.solvers.unit_prices import count_inexact, reordered_budgets, supporting_prices
from pacmarket.util.arrays import Bools
from pacmarket.util.progress import progress_part, report_progress


class _Choices(NamedTuple):
    """A program whose last solution is the result of taking turns, and whether the aim overruled the lottery."""

    program: AllocationProgram
    overruled: bool


def solve_by_turns(problem: Problem, start: Bools, rng: np.random.Generator) -> Solution:
    """Decide who gets which single good, and find prices that support it. `start` is any feasible allocation."""
    program, overruled = _choose(problem, start)
    held = even_out(program, program.allocation(), rng)
    if problem.aim.seeks_optimum and problem.shared.size.max() > 1:
        held = fill_wanted_copies(problem, held, program.unproved)
    player_budgets = problem.player_budgets
    if problem.aim.seeks_optimum and problem.market.max_goods.max() == 1:
        player_budgets = reordered_budgets(problem, held)
    # A team has the budget of its poorest member.
    budgets = np.full(len(held), player_budgets.max())
    np.minimum.at(budgets, problem.bidder_of, player_budgets)
    return supporting_prices(problem, held, budgets)._replace(
        overruled=overruled, unproved=tuple(program.unproved), player_budgets=player_budgets
    )


def _choose(problem: Problem, start: Bools) -> _Choices:
    """Take turns, after deciding which optional goods run if the aim is `wanted`."""
    if problem.aim.avoids_unwanted and problem.shared.optional.any():
        # Decide by total value which goods run. Otherwise one could run for the sake of the first in the lottery,
        # and others would be forced into it to meet its minimum.
        program = AllocationProgram.starting_from(problem, start)
        apply_objective(program)
        program.keep_optimal(program.cost_of(-problem.rounded_values))
        with progress_part(0.0, 0.3):
            best_by_value = _in_turns(program)
        with progress_part(0.3, 1.0):
            choices = _choose_under_aim(
                cancelling.with_decisions_fixed(problem, best_by_value), best_by_value
            )
        held = choices.program.allocation()
        if cancelling.revive_cancelled(problem, held) is held:
            return choices
    return _choose_under_aim(problem, start)


def _choose_under_aim(problem: Problem, start: Bools) -> _Choices:
    """Let the bidders choose in the order of their budgets, among the allocations that are best under the aim."""
    program = AllocationProgram.starting_from(problem, start)
    with progress_part(0.0, 0.4):
        apply_objective(program)
    by_total_value = program.copy()
    with progress_part(0.4, 0.7):
        held = _in_turns(program)
    if not problem.aim.avoids_unwanted:
        return _Choices(program, overruled=False)

    unrestricted = AllocationProgram.starting_from(problem, held)
    minimise_gaps(unrestricted)
    minimise_penalties(unrestricted)
    with progress_part(0.7, 0.85):
        _take_turns(unrestricted)
    differences = problem.bundle_values(unrestricted.allocation()) - problem.bundle_values(held)
    if np.abs(differences).max() <= VALUE_TOLERANCE:
        return _Choices(program, overruled=False)
    # Taking turns puts the whole cost of the aim on the poorest. Maximising the total value first makes that cost
    # smaller, and may leave more bidders exact.
    by_total_value.keep_optimal(by_total_value.cost_of(-problem.rounded_values))
    with progress_part(0.85, 1.0):
        alternative = _in_turns(by_total_value)
    if count_inexact(problem, alternative) < count_inexact(problem, held):
        return _Choices(by_total_value, overruled=True)
    return _Choices(program, overruled=True)


def _in_turns(program: AllocationProgram) -> Bools:
    """Return the allocation that taking turns ends in. Only needed goods are unwanted, and those go to the poorest."""
    _take_turns(program)
    n_bidders = len(program.problem.budgets)
    is_unwanted = program.problem.good_values[program.bidders, program.goods] <= 0
    program.keep_optimal(np.where(is_unwanted, 2 * n_bidders - program.bidders, 0))
    return program.allocation()


def _take_turns(program: AllocationProgram) -> None:
    """Restrict the program, for one bidder after another, to the best value that they can still get.

    Most bidders can have the best good that is still open to them, so one solve tries that for all who are left. Only
    the first who then falls short needs a solve of their own.
    """
    problem = program.problem
    n_bidders = len(problem.budgets)
    values = problem.good_values[program.bidders, program.goods]
    priorities = n_bidders - program.bidders
    # Raising the minimum of a bidder's count to 1 says that they must get something.
    count_rows = np.flatnonzero(program.own_rows[:, 1] == COUNT_ROW)

    def settle(first: int, last: int) -> None:
        """Hold these bidders to their values in the last solution."""
        held_values = problem.bundle_values(program.allocation())
        is_theirs = (first <= program.bidders) & (program.bidders < last)
        differs = np.abs(values - held_values[program.bidders]) > VALUE_TOLERANCE
        program.model.upper[: len(values)][is_theirs & differs] = 0
        program.model.low[count_rows[first:last][held_values[first:last] != 0]] = 1

    n_settled = 0
    for _ in range(problem.parameters.max_turn_solves):
        report_progress("Taking turns", n_settled, n_bidders)
        is_open = program.model.upper[: len(values)] > 0
        best_values = np.zeros(n_bidders)
        np.maximum.at(best_values, program.bidders[is_open], values[is_open])
        is_best = (values > 0) & (values >= best_values[program.bidders] - VALUE_TOLERANCE)
        cost = np.select([is_best, values < 0], [-priorities, priorities], 0)
        program.minimise(np.where(program.bidders >= n_settled, cost, 0))

        falls_short = problem.bundle_values(program.allocation()) < best_values - VALUE_TOLERANCE
        falls_short[:n_settled] = False
        if not falls_short.any():
            settle(n_settled, n_bidders)
            return
        bidder = int(falls_short.argmax())
        settle(n_settled, bidder)
        # Only the order of this bidder's values matters, so they are replaced by small whole numbers.
        levels = np.unique(np.append(values[program.bidders == bidder], 0.0))
        ranks = np.searchsorted(levels, values) - np.searchsorted(levels, 0.0)
        program.keep_optimal(np.where(program.bidders == bidder, -ranks, 0), "Somebody's turn")
        settle(bidder, bidder + 1)
        n_settled = bidder + 1
        if n_settled == n_bidders:
            return

    program.note_limit(f"The last {n_bidders - n_settled:,} did not take strict turns.")
    weighted_values = np.round(values * priorities * n_bidders).astype(np.int64)
    program.keep_optimal(np.where(program.bidders >= n_settled, -weighted_values, 0))
