"""Programs that were written for an earlier release still run, and the files that it stored still open."""

import re
import runpy
import shutil
from pathlib import Path

import pytest

import pacmarket as pm
from tests.support.paths import STORED
from tests.support.results import on_one_line

PROGRAMS = sorted(STORED.glob("program_*.py"))


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.name)
def test_a_program_written_for_a_release_still_runs(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(program))["outcome"].allocation.any()


def test_every_public_name_is_in_a_stored_program():
    used = "".join(program.read_text("utf-8") for program in PROGRAMS)
    assert [name for name in pm.__all__ if not re.search(rf"pm\.{name}\b", used)] == []


def test_a_format_1_outcome_still_opens_whole(here, run):
    outcome = pm.load_outcome(STORED / "outcome-1.json")
    assert not outcome.edited
    assert outcome.bundles["Ada"]
    assert outcome.guarantee.held_out.samples > 0
    assert (outcome.valuation, outcome.noise, outcome.market.extensions) == (
        "additive",
        0.5,
        ("copies", "groups", "max_goods"),
    )
    assert "learned from" in run("check", STORED / "outcome-1.json", STORED / "outcome-1-samples.csv").stdout
    assert "over the budget" in run("explain", STORED / "outcome-1.json").stdout
    run("report", STORED / "outcome-1.json")


def test_a_format_2_outcome_and_its_public_copy_still_open_whole(here, run):
    shutil.copytree(STORED / "outcome-2", here, dirs_exist_ok=True)
    outcome = pm.load_outcome("outcome.json")
    assert not outcome.edited
    assert outcome.bundles["Chloé"] == ("Botany", "Chemistry")
    assert outcome.cancelled == ("Film",)
    assert outcome.prices[0] == 23.55
    assert all(outcome.exact.values())
    files = "ratings.csv comparisons.csv --players players.csv --goods goods.csv --pools pools.csv"
    unverified = run(f"check outcome.json {files}").stdout.partition("Not verified")[2]
    assert unverified.count("  - ") == 1
    assert "the versions" in on_one_line(unverified)
    assert "no better bundle" in on_one_line(run(f"check public.json {files} --player Ada").stdout)
    run("publish outcome.json --out site")


def test_a_format_3_outcome_and_its_amendment_still_open_whole(here, run):
    shutil.copytree(STORED / "outcome-3", here, dirs_exist_ok=True)
    amended = pm.load_outcome("amended.json")
    assert not amended.edited
    assert amended.aim.name == "market"
    assert amended.market.stated
    assert amended.amendment.parent == pm.load_outcome("outcome.json").digest
    assert "Dev" in amended.amendment.left
    assert amended.details.goods["room"]["Pottery 1"] == "Art room"
    run("check amended.json choices.csv")
    run("publish amended.json --out site")


def test_a_format_4_outcome_and_its_public_copy_still_open_whole(here, run):
    shutil.copytree(STORED / "outcome-4", here, dirs_exist_ok=True)
    outcome = pm.load_outcome("outcome.json")
    assert not outcome.edited
    assert (outcome.solver, outcome.effort) == ("market", 2)
    assert outcome.allowances.min() < 0 < outcome.allowances.max()
    assert "allowances were worked out again" in run("check outcome.json wishes.csv").stdout
    assert "allowances were worked out again" in run("check public.json wishes.csv --player Ada").stdout
    run("publish outcome.json --out site")


def test_a_format_4_rota_still_opens_with_its_breaches_and_its_last_rota(here, run):
    shutil.copytree(STORED / "outcome-4", here, dirs_exist_ok=True)
    outcome = pm.load_outcome("rota.json")
    assert not outcome.edited
    assert [(breach.rule, breach.player, breach.good, breach.penalty) for breach in outcome.breaches] == [
        ("min_copies", "", "2027-03-06 Early", None),
        ("No two days in a row", "Ben", "", 3),
    ]
    assert "no violations" in run("check rota.json rota-wishes.csv").stdout
    # Only the last rota, in which Ada worked the final night, keeps her from filling the gap.
    run("amend rota.json rota-wishes.csv --out amended.json")
    assert pm.load_outcome("amended.json").breaches == outcome.breaches


def test_a_format_1_sweep_still_resumes(here, run):
    shutil.copytree(STORED / "sweep-1", "sweep")
    run(
        "experiment --shape 4x5 --valuation additive --method direct --distribution size:2 "
        "--samples 5 --repeats 2 --no-figures --out sweep"
    )
    for name in ("journal.jsonl", "runs.csv"):
        assert Path("sweep", name).read_bytes() == (STORED / "sweep-1" / name).read_bytes()
