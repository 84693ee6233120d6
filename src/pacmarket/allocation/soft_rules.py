"""Soft rules: finding the allocations that break them least, and then making them hard.

A soft rule has a penalty for each unit by which it is broken. With `allow_gaps`, the goods' minimums are soft too, and
each missing holder is a *gap*. Gaps count before all penalties.

Only integer programs weigh breaches. Once one has chosen an allocation, each soft constraint is loosened just so far
that this allocation keeps it, and is hard from then on. So no later step, such as an auction or the handing out of
empty copies, can add a breach or make one worse.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import Sums
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.engine.solvers import NO_LIMIT, scale_to_integers
from pacmarket.model.linear_constraint import GAP_PENALTY, Constraint
from pacmarket.model.timetable import MINUTES_AN_HOUR
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.progress import report_progress


class Breaches(NamedTuple):
    """A program's columns for how far each soft constraint is broken.

    Attributes:
        columns: The columns.
        penalties: What 1 in each of them costs.
    """

    columns: Ints
    penalties: Floats


class _SoftRows(NamedTuple):
    """Soft constraints in a program's columns: `low <= matrix @ x <= high`, at these `penalties` for each unit."""

    matrix: Any
    low: Ints
    high: Ints
    penalties: Floats


def minimise_gaps(program: AllocationProgram) -> None:
    """Restrict the program to the allocations with the fewest gaps."""
    gaps = [
        constraint for constraint in program.problem.soft_constraints if constraint.penalty == GAP_PENALTY
    ]
    if gaps:
        report_progress("Filling as many places as possible")
        columns, _ = _add_breaches(program, gaps)
        program.keep_optimal(program.cost_of_columns(columns), "The number of gaps")


def minimise_penalties(program: AllocationProgram) -> None:
    """Restrict the program to the allocations with the least total penalty."""
    breaches = add_penalties(program)
    if len(breaches.columns):
        report_progress("Breaking the soft rules as little as possible")
        cost, unit = cost_with_penalties(program, breaches, np.zeros(0))
        program.keep_optimal(cost, "The total penalty", unit)


def limit_penalties(program: AllocationProgram) -> None:
    """Restrict the program to the allocations whose total penalty is no higher than that of its last solution."""
    held = program.allocation()
    cost, _ = cost_with_penalties(program, add_penalties(program), np.zeros(0))
    program.start_from(held)
    program.add_rows(cost[None, :], high=cost @ program.x)


def add_penalties(program: AllocationProgram) -> Breaches:
    """Add the columns for the breaches that have a penalty above 0, and return them."""
    soft = program.problem.soft_constraints
    return _add_breaches(
        program, [constraint for constraint in soft if constraint.penalty not in (0, GAP_PENALTY)]
    )


def cost_with_penalties(
    program: AllocationProgram, breaches: Breaches, other_costs: Floats
) -> tuple[Ints, float]:
    """Return the penalties plus these costs of the first columns as whole numbers, and what 1 then stands for."""
    costs = np.zeros(program.width)
    costs[: len(other_costs)] = other_costs
    costs[breaches.columns] = breaches.penalties
    # A penalty by the hour is counted by the minute, and this factor gives it few decimals again.
    integers, unit = scale_to_integers(costs * MINUTES_AN_HOUR)
    # However small a penalty is beside the others, it must not be lost in the rounding.
    integers[breaches.columns] = np.maximum(integers[breaches.columns], 1)
    return integers, unit / MINUTES_AN_HOUR


