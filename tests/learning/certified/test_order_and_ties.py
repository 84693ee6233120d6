"""Like `allocate`, the method `certified` ignores the order of a file and wastes no seat on a tie."""

import numpy as np
import pytest

import pacmarket as pm
from tests.support.paths import CASES


@pytest.mark.slow
@pytest.mark.parametrize("valuation", ["unit-demand", "additive", "monotone"])
def test_the_outcome_does_not_depend_on_the_order_of_a_file(valuation):
    true_class = "unit-demand" if valuation == "unit-demand" else "additive"
    market, samples, _ = pm.simulate(true_class, "size:1-3", 40, ratings=pm.synthetic_ratings(5, 7))
    rows = np.random.default_rng(0).permutation(40)
    players = np.random.default_rng(0).permutation(5)
    goods = np.random.default_rng(0).permutation(7)
    shuffled_market = pm.Market(
        {market.players[player]: market.budgets[player] for player in players},
        [market.goods[good] for good in goods],
    )
    shuffled_samples = pm.Samples(samples.bundles[np.ix_(rows, goods)], samples.values[np.ix_(rows, players)])

    in_order = pm.learn(market, samples, valuation, holdout=0.2)
    shuffled = pm.learn(shuffled_market, shuffled_samples, valuation, holdout=0.2)

    assert shuffled.allocation.tolist() == in_order.allocation[np.ix_(players, goods)].tolist()
    assert shuffled.prices.tolist() == in_order.prices[goods].tolist()
    assert shuffled.guarantee == in_order.guarantee


@pytest.mark.parametrize("valuation", ["unit-demand", "additive"])
@pytest.mark.parametrize("seed", range(8))
def test_ties_waste_no_seat(seed, valuation):
    folder = CASES / "ties-waste-seats"
    market, samples, _ = pm.read_input(folder / "answers.csv", folder / "players.csv", folder / "goods.csv")
    assert pm.learn(market, samples, valuation, seed=seed).bundles == {"ann": ("Drums",), "bo": ("Clay",)}


@pytest.mark.parametrize("seed", range(4))
def test_ties_waste_no_seat_with_several_goods_each(seed):
    market = pm.Market({"ann": 1, "bo": 1}, list("abcd"), max_goods=2)
    samples = pm.Samples(np.eye(4), [[0, 1], [0, 1], [1, 1], [1, 1]])
    assert pm.learn(market, samples, "additive", seed=seed).bundles == {"ann": ("c", "d"), "bo": ("a", "b")}
