"""A `Model` knows its own solutions, and keeps them when some variables are fixed."""

import numpy as np

from pacmarket.engine.solvers import NO_LIMIT, Model
from tests.support.small_programs import FEASIBLE, INFEASIBLE, PROGRAMS, all_points, all_solutions, model_of


def test_the_random_programs_include_feasible_and_infeasible_ones():
    assert len(FEASIBLE) >= 40
    assert len(INFEASIBLE) >= 8


def test_is_solution_agrees_with_brute_force():
    for model, _, solutions in PROGRAMS[:30]:
        accepted = [point.tolist() for point in all_points(model) if model.is_solution(point)]
        assert accepted == solutions.tolist()


def test_a_point_outside_the_limits_of_a_variable_is_no_solution():
    model = model_of([[1, 1]], [-NO_LIMIT], [NO_LIMIT], [0, 0], [1, 1])
    assert model.is_solution(np.array([0, 1]))
    assert not model.is_solution(np.array([-1, 1]))
    assert not model.is_solution(np.array([0, 2]))


def test_a_restricted_model_has_the_solutions_that_agree_with_the_fixed_values():
    for model, _, solutions in FEASIBLE:
        free = np.arange(len(model.lower)) % 2 == 0
        fixed = solutions[-1]
        agreeing = solutions[(solutions[:, ~free] == fixed[~free]).all(axis=1)]
        assert all_solutions(model.restricted_to(free, fixed)).tolist() == agreeing[:, free].tolist()


def test_at_most_gives_rows_no_lower_limit_and_every_variable_the_same_limits():
    model = Model.at_most(np.array([[1.0, -5.0]]), np.array([1.0]), upper=2)
    assert model.is_solution(np.array([0, 2]))
    assert not model.is_solution(np.array([2, 0]))
    assert model.lower.tolist() == [0, 0]
    assert model.upper.tolist() == [2, 2]
