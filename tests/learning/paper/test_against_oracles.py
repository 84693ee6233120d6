"""The paper's algorithms give the same outcomes as their plain transcriptions in tests/support/oracles.py."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from tests.support.oracles import ORACLES, as_sets
from tests.support.small_markets import cases

for_each_algorithm = pytest.mark.parametrize(("method", "valuation"), ORACLES)


def assert_agrees(market, samples, method, valuation, **options):
    """Check that `learn` gives the same allocation and prices as the oracle."""
    outcome = pm.learn(market, samples, valuation, method, **options)
    held, prices = ORACLES[method, valuation](
        market.budgets.tolist(),
        market.n_goods,
        as_sets(samples.bundles),
        samples.values.tolist(),
        *options.values(),
    )
    assert as_sets(outcome.allocation) == held
    assert np.allclose(outcome.prices, prices, rtol=1e-5)


@for_each_algorithm
@given(data=st.data())
def test_each_algorithm_agrees_with_its_oracle(method, valuation, data):
    case = data.draw(
        cases(valuation, ties=False if (method, valuation) == ("direct", "unit-demand") else None, goods=7)
    )
    assert_agrees(case.market, case.samples, method, valuation)


@given(cases("submodular", normalised=True), st.sampled_from([0.5, 1.0]))
def test_algorithm_5_with_floors_agrees_with_the_oracle(case, share):
    assert_agrees(
        case.market, case.samples, "direct", "submodular", top_value_floor=share * case.market.budgets
    )


@for_each_algorithm
@pytest.mark.parametrize(
    ("k", "distribution"),
    [(63, "size:1-4"), (64, "size:3"), (65, "size:1-40"), (300, "size:1-3"), (14, "product:0.5")],
)
def test_each_algorithm_agrees_with_its_oracle_when_bundles_span_several_words(
    method, valuation, k, distribution
):
    market, samples, _ = pm.simulate(valuation, distribution, 300, ratings=pm.synthetic_ratings(12, k))
    assert_agrees(market, samples, method, valuation)
