"""Integer programs: HiGHS for the linear relaxation, and CP-SAT where that is not whole.

Most rules of an allocation make a network, whose relaxation has whole corners, so one LP settles it and proves
it best. Otherwise CP-SAT looks near the relaxation first, and then everywhere. Both are limited by counts, and
neither depends on the number of cores. A limit that is reached, or a failure, is never taken for infeasibility.
"""

import math
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from pacmarket.util.arrays import Bools, Floats, Ints

# Stands for no limit on a row.
NO_LIMIT = 2**60
# CP-SAT's own measure of work, which it counts and does not clock. One unit is about a second or two.
DEFAULT_WORK = 4.0
# Iterations of the simplex method. The largest programs here take a tenth of this.
_ITERATIONS = 2_000_000
# Above the LP solver's own tolerances, and far below the gap between whole numbers.
_TOLERANCE = 1e-6
# A wider LP is solved over its promising columns, and the others are brought in as their reduced costs demand.
_WIDEST = 30_000
# So many of each row's cheapest columns start as promising.
_EACH_ROW = 12
# Each pass brings in the columns that the last one priced as better. A few are enough.
_PASSES = 40
# CP-SAT is not given a wider program whole, since loading it alone would take longer than its limit.
_WIDEST_SEARCH = 60_000
# CP-SAT's full set of strategies. They take turns in a fixed order, however many cores there are.
_STRATEGIES = 8
# Every whole number up to 16 divides this, so that most fractions of a rating are kept exactly.
_ROUND = 720_720


