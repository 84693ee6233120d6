"""A sweep survives the loss of a worker, on this machine or on a Dask cluster."""

import os
import warnings

import pytest

import pacmarket as pm

SMALL_SWEEP = {
    "markets": [pm.synthetic_ratings(6, 8)],
    "distributions": ["size:2", "product:0.5"],
    "samples": [5, 20],
    "repeats": 2,
}


@pytest.mark.slow
def test_a_killed_local_worker_loses_nothing(tmp_path):
    mark = tmp_path / "killed"

    def die_once(market, samples):
        if not mark.exists():
            mark.touch()
            os._exit(9)
        return pm.learn(market, samples, "additive", "direct")

    sweep = pm.Sweep([pm.synthetic_ratings(3, 5)], ["additive"], [die_once], ["size:2"], [5], repeats=3)
    with pytest.warns(pm.PacMarketWarning, match="worker was lost"):
        results = pm.run_experiment(sweep, jobs=2)
    assert results.runs.equals(pm.run_experiment(sweep, jobs=1).runs)


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_though_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    # The worker that deletes this file dies.
    fuse = tmp_path / "fuse"

    def die_once(market, samples, valuation):
        import os

        if len(samples) == 20 and valuation == "submodular":
            try:
                fuse.unlink()
                os._exit(1)
            except FileNotFoundError:
                pass
        return pm.learn(market, samples, valuation, "direct")

    sweep = pm.Sweep(**SMALL_SWEEP | {"repeats": 4}, methods=[die_once, "direct"])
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
