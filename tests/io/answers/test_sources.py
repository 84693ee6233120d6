"""Answers can come from dictionaries, data frames, folders, or several of these at once."""

from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import pacmarket as pm
from tests.support.answer_tables import RATED, by_player

COLUMNS = {"player": ["Ann", "Bo"], "Clay": [5, None], "Drums": [2, 4], "Film": [None, 3]}
SOURCES = {
    "dictionary by player": RATED,
    "dictionary by column": COLUMNS,
    "Polars": pl.DataFrame(COLUMNS),
    "pandas": pd.DataFrame(COLUMNS),
    "pandas with players in the index": pd.DataFrame(RATED).T,
}


@pytest.fixture
def folder(here):
    """A folder with a file for each player, named after them."""
    Path("in").mkdir()
    for player, ratings in RATED.items():
        rows = "".join(f"{good},{rating}\n" for good, rating in ratings.items())
        Path("in", f"{player}.csv").write_text(f"good,rating\n{rows}")
    return "in"


@pytest.mark.parametrize("source", SOURCES)
def test_frames_and_dictionaries_are_read(source):
    assert by_player(pm.read_answers(SOURCES[source])) == RATED


def test_a_folder_with_a_file_per_player_is_read(folder):
    assert by_player(pm.read_answers(folder)) == RATED


def test_a_later_source_overrides_an_earlier_one_with_a_warning(folder):
    with pytest.warns(pm.PacMarketWarning, match="several files"):
        answers = pm.read_answers([folder, {"Bo": {"Film": 9}}])
    assert by_player(answers)["Bo"] == {"Drums": 4, "Film": 9}


def test_a_file_in_the_folder_that_is_no_table_is_named_in_a_warning(folder):
    Path(folder, "Cy.pdf").write_bytes(b"%PDF")
    with pytest.warns(pm.PacMarketWarning, match="no tables: 'Cy.pdf'"):
        assert by_player(pm.read_answers(folder)) == RATED


def test_a_folder_without_a_table_is_refused(tmp_path):
    with pytest.raises(pm.InputError, match="no table in it"):
        pm.read_answers(tmp_path)
