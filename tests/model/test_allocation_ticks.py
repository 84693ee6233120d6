"""The lottery of `allocate`, which turns budgets into distinct whole numbers of ticks, the smallest unit of money."""

import numpy as np
import pytest

import pacmarket as pm
from pacmarket.model.lottery import draw_ticks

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
