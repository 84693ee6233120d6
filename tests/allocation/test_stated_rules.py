"""The rules file, sessions, requirements, reserved seats and teams."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.model.aim_registry import AIMS
from tests.support.results import inexact_players, on_one_line, violation_kinds
from tests.support.size_thresholds import as_in_a_huge_market, without_last_resorts
from tests.support.small_allocations import Stated, allocation_of, seeds

EXAMPLES = settings.default.max_examples

# One good each and several goods each are solved by different methods.
with_one_or_two_goods = pytest.mark.parametrize("max_goods", [1, pytest.param(2, marks=pytest.mark.slow)])


def assert_rules_are_kept_or_refused(seed, aim, one_each):
    """Rules are refused exactly when no allocation keeps them. Otherwise the outcome and its audit are right."""
    case = Stated(seed, one_each)
    allocations = case.allocations()
    if not allocations:
        with pytest.raises(pm.InfeasibleError, match="cannot all hold"):
            pm.allocate(case.market, case.ratings, seed, aim)
        return
    outcome = pm.allocate(case.market, case.ratings, seed, aim)
    chosen = allocation_of(outcome)
    assert chosen in allocations
    assert pm.check(outcome, case.ratings).passed
    if aim == "total" and not any(case.reserved.values()):
        assert sum(case.values(chosen)) == max(sum(case.values(allocation)) for allocation in allocations)

    has_teams = any(case.friend.values())
    for index, player in enumerate(case.players):
        assert pm.explain(outcome, player).got
        if not has_teams:
            prices = dict(zip(case.goods, outcome.prices_for(index), strict=True))
            costs = [
                case.cost(player, bundle, prices) for bundle in case.better_bundles(player, chosen[index])
            ]
            assert outcome.exact[player] == all(cost > outcome.budgets[index] + 1e-6 for cost in costs)

    for question in pm.ask(outcome, kind="spot", questions=2):
        assert set(question.first) in case.bundles(question.player)
        assert set(question.second) in case.bundles(question.player)


@pytest.mark.slow
@settings(max_examples=3 * EXAMPLES)
@given(seeds, st.sampled_from(list(AIMS)), st.booleans())
def test_any_mix_of_rules_is_kept_or_refused(seed, aim, one_each):
    assert_rules_are_kept_or_refused(seed, aim, one_each)


@pytest.mark.slow
@given(seeds, st.sampled_from(["wanted", "market"]))
def test_any_mix_of_rules_is_kept_or_refused_by_the_real_searches(seed, aim):
    with without_last_resorts():
        assert_rules_are_kept_or_refused(seed, aim, one_each=False)


@pytest.mark.slow
@given(seeds, st.sampled_from(list(AIMS)), st.booleans())
def test_any_mix_of_rules_is_kept_or_refused_as_in_a_huge_market(seed, aim, one_each):
    with as_in_a_huge_market():
        assert_rules_are_kept_or_refused(seed, aim, one_each)


@with_one_or_two_goods
def test_a_player_sees_their_own_prices_and_the_rule_behind_them(max_goods, tmp_path):
    quota = {"rule": "Two of Year 9 at most", "players": "y9", "per": "good", "max": 2}
    budgets = {"ann": 104, "bo": 103, "cy": 102, "di": 101}
    cohorts = ["y9", "y9", "y9", "y7"]
    market = pm.Market(
        budgets, ["Clay", "Judo"], copies=4, max_goods=max_goods, cohort=cohorts, rules=[quota]
    )
    outcome = pm.allocate(market, {player: {"Clay": 3, "Judo": 1} for player in budgets}, aim="market")
    assert outcome.allocation[:3, 0].sum() == 2
    assert "Clay" in outcome.bundles["di"]
    assert inexact_players(outcome) == []

    assert "because of the rule 'Two of Year 9 at most'" in pm.explain(outcome, "cy").details
    assert "rule" not in pm.explain(outcome, "di").details
    assert "under the same rules" in on_one_line(outcome)

    path = tmp_path / "outcome.json"
    pm.save_outcome(outcome, path)
    assert set(json.loads(path.read_text())["surcharges"]) == {"ann", "bo", "cy"}
    assert pm.load_outcome(path) == outcome


@pytest.mark.slow
@pytest.mark.parametrize(("aim", "max_goods"), [("market", 1), ("market", 2), ("total", 1)])
def test_who_is_kept_apart_is_never_published(aim, max_goods, tmp_path):
    apart = {"rule": "Keep Ann from Bo", "players": "ann;bo", "per": "good", "max": 1}
    budgets = {"ann": 3, "bo": 2, "cy": 1}
    market = pm.Market(budgets, ["Clay", "Judo"], copies=3, max_goods=max_goods, rules=[apart])
    answers = {player: {"Clay": 3, "Judo": 1} for player in budgets}
    outcome = pm.allocate(market, answers, aim=aim)
    assert set(outcome.bundles["ann"]).isdisjoint(outcome.bundles["bo"])
    assert outcome.surcharges is None

    for path in pm.publish(outcome, tmp_path):
        assert "Keep Ann" not in path.read_text("utf-8")
    public = pm.load_outcome(tmp_path / "public" / "outcome.json")
    assert not public.market.stated
    assert pm.check(public, answers).passed
    assert "very outcome" in " ".join(pm.check(public, answers, market=market).verified)


CLAY_IN_TWO_SESSIONS = pm.Market({"ann": 2, "bo": 1}, ["am", "pm", "Judo"], session_of=["Clay", "Clay", None])


def test_people_rank_a_workshop_and_get_one_of_its_sessions():
    outcome = pm.allocate(CLAY_IN_TWO_SESSIONS, {"ann": {"clay": 2, "am": "never"}, "bo": ["Clay"]})
    assert outcome.bundles == {"ann": ("pm",), "bo": ("am",)}
    assert "pm (Clay)" in pm.explain(outcome, "ann").got


def test_a_valued_bundle_must_name_a_session_and_not_its_workshop():
    with pytest.raises(pm.InputError, match="a bundle holds one session of 'Clay'"):
        pm.allocate(CLAY_IN_TWO_SESSIONS, pm.Answers(values=[("ann", ["Clay", "Judo"], 3)]))


NOBODY_RATES_THE_LABS = {player: {"CS": 3, "Art": 1} for player in ("p1", "p2")}


@pytest.fixture(scope="module")
def lecture_with_labs():
    """An outcome with a lecture, CS, that goes only together with one of its two labs."""
    requires = {"CS": "Lab", "L1": "CS", "L2": "CS", "Art": None}
    session_of = {"L1": "Lab", "L2": "Lab"}
    market = pm.Market([1, 1], list(requires), copies=[2, 1, 1, 2], requires=requires, session_of=session_of)
    return pm.allocate(market, NOBODY_RATES_THE_LABS)


def test_a_lab_comes_with_its_lecture_and_is_not_unwanted(lecture_with_labs):
    assert sorted(lecture_with_labs.bundles.values()) == [("CS", "L1", "Art"), ("CS", "L2", "Art")]
    assert "to meet the minimums" not in str(lecture_with_labs)
    assert "did not ask" not in pm.explain(lecture_with_labs, "p1").why


def test_a_question_has_the_lecture_exactly_if_it_has_a_lab(lecture_with_labs):
    for question in pm.ask(lecture_with_labs, NOBODY_RATES_THE_LABS, "value"):
        has_lab = "L1" in question.first or "L2" in question.first
        assert ("CS" in question.first) == has_lab


def test_a_lecture_without_a_lab_fails_the_check(lecture_with_labs):
    without_labs = lecture_with_labs.allocation & [True, False, False, True]
    audit = pm.check(replace(lecture_with_labs, allocation=without_labs), NOBODY_RATES_THE_LABS)
    assert "that 'CS' requires 'Lab'" in str(audit.violations[0])


@pytest.mark.parametrize("aim", AIMS)
@with_one_or_two_goods
def test_reserved_seats_go_to_their_cohort_first_and_then_to_others(aim, max_goods):
    """Two of AI's three seats are reserved for the majors, Mia and Max, but only Mia wants one."""
    market = pm.Market(
        {"ann": 400, "bo": 300, "cy": 200, "mia": 100, "max": 90},
        ["AI", "Art"],
        copies=[3, 5],
        max_goods=max_goods,
        cohort=[None, None, None, "major", "major"],
        reserved={"AI": "major:2"},
    )
    answers = {player: {"AI": 9, "Art": 1} for player in ("ann", "bo", "cy")}
    answers["mia"] = {"AI": 2, "Art": 1}
    answers["max"] = {"Art": 1}
    outcome = pm.allocate(market, answers, aim=aim)
    assert "AI" in outcome.bundles["mia"]
    assert outcome.allocation[:3, 0].sum() == 2

    no_major_in_ai = [[1, 0]] * 3 + [[0, 1]] * 2
    rigged = replace(outcome, allocation=no_major_in_ai, prices=[0, 0], surcharges=None)
    assert "reserved" in violation_kinds(rigged, answers)


@with_one_or_two_goods
def test_friends_stay_together_with_the_chance_of_the_poorer(max_goods):
    budgets = {"ann": 300, "cy": 200, "bo": 100}
    market = pm.Market(budgets, ["Clay", "Judo"], copies=[2, 3], max_goods=max_goods, with_={"ann": "bo"})
    answers = {player: {"Clay": 5, "Judo": 1} for player in budgets}
    outcome = pm.allocate(market, answers, aim="market")
    assert outcome.bundles["ann"] == ("Judo",)
    assert outcome.bundles["bo"] == ("Judo",)
    assert "Clay" in outcome.bundles["cy"]

    split_up = replace(outcome, allocation=np.eye(3, 2))
    assert "team" in violation_kinds(split_up, answers)
