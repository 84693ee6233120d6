"""One good each: taking turns, and the prices that support an allocation.

In budget order, each bidder gets their best good that leaves the rules possible. One who likes several goods
equally keeps them all open, so ties waste nothing. A full good then costs its poorest holder's budget. That price
tells nothing of the wishes of those who did not get it.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solution import Solution
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.progress import report_progress

# A program is solved about twice for each good that fills up, and far more often only under unusual rules.
_MOST_SOLVES = 1500


def take_turns(program: AllocationProgram) -> Iterator[float]:
    """Restrict the program for one bidder after another, and yield the value that each gets.

    Most can have the best that is still open to them, so one solve tries that for all who are left. Only the
    first who then falls short needs a solve of their own.
    """
    problem = program.problem
    n = len(problem.budgets)
    count = len(program.goods)
    worth = problem.good_values[program.bidders, program.goods]
    priority = n - program.bidders
    first_row = len(program.model.low)
    program.add_rows(program.by_bidder(np.ones(problem.good_values.shape, np.int64)), 0, 1)
    done = 0
    for _ in range(_MOST_SOLVES // 2):
        report_progress("Taking turns", done, n)
        is_open = program.model.upper[:count] > 0
        tops = np.zeros(n)
        np.maximum.at(tops, program.bidders[is_open], worth[is_open])
        at_top = worth >= tops[program.bidders] - VALUE_TOLERANCE
        cost = np.where(at_top, np.where(worth > 0, -priority, 0), np.where(worth < 0, priority, 0))
        program.minimise(np.where(program.bidders >= done, cost, 0))
        values = problem.bundle_values(program.allocation())
        behind = np.flatnonzero(values[done:] < tops[done:] - VALUE_TOLERANCE)
        last = done + int(behind[0]) if len(behind) else n
        _hold_to(program, first_row, values, done, last)
        yield from values[done:last].tolist()
        if last == n:
            return
        levels = np.unique(np.append(worth[program.bidders == last], 0.0))
        steps = np.searchsorted(levels, worth) - np.searchsorted(levels, 0.0)
        program.keep_optimal(np.where(program.bidders == last, -steps, 0), "Somebody's turn")
        values = problem.bundle_values(program.allocation())
        _hold_to(program, first_row, values, last, last + 1)
        yield float(values[last])
        done = last + 1
    program.unproved.append(
        f"The limit on work was reached, so the last {n - done:,} did not take strict turns."
    )
    program.keep_optimal(
        np.where(program.bidders >= done, -np.round(worth * priority * n), 0).astype(np.int64)
    )


def _hold_to(program: AllocationProgram, first_row: int, values: Floats, first: int, last: int) -> None:
    """From now on, these bidders get exactly these values."""
    model = program.model
    worth = program.problem.good_values[program.bidders, program.goods]
    theirs = (first <= program.bidders) & (program.bidders < last)
    model.upper[: len(worth)][theirs & (np.abs(worth - values[program.bidders]) > VALUE_TOLERANCE)] = 0
    model.low[first_row + first : first_row + last] |= values[first:last] != 0


def in_turns(program: AllocationProgram) -> Bools:
    """The allocation that taking turns ends in, with no unwanted good that the rules do not need."""
    for _ in take_turns(program):
        pass
    n = len(program.problem.budgets)
    unwanted = program.problem.good_values[program.bidders, program.goods] <= 0
    program.keep_optimal(np.where(unwanted, 2 * n - program.bidders, 0))
    return program.allocation()


def supported(problem: Problem, held: Bools, budgets: Ints) -> Solution:
    """Prices at which each good's poorest holder can just pay. `budgets` are the bidders'."""
    shared = problem.shared
    beyond = int(budgets.max()) + 1
    paying = np.where(held & ~problem.assigned, budgets[:, None], beyond)
    better = problem.allowed & (problem.good_values > problem.bundle_values(held)[:, None] + VALUE_TOLERANCE)
    better[problem.assigned.any(axis=1)] = False
    is_full = (shared.weights @ (shared.for_all & shared.priced & (shared.totals(held) >= shared.high))) > 0
    # Kinds that differ only by a private rule face the same prices.
    _, public = np.unique(shared.members[:, shared.priced] > 0, axis=0, return_inverse=True)
    public = public.ravel()
    singled_out = (shared.weights @ (shared.priced & ~shared.for_all)) > 0
    # A good with room has a price only if the rules keep somebody from it who would rather have it.
    prices = np.where(is_full | (better.any(axis=0) & ~singled_out), paying.min(axis=0), 0)
    faced = np.tile(prices, (len(public), 1))
    for kind in range(public.max() + 1):
        theirs = public[shared.kind] == kind
        tempted = (better[theirs] & (budgets[theirs, None] >= prices)).any(axis=0) & singled_out
        faced[np.ix_(public == kind, tempted)] = paying[theirs].min(axis=0)[tempted]
    return Solution(held, np.zeros(held.shape, bool), prices, faced)


def count_inexact(problem: Problem, held: Bools) -> int:
    """How many could afford a better good, at the prices that support this allocation best."""
    faced = supported(problem, held, problem.budgets).prices_by_kind[problem.shared.kind]
    better = problem.allowed & (problem.good_values > problem.bundle_values(held)[:, None] + VALUE_TOLERANCE)
    return int((better & (faced <= problem.budgets[:, None])).any(axis=1).sum())


def reordered_budgets(problem: Problem, held: Bools, ticks: Ints) -> Ints:
    """The players' `ticks`, shared out again among equal budgets so that nobody wants a later player's good.

    Envy in a Pareto-efficient allocation has no cycle, so there is such an order. The lottery settles the rest.
    """
    own = held[problem.bidder_of]
    worth = problem.good_values[problem.bidder_of]
    values = problem.bundle_values(held)[problem.bidder_of]
    better = (
        problem.allowed[problem.bidder_of] & (worth > values[:, None] + VALUE_TOLERANCE) & own.any(axis=0)
    )
    waiting = better.sum(axis=1)
    holders = own.sum(axis=0)
    ready = sorted((-int(ticks[i]), i) for i in np.flatnonzero(waiting == 0).tolist())
    left = iter(np.argsort(-ticks).tolist())
    order: dict[int, None] = {}
    while len(order) < len(ticks):
        # The rules can block an exchange, and so leave a cycle. The lottery breaks it.
        i = heapq.heappop(ready)[1] if ready else next(left)
        if i in order:
            continue
        order[i] = None
        holders[own[i]] -= 1
        for good in np.flatnonzero(own[i] & (holders == 0)):
            waiting[better[:, good]] -= 1
            for other in np.flatnonzero(better[:, good] & (waiting == 0)).tolist():
                heapq.heappush(ready, (-int(ticks[other]), other))
    players = np.array(list(order))
    stated = problem.market.budgets
    shared_out = ticks.copy()
    shared_out[players[np.argsort(-stated[players], kind="stable")]] = ticks[np.lexsort((-ticks, -stated))]
    return shared_out