class Status(Enum):
    """What a solver could tell."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"  # the limit was reached with a solution in hand
    INFEASIBLE = "infeasible"  # proved
    UNKNOWN = "unknown"


class Model(NamedTuple):
    """Whole numbers x with `low <= matrix @ x <= high` and `lower <= x <= upper`. All of these are whole too."""

    matrix: Any
    low: Ints
    high: Ints
    lower: Ints
    upper: Ints

    def admits(self, x: Ints) -> bool:
        """Whether x is a solution, in exact arithmetic."""
        totals = self.matrix @ x
        within = (self.lower <= x).all() and (x <= self.upper).all()
        return bool(within and (self.low <= totals).all() and (totals <= self.high).all())

    def over(self, free: Bools, x: Ints) -> "Model":
        """The model over some columns, with the others fixed as in x."""
        used = self.matrix @ np.where(free, 0, x)
        return Model(
            self.matrix[:, np.flatnonzero(free)],
            np.where(self.low > -NO_LIMIT, self.low - used, -NO_LIMIT),
            np.where(self.high < NO_LIMIT, self.high - used, NO_LIMIT),
            self.lower[free],
            self.upper[free],
        )


class Relaxed(NamedTuple):
    """The optimum of the linear relaxation, if its status says so."""

    status: Status
    x: Floats = np.zeros(0)
    duals: Floats = np.zeros(0)  # above 0 for a row at its low limit, and below for one at its high limit
    reduced: Floats = np.zeros(0)


class Answer(NamedTuple):
    """The best solution found, and a cost that none can beat."""

    status: Status
    x: Ints | None = None
    bound: float = -math.inf
    relaxed: Relaxed | None = (
        None  # set if the relaxation is as costly as x, so that its duals describe all optima
    )


def minimise(model: Model, cost: Ints, hint: Ints | None = None, work: float = DEFAULT_WORK) -> Answer:
    """The cheapest solution. `hint` is one that is known, and nothing worse is returned."""
    if hint is not None and not model.admits(hint):
        hint = None
    relaxed = relax(model, cost, hint)
    if relaxed.status is Status.INFEASIBLE and hint is None:
        return Answer(Status.INFEASIBLE)
    bound = -math.inf
    if relaxed.status is Status.OPTIMAL:
        value = float(cost @ relaxed.x)
        bound = math.ceil(value - _TOLERANCE * max(1.0, abs(value) / 1000))
        hint = _near(model, cost, relaxed, hint, work)
        if hint is not None and cost @ hint <= bound:
            is_tight = abs(cost @ hint - value) < 0.01
            return Answer(Status.OPTIMAL, hint, bound, relaxed if is_tight else None)
    if np.count_nonzero(model.lower < model.upper) > _WIDEST_SEARCH:
        return Answer(Status.UNKNOWN if hint is None else Status.FEASIBLE, hint, bound)
    found = search(model, cost, hint, work)
    return found._replace(bound=max(found.bound, bound))


def _near(model: Model, cost: Ints, relaxed: Relaxed, hint: Ints | None, work: float) -> Ints | None:
    """The relaxation if it is whole. Otherwise the best solution that agrees with it where it and the hint agree."""
    rounded = np.round(relaxed.x).astype(np.int64)
    free = np.abs(relaxed.x - rounded) > _TOLERANCE
    if not free.any() and model.admits(rounded):
        return rounded
    if hint is None:
        free |= np.abs(relaxed.reduced) < _TOLERANCE
    else:
        free |= rounded != hint
    if free.sum() > _WIDEST_SEARCH:
        return hint
    found = search(model.over(free, rounded), cost[free], None if hint is None else hint[free], work / 2).x
    if found is None:
        return hint
    rounded[free] = found
    return rounded


def relax(model: Model, cost: Ints, hint: Ints | None = None) -> Relaxed:
    """Solve the linear relaxation. A wide one is sifted."""
    open_columns = model.lower < model.upper
    chosen = open_columns
    if open_columns.sum() > _WIDEST:
        chosen = open_columns & _promising(model, cost, _EACH_ROW)
        if hint is not None:
            chosen |= hint > model.lower
    each_row = _EACH_ROW
    for _ in range(_PASSES):
        found = _simplex(model.over(chosen, model.lower), cost[chosen])
        waiting = open_columns & ~chosen
        if found.status is Status.INFEASIBLE and waiting.any():
            each_row *= 4
            chosen = chosen | (open_columns & _promising(model, cost, each_row))
            continue
        if found.status is not Status.OPTIMAL:
            return found
        reduced = cost - model.matrix.T @ found.duals
        better = np.flatnonzero(waiting & (reduced < -_TOLERANCE))
        if not len(better):
            x = model.lower.astype(np.float64)
            x[chosen] = found.x
            return Relaxed(Status.OPTIMAL, x, found.duals, reduced)
        chosen = chosen.copy()
        better = np.random.default_rng(0).permutation(better)
        chosen[better[np.argsort(reduced[better], kind="stable")[: _WIDEST // 2]]] = True
    return Relaxed(Status.UNKNOWN)


def _promising(model: Model, cost: Ints, each_row: int) -> Bools:
    """Each row's cheapest columns. Ties are shuffled, or all rows would pick the same few."""
    matrix = model.matrix.tocsr()
    keys = cost + np.random.default_rng(0).random(len(cost))
    chosen = np.zeros(len(cost), bool)
    chosen[np.diff(matrix.tocsc().indptr) == 0] = True
    for row in range(matrix.shape[0]):
        columns = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        count = each_row + 2 * max(int(model.low[row]), 0)
        if len(columns) > count:
            columns = columns[np.argpartition(keys[columns], count)[:count]]
        chosen[columns] = True
    return chosen


