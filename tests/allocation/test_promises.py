"""What `allocate` promises in any market, against brute force: its rules, exactness, efficiency and envy."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pacmarket as pm
from tests.support.results import inexact_players
from tests.support.size_thresholds import as_in_a_huge_market, at_larger_sizes
from tests.support.small_allocations import Small, allocation_of, seeds

pytestmark = pytest.mark.slow

EXAMPLES = settings.default.max_examples


def assert_exact_with_nothing_unwanted(seed):
    """Without minimums, everybody has their best affordable bundle, and only goods that they want."""
    case = Small(seed)
    outcome = pm.allocate(case.market, case.ratings, seed)
    case.assert_sound(outcome)
    assert inexact_players(outcome) == []
    for player, bundle in outcome.bundles.items():
        for good in bundle:
            assert case.ratings[player][good] > 0


@given(seeds)
def test_everybody_is_exact_and_gets_nothing_unwanted(seed):
    assert_exact_with_nothing_unwanted(seed)


@at_larger_sizes
@settings(max_examples=EXAMPLES // 2)
@given(seed=seeds)
@example(seed=18)  # the first prices are above every budget
def test_everybody_is_exact_and_gets_nothing_unwanted_at_larger_sizes(size, seed):
    with size():
        assert_exact_with_nothing_unwanted(seed)


def assert_rules_are_kept_or_refused(seed):
    """Rules are refused exactly when no allocation keeps them. Otherwise the fewest unwanted goods go out."""
    case = Small(seed, rules=True)
    allocations = case.allocations()
    if not allocations:
        with pytest.raises(pm.InfeasibleError, match="cannot all hold"):
            pm.allocate(case.market, case.ratings)
        return
    outcome = pm.allocate(case.market, case.ratings, seed)
    case.assert_sound(outcome)
    assert case.unwanted(allocation_of(outcome)) == min(map(case.unwanted, allocations))
    if not case.market.has_minimums:
        assert inexact_players(outcome) == []
    for player in case.players:
        assert pm.explain(outcome, player).got
    assert "Guarantee" in str(outcome)


@settings(max_examples=4 * EXAMPLES)
@given(seeds)
def test_any_mix_of_rules_is_kept_or_refused(seed):
    assert_rules_are_kept_or_refused(seed)


@at_larger_sizes
@settings(max_examples=2 * EXAMPLES)
@given(seed=seeds)
def test_any_mix_of_rules_is_kept_or_refused_at_larger_sizes(size, seed):
    with size():
        assert_rules_are_kept_or_refused(seed)


def assert_one_good_each_is_pareto_efficient(seed, rules):
    """No allocation is better for somebody and worse for nobody, unless it runs a good that was cancelled."""
    case = Small(seed, rules=rules, one_each=True)
    allocations = case.allocations()
    if not allocations:
        return
    outcome = pm.allocate(case.market, case.ratings, seed)
    if not case.market.has_minimums:
        assert inexact_players(outcome) == []
        assert not outcome.gifts
    values = np.array(case.values(allocation_of(outcome)))
    for allocation in allocations:
        if set().union(*allocation).isdisjoint(outcome.cancelled):
            gains = case.values(allocation) - values
            assert gains.min() < 0 or gains.max() == 0, allocation


@given(seeds, st.booleans())
def test_one_good_each_is_pareto_efficient(seed, rules):
    assert_one_good_each_is_pareto_efficient(seed, rules)


@settings(max_examples=EXAMPLES // 2)
@given(seeds, st.booleans())
def test_one_good_each_is_pareto_efficient_as_in_a_huge_market(seed, rules):
    with as_in_a_huge_market():
        assert_one_good_each_is_pareto_efficient(seed, rules)


def assert_envy_is_bounded_by_one_good(seed):
    """With equal budgets, one good is in every better bundle that could be made of what another player paid for."""
    case = Small(seed, equal=True)
    outcome = pm.allocate(case.market, case.ratings, seed)
    for player, other in permutations(case.players, 2):
        paid_for = set(outcome.bundles[other]) - set(outcome.gifts.get(other, ()))
        better = case.better_bundles(player, outcome.bundles[player])
        envied = [bundle for bundle in better if bundle <= paid_for]
        if envied:
            assert set.intersection(*envied)


@given(seeds)
def test_among_equal_budgets_envy_is_bounded_by_one_good(seed):
    assert_envy_is_bounded_by_one_good(seed)


@at_larger_sizes
@settings(max_examples=EXAMPLES // 2)
@given(seed=seeds)
def test_among_equal_budgets_envy_is_bounded_by_one_good_at_larger_sizes(size, seed):
    with size():
        assert_envy_is_bounded_by_one_good(seed)
