"""Choosing and running the solver for a problem. The first of `SOLVERS` that can take a problem does."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.duties import find_duties
from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.solution import SearchResult, Solution
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.allocation.solvers.market.search import solve_market
from pacmarket.allocation.solvers.matching import can_match, solve_by_matching
from pacmarket.allocation.solvers.optimum import solve_optimum
from pacmarket.allocation.solvers.reserving import solve_with_reservations
from pacmarket.allocation.solvers.turns import solve_by_turns
from pacmarket.util.arrays import Bools
from pacmarket.util.progress import progress_part, report_progress

# Mixed into the seed of the search, so that its random choices are independent of other draws from that seed.
_SEARCH_STREAM = 3
# Two runs of tâtonnement differ a little for everybody. A gain of over half of one's best good is more than that.
_SIGNIFICANT_GAIN = 0.51


class SolverDefinition(NamedTuple):
    """One way to solve a problem.

    Attributes:
        name: What an outcome records.
        can_solve: Says whether it can take a problem.
        solve: Takes the problem, any allocation that keeps its rules, and a source of random numbers.
    """

    name: str
    can_solve: Callable[[Problem], bool]
    solve: Callable[[Problem, Bools, np.random.Generator], Solution]


_MARKET = SolverDefinition("market", lambda _: True, solve_market)
SOLVERS = (
    # `turns` would give everybody the same values, but takes several times as long in a large market.
    SolverDefinition("matching", can_match, solve_by_matching),
    SolverDefinition("turns", lambda problem: problem.has_one_good_each, solve_by_turns),
    SolverDefinition("optimum", lambda problem: problem.aim.seeks_optimum, solve_optimum),
    _MARKET,
)


def solve(problem: Problem, seed: int) -> SearchResult:
    """Find an allocation and prices. The seed decides the random choices of the search."""

    def search(constrained: Problem) -> SearchResult:
        """Solve a problem in which any reserved seats have been turned into plain constraints."""
        start = find_feasible_allocation(constrained)
        solver = next(solver for solver in SOLVERS if solver.can_solve(constrained))
        if (
            solver is _MARKET
            and (duties := find_duties(constrained.market, allow_gaps=problem.aim.allow_gaps)) is not None
        ):
            # Reserved seats can give different prices to players who have the same duties.
            kinds = constrained.shared.kind[constrained.bidder_of]
            constrained = replace(constrained, duties=duties.split_by(kinds))
        with progress_part(0.05, 1.0):
            solution = solver.solve(constrained, start, np.random.default_rng([seed, _SEARCH_STREAM]))
        return SearchResult(constrained, solution, solver.name)

    return solve_with_reservations(problem, search)


def gained_by_never(problem: Problem, solution: Solution, seed: int) -> Bools:
    """Mark the players who did better because they marked a good `never`, and not merely unwanted.

    A false `never` is the one lie that pays under every aim, so the organiser is told who gained by one. The problem
    is solved again without those marks. That is skipped where they cannot have mattered. It is skipped for a rota
    too, where such marks are ordinary leave, and a second search would take long and differ for everybody.
    """
    is_never = np.zeros((problem.market.n_players, problem.market.n_goods), bool)
    for player, reading in enumerate(problem.readings):
        is_never[player, list(reading.never)] = True
    if not is_never.any() or problem.market.has_rota_rules:
        return np.zeros(len(is_never), bool)
    # The mark matters only if a minimum could have forced the good on the player.
    may_have_gained = (is_never & problem.may_be_forced[problem.bidder_of]).any(axis=1)
    min_gain = VALUE_TOLERANCE
    if solution.was_short is not None:
        # In a market, it does not matter to somebody who could pay for a bundle anyway.
        may_have_gained &= solution.was_short[problem.bidder_of]
        min_gain = _SIGNIFICANT_GAIN
    if not may_have_gained.any():
        return np.asarray(may_have_gained)

    report_progress("Checking who gained by `never`")
    relaxed = problem.without_never()
    held_otherwise = solve(relaxed, seed).solution.held
    would_lose = relaxed.bundle_values(held_otherwise) < relaxed.bundle_values(solution.held) - min_gain
    would_get_it = (is_never & held_otherwise[problem.bidder_of]).any(axis=1)
    return np.asarray(may_have_gained & would_get_it & would_lose[problem.bidder_of])