def _simplex(model: Model, cost: Ints) -> Relaxed:
    from scipy import sparse
    from scipy.optimize import linprog

    if not len(cost):
        if model.admits(np.zeros(0, np.int64)):
            return Relaxed(Status.OPTIMAL, np.zeros(0), np.zeros(len(model.low)))
        return Relaxed(Status.INFEASIBLE)
    matrix = model.matrix.tocsr()
    equal = np.flatnonzero(model.low == model.high)
    above = np.flatnonzero((model.low > -NO_LIMIT) & (model.low != model.high))
    below = np.flatnonzero((model.high < NO_LIMIT) & (model.low != model.high))
    try:
        result = linprog(
            cost,
            A_ub=sparse.vstack([matrix[below], -matrix[above]]),
            b_ub=np.append(model.high[below], -model.low[above]),
            A_eq=matrix[equal],
            b_eq=model.low[equal],
            bounds=np.column_stack([model.lower, model.upper]),
            method="highs-ds",
            options={"maxiter": _ITERATIONS},
        )
    except (ValueError, RuntimeError):
        return Relaxed(Status.UNKNOWN)
    # SciPy gives the same status for a model that HiGHS could not load.
    if result.status == 2 and "infeasible" in result.message.lower():
        return Relaxed(Status.INFEASIBLE)
    if result.status != 0:
        return Relaxed(Status.UNKNOWN)
    duals = np.zeros(len(model.low))
    duals[equal] = result.eqlin.marginals
    duals[below] += result.ineqlin.marginals[: len(below)]
    duals[above] -= result.ineqlin.marginals[len(below) :]
    return Relaxed(Status.OPTIMAL, result.x, duals)


def search(
    model: Model, cost: Ints, hint: Ints | None = None, work: float = DEFAULT_WORK, *, varied: bool = False
) -> Answer:
    """CP-SAT alone. `varied` takes turns between its strategies, which is slower but finds rarer solutions."""
    from ortools.sat.python import cp_model

    if hint is not None and not model.admits(hint):
        hint = None
    program = cp_model.CpModel()
    bounds = zip(model.lower.tolist(), model.upper.tolist(), strict=True)
    variables = [program.new_int_var(lower, upper, "") for lower, upper in bounds]
    matrix = model.matrix.tocsr()
    for row, (low, high) in enumerate(zip(model.low.tolist(), model.high.tolist(), strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        if span.start == span.stop:
            if not low <= 0 <= high:
                return Answer(Status.INFEASIBLE)
            continue
        terms = [variables[column] for column in matrix.indices[span].tolist()]
        program.add_linear_constraint(
            cp_model.LinearExpr.weighted_sum(terms, matrix.data[span].tolist()), low, high
        )
    if cost.any():
        program.minimize(cp_model.LinearExpr.weighted_sum(variables, cost.tolist()))
    if hint is not None:
        for variable, value in zip(variables, hint.tolist(), strict=True):
            program.add_hint(variable, value)

    solver = cp_model.CpSolver()
    solver.parameters.max_deterministic_time = work
    solver.parameters.catch_sigint_signal = False
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    if varied:
        solver.parameters.linearization_level = 1
        solver.parameters.num_workers = _STRATEGIES
        solver.parameters.interleave_search = True
    status = solver.solve(program)
    if status == cp_model.INFEASIBLE and hint is None:
        return Answer(Status.INFEASIBLE)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        x = np.array(list(solver.response_proto.solution)[: len(variables)], np.int64)
        if model.admits(x) and (hint is None or cost @ x <= cost @ hint):
            if status == cp_model.OPTIMAL:
                return Answer(Status.OPTIMAL, x, float(cost @ x))
            return Answer(Status.FEASIBLE, x, solver.best_objective_bound)
    return Answer(Status.UNKNOWN if hint is None else Status.FEASIBLE, hint)


def scale_to_integers(values: Floats, most: float = 1e6) -> tuple[Ints, float]:
    """Whole numbers in proportion to the values, none far above `most`, and what 1 of them stands for.

    Values with a few decimals, as people write them, are kept exactly.
    """
    largest = float(np.abs(values).max(initial=0.0))
    if not largest:
        return np.zeros(values.shape, np.int64), 1.0
    unit = 10.0 ** math.ceil(math.log10(largest / most))
    scaled = values / unit
    if np.abs(scaled - np.round(scaled)).max() > _TOLERANCE:
        unit = largest / (_ROUND * max(most // _ROUND, 1))
        scaled = values / unit
    whole = np.round(scaled).astype(np.int64)
    common = int(np.gcd.reduce(whole, axis=None))
    return whole // common, unit * common
