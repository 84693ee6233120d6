"""Changing an allocation as little as a changed market needs.

The method has up to three steps:

1. *Repair.* If the old allocation breaks a rule, an integer program makes the rules hold again. In order of importance,
   it harms as few bystanders as possible, harms as few bidders as possible, puts that harm on the poorest, and moves as
   few bidders as possible. Before all that, it leaves as few gaps and as low a penalty as the market now allows.
2. *Waiting lists.* Free copies are offered to the bidders in turn. The first who can gain takes what they like, which
   may free a copy for somebody else. `waiting` does this.
3. *Swaps.* On request, another integer program makes the exchanges that hurt nobody.

A *bidder* is a player, or a team that must get the same goods. Bidders are numbered from the richest down, and every
allocation is a (bidders, goods) mask. Prices play no part here.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.aims.total import maximise_total, trades_penalties
from pacmarket.allocation.amending.waiting import serve_waiting_lists
from pacmarket.allocation.parameters import RAISE_EFFORT
from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.soft_rules import (
    limit_penalties,
    minimise_gaps,
    minimise_penalties,
    with_breaches_fixed,
)
from pacmarket.allocation.solvers.evening import even_out
from pacmarket.allocation.solvers.feasibility import find_feasible_allocation
from pacmarket.allocation.solvers.gifts import FreeCopies
from pacmarket.allocation.solvers.swaps import make_swaps
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import report_progress


class Reallocation(NamedTuple):
    """The new allocation, with what happened to each bidder.

    Attributes:
        held: The new allocation.
        affected: Marks the bidders whose old bundle broke one of their rules, or had a good that is now overfull.
        moved_for_rules: Marks the bidders whose bundle changed in the repair.
        took_free_copy: Marks the bidders whose bundle changed through the waiting lists.
        worse_off: Marks the bidders who like their new bundle less than their old one.
        unproved: A sentence for each limit on work that was reached.
    """

    held: Bools
    affected: Bools
    moved_for_rules: Bools
    took_free_copy: Bools
    worse_off: Bools
    unproved: tuple[str, ...]


def reallocate(problem: Problem, before: Bools, is_late: Bools, heads_list: Bools) -> Reallocation:
    """Return an allocation for a changed market that stays close to the old one.

    Args:
        problem: The market after the changes.
        before: The old allocation.
        is_late: Marks the bidders who have just joined.
        heads_list: Marks the bidders who lost something in an earlier amendment. They head the waiting lists.
    """
    affected = _find_affected(problem, before)
    unproved: list[str] = []
    repaired = before
    if problem.soft_constraints:
        repaired = _mend_breaches(problem, before, affected, is_late, unproved)
    elif affected.any() or not problem.is_feasible(before):
        repaired = _repair(
            _repair_program(problem, before, affected, unproved), before, affected, is_late, unproved
        )

    heads_list = heads_list | _find_worse_off(problem, before, repaired, is_late)
    waiting_order = np.argsort(~heads_list, kind="stable")
    served = serve_waiting_lists(problem, repaired, waiting_order, is_late)
    held = served
    if problem.parameters.swaps:
        held = serve_waiting_lists(problem, make_swaps(problem, served, unproved), waiting_order, is_late)
    return Reallocation(
        held=held,
        affected=affected,
        moved_for_rules=(repaired != before).any(axis=1),
        took_free_copy=(served != repaired).any(axis=1),
        worse_off=_find_worse_off(problem, before, held, is_late),
        unproved=tuple(unproved),
    )


def _find_affected(problem: Problem, before: Bools) -> Bools:
    """Mark the bidders whose bundle breaks a rule of their own, or counts toward a maximum that is exceeded."""
    shared = problem.shared
    affected = problem.breaks_own_rule(before)
    for row in np.flatnonzero(shared.totals(before) > shared.high).tolist():
        goods = shared.weights[:, [row]].toarray().ravel() > 0
        is_counted = shared.members[shared.kind, row] > 0
        affected |= before[:, goods].any(axis=1) & is_counted
    return affected


def _find_worse_off(problem: Problem, before: Bools, held: Bools, is_late: Bools) -> Bools:
    """Mark the bidders who lost value, or who gained none and got more unwanted goods. No latecomer counts."""
    gain = problem.bundle_values(held) - problem.bundle_values(before)
    is_unwanted = problem.burden > 0
    has_more_unwanted = (held & is_unwanted).sum(axis=1) > (before & is_unwanted).sum(axis=1)
    is_worse_off = (gain < -VALUE_TOLERANCE) | ((gain <= VALUE_TOLERANCE) & has_more_unwanted)
    return np.asarray(is_worse_off & ~is_late)


def _mend_breaches(
    problem: Problem, before: Bools, affected: Bools, is_late: Bools, unproved: list[str]
) -> Bools:
    """Return an allocation with no more gaps and penalties than the market now needs, which does the least harm."""
    is_feasible = problem.is_feasible(before)
    program = AllocationProgram(problem, problem.candidates | (before & problem.allowed))
    program.start_from(before if is_feasible else find_feasible_allocation(problem))
    minimise_gaps(program)
    if trades_penalties(problem):
        # Under this aim a penalty can be worth its while, so it need not be lower than in the best allocation.
        best = program.copy()
        maximise_total(best)
        program.start_from(before if is_feasible and best.contains(before) else best.allocation())
        limit_penalties(program)
    else:
        minimise_penalties(program)
    if is_feasible and program.contains(before):
        return before
    return _repair(program, before, affected, is_late, unproved)


def _repair_program(
    problem: Problem, before: Bools, affected: Bools, unproved: list[str]
) -> AllocationProgram:
    """Return a program of allocations that keep the rules, with one of them as its last solution."""
    candidates = problem.candidates | (before & problem.allowed)
    program = AllocationProgram(problem, candidates, affected, before)
    is_large = candidates.sum() > problem.parameters.max_repair_columns
    if is_large and affected.any() and program.minimise(program.cost_of(~before)).x is not None:
        unproved.append(
            f"In so large a market, only those who were affected were moved to make the rules hold. {RAISE_EFFORT}"
        )
    else:
        start = find_feasible_allocation(problem)
        program = AllocationProgram(problem, candidates)
        program.start_from(start)
    return program


def _repair(
    program: AllocationProgram, before: Bools, affected: Bools, is_late: Bools, unproved: list[str]
) -> Bools:
    """Return the program's allocation that does the least harm. Limits on work are noted in `unproved`."""
    report_progress("Making the rules hold")
    problem = program.problem
    stayers = np.flatnonzero(program.choosing & ~is_late)
    loses = _add_loss_flags(program, stayers, problem.scores(before))
    moves = _add_move_flags(program, stayers, before)
    # A team counts as its members.
    sizes = np.bincount(problem.bidder_of)[stayers]
    bystanders = np.where(affected[stayers], 0, sizes)
    program.keep_optimal(program.cost_of_columns(loses, bystanders), "The number whom a minimum needs")
    program.keep_optimal(program.cost_of_columns(loses, sizes), "The number who are worse off")
    # A richer bidder has a lower number, and so a higher cost. The loss falls on those whom the lottery put last.
    program.keep_optimal(program.cost_of_columns(loses, sizes * (len(before) - stayers)))
    program.keep_optimal(program.cost_of_columns(moves, sizes), "The number who are moved")
    unproved.extend(program.unproved)

    # It is now settled who moves. Where they move to is a much smaller program.
    held = program.allocation()
    is_moving = (held != before).any(axis=1) | is_late
    candidates = problem.candidates | (before & problem.allowed)
    program = AllocationProgram(with_breaches_fixed(problem, held), candidates, is_moving, held)
    return _choose_moves(program, before, held, is_late)


