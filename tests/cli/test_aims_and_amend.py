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
    assert third["format"] == 3
    assert len(third["allocation"]["Mo"]) == 2
    assert "Dev" not in third["allocation"]
    verified, _, _ = on_one_line(run(f"check third.json {files}").stdout).partition("Not verified")
    assert "gives this very outcome" in verified

    run("publish third.json --out site --changed")
    players_with_a_page = {path.stem for path in Path("site/private").glob("*.html")}
    assert players_with_a_page == {change.player for change in pm.load_outcome("third.json").changes}
    run("check site/public/outcome.json choices.csv")
