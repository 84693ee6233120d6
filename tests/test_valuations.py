"""What each class proves, and what contradicts it."""

import numpy as np
import pytest
from hypothesis import assume, given
from scipy.optimize import linprog

import pacmarket as pm
from pacmarket.valuations.evidence import Evidence
from tests.support.small_markets import CLASSES, all_bundles, cases, samples_of

ONE = pm.Market([1], list("abcd"))


def proven(valuation, rows, held, noise=0.0):
    evidence = Evidence(
        ONE, samples_of(ONE, {bundle: [value] for bundle, value in rows.items()}), valuation, noise
    )
    return evidence.prove(np.array([[good in held for good in ONE.goods]]), thorough=True)[0].value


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
def test_what_is_proven(valuation, rows, held, noise, expected):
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
    outcome = pm.Outcome(ONE, [[1, 0, 0, 0]], [0, 0, 2, 0], [1], [1])
    assert len(pm.check(outcome, samples_of(ONE, {"a": [1], "b": [1.001], "c": [1e15]})).violations) == 1


@pytest.mark.parametrize(
    ("valuation", "rows", "conflict", "least"),
    [
        ("monotone", {"d": 1, "a": 4, "c": 1, "ab": 3}, (1, 3), 0.5),
        ("monotone", {"a": 1, "": 2}, (1,), 2),
        ("unit-demand", {"a": 1, "d": 7, "b": 2, "ab": 3}, (0, 2, 3), 0.5),
        ("single-minded", {"a": 1, "cd": 0, "b": 1}, (0, 2), 1),
        ("single-minded", {"ab": 1, "abc": 2}, (0, 1), 0.5),
        ("additive", {"a": 1, "cd": 9, "b": 1, "ab": 5}, (0, 2, 3), 1),
        ("additive", {"abc": 1, "ab": 2}, (0, 1), 0.5),
        ("subadditive", {"ab": 1, "cd": 1, "abcd": 5}, (0, 1, 2), 1),
        ("submodular", {"b": 2, "ab": 2, "bc": 2, "abc": 4}, (0, 1, 2, 3), 0.5),
    ],
)
def test_contradictions_name_rows_remedies_and_the_smallest_noise(valuation, rows, conflict, least):
    samples = samples_of(ONE, {bundle: [value] for bundle, value in rows.items()})
    with pytest.raises(pm.ContradictionError, match=r"(?s)'p1'.*Correct these rows.*--noise") as caught:
        pm.learn(ONE, samples, valuation)
    assert caught.value.rows == conflict
    assert ("weaker class" in str(caught.value)) == (valuation != "monotone")
    noise = pm.smallest_noise(ONE, samples, valuation)
    assert noise == caught.value.smallest_noise == pytest.approx(least, rel=2e-3)
    assert pm.learn(ONE, samples, valuation, noise=noise).noise == noise
    with pytest.raises(pm.ContradictionError):
        pm.learn(ONE, samples, valuation, noise=0.99 * noise)


@pytest.mark.parametrize("valuation", CLASSES)
def test_the_smallest_noise_is_enough_for_any_answers(valuation):
    rng = np.random.default_rng(0)
    for scale in (1e-9, 1, 1, 1, 1e9):
        market, samples = (
            pm.Market([2, 1], 5),
            pm.Samples(rng.random((12, 5)) < 0.4, rng.integers(0, 9, (12, 2)) * scale),
        )
        noise = pm.smallest_noise(market, samples, valuation)
        assert pm.check(pm.learn(market, samples, valuation, noise=noise), samples).passed
        with pytest.raises(pm.ContradictionError):
            pm.learn(market, samples, valuation, noise=0.99 * noise)


def test_one_bundle_with_two_values():
    samples = pm.Samples([[1, 0, 0, 0]] * 2, [[1], [2]])
    with pytest.raises(pm.InputError, match=r"(?s)one bundle two values.*row 0.*row 1"):
        pm.learn(ONE, samples)
    with pytest.raises(pm.InputError, match="one bundle two values"):
        pm.check(pm.learn(ONE, pm.Samples([], [])), samples)
    assert pm.learn(ONE, samples, noise=0.5).proven_values[0] == 1.5


@pytest.mark.parametrize("valuation", ["unit-demand", "single-minded", "additive", "submodular"])
def test_one_wrong_answer_among_thousands_is_found(valuation):
    market, samples, _ = pm.simulate(valuation, "size:1-6", 2000, ratings=pm.synthetic_ratings(4, 25))
    values, row = samples.values.copy(), 1000 + int(np.argmax(samples.bundles[1000:].sum(axis=1) == 6))
    values[row, 2] += 100
    with pytest.raises(pm.ContradictionError) as caught:
        pm.learn(market, pm.Samples(samples.bundles, values), valuation)
    assert caught.value.player == "p3"
    assert row in caught.value.rows
    assert len(caught.value.rows) <= 12
