import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import pacmarket as pm
from pacmarket.report import figures

SMALL = {
    "markets": [pm.synthetic_ratings(6, 8)],
    "distributions": ["size:2", "product:0.5"],
    "samples": [5, 20],
    "repeats": 2,
}
COMMAND = (
    "experiment --shape 10x12 --valuation additive --method direct --samples 20 --samples 900 "
    "--repeats 150 --no-figures --jobs 2"
)


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def test_the_command_writes_runs_summary_and_figures(here, run):
    rows = "".join(f"{p},{g},{(p * g) % 5 + 1}\n" for p in range(6) for g in range(8))
    Path("$a_$.csv").write_text(f"player,good,rating\n{rows}")
    result = run(
        "experiment --ratings $a_$.csv --valuation additive --valuation submodular --method direct --method indirect "
        "--distribution size:2 --distribution size:3 --samples 5 --samples 20 --repeats 3 --jobs 1 --out sweep"
    )
    assert "'indirect' does not cover submodular" in result.stderr
    assert "36 runs" in result.stdout
    runs, summary = pl.read_csv("sweep/runs.csv"), pl.read_csv("sweep/summary.csv")
    assert ",".join(summary.columns).startswith(
        "market,valuation,threshold,distribution,samples,method,welfare,welfare_variance,optimal_welfare,"
        "equilibrium_welfare,consistent_share,loss,envious_pairs,burnt_goods,regret"
    )
    assert len(summary) == 12
    assert set(summary["market"]) == {"$a_$"}
    assert summary["welfare"].to_numpy() == pytest.approx(
        runs["welfare"].to_numpy().reshape(-1, 3).mean(axis=1)
    )
    for measure in ("welfare", "loss", "burnt_goods", "regret", "distributions"):
        assert Path(f"sweep/figures/_a__-additive-{measure}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(f"sweep/figures/_a__-submodular-3-{measure}.pdf").read_bytes().startswith(b"%PDF")


def test_the_papers_grid():
    sweep = pm.Sweep.paper()
    assert [ratings.table.shape for ratings in sweep.markets] == [(50, 30), (30, 50), (40, 40)]
    assert len(sweep.batches) == 3 * 5 * 6 * 100
    assert sweep.samples == (
        5,
        10,
        20,
        40,
        80,
        160,
        320,
        640,
        1280,
        2560,
        5120,
    )


def test_a_run_depends_on_its_cell_and_repeat_alone():
    whole = pm.run_experiment(pm.Sweep(**SMALL), jobs=1).runs
    assert whole.equals(pm.run_experiment(pm.Sweep(**SMALL), jobs=2).runs)
    part = pm.Sweep(
        **SMALL
        | {"valuations": ["submodular"], "distributions": ["product:0.5"], "samples": [5], "repeats": 1}
    )
    assert pm.run_experiment(part, jobs=1).runs.equals(
        whole.filter(valuation="submodular", distribution="product:0.5", samples=5, repeat=0)
    )
    assert whole.filter(repeat=0)["welfare"].to_list() != whole.filter(repeat=1)["welfare"].to_list()


def test_a_users_own_learner_runs_beside_ours():
    def burn_everything(market, samples):
        return np.zeros((market.n_players, market.n_goods), bool), np.full(market.n_goods, np.inf)

    methods = {
        "direct": "direct",
        "burn": burn_everything,
        "same": lambda market, samples, valuation, seed: pm.learn(market, samples, valuation, "direct", seed),
    }
    summary = pm.run_experiment(pm.Sweep(**SMALL, valuations=["additive"], methods=methods), jobs=2).summary
    assert summary.filter(method="burn").select(
        "welfare", "loss", "burnt_goods", "regret"
    ).unique().rows() == [(0, 0, 8, 0)]
    assert summary.filter(method="same").drop("method").equals(summary.filter(method="direct").drop("method"))
    with pytest.raises(pm.AuditError, match=r"<lambda> on market.*oversold"):
        pm.run_experiment(pm.Sweep(**SMALL, methods=[lambda m, s: (np.ones((6, 8)), np.zeros(8))]), jobs=1)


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
    journal.write_bytes(journal.read_bytes()[:-9])
    run(f"{COMMAND} --out stopped")
    run(f"{COMMAND} --out whole")
    assert 150 < journal.read_bytes().count(b"\n") <= 152
    assert all(files("stopped")[name] == files("whole")[name] for name in ("runs.csv", "summary.csv"))


def test_a_folder_with_something_else_is_refused_untouched(tmp_path):
    pm.run_experiment(pm.Sweep(**SMALL, methods=["direct"]), tmp_path, jobs=1, figures=False)
    before = files(tmp_path)
    for change in ({"seed": 1}, {"repeats": 3}, {"markets": [pm.synthetic_ratings(6, 8, seed=1)]}):
        with pytest.raises(pm.InputError, match=f"different sweep, with other {next(iter(change))}"):
            pm.run_experiment(pm.Sweep(**SMALL | change, methods=["direct"]), tmp_path)
    assert files(tmp_path) == before
    (tmp_path / "sweep.json").unlink()
    with pytest.raises(pm.InputError, match=r"no sweep\.json"):
        pm.run_experiment(pm.Sweep(**SMALL, methods=["direct"]), tmp_path)


def test_a_cluster_gives_the_same_results_though_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    fuse = tmp_path / "fuse"

    def fragile(market, samples, valuation):
        import os

        if len(samples) == 20 and valuation == "submodular":
            try:
                fuse.unlink()
                os._exit(1)
            except FileNotFoundError:
                pass
        return pm.learn(market, samples, valuation, "direct")

    sweep = pm.Sweep(**SMALL | {"repeats": 4}, methods=[fragile, "direct"])
    expected = pm.run_experiment(sweep, jobs=1).runs
    fuse.touch()
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        runs = pm.run_experiment(
            sweep, tmp_path / "out", scheduler=cluster.scheduler_address, figures=False
        ).runs
    assert not fuse.exists()
    assert runs.equals(expected)


def test_a_killed_local_worker_loses_nothing(tmp_path):
    mark = tmp_path / "killed"

    def mortal(market, samples):
        if not mark.exists():
            mark.touch()
            os._exit(9)
        return pm.learn(market, samples, "additive", "direct")

    sweep = pm.Sweep([pm.synthetic_ratings(3, 5)], ["additive"], [mortal], ["size:2"], [5], repeats=3)
    with pytest.warns(pm.PacMarketWarning, match="worker was lost"):
        results = pm.run_experiment(sweep, jobs=2)
    assert results.runs.equals(pm.run_experiment(sweep, jobs=1).runs)


def test_a_folder_takes_one_sweep_at_a_time_and_names_another_version(tmp_path, monkeypatch):
    def intruder(market, samples):
        with pytest.raises(pm.InputError, match="still running"):
            pm.run_experiment(sweep, tmp_path, jobs=1)
        return pm.learn(market, samples, "additive", "direct")

    sweep = pm.Sweep([pm.synthetic_ratings(3, 5)], ["additive"], [intruder], ["size:2"], [5], repeats=1)
    assert len(pm.run_experiment(sweep, tmp_path, jobs=1, figures=False).runs) == 1
    monkeypatch.setattr(pm, "__version__", "9.9")
    with pytest.warns(pm.PacMarketWarning, match="9.9 resumes it"):
        pm.run_experiment(sweep, tmp_path, jobs=1, figures=False)


def test_a_cluster_without_workers_is_pointed_out():
    distributed = pytest.importorskip("distributed")
    sweep = pm.Sweep([pm.synthetic_ratings(3, 5)], ["additive"], ["direct"], ["size:2"], [5], repeats=1)
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_port=0
        ) as cluster,
        warnings.catch_warnings(action="error", category=pm.PacMarketWarning),
        pytest.raises(pm.PacMarketWarning, match="has no workers"),
    ):
        pm.run_experiment(sweep, scheduler=cluster.scheduler_address)


def test_letters_that_the_usual_font_lacks_get_another_or_a_warning():
    import matplotlib as mpl

    with warnings.catch_warnings(action="error"), figures.styled(["\N{MATHEMATICAL BOLD CAPITAL A}"]):
        assert len(mpl.rcParams["font.family"]) == 2
    with pytest.warns(pm.PacMarketWarning, match="No installed font"), figures.styled(["\U0010fffd"]):
        pass
