"""What the method `certified` does with players and goods that the samples say nothing about."""

import numpy as np

import pacmarket as pm
from pacmarket.learning.certified import propose
from tests.support.small_markets import all_bundles


def test_a_player_gets_no_good_outside_the_shortlist_that_their_samples_show():
    market = pm.Market([3, 2, 1], 12, copies=3)
    bundles = np.kron(np.eye(3), all_bundles(4)[1:]).astype(bool)
    values = np.where(np.repeat(np.eye(3), 15, axis=0), bundles.sum(axis=1, keepdims=True), np.nan)
    assert (
        pm.learn(market, pm.Samples(bundles, values), "additive").allocation
        == np.repeat(np.eye(3), 4, axis=1)
    ).all()


def test_a_player_without_answers_gets_what_the_others_like():
    market = pm.Market([3, 2, 1], 6, copies=3, max_goods=1)
    liked = [1, 1, 1, 1, 9, 1]
    samples = pm.Samples.from_observations(market, [(i, [g], liked[g]) for i in (0, 1) for g in range(6)])
    for valuation in ("additive", "unit-demand", "monotone"):
        assert pm.learn(market, samples, valuation).bundles["p3"] == ("g5",)


def test_players_who_answered_nothing_stay_out_of_the_search(monkeypatch):
    sizes, search = [], propose.search
    monkeypatch.setattr(
        propose,
        "search",
        lambda problem, *more: sizes.append(len(problem.budgets)) or search(problem, *more),
    )
    market = pm.Market(np.arange(300, 0, -1), 3, copies=2, max_goods=1)
    outcome = pm.learn(
        market, pm.Samples.from_observations(market, [(299, [g], 3 - g) for g in range(3)]), "additive"
    )
    assert sizes == [1]
    assert outcome.bundles["p300"] == ("g1",)
    assert not outcome.unsold.any()
    assert outcome.bundles["p1"]
