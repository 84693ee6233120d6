"""The commands `aims` and `amend`, from files to what they print and write."""

import json
import re
import shutil
from pathlib import Path

import pytest

import pacmarket as pm
from tests.support.paths import EXAMPLES
from tests.support.results import on_one_line


def test_aims_prints_a_table_and_writes_no_outcome(here, run):
    Path("answers.csv").write_text("name,1st choice,2nd choice\nann,a,b\nbo,a,\n")
    output = run("aims answers.csv --max-goods 1").stdout
    assert re.search(r"\ntotal +1 +choice 2 +0 +0 +0 +2 of 2", output)
    assert "\ntaking turns" in output
    assert "Announce the aim before people answer" in output
    assert not Path("outcome.json").exists()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_amendments_follow_each_other_from_files(tmp_path, monkeypatch, run):
    shutil.copytree(EXAMPLES / "school", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    files = "choices.csv --goods sessions.csv --players pupils.csv --rules rules.csv"
    run(f"allocate {files} --min-goods 2 --max-goods 2 --aim market")
    run("amend outcome.json choices.csv --leave Dev --leave Ada --out second.json")

    with Path("pupils.csv").open("a") as pupils:
        pupils.write("Mo,Year 7,\n")
    with Path("choices.csv").open("a") as choices:
        choices.write("Mo,Pottery,Robotics,Drumming\n")
    run(f"amend second.json {files} --out third.json", "--cancel", "Climbing 2")
    third = json.loads(Path("third.json").read_text())
    assert third["format"] == 4  # the pupils have allowances
    assert len(third["allocation"]["Mo"]) == 2
    assert "Dev" not in third["allocation"]
    verified, _, _ = on_one_line(run(f"check third.json {files}").stdout).partition("Not verified")
    assert "gives this very outcome" in verified

    run("publish third.json --out site --changed")
    players_with_a_page = {path.stem for path in Path("site/private").glob("*.html")}
    assert players_with_a_page == {change.player for change in pm.load_outcome("third.json").changes}
    run("check site/public/outcome.json choices.csv")


@pytest.fixture
def allocated_files(here, run):
    """Three people who all prefer Clay, with one place in each of three workshops. Ann gets Clay and Bo gets Drums."""
    Path("players.csv").write_text("player,budget\nAnn,3\nBo,2\nCy,1\n")
    Path("answers.csv").write_text("name,Clay,Drums,Film\nAnn,9,5,4\nBo,9,5,4\nCy,9,5,4\n")
    run("allocate answers.csv --players players.csv --max-goods 1")


def test_aims_gives_a_record_for_each_aim_as_json(allocated_files, run):
    document = json.loads(run("aims answers.csv --max-goods 1 --json").stdout)
    assert {"wanted", "market", "total", "firsts", "worst-off"} <= document["aims"].keys()
    assert "Announce" in document["warning"]


def test_amend_hands_out_a_new_copy_and_the_export_lists_the_changes(allocated_files, run):
    printed = json.loads(run("amend outcome.json answers.csv --copies clay=2 --json").stdout)
    assert printed == json.loads(Path("amended.json").read_text())
    assert printed["allocation"] == {"Ann": ["Clay"], "Bo": ["Clay"], "Cy": ["Drums"]}
    run("report amended.json --export tables")
    changes = Path("tables/changes.csv").read_text("utf-8-sig").splitlines()
    assert [row.split(",")[:3] for row in changes[1:]] == [["Bo", "Drums", "Clay"], ["Cy", "Film", "Drums"]]


def test_a_withheld_amendment_names_who_was_placed_by_hand_and_lists_no_change(allocated_files, run):
    run("amend outcome.json answers.csv --copies Clay=2 --place Cy=Clay")
    assert pm.load_outcome("amended.json").bundles["Cy"] == ("Clay",)
    run("publish amended.json --out site --withhold")
    public = pm.load_outcome("site/public/outcome.json")
    assert public.amendment.placed == (("Cy", ""),)
    assert public.amendment.changes == ()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--place Cy", "Write it as NAME=GOOD"),
        ("--copies =2", "Write it as GOOD=N"),
        ("--copies Clay=many", "'many' cannot be used"),
        ("--leave Anne", "Did you mean 'Ann'"),
    ],
)
def test_amend_refuses_a_change_that_it_cannot_read_and_writes_nothing(allocated_files, run, flags, words):
    assert words in run(f"amend outcome.json answers.csv {flags}", status=2).stderr
    assert not Path("amended.json").exists()
