"""The paper's claims, by brute force on small markets."""

from itertools import permutations, product
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from tests.support.small_markets import all_bundles, bundle_index, cases, samples_of


def efficiency(case, outcome):
    """Return the outcome's true welfare as a share of the best equilibrium's."""
    truth = SimpleNamespace(
        market=case.market,
        weights=outcome.allocation,
        values=lambda bundles: case.table[bundle_index(bundles)],
    )
    return case.true_values(outcome.allocation).sum() / pm.best_equilibrium(truth)[0]


def singles(case):
    """Return the true values of single goods, with a row for each good and a column for each player."""
    return case.table[1 << np.arange(case.market.n_goods)]


@pytest.mark.parametrize("valuation", ["unit-demand", "single-minded", "additive", "submodular"])
@given(data=st.data())
def test_direct_outcomes_are_consistent_and_prove_nothing_false(valuation, data):
    case = data.draw(cases(valuation, ties=False if valuation == "unit-demand" else None))
    case.assert_sound(case.learn("direct"))


@given(cases("unit-demand"))
def test_the_indirect_outcome_is_feasible_and_proves_nothing_false(case):
    case.assert_feasible(case.learn("indirect"))


@pytest.mark.parametrize("valuation", ["additive", "submodular"])
@given(data=st.data())
def test_the_richest_player_keeps_their_goods(valuation, data):
    case = data.draw(cases(valuation, normalised=True))
    outcome = case.learn("direct", top_value_floor=case.market.budgets)
    case.assert_sound(outcome)
    assert case.true_values(outcome.allocation)[0] >= case.market.budgets[0] * (1 - 1e-9)
    # Losing a good would have voided the proof.
    assert outcome.proven_values[0] > 0 or not case.values[:, 0].any()


@pytest.mark.parametrize("valuation", ["unit-demand", "single-minded", "additive", "submodular"])
@given(data=st.data())
def test_the_stated_efficiency_bound_holds(valuation, data):
    ties = False if valuation == "unit-demand" else None
    case = data.draw(cases(valuation, ties=ties, players=3, goods=4, normalised=valuation != "single-minded"))
    outcome = case.learn("direct", top_value_floor=case.market.budgets)
    n, k = outcome.allocation.shape
    bound = 1 / (k if valuation in ("additive", "submodular") else min(n, k))
    assert outcome.guarantee.efficiency_bound == bound
    assert efficiency(case, outcome) >= bound - 1e-9


@given(cases("unit-demand", ties=False, players=3, goods=4))
def test_the_indirect_method_reaches_one_over_sigma(case):
    """Sigma is the greatest ratio between one player's values for two goods."""
    sigma = (singles(case).max(axis=0) / singles(case).min(axis=0)).max()
    assert efficiency(case, case.learn("indirect")) >= 1 / sigma - 1e-9


@given(cases("additive", ties=False, players=3, goods=4), st.lists(st.integers(0, 3), min_size=4, max_size=4))
def test_disjoint_samples_reach_one_over_rho(case, parts):
    """Rho is the greatest ratio between two players' values for one good."""
    case.bundles = np.arange(1, 4)[:, None] == np.array(parts[: case.market.n_goods])
    case.values = case.table[bundle_index(case.bundles)]
    rho = (singles(case).max(axis=1) / singles(case).min(axis=1)).max()
    outcome = case.learn("direct")
    assert outcome.burnt == ()
    assert efficiency(case, outcome) >= 1 / rho - 1e-9


def test_algorithm_5_states_no_bound_without_its_floors():
    market = pm.Market([1.0], ["a", "b"])
    outcome = pm.learn(market, samples_of(market, {"a": [0.5]}), "submodular", "direct")
    assert outcome.guarantee.efficiency_bound is None
    assert "top_value_floor" in outcome.guarantee.efficiency_condition


@given(cases("single-minded", players=5))
def test_known_desired_sets_give_an_exact_equilibrium_with_a_winner(case):
    bundles = all_bundles(case.market.n_goods)
    outcome = pm.single_minded_equilibrium(case.market, bundles[case.table.argmax(axis=0)])
    case.assert_feasible(outcome)
    assert case.gains(outcome, bundles) == []
    assert outcome.proven_welfare >= 1


@given(cases("single-minded", players=5))
def test_learned_single_minded_outcomes_are_envy_free(case):
    outcome = case.learn("direct")
    assert case.gains(outcome, outcome.allocation) == []


def test_handing_out_leftovers_breaks_envy_freeness():
    market = pm.Market([9, 8, 2], ["a", "b"])
    truth = pm.Truth(market, "single-minded", np.array([[1.0, 0], [0, 1], [0, 1]]))
    samples = truth.samples(np.array([[True, False]]))
    ours = pm.learn(market, samples, "single-minded", "direct")
    as_printed = pm.Outcome(market, [[1, 0], [0, 0], [0, 1]], ours.prices, [1, 0, 0], market.budgets)
    assert [pm.measure(one, truth, samples, samples)["envious_pairs"] for one in (ours, as_printed)] == [0, 1]


def test_the_worked_example_in_which_the_indirect_method_has_loss_one_half():
    market = pm.Market([2, 1], 3)
    truth = pm.Truth(market, "unit-demand", np.array([[0.0, 5, 3], [1, 4, 2]]))
    samples = truth.samples(np.array([[True, True, False], [False, False, True]]))
    indirect, direct = (pm.learn(market, samples, "unit-demand", method) for method in ("indirect", "direct"))
    assert indirect.bundles == {"p1": ("g1",), "p2": ("g2", "g3")}
    assert [pm.measure(one, truth, samples, samples)["loss"] for one in (indirect, direct)] == [0.5, 0]
    assert indirect.guarantee.sample_bound is None
    assert "Not consistent" in str(indirect)


@pytest.mark.parametrize("valuation", ["unit-demand", "single-minded", "additive", "submodular"])
def test_the_bounds_are_tight(valuation):
    """With the one sample G, each player wants another good, and nothing tells which."""
    n, budgets = 3, np.array([1.0, 0.999, 0.998])
    market, worth = pm.Market(budgets, n), np.ones(n) if valuation == "single-minded" else budgets
    truths = [
        pm.Truth(market, valuation, np.eye(n)[list(order)] * worth[:, None], np.arange(n), n)
        for order in permutations(range(n))
    ]
    optimum = pm.best_equilibrium(truths[0])[0]

    def guaranteed(allocation):
        return min(truth.own_values(allocation).sum() for truth in truths) / optimum

    best_possible = max(
        guaranteed(np.arange(n)[:, None] == owners) for owners in product(range(n + 1), repeat=n)
    )
    outcome = pm.learn(market, pm.Samples(np.ones((1, n), bool), [worth]), valuation, "direct")
    assert guaranteed(outcome.allocation) == best_possible == pytest.approx(1 / n, abs=1e-3)
