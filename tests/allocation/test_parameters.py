"""How the user sees and steers the search: the solver, the effort and the progress."""

from dataclasses import fields

import pytest

import pacmarket as pm
from pacmarket.allocation.parameters import DEFAULT_PARAMETERS, Parameters, parameters_for
from pacmarket.io.formats.outcome_loading import outcome_from
from pacmarket.io.formats.outcome_writing import outcome_json
from pacmarket.model.aims import SearchOptions
from pacmarket.util.progress import progress_listener
from tests.support.results import on_one_line

ANSWERS = {
    "ann": {"a": 3, "b": 2, "c": 1},
    "bo": {"a": 3, "b": 1, "c": "never"},
    "cy": {"a": 2, "b": 3, "c": 1},
}


def market(**rules):
    return pm.Market(dict.fromkeys(ANSWERS, 100), ["a", "b", "c"], copies=2, **rules)


@pytest.mark.parametrize(
    ("rules", "aim", "solver"),
    [
        ({"max_goods": 1}, "wanted", "matching"),
        ({"max_goods": 1, "min_goods": 1}, "wanted", "turns"),
        ({"max_goods": 1}, "total", "turns"),
        ({"max_goods": 2}, "total", "optimum"),
        ({"max_goods": 2}, "market", "market"),
    ],
)
def test_the_outcome_and_its_file_record_the_solver(rules, aim, solver):
    outcome = pm.allocate(market(**rules), ANSWERS, aim=aim)
    assert outcome_from(outcome_json(outcome), "outcome.json").solver == solver


def test_the_effort_multiplies_the_limits_on_work_and_nothing_else():
    tripled = parameters_for(SearchOptions(effort=3))
    assert tripled.num_rounds == 3 * DEFAULT_PARAMETERS.num_rounds
    assert tripled.optimum_work == 3 * DEFAULT_PARAMETERS.optimum_work
    assert tripled.crowding_cost == DEFAULT_PARAMETERS.crowding_cost


def test_the_least_effort_leaves_every_limit_above_zero():
    least = parameters_for(SearchOptions(effort=0.1))
    assert [field.name for field in fields(Parameters) if not getattr(least, field.name)] == ["swaps"]


def test_the_effort_is_recorded_and_shown_and_check_runs_with_it():
    outcome = pm.allocate(market(max_goods=2), ANSWERS, effort=2.5)
    stored = outcome_from(outcome_json(outcome), "outcome.json")
    assert stored.effort == 2.5
    audit = pm.check(stored, ANSWERS)
    assert audit.passed
    assert "2.5 times the usual work" in on_one_line(audit)


@pytest.mark.parametrize("effort", [0, -1, 101, float("nan"), "2", True])
def test_an_effort_out_of_range_is_refused(effort):
    with pytest.raises(pm.InputError, match=r"effort: .* Give a number from 0.1 to 100"):
        pm.allocate(market(), ANSWERS, effort=effort)


def fractions_reported_by(work):
    """Return the fraction of each report of progress that a function makes."""
    fractions = []
    token = progress_listener.set(lambda _stage, done, total: fractions.append(done / total))
    try:
        work()
    finally:
        progress_listener.reset(token)
    return fractions


@pytest.mark.parametrize("command", ["allocate", "aims", "amend", "check"])
def test_progress_is_one_fraction_that_never_goes_back(command):
    with_minimums = market(min_goods=2, max_goods=2)
    outcome = pm.allocate(with_minimums, ANSWERS)
    work = {
        "allocate": lambda: pm.allocate(with_minimums, ANSWERS),
        "aims": lambda: pm.aims(with_minimums, ANSWERS),
        "amend": lambda: pm.amend(outcome, ANSWERS, leave=["cy"]),
        "check": lambda: pm.check(outcome, ANSWERS),
    }
    fractions = fractions_reported_by(work[command])
    assert fractions == sorted(fractions)
    assert fractions[0] == 0
    assert 0.9 <= fractions[-1] <= 1
