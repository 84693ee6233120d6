"""The rules of real allocations: alone, mixed, in conflict, and in files."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.model.timetable import clashing_sets, parse_days, parse_time
from tests.support.real_markets import course_ratings, is_pareto_efficient, projects, reviews, wpi
from tests.support.small_allocations import Small


@settings(max_examples=4 * settings.default.max_examples)
@given(st.integers(0, 10**6))
def test_any_mix_of_rules_is_kept_and_refused_exactly_when_nothing_keeps_it(seed):
    case = Small(seed, rules=True)
    allocations = case.allocations()
    if not allocations:
        with pytest.raises(pm.InfeasibleError, match="cannot all hold"):
            pm.allocate(case.market, case.ratings)
        return
    outcome = pm.allocate(case.market, case.ratings, seed)
    case.assert_sound(outcome)
    assert case.unwanted(list(map(set, outcome.bundles.values()))) == min(map(case.unwanted, allocations))
    assert case.market.has_minimums or all(outcome.exact.values())
    assert all(pm.explain(outcome, player).got for player in case.players)
    assert "Guarantee" in str(outcome)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (
            {"min_copies": {"Tue": 3}, "barred": {"cy": ["Tue"]}},
            "'Tue' needs 3, and only 2 may have it.\nTo mend it, lower min_copies",
        ),
        ({"assigned": {"bo": "Mon"}, "barred": {"bo": "Mon"}}, "'bo' is assigned 'Mon', but may not have it"),
        (
            {"min_goods": {"ann": 2}, "groups": [["Mon", "Tue"]]},
            "'ann' needs 2 goods.*'Mon' and 'Tue' exclude each other",
        ),
        (
            {"min_goods": 1, "pool": "x", "pools": {"x": 2}},
            "the pool 'x' has 2 copies.*raise the pools' limits",
        ),
        (
            {"min_copies": 3, "max_goods": 1},
            "the goods need 6 holders in all, and the players may take only 3",
        ),
    ],
)
def test_a_conflict_names_its_few_rules_and_a_remedy(rules, words):
    market = pm.Market(dict.fromkeys(["ann", "bo", "cy"], 1), ["Mon", "Tue"], copies=3, **rules)
    with pytest.raises(pm.InfeasibleError, match=f"(?s){words}") as caught:
        pm.allocate(market, {"ann": {"Mon": 1}})
    assert str(caught.value).count("\n  - ") <= 4


@pytest.mark.parametrize(
    ("rules", "kind"),
    [
        ({"barred": {"p1": "g1"}}, "barred"),
        ({"open_to": {"g1": "seniors"}}, "barred"),
        ({"assigned": {"p2": "g1"}, "copies": 2}, "assigned"),
        ({"min_goods": {"p1": 2}}, "too-few"),
        ({"credits": 3, "max_credits": {"p1": 2.5}}, "credits"),
        ({"credits": 3, "min_credits": {"p1": 4}}, "credits"),
        ({"min_copies": {"g1": 2}, "optional": True, "copies": 2}, "uncovered"),
        ({"pool": "x", "pools": {"x": 1}}, "pool"),
    ],
)
def test_the_audit_checks_each_rule_and_learn_refuses_it_by_name(rules, kind):
    answers, market = {"p1": {"g1": 1}, "p2": {"g2": 1}}, pm.Market([2, 1], 2, **rules)
    outcome = replace(pm.allocate(pm.Market([2, 1], 2), answers), market=market)
    assert kind in [violation.kind for violation in pm.check(outcome, answers).violations]
    with pytest.raises(pm.InputError, match=f"cannot honour ({'|'.join(rules)}).*allocate"):
        pm.learn(market, pm.Samples(np.eye(2), np.eye(2)))


def test_learn_honours_a_timetable_and_stores_it(tmp_path):
    market = pm.Market([1], ["a", "b"], days="MW", time=["9:00-10:15", "10:00-11:00"])
    outcome = pm.learn(market, pm.Samples(np.eye(2), [[2], [1]]), "additive")
    pm.save_outcome(outcome, tmp_path / "o.json")
    assert outcome.bundles == {"p1": ("a",)}
    assert pm.load_outcome(tmp_path / "o.json") == outcome


def test_a_pools_scarcity_shows_in_the_prices_of_all_its_goods():
    for most in (1, 2):
        market = pm.Market(
            [4, 3, 2], list("abc"), copies=3, pool=["S", "S", None], pools={"S": 2}, max_goods=most
        )
        outcome = pm.allocate(
            market, {"p1": {"a": 2, "c": 1}, "p2": {"b": 2, "c": 1}, "p3": {"a": 2, "b": 2, "c": 1}}
        )
        assert outcome.bundles["p3"] == ("c",)
        assert (outcome.prices[:2] > 2).all()
        assert outcome.prices[2] == 0


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon Wed", [0, 2]),
        ("MWF", [0, 2, 4]),
        ("TuTh", [1, 3]),
        ("TR", [1, 3]),
        ("TTh", [1, 3]),
        ("Tues. & Thurs.", [1, 3]),
        ("Mon-Wed", [0, 1, 2]),
        ("M-W-F", [0, 2, 4]),
        ("SaSu", [5, 6]),
        ("Mondays and Fridays", [0, 4]),
        ("TBA", []),
    ],
)
def test_days_as_registrars_write_them(text, days):
    assert parse_days(text) == days


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("09:00-10:15", (9, 10.25)),
        ("01:00 PM - 02:15 PM", (13, 14.25)),
        ("11:30-12:45pm", (11.5, 12.75)),
        ("1-2:15 p.m.", (13, 14.25)),
        ("11:30-1:00", (11.5, 13)),
        ("0900-1015", (9, 10.25)),
        ("22:00-06:00", (22, 30)),
        ("12:00 PM to 1:00 PM", (12, 13)),
        ("9h30-11h", (9.5, 11)),
    ],
)
def test_times_as_registrars_write_them(text, hours):
    assert parse_time(text) == (hours[0] * 60, hours[1] * 60)


def test_clashes_are_overlaps_and_nothing_more():
    days, times = (
        ["Mon", "Mon", "Mon", "Sun", "Tue", ""],
        ["9-10", "10-12", "11-13", "22:00-09:30", "9-10", "9-10"],
    )
    assert clashing_sets(days, times) == [[0, 3], [1, 2]]


@pytest.mark.parametrize(
    ("players", "goods", "words"),
    [
        ("player,Max hours per week\nann,3", "good\na", "'Max hours per week' looks like a rule.*--ignore"),
        ("player\nann", "good,Prerequisites\na,b", "'Prerequisites' looks like a rule"),
        ("player\nann", "good,Room capacity\na,5", "'Room capacity' looks like a rule.*copies"),
        ("player\nann", "good,Plätze\na,5", "'Plätze' may be the copies"),
        ("player\nann", "good,Team size\na,2-3", "'Team size' looks like a rule"),
        ("player\nann", "good,copies,Enrolled\na,20,19", "'Enrolled' looks like a rule"),
        ("player\nann", "good,Termin\na,Mon 9:00-10:00", "'Termin' looks like a rule"),
        ("player\nann", "good,copies,Timeslot\na,2,1", "'Timeslot' looks like a rule"),
        ("player\nann", "good,Status\na,Cancelled", "'Status' looks like a rule.*0 copies"),
        ("player\nann", "good,Active\na,no", "'Active' looks like a rule.*0 copies"),
        ("player,Already taken\nann,a", "good\na", "'Already taken' looks like a rule"),
        ("player,weight\nann,2", "good\na", "'weight' may be the budget"),
        ("player,barred\nann,b", "good\na", "row 2, column 'barred': there is no good 'b'"),
        ("player\nann", "good,days\na,Blursday", "row 2, column 'days'.*Write days like"),
        ("player\nann", "good,time\na,morning", "row 2, column 'time'.*Write one like"),
        ("player,max_credits\nann,2", "good\na", "no good has any"),
        ("player,credits\nann,2", "good,credits\na,1", "may be the budget or a limit"),
    ],
)
def test_no_rule_is_passed_over(here, run, players, goods, words):
    for name, text in (("players", players), ("goods", goods), ("answers", "player,a\nann,5")):
        Path(f"{name}.csv").write_text(text, "utf-8")
    assert re.search(
        words, run("allocate answers.csv --players players.csv --goods goods.csv", status=2).stderr
    )


def test_doubtful_columns_stop_allocate_in_python_too_and_only_warn_learn():
    goods, answers = {"good": ["a"], "Period": ["first"]}, pm.Answers({"ann": {"a": 1}})
    with pytest.raises(pm.InputError, match="'Period' looks like a rule"):
        pm.read_market(goods=goods, answers=answers)
    with pytest.raises(pm.InputError, match="'Plätze' may be the copies"):
        pm.read_market(goods={"good": ["a"], "Plätze": [3]}, answers=answers)
    with pytest.warns(pm.PacMarketWarning, match="not used: 'Period'"):
        assert pm.read_market({"ann": 1}, goods).goods == ("a",)


def test_flags_fill_what_files_leave_out_and_columns_make_names(here, run):
    Path("goods.csv").write_text("Dept,No,Room capacity,mentor,Seats\nART,1,9,S,\nART,2,9,S,1\n")
    Path("answers.csv").write_text("player,art-1,ART 2\nann,5,4\nbo,5,0\n")
    result = run(
        "allocate answers.csv --goods goods.csv --copies 2 --good-name Dept,No --ignore", "room capacity"
    )
    assert "no limit is stated for 1 pool" in result.stderr
    assert pm.load_outcome("outcome.json").bundles == {"ann": ("ART 1", "ART 2"), "bo": ("ART 1",)}


def test_the_reviews(data):
    outcome = pm.allocate(*reviews(data))
    assert (outcome.allocation.sum(axis=0) == 3).all()
    assert set(outcome.allocation.sum(axis=1)) <= {4, 5, 6}
    assert sum(own.value for own in outcome.standings) >= 0.94 * 231


def test_the_supervised_projects(data):
    outcome = pm.allocate(*projects(data))
    assert min(own.value for own in outcome.standings) > 0
    assert is_pareto_efficient(outcome)


def test_everybody_gets_a_project_centre(data):
    values = [own.value for own in pm.allocate(*wpi(data, "2017-2018", min_goods=1)).standings]
    assert min(values) > 0
    assert values.count(1) >= 0.98 * 885


def test_the_departments_timetable_is_read_as_it_is(data):
    market, answers = course_ratings(data, "timetable.xlsx", max_credits=12)
    outcome = pm.allocate(market, answers)
    assert market.goods[0] == "DEPT 101-01"
    assert (outcome.allocation @ market.rule("credits")).max() == 12
    assert np.mean(list(outcome.exact.values())) >= 0.99
    assert len(market.exclusive) > 20


@pytest.mark.parametrize(
    ("owner", "header", "cell"),
    [
        ("goods", "Room capacity", "30"),
        ("goods", "Start date", "2027-01-11"),
        ("goods", "time", "morning"),
        ("goods", "days", "any"),
        ("goods", "Prerequisites", "none"),
        ("goods", "min", "3"),
        ("goods", "cohort", "first years"),
        ("players", "Credits earned", "60"),
        ("players", "min_goods", "1"),
        ("players", "max_credits", "9"),
        ("players", "conflicts", "none"),
    ],
)
def test_no_extra_column_stops_learn_and_allocate_stays_strict(here, run, owner, header, cell):
    files = "samples.csv --players players.csv --goods goods.csv"
    run(f"learn {files} --out plain.json")
    first, *rows = Path(f"{owner}.csv").read_text().splitlines()
    Path(f"{owner}.csv").write_text("\n".join([f"{first},{header}", *(f"{row},{cell}" for row in rows)]))
    said = f"the column '{header}' may state a rule, and that rule is not kept"
    assert run(f"learn {files}").stderr.count(said) == 1
    outcome, plain = pm.load_outcome("outcome.json"), pm.load_outcome("plain.json")
    assert outcome.market == plain.market
    assert outcome.bundles == plain.bundles
    assert said in outcome.warnings[0]
    run(f"check outcome.json {files}")
    if owner == "players":
        assert said in run("learn samples.csv --players players.csv").stderr
    with pytest.warns(pm.PacMarketWarning, match=said):
        market = pm.read_market("players.csv", "goods.csv")
        assert pm.learn(market, pm.read_samples("samples.csv", market)).bundles == plain.bundles
    if not market.beyond_learning:
        with pytest.raises(pm.InputError, match=f"{header}|credits"):
            pm.allocate(market, {"ann": ["a"]})


def test_learn_says_what_it_made_of_size_and_days(here, run):
    Path("goods.csv").write_text("good,size,days\na,2,Mon\nb,1,Mon\nc,1,Tue\nd,1,Wed\n")
    said = " ".join(run("learn samples.csv --players players.csv --goods goods.csv").stdout.split())
    assert "'size' was read as copies" in said
    assert "goods that meet at one time exclude each other" in said
    assert pm.load_outcome("outcome.json").market.copies[0] == 2


def test_a_misspelt_basic_column_still_stops_learn(here, run):
    Path("goods.csv").write_text("good,copiess\na,2\nb,1\nc,1\nd,1\n")
    assert "'copies'" in run("learn samples.csv --players players.csv --goods goods.csv", status=2).stderr
