import errno
import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import pacmarket as pm
from tests.support.small_markets import cases

LEARN = "learn samples.csv --players players.csv --valuation additive"


@given(case=cases(real=True))
def test_an_outcome_loads_back_unchanged(tmp_path, case):
    outcome = case.learn(holdout=0.25, seed=2**60 + 1)
    pm.save_outcome(outcome, tmp_path / "outcome.json")
    assert pm.load_outcome(tmp_path / "outcome.json") == outcome


def test_the_file_is_strict_json_with_null_for_a_burnt_good(tmp_path):
    market, samples, _ = pm.simulate("additive", "size:5", 200)
    outcome = pm.learn(market, samples, "additive", "direct")
    pm.save_outcome(outcome, path := tmp_path / "outcome.json")
    document = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert document["format"] == 1
    assert document["allocation"]["p01"] == list(outcome.bundles["p01"])
    assert tuple(good for good, price in document["prices"].items() if price is None) == outcome.burnt != ()
    path.write_text(json.dumps(document | {"note": "ours"}, indent=4, sort_keys=True), encoding="utf-16")
    assert pm.load_outcome(path) == outcome


def edit(change):
    document = json.loads(Path("outcome.json").read_text())
    change(document)
    Path("outcome.json").write_text(json.dumps(document))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d["allocation"].update(bo=list("abcd")), "oversold"),
        (lambda d: d["prices"].update(a=99), "cannot afford"),
        (lambda d: d["budgets"].update(cy=99), "no lottery"),
        (lambda d: d["proven_values"].update(ann=99), "edited"),
        (lambda d: d["guarantee"].update(sample_bound=0), "edited"),
        (lambda d: d.pop("checksum"), "edited"),
    ],
)
def test_an_edited_outcome_fails_its_check_and_is_not_reported(here, run, change, words):
    run(LEARN)
    edit(change)
    output = run("check outcome.json samples.csv", status=1).stdout
    assert words in output
    assert "No held-out bound" in output
    assert "edited" in run("report outcome.json", status=2).stderr
    assert pm.load_outcome("outcome.json").guarantee is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d.update(format=99), "Upgrade pacmarket"),
        (lambda d: d.pop("format"), "no format number"),
        (lambda d: d.pop("prices"), "'prices' is missing"),
        (lambda d: d["prices"].update(a=-1), "prices of 'a'"),
        (lambda d: d["prices"].update(a=np.nan), "NaN is not JSON"),
        (lambda d: d["budgets"].pop("bo"), "'bo' is missing"),
        (lambda d: d["allocation"].update(bo=["z"]), "no good 'z'"),
        (lambda d: d["allocation"].update(bo=["a", "a"]), "named twice"),
        (lambda d: d.update(market=[]), "wrong kind"),
    ],
)
def test_a_damaged_outcome_gets_a_clear_message(here, run, change, words):
    run(LEARN)
    edit(change)
    message = run("check outcome.json samples.csv", status=2).stderr
    assert "outcome.json" in message
    assert words in message


def test_the_five_basic_keys_are_enough_to_check(here, run):
    run(LEARN)
    edit(lambda d: [d.pop(key) for key in list(d)[5:]])
    assert "taken on trust" in " ".join(run("check outcome.json samples.csv").stdout.split())


@pytest.mark.parametrize(
    ("step", "failure"),
    [
        ("fsync", OSError(errno.ENOSPC, "No space left")),
        ("fsync", KeyboardInterrupt()),
        ("replace", OSError(errno.EACCES, "Denied")),
    ],
)
@pytest.mark.parametrize(
    "command",
    [
        f"{LEARN} --seed 1",
        "report outcome.json --export . --title New",
        "simulate --valuation additive --distribution size:2 --samples 3 --out .",
    ],
)
def test_a_failed_write_loses_nothing(here, run, monkeypatch, step, failure, command):
    run(LEARN)
    run("report outcome.json")
    before = {path: path.read_bytes() for path in here.iterdir()}

    def fail(*_):
        raise failure

    monkeypatch.setattr(os, step, fail)
    run(command, status=2 if isinstance(failure, OSError) else 130)
    assert {path: path.read_bytes() for path in here.iterdir()} == before


@pytest.mark.parametrize("out", ["samples.csv", "./players.csv", ".", "samples.csv/outcome.json"])
def test_an_output_that_would_lose_something_is_refused(here, run, out):
    before = {path: path.read_bytes() for path in here.iterdir()}
    assert "Error" in run(f"{LEARN} --out {out}", status=2).stderr
    assert {path: path.read_bytes() for path in here.iterdir()} == before
