"""Algorithm 2 where the printed pseudocode is silent: unobserved goods, and ties between values."""

import numpy as np
import pytest

import pacmarket as pm
from tests.support.small_markets import samples_of


def test_algorithm_2_keeps_unobserved_goods_and_stops_when_samples_run_out():
    market = pm.Market([3, 2, 1], ["a", "b"])
    outcome = pm.learn(market, samples_of(market, {"a": [1, 2, 3]}), "unit-demand", "direct")
    assert outcome.bundles == {"p1": ("a", "b"), "p2": (), "p3": ()}
    assert outcome.prices.tolist() == [3, 0]
    assert any("Distinct values" in line for line in outcome.assumptions)


@pytest.mark.parametrize(
    "rows", [{"a": [5], "b": [5]}, {"ab": [5], "bc": [5], "b": [1]}, {"a": [5], "ab": [5 + 1e-15]}]
)
def test_algorithm_2_refuses_visible_ties(rows):
    market = pm.Market([1], ["a", "b", "c"])
    with pytest.raises(pm.InputError, match=r"'p1'.*distinct values.*'certified'"):
        pm.learn(market, samples_of(market, rows), "unit-demand", "direct")
    assert pm.learn(market, samples_of(market, rows), "unit-demand").proven_values[0] == pytest.approx(5)


def test_an_invisible_tie_fools_only_the_method_that_assumes_none():
    market = pm.Market([2, 1], ["a", "b", "c"])
    samples = samples_of(market, {"ab": [5, 1], "bc": [5, 2]})
    truth = pm.Truth(market, "unit-demand", np.array([[5.0, 1, 5], [1, 0, 2]]))
    for method, sound in (("direct", False), ("certified", True)):
        outcome = pm.learn(market, samples, "unit-demand", method)
        assert (outcome.proven_values <= truth.own_values(outcome.allocation)).all() == sound
