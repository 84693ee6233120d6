"""What each class of valuations proves about the value of a bundle."""

import numpy as np
import pytest
from hypothesis import assume, given
from scipy.optimize import linprog

import pacmarket as pm
from pacmarket.valuations.evidence import Evidence
from tests.support.small_markets import all_bundles, cases, samples_of

ONE_PLAYER = pm.Market([1], list("abcd"))


def proven(valuation, rows, held, noise=0.0):
    """Return what answers such as {"ab": 5} prove the goods in `held` to be worth."""
    evidence = Evidence(
        ONE_PLAYER,
        samples_of(ONE_PLAYER, {bundle: [value] for bundle, value in rows.items()}),
        valuation,
        noise,
    )
    return evidence.prove(np.array([[good in held for good in ONE_PLAYER.goods]]), thorough=True)[0].value


@given(cases(real=True, goods=4, players=2))
def test_true_answers_fit_and_no_proof_of_any_bundle_exceeds_the_truth(case):
    evidence = Evidence(case.market, case.samples.fitted_to(case.market), case.valuation, case.noise)
    evidence.require_fit()
    for bundle, truth in zip(all_bundles(case.market.n_goods), case.table, strict=True):
        proofs = evidence.prove(np.tile(bundle, (len(truth), 1)), thorough=True)
        assert (np.array([proof.value for proof in proofs]) <= truth * (1 + 1e-12)).all()


@pytest.mark.parametrize(
    ("valuation", "rows", "held", "noise", "expected"),
    [
        ("monotone", {"a": 2, "ab": 5, "bc": 9}, "abd", 0, 5),
        ("monotone", {"a": 2, "ab": 5}, "abd", 0.5, 4.5),
        ("monotone", {"ab": 5, "b": 1}, "a", 0, 0),
        ("subadditive", {"ab": 5, "bc": 1}, "a", 0, 4),
        ("subadditive", {"ab": 5, "bc": 1}, "a", 0.5, 3),
        ("submodular", {"abc": 7, "b": 1, "cd": 2}, "a", 0, 4),
        ("unit-demand", {"abc": 5, "bd": 1}, "ac", 0, 5),
        ("unit-demand", {"ab": 5, "bc": 5}, "b", 0, 0),
        ("unit-demand", {"ab": 5, "b": 4.5}, "a", 0.3, 0),
        ("single-minded", {"abc": 3, "abd": 3, "cd": 0}, "ab", 0, 3),
        ("single-minded", {"abc": 3, "abd": 3}, "acd", 0, 0),
        ("additive", {"ab": 3, "bc": 5, "ac": 4}, "c", 0, 3),
        ("additive", {"ab": 3, "cd": 5, "bc": 1}, "ad", 0, 7),
        ("additive", {"ab": 3, "bcd": 1}, "a", 0, 2),
    ],
)
def test_each_class_proves_the_expected_value_in_a_worked_example(valuation, rows, held, noise, expected):
    assert proven(valuation, rows, held, noise) == pytest.approx(expected, abs=1e-9)


@given(cases("additive", players=1, goods=6))
def test_additive_proofs_are_the_best_possible(case):
    assume(len(case.bundles))
    held = np.arange(case.market.n_goods) % 2 == 0
    best = linprog(held, A_eq=case.bundles, b_eq=case.values[:, 0]).fun
    proof = Evidence(case.market, case.samples, "additive", 0.0).prove(held[None, :], thorough=True)[0]
    assert proof.value == pytest.approx(best, abs=1e-6)


def test_huge_values_neither_hide_violations_nor_inflate_proofs():
    assert proven("additive", {"ab": 1e15 + 0.3, "b": 1e15}, "a") <= 0.3
    assert proven("subadditive", {"ab": 1e15 + 0.2, "b": 1e15}, "a") <= 0.2
    outcome = pm.Outcome(ONE_PLAYER, [[1, 0, 0, 0]], [0, 0, 2, 0], [1], [1])
    assert (
        len(pm.check(outcome, samples_of(ONE_PLAYER, {"a": [1], "b": [1.001], "c": [1e15]})).violations) == 1
    )
