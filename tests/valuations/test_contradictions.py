"""Answers that no valuation of a class could give are refused, with the rows and the noise that would explain them."""

import numpy as np
import pytest

import pacmarket as pm
from tests.support.small_markets import CLASSES, samples_of

ONE_PLAYER = pm.Market([1], list("abcd"))


@pytest.mark.parametrize(
    ("valuation", "rows", "conflict", "least"),
    [
        ("monotone", {"d": 1, "a": 4, "c": 1, "ab": 3}, (1, 3), 0.5),
        ("monotone", {"a": 1, "": 2}, (1,), 2),
        ("unit-demand", {"a": 1, "d": 7, "b": 2, "ab": 3}, (0, 2, 3), 0.5),
        ("single-minded", {"a": 1, "cd": 0, "b": 1}, (0, 2), 1),
        ("single-minded", {"ab": 1, "abc": 2}, (0, 1), 0.5),
        ("additive", {"a": 1, "cd": 9, "b": 1, "ab": 5}, (0, 2, 3), 1),
        ("additive", {"abc": 1, "ab": 2}, (0, 1), 0.5),
        ("subadditive", {"ab": 1, "cd": 1, "abcd": 5}, (0, 1, 2), 1),
        ("submodular", {"b": 2, "ab": 2, "bc": 2, "abc": 4}, (0, 1, 2, 3), 0.5),
    ],
)
def test_contradictions_name_rows_remedies_and_the_smallest_noise(valuation, rows, conflict, least):
    samples = samples_of(ONE_PLAYER, {bundle: [value] for bundle, value in rows.items()})
    with pytest.raises(pm.ContradictionError, match=r"(?s)'p1'.*Correct these rows.*--noise") as caught:
        pm.learn(ONE_PLAYER, samples, valuation)
    assert caught.value.rows == conflict
    assert ("weaker class" in str(caught.value)) == (valuation != "monotone")
    noise = pm.smallest_noise(ONE_PLAYER, samples, valuation)
    assert noise == caught.value.smallest_noise == pytest.approx(least, rel=2e-3)
    assert pm.learn(ONE_PLAYER, samples, valuation, noise=noise).noise == noise
    with pytest.raises(pm.ContradictionError):
        pm.learn(ONE_PLAYER, samples, valuation, noise=0.99 * noise)


@pytest.mark.parametrize("valuation", CLASSES)
def test_the_smallest_noise_is_enough_for_any_answers(valuation):
    rng = np.random.default_rng(0)
    for scale in (1e-9, 1, 1, 1, 1e9):
        market, samples = (
            pm.Market([2, 1], 5),
            pm.Samples(rng.random((12, 5)) < 0.4, rng.integers(0, 9, (12, 2)) * scale),
        )
        noise = pm.smallest_noise(market, samples, valuation)
        assert pm.check(pm.learn(market, samples, valuation, noise=noise), samples).passed
        with pytest.raises(pm.ContradictionError):
            pm.learn(market, samples, valuation, noise=0.99 * noise)


def test_one_bundle_with_two_values_is_refused_unless_noise_explains_it():
    samples = pm.Samples([[1, 0, 0, 0]] * 2, [[1], [2]])
    with pytest.raises(pm.InputError, match=r"(?s)one bundle two values.*row 0.*row 1"):
        pm.learn(ONE_PLAYER, samples)
    with pytest.raises(pm.InputError, match="one bundle two values"):
        pm.check(pm.learn(ONE_PLAYER, pm.Samples([], [])), samples)
    assert pm.learn(ONE_PLAYER, samples, noise=0.5).proven_values[0] == 1.5


@pytest.mark.parametrize("valuation", ["unit-demand", "single-minded", "additive", "submodular"])
def test_one_wrong_answer_among_thousands_is_found(valuation):
    market, samples, _ = pm.simulate(valuation, "size:1-6", 2000, ratings=pm.synthetic_ratings(4, 25))
    values, row = samples.values.copy(), 1000 + int(np.argmax(samples.bundles[1000:].sum(axis=1) == 6))
    values[row, 2] += 100
    with pytest.raises(pm.ContradictionError) as caught:
        pm.learn(market, pm.Samples(samples.bundles, values), valuation)
    assert caught.value.player == "p3"
    assert row in caught.value.rows
    assert len(caught.value.rows) <= 12
