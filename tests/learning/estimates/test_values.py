"""The estimates that steer the search find the model that fits each player's answers."""

import numpy as np
import pytest

import pacmarket as pm
from pacmarket.learning.estimates.values import estimate_values
from pacmarket.valuations.evidence import Evidence


@pytest.mark.slow
def test_substitutes_are_learned_and_not_bought_together():
    market, samples, truth = pm.simulate("submodular", "size:3", 1000, ratings=pm.synthetic_ratings(8, 24))
    outcome = pm.learn(market, samples, "subadditive")
    assert all(len(set(truth.slots[held])) == held.sum() for held in outcome.allocation)
    assert outcome.estimated_welfare == pytest.approx(truth.own_values(outcome.allocation).sum(), rel=0.01)


def test_players_of_different_kinds_each_get_their_own_model():
    market, samples, truth = pm.simulate("additive", "size:4", 500, ratings=pm.synthetic_ratings(8, 24))
    values = samples.values.copy()
    values[:, :2] = pm.Truth(market, "unit-demand", truth.weights).values(samples.bundles)[:, :2]
    evidence = Evidence(market, pm.Samples(samples.bundles, values), "submodular", 0.0)
    estimate = estimate_values(evidence, market.budgets, np.zeros((8, 24)), np.random.default_rng(0))
    assert estimate.reach.tolist() == [1, 1] + [24] * 6
    assert (estimate.worth.argmax(axis=1) == truth.weights.argmax(axis=1)).all()
