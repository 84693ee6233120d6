"""Taking turns, as people do without a market. It is no aim, but a yardstick for them."""

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.util.arrays import Bools


def draft(problem: Problem, rng: np.random.Generator) -> Bools:
    """One good at a time, richest first and then back. Minimums are met afterwards, undoing as few picks as can be."""
    own = problem.own
    shared = problem.shared
    held = problem.assigned.copy()
    own_weights = own.weights.toarray()
    shared_weights = shared.weights.tocsr()
    # What a good requires is left to the end, as minimums are.
    filling = (own_weights >= 0).all(axis=0)
    loads = held @ own_weights
    totals = shared.totals(held)
    # A player who likes several goods equally picks one of them at random.
    lists = [
        [
            good
            for good in np.lexsort((rng.random(len(worth)), worth)).tolist()
            if worth[good] > 0 and allowed[good]
        ]
        for worth, allowed in zip(problem.good_values, problem.allowed & ~held, strict=True)
    ]
    order = list(range(len(held)))
    while any(lists):
        for i in order:
            while lists[i]:
                good = lists[i].pop()
                usage = shared_weights[[good]].toarray()[0] * shared.members[shared.kind[i]]
                fits = (loads[i] + own_weights[good] <= own.high[own.kind[i]])[filling].all()
                if fits and (totals + usage <= shared.high).all():
                    held[i, good] = True
                    loads[i] += own_weights[good]
                    totals += usage
                    break
            if loads[i, COUNT_ROW] >= problem.max_goods[i]:
                lists[i].clear()
        order.reverse()
    if problem.is_feasible(held):
        return held
    program = AllocationProgram(problem, problem.candidates)
    program.start_from(find_feasible_allocation(problem))
    program.minimise(program.cost_of(np.where(held, -2, 1)))
    return program.allocation()
