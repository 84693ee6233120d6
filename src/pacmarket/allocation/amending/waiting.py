"""Serving the waiting lists: free copies go to those who would rather have them, and latecomers come last.

A *bidder* is a player or a team. Every move here makes one bidder who stayed better off and no other such bidder worse
off, or else helps only a latecomer. So the moves come to an end.
"""

import numpy as np

from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solvers import cancelling
from pacmarket.allocation.solvers.gifts import FreeCopies
from pacmarket.allocation.solvers.reserving import keeping_free_seats
from pacmarket.util.arrays import Bools, Ints


def serve_waiting_lists(problem: Problem, held: Bools, waiting_order: Ints, is_late: Bools) -> Bools:
    """Return the allocation in which nobody can gain by a free copy, nor by one that a latecomer could give up."""
    while True:
        held = _hand_out_free_copies(problem, held, waiting_order)
        # Only a minimum can give a good to a latecomer, or keep somebody from it, ahead of the waiting lists.
        has_minimums = problem.market.has_minimums or problem.aim.worst_rank is not None
        if not has_minimums or not (held[is_late] & ~problem.assigned[is_late]).any():
            return held
        running = cancelling.with_decisions_fixed(problem, held)
        claims = (
            _claim(running, held, bidder, is_late)
            for bidder in waiting_order[~is_late[waiting_order]].tolist()
        )
        claimed = next((allocation for allocation in claims if allocation is not None), None)
        if claimed is None:
            return held
        held = claimed


def _claim(problem: Problem, held: Bools, bidder: int, is_late: Bools) -> Bools | None:
    """Return an allocation in which a bidder gains by a good that a latecomer held, or None if there is none.

    Only that bidder and the latecomers move. So a latecomer may have to cover what the bidder gives up.
    """
    claimable = (held & ~problem.assigned)[is_late].any(axis=0) & problem.candidates[bidder] & ~held[bidder]
    values = problem.good_values[bidder]
    is_full = held[bidder].sum() >= problem.max_goods[bidder]
    worst_value = values[held[bidder]].min(initial=np.inf if is_full else 0.0)
    if not (values[claimable] > worst_value + VALUE_TOLERANCE).any() and not (
        claimable.any() and problem.pairs[bidder]
    ):
        return None

    is_bidder = np.arange(len(held)) == bidder
    program = AllocationProgram(problem, problem.candidates | held, is_late | is_bidder, held)
    program.add_rows(program.cost_of(is_bidder[:, None] & claimable)[None, :], low=1)
    scores = program.scores()[[bidder]]
    cost = -scores.toarray().ravel()
    program.add_rows(scores, low=problem.scores(held)[bidder] + 1)
    if program.minimise(cost, problem.parameters.small_work).x is None:
        return None
    program.keep_optimal(cost, work=problem.parameters.small_work)
    program.minimise(
        program.cost_of((problem.burden > 0) - problem.rounded_values), problem.parameters.small_work
    )
    claimed = program.allocation()
    has_gained = (
        problem.bundle_values(claimed)[bidder] > problem.bundle_values(held)[bidder] + VALUE_TOLERANCE
    )
    return claimed if has_gained else None


def _hand_out_free_copies(problem: Problem, held: Bools, waiting_order: Ints) -> Bools:
    """Serve the waiting lists, and run any cancelled good that enough bidders would now move to."""
    while True:
        running = cancelling.with_decisions_fixed(problem, held)
        if problem.market.reservations:
            # Reserved seats are offered to their cohorts before anybody else.
            held = _offer_in_turn(keeping_free_seats(running, held), held, waiting_order)
        held = _offer_in_turn(running, held, waiting_order)
        revived = cancelling.revive_cancelled(problem, held)
        if revived is held:
            return held
        held = revived


def _offer_in_turn(problem: Problem, held: Bools, waiting_order: Ints) -> Bools:
    """Let the first bidder in order who can gain take free copies, and repeat until nobody can.

    After each move the turn goes back to the top, since the goods that were given up may suit an earlier bidder.
    """
    free_copies = FreeCopies(problem, held, sparing=problem.aim.avoids_unwanted)
    # An offer that was declined is not worked out again until something that bears on it has changed.
    declined: set[tuple[int, bytes]] = set()
    while True:
        may_gain = free_copies.may_gain()
        for bidder in waiting_order[may_gain[waiting_order]].tolist():
            goods = free_copies.open_goods(bidder)
            offer = (bidder, free_copies.situation(bidder, goods))
            if offer in declined:
                continue
            bundle = free_copies.offer(bidder, goods, held.shape[1] + 1)
            if bundle is not None:
                free_copies.move(bidder, bundle)
                break
            declined.add(offer)
        else:
            return free_copies.held
