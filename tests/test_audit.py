"""The audit, the bounds, and what makes samples fresh."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import pacmarket as pm
from pacmarket.learning import methods
from pacmarket.learning.learner import Proposal
from tests.support.small_markets import cases, samples_of

MARKET = pm.Market({"ann": 5, "bo": 4}, list("abc"), groups=[["b", "c"]], max_goods=[3, 1])
FAIR = pm.Outcome(MARKET, [[1, 0, 0], [0, 1, 0]], [5, 3, np.inf], [7, 2], [5, 4])


def test_a_violation_names_the_player_the_bundle_its_price_and_both_values():
    audit = pm.check(FAIR, samples_of(MARKET, {"a": [7, 9], "b": [8, 2], "c": [9, 9], "ab": [20, 20]}))
    (found,) = audit.violations
    assert (found.player, found.bundle, found.price, found.value, found.proven_value) == (
        "ann",
        ("b",),
        3,
        8,
        7,
    )
    assert (
        str(found)
        == "row 1: 'ann' can afford {b} (price 3, budget 5) and values it at 8; their own bundle is proven worth 7."
    )
    assert (audit.loss, audit.affordable_share, audit.burnt) == (0.25, 0.5, ("c",))


@pytest.mark.parametrize(
    ("change", "kinds"),
    [
        ({}, []),
        ({"allocation": [[0, 1, 0], [0, 1, 0]]}, ["oversold"]),
        ({"prices": [5.0001, 3, 0]}, ["over-budget"]),
        ({"prices": [np.inf, 3, 0]}, ["over-budget"]),
        ({"allocation": [[0, 1, 1], [1, 0, 0]], "prices": [1, 1, 1]}, ["clash"]),
        ({"allocation": [[0, 0, 1], [1, 1, 0]], "prices": [1, 1, 1]}, ["too-many"]),
        ({"budgets": [6, 4]}, ["lottery"]),
        ({"allocation": [[1, 0, 0], [0, 0, 0]]}, ["false-proof"]),
    ],
)
def test_each_kind_of_fault_is_found(change, kinds):
    audit = pm.check(replace(FAIR, **change), pm.Samples([], []))
    assert [violation.kind for violation in audit.violations] == kinds
    assert (audit.loss_bound is None) == bool(kinds)


@given(cases(real=True), st.integers(0, 10**6))
def test_the_audit_agrees_with_brute_force_on_arbitrary_outcomes(case, seed):
    rng, (n, k) = np.random.default_rng(seed), (case.market.n_players, case.market.n_goods)
    prices, held = rng.choice([0, 1, 2, 3, np.inf], k), rng.uniform(0, 4, n)
    outcome = pm.Outcome(case.market, np.zeros((n, k)), prices, held, case.market.budgets, noise=case.noise)
    expected = [
        (case.market.players[i], case.market.named(case.bundles[s]))
        for s, i in np.argwhere(case.values > held + case.noise)
        if case.may_hold(i, case.bundles[s]) and prices[case.bundles[s]].sum() <= case.market.budgets[i]
    ]
    listed = [(i, np.flatnonzero(case.bundles[s]), value) for (s, i), value in np.ndenumerate(case.values)]
    for samples in (
        case.samples,
        pm.Samples.from_observations(case.market, [row for row in listed if not np.isnan(row[2])]),
    ):
        found = [
            (one.player, one.bundle)
            for one in pm.check(outcome, samples).violations
            if one.kind == "preferred"
        ]
        assert sorted(found) == sorted(expected)


def test_a_learner_that_fails_the_audit_gives_an_error_and_no_result(monkeypatch):
    careless = methods.Learner(lambda task: Proposal.empty(1, 1))
    monkeypatch.setitem(methods.LEARNERS, ("direct", "additive"), careless)
    with pytest.raises(pm.AuditError, match="'p1' can afford"):
        pm.learn(pm.Market([1], 1), pm.Samples([[1]], [[1]]), "additive", "direct")


def test_the_sample_bound_is_its_formula():
    def formula(n, k, m, thresholds):
        return 2 / m * math.log2(2 * thresholds * sum(math.comb(2 * m, j) for j in range(k + 1)) * 20)

    market = pm.Market(np.arange(1, 51), 30)
    assert (
        pm.sample_bound(market, 5120)
        == pytest.approx(formula(50, 30, 5120, 51**30))
        == pytest.approx(0.18, abs=0.005)
    )
    assert pm.sample_bound(pm.Market(np.arange(1, 51), 30, copies=2), 5120) == pytest.approx(
        formula(50, 30, 5120, 10241**50)
    )
    assert pm.sample_bound(pm.Market([2, 1], 40), 5000) == pytest.approx(formula(2, 40, 5000, 10001**2))
    assert pm.sample_bound(market, 0) == pm.sample_bound(market, 100) == 1
    needed = pm.samples_needed(market, 0.05)
    assert pm.sample_bound(market, needed) <= 0.05 < pm.sample_bound(market, needed - 1)


@pytest.mark.parametrize("m", [1, 2, 5, 20, 1000])
def test_the_held_out_bound_is_exact_and_holds_at_every_loss(m):
    bounds = np.array([pm.held_out_bound(x, m, 0.05) for x in range(m + 1)])
    assert binom.cdf(np.arange(m), m, bounds[:-1]) == pytest.approx(0.05)
    for loss in np.linspace(0.001, 0.999, 60):
        assert binom.pmf(np.arange(m + 1), m, loss)[bounds < loss].sum() <= 0.05 + 1e-12
    assert (
        pm.held_out_bound(0, pm.held_out_needed(0.01))
        <= 0.01
        < pm.held_out_bound(0, pm.held_out_needed(0.01) - 1)
    )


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


def test_a_violated_held_out_answer_is_owned_up_to(tmp_path):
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


@pytest.mark.parametrize("by_pair", [False, True])
def test_the_samples_learned_from_never_pass_as_fresh(by_pair):
    market, drawn, _ = pm.simulate("additive", "size:4", 3000, ratings=pm.synthetic_ratings(10, 30))
    bundles, values = drawn.bundles, drawn.values.copy()
    if by_pair:
        values[np.arange(10) != np.random.default_rng(0).integers(10, size=(3000, 1))] = np.nan

    def as_table(rows):
        return pm.Samples(bundles[rows], values[rows])

    def as_list(rows):
        answers = [
            (i, np.flatnonzero(bundles[s]), values[s, i])
            for s in rows
            for i in np.flatnonzero(~np.isnan(values[s]))
        ]
        return pm.Samples.from_observations(market, answers)

    old, rng = np.arange(1500), np.random.default_rng(1)
    outcome = pm.learn(market, (as_list if by_pair else as_table)(old), "additive", holdout=0.1)
    for form in (as_table, as_list):
        for rows in (old, rng.permutation(old), old[:400], np.arange(1600), rng.permutation(3000)):
            audit = pm.check(outcome, form(rows))
            assert audit.loss_bound is None
            assert "learned from" in str(audit)
        assert 0 < pm.check(outcome, form(old + 1500)).loss_bound < 0.01
    assert pm.check(outcome, as_table(old[:400]), assume_fresh=True).loss_bound < 0.02
    assert pm.check(outcome, as_table(old), assume_fresh=True).loss_bound is None


@pytest.mark.parametrize("distribution", ["size:1", "size:2", "size:3", "size:1-6", "skewed:3"])
def test_fresh_samples_that_repeat_by_chance_get_their_bound(distribution):
    for m in (20, 300, 3000):
        market, samples, _ = pm.simulate("additive", distribution, m)
        outcome = pm.learn(market, samples, "additive", "direct")
        for draw, count in enumerate((10, 300, 10000), 1):
            assert (
                pm.check(outcome, pm.simulate("additive", distribution, count, draw=draw).samples).loss_bound
                > 0
            )


def test_answers_about_one_bundle_are_one_draw():
    market = pm.Market(np.arange(1, 21), 5)
    outcome = pm.Outcome(market, np.zeros((20, 5)), np.full(5, np.inf), np.zeros(20), market.budgets)
    values = np.ones((6, 20))
    values[0, 0] = values[5] = np.nan
    audit = pm.check(outcome, pm.Samples(np.eye(6, 5), values))
    assert audit.loss_bound == pm.held_out_bound(0, 5)


def test_weak_guarantees_are_said_plainly():
    market, samples, _ = pm.simulate("additive", "size:10", 40)
    text = " ".join(str(pm.learn(market, samples, "additive")).split())
    assert "the bound is empty" in text
    assert "0% of the samples are affordable to somebody. With so few within reach" in text


def test_fresh_answers_that_contradict_the_class_are_pointed_out():
    market = pm.Market([1], ["a", "b"])
    outcome = pm.learn(market, samples_of(market, {"ab": [2]}), "additive")
    assert (
        "contradict the class additive"
        in pm.check(outcome, samples_of(market, {"a": [2], "ab": [1]})).warnings[0]
    )
