"""A market refuses bad arguments, and nothing can change it or its outcome afterwards."""

import numpy as np
import pytest

import pacmarket as pm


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


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        pytest.param({"credits": 1 / 3}, "too many decimals", id="credits"),
        pytest.param({"optional": "yes"}, "Give True or False", id="optional"),
        pytest.param({"days": "2026-02-30"}, "'2026-02-30' is no date", id="date"),
        pytest.param({"rules": [{"per": "good", "min": 2, "max": 1}]}, "Swap them", id="min above max"),
        pytest.param({"rules": [{"per": "good", "max": 1, "within_days": 2}]}, "no run of days", id="days"),
        pytest.param({"rules": [{"per": "good", "maxi": 1}]}, "Did you mean 'max'", id="misspelt key"),
        pytest.param({"rules": ["at most one"]}, "Give a dict", id="rule in words"),
    ],
)
def test_a_rule_that_cannot_be_used_is_refused(rules, words):
    with pytest.raises(pm.InputError, match=words):
        pm.Market([1], 2, **rules)


def test_a_misspelt_rule_is_a_type_error_that_suggests_the_right_name():
    with pytest.raises(TypeError, match="Did you mean 'min_goods'"):
        pm.Market([1], 2, min_good=1)


@pytest.mark.parametrize(
    ("allocation", "prices", "words"),
    [
        pytest.param([[0.5, 0]], [1, 1], "goods are indivisible", id="half a good"),
        pytest.param([[1, 0]], [1], "prices: this does not fit", id="too few prices"),
        pytest.param([[1, 0]], [1, -1], "prices: this does not fit", id="negative price"),
        pytest.param([[1, 0]], [1, "free"], "prices: this does not fit", id="word"),
    ],
)
def test_an_outcome_that_does_not_fit_its_market_is_refused(allocation, prices, words):
    with pytest.raises(pm.InputError, match=words):
        pm.Outcome(pm.Market([1], 2), allocation, prices, [0], [1])
