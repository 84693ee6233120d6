"""The commands `learn`, `check`, `report` and `bound`, from files to what they print."""

import json
from pathlib import Path

import pytest

import pacmarket as pm
from tests.support.command_line import LEARN
from tests.support.results import on_one_line


@pytest.mark.slow
@pytest.mark.parametrize("valuation", ["unit-demand", "additive", "submodular", "single-minded"])
def test_simulated_samples_are_learned_and_only_fresh_ones_give_a_bound(here, run, data, valuation):
    simulate = f"simulate --valuation {valuation} --distribution size:5 --ratings"
    run(simulate, data / "movielens" / "sellers.csv", "--samples", 5120, "--out", "run")
    run(simulate, data / "movielens" / "sellers.csv", "--samples", 1000, "--out", "fresh", "--draw", 1)
    run(
        f"learn run/samples.csv --players run/players.csv --valuation {valuation} --method direct",
        "--out",
        "run/outcome.json",
    )
    same, fresh = (
        json.loads(run(f"check run/outcome.json {name}/samples.csv --json").stdout)
        for name in ("run", "fresh")
    )
    assert (same["violations"], same["loss"], same["loss_bound"]) == ([], 0, None)
    assert fresh["loss_bound"] == pytest.approx(0.003, abs=1e-4)


def test_check_exits_with_1_and_names_the_violation(here, run):
    Path("few.csv").write_text("bundle,ann,bo,cy\na,4,1,2\n")
    run("learn few.csv --players players.csv --goods goods.csv --valuation additive --method direct")
    audit = json.loads(run("check outcome.json samples.csv --json", status=1).stdout)
    assert audit["violation_count"] == len(audit["violations"]) > 0
    assert {
        "player": "bo",
        "bundle": ["b"],
        "price": 0,
        "value": 3,
        "proven_value": 0,
        "row": 3,
    }.items() <= audit["violations"][0].items()


def test_a_contradiction_names_the_files_rows_and_touches_no_output(here, run):
    Path("outcome.json").write_text("precious")
    Path("samples.csv").write_text("player,bundle,value\nann,c,1\nbo,a,1\nbo,b,1\nbo,c,7\nbo,a;b,5\n")
    message = run(LEARN, status=2).stderr
    assert "samples.csv: the player 'bo'" in message
    assert "--noise 1 " in message
    assert [line.split()[1] for line in message.splitlines() if line.startswith("  row")] == [
        "3:",
        "4:",
        "6:",
    ]
    assert Path("outcome.json").read_text() == "precious"
    assert "a true gain of up to 2 may remain" in on_one_line(run(f"{LEARN} --noise 1").stdout)


def test_a_file_with_no_samples_is_no_error(here, run):
    Path("samples.csv").write_text("player,bundle,value\n")
    assert "There are no samples" in run(f"{LEARN} --goods goods.csv --method direct").stdout
    run("check outcome.json samples.csv")
    assert "--goods" in run(LEARN, status=2).stderr


def test_bound_prints_the_samples_needed_and_the_loss_that_some_samples_give(run):
    output = run("bound --players 50 --goods 30 --epsilon 0.1 --samples 5120").stdout
    assert f"{pm.samples_needed(pm.Market([1] * 50, 30), 0.1):,} samples to learn from" in output
    assert "29 fresh samples" in output
    assert "at most 18" in output


def test_a_report_that_is_named_like_a_table_is_refused(here, run):
    run(LEARN)
    assert "--export DIR writes tables" in run("report outcome.json --out result.xlsx", status=2).stderr
    assert not Path("result.xlsx").exists()
