"""Reserved seats, which a cohort has first and which go to others only if the cohort does not want them.

No fixed constraint can say that, so the market is solved several times. At first all reserved seats are kept from
outsiders. Each later pass keeps only as many as the cohort took, or would take if outsiders made room. The passes end
when no seat is kept in vain, and no member wants a seat that an outsider holds.

Arrays called `seats` have an entry for each of the market's reservations. An allocation, `held`, is a (bidders, goods)
mask, where a *bidder* is a player or a team.
"""

from collections.abc import Callable

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solution import SearchResult
from pacmarket.allocation.solvers import cancelling
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.allocation.solvers.gifts import FreeCopies, beyond_means, hand_out
from pacmarket.model.constraints import reservation_constraints
from pacmarket.model.labels import Reservation
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import progress_part


def solve_with_reservations(problem: Problem, search: Callable[[Problem], SearchResult]) -> SearchResult:
    """Solve a problem whose market may reserve seats. `search` solves a problem under plain constraints."""
    if not problem.market.reservations:
        return search(problem)
    max_seats = _seats_that_can_be_kept(problem)
    seats = max_seats
    first_result = None
    for number in range(problem.parameters.max_reservation_passes):
        # Each pass gets half of the progress that is left.
        with progress_part(1 - 0.5**number, 1 - 0.5 ** (number + 1)):
            result = search(_keeping_seats(problem, seats))
        if first_result is None:
            first_result = result
        held = result.solution.held
        taken = np.minimum(_seats_taken(problem, held), max_seats)
        needed = np.minimum(taken + _seats_claimed(problem, held), max_seats)
        if (needed == taken).all() and (seats <= taken).all():
            return result
        seats = needed
    assert first_result is not None
    return _give_away_unused_seats(problem, first_result, max_seats)


def keeping_free_seats(problem: Problem, held: Bools) -> Problem:
    """Return the problem in which all reserved seats are kept, except those that outsiders already hold."""
    market = problem.market
    free_copies = market.copies - held[problem.bidder_of].sum(axis=0)
    seats = [
        min(reservation.seats, taken + free_copies[reservation.good])
        for reservation, taken in zip(market.reservations, _seats_taken(problem, held), strict=True)
    ]
    return _keeping_seats(problem, np.array(seats))


def _keeping_seats(problem: Problem, seats: Ints) -> Problem:
    """Return the problem with constraints that keep so many seats from outsiders."""
    limits = [constraint for _, constraint in reservation_constraints(problem.market, seats.tolist())]
    return problem.with_constraints([*problem.constraints, *limits])


def _give_away_unused_seats(problem: Problem, result: SearchResult, max_seats: Ints) -> SearchResult:
    """Hand out the seats that the cohorts left empty, at no charge. This is for when the passes do not settle."""
    solution = result.solution
    taken = np.minimum(_seats_taken(problem, solution.held), max_seats)
    released = cancelling.with_decisions_fixed(_keeping_seats(problem, taken), solution.held)
    held, handed_out = hand_out(
        released, solution.held, solution.prices_by_kind, sparing=problem.aim.avoids_unwanted
    )
    gifted = beyond_means(
        cancelling.with_decisions_fixed(result.problem, held),
        held,
        (handed_out | solution.gifted) & held,
        solution.prices_by_kind,
    )
    return result._replace(solution=solution._replace(held=held, gifted=gifted))


def _seats_that_can_be_kept(problem: Problem) -> Ints:
    """Return the most reserved seats that can be kept, given that minimums may need some of them for outsiders."""
    market = problem.market
    program = AllocationProgram.starting_from(problem, find_feasible_allocation(problem))
    seats = program.add_columns(np.array([reservation.seats for reservation in market.reservations]))
    # With no seat kept, each constraint's limit is the good's copies. Outsiders and kept seats must fit in those.
    for reservations, constraint in reservation_constraints(market, [0] * len(seats)):
        outsiders = np.zeros(problem.good_values.shape, np.int64)
        np.add.at(outsiders, (problem.bidder_of[constraint.players], constraint.goods[0]), 1)
        row = program.cost_of(outsiders) + program.cost_of_columns(seats[reservations])
        program.add_rows(row[None, :], high=constraint.high)
    program.keep_optimal(program.cost_of_columns(seats, -1))
    assert program.x is not None
    return np.asarray(program.x[seats])


def _seats_taken(problem: Problem, held: Bools) -> Ints:
    """Return how many members of each reservation's cohort hold its good."""
    reservations = problem.market.reservations
    return np.array([held[problem.bidder_of[seats.players], seats.good].sum() for seats in reservations])


def _seats_claimed(problem: Problem, held: Bools) -> Ints:
    """Return how many more members of each reservation's cohort would take its good if outsiders made room."""
    offers = FreeCopies(cancelling.with_decisions_fixed(problem, held), held, sparing=True)
    return np.array(
        [_count_claims(problem, offers, reservation) for reservation in problem.market.reservations]
    )


def _count_claims(problem: Problem, offers: FreeCopies, reservation: Reservation) -> int:
    """Return `_seats_claimed` for one reservation. `offers` says whether a bidder would take a good."""
    good = reservation.good
    has_it = offers.held[:, good]
    members = np.bincount(problem.bidder_of[reservation.players], minlength=len(has_it))
    if not (has_it & (members == 0)).any():
        return 0
    may_want_it = (members > 0) & problem.allowed[:, good] & (problem.good_values[:, good] > 0) & ~has_it
    only_this_good = np.arange(problem.market.n_goods) == good
    return sum(
        int(members[bidder])
        for bidder in np.flatnonzero(may_want_it).tolist()
        if offers.offer(bidder, only_this_good, 1) is not None
    )
