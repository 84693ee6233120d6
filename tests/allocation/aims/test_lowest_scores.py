"""The local search that raises the lowest scores in a large market with finely graded ratings."""

import re
from itertools import permutations

import numpy as np
import pytest

import pacmarket as pm
from tests.support.size_thresholds import with_parameters


def lowest(outcome):
    return min(standing.value for standing in outcome.standings)


@pytest.mark.slow
def test_it_beats_the_greatest_total_and_states_a_true_gap():
    market = pm.Market([1] * 3, 6, min_goods=2, max_goods=2)
    n_raised = 0
    for seed in range(12):
        ratings = np.round(np.random.default_rng(seed).random((3, 6)) * [[1], [0.6], [0.3]], 3) + 0.001
        rows = zip(market.players, ratings.tolist(), strict=True)
        answers = {player: dict(zip(market.goods, row, strict=True)) for player, row in rows}
        owners = np.repeat(np.arange(3), 2)
        best = max(np.bincount(owners, ratings[owners, goods]).min() for goods in permutations(range(6)))

        with with_parameters(exact_leximin_columns=0):
            outcome = pm.allocate(market, answers, aim="worst-off")

        assert lowest(outcome) == pytest.approx(best)
        (remark,) = outcome.remarks.unproved
        gap = re.search(r"by at most ([\d.]+)\.", remark)
        assert lowest(outcome) + (float(gap[1]) if gap else 0) >= best - 1e-9
        n_raised += lowest(outcome) > lowest(pm.allocate(market, answers, aim="total"))
    assert n_raised
