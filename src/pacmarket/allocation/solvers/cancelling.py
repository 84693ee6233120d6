"""Goods that run only with enough takers. Which of them run is no matter of price, so it is decided apart."""

from dataclasses import replace

import numpy as np

from pacmarket.allocation.problem import VALUE_RESOLUTION, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.util.arrays import Bools


def cancelled(problem: Problem, held: Bools) -> Bools:
    """The optional goods that nobody holds."""
    shared = problem.shared
    return np.asarray((shared.weights @ shared.lapsed(held)) > 0)


def decided(problem: Problem, held: Bools) -> Problem:
    """The problem in which what runs in this allocation has to, and what does not is closed."""
    closed = cancelled(problem, held)
    kept = [
        one._replace(optional=False)
        for one in problem.constraints
        if not (one.optional and closed[one.goods].all())
    ]
    return replace(problem.with_constraints(kept), allowed=problem.allowed & ~closed)


def revived(problem: Problem, held: Bools) -> Bools:
    """Run each cancelled good that enough bidders would move to, if somebody gains by it and nobody loses."""
    worth, pairs, _ = problem.integer_values
    for good in np.flatnonzero(cancelled(problem, held)):
        takers = problem.allowed[:, good] & (problem.good_values[:, good] > 0)
        if not takers.any():
            continue
        candidates = held.copy()
        candidates[:, good] = takers
        program = AllocationProgram(problem, candidates, takers, held)
        values = program.by_bidder(worth, pairs)[np.flatnonzero(takers)]
        floors = problem.integer_bundle_values(held)[takers]
        program.add_rows(values, low=floors)
        program.add_rows(values.sum(axis=0)[None, :], low=floors.sum() + 1)
        program.add_rows(program.cost_of(np.where(candidates & ~held, 1, 0))[None, :], low=1)
        if (
            program.minimise(
                program.cost_of(-np.round(problem.good_values * VALUE_RESOLUTION).astype(np.int64))
            ).x
            is not None
        ):
            return revived(problem, program.allocation())
    return held
