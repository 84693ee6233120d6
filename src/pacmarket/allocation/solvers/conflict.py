"""Telling the organiser which rules conflict, when no allocation keeps them all.

The aim is a short list of rules that cannot hold together. It is found in two steps. If even the linear relaxation of
the integer program has no solution, its duals mark the limits that add up to the contradiction (a Farkas certificate).
Limits are then dropped, in ever smaller blocks, as long as the remaining ones still conflict.

The program's first rows are *own* constraints, each on one bidder, which is a player or a team. The *shared*
constraints, which add up several bidders, follow them.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.engine import solvers
from pacmarket.engine.conflict_search import small_conflict
from pacmarket.engine.solvers import NO_LIMIT, Model, Status
from pacmarket.model.linear_constraint import Constraint
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.names import count_with_noun, join_with_and, quoted

# A message lists up to this many rules in full, which fill about half a screen.
_MAX_SHOWN = 12
# In a longer list, this many rules stand for all those that have the same remedy.
_EXAMPLES_PER_REMEDY = 3
# Duals and shortfalls are rounded to this many decimals, to remove the errors of the LP solver.
_DECIMALS = 6


class _Limit(NamedTuple):
    """The lower or the upper limit of one row of the program."""

    row: int
    is_low: bool


def describe_shortage(problem: Problem) -> str:
    """Return a message if there are too few players or too few copies in all, and otherwise an empty string.

    These two conflicts involve everybody, so two sums explain them better than a list of rules would.
    """
    shared = problem.shared
    team_sizes = shared.size[shared.kind]
    goods_per_row = np.diff(shared.weights.tocsc().indptr)
    limits_one_good = shared.for_all & ~shared.optional & (goods_per_row == 1)

    minimums = np.maximum(shared.low[limits_one_good], 0)
    holders_needed = int(minimums.sum())
    can_take = int((np.minimum(problem.max_goods, problem.allowed.sum(axis=1)) * team_sizes).sum())
    if holders_needed > can_take and np.count_nonzero(minimums) > 1:
        return (
            f"The rules cannot all hold: the goods need {count_with_noun(holders_needed, 'holder')} in all, and "
            f"the players may take only {can_take:,}. Lower min_copies, raise max_goods, or add players."
        )

    goods_needed = int((np.maximum(problem.own.low[problem.own.kind, COUNT_ROW], 0) * team_sizes).sum())
    can_be_given = int(np.minimum(shared.high[limits_one_good], team_sizes.sum()).sum())
    if goods_needed > can_be_given:
        return (
            f"The rules cannot all hold: the players need {count_with_noun(goods_needed, 'good')} in all, and "
            f"can be given only {can_be_given:,}. Lower min_goods, or add goods or copies."
        )
    return ""


def describe_conflict(program: AllocationProgram) -> str:
    """Return a message that lists a few rules that conflict in an infeasible program, and how to mend them."""
    limits, missing_places = _find_conflict(program)
    constraints = {limit: _constraint_behind(program, limit) for limit in reversed(limits)}
    lines = []
    if len(limits) > _MAX_SHOWN and missing_places:
        maximums = [constraint for limit, constraint in constraints.items() if not limit.is_low]
        lines += _describe_full_goods(program.problem, maximums, missing_places)
    remedy_of_statement = {}
    for limit, constraint in constraints.items():
        options = _describe_options(program, limit, constraint, is_only_limit=len(limits) == 1)
        remedy_of_statement[constraint.statement + options] = constraint.remedy
    lines += _shorten(remedy_of_statement)
    remedies = join_with_and(list(dict.fromkeys(remedy_of_statement.values())))
    bullets = [f"  - {line}." for line in lines]
    return "\n".join(
        ["The rules cannot all hold:", *bullets, f"To mend it, {remedies} or bar fewer players."]
    )


def _find_conflict(program: AllocationProgram) -> tuple[list[_Limit], int]:
    """Return a few limits that conflict, and how many places are missing, or 0 if that is not known."""
    model = program.model
    parameters = program.problem.parameters
    # Any further rows only tie helper columns to these, and stand for no rule.
    n_rule_rows = len(program.own_rows) + len(program.problem.shared.low)
    limits, missing_places = _conflict_from_duals(model, n_rule_rows)
    if len(limits) > parameters.max_conflict_size:
        return limits, missing_places
    if not limits:
        limits = _list_limits(model.high[:n_rule_rows] < NO_LIMIT, model.low[:n_rule_rows] > -NO_LIMIT)

    def has_conflict(indexes: Ints) -> bool:
        smaller = _with_only(model, [limits[index] for index in indexes], n_rule_rows)
        # A trial that reaches its limit on work counts as no conflict.
        no_cost = np.zeros(len(smaller.lower), np.int64)
        result = solvers.solve_integer(smaller, no_cost, work=parameters.small_work)
        return result.status is Status.INFEASIBLE

    return [
        limits[index] for index in small_conflict(len(limits), has_conflict, parameters.max_conflict_trials)
    ], missing_places


def _list_limits(upper_rows: Bools, lower_rows: Bools) -> list[_Limit]:
    """Return the marked upper limits, and then the marked lower ones.

    Later limits are dropped first, so this order leaves as few minimums in a conflict as possible.
    """
    uppers = [_Limit(row, is_low=False) for row in np.flatnonzero(upper_rows).tolist()]
    lowers = [_Limit(row, is_low=True) for row in np.flatnonzero(lower_rows).tolist()]
    return uppers + lowers


def _conflict_from_duals(model: Model, n_rule_rows: int) -> tuple[list[_Limit], int]:
    """Return the limits that make the linear relaxation infeasible, if it is, and how many places are missing.

    Each minimum gets a variable for its shortfall, and the total shortfall is minimised. The rows whose duals are
    not 0 are those that keep it above 0.
    """
    from scipy import sparse

    minimum_rows = np.flatnonzero(model.low > 0)
    count = len(minimum_rows)
    shortfalls = sparse.csr_array(
        (np.ones(count, np.int64), (minimum_rows, np.arange(count))), (len(model.low), count)
    )
    elastic = model._replace(
        matrix=sparse.hstack([model.matrix, shortfalls], format="csr"),
        lower=np.append(model.lower, np.zeros(count, np.int64)),
        upper=np.append(model.upper, model.low[minimum_rows] + 1),
    )
    cost = np.append(np.zeros(len(model.lower), np.int64), np.ones(count, np.int64))
    result = solvers.solve_relaxation(elastic, cost)
    if result.x is None or cost @ result.x < 10**-_DECIMALS:
        return [], 0
    duals = np.round(result.duals[:n_rule_rows], _DECIMALS)
    limits = _list_limits(duals < 0, duals > 0)
    # The shortfall is a number of places only if every limit counts once, and every good in it weighs 1.
    weights = model.matrix[[limit.row for limit in limits]].data
    if set(np.abs(duals).tolist()) <= {0.0, 1.0} and (weights == 1).all():
        return limits, round(float(cost @ result.x))
    return limits, 0


def _with_only(model: Model, limits: list[_Limit], n_rule_rows: int) -> Model:
    """Return the model with only these limits of the rules, and without the rows and columns that then do nothing."""
    low = model.low.copy()
    high = model.high.copy()
    low[:n_rule_rows] = -NO_LIMIT
    high[:n_rule_rows] = NO_LIMIT
    for row, is_low in limits:
        if is_low:
            low[row] = model.low[row]
        else:
            high[row] = model.high[row]
    rows = np.flatnonzero((low > -NO_LIMIT) | (high < NO_LIMIT))
    matrix = model.matrix[rows]
    columns = np.unique(matrix.indices)
    return Model(matrix[:, columns], low[rows], high[rows], model.lower[columns], model.upper[columns])


def _constraint_behind(program: AllocationProgram, limit: _Limit) -> Constraint:
    """Return the constraint that sets a limit. It is the tightest of those that were merged into the row."""
    problem = program.problem
    sources: list[Constraint]
    if limit.row < len(program.own_rows):
        bidder, own_row = program.own_rows[limit.row]
        sources = [
            constraint
            for constraint in problem.own.sources[own_row]
            if bidder in problem.bidder_of[constraint.players]
        ]
    else:
        sources = problem.shared.sources[limit.row - len(program.own_rows)]
    if limit.is_low:
        return max(sources, key=lambda constraint: constraint.low)
    return min(sources, key=lambda constraint: constraint.high)


def _describe_options(
    program: AllocationProgram, limit: _Limit, constraint: Constraint, is_only_limit: bool
) -> str:
    """Return a clause to follow a minimum's statement, which says how many players or goods could meet it."""
    if not limit.is_low or not constraint.is_minimum or constraint.optional:
        return ""
    problem = program.problem
    n_options = program.model.matrix[[limit.row]].nnz
    only = "only " if is_only_limit else ""
    is_about_one_good = len(constraint.goods) == 1
    if not constraint.own:
        if is_about_one_good:
            return f", and {only}{n_options:,} may have it"
        return ""

    # The statement names the player, unless the rule is for several.
    name = ""
    if len(constraint.players) > 1:
        bidder, _ = program.own_rows[limit.row]
        name = " " + quoted(problem.market.players[int(np.argmax(problem.bidder_of == bidder))])
    if is_about_one_good and problem.market.n_goods > 1:
        if n_options:
            return ""
        return f", but{name} may not have it"
    return f", and{name} may choose from {only}{count_with_noun(n_options, 'good')}"


