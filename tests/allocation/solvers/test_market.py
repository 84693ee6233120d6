"""The search for an equilibrium with several goods each."""

import numpy as np
import pytest

import pacmarket as pm
from tests.support.results import inexact_players


@pytest.mark.slow
def test_small_markets_need_no_gifts():
    players = ["p0", "p1", "p2"]
    goods = [f"g{index}" for index in range(6)]
    market = pm.Market(dict.fromkeys(players, 100), goods, max_goods=3)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        answers = {player: {good: int(rng.integers(1, 10)) for good in goods} for player in players}
        outcome = pm.allocate(market, answers)
        assert not outcome.gifts, seed
        assert inexact_players(outcome) == [], seed
