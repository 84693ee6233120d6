"""The user can say what each column is, with flags or in a layout file."""

from pathlib import Path

import pytest

import pacmarket as pm
from tests.support.answer_tables import by_player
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


@pytest.fixture
def saved_layout(write_csv, run):
    """The layout file of a small grid, in which the column Age is ignored."""
    write_csv(answers="Name,Clay,Radio,Age\nLisa,5,3,12\nHugo,2,4,13\n")
    run("inspect answers.csv --column Age=ignore --out layout.toml")
    return Path("layout.toml")


def test_a_saved_layout_follows_its_columns_to_new_places(saved_layout, write_csv):
    write_csv(answers="Age,Radio,Name,Clay\n12,3,Lisa,5\n")
    answers = pm.read_answers("answers.csv", options=pm.ReadOptions(layout=saved_layout))
    assert by_player(answers) == {"Lisa": {"Clay": 5, "Radio": 3}}


def test_a_saved_layout_is_refused_for_a_table_with_a_new_column(saved_layout, write_csv, run):
    write_csv(answers="Name,Clay,Radio,Judo,Age\nLisa,5,3,4,12\n")
    message = run("inspect answers.csv --layout layout.toml", status=2).stderr
    assert "the layout does not have its columns 'Judo'" in message


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        pytest.param("format = 1", "format = ", "this is no layout file", id="not TOML"),
        pytest.param("format = 1", "format = 99", "Upgrade pacmarket", id="later format"),
        pytest.param("layout", "table", "a part is missing", id="no layout"),
        pytest.param('"ratings"', '"stars"', "Write ratings or ranks", id="unknown kind of number"),
        pytest.param('"ignore"', '"ignor"', "Did you mean 'ignore'", id="misspelt role"),
        pytest.param('"ignore"', '"choice"', "as in 'choice 2'", id="choice without a place"),
        pytest.param('"ignore"', '"choice 0"', "as in 'choice 2'", id="choice in place 0"),
    ],
)
def test_a_mistake_in_an_edited_layout_file_is_named(saved_layout, run, old, new, words):
    saved_layout.write_text(saved_layout.read_text().replace(old, new))
    message = run("inspect answers.csv --layout layout.toml", status=2).stderr
    assert "layout.toml" in message
    assert words in message


def test_a_star_in_a_flag_stands_for_any_text(write_csv, run):
    write_csv(answers="Name,Clay,Old Clay,Old Radio,Radio\nLisa,5,7,9,3\n")
    assert "1 player, 2 goods" in run("inspect answers.csv --column", "Old *=ignore").stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--column Nmae=player", "no file has a column 'Nmae'. Did you mean 'Name'"),
        ("--column Name", "Write it as HEADER=ROLE"),
        ("--encoding klingon", "'klingon' is unknown"),
        ("--scale 5,3,1", "from worst to best"),
    ],
)
def test_a_flag_that_cannot_be_followed_is_refused(write_csv, run, flags, words):
    write_csv(answers="Name,Clay,Radio\nLisa,5,3\n")
    assert words in run(f"inspect answers.csv {flags}", status=2).stderr
