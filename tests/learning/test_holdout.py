"""`learn` can set some samples aside, and bound its loss by how many of them are violated."""

import numpy as np
import pytest
from scipy.stats import binom

import pacmarket as pm


@pytest.mark.slow
@pytest.mark.parametrize("m", [4, 12, 40])
def test_learning_with_a_holdout_keeps_its_stated_rate(m):
    market, _, truth = pm.simulate("additive", "size:1", 0, ratings=pm.synthetic_ratings(4, 25))
    singles, rng, failures, losses = np.eye(25, dtype=bool), np.random.default_rng(m), 0, []
    for seed in range(300):
        samples = truth.samples(singles[rng.integers(25, size=m)])
        outcome = pm.learn(market, samples, "additive", "direct", seed, holdout=0.5, delta=0.2)
        losses.append(pm.check(outcome, truth.samples(singles)).loss)
        failures += losses[-1] > outcome.guarantee.held_out_bound
    assert np.mean(losses) > 0.03
    assert failures <= binom.ppf(0.999, 300, 0.2)


def test_a_violated_held_out_answer_is_reported_in_the_summary_and_the_explanation(tmp_path):
    market = pm.Market({"ann": 1}, 10, max_goods=1)
    outcomes = [
        pm.learn(
            market, pm.Samples(np.eye(10), np.arange(1.0, 11)[:, None]), "additive", seed=seed, holdout=0.5
        )
        for seed in range(8)
    ]
    assert {outcome.guarantee.held_out.violations > 0 for outcome in outcomes} == {True, False}
    for outcome in outcomes:
        pm.save_outcome(outcome, tmp_path / "outcome.json")
        told = pm.explain(pm.load_outcome(tmp_path / "outcome.json"), "ann")
        violations = outcome.guarantee.held_out.violations
        assert sum(missed.over_budget <= 0 for missed in told.missed) == violations
        assert ("not all are out of reach" in told.others) == (violations > 0)
        assert ("Consistent: nobody" in repr(outcome)) == (violations == 0)


def test_the_learner_never_sees_the_held_out_samples():
    market, samples = pm.Market([1], 10), pm.Samples(np.eye(10), np.ones((10, 1)))
    outcome = pm.learn(market, samples, "additive", holdout=0.3)
    assert (outcome.guarantee.learned.samples, outcome.guarantee.held_out.samples) == (7, 3)
    assert outcome.proven_welfare == pytest.approx(7)
