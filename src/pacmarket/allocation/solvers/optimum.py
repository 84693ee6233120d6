"""The solver for the aims that seek an optimum, when players take several goods each.

An integer program finds the optimum, and prices are fitted to it afterwards. There may be no prices at which everybody
is exact with an optimum, so little work goes into them.
"""

import numpy as np

from pacmarket.allocation.aims.objective import apply_objective
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers import cancelling
from pacmarket.allocation.solvers.evening import even_out
from pacmarket.allocation.solvers.gifts import fill_wanted_copies
from pacmarket.allocation.solvers.price_fit import price_optimum
from pacmarket.allocation.solvers.swaps import make_swaps
from pacmarket.util.arrays import Bools
from pacmarket.util.progress import progress_part, report_progress


def solve_optimum(problem: Problem, start: Bools, rng: np.random.Generator) -> Solution:
    """Return the aim's optimum, with prices at which everybody can pay. `start` is any feasible allocation."""
    program = AllocationProgram.starting_from(problem, start)
    with progress_part(0.0, 0.7):
        report_progress("Looking for the optimum")
        apply_objective(program)
    program.drop_excluded_columns()
    # Among equal optima, take the fewest unwanted goods, and then the best for the richer bidders.
    values = problem.good_values[program.bidders, program.goods]
    program.keep_optimal(values <= 0, work=problem.tie_work if problem.market.has_rota_rules else None)
    priorities = 2 * len(start) - program.bidders
    program.minimise(-np.round(values * priorities).astype(np.int64), problem.tie_work)
    optimum = even_out(program, program.allocation(), rng)

    held = fill_wanted_copies(problem, optimum, program.unproved)
    if problem.parameters.swaps:
        swapped = fill_wanted_copies(problem, make_swaps(problem, held, program.unproved), [])
        if (swapped != held).any():
            program.unproved.append(
                "Exchanges that hurt nobody were made, although they may not serve the aim."
            )
        held = swapped

    running = cancelling.with_decisions_fixed(problem, held)
    with progress_part(0.8, 1.0):
        prices = price_optimum(running, held)
    solution = Solution.from_row_prices(running, held, np.zeros(held.shape, bool), prices)
    return solution._replace(unproved=tuple(program.unproved))
