"""The search for an equilibrium with several goods each."""

import numpy as np
import pytest

import pacmarket as pm
from tests.support.results import exact_share, inexact_players
from tests.support.size_thresholds import without_last_resorts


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


def crowd(seed, *, decimals, **rules):
    """Return 40 players who take three of ten goods each, with ratings that have so many decimals."""
    ratings = np.linspace(2, 6, 10) + np.random.default_rng(seed).normal(0, 1.5, (40, 10))
    market = pm.Market([100] * 40, 10, copies=12, max_goods=3, **rules)
    rows = zip(market.players, np.round(np.maximum(ratings, 1), decimals).tolist(), strict=True)
    return market, {player: dict(zip(market.goods, row, strict=True)) for player, row in rows}


@pytest.mark.slow
@pytest.mark.parametrize("decimals", [0, 4], ids=["ties", "no-ties"])
def test_without_minimums_one_attempt_makes_a_crowd_exact(decimals):
    with without_last_resorts():
        for seed in range(3):
            assert inexact_players(pm.allocate(*crowd(seed, decimals=decimals))) == []


@pytest.mark.slow
def test_with_minimums_and_no_ties_mending_leaves_most_of_a_crowd_exact():
    with without_last_resorts():
        outcome = pm.allocate(*crowd(0, decimals=4, min_goods=3, min_copies=12), aim="market")
    assert exact_share(outcome) >= 0.9
