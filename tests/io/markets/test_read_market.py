"""Reading the tables of players, goods and pools."""

from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import pacmarket as pm
from tests.support.command_line import advised_flags, saved_outcome

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_market_is_read_from_data_frames():
    players = pd.DataFrame({"player": [7, 8], "budget": [2.5, 1], "max_goods": [1, None]})
    goods = pl.DataFrame({"good": ["a", "b"], "seats": [3, None], "groups": ["x;y", "X"]})
    expected = pm.Market(
        {"7": 2.5, "8": 1}, ["a", "b"], copies=[3, 1], groups=[["a", "b"], ["a"]], max_goods=[1, 2]
    )
    assert pm.read_market(players, goods) == expected


@pytest.mark.parametrize(
    ("players", "goods", "words"),
    [
        pytest.param(
            "player,budget\nann,0\nbo,-1\ncy,\nann,2",
            "good\na",
            "4 problems.*row 2.*not positive.*negative.*missing.*also in row 2",
            id="bad budgets and a repeated name",
        ),
        pytest.param(
            "player,budget,max_good\nann,1,2", "good\na", "Did you mean 'max_goods'", id="misspelt column"
        ),
        pytest.param(
            "player,budget\nann,1\nbo,2\nTotal:,3", "good\na", "row 4.*Delete this row", id="row of totals"
        ),
        pytest.param("player,budget\n", "good\na", "no row below the header", id="no players"),
        pytest.param(
            "player,budget\nann,1", "good,copies\na,1.5\nb,-1", "2 problems.*whole number", id="bad copies"
        ),
    ],
)
def test_an_unreadable_market_is_refused(write_csv, players, goods, words):
    write_csv(players=players, goods=goods)
    with pytest.raises(pm.InputError, match=f"(?s){words}"):
        pm.read_market("players.csv", "goods.csv")


def test_ids_stand_for_names_and_details_of_players_stay_private(write_csv, run):
    write_csv(
        answers="id,choice 1,choice 2\n71,W1,W2\n72,W2,W1\n",
        players="id,name,email\n71,Lisa,lisa@example.org\n72,Hugo,hugo@example.org\n",
        goods="code,name,places,room\nW1,Clay,1,Studio\nW2,Radio,1,Attic\n",
    )
    run("allocate answers.csv --players players.csv --goods goods.csv --max-goods 1")
    assert saved_outcome()["allocation"] == {"Lisa": ["Clay"], "Hugo": ["Radio"]}
    run("check outcome.json answers.csv")

    outcome = pm.load_outcome("outcome.json")
    pm.export_outcome(outcome, "tables")
    assert "lisa@example.org" in Path("tables/allocation.csv").read_text()

    pm.publish(outcome, "site")
    public_text = "".join(path.read_text() for path in Path("site/public").iterdir())
    assert "Studio" in public_text
    assert "example.org" not in public_text


def test_goods_without_a_header_keep_their_first_row(write_csv, run):
    write_csv(answers="name,choice 1\nLisa,Clay\nHugo,Clay\n", goods="Clay,2\nRadio,1\n")
    refusal = run("allocate answers.csv --goods goods.csv", status=2)
    run("allocate answers.csv --goods goods.csv", *advised_flags(refusal)[0])
    assert saved_outcome()["allocation"] == {"Lisa": ["Clay"], "Hugo": ["Clay"]}


def test_the_word_all_opens_a_good_to_every_cohort(write_csv, run):
    write_csv(
        answers="name,choice 1\nLisa,Clay\nHugo,Radio\n",
        players="name,cohort\nLisa,7\nHugo,8\n",
        goods="good,open_to\nClay,All\nRadio,7\n",
    )
    run("allocate answers.csv --players players.csv --goods goods.csv")
    assert saved_outcome()["allocation"] == {"Lisa": ["Clay"], "Hugo": []}


def test_a_date_whose_day_and_month_could_be_swapped_is_refused(write_csv, run):
    write_csv(answers="name,choice 1\nLisa,A\n", goods="shift,needed,Date\nA,1,01/02/2027\n")
    assert "day or the month" in run("allocate answers.csv --goods goods.csv", status=2).stderr


def test_a_preflib_file_of_supervisors_is_read_as_pools(write_csv, run):
    """Projects 0 and 1 share a supervisor with one place, so one of the two students must take project 2."""
    write_csv(answers="name,choice 1,choice 2\nLisa,Project 0,Project 2\nHugo,Project 1,Project 2\n")
    Path("00038.dat").write_text("Supervisor,Capacity,Projects\nSupervisor 0,1,0 1\nSupervisor 1,1,2\n")
    run("allocate answers.csv --pools 00038.dat --max-goods 1")
    bundles = list(saved_outcome()["allocation"].values())
    assert bundles.count(["Project 2"]) == 1


def test_columns_for_the_start_and_the_end_make_goods_clash(write_csv):
    write_csv(goods="good,days,start,end\na,Mon,9:00,10:30\nb,Mon,10:00,11:00\nc,Mon,10:30,12:00\nd,,,\n")
    market = pm.read_market({"ann": 1}, "goods.csv")
    outcome = pm.allocate(market, {"ann": {"a": 4, "b": 5, "c": 3, "d": 1}})
    assert outcome.bundles["ann"] == ("a", "c", "d")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        pytest.param("Kim,1,Clay;Drum", "no good 'Drum'. Did you mean 'Drums'", id="misspelt good"),
        pytest.param("Kim,1,Clay;Drums\nLee,1,Clay", "'Clay' is in two pools", id="good in two pools"),
    ],
)
def test_a_mistake_in_the_goods_that_a_pool_lists_is_refused(write_csv, run, rows, words):
    write_csv(answers="name,Clay,Drums\nLisa,5,3\n", pools=f"pool,copies,goods\n{rows}\n")
    assert words in run("allocate answers.csv --pools pools.csv", status=2).stderr


def test_an_unknown_column_of_the_rules_file_is_refused(write_csv, run):
    write_csv(answers="name,Clay,Drums\nLisa,5,3\n", rules="rule,per,max,except\nFew,player,1,Lisa\n")
    assert "'except' is no part of a rule" in run("allocate answers.csv --rules rules.csv", status=2).stderr
