"""Markets with a known truth, their baselines and their measures."""

from itertools import product

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.experiments import truth as truth_module
from pacmarket.experiments.indirect_baseline import additive_indirect
from pacmarket.questions.distributions import Distribution
from tests.support.real_markets import beside_published, movielens
from tests.support.small_markets import all_bundles


@st.composite
def truths(draw, players=3, goods=5, limits=False):
    valuation = draw(st.sampled_from(truth_module.TRUE_CLASSES))
    n, k = draw(st.integers(1, players)), draw(st.integers(1, goods))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    options = {
        "groups": rng.permuted(np.tile(np.arange(k), (2, 1)), axis=1)[:, :3],
        "max_goods": rng.integers(1, k + 1, n),
    }
    market = pm.Market(rng.uniform(1, 6, n), k, **(options if limits and rng.random() < 0.5 else {}))
    weights = rng.uniform(0, 5, (n, k)).round(rng.choice([0, 9])) if limits else rng.uniform(0.1, 5, (n, k))
    if valuation == "single-minded":
        weights = (weights >= rng.uniform(0.5, 1, (n, 1)) * weights.max(axis=1, keepdims=True)) * 1.0
    if valuation == "submodular":
        return pm.Truth(market, valuation, weights, rng.integers(0, 4, k), int(rng.integers(1, 5)))
    return pm.Truth(market, valuation, weights)


def by_definition(truth, i, bundle):
    own = truth.weights[i]
    if truth.valuation == "submodular":
        best = [max(own[bundle & (truth.slots == slot)], default=0) for slot in set(truth.slots)]
        return sum(sorted(best, reverse=True)[: truth.threshold])
    rules = {
        "unit-demand": max(own[bundle], default=0),
        "additive": own[bundle].sum(),
        "single-minded": bundle[own > 0].all(),
    }
    return rules[truth.valuation]


@given(truths())
def test_values_and_optimal_welfare(truth):
    (n, k), bundles = truth.weights.shape, all_bundles(truth.market.n_goods)
    assert np.allclose(
        truth.values(bundles), [[by_definition(truth, i, bundle) for i in range(n)] for bundle in bundles]
    )
    best = max(
        truth.own_values(np.arange(n)[:, None] == owners).sum() for owners in product(range(n), repeat=k)
    )
    assert pm.optimal_welfare(truth) == pytest.approx(best)


@given(truths(goods=4))
def test_the_best_equilibrium_is_one_and_agrees_with_the_faster_baselines(truth):
    welfare, allocation, prices = pm.best_equilibrium(truth)
    assert truth.regrets(allocation, prices, truth.market.budgets).max() == 0
    assert (allocation @ prices <= truth.market.budgets).all()
    if truth.valuation in ("unit-demand", "single-minded"):
        assert pm.equilibrium_welfare(truth) == pytest.approx(welfare)


