"""`check` on an outcome of `learn`, given the samples that it was learned from."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from tests.support.results import violation_kinds
from tests.support.small_markets import cases


@pytest.mark.slow
@pytest.mark.parametrize("method", ["certified", "direct"])
@given(data=st.data())
def test_an_honest_outcome_passes_in_any_order_of_rows(method, data):
    valuation = data.draw(st.sampled_from(["unit-demand", "single-minded", "additive", "submodular"]))
    case = data.draw(cases(valuation, real=method == "certified", ties=False))
    rows = np.random.default_rng(0).permutation(len(case.bundles))
    audit = pm.check(case.learn(method), pm.Samples(case.bundles[rows], case.values[rows]))
    assert audit.passed
    assert "proven value was derived" in " ".join(audit.verified)


def test_proven_values_that_the_answers_contradict_are_refuted(learned):
    outcome, samples = learned
    last_good_for_all = np.tile(np.arange(6) == 5, (6, 1))
    forgery = replace(
        outcome, allocation=last_good_for_all, prices=np.zeros(6), proven_values=np.full(6, 999)
    )
    assert violation_kinds(forgery, samples) == {"refuted"}
    without_records = replace(forgery, fingerprint=None, guarantee=None)
    assert violation_kinds(without_records, samples) == {"refuted"}


def test_proven_values_that_do_not_follow_from_the_answers_are_caught(learned):
    outcome, samples = learned
    forgery = replace(outcome, valuation="monotone", proven_values=outcome.proven_values + 0.5)
    assert "false-proof" in violation_kinds(forgery, samples)


def test_budgets_that_do_not_come_from_the_stated_seed_are_caught(learned):
    outcome, samples = learned
    assert "lottery" in violation_kinds(replace(outcome, seed=1), samples)


@pytest.mark.parametrize("bound", ["sample_bound", "held_out_bound"])
def test_an_invented_bound_is_caught(learned, bound):
    outcome, samples = learned
    guarantee = replace(outcome.guarantee, **{bound: 0.01})
    assert violation_kinds(replace(outcome, guarantee=guarantee), samples) == {"false-bound"}


def test_an_inflated_number_of_samples_is_caught(learned):
    outcome, samples = learned
    guarantee = replace(outcome.guarantee, learned=replace(outcome.guarantee.learned, samples=9000))
    assert violation_kinds(replace(outcome, guarantee=guarantee), samples) == {"false-bound"}


def test_a_flattered_held_out_bound_is_caught(learned):
    outcome, samples = learned
    honest = pm.learn(outcome.market, samples, "additive", holdout=0.3)
    assert violation_kinds(honest, samples) <= {"preferred"}
    guarantee = replace(honest.guarantee, held_out_bound=0.05)
    assert "false-bound" in violation_kinds(replace(honest, guarantee=guarantee), samples)


def test_the_worst_contradiction_comes_first_and_its_noise_leaves_an_empty_guarantee(tmp_path):
    market = pm.Market({"ann": 2, "bo": 1}, ["a", "b"])
    # Both value {a, b} below {a}: Ann by 0.1, and Bo by 10.
    samples = pm.Samples([[1, 0], [1, 1], [0, 1]], [[5, 10], [4.9, 0], [1, 1]])
    with pytest.raises(
        pm.ContradictionError, match=r"(?s)'bo'.*= 10.*'ann', off by 0.05.*allocate"
    ) as caught:
        pm.learn(market, samples)
    assert caught.value.player == "bo"

    outcome = pm.learn(market, samples, noise=caught.value.smallest_noise)
    assert "The guarantee is empty" in str(outcome)
    pm.write_report(outcome, tmp_path / "report.html")
    assert 'class="verdict doubtful"' in (tmp_path / "report.html").read_text("utf-8")