def _add_loss_flags(program: AllocationProgram, bidders: Ints, old_scores: Ints) -> Ints:
    """Add a flag for each of these bidders, which must be 1 if their `Problem.scores` falls.

    Return the flags' columns.
    """
    scores = program.scores()[bidders]
    largest_loss = np.maximum(old_scores[bidders] - scores.minimum(0).sum(axis=1), 0)
    flags = program.add_flags(len(bidders))
    scores.resize((len(bidders), program.width))
    allowance = program.terms(len(bidders), (np.arange(len(bidders)), flags, largest_loss))
    program.add_rows(scores + allowance, low=old_scores[bidders])
    return flags


def _add_move_flags(program: AllocationProgram, bidders: Ints, before: Bools) -> Ints:
    """Add a flag for each of these bidders, which must be 1 if their bundle changes. Return the flags' columns."""
    flags = program.add_flags(len(bidders))
    flag_of_bidder = np.full(len(before), -1)
    flag_of_bidder[bidders] = flags
    columns = np.flatnonzero(flag_of_bidder[program.bidders] >= 0)
    was_held = before[program.bidders, program.goods][columns]
    # For a good that was held, 1 - x <= flag. For any other, x <= flag.
    rows = np.arange(len(columns))
    holdings = (rows, columns, np.where(was_held, -1, 1))
    their_flags = (rows, flag_of_bidder[program.bidders[columns]], -1)
    program.add_rows(program.terms(len(rows), holdings, their_flags), high=np.where(was_held, -1, 0))
    # A good that is now barred has no column, so whoever held one is marked as moving here.
    program.model.lower[flags] = (before & ~program.problem.allowed)[bidders].any(axis=1)
    return flags


def _choose_moves(program: AllocationProgram, before: Bools, held: Bools, is_late: Bools) -> Bools:
    """Return the best of the ways to move the program's bidders, given `held`, which is one of them."""
    problem = program.problem
    is_losing = _find_worse_off(problem, before, held, is_late)
    unharmed = np.flatnonzero(program.choosing & ~is_losing & ~is_late)
    program.add_rows(program.scores()[unharmed], low=problem.scores(before)[unharmed])
    program.start_from(held)
    if program.x is None:
        return held
    values = problem.rounded_values - (problem.burden > 0)
    # Keep as many of the old goods as possible.
    program.keep_optimal(program.cost_of(np.where(before, -1, 0)))
    # Do the best for those who lose.
    program.keep_optimal(program.cost_of(np.where(is_losing[:, None], -values, 0)))
    # Give the others as few new goods as possible.
    program.keep_optimal(program.cost_of(~before & ~is_losing[:, None]))
    if is_late.any():
        # Keep latecomers from the goods that others are waiting for.
        free_copies = FreeCopies(problem, held & ~is_late[:, None], sparing=True)
        is_awaited = np.zeros(held.shape[1], bool)
        for bidder in np.flatnonzero(free_copies.may_gain() & ~is_late).tolist():
            is_awaited |= free_copies.open_goods(bidder)
        program.keep_optimal(program.cost_of(is_late[:, None] & is_awaited))
    program.keep_optimal(program.cost_of(-values))
    # The draw only matters if there are very many ties, and then a fixed one will do.
    return even_out(program, program.allocation(), np.random.default_rng(0))
