"""A sweep gives the same results however it is run, stopped or resumed."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import pacmarket as pm
from tests.support.command_line import folder_contents

SMALL_SWEEP = {
    "markets": [pm.synthetic_ratings(6, 8)],
    "distributions": ["size:2", "product:0.5"],
    "samples": [5, 20],
    "repeats": 2,
}
# A sweep that is long enough to be stopped twice on its way.
COMMAND = (
    "experiment --shape 10x12 --valuation additive --method direct --samples 20 --samples 900 "
    "--repeats 150 --no-figures --jobs 2"
)


@pytest.mark.slow
def test_a_run_depends_on_its_cell_and_repeat_alone():
    whole = pm.run_experiment(pm.Sweep(**SMALL_SWEEP), jobs=1).runs
    assert whole.equals(pm.run_experiment(pm.Sweep(**SMALL_SWEEP), jobs=2).runs)
    part = pm.Sweep(
        **SMALL_SWEEP
        | {"valuations": ["submodular"], "distributions": ["product:0.5"], "samples": [5], "repeats": 1}
    )
    assert pm.run_experiment(part, jobs=1).runs.equals(
        whole.filter(valuation="submodular", distribution="product:0.5", samples=5, repeat=0)
    )
    assert whole.filter(repeat=0)["welfare"].to_list() != whole.filter(repeat=1)["welfare"].to_list()


@pytest.mark.slow
def test_a_users_own_learner_runs_beside_ours():
    def burn_everything(market, samples):
        return np.zeros((market.n_players, market.n_goods), bool), np.full(market.n_goods, np.inf)

    methods = {
        "direct": "direct",
        "burn": burn_everything,
        "same": lambda market, samples, valuation, seed: pm.learn(market, samples, valuation, "direct", seed),
    }
    summary = pm.run_experiment(
        pm.Sweep(**SMALL_SWEEP, valuations=["additive"], methods=methods), jobs=2
    ).summary
    assert summary.filter(method="burn").select(
        "welfare", "loss", "burnt_goods", "regret"
    ).unique().rows() == [(0, 0, 8, 0)]
    assert summary.filter(method="same").drop("method").equals(summary.filter(method="direct").drop("method"))
    with pytest.raises(pm.AuditError, match=r"<lambda> on market.*oversold"):
        pm.run_experiment(
            pm.Sweep(**SMALL_SWEEP, methods=[lambda m, s: (np.ones((6, 8)), np.zeros(8))]), jobs=1
        )


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_stopped_sweep_resumes_to_the_same_results(here, run):
    journal, lines = Path("stopped/journal.jsonl"), 0
    for stop in (signal.SIGINT, signal.SIGKILL):
        process = subprocess.Popen(
            [sys.executable, "-m", "pacmarket", *COMMAND.split(), "--out", "stopped"], stderr=subprocess.PIPE
        )
        while process.poll() is None and not (
            journal.exists() and journal.read_bytes().count(b"\n") > lines + 3
        ):
            time.sleep(0.005)
        process.send_signal(stop)
        # The pipe closes only once the workers have ended too.
        assert b"Traceback" not in process.communicate(timeout=120)[1]
        assert process.returncode == (130 if stop == signal.SIGINT else -stop)
        lines = journal.read_bytes().count(b"\n")
    assert lines < 150
    # A crash can leave half a line at the end.
    journal.write_bytes(journal.read_bytes()[:-9])
    run(f"{COMMAND} --out stopped")
    run(f"{COMMAND} --out whole")
    assert 150 < journal.read_bytes().count(b"\n") <= 152
    for name in ("runs.csv", "summary.csv"):
        assert Path("stopped", name).read_bytes() == Path("whole", name).read_bytes()


def test_a_folder_with_something_else_is_refused_untouched(tmp_path):
    pm.run_experiment(pm.Sweep(**SMALL_SWEEP, methods=["direct"]), tmp_path, jobs=1, figures=False)
    before = folder_contents(tmp_path)
    for change in ({"seed": 1}, {"repeats": 3}, {"markets": [pm.synthetic_ratings(6, 8, seed=1)]}):
        with pytest.raises(pm.InputError, match=f"different sweep, with other {next(iter(change))}"):
            pm.run_experiment(pm.Sweep(**SMALL_SWEEP | change, methods=["direct"]), tmp_path)
    assert folder_contents(tmp_path) == before
    (tmp_path / "sweep.json").unlink()
    with pytest.raises(pm.InputError, match=r"no sweep\.json"):
        pm.run_experiment(pm.Sweep(**SMALL_SWEEP, methods=["direct"]), tmp_path)


def test_a_folder_takes_one_sweep_at_a_time_and_names_another_version(tmp_path, monkeypatch):
    def start_a_second_sweep(market, samples):
        with pytest.raises(pm.InputError, match="still running"):
            pm.run_experiment(sweep, tmp_path, jobs=1)
        return pm.learn(market, samples, "additive", "direct")

    sweep = pm.Sweep(
        [pm.synthetic_ratings(3, 5)], ["additive"], [start_a_second_sweep], ["size:2"], [5], repeats=1
    )
    assert len(pm.run_experiment(sweep, tmp_path, jobs=1, figures=False).runs) == 1
    monkeypatch.setattr(pm, "__version__", "9.9")
    with pytest.warns(pm.PacMarketWarning, match="9.9 resumes it"):
        pm.run_experiment(sweep, tmp_path, jobs=1, figures=False)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        pytest.param({"markets": [[[1, 2]]]}, "markets: .*Ratings", id="table for a market"),
        pytest.param({"samples": []}, "samples: there are none", id="no sample sizes"),
        pytest.param({"markets": [pm.synthetic_ratings(3, 40)] * 2}, "two are called", id="namesakes"),
        pytest.param(
            {"valuations": ["submodular"], "methods": ["indirect"]}, "none of them covers", id="no method"
        ),
    ],
)
def test_a_sweep_that_cannot_be_run_is_refused_at_once(settings, words):
    with pytest.raises(pm.InputError, match=words):
        pm.Sweep(**settings)
