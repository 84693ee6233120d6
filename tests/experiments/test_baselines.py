"""True values, optimal welfare, equilibria and regret agree with their definitions."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.experiments import truth as truth_module
from pacmarket.experiments.indirect_baseline import additive_indirect
from tests.support.small_markets import all_bundles


@st.composite
def truths(draw, players=3, goods=5, limits=False):
    """Draw a small `Truth`. With `limits`, it may have groups, a limit on goods, and values that are tied or 0."""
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
    """Return player i's value for a bundle, straight from the definition of the class."""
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
def test_values_and_optimal_welfare_agree_with_brute_force(truth):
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


def test_the_additive_indirect_baseline_is_the_divisible_equilibrium_of_what_it_learned():
    market, samples, truth = pm.simulate("additive", "size:5", 200)
    assert (additive_indirect(market, samples) * truth.weights).sum() == pytest.approx(
        pm.equilibrium_welfare(truth), rel=1e-4
    )
    shares = additive_indirect(market, truth.samples(np.eye(30, dtype=bool)[:2]))
    assert (shares[0, 2:] == 1).all()
    assert shares[1:, :2].sum() > 1
