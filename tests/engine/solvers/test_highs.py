"""Linear and mixed programs in floating point, against brute force."""

from itertools import combinations, product

import numpy as np
import pytest
import scipy.optimize

from pacmarket.engine.solvers import NO_LIMIT, Model, Status, solve_lp, solve_mixed
from tests.support.small_programs import FEASIBLE, INFEASIBLE, PROGRAMS, model_of


def corners(model):
    """Return every corner of the feasible region: a point at which as many limits are met as there are variables."""
    n_columns = len(model.lower)
    rows = np.vstack([model.matrix.toarray(), np.eye(n_columns)])
    limits = np.column_stack([np.append(model.low, model.lower), np.append(model.high, model.upper)])
    found = []
    for chosen in map(list, combinations(range(len(rows)), n_columns)):
        # The determinant of whole numbers is whole, so this asks whether it is 0.
        if abs(np.linalg.det(rows[chosen])) < 0.5:
            continue
        totals = [one for one in product(*limits[chosen].tolist()) if NO_LIMIT not in map(abs, one)]
        points = np.linalg.solve(rows[chosen], np.transpose(totals)).T
        reached = points @ rows.T
        found += list(
            points[((limits[:, 0] - 1e-9 <= reached) & (reached <= limits[:, 1] + 1e-9)).all(axis=1)]
        )
    return found


@pytest.mark.parametrize("precise", [True, False], ids=["precise", "default tolerance"])
def test_a_linear_program_finds_the_cheapest_corner_or_proves_that_there_is_none(precise):
    statuses = set()
    for model, cost, _ in PROGRAMS[:40]:
        costs = [cost @ corner for corner in corners(model)]
        result = solve_lp(model, cost, precise=precise)
        statuses.add(result.status)
        assert result.status is (Status.OPTIMAL if costs else Status.INFEASIBLE)
        if costs:
            assert cost @ result.x == pytest.approx(min(costs), abs=1e-7)
    assert statuses == {Status.OPTIMAL, Status.INFEASIBLE}


def test_the_duals_prove_the_optimum():
    """By duality, pricing each row at its dual and then ignoring the rows must give the same optimal cost."""
    for model, cost, _ in FEASIBLE:
        result = solve_lp(model, cost)
        duals = result.duals.round(12)
        reduced_costs = cost - model.matrix.T @ duals
        rows_part = duals @ np.where(duals > 0, model.low, model.high)
        columns_part = reduced_costs @ np.where(reduced_costs > 0, model.lower, model.upper)
        assert rows_part + columns_part == pytest.approx(cost @ result.x, abs=1e-7)


def test_a_dense_model_with_only_upper_limits_gives_its_solution_and_duals():
    model = Model.at_most(np.array([[1.0, 2.0], [3.0, 1.0]]), np.array([4.0, 6.0]))
    result = solve_lp(model, np.array([-1.0, -1.0]))
    assert result.x == pytest.approx([1.6, 1.2])
    assert result.duals == pytest.approx([-0.4, -0.2])


def test_an_unbounded_program_is_not_called_infeasible():
    result = solve_lp(Model.at_most(np.array([[-1.0]]), np.array([0.0])), np.array([-1.0]))
    assert result.status is Status.UNKNOWN
    assert result.x is None


def test_a_mixed_program_with_only_whole_variables_agrees_with_brute_force():
    for model, cost, solutions in FEASIBLE:
        result = solve_mixed(model, cost)
        assert result.status is Status.OPTIMAL
        assert result.x.tolist() in solutions.tolist()
        assert cost @ result.x == (solutions @ cost).min()


def test_an_infeasible_mixed_program_gives_no_solution():
    for model, cost in INFEASIBLE:
        result = solve_mixed(model, cost)
        assert result.status is Status.UNKNOWN
        assert result.x is None


def test_only_the_marked_variables_are_kept_whole():
    model = model_of([[2, 2]], [-NO_LIMIT], [5], [0, 0], [9, 9])
    result = solve_mixed(model, np.array([-3.0, -2.0]), integral=np.array([True, False]))
    assert result.x == pytest.approx([2, 0.5])


@pytest.mark.parametrize("error", [ValueError, RuntimeError])
@pytest.mark.parametrize(("solve", "scipy_name"), [(solve_lp, "linprog"), (solve_mixed, "milp")])
def test_an_error_in_scipy_gives_the_status_unknown(monkeypatch, solve, scipy_name, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(scipy.optimize, scipy_name, fail)
    model, cost, _ = FEASIBLE[0]
    assert solve(model, cost).status is Status.UNKNOWN
