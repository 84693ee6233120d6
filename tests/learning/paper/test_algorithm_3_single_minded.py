"""Algorithm 3 gives an equilibrium in the cases where the printed pseudocode, or floating point, would not."""

import numpy as np
import pytest

import pacmarket as pm
from tests.support.oracles import equilibrium_3
from tests.support.small_markets import samples_of


def assert_equilibrium(budgets, desired):
    """Return the outcome, after checking that each player holds their desired set or cannot afford it."""
    outcome = pm.single_minded_equilibrium(pm.Market(budgets, desired.shape[1]), desired)
    for i, goods in enumerate(desired):
        assert sum(outcome.prices[outcome.allocation[i]].tolist()) <= budgets[i]
        assert outcome.allocation[i, goods].all() or sum(outcome.prices[goods].tolist()) > budgets[i]
    return outcome


def test_algorithm_3_charges_a_winner_once():
    desired = [{0, 1}, {0}]
    assert equilibrium_3([3, 2], 2, desired, as_printed=True)[0][0] == {0}
    assert assert_equilibrium([3, 2], np.array([[True, True], [True, False]])).allocation[0].all()


@pytest.mark.parametrize("rounds", [3, 6, 9])
def test_algorithm_3_survives_long_chains_of_ties(rounds):
    """A knockout in which every winner is left with the same money as every other."""
    n = 2**rounds
    desired, alive, good = np.zeros((n, n - 1), bool), list(range(n)), 0
    while len(alive) > 1:
        for pair in zip(alive[::2], alive[1::2], strict=True):
            desired[list(pair), good] = True
            good += 1
        alive = alive[::2]
    outcome = assert_equilibrium(np.arange(2.0 * n, n, -1), desired)
    assert outcome.proven_welfare >= 1 or outcome.burnt


def test_algorithm_3_burns_a_good_that_no_float_can_price():
    """The first two rounds leave both winners with next to nothing, and no price fits between them."""
    desired = np.array([[1, 0, 1], [1, 0, 0], [0, 1, 1], [0, 1, 0]], bool)
    outcome = assert_equilibrium([4, 4 - 5e-11, 3.9, 3.9 - 5e-11], desired)
    assert outcome.burnt == ("g3",)


def test_algorithm_3_leaves_leftovers_unallocated():
    market = pm.Market([9, 8, 2], ["a", "b"])
    outcome = pm.learn(market, samples_of(market, {"a": [1, 0, 0]}), "single-minded", "direct")
    assert outcome.bundles == {"p1": ("a",), "p2": (), "p3": ()}
