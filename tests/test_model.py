import gc
import hashlib
import tracemalloc
import weakref

import numpy as np
import pytest

import pacmarket as pm
from pacmarket.engine.kernels import Kernel
from pacmarket.engine.packed_bundles import (
    bundle_costs,
    bundle_sizes,
    distinct_rows,
    pack,
    pack_lists,
    to_lists,
    unpack,
)
from pacmarket.engine.subsets import nestings
from pacmarket.model.lottery import draw_budgets
from pacmarket.util.tolerance import even_price


@pytest.mark.parametrize("k", [1, 63, 64, 65, 300])
def test_packed_bundles_agree_with_plain_ones(k):
    rng = np.random.default_rng(k)
    bundles = rng.random((150, k)) < rng.choice([2 / k, 0.5, 1 - 1 / k], (150, 1))
    bundles[::7], bundles[:, -1] = bundles[0], bundles[:, -1] | ~bundles.any(axis=1)
    packed, prices = pack(bundles), rng.random(k)
    assert (unpack(packed, k) == bundles).all()
    assert (bundle_sizes(packed) == bundles.sum(axis=1)).all()
    assert (pack_lists([np.flatnonzero(row).tolist() for row in bundles], k) == packed).all()
    assert np.allclose(bundle_costs(*to_lists(packed), prices), bundles @ prices)
    firsts, position = distinct_rows(packed)
    assert len(firsts) == len(np.unique(bundles, axis=0))
    assert (bundles[firsts][position] == bundles).all()

    packed = packed[bundle_sizes(packed) > 0]
    sets = [set(np.flatnonzero(row)) for row in unpack(packed, k)]
    found = [
        (t, s)
        for b in nestings(packed)
        for t, s in zip(np.repeat(b.inner, np.diff(b.start)), b.outer, strict=True)
    ]
    assert sorted(found) == [(t, s) for t in range(len(sets)) for s in range(len(sets)) if sets[t] < sets[s]]


def test_even_prices_never_add_up_past_the_budget():
    for budget in np.random.default_rng(0).uniform(5, 6, 20).tolist():
        for count in (1, 2, 3, 7, 49, 5000):
            assert budget * (1 - 1e-11) < np.cumsum(np.full(count, even_price(budget, count)))[-1] <= budget


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (({"ann": 0}, 2), {}, "budget of 'ann'.*positive"),
        (([1, -2, np.nan], 2), {}, "2 problems"),
        (([np.inf], 2), {}, "budget of 'p1'"),
        ((["5"], 2), {}, "budget of 'p1'"),
        (([], 2), {}, "at least one player"),
        ((3, 2), {}, "not a list"),
        (([1], 0), {}, "at least one good"),
        (([1], "abc"), {}, "not a list"),
        (([1], ["a", "a"]), {}, "'a' is repeated"),
        (([1], ["\u00e9", "e\u0301"]), {}, "repeated"),
        (([1], 2), {"copies": [1]}, "1 entry for 2 goods"),
        (([1], 2), {"copies": [1, 1.5]}, "copies of 'g2'.*whole number"),
        (([1], ["apple"]), {"groups": [["aple"]]}, "Did you mean 'apple'"),
        (([1], 2), {"max_goods": 0}, "max_goods of 'p1'"),
    ],
)
def test_bad_markets_are_refused(arguments, options, words):
    with pytest.raises(pm.InputError, match=words) as caught:
        pm.Market(*arguments, **options)
    assert isinstance(caught.value, ValueError)
    assert isinstance(caught.value, pm.PacMarketError)


