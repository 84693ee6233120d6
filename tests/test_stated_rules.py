"""The rules file, sessions, requirements, reserved seats and teams."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.model.aim_registry import AIMS
from tests.support.real_markets import job
from tests.support.small_allocations import Stated

SENIOR = {"rule": "A senior on every shift", "players": "senior", "per": "good", "min": 1}
APART = {"rule": "Keep Ann from Bo", "players": "ann;bo", "per": "good", "max": 1}


@settings(max_examples=3 * settings.default.max_examples)
@given(st.integers(0, 10**6), st.sampled_from(list(AIMS)), st.booleans())
def test_new_rules_and_old_are_kept_and_refused_exactly_when_nothing_keeps_them(seed, aim, one_each):
    case = Stated(seed, one_each)
    allocations = case.allocations()
    if not allocations:
        with pytest.raises(pm.InfeasibleError, match="cannot all hold"):
            pm.allocate(case.market, case.ratings, seed, aim)
        return
    outcome = pm.allocate(case.market, case.ratings, seed, aim)
    held = tuple(map(set, outcome.bundles.values()))
    assert held in allocations
    assert pm.check(outcome, case.ratings).passed
    if aim == "total" and not any(case.reserved.values()):
        totals = [sum(map(case.value, case.players, one)) for one in (held, *allocations)]
        assert totals[0] == max(totals)
    for i, player in enumerate(case.players):
        assert pm.explain(outcome, player).got
        if not any(case.friend.values()):
            price = dict(zip(case.goods, outcome.prices_for(i), strict=True))
            better = [
                own for own in case.bundles(player) if case.value(player, own) > case.value(player, held[i])
            ]
            costs = [sum(price[good] for good in own - set(case.rule["assigned"][player])) for own in better]
            assert outcome.exact[player] == all(cost > outcome.budgets[i] + 1e-6 for cost in costs)
    for question in pm.ask(outcome, kind="spot", questions=2):
        assert all(set(side) in case.bundles(question.player) for side in (question.first, question.second))


@pytest.mark.parametrize("most", [1, 2])
def test_a_player_sees_their_own_prices_and_the_rule_behind_them(most, tmp_path):
    quota = {"rule": "Two of Year 9 at most", "players": "y9", "per": "good", "max": 2}
    budgets = {"ann": 104, "bo": 103, "cy": 102, "di": 101}
    market = pm.Market(
        budgets, ["Clay", "Judo"], copies=4, max_goods=most, cohort=["y9"] * 3 + ["y7"], rules=[quota]
    )
    answers = {player: {"Clay": 3, "Judo": 1} for player in budgets}
    outcome = pm.allocate(market, answers, aim="market")
    assert outcome.allocation[:3, 0].sum() == 2
    assert "Clay" in outcome.bundles["di"]
    assert all(outcome.exact.values())
    assert "because of the rule 'Two of Year 9 at most'" in pm.explain(outcome, "cy").details
    assert "rule" not in pm.explain(outcome, "di").details
    assert "under the same rules" in " ".join(str(outcome).split())
    pm.save_outcome(outcome, tmp_path / "o.json")
    assert set(json.loads((tmp_path / "o.json").read_text())["surcharges"]) == {"ann", "bo", "cy"}
    assert pm.load_outcome(tmp_path / "o.json") == outcome


@pytest.mark.parametrize(("aim", "most"), [("market", 1), ("market", 2), ("total", 1)])
def test_who_is_kept_apart_is_never_published(aim, most, tmp_path):
    market = pm.Market(
        {"ann": 3, "bo": 2, "cy": 1}, ["Clay", "Judo"], copies=3, max_goods=most, rules=[APART]
    )
    answers = {player: {"Clay": 3, "Judo": 1} for player in market.players}
    outcome = pm.allocate(market, answers, aim=aim)
    assert not (outcome.allocation[0] & outcome.allocation[1]).any()
    assert outcome.surcharges is None
    assert not any("Keep Ann" in path.read_text("utf-8") for path in pm.publish(outcome, tmp_path))
    public = pm.load_outcome(tmp_path / "public" / "outcome.json")
    assert not public.market.stated
    assert pm.check(public, answers).passed
    assert any("very outcome" in line for line in pm.check(public, answers, market=market).verified)


def test_people_rank_a_workshop_and_get_one_of_its_sessions():
    market = pm.Market({"ann": 2, "bo": 1}, ["am", "pm", "Judo"], session_of=["Clay", "Clay", None])
    outcome = pm.allocate(market, {"ann": {"clay": 2, "am": "never"}, "bo": ["Clay"]})
    assert outcome.bundles == {"ann": ("pm",), "bo": ("am",)}
    assert "pm (Clay)" in pm.explain(outcome, "ann").got
    with pytest.raises(pm.InputError, match="a bundle holds one session of 'Clay'"):
        pm.allocate(market, pm.Answers(values=[("ann", ["Clay", "Judo"], 3)]))


def test_a_lab_comes_with_its_lecture_and_is_not_unwanted():
    goods = {"CS": "Lab", "L1": "CS", "L2": "CS", "Art": None}
    market = pm.Market(
        [1, 1], list(goods), copies=[2, 1, 1, 2], requires=goods, session_of={"L1": "Lab", "L2": "Lab"}
    )
    answers = {player: {"CS": 3, "Art": 1} for player in market.players}
    outcome = pm.allocate(market, answers)
    assert sorted(outcome.bundles.values()) == [("CS", "L1", "Art"), ("CS", "L2", "Art")]
    assert "to meet the minimums" not in str(outcome)
    assert "did not ask" not in pm.explain(outcome, "p1").why
    for question in pm.ask(outcome, answers, "value"):
        assert ("CS" in question.first) == bool({"L1", "L2"} & set(question.first))
    without = replace(outcome, allocation=outcome.allocation & [True, False, False, True])
    assert "that 'CS' requires 'Lab'" in str(pm.check(without, answers).violations[0])


@pytest.mark.parametrize("aim", AIMS)
@pytest.mark.parametrize("most", [1, 2])
def test_reserved_seats_go_to_their_cohort_first_and_then_to_others(aim, most):
    budgets = {"ann": 400, "bo": 300, "cy": 200, "mia": 100, "max": 90}
    market = pm.Market(
        budgets,
        ["AI", "Art"],
        copies=[3, 5],
        max_goods=most,
        cohort=[None] * 3 + ["major"] * 2,
        reserved={"AI": "major:2"},
    )
    answers = {player: {"AI": 9, "Art": 1} for player in budgets} | {
        "mia": {"AI": 2, "Art": 1},
        "max": {"Art": 1},
    }
    outcome = pm.allocate(market, answers, aim=aim)
    assert "AI" in outcome.bundles["mia"]
    assert outcome.allocation[:3, 0].sum() == 2
    rigged = replace(outcome, allocation=[[1, 0]] * 3 + [[0, 1]] * 2, prices=[0, 0], surcharges=None)
    assert "reserved" in [fault.kind for fault in pm.check(rigged, answers).violations]


@pytest.mark.parametrize("most", [1, 2])
def test_friends_stay_together_with_the_chance_of_the_poorer(most):
    market = pm.Market(
        {"ann": 300, "cy": 200, "bo": 100},
        ["Clay", "Judo"],
        copies=[2, 3],
        max_goods=most,
        with_={"ann": "bo"},
    )
    answers = {player: {"Clay": 5, "Judo": 1} for player in market.players}
    outcome = pm.allocate(market, answers, aim="market")
    assert outcome.bundles["ann"] == outcome.bundles["bo"] == ("Judo",)
    assert "Clay" in outcome.bundles["cy"]
    split = replace(outcome, allocation=np.eye(3, 2))
    assert "team" in [fault.kind for fault in pm.check(split, answers).violations]


def test_messages_quote_the_organisers_sentence():
    market = pm.Market([1, 1], ["Mon", "Tue"], cohort=["senior", "staff"], max_goods=1, rules=[SENIOR])
    with pytest.raises(pm.InfeasibleError, match="the rule 'A senior on every shift', for 'Tue'"):
        pm.allocate(market, {"p1": ["Mon"]})


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (
            "Seniors,seniour,,good,1,,",
            "row 2, the rule 'Seniors': 'seniour' is no player and no cohort. Did you mean 'senior'",
        ),
        ("Nights,,nihgt,player,,3,", "'nihgt' is no good and no tag"),
        ("Nights,,,player,,3,4", "needs a date"),
        ("Nights,,,nurse,,3,", "row 2, per: 'nurse' cannot be used"),
        ("Nights,,,player,,,", "row 2: it has no limit"),
        ("Nights,,,player,,many,", "row 2, column 'max'"),
    ],
)
def test_a_bad_row_of_the_rules_file_is_named(here, run, row, words):
    Path("players.csv").write_text("player,cohort\nann,senior\n")
    Path("answers.csv").write_text("player,a,b\nann,5,3\n")
    Path("rules.csv").write_text(f"rule,players,goods,per,min,max,within_days\n{row}\n")
    assert words in run("allocate answers.csv --players players.csv --rules rules.csv", status=2).stderr


@pytest.mark.parametrize(
    "rule",
    [
        {"rules": [SENIOR]},
        {"session_of": "W"},
        {"requires": {"g1": "g2"}},
        {"reserved": "senior"},
        {"with": "p1"},
    ],
    ids=lambda rule: next(iter(rule)),
)
def test_learn_refuses_each_by_name(rule):
    with pytest.raises(pm.InputError, match=f"cannot honour {next(iter(rule))}"):
        pm.learn(pm.Market([2, 1], 2, cohort="senior", **rule), pm.Samples(np.eye(2), np.eye(2)))


@pytest.mark.parametrize(("name", "best", "share"), [("ward", 367, 0.95), ("electives", 2457, 0.94)])
def test_the_jobs(data, name, best, share):
    outcome = pm.allocate(*job(data, name), aim="market")
    assert np.mean(list(outcome.exact.values())) >= 0.95
    assert sum(own.value for own in outcome.standings) >= share * best
    if name == "ward":
        nights = "".join("n" if held else "." for own in outcome.allocation for held in [*own[1::2], False])
        assert not re.search("nnnn", nights)
        assert (
            outcome.allocation[["senior" in own for own in outcome.market.rule("cohort")]].any(axis=0).all()
        )
