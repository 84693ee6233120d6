"""Solving an integer program by way of its linear relaxation.

The problem is to minimise a cost over whole numbers, under linear constraints. Most rules of an allocation form a
network flow, and the relaxation of a flow has whole corners. One linear program, or the quicker method in `network`,
then finds the optimum and proves it. Where the relaxation has fractions, CP-SAT first searches near it, and only then
the whole program. That first search is the "relaxation induced neighbourhood search" of Danna, Rothberg and Le Pape
(2005).

A relaxation with very many variables is solved by *sifting*: solve it over a few promising variables, add those
whose reduced costs show that they would help, and repeat.
"""

import math

import numpy as np

from pacmarket.engine.solvers.cp_sat import DEFAULT_WORK, search_integer
from pacmarket.engine.solvers.highs import solve_lp
from pacmarket.engine.solvers.model import Model, Result, Status
from pacmarket.engine.solvers.network import solve_as_flow
from pacmarket.util.arrays import Bools, Floats, Ints

# Above the tolerances of the LP solver, and far below the gap between whole numbers.
_TOLERANCE = 1e-6
# Costs are whole, so a solution that is this close to the cost of the relaxation is one of its optima.
_TIGHT_GAP = 0.01
# A relaxation with more variables than this is slow to solve at once, so it is sifted.
_MAX_LP_COLUMNS = 30_000
# Sifting starts with this many of the cheapest variables in each row.
_COLUMNS_PER_ROW = 12
# Sifting usually ends after a few passes. This limit only ensures that it ends.
_MAX_SIFTING_PASSES = 40
# CP-SAT is not given more variables than this, since loading them would take longer than its limit on work.
_MAX_SEARCH_COLUMNS = 60_000
# `scale_to_integers` aims at numbers of about this size, so that their sums are exact in an LP solver too.
_MAX_SCALED_VALUE = 1e6
# Every whole number up to 16 divides this, so scaling by it keeps fractions such as thirds exact.
_COMMON_DENOMINATOR = 720_720


def solve_integer(
    model: Model, cost: Ints, hint: Ints | None = None, work: float = DEFAULT_WORK, near_share: float = 0.5
) -> Result:
    """Minimise `cost @ x` over whole numbers.

    Args:
        model: The constraints.
        cost: The cost of each variable.
        hint: A known solution. Nothing costlier is returned. It is ignored if it is no solution.
        work: The limit on the work of CP-SAT.
        near_share: The search near the relaxation may take this share of that, in addition.

    Returns:
        The best solution found, and a bound on the cost. If that solution costs the same as the relaxation, the
        result also has the relaxation's duals and reduced costs, which then hold for every optimal solution.
    """
    best = hint
    if best is not None and not model.is_solution(best):
        best = None
    relaxation = solve_relaxation(model, cost, best)
    if relaxation.status is Status.INFEASIBLE and best is None:
        return Result(Status.INFEASIBLE)

    bound = -math.inf
    if relaxation.x is not None:
        relaxed_cost = float(cost @ relaxation.x)
        # Whole solutions have whole costs, so the bound is rounded up, after allowing for rounding errors.
        bound = math.ceil(relaxed_cost - _TOLERANCE * max(1.0, abs(relaxed_cost) / 1000))
        best = _search_near_relaxation(model, cost, relaxation, best, near_share * work)
        if best is not None and cost @ best <= bound:
            if abs(cost @ best - relaxed_cost) < _TIGHT_GAP:
                return relaxation._replace(x=best, bound=bound)
            return Result(Status.OPTIMAL, best, bound)

    unfixed = model.lower < model.upper
    if unfixed.sum() > _MAX_SEARCH_COLUMNS:
        return Result(Status.UNKNOWN if best is None else Status.FEASIBLE, best, bound)
    result = _search_over(model, cost, unfixed, model.lower, best, work)
    return result._replace(bound=max(result.bound, bound))


def _search_over(
    model: Model, cost: Ints, free: Bools, fixed_x: Ints, hint: Ints | None, work: float
) -> Result:
    """Search with CP-SAT over the `free` variables alone. The others keep their values in `fixed_x`."""
    free_hint = None if hint is None else hint[free]
    result = search_integer(model.restricted_to(free, fixed_x), cost[free], free_hint, work)
    if result.x is None:
        return result
    x = fixed_x.copy()
    x[free] = result.x
    return result._replace(x=x, bound=result.bound + float(cost[~free] @ x[~free]))


