"""The simulated markets, the grid and the results are those of the paper."""

import numpy as np
import polars as pl
import pytest

import pacmarket as pm
from tests.support.real_markets import beside_published, movielens


def test_markets_are_made_as_in_the_paper():
    market, _, truth = pm.simulate("submodular", "size:5", 1, threshold=5)
    assert (market.n_players, market.n_goods, truth.threshold) == (50, 30, 5)
    assert (np.diff(market.budgets) < 0).all()
    assert 5 < market.budgets.min() < market.budgets.max() < 6
    assert truth.weights.max(axis=1) == pytest.approx(market.budgets)
    assert np.bincount(truth.slots).tolist() == [3] * 10
    assert all(len(set(row)) == 30 for row in truth.weights)
    untied = pm.simulate("additive", "size:1", 1, ratings=pm.Ratings("untied", [[1, 2, 4]])).truth.weights
    assert untied / untied.max() == pytest.approx(np.array([[0.25, 0.5, 1]]))


def test_the_papers_sweep_has_the_papers_markets_and_sample_sizes():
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


@pytest.mark.slow
def test_a_part_of_the_published_results_is_reproduced(data):
    markets = movielens(data)
    sweep = pm.Sweep.paper(markets=markets, thresholds=[3], samples=[5, 40, 320], repeats=16, regret=False)
    gaps = beside_published(pm.run_experiment(sweep, jobs=1).summary, data).select(
        pl.col("welfare", "loss").abs()
    )
    assert len(gaps) == 180
    assert gaps["welfare"].mean() <= 0.015
    assert (gaps["welfare"] <= 0.03).mean() >= 0.92
    assert gaps["loss"].mean() <= 0.02
