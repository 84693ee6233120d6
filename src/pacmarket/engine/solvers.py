"""HiGHS behind one door. Work is bounded by counts and never by the clock, and no answer is trusted."""

from typing import Any, NamedTuple

import numpy as np

from pacmarket.util.arrays import Bools, Floats

# Far more than any program here has needed. It is there so that no call is unbounded.
_MOST_NODES = 1_000_000


class Solved(NamedTuple):
    x: Floats
    duals: Floats  # how far the optimum falls per unit added to each row's limit; empty for a MILP
    optimal: bool


def minimise(cost: Floats, rows: Any, most: Floats, bounds: Any = (0, None)) -> Solved | None:
    """The LP `min cost @ x` with `rows @ x <= most`; None if the solver fails or gives up."""
    from scipy.optimize import linprog

    options = {"maxiter": 200_000, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    try:
        result = linprog(cost, A_ub=rows, b_ub=most, bounds=bounds, method="highs-ds", options=options)
    except (ValueError, RuntimeError):
        return None
    if result.status != 0 or not np.isfinite(result.x).all():
        return None
    return Solved(result.x, -result.ineqlin.marginals, True)


def minimise_mixed(
    cost: Floats, rows: Any, most: Floats, highest: Floats, integral: Bools, nodes: int | None = None
) -> Solved | None:
    """The same with `0 <= x <= highest` and some variables whole. These come back rounded."""
    result = _milp(cost, rows, most, highest, integral, nodes)
    if result is None or result.x is None:
        return None
    return Solved(np.where(integral, np.round(result.x), result.x), np.zeros(0), result.status == 0)


def _milp(cost: Floats, rows: Any, most: Floats, highest: Floats, integral: Bools, nodes: int | None) -> Any:
    from scipy.optimize import Bounds, LinearConstraint, milp

    try:
        return milp(
            cost,
            constraints=LinearConstraint(rows, -np.inf, most),
            integrality=integral.astype(np.uint8),
            bounds=Bounds(0, highest),
            options={"mip_rel_gap": 0.0, "node_limit": _MOST_NODES if nodes is None else nodes},
        )
    except (ValueError, RuntimeError):
        return None
