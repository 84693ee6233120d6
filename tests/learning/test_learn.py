"""What `learn` does whatever the method: it checks its arguments, audits its result, and spares memory."""

import gc
import tracemalloc
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.engine.kernels import Kernel
from pacmarket.learning import methods
from pacmarket.learning.learner import Proposal
from tests.support.oracles import ORACLES
from tests.support.small_markets import cases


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


def test_a_learner_that_fails_the_audit_gives_an_error_and_no_result(monkeypatch):
    careless = methods.Learner(lambda task: Proposal.empty(1, 1))
    monkeypatch.setitem(methods.LEARNERS, ("direct", "additive"), careless)
    with pytest.raises(pm.AuditError, match="'p1' can afford"):
        pm.learn(pm.Market([1], 1), pm.Samples([[1]], [[1]]), "additive", "direct")


@pytest.mark.parametrize(
    ("method", "valuation"),
    [
        *ORACLES,
        ("certified", "additive"),
        ("certified", "monotone"),
        ("certified", "single-minded"),
        ("certified", "unit-demand"),
    ],
)
@pytest.mark.parametrize(
    ("n", "k", "bundles", "values"),
    [
        (2, 3, [], []),
        (1, 1, [[1]], [[2]]),
        (3, 1, [[1], [1], [0]], [[1, 0, 2], [1, 0, 2], [0, 0, 0]]),
        (2, 2, [[1, 1]], [[0, 0]]),
    ],
)
def test_degenerate_markets_are_no_error(method, valuation, n, k, bundles, values):
    samples = pm.Samples(bundles, values)
    assert pm.check(pm.learn(pm.Market([1] * n, k), samples, valuation, method), samples).violations == []


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "certified"])
@given(data=st.data())
def test_units_and_the_order_of_players_change_no_allocation(method, data):
    valuation = data.draw(st.sampled_from([name for known, name in ORACLES if known == "direct"]))
    case = data.draw(
        cases(valuation, ties=False if (method, valuation) == ("direct", "unit-demand") else None)
    )
    budgets, k, expected = case.market.budgets, case.market.n_goods, case.learn(method).allocation
    for money, worth in ((1e-9, 1), (1e9, 1), (1, 1e-9), (1, 1e9)):
        scaled = pm.learn(
            pm.Market(budgets * money, k), pm.Samples(case.bundles, case.values * worth), valuation, method
        )
        assert (scaled.allocation == expected).all()
    turned = pm.learn(
        pm.Market(budgets[::-1], k), pm.Samples(case.bundles, case.values[:, ::-1]), valuation, method
    )
    assert (turned.allocation[::-1] == expected).all()


@pytest.mark.slow
def test_memory_grows_about_linearly_with_the_observations(monkeypatch):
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
