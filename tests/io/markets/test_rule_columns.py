"""Columns and files that state rules: `allocate` passes over none of them."""

import re
from pathlib import Path

import pytest

import pacmarket as pm

PLAIN_PLAYERS = "player\nann"
PLAIN_GOODS = "good\na"


def refusal(run, players=PLAIN_PLAYERS, goods=PLAIN_GOODS):
    """Write a market's files, and return the message with which `allocate` refuses them."""
    Path("players.csv").write_text(players, "utf-8")
    Path("goods.csv").write_text(goods, "utf-8")
    Path("answers.csv").write_text("player,a\nann,5")
    return run("allocate answers.csv --players players.csv --goods goods.csv", status=2).stderr


DOUBTFUL_GOODS = {
    "prerequisites": ("good,Prerequisites\na,b", "'Prerequisites' looks like a rule"),
    "room-capacity": ("good,Room capacity\na,5", "'Room capacity' looks like a rule.*copies"),
    "places-in-german": ("good,Plätze\na,5", "'Plätze' may be the copies"),
    "team-size": ("good,Team size\na,2-3", "'Team size' looks like a rule"),
    "enrolled": ("good,copies,Enrolled\na,20,19", "'Enrolled' looks like a rule"),
    "time-in-german": ("good,Termin\na,Mon 9:00-10:00", "'Termin' looks like a rule"),
    "timeslot": ("good,copies,Timeslot\na,2,1", "'Timeslot' looks like a rule"),
    "cancelled": ("good,Status\na,Cancelled", "'Status' looks like a rule.*0 copies"),
    "not-active": ("good,Active\na,no", "'Active' looks like a rule.*0 copies"),
    "unknown-day": ("good,days\na,Blursday", "row 2, column 'days'.*Write days like"),
    "unknown-time": ("good,time\na,morning", "row 2, column 'time'.*Write one like"),
}
DOUBTFUL_PLAYERS = {
    "max-hours": ("player,Max hours per week\nann,3", "'Max hours per week' looks like a rule.*--ignore"),
    "already-taken": ("player,Already taken\nann,a", "'Already taken' looks like a rule"),
    "weight": ("player,weight\nann,2", "'weight' may be the budget"),
    "unknown-barred-good": ("player,barred\nann,b", "row 2, column 'barred': there is no good 'b'"),
    "limit-without-credits": ("player,max_credits\nann,2", "no good has any"),
}


@pytest.mark.parametrize(("goods", "words"), DOUBTFUL_GOODS.values(), ids=DOUBTFUL_GOODS)
def test_a_doubtful_column_of_the_goods_is_refused(here, run, goods, words):
    assert re.search(words, refusal(run, goods=goods))


@pytest.mark.parametrize(("players", "words"), DOUBTFUL_PLAYERS.values(), ids=DOUBTFUL_PLAYERS)
def test_a_doubtful_column_of_the_players_is_refused(here, run, players, words):
    assert re.search(words, refusal(run, players=players))


def test_a_players_credits_are_refused_if_goods_have_credits_too(here, run):
    message = refusal(run, players="player,credits\nann,2", goods="good,credits\na,1")
    assert "may be the budget or a limit" in message


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [("Period", "first", "'Period' looks like a rule"), ("Plätze", 3, "'Plätze' may be the copies")],
    ids=["period", "places-in-german"],
)
def test_a_doubtful_column_is_refused_in_python_too(header, cell, words):
    with pytest.raises(pm.InputError, match=words):
        pm.read_market(goods={"good": ["a"], header: [cell]}, answers=pm.Answers({"ann": {"a": 1}}))


def test_a_market_that_is_read_without_answers_only_warns_of_a_doubtful_column():
    with pytest.warns(pm.PacMarketWarning, match="not used: 'Period'"):
        market = pm.read_market({"ann": 1}, {"good": ["a"], "Period": ["first"]})
    assert market.goods == ("a",)


def test_flags_fill_what_files_leave_out_and_columns_make_names(here, run):
    Path("goods.csv").write_text("Dept,No,Room capacity,mentor,Seats\nART,1,9,S,\nART,2,9,S,1\n")
    Path("answers.csv").write_text("player,art-1,ART 2\nann,5,4\nbo,5,0\n")
    command = "allocate answers.csv --goods goods.csv --copies 2 --good-name Dept,No"
    result = run(command, "--ignore", "room capacity")
    assert "no limit is stated for 1 pool" in result.stderr
    assert pm.load_outcome("outcome.json").bundles == {"ann": ("ART 1", "ART 2"), "bo": ("ART 1",)}


BAD_RULES = {
    "misspelt-cohort": (
        "Seniors,seniour,,good,1,,",
        "row 2, the rule 'Seniors': 'seniour' is no player and no cohort. Did you mean 'senior'",
    ),
    "misspelt-tag": ("Nights,,nihgt,player,,3,", "'nihgt' is no good and no tag"),
    "days-without-dates": ("Nights,,,player,,3,4", "needs a date"),
    "unknown-per": ("Nights,,,nurse,,3,", "row 2, per: 'nurse' cannot be used"),
    "no-limit": ("Nights,,,player,,,", "row 2: it has no limit"),
    "limit-in-words": ("Nights,,,player,,many,", "row 2, column 'max'"),
}


@pytest.mark.parametrize(("row", "words"), BAD_RULES.values(), ids=BAD_RULES)
def test_a_bad_row_of_the_rules_file_is_named(here, run, row, words):
    Path("players.csv").write_text("player,cohort\nann,senior\n")
    Path("answers.csv").write_text("player,a,b\nann,5,3\n")
    Path("rules.csv").write_text(f"rule,players,goods,per,min,max,within_days\n{row}\n")
    assert words in run("allocate answers.csv --players players.csv --rules rules.csv", status=2).stderr
