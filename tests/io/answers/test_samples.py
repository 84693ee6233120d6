"""Reading samples: the values that players give to bundles, from which `learn` works."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pacmarket as pm
from tests.support.binary_tables import parquet, workbook
from tests.support.saved_samples import (
    BUDGETS,
    FRAME,
    MARKET,
    ROWS,
    SAVED_FORMS,
    VALUES,
    WIDE,
    assert_the_saved_samples,
)

pytestmark = pytest.mark.filterwarnings("ignore::pacmarket.PacMarketWarning")

BUNDLE_INDEX = pd.Index([("café",), ("café", "1e3"), ("tea",)], name="bundle", tupleize_cols=False)
IN_MEMORY = {
    "Polars": FRAME,
    "lazy Polars": FRAME.lazy(),
    "dictionary by column": FRAME.to_dict(as_series=False),
    "long pandas": pd.DataFrame(ROWS, columns=["agent", "items", "rating"]),
    "wide pandas": pd.DataFrame(VALUES, BUNDLE_INDEX, MARKET.players),
    "dictionary by player": {
        player: {bundle: value for name, bundle, value in ROWS if name == player} for player in MARKET.players
    },
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_every_way_of_saving_gives_the_same_samples(read_samples, tmp_path, form):
    assert_the_saved_samples(read_samples(SAVED_FORMS[form]))
    # Without the names of the goods, nothing tells this code page from the others.
    if form != "mac_roman":
        market, samples, _ = pm.read_input(tmp_path / "answers", BUDGETS)
        assert market.goods == ("1e3", "café", "tea")
        assert samples.values.tolist() == VALUES


@pytest.mark.parametrize("source", IN_MEMORY)
def test_frames_and_dictionaries_give_the_same_samples(source):
    assert_the_saved_samples(pm.read_samples(IN_MEMORY[source], MARKET))


def test_names_may_contain_separators(read_samples):
    market = pm.Market([1], ["Law, Part 1", "a;b", "c"])
    samples = read_samples('bundle,p1\n"Law, Part 1",1\n"Law, Part 1;c",2\na;b|c,3\na;b,4', market)
    assert samples.bundles.astype(int).tolist() == [[1, 0, 0], [1, 0, 1], [0, 1, 1], [0, 1, 0]]


def test_whatever_is_passed_over_is_warned_of(read_samples):
    with pytest.warns(pm.PacMarketWarning) as caught:
        read_samples("My title\nplayer,bundle,value,mood\nNA,tea,1,fine\n007,tea,,bored")
    messages = " ".join(str(warning.message) for warning in caught)
    assert "'My title'" in messages
    assert "not used: 'mood'" in messages
    assert "1 blank value taken as no answer, in rows 4" in messages
    assert "no answers from 2" in messages


def test_several_problems_are_reported_at_once_with_their_places(read_samples):
    text = "player,bundle,value\nZoe,tea,1\n\nNA,cafe,2\nNA,tea;tea,-3\n,tea,inf\n007,tea,lots\n007,1e3,1e999"
    with pytest.raises(pm.InputError) as caught:
        read_samples(text)
    for expected in (
        "8 problems",
        "answers, row 2, column 'player': there is no player 'Zoe'. Did you mean 'Zoë'?",
        "row 4, column 'bundle': there is no good 'cafe'. Did you mean 'café'?",
        "row 5, column 'bundle': the good 'tea' is named twice",
        "row 5, column 'value': '-3' is negative",
        "row 6, column 'player': the name is missing",
        "row 6, column 'value': 'inf' is not a number",
        "row 7, column 'value': 'lots' is not a number",
        "row 8, column 'value': '1e999' is too large",
    ):
        assert expected in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        pytest.param("", "it is empty", id="empty"),
        pytest.param("Zoë,tea,5\n", "no header", id="no header"),
        pytest.param("player,bundle\nNA,tea", "no column for the value", id="no values"),
        pytest.param("player,value\nNA,5", "no column for the bundle", id="no bundles"),
        pytest.param("player,bundle,value\nNA,tea,1,5", "row 2.*more cells than", id="extra cell"),
        pytest.param(
            'player,bundle,value\nNA,"tea,1\n007,tea,2\n', "row 2.*never closed", id="unclosed quote"
        ),
        pytest.param(
            "player,bundle,rating,score\nNA,tea,1,5", "could each be the value", id="two columns of values"
        ),
        pytest.param(
            "bundle,Zoe,007\ntea,1,2",
            "column 2: there is no player 'Zoe'. Did you mean",
            id="misspelt player",
        ),
        pytest.param("bundle,NA\ntea,1\n1e3,2\nTotal,3", "row 4.*sums of the rows above", id="row of totals"),
        pytest.param(
            "bundle,NA\ntee,1\ntee,1\ntee,1", "row 2.*Likewise in 2 more rows", id="repeated mistake"
        ),
        pytest.param(WIDE.encode() + b"\xff", "row 5: this is not utf-8", id="bad byte"),
        pytest.param("bundle,NA,NA\ntea,1,2", "'NA' is repeated", id="repeated player"),
        pytest.param("café,tee,NA\n1,1,2\n", "no good 'tee'. Did you mean 'tea'", id="misspelt good"),
        pytest.param("café,tea,NA\n1,2,2\n", "row 2, column 'tea': '2' is no mark", id="bad mark"),
        pytest.param(
            'player,bundle,value\nNA,tea,"1,5"\n007,tea,2.5\nZoë,tea,3.5',
            "row 2.*does not go with the decimal mark",
            id="mixed decimal marks",
        ),
        pytest.param(
            workbook(a=[["bundle", "NA"]], b=[["bundle", "NA"]]),
            "'a', 'b'. Choose one with --sheet",
            id="two sheets",
        ),
        pytest.param(
            workbook(a=[["bundle", "NA"], ["tea", "many"]]), "row 3, column 'NA'", id="word in a workbook"
        ),
        pytest.param(
            workbook(a=[["bundle", "NA"], ["tea", True]]), "is not a number", id="boolean in a workbook"
        ),
        pytest.param(workbook(a=[["bundle", "NA"]])[:-40], "workbook cannot be read", id="cut workbook"),
        pytest.param(parquet(FRAME)[:-9], "Parquet file cannot be read", id="cut Parquet"),
        pytest.param(b"\xd0\xcf\x11\xe0", "Save it as plain xlsx", id="old or locked workbook"),
        pytest.param(
            b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a table|not cp", id="picture"
        ),
    ],
)
def test_unreadable_samples_are_refused_with_the_name_of_the_file(read_samples, content, words):
    with pytest.raises(pm.InputError, match=f"(?s)answers.*({words})"):
        read_samples(content)


def test_a_missing_column_is_not_called_a_missing_header(here):
    Path("samples.csv").write_text("who,what,how much\nann,a,3")
    with pytest.raises(pm.InputError, match="a needed column is missing"):
        pm.read_input("samples.csv", "players.csv")


def test_a_player_without_a_column_has_no_answers_and_the_others_keep_theirs(read_samples):
    samples = read_samples("bundle,NA,Zoë\ntea,9,7")
    assert np.array_equal(samples.values, [[7, np.nan, 9]], equal_nan=True)
