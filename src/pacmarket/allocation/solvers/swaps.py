"""Exchanges that help somebody and hurt nobody.

An allocation is *Pareto-efficient* if no such exchange is left. An integer program maximises the total value while
every bidder does at least as well as before. If that optimum is proved, the result is efficient among the allocations
in which the same optional goods run.
"""

import numpy as np

from pacmarket.allocation.aims.unwanted import limit_burden
from pacmarket.allocation.problem import VALUE_RESOLUTION, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solvers import cancelling
from pacmarket.engine.solvers import Status
from pacmarket.util.arrays import Bools
from pacmarket.util.progress import report_progress


def make_swaps(problem: Problem, held: Bools, unproved: list[str], *, sparing: bool = False) -> Bools:
    """Return the allocation of the greatest total value in which nobody is worse off.

    Args:
        problem: The market.
        held: An allocation that keeps its rules.
        unproved: Gets a sentence if further exchanges may be possible.
        sparing: Whether there may be no more unwanted goods than before, and no less evenly spread.
    """
    report_progress("Looking for exchanges")
    running = cancelling.with_decisions_fixed(problem, held)
    program = AllocationProgram(running, running.candidates | held)
    program.unproved = unproved
    program.add_rows(program.scores(), low=running.scores(held))
    if sparing:
        limit_burden(program, held)
    values = running.integer_values
    # Any positive weights would do for efficiency. These make everybody's best good count about the same.
    weights = np.maximum(np.round(values.units * VALUE_RESOLUTION), 1).astype(np.int64)
    cost = -weights @ program.by_bidder(values.goods, values.pairs)
    program.start_from(held)
    assert program.x is not None
    cost_before = program.padded(cost) @ program.x
    parameters = problem.parameters
    # In a large market, nearly all of the gain comes from the linear relaxation, and a proof is out of reach.
    is_small = len(program.goods) <= parameters.small_market_columns
    if (
        program.minimise(cost, parameters.optimum_work if is_small else parameters.small_work).status
        is not Status.OPTIMAL
    ):
        program.note_limit("Further exchanges that hurt nobody may be possible.")
    return program.allocation() if program.padded(cost) @ program.x < cost_before else held
