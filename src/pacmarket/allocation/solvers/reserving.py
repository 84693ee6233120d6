"""Seats that a cohort has first, and that go to others if it does not want them.

The market is solved with all such seats kept. It is then solved again with only as many kept as the cohort took,
so that the rest are sold to the others like any seat. That goes on until none is kept in vain, and none is
wanted by a member while somebody else holds it.
"""

from collections.abc import Callable

import numpy as np

from pacmarket.allocation.problem import Wishes
from pacmarket.allocation.program import Program
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers import cancelling
from pacmarket.allocation.solvers.feasibility import lawful
from pacmarket.allocation.solvers.gifts import Empties, beyond_means, hand_out
from pacmarket.model.constraints import keeping
from pacmarket.util.arrays import Bools, Ints

# Each pass is a whole search. Two are nearly always enough.
_PASSES = 8

Solved = tuple[Wishes, Solution, Ints]


def with_reservations(wishes: Wishes, solve: Callable[[Wishes], Solved]) -> Solved:
    """`solve` is the aim's search, under whatever constraints it is given."""
    if not wishes.market.reservations:
        return solve(wishes)
    most = _keepable(wishes)
    seats = most
    first = None
    for _ in range(_PASSES):
        solved = solve(_keeping(wishes, seats))
        first = first or solved
        held = solved[1].held
        taken = np.minimum(_taken(wishes, held), most)
        needed = np.minimum(taken + _claims(wishes, held), most)
        if (needed == taken).all() and (seats <= taken).all():
            return solved
        seats = needed
    # The passes went round in circles, so the seats that the cohorts left in the first go out as gifts.
    assert first is not None
    kept, solution, ticks = first
    released = cancelling.decided(
        _keeping(wishes, np.minimum(_taken(wishes, solution.held), most)), solution.held
    )
    held, given = hand_out(released, solution.held, solution.faced, sparing=wishes.aim.name == "wanted")
    gifted = beyond_means(kept, held, (given | solution.gifted) & held, solution.faced)
    return kept, solution._replace(held=held, gifted=gifted), ticks


def keeping_free_seats(wishes: Wishes, held: Bools) -> Wishes:
    """The wishes in which those reserved seats are kept that no outsider holds."""
    market = wishes.market
    empty = market.copies - held[wishes.team_of].sum(axis=0)
    seats = [
        min(one.seats, taken + empty[one.good])
        for one, taken in zip(market.reservations, _taken(wishes, held), strict=True)
    ]
    return _keeping(wishes, np.array(seats))


def _keeping(wishes: Wishes, seats: Ints) -> Wishes:
    limits = [constraint for _, constraint in keeping(wishes.market, seats.tolist())]
    return wishes.under([*wishes.constraints, *limits])


def _keepable(wishes: Wishes) -> Ints:
    """As many of the reserved seats as can be kept, where minimums need some of them for others."""
    market = wishes.market
    program = Program(wishes, wishes.considered)
    program.start_from(lawful(wishes))
    seats = program.add_columns(np.array([one.seats for one in market.reservations]))
    for some, constraint in keeping(market, [0] * len(seats)):
        others = np.zeros(wishes.worth.shape, np.int64)
        np.add.at(others, (wishes.team_of[constraint.players], constraint.goods[0]), 1)
        row = program.cost_of(others)
        row[seats[some]] = 1
        program.add_rows(row[None, :], high=constraint.high)
    cost = np.zeros(program.width, np.int64)
    cost[seats] = -1
    program.narrow(cost)
    assert program.x is not None
    return np.asarray(program.x[seats])


def _taken(wishes: Wishes, held: Bools) -> Ints:
    return np.array([held[wishes.team_of[one.players], one.good].sum() for one in wishes.market.reservations])


def _claims(wishes: Wishes, held: Bools) -> Ints:
    """How many members would rather have each reserved good, if somebody else made room."""
    empties = Empties(cancelling.decided(wishes, held), held, sparing=True)
    claims = []
    for one in wishes.market.reservations:
        good = np.arange(held.shape[1]) == one.good
        members = np.bincount(wishes.team_of[one.players], minlength=len(held))
        keen = (
            (members > 0) & wishes.allowed[:, one.good] & (wishes.worth[:, one.good] > 0) & ~held[:, one.good]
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
