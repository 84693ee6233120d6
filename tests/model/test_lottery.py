"""The lottery makes budgets distinct: as real numbers for `learn`, and as whole ticks of money for `allocate`."""

import hashlib

import numpy as np
import pytest

import pacmarket as pm
from pacmarket.model.lottery import draw_budgets, draw_ticks

BUDGETS = {
    "many-equal": [100] * 30000,
    "tiny": [1e-7, 1e-7, 3e-7],
    "huge": [123456789.5, 123456789.5, 5e7],
    "nearly-equal": [0.1, 0.1 + 1e-12],
}


@pytest.mark.parametrize("budgets", BUDGETS.values(), ids=BUDGETS)
def test_budgets_become_distinct_whole_ticks_that_keep_their_order(budgets):
    tick, ticks = draw_ticks(pm.Market(budgets, 1), 3)
    assert len(set(ticks)) == len(budgets)
    assert ticks.max() <= 10**7
    assert tick.as_tuple().digits == (1,), "the tick is a power of ten"
    assert [budgets[index] for index in np.argsort(ticks)] == sorted(budgets)
    assert ticks * float(tick) == pytest.approx(budgets, rel=0.031)


def test_the_lottery_of_learn_can_be_repeated_from_its_rule_and_is_fair():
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
