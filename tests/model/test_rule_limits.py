"""Rules that would exhaust the machine are refused, and an outcome that has them still opens."""

from dataclasses import replace
from pathlib import Path

import pytest

import pacmarket as pm
from pacmarket.util import limits

ANSWERS = {"Ann": {"a": 1}, "Bo": {"b": 1}}


def market_with(rules, last_day="2027-03-02"):
    return pm.Market(dict.fromkeys(ANSWERS, 1), ["a", "b"], days=["2027-03-01", last_day], rules=rules)


def test_a_date_under_within_days_is_refused_with_its_row(here, run):
    Path("answers.csv").write_text("name,a,b\nAnn,5,1\nBo,1,5\n")
    Path("goods.csv").write_text("good,days\na,2027-03-01\nb,2027-03-02\n")
    Path("rules.csv").write_text("rule,per,max,within_days\nOne,player,1,20270301\n")
    output = run("allocate answers.csv --ratings --goods goods.csv --rules rules.csv", status=2).output
    assert "rules.csv, row 2, within_days: 20,270,301 days is past the limit" in output


def test_a_stored_outcome_with_a_huge_window_still_passes(tmp_path):
    rule = {"rule": "One", "per": "player", "max": 1, "within_days": 2}
    huge = market_with([rule | {"within_days": 20270301}])
    with pytest.raises(pm.LimitError, match="not a date"):
        pm.allocate(huge, ANSWERS)
    pm.save_outcome(
        replace(pm.allocate(market_with([rule]), ANSWERS), market=huge), tmp_path / "outcome.json"
    )
    assert pm.check(pm.load_outcome(tmp_path / "outcome.json"), ANSWERS).passed


@pytest.mark.parametrize("rule", [{"within_days": 2}, {"count": "days in a row"}], ids=str)
def test_a_mistyped_year_is_refused(rule):
    with pytest.raises(pm.LimitError, match=r"from 2027-03-01 to 9027-03-02.*Check the year"):
        pm.allocate(market_with([{"rule": "One", "per": "player", "max": 1} | rule], "9027-03-02"), ANSWERS)


def test_too_many_rules_are_refused():
    rules = [{"rule": f"Rule {number}", "max": 2} for number in range(limits.RULES.maximum + 1)]
    with pytest.raises(pm.LimitError, match="10,001 rules"):
        pm.allocate(market_with(rules), ANSWERS)


def test_rules_that_cover_too_many_days_between_them_are_refused():
    rules = [{"rule": f"Rule {number}", "max": 2, "within_days": 2} for number in range(100)]
    with pytest.raises(pm.LimitError, match="separate counts"):
        pm.allocate(market_with(rules, "2035-03-01"), ANSWERS)


def test_too_many_players_are_refused_before_their_answers_are_read(here, monkeypatch):
    monkeypatch.setattr(limits, "PLAYERS", limits.PLAYERS._replace(maximum=2))
    Path("answers.csv").write_text("name,good,rating\nAnn,a,1\nBo,a,2\nCy,a,5\nCy,b,4\n")
    with pytest.raises(pm.LimitError, match=r"answers.csv: 3 players"):
        pm.read_answers("answers.csv", ranks=False)
