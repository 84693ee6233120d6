"""Linear programs that are flows, against the simplex method."""

import numpy as np
import pytest

from pacmarket.engine.solvers import NO_LIMIT, Status, solve_lp
from pacmarket.engine.solvers.network import solve_as_flow
from tests.support.small_programs import model_of


def random_flow(seed):
    """Return a model and a cost. Its rows are the nodes of a random network, each with a random sign."""
    rng = np.random.default_rng(seed)
    n_rows = 4
    n_columns = 9
    # The extra row is dropped, which leaves some columns with only one entry.
    matrix = np.zeros((n_rows + 1, n_columns), int)
    for column in range(n_columns):
        matrix[rng.choice(n_rows + 1, 2, replace=False), column] = [1, -1]
    matrix = matrix[:n_rows] * rng.choice([-1, 1], (n_rows, 1))
    low = rng.integers(-2, 3, n_rows)
    high = np.where(rng.random(n_rows) < 0.3, NO_LIMIT, low + rng.integers(0, 3, n_rows))
    low = np.where(rng.random(n_rows) < 0.3, -NO_LIMIT, low)
    lower = rng.integers(-1, 2, n_columns)
    return model_of(matrix, low, high, lower, lower + rng.integers(1, 3, n_columns)), rng.integers(
        -9, 10, n_columns
    )


def test_the_optimum_is_the_simplex_methods_and_its_duals_prove_it():
    statuses = set()
    for seed in range(80):
        model, cost = random_flow(seed)
        flow = solve_as_flow(model, cost)
        simplex = solve_lp(model, cost)
        statuses.add(flow.status)
        assert flow.status is simplex.status
        if flow.x is None:
            continue
        assert model.is_solution(flow.x)
        assert cost @ flow.x == pytest.approx(cost @ simplex.x)
        totals = model.matrix @ flow.x
        reduced_costs = cost - model.matrix.T @ flow.duals
        assert (totals == model.low)[flow.duals > 0].all()
        assert (totals == model.high)[flow.duals < 0].all()
        assert (flow.x == model.lower)[reduced_costs > 0].all()
        assert (flow.x == model.upper)[reduced_costs < 0].all()
    assert statuses == {Status.OPTIMAL, Status.INFEASIBLE}


@pytest.mark.parametrize(
    "matrix",
    [[[1, 1, 0], [0, 1, 1], [1, 0, 1]], [[2, 1, 0], [0, 1, 1], [0, 0, 1]], [[1, 1, 0], [1, 0, 1], [1, 1, 1]]],
    ids=["odd-cycle", "weight-of-2", "three-entries"],
)
def test_a_program_that_is_no_flow_is_passed_over(matrix):
    model = model_of(matrix, [-NO_LIMIT] * 3, [1] * 3, [0] * 3, [1] * 3)
    assert solve_as_flow(model, np.array([-1, -1, -1])) is None
