"""Changing an allocation as little as a changed market needs.

First the rules are made to hold again, at the cost of as few bidders as possible. Empty copies then go down the
waiting lists: whoever is first and can gain takes what they like, which may free a copy for the next. On request,
an integer program then makes the exchanges that hurt nobody.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import VALUE_RESOLUTION, VALUE_TOLERANCE, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solvers import cancelling
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.allocation.solvers.gifts import Empties
from pacmarket.allocation.solvers.reserving import keeping_free_seats
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import report_progress

# Beyond so many columns, only those who are affected are moved to mend the rules, if that is enough.
_COLUMNS = 8000
# CP-SAT's work for a round of exchanges, and the most rounds. Each goes on from the last.
_SWAP_WORK = 2.0
_SWAP_ROUNDS = 3


class Amended(NamedTuple):
    """By bidder."""

    held: Bools
    affected: Bools  # their old bundle could not simply stay
    mended: Bools  # their bundle changed so that the rules hold
    served: Bools  # they took an empty copy
    worse_off: Bools
    unproved: tuple[str, ...]


def amend(problem: Problem, before: Bools, late: Bools, first: Bools, *, swaps: bool) -> Amended:
    """`late` marks the bidders who have just joined, and `first` those who head the waiting lists."""
    affected = _affected(problem, before)
    held = before
    unproved: list[str] = []
    if affected.any() or not problem.is_feasible(before):
        report_progress("Making the rules hold")
        held = _mended(problem, before, affected, late, unproved)
    mended = held
    first = first | (_worse_off(problem, before, held) & ~late)
    order = np.argsort(~first, kind="stable")
    held = _served(problem, held, order)
    served = (held != mended).any(axis=1)
    if swaps:
        held = _served(problem, _swapped(problem, held, unproved), order)
    worse_off = _worse_off(problem, before, held) & ~late
    return Amended(held, affected, (mended != before).any(axis=1), served, worse_off, tuple(unproved))


def _affected(problem: Problem, before: Bools) -> Bools:
    """Those whose bundle breaks a rule of their own, or counts toward a shared maximum that is exceeded."""
    own = problem.own
    shared = problem.shared
    loads = (own.weights.T @ before.T.astype(np.int64)).T
    affected = ((loads < own.low[own.kind]) | (loads > own.high[own.kind])).any(axis=1)
    affected |= (before & ~problem.allowed).any(axis=1)
    for row in np.flatnonzero(shared.totals(before) > shared.high).tolist():
        goods = shared.weights[:, [row]].toarray().ravel() > 0
        affected |= before[:, goods].any(axis=1) & (shared.members[shared.kind, row] > 0)
    return np.asarray(affected)


def _scores(problem: Problem) -> tuple[Ints, list[dict[tuple[int, int], int]]]:
    """Values in whole numbers, in which an unwanted good counts against a bundle where all else is equal."""
    worth, pairs, _ = problem.integer_values
    scale = int(problem.max_goods.max()) + 1
    scaled = [{pair: scale * extra for pair, extra in own.items()} for own in pairs]
    return scale * worth - (problem.burden > 0), scaled


def _scored(problem: Problem, held: Bools) -> Ints:
    scale = int(problem.max_goods.max()) + 1
    return np.asarray(scale * problem.integer_bundle_values(held) - (held & (problem.burden > 0)).sum(axis=1))


def _worse_off(problem: Problem, before: Bools, held: Bools) -> Bools:
    gain = problem.bundle_values(held) - problem.bundle_values(before)
    unwanted = problem.burden > 0
    burdened = (held & unwanted).sum(axis=1) > (before & unwanted).sum(axis=1)
    return np.asarray((gain < -VALUE_TOLERANCE) | ((gain <= VALUE_TOLERANCE) & burdened))


def _mended(problem: Problem, before: Bools, affected: Bools, late: Bools, unproved: list[str]) -> Bools:
    candidates = problem.candidates | (before & problem.allowed)
    program = AllocationProgram(problem, candidates, affected, before)
    is_small = candidates.sum() <= _COLUMNS
    if is_small or not affected.any() or program.minimise(program.cost_of(~before)).x is None:
        start = find_feasible_allocation(problem)
        program = AllocationProgram(problem, candidates)
        program.start_from(start)
    else:
        unproved.append(
            "In so large a market, only those who were affected were moved to make the rules hold."
        )
    n = len(before)
    stayers = np.flatnonzero(program.choosing & ~late)
    losers = _add_losers(program, stayers, _scored(problem, before))
    movers = _add_movers(program, stayers, before)

    def counting(columns: Ints, weights: Ints | int = 1) -> Ints:
        cost = np.zeros(program.width, np.int64)
        cost[columns] = weights
        return cost

    program.keep_optimal(counting(losers[~affected[stayers]]), "The number whom a minimum needs")
    program.keep_optimal(counting(losers), "The number who are worse off")
    # Bidders are in budget order, so the loss falls on those whom the lottery put last.
    program.keep_optimal(counting(losers, n - stayers))
    program.keep_optimal(counting(movers), "The number who are moved")
    held = program.allocation()
    # It is now settled who moves. What remains is how, which is a small program.
    moving = (held != before).any(axis=1) | late
    unproved += program.unproved
    return _least_harm(problem, AllocationProgram(problem, candidates, moving, held), before, held, late)


def _add_losers(program: AllocationProgram, who: Ints, floors: Ints) -> Ints:
    """A column for each of these bidders, which is 1 if their score is below its floor."""
    scores = program.by_bidder(*_scores(program.problem))[who]
    deepest = np.maximum(floors[who] - scores.minimum(0).sum(axis=1), 0)
    losers = program.add_columns(np.ones(len(who), np.int64))
    scores.resize((len(who), program.width))
    program.add_rows(
        scores + program.terms(len(who), (np.arange(len(who)), losers, deepest)), low=floors[who]
    )
    return losers


def _add_movers(program: AllocationProgram, who: Ints, before: Bools) -> Ints:
    """A column for each of these bidders, which is 1 if their bundle changes."""
    movers = program.add_columns(np.ones(len(who), np.int64))
    mover_of = np.full(len(before), -1)
    mover_of[who] = movers
    columns = np.flatnonzero(mover_of[program.bidders] >= 0)
    was_held = before[program.bidders, program.goods][columns]
    rows = np.arange(len(columns))
    differences = program.terms(
        len(rows), (rows, columns, np.where(was_held, -1, 1)), (rows, mover_of[program.bidders[columns]], -1)
    )
    program.add_rows(differences, high=-was_held.astype(np.int64))
    # Whoever held what they no longer may has moved already.
    program.model.lower[movers] = (before & ~program.problem.allowed)[who].any(axis=1)
    return movers


def _least_harm(
    problem: Problem, program: AllocationProgram, before: Bools, held: Bools, late: Bools
) -> Bools:
    """Among the ways to move these bidders: take away the least, and then serve the stayers before the latecomers."""
    losing = _worse_off(problem, before, held) & ~late
    safe = np.flatnonzero(program.choosing & ~losing & ~late)
    program.add_rows(program.by_bidder(*_scores(problem))[safe], low=_scored(problem, before)[safe])
    program.start_from(held)
    if program.x is None:
        return held
    worth = np.round(problem.good_values * VALUE_RESOLUTION).astype(np.int64) - (problem.burden > 0)
    program.keep_optimal(program.cost_of(-before.astype(np.int64)))
    program.keep_optimal(program.cost_of(-worth * losing[:, None]))
    program.keep_optimal(program.cost_of(~before & ~losing[:, None]))
    if late.any():
        awaited = (Empties(problem, held & ~late[:, None], sparing=True).hopeful() & ~late[:, None]).any(
            axis=0
        )
        program.keep_optimal(program.cost_of(late[:, None] & awaited))
    program.keep_optimal(program.cost_of(-worth))
    return program.allocation()


def _served(problem: Problem, held: Bools, order: Ints) -> Bools:
    """Hand out the empty copies, and run any cancelled good that enough would now move to."""
    while True:
        running = cancelling.decided(problem, held)
        if problem.market.reservations:
            held = _down_the_lists(keeping_free_seats(running, held), held, order)
        held = _down_the_lists(running, held, order)
        revived = cancelling.revived(problem, held)
        if revived is held:
            return held
        held = revived


def _down_the_lists(problem: Problem, held: Bools, order: Ints) -> Bools:
    """After each move the turn goes back to the top, since what was given up may suit an earlier bidder."""
    empties = Empties(problem, held, sparing=problem.aim.avoids_unwanted)
    # An optimum may rank one good above two, and promises no more than that no single copy is wasted.
    most_new = 1 if problem.aim.seeks_optimum else held.shape[1] + 1
    refused: set[tuple[int, bytes]] = set()
    while True:
        has_hope = np.asarray(empties.hopeful().any(axis=1))
        for i in order[has_hope[order]].tolist():
            goods = empties.open[problem.shared.kind[i]] & problem.candidates[i] & ~empties.held[i]
            seen = (i, empties.situation(i, goods))
            bundle = None
            if seen not in refused:
                bundle = empties.offer(i, goods, most_new)
            if bundle is not None:
                empties.move(i, bundle)
                break
            refused.add(seen)
        else:
            return empties.held


def _swapped(problem: Problem, held: Bools, unproved: list[str]) -> Bools:
    """The most value in all, with nobody worse off. Among equals, the fewest goods change hands."""
    running = cancelling.decided(problem, held)
    for round_ in range(_SWAP_ROUNDS):
        report_progress("Looking for exchanges", round_, _SWAP_ROUNDS)
        program = AllocationProgram(running, running.candidates | held)
        program.add_rows(program.by_bidder(*_scores(running)), low=_scored(running, held))
        program.start_from(held)
        program.keep_optimal(
            program.cost_of(-np.round(running.good_values * VALUE_RESOLUTION).astype(np.int64)),
            "The exchanges' gain",
        )
        is_proved = not program.unproved
        program.minimise(program.cost_of(np.where(held, -1, 1)), _SWAP_WORK)
        better = program.allocation()
        if running.bundle_values(better).sum() <= running.bundle_values(held).sum() + VALUE_TOLERANCE:
            break
        held = better
        if is_proved:
            break
    if not is_proved:
        unproved.append("The limit on work was reached, so further exchanges may be possible.")
    return held
