"""The method `certified` gives consistent outcomes and true proofs, judged by brute force on small markets."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.engine import solvers
from tests.support.small_markets import CLASSES, all_bundles, cases


@pytest.mark.slow
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("valuation", CLASSES)
@given(data=st.data())
def test_every_outcome_is_sound_by_brute_force(valuation, real, data):
    case = data.draw(cases(valuation, real=real, players=5))
    outcome = case.learn(seed=data.draw(st.integers(0, 3)))
    case.assert_sound(outcome)
    assert outcome.estimated_welfare >= outcome.proven_welfare * (1 - 1e-9)


@pytest.mark.slow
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


@pytest.mark.slow
@given(cases("unit-demand", ties=False))
def test_known_unit_demand_values_give_an_exact_equilibrium(case):
    case.bundles, case.values = all_bundles(case.market.n_goods), case.table
    assert case.gains(case.learn(), case.bundles) == []


@pytest.mark.slow
@given(cases("single-minded", players=3, goods=4))
def test_identified_desired_sets_give_the_best_equilibrium(case):
    case.bundles, case.values = all_bundles(case.market.n_goods), case.table
    truth = pm.Truth(case.market, "single-minded", case.bundles[case.table.argmax(axis=0)] * 1.0)
    assert case.learn().proven_welfare == pm.best_equilibrium(truth)[0] == pm.equilibrium_welfare(truth)


@given(cases("single-minded", players=5))
def test_single_minded_welfare_is_at_least_that_of_the_direct_method(case):
    certified, direct = case.learn(), case.learn("direct")
    assert certified.proven_welfare >= direct.proven_welfare
    assert case.true_values(certified.allocation).sum() >= 1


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
