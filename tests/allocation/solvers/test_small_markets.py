"""The exhaustive finish that small markets get."""

import numpy as np
import pytest

import pacmarket as pm
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers.small_markets import finish_small
from pacmarket.model.aims import Aim
from pacmarket.model.reading import Reading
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


def test_a_swap_that_hurts_nobody_is_made():
    indifferent = Reading("ratings", {0: 1, 1: 1}, {}, frozenset())
    prefers_first = Reading("ratings", {0: 2, 1: 1}, {}, frozenset())
    budgets = np.array([101, 100])
    market = pm.Market([101, 100], 2, max_goods=1)
    problem = Problem.from_readings(market, [indifferent, prefers_first], budgets, Aim())
    no_gifts = np.zeros((2, 2), bool)
    wasteful = Solution.from_row_prices(problem, np.eye(2, dtype=bool), no_gifts, np.array([101, 100]))

    finished = finish_small(problem, wasteful, is_flawed=False, sparing=True)

    assert finished.held.tolist() == [[0, 1], [1, 0]]
