"""Linear and mixed-integer programs in floating point, solved by HiGHS through SciPy.

HiGHS works to a tolerance, so a caller that needs a guarantee must check the solution itself.
SciPy is imported inside the functions because loading it is slow, and many commands never solve a program.
"""

from typing import Any

import numpy as np

from pacmarket.engine.solvers.model import NO_LIMIT, Model, Result, Status
from pacmarket.util.arrays import Bools, Floats

# Prices and proofs rest on margins of about 1e-7, which is HiGHS's own default tolerance, so they need a finer one.
_PRECISE_OPTIONS = {
    "maxiter": 200_000,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
# Programs with whole coefficients need no finer tolerance. The largest take a tenth of these iterations.
_DEFAULT_OPTIONS = {"maxiter": 2_000_000}
# Far more branch-and-bound nodes than any program here has needed. It only ensures that every call ends.
_MAX_NODES = 1_000_000
# SciPy's status codes.
_SCIPY_OPTIMAL = 0
_SCIPY_INFEASIBLE = 2


def solve_lp(model: Model, cost: Floats, *, precise: bool = True) -> Result:
    """Minimise `cost @ x` over real numbers, by the dual simplex method.

    Args:
        model: The constraints.
        cost: The cost of each variable.
        precise: Whether to keep the constraints to within 1e-9, and not only the solver's default of 1e-7.

    Returns:
        The optimum with its duals. If the status is not `OPTIMAL`, there is no solution in the result.
    """
    from scipy.optimize import linprog

    is_equality = model.low == model.high
    equal_rows = np.flatnonzero(is_equality)
    high_rows = np.flatnonzero((model.high != NO_LIMIT) & ~is_equality)
    low_rows = np.flatnonzero((model.low != -NO_LIMIT) & ~is_equality)
    try:
        solved = linprog(
            cost,
            **_linprog_constraints(model, equal_rows, high_rows, low_rows),
            bounds=np.column_stack([model.lower, model.upper]),
            method="highs-ds",
            options=_PRECISE_OPTIONS if precise else _DEFAULT_OPTIONS,
        )
    except (ValueError, RuntimeError):
        return Result(Status.UNKNOWN)
    # SciPy gives the same status code for a model that HiGHS could not load, so the message is needed too.
    if solved.status == _SCIPY_INFEASIBLE and "infeasible" in solved.message.lower():
        return Result(Status.INFEASIBLE)
    if solved.status != _SCIPY_OPTIMAL or not np.isfinite(solved.x).all():
        return Result(Status.UNKNOWN)
    duals = np.zeros(len(model.low))
    duals[equal_rows] = solved.eqlin.marginals
    duals[high_rows] += solved.ineqlin.marginals[: len(high_rows)]
    duals[low_rows] -= solved.ineqlin.marginals[len(high_rows) :]
    return Result(Status.OPTIMAL, solved.x, duals=duals)


def _linprog_constraints(model: Model, equal_rows: Any, high_rows: Any, low_rows: Any) -> dict[str, Any]:
    """Return the rows as arguments of `linprog`, which knows only equalities and upper limits."""
    from scipy import sparse

    if len(high_rows) == len(model.high) and not len(low_rows):
        # `learn` solves thousands of tiny programs of this form, and copying their matrices would slow it.
        return {"A_ub": model.matrix, "b_ub": model.high}
    matrix = sparse.csr_array(model.matrix)
    return {
        "A_ub": sparse.vstack([matrix[high_rows], -matrix[low_rows]]),
        "b_ub": np.append(model.high[high_rows], -model.low[low_rows]),
        "A_eq": matrix[equal_rows],
        "b_eq": model.low[equal_rows],
    }


def solve_mixed(
    model: Model, cost: Floats, integral: Bools | None = None, max_nodes: int | None = None
) -> Result:
    """Minimise `cost @ x` with some variables whole, by branch and bound.

    Args:
        model: The constraints.
        cost: The cost of each variable.
        integral: Marks the variables that must be whole. By default, all must.
        max_nodes: How many nodes the search may visit. By default there is no practical limit.

    Returns:
        The best solution found, with its whole variables rounded. Its status is `OPTIMAL` or `FEASIBLE`, or
        `UNKNOWN` if there is none.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    if integral is None:
        integral = np.ones(len(cost), bool)
    low = np.where(model.low == -NO_LIMIT, -np.inf, model.low)
    high = np.where(model.high == NO_LIMIT, np.inf, model.high)
    try:
        solved = milp(
            cost,
            constraints=LinearConstraint(model.matrix, low, high),
            integrality=integral.astype(np.uint8),
            bounds=Bounds(model.lower, model.upper),
            options={"mip_rel_gap": 0.0, "node_limit": _MAX_NODES if max_nodes is None else max_nodes},
        )
    except (ValueError, RuntimeError):
        return Result(Status.UNKNOWN)
    if solved.x is None:
        return Result(Status.UNKNOWN)
    status = Status.OPTIMAL if solved.status == _SCIPY_OPTIMAL else Status.FEASIBLE
    return Result(status, np.where(integral, np.round(solved.x), solved.x))
