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
