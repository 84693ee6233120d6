"""Allowances: what they are, what they do not depend on, and how `check`, `amend` and the pages treat them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

import pacmarket as pm
from pacmarket.allocation.duties import find_duties
from pacmarket.audit.waiting_lists import waiting_lists
from pacmarket.io.formats.outcome_loading import outcome_from
from pacmarket.io.formats.outcome_writing import outcome_json
from pacmarket.io.formats.public_copy import public_copy
from pacmarket.model.allowances import WHOLE_SHARE
from tests.support.results import inexact_players, on_one_line, violation_kinds

NURSES = ["Ada", "Ben", "Cleo", "Dev"]
SHIFTS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat"]
LOADS = [2, 2, 4, 4]
SENIOR_ON_SATURDAY = {
    "rule": "A senior on Saturday",
    "players": "senior",
    "goods": "Sat",
    "per": "good",
    "min": 1,
}
ANSWERS = {
    "Ada": dict(zip(SHIFTS, [5, 4, 3, 3, 2, 1], strict=True)),
    "Ben": dict(zip(SHIFTS, [5, 3, 4, 2, 2, 1], strict=True)),
    "Cleo": dict(zip(SHIFTS, [5, 4, 4, 3, 1, 1], strict=True)),
    "Dev": dict(zip(SHIFTS, [4, 5, 3, 3, 2, 1], strict=True)),
}


def ward(**columns):
    """Return a ward in which each shift needs two nurses, and two of the nurses work half as much as the others."""
    budgets = dict.fromkeys(NURSES, 100)
    return pm.Market(budgets, SHIFTS, copies=2, min_copies=2, min_goods=LOADS, max_goods=LOADS, **columns)


def duties_by_player(market):
    duties = find_duties(market)
    return duties.shares[duties.class_of] / WHOLE_SHARE


@pytest.fixture(scope="module")
def outcome():
    return pm.allocate(ward(), ANSWERS, aim="market")


def test_each_nurses_duties_are_their_load_spread_over_all_shifts():
    assert duties_by_player(ward()) == pytest.approx(np.outer(LOADS, np.ones(6)) / 6, abs=1e-6)


def test_duties_have_the_least_sum_of_squares_that_the_rules_allow():
    market = ward(cohort=["senior", "", "", ""], barred=[(), ("Mon",), (), ()], rules=[SENIOR_ON_SATURDAY])
    # The last shift's cover follows from the other sums, and the solver needs independent rows.
    sums = np.vstack([np.kron(np.eye(4), np.ones(6)), np.kron(np.ones(4), np.eye(6))[:-1]])
    totals = [*LOADS, *[2] * 5]
    bounds = [(0, 1)] * 24
    bounds[5] = (1, 1)  # Ada is the only senior
    bounds[6] = (0, 0)  # Ben is barred from Monday
    expected = minimize(
        lambda x: x @ x,
        np.full(24, 0.5),
        bounds=bounds,
        constraints=LinearConstraint(sums, totals, totals),
        tol=1e-12,
    )
    assert duties_by_player(market).ravel() == pytest.approx(expected.x, abs=1e-4)


@pytest.mark.parametrize(
    "columns",
    [{"max_goods": LOADS}, {"min_goods": 3, "min_copies": 2}],
    ids=["no-minimums", "the-same-rules"],
)
def test_nobody_has_an_allowance_unless_their_duties_differ(columns):
    market = pm.Market(dict.fromkeys(NURSES, 100), SHIFTS, copies=2, **columns)
    assert pm.allocate(market, ANSWERS, aim="market").allowances is None


def test_an_allowance_is_what_the_duties_cost_less_the_average(outcome):
    costs = np.array(LOADS) * outcome.prices.mean()
    assert outcome.allowances == pytest.approx(costs - costs.mean(), abs=float(outcome.tick))
    assert outcome.allowances[0] < 0 < outcome.allowances[2]
    assert outcome.budgets == pytest.approx(outcome.drawn_budgets + outcome.allowances)
    assert inexact_players(outcome) == []


@pytest.mark.slow
def test_allowances_add_up_to_nothing_and_leave_everybody_a_budget():
    # Only the senior can meet the minimum, and nobody wants the chore, so its price tends to fall far.
    rule = {"rule": "A senior does the chore", "players": "senior", "goods": "chore", "per": "good", "min": 1}
    goods = ["chore", "a", "b", "c"]
    market = pm.Market(
        dict.fromkeys(NURSES, 100), goods, max_goods=2, cohort=["senior", "", "", ""], rules=[rule]
    )
    for seed in range(10):
        ratings = np.random.default_rng(seed).integers(1, 6, (4, 3)).tolist()
        answers = {
            nurse: dict(zip(goods, [-9, *row], strict=True))
            for nurse, row in zip(NURSES, ratings, strict=True)
        }
        outcome = pm.allocate(market, answers, seed, "market")
        assert outcome.budgets.min() > 0
        assert (outcome.budgets - outcome.drawn_budgets).sum() == pytest.approx(
            0, abs=2.5 * float(outcome.tick)
        )


def test_the_waiting_lists_go_by_the_lottery_and_not_by_the_allowances(outcome):
    by_lottery = replace(outcome, budgets=outcome.drawn_budgets, allowances=None)
    assert waiting_lists(outcome) == waiting_lists(by_lottery)


def test_a_never_does_not_change_anybodys_duties():
    lying = pm.allocate(ward(), ANSWERS | {"Ada": ANSWERS["Ada"] | {"Sat": "never"}}, aim="market")
    assert lying.allowances[0] == lying.allowances[1]


def test_the_public_copy_is_enough_to_verify_the_allowances(outcome):
    public = outcome_from(outcome_json(public_copy(outcome, withhold=False)), "public")
    audit = pm.check(public, {"Ada": ANSWERS["Ada"]}, player="Ada")
    assert audit.passed
    assert any("allowances were worked out again" in claim for claim in audit.verified)


def test_a_favour_that_is_disguised_as_an_allowance_is_caught_without_a_second_run(outcome):
    favour = np.array([1.0, 0, 0, 0])
    forged = replace(outcome, budgets=outcome.budgets + favour, allowances=outcome.allowances + favour)
    assert "allowance" in violation_kinds(forged, ANSWERS, rerun=False)


def test_allowances_cannot_be_withheld(outcome):
    forged = replace(outcome, budgets=outcome.drawn_budgets, allowances=None)
    assert "allowance" in violation_kinds(forged, ANSWERS, rerun=False)


def test_allowances_need_format_4_and_come_back_from_the_file(outcome):
    content = outcome_json(outcome)
    assert b'"format": 4' in content
    assert outcome_from(content, "outcome.json") == outcome


def test_a_players_explanation_gives_their_allowance_in_one_sentence(outcome):
    assert "(at least 4 options) costs that much more" in on_one_line(pm.explain(outcome, "Cleo"))
    assert f"an allowance of minus {-outcome.allowances[0]:.2f}" in on_one_line(pm.explain(outcome, "Ada"))


def test_an_amendment_keeps_the_allowances(outcome):
    answers = ANSWERS | {"Ada": ANSWERS["Ada"] | {outcome.bundles["Ada"][0]: "never"}}
    amended = pm.amend(outcome, answers)
    assert amended.allowances.tolist() == outcome.allowances.tolist()
    assert pm.check(amended, answers, parent=outcome).passed
