"""Saying which constraints cannot hold together.

If even the linear relaxation has no solution, its duals mark the limits that add up to the contradiction. Limits
are then dropped, in ever smaller runs, as long as the rest still conflict.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.engine import solvers
from pacmarket.engine.conflict_search import small_conflict
from pacmarket.engine.solvers.model import NO_LIMIT, Model, Status
from pacmarket.model.constraints import Constraint
from pacmarket.util.arrays import Ints
from pacmarket.util.names import count_with_noun, join_with_and, quoted

# About half a screen.
_SHOWN = 12
# Beyond this many limits the duals' own choice stands, since each trial at dropping some is an integer program.
_FEW = 40
_MOST_TRIALS = 80
# CP-SAT's work for one trial. One that is not decided counts as no conflict.
_WORK = 0.2
# Of many statements with one remedy, so many are shown.
_EXAMPLES = 3


class _Limit(NamedTuple):
    """One side of one row of the program."""

    row: int
    is_low: bool


def conflict_of_totals(problem: Problem) -> str:
    """The two conflicts that involve everybody, and so are better told as sums; or nothing."""
    shared = problem.shared
    sizes = shared.size[shared.kind]
    one_good = shared.for_all & ~shared.optional & (np.diff(shared.weights.tocsc().indptr) == 1)
    needed = int(np.maximum(shared.low[one_good], 0).sum())
    can_take = int((np.minimum(problem.max_goods, problem.allowed.sum(axis=1)) * sizes).sum())
    if needed > can_take and np.count_nonzero(shared.low[one_good] > 0) > 1:
        return (
            f"The rules cannot all hold: the goods need {count_with_noun(needed, 'holder')} in all, and "
            "the players may "
            f"take only {can_take:,}. Lower min_copies, raise max_goods, or add players."
        )
    wanted = int((np.maximum(problem.own.low[problem.own.kind, 0], 0) * sizes).sum())
    offered = int(np.minimum(shared.high[one_good], sizes.sum()).sum())
    if wanted > offered:
        return (
            f"The rules cannot all hold: the players need {count_with_noun(wanted, 'good')} in all, and can be given "
            f"only {offered:,}. Lower min_goods, or add goods or copies."
        )
    return ""


def conflict_in(program: AllocationProgram) -> str:
    """The message for a program that has no solution."""
    model = program.model
    stated = len(program.own_rows) + len(program.problem.shared.low)
    # Later limits are dropped first, so that the conflict keeps to as few minimums as it can.
    limits = [_Limit(row, False) for row in np.flatnonzero(model.high[:stated] < NO_LIMIT).tolist()]
    limits += [_Limit(row, True) for row in np.flatnonzero(model.low[:stated] > -NO_LIMIT).tolist()]
    marked, deficit = _by_duals(model, stated)

    def conflict(some: Ints) -> bool:
        part = _keeping(model, [limits[at] for at in some], stated)
        return (
            solvers.solve_integer(part, np.zeros(len(part.lower), np.int64), work=_WORK).status
            is Status.INFEASIBLE
        )

    limits = marked or limits
    if len(limits) <= _FEW or not marked:
        limits = [limits[at] for at in small_conflict(len(limits), conflict, _MOST_TRIALS)]
    found = [(limit, _source(program, limit)) for limit in limits[::-1]]
    lines = []
    if len(found) > _SHOWN and deficit:
        lines += _shortage_of_places(
            program.problem, [constraint for limit, constraint in found if not limit.is_low], deficit
        )
    statements = {
        constraint.statement + _choices(program, limit, constraint, len(found) == 1): constraint.remedy
        for limit, constraint in found
    }
    lines += _shortened(statements)
    remedies = join_with_and(list(dict.fromkeys(statements.values())))
    return "\n".join(
        [
            "The rules cannot all hold:",
            *(f"  - {line}." for line in lines),
            f"To mend it, {remedies} or bar fewer players.",
        ]
    )


def _by_duals(model: Model, stated: int) -> tuple[list[_Limit], int]:
    """The limits that make the relaxation infeasible, and by how much its minimums are missed."""
    from scipy import sparse

    rows = np.flatnonzero(model.low > 0)
    missed = sparse.csr_array(
        (np.ones(len(rows), np.int64), (rows, np.arange(len(rows)))), (len(model.low), len(rows))
    )
    elastic = model._replace(
        matrix=sparse.hstack([model.matrix, missed], format="csr"),
        lower=np.append(model.lower, np.zeros(len(rows), np.int64)),
        upper=np.append(model.upper, model.low[rows] + 1),
    )
    cost = np.append(np.zeros(len(model.lower), np.int64), np.ones(len(rows), np.int64))
    relaxed = solvers.solve_relaxation(elastic, cost)
    if relaxed.x is None or cost @ relaxed.x < 1e-6:
        return [], 0
    duals = np.round(relaxed.duals[:stated], 6)
    limits = [_Limit(row, False) for row in np.flatnonzero(duals < 0).tolist()]
    limits += [_Limit(row, True) for row in np.flatnonzero(duals > 0).tolist()]
    # The deficit is a number of places only if every limit counts once.
    weights = model.matrix[[limit.row for limit in limits]].data
    if set(np.abs(duals).tolist()) <= {0.0, 1.0} and (weights == 1).all():
        return limits, round(float(cost @ relaxed.x))
    return limits, 0


def _keeping(model: Model, limits: list[_Limit], stated: int) -> Model:
    low = model.low.copy()
    high = model.high.copy()
    low[:stated] = -NO_LIMIT
    high[:stated] = NO_LIMIT
    for row, is_low in limits:
        if is_low:
            low[row] = model.low[row]
        else:
            high[row] = model.high[row]
    rows = np.flatnonzero((low > -NO_LIMIT) | (high < NO_LIMIT))
    matrix = model.matrix[rows]
    used = np.unique(matrix.indices)
    return Model(matrix[:, used], low[rows], high[rows], model.lower[used], model.upper[used])


def _source(program: AllocationProgram, limit: _Limit) -> Constraint:
    """The tightest of the constraints that were merged into a row."""
    problem = program.problem
    if limit.row < len(program.own_rows):
        bidder, row = program.own_rows[limit.row]
        sources: list[Constraint] = [
            one for one in problem.own.sources[row] if bidder in problem.bidder_of[one.players]
        ]
    else:
        sources = problem.shared.sources[limit.row - len(program.own_rows)]
    if limit.is_low:
        return max(sources, key=lambda one: one.low)
    return min(sources, key=lambda one: one.high)


def _choices(program: AllocationProgram, limit: _Limit, constraint: Constraint, alone: bool) -> str:
    """For a minimum, how many ways there are to meet it."""
    if not limit.is_low or not constraint.is_minimum or constraint.optional:
        return ""
    count = program.model.matrix[[limit.row]].nnz
    only = "only " if alone else ""
    if not constraint.own:
        return f", and {only}{count:,} may have it" if len(constraint.goods) == 1 else ""
    who = ""
    if len(constraint.players) > 1:
        bidder = program.own_rows[limit.row][0]
        who = " " + quoted(
            program.problem.market.players[int(np.argmax(program.problem.bidder_of == bidder))]
        )
    if len(constraint.goods) == 1 < program.problem.market.n_goods:
        return "" if count else f", but{who} may not have it"
    return f", and{who} may choose from {only}{count_with_noun(count, 'good')}"


def _shortage_of_places(problem: Problem, maximums: list[Constraint], deficit: int) -> list[str]:
    """Where many players are in a conflict, it is the few full goods that tell the cause."""
    market = problem.market
    full = [one for one in maximums if not one.own and len(one.players) == market.n_players]
    if not full:
        return []
    goods = sorted({good for one in full for good in one.goods.tolist()})
    places = sum(one.high for one in full)
    names = join_with_and([quoted(market.goods[good]) for good in goods], 2 * _EXAMPLES)
    times = {market.meetings[good] for good in goods}
    if len(times) == 1 and times != {""}:
        return [f"{times.pop()} has {count_with_noun(places, 'place')} for {places + deficit:,}, in {names}"]
    return [f"there are {count_with_noun(places, 'place')} for {places + deficit:,} in {names}"]


def _shortened(statements: dict[str, str]) -> list[str]:
    if len(statements) <= _SHOWN:
        return list(statements)
    counts = Counter(statements.values())
    lines = []
    for remedy, count in counts.items():
        lines += [statement for statement, own in statements.items() if own == remedy][:_EXAMPLES]
        if count > _EXAMPLES:
            lines[-1] += f"; and {count - _EXAMPLES:,} more like these"
    return lines
