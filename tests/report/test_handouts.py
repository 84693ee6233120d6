"""Files that are handed out: calendars that any program opens, and tables in which nothing becomes a formula."""

import csv
import io
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from icalendar import Calendar

import pacmarket as pm
from pacmarket.io.formats.sheets import as_csv
from pacmarket.io.tables.cell_names import as_name
from pacmarket.util.names import tidy_name


@pytest.fixture
def calendars(tmp_path):
    """The calendars of Ann, who has a dated good and an undated one, Bo, who has nothing, and Cy."""
    market = pm.Market(
        {"Ann": 3, "Bo": 2, "Cy": 1}, ["Clay", "Film", "Judo"], days=["2027-03-01", "", "2027-03-02"]
    )
    outcome = pm.allocate(market, {"Ann": {"Clay": 1, "Film": 1}, "Bo": {"Clay": 0}, "Cy": {"Judo": 1}})
    pm.publish(outcome, tmp_path)
    return {path.stem: Calendar.from_ical(path.read_bytes()) for path in tmp_path.glob("private/*.ics")}


def test_every_calendar_has_a_component_with_an_id_and_a_stamp(calendars):
    assert sorted(calendars) == ["Ann", "Bo", "Cy"]
    for calendar in calendars.values():
        assert calendar.subcomponents
        assert all({"UID", "DTSTAMP"} <= set(component) for component in calendar.subcomponents)


def test_a_calendar_says_which_goods_it_leaves_out(calendars):
    (event,) = calendars["Ann"].walk("VEVENT")
    assert event["description"] == "Not in this calendar, for lack of a date: Film."
    assert b"Not in this calendar" not in calendars["Cy"].to_ical()


texts = st.text(" ;,\t\n\"'=+-@a1", max_size=8)


@given(st.lists(texts, min_size=1, max_size=3))
def test_no_cell_becomes_a_formula_however_the_file_is_split(row):
    content = as_csv([row]).decode()
    for delimiter in ",;\t":
        cells = [cell for split in csv.reader(io.StringIO(content), delimiter=delimiter) for cell in split]
        assert [cell for cell in cells if cell.strip(" ").startswith(tuple("=+-@"))] == []


@given(texts.map(tidy_name).filter(bool))
def test_a_name_reads_back_as_it_was(name):
    ((cell,),) = csv.reader(io.StringIO(as_csv([[name]]).decode()))
    assert as_name(cell) == name


def test_papers_that_are_the_players_keep_their_noun(here, run):
    Path("bids.csv").write_text(
        "reviewer,paper,score\nAnn,P1,5\nAnn,P2,3\nAnn,P3,1\nBo,P1,1\nBo,P2,4\nBo,P3,5\n"
    )
    summary = run(
        "allocate bids.csv --ratings --column paper=player --column reviewer=good --copies 2"
    ).stdout
    assert "Result: 3 papers, 2 reviewers" in summary
