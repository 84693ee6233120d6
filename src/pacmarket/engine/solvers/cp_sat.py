"""Integer programs in exact arithmetic, solved by CP-SAT from OR-Tools.

CP-SAT is limited by its "deterministic time", a count of the work done, and it runs in a fixed order. The result
is therefore the same on any number of cores. OR-Tools is imported inside the functions because loading it is slow.
"""

from typing import Any

import numpy as np

from pacmarket.engine.solvers.model import Model, Result, Status
from pacmarket.util.arrays import Ints

# The usual limit on work, in units of deterministic time. One unit takes about a second or two.
DEFAULT_WORK = 4.0
# With this many workers, CP-SAT uses its full set of search strategies.
_NUM_STRATEGIES = 8


def search_integer(
    model: Model,
    cost: Ints,
    hint: Ints | None = None,
    work: float = DEFAULT_WORK,
    *,
    all_strategies: bool = False,
) -> Result:
    """Minimise `cost @ x` over whole numbers with CP-SAT alone.

    Args:
        model: The constraints.
        cost: The cost of each variable.
        hint: A known solution to start from. Nothing costlier is returned. It is ignored if it is no solution.
        work: The limit on work.
        all_strategies: Whether to take turns between all of CP-SAT's strategies. That is slower, but it finds
            solutions that are rare.

    Returns:
        The best solution found, which has been checked against the model, and a bound on the cost.
    """
    from ortools.sat.python import cp_model

    if hint is not None and not model.is_solution(hint):
        hint = None
    program = _build_program(model, cost, hint)
    if program is None:
        return Result(Status.INFEASIBLE)
    solver = _build_solver(work, all_strategies)
    status = solver.solve(program)
    if status == cp_model.INFEASIBLE and hint is None:
        return Result(Status.INFEASIBLE)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        x = np.array(list(solver.response_proto.solution)[: len(model.lower)], np.int64)
        if model.is_solution(x) and (hint is None or cost @ x <= cost @ hint):
            if status == cp_model.OPTIMAL:
                return Result(Status.OPTIMAL, x, float(cost @ x), work=solver.deterministic_time)
            return Result(Status.FEASIBLE, x, solver.best_objective_bound, work=solver.deterministic_time)
    if hint is None:
        return Result(Status.UNKNOWN)
    return Result(Status.FEASIBLE, hint, work=solver.deterministic_time)


def _build_program(model: Model, cost: Ints, hint: Ints | None) -> Any:
    """Return the model as a `CpModel`, or None if a row without any variable already makes it infeasible."""
    from ortools.sat.python import cp_model

    program = cp_model.CpModel()
    bounds = zip(model.lower.tolist(), model.upper.tolist(), strict=True)
    variables = [program.new_int_var(lower, upper, "") for lower, upper in bounds]
    matrix = model.matrix.tocsr()
    for row, (low, high) in enumerate(zip(model.low.tolist(), model.high.tolist(), strict=True)):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = [variables[column] for column in matrix.indices[entries].tolist()]
        if terms:
            total = cp_model.LinearExpr.weighted_sum(terms, matrix.data[entries].tolist())
            program.add_linear_constraint(total, low, high)
        elif not low <= 0 <= high:
            return None
    if cost.any():
        program.minimize(cp_model.LinearExpr.weighted_sum(variables, cost.tolist()))
    if hint is not None:
        for variable, value in zip(variables, hint.tolist(), strict=True):
            program.add_hint(variable, value)
    return program


def _build_solver(work: float, all_strategies: bool) -> Any:
    """Return a `CpSolver` whose result does not depend on the clock or the number of cores."""
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.max_deterministic_time = work
    # Leave Ctrl-C to Python, or it would end the search early and pass for a result.
    solver.parameters.catch_sigint_signal = False
    if all_strategies:
        solver.parameters.linearization_level = 1
        solver.parameters.num_workers = _NUM_STRATEGIES
        # Interleaved workers take turns in a fixed order, and do not race each other.
        solver.parameters.interleave_search = True
    else:
        solver.parameters.linearization_level = 2
        solver.parameters.num_workers = 1
    return solver
