"""The questionnaires that `survey` writes before anything is known."""

import zipfile
from collections import Counter
from pathlib import Path

import fastexcel
import polars as pl
import pytest

import pacmarket as pm
from tests.support.paths import EXAMPLES

ELECTIVES = EXAMPLES / "electives"
MARKET_FILES = ["--players", ELECTIVES / "players.csv", "--goods", ELECTIVES / "goods.csv"]


def rate_film_highly(path, per_player):
    """Fill in a workbook so that Film is rated 5. It has a row per good if `per_player`, and otherwise a column."""
    table = pl.DataFrame(fastexcel.read_excel(path).load_sheet(0, dtypes="string"))
    if per_player:
        ratings = pl.when(pl.col("good") == "Film").then(5).otherwise(1).alias("rating")
    else:
        ratings = pl.col("^.*Film.$").fill_null("5")
    table.with_columns(ratings).write_excel(path)


@pytest.mark.slow
@pytest.mark.parametrize("per_player", [False, True], ids=["one-workbook", "a-workbook-each"])
def test_a_questionnaire_of_ratings_is_read_back(here, run, per_player):
    out = "forms" if per_player else "form.xlsx"
    command = f"survey --kind ratings --scale 1-5 --out {out}" + (" --per-player" if per_player else "")
    assert "--scale 1-5" in run(command, *MARKET_FILES).stdout
    assert "there are no answers" in run(f"allocate {out}", *MARKET_FILES, status=2).stderr

    workbooks = list(Path(out).iterdir()) if per_player else [Path(out)]
    for path in workbooks:
        with zipfile.ZipFile(path) as archive:
            assert b'<formula1>"1,2,3,4,5,never"' in archive.read("xl/worksheets/sheet1.xml")
        assert fastexcel.read_excel(path).sheet_names == ["answers", "instructions"]
        rate_film_highly(path, per_player)

    run(f"allocate {out} --scale 1-5", *MARKET_FILES)
    assert Counter(pm.load_outcome("outcome.json").bundles.values()) == {("Film",): 2, (): 6}


def test_a_survey_warns_of_goods_that_it_never_asks_about():
    with pytest.warns(pm.PacMarketWarning, match="never asks about 18 goods"):
        pm.draw_survey(pm.Market([1], 20), 1, "size:2")
