"""Taking turns, as people do without a market. It is not an aim, but a yardstick against which aims are compared.

This is a snake draft. The bidders pick one good at a time, from the richest to the poorest and then back. A *bidder*
is a player or a team. Picks keep every plain maximum. An integer program meets the other rules afterwards.
"""

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.soft_rules import minimise_gaps, minimise_penalties
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.util.arrays import Bools

# When minimums are met, undoing somebody's pick counts as much as handing out this many goods that were not picked.
_COST_OF_UNDOING = 2


def draft(problem: Problem, rng: np.random.Generator) -> Bools:
    """Return the allocation that taking turns gives, as a (bidders, goods) mask. `rng` breaks ties between goods."""
    held = _take_turns(problem, rng)
    if problem.is_feasible(held) and not problem.soft_constraints:
        return held
    program = AllocationProgram.starting_from(problem, find_feasible_allocation(problem))
    minimise_gaps(program)
    minimise_penalties(program)
    program.minimise(program.cost_of(np.where(held, -_COST_OF_UNDOING, 1)))
    return program.allocation()


def _take_turns(problem: Problem, rng: np.random.Generator) -> Bools:
    """Let the bidders pick until none can add a good that they want without exceeding a maximum."""
    own = problem.own
    shared = problem.shared
    own_weights = own.weights.toarray()
    shared_weights = shared.weights.tocsr()
    # A row with a negative weight says that one good requires another. Like a minimum, it is left until the end.
    is_plain_maximum = (own_weights >= 0).all(axis=0) & ~own.sums.has_indicators

    held = problem.assigned.copy()
    own_totals = held @ own_weights
    shared_totals = shared.totals(held)
    wish_lists = [_wish_list(problem, bidder, rng) for bidder in range(len(held))]
    order = list(range(len(held)))
    while any(wish_lists):
        for bidder in order:
            wish_list = wish_lists[bidder]
            # A good that does not fit now never will, so it leaves the list either way.
            while wish_list:
                good = wish_list.pop()
                new_own = own_totals[bidder] + own_weights[good]
                new_shared = (
                    shared_totals + shared_weights[[good]].toarray()[0] * shared.members[shared.kind[bidder]]
                )
                fits_bidder = (new_own <= own.high[own.kind[bidder]])[is_plain_maximum].all()
                if fits_bidder and (new_shared <= shared.high).all():
                    held[bidder, good] = True
                    own_totals[bidder] = new_own
                    shared_totals = new_shared
                    break
            if own_totals[bidder, COUNT_ROW] >= problem.max_goods[bidder]:
                wish_list.clear()
        order.reverse()
    return held


def _wish_list(problem: Problem, bidder: int, rng: np.random.Generator) -> list[int]:
    """Return the goods that a bidder wants and may pick, with the best last. Ties are in a random order."""
    values = problem.good_values[bidder]
    may_pick = (values > 0) & problem.allowed[bidder] & ~problem.assigned[bidder]
    worst_first = np.lexsort((rng.random(len(values)), values))
    return [good for good in worst_first.tolist() if may_pick[good]]
