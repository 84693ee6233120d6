"""Finding the players' duties, on which their allowances depend. `model/allowances.py` says what those are for.

The duties are the fractional allocation x that keeps the market's published rules, and has the least sum of squares.
That allocation is unique. It spreads what the minimums demand as evenly as possible, and holds nothing else. No answer
enters into it, not even a `never`, so anybody can work it out again from the public copy of an outcome. The minimum of
an optional good is left out, since the good need not run. So are the rules that have no meaning for fractions, such as
a count of weekends, and a player's own soft rules. If there are soft rules, the shared ones are kept as far as they can
be.

The quadratic program is solved through its dual, which has only bounds as constraints and suits L-BFGS-B.
"""

from typing import Any

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.model.aims import Aim
from pacmarket.model.allowances import WHOLE_SHARE, Duties
from pacmarket.model.market import Market
from pacmarket.model.reading import NO_ANSWER
from pacmarket.util.arrays import Bools, Floats, Ints

# The solver stops once no rule is off by more than this, which is far below a millionth of a share.
_TOLERANCE = 1e-9
# A few hundred iterations are usual. This limit only ensures an end if the rules cannot hold.
_MAX_ITERATIONS = 5000
# Giving one player a whole good costs at most 1. This is far more, so a shared rule is broken only if it must be.
_COST_OF_BREACH = 20.0


def find_duties(market: Market, *, allow_gaps: bool = False) -> Duties | None:
    """Return the duties in a market whose hard rules can hold, or None if all players have the same."""
    if not market.has_minimums:
        return None
    n_players = market.n_players
    problem = Problem.from_readings(
        market.without_private_rules(),
        [NO_ANSWER] * n_players,
        np.ones(n_players, np.int64),
        Aim(allow_gaps=allow_gaps),
    )
    has_soft_rules = bool(problem.soft_constraints)
    inlined = [
        constraint.inlined()
        for constraint in problem.constraints
        if not (constraint.own and constraint.is_soft)
    ]
    problem = problem.with_constraints(
        [constraint._replace(penalty=None) for constraint in inlined if not constraint.indicators]
    )
    rules = [problem.own.kind, problem.shared.kind, *np.packbits([problem.allowed, problem.assigned], axis=2)]
    _, first_bidders, class_of_bidder = np.unique(
        np.column_stack(rules), axis=0, return_index=True, return_inverse=True
    )
    if len(first_bidders) == 1:
        return None

    # One bidder stands for each class, and counts in the shared rules as often as the class has bidders.
    class_of_bidder = class_of_bidder.ravel()
    is_first = np.isin(np.arange(len(problem.budgets)), first_bidders)
    program = AllocationProgram(problem, problem.candidates, choosing=is_first)
    classes = class_of_bidder[program.bidders]
    n_bidders = np.bincount(class_of_bidder)[classes]
    n_members = n_bidders * problem.shared.size[problem.shared.kind[program.bidders]]
    shares = np.zeros((len(first_bidders), market.n_goods), np.int64)
    max_duals: Floats | float = np.inf
    matrix, limits, is_shared = _rules(program, n_bidders)
    if has_soft_rules:
        max_duals = np.where(is_shared, _COST_OF_BREACH, np.inf)
    shares[classes, program.goods] = np.round(
        _least_squares(matrix, limits, n_members, max_duals) * WHOLE_SHARE
    )
    shares[problem.assigned[first_bidders]] = 0

    class_of = class_of_bidder[problem.bidder_of]
    _, examples = np.unique(class_of, return_index=True)
    return Duties(shares, class_of, examples) if shares.any() else None


def _rules(program: AllocationProgram, n_bidders: Ints) -> tuple[Any, Floats, Bools]:
    """Return a matrix and limits such that the rules say `matrix @ x >= limits`, and a mask of the shared ones.

    `n_bidders` says for each of the program's columns how many bidders it stands for.
    """
    from scipy import sparse

    model = program.model
    own_rows = np.arange(len(program.own_rows))
    shared_rows = len(own_rows) + np.flatnonzero(~program.problem.shared.optional)
    weights = model.matrix[:, : len(program.goods)]
    matrix = sparse.vstack([weights[own_rows], weights[shared_rows] * n_bidders], format="csr")
    rows = np.append(own_rows, shared_rows)
    minimums = np.flatnonzero(model.low[rows] > -NO_LIMIT)
    maximums = np.flatnonzero(model.high[rows] < NO_LIMIT)
    limits = np.append(model.low[rows[minimums]], -model.high[rows[maximums]])
    matrix = sparse.vstack([matrix[minimums], -matrix[maximums]], format="csr")
    return matrix, limits.astype(np.float64), np.append(minimums, maximums) >= len(own_rows)


def _least_squares(matrix: Any, limits: Floats, weights: Ints, max_duals: Floats | float) -> Floats:
    """Return the x between 0 and 1 that has the least `weights @ x**2 / 2`, under `matrix @ x >= limits`.

    A row may be broken at the cost in `max_duals` for each unit.
    """
    from scipy import sparse
    from scipy.optimize import Bounds, minimize

    if not matrix.nnz:
        return np.zeros(len(weights))
    # Rows of equal length make the dual far quicker to solve.
    lengths = np.sqrt(matrix.astype(np.float64).power(2) @ (1 / weights))
    scales = 1 / np.where(lengths > 0, lengths, 1.0)
    matrix = sparse.diags_array(scales) @ matrix
    limits = limits * scales
    transposed = matrix.T.tocsr()

    def shares_at(duals: Floats) -> Floats:
        return np.asarray(np.clip(transposed @ duals / weights, 0.0, 1.0))

    def negated_dual(duals: Floats) -> tuple[float, Floats]:
        """Return what is minimised, and its gradient."""
        shares = shares_at(duals)
        slack = matrix @ shares - limits
        return float(duals @ slack - weights @ shares**2 / 2), slack

    options = {"gtol": _TOLERANCE, "ftol": 0.0, "maxiter": _MAX_ITERATIONS}
    start = np.zeros(len(limits))
    return shares_at(
        minimize(negated_dual, start, jac=True, bounds=Bounds(0.0, max_duals / scales), options=options).x
    )
