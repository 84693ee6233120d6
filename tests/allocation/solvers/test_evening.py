"""Of the allocations that are equally good for everybody, the most even is taken."""

from itertools import combinations, product

import numpy as np
import pytest

import pacmarket as pm
from pacmarket.model.aim_registry import AIMS
from tests.support.size_thresholds import without_last_resorts

PUPILS = [f"p{number}" for number in range(12)]
ROOMS = ["Clay", "Drums", "Film"]


def group_sizes(outcome):
    return outcome.allocation.sum(axis=0).tolist()


@pytest.mark.parametrize("aim", AIMS)
def test_those_who_did_not_answer_are_spread_over_the_groups(aim):
    market = pm.Market(dict.fromkeys(PUPILS, 1), ROOMS, copies=10, min_goods=1, max_goods=1)
    answers = {"p0": {"Clay": 2}, "p1": {"Clay": 2, "Drums": 1}, "p2": {"Drums": 2}}
    assert group_sizes(pm.allocate(market, answers, aim=aim)) == [4, 4, 4]


@pytest.mark.parametrize("aim", AIMS)
def test_those_who_like_every_room_fill_the_smaller_groups(aim):
    market = pm.Market(dict.fromkeys(PUPILS, 1), ROOMS, copies=12, max_goods=1)
    answers = {pupil: dict.fromkeys(ROOMS[:1] if i < 4 else ROOMS, 1) for i, pupil in enumerate(PUPILS)}
    assert group_sizes(pm.allocate(market, answers, aim=aim)) == [4, 4, 4]


@pytest.mark.parametrize("aim", ["wanted", "market", "total"])
def test_the_one_volunteer_does_not_get_the_heaviest_load(aim):
    shifts = [f"S{number}" for number in range(12)]
    market = pm.Market(dict.fromkeys(PUPILS[:7], 1), shifts, min_copies=1)
    with without_last_resorts():
        outcome = pm.allocate(market, {"p0": {"S0": 1}}, aim=aim)
    assert "S0" in outcome.bundles["p0"]
    assert set(outcome.allocation.sum(axis=1).tolist()) == {1, 2}


def test_those_whom_an_amendment_moves_are_spread_over_the_groups():
    market = pm.Market(dict.fromkeys(PUPILS, 1), ROOMS, copies=12, min_goods=1, max_goods=1)
    answers = {pupil: dict.fromkeys(ROOMS, 1) for pupil in PUPILS}
    amended = pm.amend(pm.allocate(market, answers), answers, copies={"Film": 0})
    assert group_sizes(amended) == [6, 6, 0]


def unevenness(allocation):
    return (allocation.sum(axis=0) ** 2).sum() + (allocation.sum(axis=1) ** 2).sum()


@pytest.mark.slow
@pytest.mark.parametrize("aim", ["market", "total"])
def test_no_allocation_that_is_as_good_for_everybody_is_more_even(aim):
    bundles = [np.isin(np.arange(4), goods) for size in range(3) for goods in combinations(range(4), size)]
    allocations = np.array(list(product(bundles, repeat=3)))
    market = pm.Market([1, 1, 1], 4, copies=3, max_goods=2)
    for seed in range(25):
        ratings = np.random.default_rng(seed).integers(1, 3, (3, 4))
        rows = zip(market.players, ratings.tolist(), strict=True)
        answers = {player: dict(zip(market.goods, row, strict=True)) for player, row in rows}
        outcome = pm.allocate(market, answers, seed, aim)
        values = (outcome.allocation * ratings).sum(axis=1)
        is_as_good = ((allocations * ratings).sum(axis=2) == values).all(axis=1)
        assert unevenness(outcome.allocation) == min(map(unevenness, allocations[is_as_good])), seed
