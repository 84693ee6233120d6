"""Algorithm 5 refuses a floor on a player's best good if the samples contradict it."""

import pytest

import pacmarket as pm
from tests.support.small_markets import samples_of


def test_a_false_floor_is_refused():
    market = pm.Market([5], ["a", "b"])
    with pytest.raises(pm.InputError, match=r"top_value_floor of 'p1': 5 is false.*Lower it to 3"):
        pm.learn(market, samples_of(market, {"ab": [3]}), "submodular", "direct", top_value_floor=5)


def test_the_floor_that_a_refusal_advises_is_accepted():
    market = pm.Market([5], ["a", "b"])
    samples = samples_of(market, {"ab": [1.2345678]})
    with pytest.raises(pm.InputError, match=r"1\.2345679 is false.*Lower it to 1\.2345678 or"):
        pm.learn(market, samples, "submodular", "direct", top_value_floor=1.2345679)
    outcome = pm.learn(market, samples, "submodular", "direct", top_value_floor=1.2345678)
    assert outcome.bundles == {"p1": ("a", "b")}