def _add_breaches(program: AllocationProgram, constraints: Sequence[Constraint]) -> Breaches:
    """Add a column for each of these constraints, and for each bidder of an own one, that is at least its breach."""
    from scipy import sparse

    if not constraints:
        return Breaches(np.zeros(0, np.int64), np.zeros(0))
    # The own rows come first, since they may make the program wider.
    own = _own_rows(program, [constraint for constraint in constraints if constraint.own])
    shared = _shared_rows(program, [constraint for constraint in constraints if not constraint.own])
    matrix = sparse.vstack([own.matrix, shared.matrix], format="csr")
    low, high, penalties = (
        np.append(first, second) for first, second in zip(own[1:], shared[1:], strict=True)
    )

    # Each constraint has only one limit. Counting in steps of the common divisor of its numbers, such as eight hours,
    # makes the program much easier.
    is_minimum = low > -NO_LIMIT
    limits = np.where(is_minimum, low, high)
    steps = np.abs(limits)
    np.gcd.at(steps, matrix.tocoo().row, matrix.data)
    steps = np.maximum(steps, 1)
    largest = np.where(is_minimum, low - matrix.minimum(0).sum(axis=1), matrix.maximum(0).sum(axis=1) - high)
    rows = np.flatnonzero(largest > 0)
    columns = program.add_columns((largest // steps)[rows])
    matrix = matrix[rows]
    matrix.resize((len(rows), program.width))
    relief = program.terms(
        len(rows), (np.arange(len(rows)), columns, np.where(is_minimum, steps, -steps)[rows])
    )
    program.add_rows(matrix + relief, low[rows], high[rows])
    return Breaches(columns, (penalties * steps)[rows])


def _limits_of(constraints: Sequence[Constraint]) -> tuple[Ints, Ints, Floats]:
    """Return the constraints' least totals, their greatest, and their penalties."""
    return (
        np.array([constraint.low for constraint in constraints], np.int64),
        np.array([constraint.high for constraint in constraints], np.int64),
        np.array([constraint.penalty for constraint in constraints], np.float64),
    )


def _members(problem: Problem, constraints: Sequence[Constraint]) -> Ints:
    """Return a (bidders, constraints) array of how many of a bidder's players each constraint is about."""
    members = np.zeros((len(problem.budgets), len(constraints)), np.int64)
    for number, constraint in enumerate(constraints):
        np.add.at(members[:, number], problem.bidder_of[constraint.players], 1)
    return members


def _own_rows(program: AllocationProgram, constraints: Sequence[Constraint]) -> _SoftRows:
    """Return a row for each own constraint and each of its choosing bidders. A team pays for each member."""
    problem = program.problem
    matrix = program.add_sums(Sums.of(constraints, problem.market.n_goods))
    members = _members(problem, constraints) * program.choosing[:, None]
    bidders, numbers = np.nonzero(members)
    low, high, penalties = _limits_of(constraints)
    rows = bidders * len(constraints) + numbers
    return _SoftRows(
        matrix[rows], low[numbers], high[numbers], penalties[numbers] * members[bidders, numbers]
    )


def _shared_rows(program: AllocationProgram, constraints: Sequence[Constraint]) -> _SoftRows:
    """Return a row for each shared constraint, less what the bidders who are not choosing add to it."""
    problem = program.problem
    sums = Sums.of(constraints, problem.market.n_goods)
    members = _members(problem, constraints)
    entries = sums.weights[program.goods].tocoo()
    weights = entries.data * members[program.bidders[entries.row], entries.col]
    matrix = program.terms(len(constraints), (entries.col, entries.row, weights))
    used = (sums.totals(program.fixed_holdings) * members).sum(axis=0)
    low, high, penalties = _limits_of(constraints)
    return _SoftRows(
        matrix,
        np.where(low > -NO_LIMIT, low - used, low),
        np.where(high < NO_LIMIT, high - used, high),
        penalties,
    )


def with_breaches_fixed(problem: Problem, held: Bools) -> Problem:
    """Return the problem in which each soft constraint is hard, but allows what this allocation does."""
    if not problem.soft_constraints:
        return problem
    sums = Sums.of(problem.soft_constraints, problem.market.n_goods)
    totals_by_constraint = iter(sums.totals(held)[problem.bidder_of].T)
    constraints: list[Constraint] = []
    for constraint in problem.constraints:
        if constraint.is_soft:
            constraints += _loosened(constraint, next(totals_by_constraint)[constraint.players])
        else:
            constraints.append(constraint)
    return problem.with_constraints(constraints)


def _loosened(constraint: Constraint, totals: Ints) -> Iterator[Constraint]:
    """Yield the hard constraints that replace a soft one, given what each of its players adds to its total."""

    def allowing(total: int, players: Ints) -> Constraint:
        low = min(constraint.low, total)
        high = max(constraint.high, total)
        return constraint._replace(players=players, low=low, high=high, penalty=None)

    if not constraint.own:
        yield allowing(int(totals.sum()), constraint.players)
        return
    is_kept = (constraint.low <= totals) & (totals <= constraint.high)
    if is_kept.any():
        yield constraint._replace(players=constraint.players[is_kept], penalty=None)
    for total in np.unique(totals[~is_kept]).tolist():
        yield allowing(total, constraint.players[totals == total])
