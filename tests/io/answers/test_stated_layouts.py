"""The user can say what each column is, with flags or in a layout file."""

from pathlib import Path

import pytest

from tests.support.command_line import saved_outcome

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_inspect_shows_one_person_and_saves_a_layout_that_can_be_edited(write_csv, run):
    write_csv(answers="Name,Clay,Radio,Age\nLisa,5,3,12\nHugo,2,4,13\n")
    output = run("inspect answers.csv --column Age=ignore --out layout.toml").stdout
    assert "2 rows, 2 players, 2 goods" in output
    assert "Lisa wants Clay most, then Radio" in output

    layout = Path("layout.toml")
    layout.write_text(layout.read_text().replace('numbers = "ratings"', 'numbers = "ranks"'))
    assert "Lisa wants Radio most, then Clay" in run("inspect answers.csv --layout layout.toml").stdout


def test_a_table_without_a_header_is_read_by_positions(write_csv, run):
    write_csv(answers="x,Ton,Judo,Lisa\ny,Judo,Ton,Hugo\n")
    columns = "--column 4=player --column 3=choice1 --column 2=choice2"
    run(f"allocate answers.csv --header-row 0 {columns} --max-goods 1")
    assert saved_outcome()["allocation"] == {"Lisa": ["Judo"], "Hugo": ["Ton"]}
    run("check outcome.json answers.csv")
