"""Algorithm 4 in the cases where it departs from the printed pseudocode."""

import numpy as np
import pytest

import pacmarket as pm
from tests.support.small_markets import samples_of


def test_a_rounding_error_in_a_subtraction_burns_no_good():
    market = pm.Market([2, 1], ["a", "b", "c"])
    samples = samples_of(market, {"a": [0.1, 0.2], "ab": [0.1 + 0.7, 0.2 + 0.1], "b": [0.7, 0.1]})
    outcome = pm.learn(market, samples, "additive", "direct")
    assert outcome.bundles == {"p1": ("b", "c"), "p2": ("a",)}
    assert outcome.burnt == ()


def test_algorithm_4_gives_away_every_unallocated_sample():
    market = pm.Market([2, 1], list("abcd"))
    samples = samples_of(market, {"a": [9, 1], "b": [1, 9], "c": [1, 2], "d": [1, 3]})
    outcome = pm.learn(market, samples, "additive", "direct")
    assert outcome.bundles == {"p1": ("a",), "p2": ("b", "c", "d")}
    assert outcome.proven_values == pytest.approx([9, 14])


@pytest.mark.parametrize("valuation", ["additive", "submodular"])
def test_a_bundle_that_lost_a_good_is_repriced_and_the_good_stays_burnt(valuation):
    market = pm.Market([10, 8, 7.8], list("abcde"))
    samples = samples_of(market, {"ab": [9, 2, 2], "cde": [3, 9, 3], "bc": [5, 4, 2]})
    outcome = pm.learn(market, samples, valuation, "direct")
    assert outcome.bundles == {"p1": ("a", "b"), "p2": ("d", "e"), "p3": ()}
    assert outcome.prices == pytest.approx([5, 5, np.inf, 4, 4])
