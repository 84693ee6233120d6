"""What every solver is given, and what it returns."""

import math
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pacmarket.util.arrays import Bools, Floats, Ints

# Stands for infinity in a row's limits. Integer arrays cannot hold infinity, and sums with this do not overflow.
NO_LIMIT = 2**60


class Model(NamedTuple):
    """The constraints `low <= matrix @ x <= high` and `lower <= x <= upper`.

    For `solve_integer` and `search_integer`, the matrix must be sparse and every number must be whole.

    Attributes:
        matrix: A row for each constraint and a column for each variable.
        low: The least total of each row, or `-NO_LIMIT`.
        high: The greatest total of each row, or `NO_LIMIT`.
        lower: The least value of each variable.
        upper: The greatest value of each variable.
    """

    matrix: Any
    low: Ints
    high: Ints
    lower: Ints
    upper: Ints

    @staticmethod
    def at_most(matrix: Any, high: Floats, *, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf) -> "Model":
        """Return the model `matrix @ x <= high`, whose rows have no lower limit.

        Args:
            matrix: A dense or sparse matrix.
            high: The greatest total of each row.
            lower: The least value of the variables, as one number for all or one for each.
            upper: Their greatest value, in the same way.
        """
        n_rows, n_columns = matrix.shape
        return Model(
            matrix,
            np.full(n_rows, -NO_LIMIT),
            high,
            np.broadcast_to(lower, n_columns),
            np.broadcast_to(upper, n_columns),
        )

    def is_solution(self, x: Ints) -> bool:
        """Return whether `x` satisfies every constraint, with no tolerance."""
        totals = self.matrix @ x
        within_bounds = (self.lower <= x).all() and (x <= self.upper).all()
        return bool(within_bounds and (self.low <= totals).all() and (totals <= self.high).all())

    def restricted_to(self, free: Bools, x: Ints) -> "Model":
        """Return a smaller model that has only the `free` variables. The others keep their values in `x`."""
        if free.all():
            return self
        fixed_totals = self.matrix @ np.where(free, 0, x)
        return Model(
            self.matrix[:, np.flatnonzero(free)],
            np.where(self.low > -NO_LIMIT, self.low - fixed_totals, -NO_LIMIT),
            np.where(self.high < NO_LIMIT, self.high - fixed_totals, NO_LIMIT),
            self.lower[free],
            self.upper[free],
        )

    def without_empty_rows(self) -> "Model":
        """Return the model without the rows that have no variable. The caller must know that they hold."""
        rows = np.flatnonzero(np.diff(self.matrix.tocsr().indptr))
        return self._replace(matrix=self.matrix[rows], low=self.low[rows], high=self.high[rows])


class Status(Enum):
    """How far a solver got."""

    OPTIMAL = "optimal"  # it proved that its solution is the cheapest
    FEASIBLE = "feasible"  # it has a solution, but reached its limit before proving it the cheapest
    INFEASIBLE = "infeasible"  # it proved that there is no solution
    UNKNOWN = "unknown"  # it failed, or reached its limit with no solution


class Result(NamedTuple):
    """What a solver found.

    Attributes:
        status: How far the solver got.
        x: The best solution found, or None if there is none.
        bound: A cost that no solution can beat. Only the integer solvers give one.
        duals: How the optimum changes for each unit by which a row's limit rises. A dual is positive for a row at
            its low limit, and negative for one at its high limit. It is empty if the solver gives no duals.
        reduced_costs: Each variable's cost, less the duals of its rows. It is empty if the solver gives none.
        work: How much work CP-SAT did, if it gave this solution.
    """

    status: Status
    x: Floats | None = None
    bound: float = -math.inf
    duals: Floats = np.zeros(0)
    reduced_costs: Floats = np.zeros(0)
    work: float = 0.0