def _search_near_relaxation(
    model: Model, cost: Ints, relaxation: Result, hint: Ints | None, work: float
) -> Ints | None:
    """Return a whole solution that is close to the relaxation's, or else the hint.

    The search may change the variables that are fractional in the relaxation, and those on which the hint disagrees
    with it. Without a hint, it may also change those whose reduced cost is 0.
    """
    assert relaxation.x is not None
    rounded = np.round(relaxation.x).astype(np.int64)
    free = np.abs(relaxation.x - rounded) > _TOLERANCE
    if not free.any() and model.is_solution(rounded):
        return rounded
    if hint is None:
        free |= np.abs(relaxation.reduced_costs) < _TOLERANCE
    else:
        free |= rounded != hint
    if free.sum() > _MAX_SEARCH_COLUMNS:
        return hint
    x = _search_over(model, cost, free, rounded, hint, work).x
    return hint if x is None else x


def solve_relaxation(model: Model, cost: Ints, hint: Ints | None = None) -> Result:
    """Minimise `cost @ x` under the constraints of an integer program, but allow fractions.

    Args:
        model: The constraints.
        cost: The cost of each variable.
        hint: A known solution. Sifting starts with its variables, so that the first pass is feasible.

    Returns:
        The optimum with its duals and reduced costs, or a result without a solution.
    """
    unfixed = model.lower < model.upper
    included = unfixed
    if unfixed.sum() > _MAX_LP_COLUMNS:
        included = unfixed & _cheapest_columns(model, cost, _COLUMNS_PER_ROW)
        if hint is not None:
            included |= hint > model.lower

    columns_per_row = _COLUMNS_PER_ROW
    for _ in range(_MAX_SIFTING_PASSES):
        smaller = model.restricted_to(included, model.lower)
        result = solve_as_flow(smaller, cost[included]) or solve_lp(smaller, cost[included], precise=False)
        left_out = unfixed & ~included
        if result.status is Status.INFEASIBLE and left_out.any():
            columns_per_row *= 4
            included = included | (unfixed & _cheapest_columns(model, cost, columns_per_row))
            continue
        result = _with_all_columns(model, cost, included, result)
        if result.x is None:
            return result
        reduced_costs = result.reduced_costs
        helpful = np.flatnonzero(left_out & (reduced_costs < -_TOLERANCE))
        if not len(helpful):
            return result
        # Shuffle first, so that ties do not all go to the earliest variables.
        helpful = np.random.default_rng(0).permutation(helpful)
        most_helpful = helpful[np.argsort(reduced_costs[helpful], kind="stable")[: _MAX_LP_COLUMNS // 2]]
        included = included.copy()
        included[most_helpful] = True
    return Result(Status.UNKNOWN)


def _with_all_columns(model: Model, cost: Ints, included: Bools, result: Result) -> Result:
    """Extend a result for the `included` variables to all, with reduced costs. The others get their least values."""
    if result.x is None:
        return result
    x = model.lower.astype(np.float64)
    x[included] = result.x
    return result._replace(x=x, reduced_costs=cost - model.matrix.T @ result.duals)


def _cheapest_columns(model: Model, cost: Ints, per_row: int) -> Bools:
    """Mark the cheapest variables of each row, and the variables that are in no row.

    A row with a lower limit gets more than `per_row`, so that it can be met.
    """
    matrix = model.matrix.tocsr()
    # A random fraction breaks ties. Otherwise every row would pick the same few variables.
    jittered_cost = cost + np.random.default_rng(0).random(len(cost))
    cheapest = np.diff(matrix.tocsc().indptr) == 0
    for row in range(matrix.shape[0]):
        columns = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        count = per_row + 2 * max(int(model.low[row]), 0)
        if len(columns) > count:
            columns = columns[np.argpartition(jittered_cost[columns], count)[:count]]
        cheapest[columns] = True
    return np.asarray(cheapest)


def scale_to_integers(values: Floats) -> tuple[Ints, float]:
    """Turn values into whole numbers of at most about a million, to use as the costs of an integer program.

    Values with a few decimals, as people write them, keep their exact proportions. Others are rounded.

    Returns:
        The whole numbers, and the value that 1 of them stands for.
    """
    largest = float(np.abs(values).max(initial=0.0))
    if not largest:
        return np.zeros(values.shape, np.int64), 1.0
    unit = 10.0 ** math.ceil(math.log10(largest / _MAX_SCALED_VALUE))
    scaled = values / unit
    if np.abs(scaled - np.round(scaled)).max() > _TOLERANCE:
        unit = largest / _COMMON_DENOMINATOR
        scaled = values / unit
    integers = np.round(scaled).astype(np.int64)
    divisor = int(np.gcd.reduce(integers, axis=None))
    return integers // divisor, unit * divisor
