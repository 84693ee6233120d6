"""The method `certified` keeps its welfare on real markets above fixed floors."""

import polars as pl
import pytest

import pacmarket as pm
from tests.support.real_markets import courses, movielens


@pytest.mark.slow
@pytest.mark.parametrize(
    ("valuation", "welfare", "regret", "early"),
    [("unit-demand", 0.96, 0.01, 0.90), ("additive", 0.94, 0.05, 0.86), ("submodular", 0.92, 0.08, 0.84)],
)
def test_welfare_regret_and_loss_meet_their_targets_on_the_papers_markets(
    data, valuation, welfare, regret, early
):
    """`welfare` and `regret` are the targets at 640 samples, and `early` is the target for welfare at 20."""
    distributions = ["size:1", "size:3", "size:5", "size:10", "product:0.5"]
    sweep = pm.Sweep(movielens(data), [valuation], ["certified"], distributions, [20, 640], repeats=2)
    cells = pm.run_experiment(sweep, jobs=1).summary
    few, many = (cells.filter(pl.col("samples") == count) for count in (20, 640))
    assert many["welfare_share"].mean() >= welfare
    assert many["regret"].mean() <= regret
    assert few["welfare_share"].mean() >= early
    assert many["welfare_share"].min() >= 0.89
    assert many["loss"].max() <= 0.005
    assert cells["consistent_share"].min() == 1
    assert cells["false_proofs"].max() == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("goods", "noise", "optimum", "share"),
    [
        ("goods.csv", 0, 14480, 0.93),
        ("goods-scarce.csv", 0, 13051, 0.82),
        ("goods-scarce.csv", 0.5, 13051, 0.8),
    ],
)
def test_the_course_market_gets_a_sound_outcome_with_most_of_the_optimal_welfare(
    data, goods, noise, optimum, share
):
    market, samples, truth = courses(data, goods, noise)
    outcome = pm.learn(market, samples, "additive", noise=noise)
    own = truth.own_values(outcome.allocation)
    assert pm.check(outcome, samples).violations == []
    assert (outcome.proven_values <= own + 1e-9).all()
    assert own.sum() >= share * optimum
