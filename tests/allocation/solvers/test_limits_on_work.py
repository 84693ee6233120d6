"""What `allocate` says when a solver fails, or stops at its limit on work."""

import pytest

import pacmarket as pm
from pacmarket.engine import solvers
from pacmarket.engine.solvers import integer

BUDGETS = {"ann": 104, "bo": 103, "cy": 102, "di": 101}
MARKET = pm.Market(BUDGETS, ["Clay", "Drums"], copies=2, min_goods=1, max_goods=1)
ANSWERS = {player: ["Clay", "Drums"] for player in BUDGETS}


def give_up(*_arguments, **_options):
    """Stand in for a solver that finds neither a solution nor a proof that there is none."""
    return solvers.Result(solvers.Status.UNKNOWN)


def test_if_the_linear_solver_fails_the_integer_search_still_places_everybody(monkeypatch):
    monkeypatch.setattr(integer, "solve_relaxation", give_up)
    assert pm.allocate(MARKET, ANSWERS, aim="total").allocation.sum() == 4


def test_if_both_solvers_give_up_the_rules_are_not_called_impossible(monkeypatch):
    monkeypatch.setattr(integer, "solve_relaxation", give_up)
    monkeypatch.setattr(integer, "search_integer", give_up)
    monkeypatch.setattr(solvers, "solve_relaxation", give_up)
    monkeypatch.setattr(solvers, "search_integer", give_up)
    with pytest.raises(pm.SolverError, match=r"limit on work.*may still exist. Raise --effort"):
        pm.allocate(MARKET, ANSWERS)


def test_an_optimum_that_was_not_proved_says_how_far_off_it_may_be(monkeypatch):
    solve_integer = solvers.solve_integer

    def stop_with_a_gap_of_2(*arguments):
        result = solve_integer(*arguments)
        return solvers.Result(solvers.Status.FEASIBLE, result.x, result.bound - 2)

    monkeypatch.setattr(solvers, "solve_integer", stop_with_a_gap_of_2)
    answers = {"p1": {"g1": 3, "g2": 1}, "p2": {"g1": 1, "g2": 2}}
    outcome = pm.allocate(pm.Market([1, 1], 2), answers, aim="total")
    assert (
        "The sum of ratings may be short of the best; by at most 2. A higher --effort"
        in outcome.remarks.unproved[0]
    )
