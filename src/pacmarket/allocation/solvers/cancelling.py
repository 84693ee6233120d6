"""Optional goods, which run only if enough players take them.

Whether such a good runs cannot be decided by its price, since it must have either no holder or at least its minimum.
The integer programs decide it. The functions here read that decision from an allocation, fix it for the steps that
follow, and reverse a cancellation where that would hurt nobody.

An allocation, `held`, is a (bidders, goods) mask. A *bidder* is a player or a team.
"""

from dataclasses import replace

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.soft_rules import with_breaches_fixed
from pacmarket.util.arrays import Bools


def cancelled_goods(problem: Problem, held: Bools) -> Bools:
    """Mark the optional goods that nobody holds."""
    shared = problem.shared
    return np.asarray((shared.weights @ shared.lapsed(held)) > 0)


def with_decisions_fixed(problem: Problem, held: Bools) -> Problem:
    """Return the problem in which all that prices cannot decide is as in this allocation.

    The optional goods that run in it must, and the others are closed. No soft rule may be broken more than it is.
    """
    problem = with_breaches_fixed(problem, held)
    if not problem.shared.optional.any():
        return problem
    is_cancelled = cancelled_goods(problem, held)
    constraints = [
        constraint._replace(optional=False)
        for constraint in problem.constraints
        if not (constraint.optional and is_cancelled[constraint.goods].all())
    ]
    duties = None if problem.duties is None else problem.duties.without_goods(is_cancelled)
    return replace(
        problem.with_constraints(constraints), allowed=problem.allowed & ~is_cancelled, duties=duties
    )


def revive_cancelled(problem: Problem, held: Bools) -> Bools:
    """Run each cancelled good that enough bidders would move to, if somebody gains by it and nobody loses.

    Returns:
        The new allocation. If nothing changed, it is the very object `held`.
    """
    for good in np.flatnonzero(cancelled_goods(problem, held)).tolist():
        revived = _try_to_run(problem, held, good)
        if revived is not None:
            return revive_cancelled(problem, revived)
    return held


def _try_to_run(problem: Problem, held: Bools, good: int) -> Bools | None:
    """Return the best allocation in which a cancelled good runs with a gain and no loss, or None if there is none."""
    wants_it = problem.allowed[:, good] & (problem.good_values[:, good] > 0)
    if not wants_it.any():
        return None
    # Those who want the good may take it, and may give up any of their goods. Everybody else stays as they are.
    candidates = held.copy()
    candidates[:, good] = wants_it
    program = AllocationProgram(with_breaches_fixed(problem, held), candidates, wants_it, held)
    values = program.by_bidder(problem.integer_values.goods, problem.integer_values.pairs)[
        np.flatnonzero(wants_it)
    ]
    present_values = problem.integer_bundle_values(held)[wants_it]
    # Nobody loses, somebody gains, and somebody takes the good.
    program.add_rows(values, low=present_values)
    program.add_rows(values.sum(axis=0)[None, :], low=present_values.sum() + 1)
    program.add_rows(program.cost_of(candidates & ~held)[None, :], low=1)
    if program.minimise(program.cost_of(-problem.rounded_values)).x is None:
        return None
    return program.allocation()
