"""Changing an allocation as little as a changed market needs.

First the rules are made to hold again, at the cost of as few bidders as possible. Empty copies then go down the
waiting lists: whoever is first and can gain takes what they like, which may free a copy for the next. On request,
an integer program then makes the exchanges that hurt nobody.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import PARTS, SAME, Wishes
from pacmarket.allocation.program import Program
from pacmarket.allocation.solvers import cancelling
from pacmarket.allocation.solvers.feasibility import lawful
from pacmarket.allocation.solvers.gifts import Empties
from pacmarket.allocation.solvers.reserving import keeping_free_seats
from pacmarket.model.aims import OPTIMA
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import announce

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


def amend(wishes: Wishes, before: Bools, late: Bools, first: Bools, *, swaps: bool) -> Amended:
    """`late` marks the bidders who have just joined, and `first` those who head the waiting lists."""
    affected = _affected(wishes, before)
    held = before
    unproved: list[str] = []
    if affected.any() or not wishes.obeyed_by(before):
        announce("Making the rules hold")
        held = _mended(wishes, before, affected, late, unproved)
    mended = held
    first = first | (_worse_off(wishes, before, held) & ~late)
    order = np.argsort(~first, kind="stable")
    held = _served(wishes, held, order)
    served = (held != mended).any(axis=1)
    if swaps:
        held = _served(wishes, _swapped(wishes, held, unproved), order)
    worse_off = _worse_off(wishes, before, held) & ~late
    return Amended(held, affected, (mended != before).any(axis=1), served, worse_off, tuple(unproved))


def _affected(wishes: Wishes, before: Bools) -> Bools:
    """Those whose bundle breaks a rule of their own, or counts toward a shared maximum that is exceeded."""
    own = wishes.own
    shared = wishes.shared
    loads = (own.weights.T @ before.T.astype(np.int64)).T
    affected = ((loads < own.low[own.kind]) | (loads > own.high[own.kind])).any(axis=1)
    affected |= (before & ~wishes.allowed).any(axis=1)
    for row in np.flatnonzero(shared.totals(before) > shared.high).tolist():
        goods = shared.weights[:, [row]].toarray().ravel() > 0
        affected |= before[:, goods].any(axis=1) & (shared.members[shared.kind, row] > 0)
    return np.asarray(affected)


def _scores(wishes: Wishes) -> tuple[Ints, list[dict[tuple[int, int], int]]]:
    """Values in whole numbers, in which an unwanted good counts against a bundle where all else is equal."""
    worth, pairs, _ = wishes.whole
    scale = int(wishes.most.max()) + 1
    scaled = [{pair: scale * extra for pair, extra in own.items()} for own in pairs]
    return scale * worth - (wishes.burden > 0), scaled


def _scored(wishes: Wishes, held: Bools) -> Ints:
    scale = int(wishes.most.max()) + 1
    return np.asarray(scale * wishes.whole_values(held) - (held & (wishes.burden > 0)).sum(axis=1))


def _worse_off(wishes: Wishes, before: Bools, held: Bools) -> Bools:
    gain = wishes.values(held) - wishes.values(before)
    unwanted = wishes.burden > 0
    burdened = (held & unwanted).sum(axis=1) > (before & unwanted).sum(axis=1)
    return np.asarray((gain < -SAME) | ((gain <= SAME) & burdened))


def _mended(wishes: Wishes, before: Bools, affected: Bools, late: Bools, unproved: list[str]) -> Bools:
    candidates = wishes.considered | (before & wishes.allowed)
    program = Program(wishes, candidates, affected, before)
    is_small = candidates.sum() <= _COLUMNS
    if is_small or not affected.any() or program.minimise(program.cost_of(~before)).x is None:
        start = lawful(wishes)
        program = Program(wishes, candidates)
        program.start_from(start)
    else:
        unproved.append(
            "In so large a market, only those who were affected were moved to make the rules hold."
        )
    n = len(before)
    stayers = np.flatnonzero(program.choosing & ~late)
    losers = _add_losers(program, stayers, _scored(wishes, before))
    movers = _add_movers(program, stayers, before)

    def counting(columns: Ints, weights: Ints | int = 1) -> Ints:
        cost = np.zeros(program.width, np.int64)
        cost[columns] = weights
        return cost

    program.narrow(counting(losers[~affected[stayers]]), "The number whom a minimum needs")
    program.narrow(counting(losers), "The number who are worse off")
    # Bidders are in budget order, so the loss falls on those whom the lottery put last.
    program.narrow(counting(losers, n - stayers))
    program.narrow(counting(movers), "The number who are moved")
    held = program.allocation()
    # It is now settled who moves. What remains is how, which is a small program.
    moving = (held != before).any(axis=1) | late
    unproved += program.unproved
    return _least_harm(wishes, Program(wishes, candidates, moving, held), before, held, late)


def _add_losers(program: Program, who: Ints, floors: Ints) -> Ints:
    """A column for each of these bidders, which is 1 if their score is below its floor."""
    scores = program.by_bidder(*_scores(program.wishes))[who]
    deepest = np.maximum(floors[who] - scores.minimum(0).sum(axis=1), 0)
    losers = program.add_columns(np.ones(len(who), np.int64))
    scores.resize((len(who), program.width))
    program.add_rows(
        scores + program.terms(len(who), (np.arange(len(who)), losers, deepest)), low=floors[who]
    )
    return losers


def _add_movers(program: Program, who: Ints, before: Bools) -> Ints:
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
    program.model.lower[movers] = (before & ~program.wishes.allowed)[who].any(axis=1)
    return movers


def _least_harm(wishes: Wishes, program: Program, before: Bools, held: Bools, late: Bools) -> Bools:
    """Among the ways to move these bidders: take away the least, and then serve the stayers before the latecomers."""
    losing = _worse_off(wishes, before, held) & ~late
    safe = np.flatnonzero(program.choosing & ~losing & ~late)
    program.add_rows(program.by_bidder(*_scores(wishes))[safe], low=_scored(wishes, before)[safe])
    program.start_from(held)
    if program.x is None:
        return held
    worth = np.round(wishes.worth * PARTS).astype(np.int64) - (wishes.burden > 0)
    program.narrow(program.cost_of(-before.astype(np.int64)))
    program.narrow(program.cost_of(-worth * losing[:, None]))
    program.narrow(program.cost_of(~before & ~losing[:, None]))
    if late.any():
        awaited = (Empties(wishes, held & ~late[:, None], sparing=True).hopeful() & ~late[:, None]).any(
            axis=0
        )
        program.narrow(program.cost_of(late[:, None] & awaited))
    program.narrow(program.cost_of(-worth))
    return program.allocation()


def _served(wishes: Wishes, held: Bools, order: Ints) -> Bools:
    """Hand out the empty copies, and run any cancelled good that enough would now move to."""
    while True:
        running = cancelling.decided(wishes, held)
        if wishes.market.reservations:
            held = _down_the_lists(keeping_free_seats(running, held), held, order)
        held = _down_the_lists(running, held, order)
        revived = cancelling.revived(wishes, held)
        if revived is held:
            return held
        held = revived


def _down_the_lists(wishes: Wishes, held: Bools, order: Ints) -> Bools:
    """After each move the turn goes back to the top, since what was given up may suit an earlier bidder."""
    empties = Empties(wishes, held, sparing=wishes.aim.name == "wanted")
    # An optimum may rank one good above two, and promises no more than that no single copy is wasted.
    most_new = 1 if wishes.aim.name in OPTIMA else held.shape[1] + 1
    refused: set[tuple[int, bytes]] = set()
    while True:
        has_hope = np.asarray(empties.hopeful().any(axis=1))
        for i in order[has_hope[order]].tolist():
            goods = empties.open[wishes.shared.kind[i]] & wishes.considered[i] & ~empties.held[i]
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


def _swapped(wishes: Wishes, held: Bools, unproved: list[str]) -> Bools:
    """The most value in all, with nobody worse off. Among equals, the fewest goods change hands."""
    running = cancelling.decided(wishes, held)
    for round_ in range(_SWAP_ROUNDS):
        announce("Looking for exchanges", round_, _SWAP_ROUNDS)
        program = Program(running, running.considered | held)
        program.add_rows(program.by_bidder(*_scores(running)), low=_scored(running, held))
        program.start_from(held)
        program.narrow(
            program.cost_of(-np.round(running.worth * PARTS).astype(np.int64)), "The exchanges' gain"
        )
        is_proved = not program.unproved
        program.minimise(program.cost_of(np.where(held, -1, 1)), _SWAP_WORK)
        better = program.allocation()
        if running.values(better).sum() <= running.values(held).sum() + SAME:
            break
        held = better
        if is_proved:
            break
    if not is_proved:
        unproved.append("The limit on work was reached, so further exchanges may be possible.")
    return held
