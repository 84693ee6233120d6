"""Seats that a cohort has first, and that go to others if it does not want them.

The market is solved with all such seats kept. It is then solved again with only as many kept as the cohort took,
so that the rest are sold to the others like any seat. That goes on until none is kept in vain, and none is
wanted by a member while somebody else holds it.
"""

from collections.abc import Callable

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers import cancelling
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.allocation.solvers.gifts import Empties, beyond_means, hand_out
from pacmarket.model.constraints import reservation_constraints
from pacmarket.util.arrays import Bools, Ints

# Each pass is a whole search. Two are nearly always enough.
_PASSES = 8

Solved = tuple[Problem, Solution, Ints]


def with_reservations(problem: Problem, solve: Callable[[Problem], Solved]) -> Solved:
    """`solve` is the aim's search, under whatever constraints it is given."""
    if not problem.market.reservations:
        return solve(problem)
    most = _keepable(problem)
    seats = most
    first = None
    for _ in range(_PASSES):
        solved = solve(_keeping(problem, seats))
        first = first or solved
        held = solved[1].held
        taken = np.minimum(_taken(problem, held), most)
        needed = np.minimum(taken + _claims(problem, held), most)
        if (needed == taken).all() and (seats <= taken).all():
            return solved
        seats = needed
    # The passes went round in circles, so the seats that the cohorts left in the first go out as gifts.
    assert first is not None
    kept, solution, ticks = first
    released = cancelling.decided(
        _keeping(problem, np.minimum(_taken(problem, solution.held), most)), solution.held
    )
    held, given = hand_out(
        released, solution.held, solution.prices_by_kind, sparing=problem.aim.avoids_unwanted
    )
    gifted = beyond_means(kept, held, (given | solution.gifted) & held, solution.prices_by_kind)
    return kept, solution._replace(held=held, gifted=gifted), ticks


def keeping_free_seats(problem: Problem, held: Bools) -> Problem:
    """The problem in which those reserved seats are kept that no outsider holds."""
    market = problem.market
    empty = market.copies - held[problem.bidder_of].sum(axis=0)
    seats = [
        min(one.seats, taken + empty[one.good])
        for one, taken in zip(market.reservations, _taken(problem, held), strict=True)
    ]
    return _keeping(problem, np.array(seats))


def _keeping(problem: Problem, seats: Ints) -> Problem:
    limits = [constraint for _, constraint in reservation_constraints(problem.market, seats.tolist())]
    return problem.with_constraints([*problem.constraints, *limits])


def _keepable(problem: Problem) -> Ints:
    """As many of the reserved seats as can be kept, where minimums need some of them for others."""
    market = problem.market
    program = AllocationProgram(problem, problem.candidates)
    program.start_from(find_feasible_allocation(problem))
    seats = program.add_columns(np.array([one.seats for one in market.reservations]))
    for some, constraint in reservation_constraints(market, [0] * len(seats)):
        others = np.zeros(problem.good_values.shape, np.int64)
        np.add.at(others, (problem.bidder_of[constraint.players], constraint.goods[0]), 1)
        row = program.cost_of(others)
        row[seats[some]] = 1
        program.add_rows(row[None, :], high=constraint.high)
    cost = np.zeros(program.width, np.int64)
    cost[seats] = -1
    program.keep_optimal(cost)
    assert program.x is not None
    return np.asarray(program.x[seats])


def _taken(problem: Problem, held: Bools) -> Ints:
    return np.array(
        [held[problem.bidder_of[one.players], one.good].sum() for one in problem.market.reservations]
    )


def _claims(problem: Problem, held: Bools) -> Ints:
    """How many members would rather have each reserved good, if somebody else made room."""
    empties = Empties(cancelling.decided(problem, held), held, sparing=True)
    claims = []
    for one in problem.market.reservations:
        good = np.arange(held.shape[1]) == one.good
        members = np.bincount(problem.bidder_of[one.players], minlength=len(held))
        keen = (
            (members > 0)
            & problem.allowed[:, one.good]
            & (problem.good_values[:, one.good] > 0)
            & ~held[:, one.good]
        )
        count = 0
        if (held[:, one.good] & (members == 0)).any():
            count = sum(
                int(members[i])
                for i in np.flatnonzero(keen).tolist()
                if empties.offer(i, good, 1) is not None
            )
        claims.append(count)
    return np.array(claims)
