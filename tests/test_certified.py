import os
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.engine import solvers
from pacmarket.learning.estimates.values import estimate_values
from pacmarket.valuations.evidence import Evidence
from tests.support.real_markets import courses, movielens
from tests.support.small_markets import CLASSES, all_bundles, cases


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("valuation", CLASSES)
@given(data=st.data())
def test_every_outcome_is_sound_by_brute_force(valuation, real, data):
    case = data.draw(cases(valuation, real=real, players=5))
    outcome = case.learn(seed=data.draw(st.integers(0, 3)))
    case.assert_sound(outcome)
    assert outcome.estimated_welfare >= outcome.proven_welfare * (1 - 1e-9)


@given(cases(real=True, players=5))
def test_a_good_with_unsold_copies_costs_nothing_unless_consistency_needs_it(case):
    outcome = case.learn()
    priced = np.flatnonzero((outcome.unsold > 0) & (outcome.prices > 0))
    assert outcome.clearing_error == outcome.unsold[priced].sum()
    for good in priced if case.valuation != "single-minded" else ():
        prices = np.where(np.arange(case.market.n_goods) == good, 0.0, outcome.prices) / (1 + 1e-7)
        freed = pm.Outcome(
            case.market, outcome.allocation, prices, outcome.proven_values, outcome.budgets, noise=case.noise
        )
        assert not pm.check(freed, case.samples).passed


@given(cases("unit-demand", ties=False))
def test_known_unit_demand_values_give_an_exact_equilibrium(case):
    case.bundles, case.values = all_bundles(case.market.n_goods), case.table
    assert case.gains(case.learn(), case.bundles) == []


@given(cases("single-minded", players=3, goods=4))
def test_identified_desired_sets_give_the_best_equilibrium(case):
    case.bundles, case.values = all_bundles(case.market.n_goods), case.table
    truth = pm.Truth(case.market, "single-minded", case.bundles[case.table.argmax(axis=0)] * 1.0)
    assert case.learn().proven_welfare == pm.best_equilibrium(truth)[0] == pm.equilibrium_welfare(truth)


@given(cases("single-minded", players=5))
def test_single_minded_welfare_is_at_least_directs(case):
    certified, direct = case.learn(), case.learn("direct")
    assert certified.proven_welfare >= direct.proven_welfare
    assert case.own(certified.allocation).sum() >= 1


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


def test_goods_outside_a_players_evident_shortlist_are_not_pressed_on_them():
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


@pytest.mark.parametrize("valuation", ["additive", "single-minded", "submodular"])
@pytest.mark.parametrize("answer", ["none", "nonsense"])
def test_a_failing_solver_leads_to_a_consistent_fallback(monkeypatch, recwarn, valuation, answer):
    market, samples, truth = pm.simulate(valuation, "size:1-4", 30, ratings=pm.synthetic_ratings(8, 14))
    rng = np.random.default_rng(0)

    def broken(model, cost, *_, **__):
        if answer == "none":
            return solvers.Result(solvers.Status.UNKNOWN)
        x = rng.integers(0, 2, len(cost)) * 1.0
        return solvers.Result(solvers.Status.OPTIMAL, x, duals=-rng.random(len(model.high)))

    monkeypatch.setattr(solvers, "solve_lp", broken)
    monkeypatch.setattr(solvers, "solve_mixed", broken)
    outcome = pm.learn(market, samples, valuation)
    measures = pm.measure(outcome, truth, samples, samples, regret=False)
    assert (measures["consistent"], measures["false_proofs"]) == (1, 0)
    assert measures["welfare"] > 0
    assert answer == "nonsense" or (
        outcome.warnings and "solver" in str(recwarn.pop(pm.PacMarketWarning).message)
    )


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs control of the cores")
def test_the_outcome_is_the_same_on_one_core_and_on_all():
    program = """
import os, sys
if sys.argv[1] == "one":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
import pacmarket as pm
for valuation in ("additive", "submodular"):
    market, samples, _ = pm.simulate(valuation, "size:1-10", 9000, ratings=pm.synthetic_ratings(60, 70))
    outcome = pm.learn(market, samples, valuation)
    print(outcome.bundles, outcome.prices.tolist(), outcome.proven_values.tolist())
"""
    one, every = (subprocess.check_output([sys.executable, "-c", program, cores]) for cores in ("one", "all"))
    assert one == every
    assert b"g01" in one


@pytest.mark.parametrize(
    ("valuation", "welfare", "regret", "early"),
    [("unit-demand", 0.96, 0.01, 0.90), ("additive", 0.94, 0.05, 0.86), ("submodular", 0.92, 0.08, 0.84)],
)
def test_quality_on_the_papers_markets(data, valuation, welfare, regret, early):
    distributions = ["size:1", "size:3", "size:5", "size:10", "product:0.5"]
    sweep = pm.Sweep(movielens(data), [valuation], ["certified"], distributions, [20, 640], repeats=2)
    cells = pm.run_experiment(sweep, jobs=1).summary
    few, many = (cells.filter(pl.col("samples") == count) for count in (20, 640))
    assert many["welfare_share"].mean() >= welfare
    assert many["regret"].mean() <= regret
    assert few["welfare_share"].mean() >= early
    assert many["welfare_share"].min() >= 0.89
    assert many["loss"].max() <= 0.005
    assert cells["consistent_share"].min() == 1
    assert cells["false_proofs"].max() == 0


@pytest.mark.parametrize(
    ("goods", "noise", "optimum", "share"),
    [
        ("goods.csv", 0, 14480, 0.93),
        ("goods-scarce.csv", 0, 13051, 0.82),
        ("goods-scarce.csv", 0.5, 13051, 0.8),
    ],
)
def test_the_course_market(data, goods, noise, optimum, share):
    market, samples, truth = courses(data, goods, noise)
    outcome = pm.learn(market, samples, "additive", noise=noise)
    own = truth.own_values(outcome.allocation)
    assert pm.check(outcome, samples).violations == []
    assert (outcome.proven_values <= own + 1e-9).all()
    assert own.sum() >= share * optimum