def _describe_full_goods(problem: Problem, maximums: list[Constraint], missing_places: int) -> list[str]:
    """Return a line on the goods that have too few places, if any do. It says more than a long list of players."""
    market = problem.market
    full = [limit for limit in maximums if not limit.own and len(limit.players) == market.n_players]
    if not full:
        return []
    goods = sorted({good for constraint in full for good in constraint.goods.tolist()})
    places = sum(constraint.high for constraint in full)
    shortage = f"{count_with_noun(places, 'place')} for {places + missing_places:,}"
    names = join_with_and([quoted(market.goods[good]) for good in goods], 2 * _EXAMPLES_PER_REMEDY)
    times = {market.meetings[good] for good in goods}
    if len(times) == 1 and times != {""}:
        return [f"{times.pop()} has {shortage}, in {names}"]
    return [f"there are {shortage} in {names}"]


def _shorten(remedy_of_statement: dict[str, str]) -> list[str]:
    """Return the statements, or, if there are too many, a few examples for each remedy."""
    if len(remedy_of_statement) <= _MAX_SHOWN:
        return list(remedy_of_statement)
    lines = []
    for remedy, count in Counter(remedy_of_statement.values()).items():
        statements = [
            statement for statement in remedy_of_statement if remedy_of_statement[statement] == remedy
        ]
        lines += statements[:_EXAMPLES_PER_REMEDY]
        if count > _EXAMPLES_PER_REMEDY:
            lines[-1] += f"; and {count - _EXAMPLES_PER_REMEDY:,} more like these"
    return lines
