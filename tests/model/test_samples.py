"""Samples refuse bad arguments, and count each random draw once."""

import numpy as np
import pytest

import pacmarket as pm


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


def test_samples_of_different_markets_cannot_be_joined():
    samples = pm.Samples.from_dict(pm.Market([1], ["a", "b"]), {"p1": {"a": 1}})
    other_goods = pm.Samples.from_dict(pm.Market([1], ["b", "a"]), {"p1": {"a": 1}})
    assert len(samples + samples) == 2
    for other in (other_goods, pm.Samples([[1, 0, 0]], [[1]])):
        with pytest.raises(pm.InputError, match="samples"):
            samples + other


def test_observations_and_dictionaries_of_the_wrong_shape_are_refused():
    market = pm.Market([1], ["a"])
    with pytest.raises(pm.InputError, match="is no triple"):
        pm.Samples.from_observations(market, [("p1", "a")])
    with pytest.raises(pm.InputError, match="not a dict of dicts"):
        pm.Samples.from_dict(market, {"p1": 5})
