"""The real markets and published results, as the tests and the benchmarks both use them."""

import numpy as np
import polars as pl

import pacmarket as pm

CELL = ["market", "valuation", "threshold", "distribution", "samples", "method"]


def movielens(folder):
    return [pm.read_ratings(folder / "movielens" / f"{name}.csv") for name in ("sellers", "buyers")]


def beside_published(summary, folder):
    """The published rows that the summary also has, with our figure less theirs."""
    published = pl.read_csv(folder / "movielens" / "published.csv", infer_schema_length=None)
    return published.join(summary, on=CELL, nulls_equal=True, suffix="_ours").select(
        *CELL,
        welfare=pl.col("welfare_share") - pl.col("welfare") / pl.col("optimal_welfare"),
        loss=pl.col("loss_ours") - pl.col("loss"),
        burnt_goods=pl.col("burnt_goods_ours") - pl.col("burnt_goods"),
    )


def courses(folder, goods="goods.csv", noise=0.0, times=1):
    """The course market, `times` over in students and seats, with every answer off by up to `noise`."""
    folder = folder / "courses"
    one = pm.read_market(folder / "players.csv", folder / goods)
    weights = np.zeros((one.n_players, one.n_goods))
    for player, good, value in pl.read_csv(folder / "truth.csv").rows():
        weights[one.player_names.find(player), one.good_names.find(good)] = value

    budgets = {
        f"{player}-{copy}": b
        for copy in range(times)
        for player, b in zip(one.players, one.budgets, strict=True)
    }
    market = pm.Market(
        budgets,
        one.goods,
        copies=one.copies * times,
        groups=one.groups,
        max_goods=np.tile(one.max_goods, times),
    )
    rng, answers = np.random.default_rng(0), pl.read_csv(folder / "samples.csv").rows()
    observations = [
        (f"{player}-{copy}", bundle, max(value + rng.uniform(-noise, noise), 0.0))
        for copy in range(times)
        for player, bundle, value in answers
    ]
    truth = pm.Truth(market, "additive", np.tile(weights, (times, 1)))
    return market, pm.Samples.from_observations(market, observations), truth
