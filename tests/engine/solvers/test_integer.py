"""Integer programs in exact arithmetic, against brute force, and what they return when a limit is reached."""

from functools import partial
from itertools import permutations

import numpy as np
import pytest

from pacmarket.engine.solvers import (
    NO_LIMIT,
    Result,
    Status,
    integer,
    scale_to_integers,
    search_integer,
    solve_integer,
    solve_relaxation,
)
from tests.support.small_programs import FEASIBLE, INFEASIBLE, model_of

with_each_solver = pytest.mark.parametrize("solve", [solve_integer, search_integer])
# Choose at most one of each two among three goods. The relaxation takes half of each, at a cost of -3.
TRIANGLE = model_of([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [-NO_LIMIT] * 3, [1] * 3, [0] * 3, [1] * 3)
TRIANGLE_COST = np.array([-2, -2, -2])


def assert_optimal(result, cost, solutions):
    """Check that the result is a cheapest solution, and says so."""
    assert result.status is Status.OPTIMAL
    assert result.x.tolist() in solutions.tolist()
    assert cost @ result.x == (solutions @ cost).min()
    assert result.bound == cost @ result.x


def assignment(size):
    """Return the model that gives each of `size` players one of `size` goods. Its relaxation has whole corners."""
    rows = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    return model_of(rows, [1] * 2 * size, [1] * 2 * size, [0] * size**2, [1] * size**2)


@with_each_solver
def test_the_optimum_agrees_with_brute_force(solve):
    for model, cost, solutions in FEASIBLE:
        assert_optimal(solve(model, cost), cost, solutions)


def test_all_strategies_together_find_the_same_optimum():
    search = partial(search_integer, all_strategies=True)
    for model, cost, solutions in FEASIBLE[:8]:
        assert_optimal(search(model, cost), cost, solutions)


@with_each_solver
def test_the_worst_solution_as_a_hint_does_not_hide_the_optimum(solve):
    for model, cost, solutions in FEASIBLE[:30]:
        worst = solutions[(solutions @ cost).argmax()]
        assert_optimal(solve(model, cost, worst), cost, solutions)


@with_each_solver
def test_a_cheap_hint_that_is_no_solution_is_ignored(solve):
    for model, cost, solutions in FEASIBLE[:30]:
        outside = np.where(cost > 0, model.lower - 1, model.upper + 1)
        assert_optimal(solve(model, cost, outside), cost, solutions)


@with_each_solver
def test_a_program_without_a_solution_is_proved_infeasible(solve):
    for model, cost in INFEASIBLE:
        result = solve(model, cost)
        assert result.status is Status.INFEASIBLE
        assert result.x is None


@with_each_solver
def test_a_program_with_only_fractional_solutions_is_infeasible(solve):
    odd_total = model_of([[2, 2]], [3], [3], [0, 0], [3, 3])
    assert solve(odd_total, np.array([1, 1])).status is Status.INFEASIBLE


@with_each_solver
@pytest.mark.parametrize(("low", "status"), [(0, Status.OPTIMAL), (1, Status.INFEASIBLE)])
def test_a_row_without_variables_holds_only_if_it_allows_zero(solve, low, status):
    assert solve(model_of([[0]], [low], [5], [0], [1]), np.array([1])).status is status


@with_each_solver
@pytest.mark.parametrize(("high", "status"), [(3, Status.OPTIMAL), (2, Status.INFEASIBLE)])
def test_a_program_whose_variables_are_all_fixed_is_only_checked(solve, high, status):
    assert solve(model_of([[1, 1]], [0], [high], [1, 2], [1, 2]), np.array([1, 1])).status is status


def test_a_search_that_runs_out_of_work_returns_its_hint_or_nothing():
    model = assignment(6)
    cost = np.random.default_rng(0).integers(1, 50, 36)
    hint = np.eye(6, dtype=np.int64).ravel()
    assert search_integer(model, cost, work=0).status is Status.UNKNOWN
    result = search_integer(model, cost, hint, work=0)
    assert result.status is Status.FEASIBLE
    assert model.is_solution(result.x)
    assert cost @ result.x <= cost @ hint


def test_a_program_that_is_too_large_to_search_gets_its_hint_and_the_bound_of_the_relaxation(monkeypatch):
    monkeypatch.setattr(integer, "_MAX_SEARCH_COLUMNS", 2)
    assert solve_integer(TRIANGLE, TRIANGLE_COST)[:3] == (Status.UNKNOWN, None, -3)
    result = solve_integer(TRIANGLE, TRIANGLE_COST, np.array([1, 0, 0]))
    assert result.status is Status.FEASIBLE
    assert result.x.tolist() == [1, 0, 0]
    assert result.bound == -3


def test_the_search_finds_the_optimum_alone_if_the_relaxation_fails(monkeypatch):
    monkeypatch.setattr(integer, "solve_lp", lambda *_, **__: Result(Status.UNKNOWN))
    for model, cost, solutions in FEASIBLE[:10]:
        assert_optimal(solve_integer(model, cost), cost, solutions)


def test_duals_are_given_only_if_the_relaxation_costs_the_same_as_the_solution():
    assert len(solve_integer(assignment(3), np.arange(9) ** 2).duals) == 6
    assert len(solve_integer(TRIANGLE, TRIANGLE_COST).duals) == 0


@pytest.mark.parametrize("hint", [None, np.eye(5, dtype=np.int64).ravel()], ids=["no hint", "hint"])
def test_sifting_finds_the_cheapest_assignment(monkeypatch, hint):
    monkeypatch.setattr(integer, "_MAX_LP_COLUMNS", 4)
    monkeypatch.setattr(integer, "_COLUMNS_PER_ROW", 1)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        # Some players and some goods are costly throughout, so the cheapest variables of each row are not enough.
        cost = rng.integers(0, 20, (5, 5)) + rng.integers(0, 200, 5) + rng.integers(0, 200, (5, 1))
        cheapest = min(cost[range(5), goods].sum() for goods in permutations(range(5)))
        result = solve_relaxation(assignment(5), cost.ravel(), hint)
        assert cost.ravel() @ result.x == pytest.approx(cheapest)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        pytest.param([0.1, 0.25, -1.5], [2, 5, -30], id="decimals"),
        pytest.param([1 / 3, 2 / 3, 1], [1, 2, 3], id="thirds"),
        pytest.param([2e30, 6e30], [1, 3], id="huge"),
        pytest.param([2e-30, 6e-30], [1, 3], id="tiny"),
        pytest.param([0, 0], [0, 0], id="zeros"),
    ],
)
def test_simple_values_become_the_smallest_whole_numbers_in_the_same_proportions(values, expected):
    integers, unit = scale_to_integers(np.array(values, float))
    assert integers.tolist() == expected
    assert integers * unit == pytest.approx(values, rel=1e-12, abs=0)


def test_other_values_are_rounded_to_about_a_millionth_of_the_largest():
    values = np.random.default_rng(0).normal(size=100)
    integers, unit = scale_to_integers(values)
    assert np.abs(integers).max() <= 10**6
    assert integers * unit == pytest.approx(values, abs=1e-6 * np.abs(values).max())