@pytest.mark.parametrize(
    ("bundles", "values", "words"),
    [
        ([[1, 0]], [[1, -1]], r"values\[0, 1\]: '-1'"),
        ([[1, 0]], [[np.inf]], r"values\[0, 0\]"),
        ([[1, 0]], [[1, "high"]], r"values\[0, 1\]: 'high'"),
        ([[1, 2]], [[1]], r"bundles\[0, 1\]"),
        ([[1, np.nan]], [[1]], r"bundles\[0, 1\]"),
        ([[1, 0]], [[1], [2]], "1 row but values has 2"),
        ([[1, 0], [1]], [[1], [2]], "differ in length"),
        ([1, 0], [[1]], "shape"),
    ],
)
def test_bad_samples_are_refused(bundles, values, words):
    with pytest.raises(pm.InputError, match=words):
        pm.Samples(bundles, values)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"valuation": "aditive"}, "Did you mean 'additive'"),
        ({"method": "best"}, "Choose from certified"),
        ({"method": "direct"}, "not monotone.*certified"),
        ({"method": "indirect", "valuation": "additive"}, "covers unit-demand"),
        ({"method": "direct", "valuation": "additive", "noise": 1}, "noise.*certified"),
        ({"seed": -1}, "seed"),
        ({"noise": -1}, "noise"),
        ({"holdout": 1}, "holdout"),
        ({"delta": 0}, "delta"),
        ({"top_value_floor": [1, 2]}, "2 entries for 1 player"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(pm.InputError, match=words):
        pm.learn(pm.Market([1], 2), pm.Samples([[1, 0]], [[1]]), **options)


def test_samples_must_fit_the_market():
    with pytest.raises(pm.InputError, match="bundles has 3 columns, but the market has 2 goods"):
        pm.learn(pm.Market([1], 2), pm.Samples([[1, 0, 0]], [[1]]))
    named = pm.Samples.from_dict(pm.Market([1], ["a", "b"]), {"p1": {"a": 1}})
    with pytest.raises(pm.InputError, match="another order"):
        pm.learn(pm.Market([1], ["b", "a"]), named)


def test_inputs_are_copied_and_results_frozen():
    budgets, values = np.array([2.0, 1.0]), np.ones((1, 2))
    market, samples = pm.Market(budgets, 1), pm.Samples([[True]], values)
    budgets[0] = values[0, 0] = 9
    assert market.budgets[0] == 2
    assert samples.values[0, 0] == 1
    outcome = pm.learn(market, samples)
    for array in (market.budgets, samples.values, outcome.prices, outcome.allocation):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_observations_of_the_same_bundles_count_once_per_bundle():
    market = pm.Market([3, 2, 1], ["a", "b", "c"])
    shared = [(player, bundle, 1) for player in market.players for bundle in ("a", "b;c", "a")]
    assert len(pm.Samples.from_observations(market, shared)) == 3
    assert len(pm.Samples.from_observations(market, shared[:-1])) == 3
    own = pm.Samples.from_observations(
        market, [("p1", "a", 1), ("p2", ["b"], 2), ("p3", "c", 3), ("p3", "a", None)]
    )
    assert np.array_equal(
        own.values, [[1, np.nan, np.nan], [np.nan, 2, np.nan], [np.nan, np.nan, 3]], equal_nan=True
    )


def test_cohorts_with_the_same_questions_count_once_per_bundle():
    market = pm.Market(np.arange(1, 41), 12)
    cohorts = [(i, [3 * (i % 4) + at], 1) for i in range(40) for at in range(3)]
    assert len(pm.Samples.from_observations(market, cohorts)) == 12


def test_memory_grows_with_the_observations(monkeypatch):
    monkeypatch.setattr(Kernel, "mode", "compiled")

    def peak(n):
        rng, market = (
            np.random.default_rng(0),
            pm.Market(np.arange(1.0, n + 1), 60, copies=n // 20, max_goods=3),
        )
        answers = [(i, rng.choice(60, 3, replace=False), 1.0) for i in range(n) for _ in range(8)]
        # Once untraced, so that compiling is no part of the peak.
        pm.learn(market, pm.Samples.from_observations(market, answers), "unit-demand")
        tracemalloc.start()
        pm.learn(market, pm.Samples.from_observations(market, answers), "unit-demand")
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(800) < 5 * peak(200)


@pytest.mark.parametrize("method", ["direct", "certified"])
def test_samples_are_freed_without_waiting_for_the_collector(method, monkeypatch):
    monkeypatch.setattr(Kernel, "mode", "interpreted")
    market, simulated, _ = pm.simulate("additive", "size:2", 20, ratings=pm.synthetic_ratings(3, 4))
    # Importing makes cycles of its own.
    pm.check(pm.learn(market, simulated, "additive", method), simulated)
    samples = pm.Samples(simulated.bundles, simulated.values)
    alive = weakref.ref(samples)
    gc.disable()
    try:
        pm.check(pm.learn(market, samples, "additive", method), samples)
        del samples
        assert alive() is None
    finally:
        gc.enable()


def test_the_lottery_can_be_repeated_from_its_rule():
    market = pm.Market({"a": 100, "b": 100, "c": 100, "d": 100.6, "e": 50, "f": 50}, 1)
    expected = dict(zip(market.players, market.budgets, strict=True))
    for tied, top in (("abc", 100.6), ("ef", 50.5)):
        for rank, name in enumerate(
            sorted(tied, key=lambda name: hashlib.sha256(f"7:{name}".encode()).digest())
        ):
            expected[name] += (top - expected[name]) * rank / len(tied)
    assert pm.learn(market, pm.Samples([], []), seed=7).budgets.tolist() == list(expected.values())
    winners = [draw_budgets(market, seed)[:3].argmax() for seed in range(600)]
    assert np.bincount(winners).min() > 160
