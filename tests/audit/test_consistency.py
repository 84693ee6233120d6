"""The audit of an outcome of `learn` finds every violation, and says what it is."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from tests.support.small_markets import cases, samples_of

MARKET = pm.Market({"ann": 5, "bo": 4}, list("abc"), groups=[["b", "c"]], max_goods=[3, 1])
# Ann holds a, and Bo holds b. The other arguments are the prices, the proven values and the budgets.
OUTCOME = pm.Outcome(MARKET, [[1, 0, 0], [0, 1, 0]], [5, 3, np.inf], [7, 2], [5, 4])


def test_a_violation_names_the_player_the_bundle_its_price_and_both_values():
    audit = pm.check(OUTCOME, samples_of(MARKET, {"a": [7, 9], "b": [8, 2], "c": [9, 9], "ab": [20, 20]}))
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
    audit = pm.check(replace(OUTCOME, **change), pm.Samples([], []))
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
