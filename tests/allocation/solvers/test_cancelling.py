"""Which optional goods run, and which are cancelled."""

import numpy as np
import pytest
from hypothesis import given, settings

import pacmarket as pm
from tests.support.results import on_one_line
from tests.support.size_thresholds import without_last_resorts
from tests.support.small_allocations import seeds

pytestmark = pytest.mark.slow

PLAYERS = ["p0", "p1", "p2", "p3"]
GOODS = ["g0", "g1", "g2"]


def assert_nothing_is_cancelled_needlessly(seed):
    """Each good needs two takers. It runs if two who want it have room, and the summary gives the true reason."""
    rng = np.random.default_rng(seed)
    answers = {player: {good: int(rng.integers(0, 4)) for good in GOODS} for player in PLAYERS}
    market = pm.Market(dict.fromkeys(PLAYERS, 100), GOODS, copies=3, min_copies=2, optional=True, max_goods=2)
    outcome = pm.allocate(market, answers, aim="market")
    for good in outcome.cancelled:
        keen = [player for player in PLAYERS if answers[player][good] > 0]
        keen_with_room = [player for player in keen if len(outcome.bundles[player]) < 2]
        assert len(keen_with_room) < 2
        assert (f"{good} was cancelled for too few" in on_one_line(outcome)) == (len(keen) < 2)


@given(seeds)
def test_a_good_is_not_cancelled_if_those_who_want_it_could_just_move(seed):
    assert_nothing_is_cancelled_needlessly(seed)


@settings(max_examples=settings.default.max_examples // 4)
@given(seeds)
def test_the_real_searches_cancel_no_such_good_either(seed):
    with without_last_resorts():
        assert_nothing_is_cancelled_needlessly(seed)
