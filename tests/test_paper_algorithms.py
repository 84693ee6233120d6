"""The product against the plain transcriptions, and each departure from the printed pseudocode."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from tests.support.oracles import ORACLES, as_sets, equilibrium_3
from tests.support.small_markets import cases, samples_of

EVERY = pytest.mark.parametrize(("method", "valuation"), ORACLES)


def assert_agrees(market, samples, method, valuation, **options):
    outcome = pm.learn(market, samples, valuation, method, **options)
    held, prices = ORACLES[method, valuation](
        market.budgets.tolist(),
        market.n_goods,
        as_sets(samples.bundles),
        samples.values.tolist(),
        *options.values(),
    )
    assert as_sets(outcome.allocation) == held
    assert np.allclose(outcome.prices, prices, rtol=1e-5)


@EVERY
@given(data=st.data())
def test_agrees_with_the_oracle(method, valuation, data):
    case = data.draw(
        cases(valuation, ties=False if (method, valuation) == ("direct", "unit-demand") else None, goods=7)
    )
    assert_agrees(case.market, case.samples, method, valuation)


@given(cases("submodular", normalised=True), st.sampled_from([0.5, 1.0]))
def test_algorithm_5_with_floors_agrees_with_the_oracle(case, share):
    assert_agrees(
        case.market, case.samples, "direct", "submodular", top_value_floor=share * case.market.budgets
    )


@EVERY
@pytest.mark.parametrize(
    ("k", "distribution"),
    [(63, "size:1-4"), (64, "size:3"), (65, "size:1-40"), (300, "size:1-3"), (14, "product:0.5")],
)
def test_agrees_with_the_oracle_across_word_boundaries(method, valuation, k, distribution):
    market, samples, _ = pm.simulate(valuation, distribution, 300, ratings=pm.synthetic_ratings(12, k))
    assert_agrees(market, samples, method, valuation)


@pytest.mark.parametrize("method", ["direct", "certified"])
@given(data=st.data())
def test_units_and_the_order_of_players_change_no_allocation(method, data):
    valuation = data.draw(st.sampled_from([name for known, name in ORACLES if known == "direct"]))
    case = data.draw(
        cases(valuation, ties=False if (method, valuation) == ("direct", "unit-demand") else None)
    )
    budgets, k, expected = case.market.budgets, case.market.n_goods, case.learn(method).allocation
    for money, worth in ((1e-9, 1), (1e9, 1), (1, 1e-9), (1, 1e9)):
        scaled = pm.learn(
            pm.Market(budgets * money, k), pm.Samples(case.bundles, case.values * worth), valuation, method
        )
        assert (scaled.allocation == expected).all()
    turned = pm.learn(
        pm.Market(budgets[::-1], k), pm.Samples(case.bundles, case.values[:, ::-1]), valuation, method
    )
    assert (turned.allocation[::-1] == expected).all()


@pytest.mark.parametrize(
    ("method", "valuation"),
    [
        *ORACLES,
        ("certified", "additive"),
        ("certified", "monotone"),
        ("certified", "single-minded"),
        ("certified", "unit-demand"),
    ],
)
@pytest.mark.parametrize(
    ("n", "k", "bundles", "values"),
    [
        (2, 3, [], []),
        (1, 1, [[1]], [[2]]),
        (3, 1, [[1], [1], [0]], [[1, 0, 2], [1, 0, 2], [0, 0, 0]]),
        (2, 2, [[1, 1]], [[0, 0]]),
    ],
)
def test_degenerate_markets_are_no_error(method, valuation, n, k, bundles, values):
    samples = pm.Samples(bundles, values)
    assert pm.check(pm.learn(pm.Market([1] * n, k), samples, valuation, method), samples).violations == []


def test_subtraction_that_falls_short_burns_nothing():
    market = pm.Market([2, 1], ["a", "b", "c"])
    samples = samples_of(market, {"a": [0.1, 0.2], "ab": [0.1 + 0.7, 0.2 + 0.1], "b": [0.7, 0.1]})
    outcome = pm.learn(market, samples, "additive", "direct")
    assert outcome.bundles == {"p1": ("b", "c"), "p2": ("a",)}
    assert outcome.burnt == ()


def test_algorithm_2_keeps_unobserved_goods_and_stops_when_samples_run_out():
    market = pm.Market([3, 2, 1], ["a", "b"])
    outcome = pm.learn(market, samples_of(market, {"a": [1, 2, 3]}), "unit-demand", "direct")
    assert outcome.bundles == {"p1": ("a", "b"), "p2": (), "p3": ()}
    assert outcome.prices.tolist() == [3, 0]
    assert any("Distinct values" in line for line in outcome.assumptions)


@pytest.mark.parametrize(
    "rows", [{"a": [5], "b": [5]}, {"ab": [5], "bc": [5], "b": [1]}, {"a": [5], "ab": [5 + 1e-15]}]
)
def test_algorithm_2_refuses_visible_ties(rows):
    market = pm.Market([1], ["a", "b", "c"])
    with pytest.raises(pm.InputError, match=r"'p1'.*distinct values.*'certified'"):
        pm.learn(market, samples_of(market, rows), "unit-demand", "direct")
    assert pm.learn(market, samples_of(market, rows), "unit-demand").proven_values[0] == pytest.approx(5)


def test_an_invisible_tie_fools_only_the_method_that_assumes_none():
    market = pm.Market([2, 1], ["a", "b", "c"])
    samples = samples_of(market, {"ab": [5, 1], "bc": [5, 2]})
    truth = pm.Truth(market, "unit-demand", np.array([[5.0, 1, 5], [1, 0, 2]]))
    for method, sound in (("direct", False), ("certified", True)):
        outcome = pm.learn(market, samples, "unit-demand", method)
        assert (outcome.proven_values <= truth.own_values(outcome.allocation)).all() == sound


def assert_equilibrium(budgets, desired):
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


def test_budgets_that_only_rounding_separates_are_refused():
    market, samples = pm.Market([0.1 + 0.2, 0.3], 1), pm.Samples([[1]], [[1, 1]])
    with pytest.raises(pm.InputError, match="differ only by rounding"):
        pm.learn(market, samples, "unit-demand", "direct")
    assert pm.check(pm.learn(market, samples), samples).passed


def test_algorithm_4_gives_away_every_unallocated_sample():
    market = pm.Market([2, 1], list("abcd"))
    samples = samples_of(market, {"a": [9, 1], "b": [1, 9], "c": [1, 2], "d": [1, 3]})
    outcome = pm.learn(market, samples, "additive", "direct")
    assert outcome.bundles == {"p1": ("a",), "p2": ("b", "c", "d")}
    assert outcome.proven_values == pytest.approx([9, 14])


@pytest.mark.parametrize("valuation", ["additive", "submodular"])
def test_a_bundle_that_lost_a_good_is_repriced_and_the_good_stays_burnt(valuation):
    market = pm.Market([10, 8, 7.8], list("abcde"))
    samples = samples_of(market, {"ab": [9, 2, 2], "cde": [3, 9, 3], "bc": [5, 4, 2]})
    outcome = pm.learn(market, samples, valuation, "direct")
    assert outcome.bundles == {"p1": ("a", "b"), "p2": ("d", "e"), "p3": ()}
    assert outcome.prices == pytest.approx([5, 5, np.inf, 4, 4])


def test_a_false_floor_is_refused():
    market = pm.Market([5], ["a", "b"])
    with pytest.raises(pm.InputError, match=r"top_value_floor of 'p1': 5 is false.*Lower it to 3"):
        pm.learn(market, samples_of(market, {"ab": [3]}), "submodular", "direct", top_value_floor=5)


def test_the_floor_that_a_refusal_advises_is_accepted():
    market = pm.Market([5], ["a", "b"])
    samples = samples_of(market, {"ab": [1.2345678]})
    with pytest.raises(pm.InputError, match=r"1\.2345679 is false.*Lower it to 1\.2345678 or"):
        pm.learn(market, samples, "submodular", "direct", top_value_floor=1.2345679)
    outcome = pm.learn(market, samples, "submodular", "direct", top_value_floor=1.2345678)
    assert outcome.bundles == {"p1": ("a", "b")}


@pytest.mark.parametrize("options", [{"copies": 2}, {"groups": [["g1", "g2"]]}, {"max_goods": 1}, {}])
def test_the_papers_methods_refuse_real_markets(options):
    samples = pm.Samples([[1, 0]], [[1, 1 if options else np.nan]])
    with pytest.raises(pm.InputError, match=f"{next(iter(options), 'missing values')}.*'certified'"):
        pm.learn(pm.Market([2, 1], 2, **options), samples, "additive", "direct")