@pytest.mark.parametrize("steps", [10**6, 1])
@given(truths(goods=11, limits=True), st.integers(0, 10**6))
def test_regret_agrees_with_brute_force(steps, truth, seed):
    """With one step allowed, the MILP behind the branch and bound does the work."""
    rng, market, bundles = np.random.default_rng(seed), truth.market, all_bundles(truth.market.n_goods)
    prices = rng.choice([0, 0.5, 0.5, 1, 1e9, *rng.uniform(0, 3, 5)], market.n_goods)
    clash = (
        bundles
        @ np.array([np.isin(market.goods, group) for group in market.groups], int)
        .reshape(-1, market.n_goods)
        .T
        > 1
    ).any(axis=1)
    within = ((bundles @ prices)[:, None] <= market.budgets) & (
        bundles.sum(axis=1)[:, None] <= market.max_goods
    )
    best = np.where(within & ~clash[:, None], truth.values(bundles), 0).max(axis=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(truth_module, "_KNAPSACK_STEPS", steps)
        assert truth.best_affordable(
            np.where(prices == 1e9, np.inf, prices), market.budgets
        ) == pytest.approx(best)


@given(st.integers(1, 12), st.integers(1, 12), st.integers(0, 10**6))
def test_the_divisible_equilibrium_meets_its_conditions(n, k, seed):
    rng = np.random.default_rng(seed)
    weights, budgets = rng.uniform(0, 3, (n, k)).round(rng.choice([0, 9])), rng.uniform(1, 10, n)
    shares, prices = pm.fisher_equilibrium(weights, budgets)
    buyers, wanted = weights.any(axis=1), weights.any(axis=0)
    assert shares.sum(axis=0) == pytest.approx(wanted * 1.0, rel=1e-5)
    assert shares @ prices == pytest.approx(budgets * buyers, rel=1e-5)
    best_rate = (weights[:, wanted] / prices[wanted]).max(axis=1, initial=0)
    assert (weights * shares).sum(axis=1) == pytest.approx(best_rate * budgets, rel=1e-5)


def test_the_additive_indirect_baseline():
    market, samples, truth = pm.simulate("additive", "size:5", 200)
    assert (additive_indirect(market, samples) * truth.weights).sum() == pytest.approx(
        pm.equilibrium_welfare(truth), rel=1e-4
    )
    shares = additive_indirect(market, truth.samples(np.eye(30, dtype=bool)[:2]))
    assert (shares[0, 2:] == 1).all()
    assert shares[1:, :2].sum() > 1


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


def test_distributions():
    def draw(text, count=4000):
        return Distribution.parse(text).draw(count, 20, np.random.default_rng(0))

    assert set(draw("size:5").sum(axis=1)) == {5}
    assert set(draw("size:2-4").sum(axis=1)) == {2, 3, 4}
    assert draw("size:5").mean(axis=0) == pytest.approx(0.25, abs=0.03)
    assert draw("product:0.3").mean(axis=0) == pytest.approx(0.3, abs=0.03)
    assert draw("skewed:1").mean(axis=0) == pytest.approx(
        1 / np.arange(1, 21) / (1 / np.arange(1, 21)).sum(), abs=0.02
    )
    assert (draw("size:1-9", 5000)[:70] == draw("size:1-9", 70)).all()
    for text in ("size:0", "size:21", "size:5-2", "product:1.5", "normal"):
        with pytest.raises(pm.InputError, match="distribution"):
            draw(text)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("ratings.csv", "{},{},{},964982703"),
        ("ratings.dat", "{}::{}::{}::964982703"),
        ("u.data", "{}\t{}\t{}\t964982703"),
    ],
)
def test_a_block_is_found_in_each_kind_of_movielens_download(tmp_path, name, line):
    rng = np.random.default_rng(0)
    rated, stars = rng.random((150, 120)) < 0.2, rng.integers(1, 6, (150, 120))
    rated[10:60, 40:70] = True
    lines = ["userId,movieId,rating,timestamp"] * (name == "ratings.csv") + [
        line.format(u, f, stars[u, f]) for u, f in np.argwhere(rated)
    ]
    (tmp_path / name).write_text("\n".join(lines))
    assert (pm.read_ratings(tmp_path / name).table == stars[10:60, 40:70]).all()
    with pytest.raises(pm.InputError, match=r"largest blocks found are .* and 60 x "):
        pm.read_ratings(tmp_path / name, (60, 30))


def test_the_real_ratings_files(data):
    folder = data / "movielens"
    original = pm.read_ratings(folder / "sellers-original.csv", columns=("rating", "good", "player"))
    assert np.allclose(original.table, pm.read_ratings(folder / "sellers.csv").table)
    with pytest.raises(pm.InputError, match=r"largest blocks found are 2\d x 30"):
        pm.read_ratings(folder / "ml-latest-small-ratings.csv")


def test_a_seeded_part_of_the_published_results(data):
    markets = movielens(data)
    sweep = pm.Sweep.paper(markets=markets, thresholds=[3], samples=[5, 40, 320], repeats=16, regret=False)
    gaps = beside_published(pm.run_experiment(sweep, jobs=1).summary, data).select(
        pl.col("welfare", "loss").abs()
    )
    assert len(gaps) == 180
    assert gaps["welfare"].mean() <= 0.015
    assert (gaps["welfare"] <= 0.03).mean() >= 0.92
    assert gaps["loss"].mean() <= 0.02
