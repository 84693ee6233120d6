"""Each aim reaches what brute force does."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.model.aim_registry import AIMS
from tests.support.results import inexact_players
from tests.support.size_thresholds import as_in_a_huge_market, without_last_resorts
from tests.support.small_allocations import Small, allocation_of, seeds

EXAMPLES = settings.default.max_examples


def choice_counts(case, allocation):
    """Count the first choices that players get, then the second, and so on. Equal ratings share a place."""
    counts = [0] * 5
    for player, bundle in zip(case.players, allocation, strict=True):
        ratings = case.ratings[player]
        levels = sorted({rating for rating in ratings.values() if rating != "never" and rating > 0})[::-1]
        for good in bundle:
            if ratings[good] > 0:
                counts[levels.index(ratings[good])] += 1
    return counts


# What each optimising aim maximises. Lists are compared from their first entry on.
MERIT = {
    "total": lambda case, allocation: sum(case.values(allocation)),
    "worst-off": lambda case, allocation: sorted(case.values(allocation)),
    "firsts": choice_counts,
}


def assert_aim_is_met(seed, aim, one_each):
    """The rules are kept, or rightly refused, and no allocation is better by the aim."""
    case = Small(seed, rules=True, one_each=one_each, equal=seed % 2)
    allocations = case.allocations()
    if not allocations:
        with pytest.raises(pm.InfeasibleError, match="cannot all hold"):
            pm.allocate(case.market, case.ratings, seed, aim)
        return
    outcome = pm.allocate(case.market, case.ratings, seed, aim)
    case.assert_sound(outcome)
    assert pm.check(outcome, case.ratings).passed
    assert not outcome.remarks.unproved

    chosen = allocation_of(outcome)
    if aim == "wanted":
        assert case.unwanted(chosen) == min(map(case.unwanted, allocations))
    elif aim != "market":
        merit = MERIT[aim]
        assert merit(case, chosen) == max(merit(case, allocation) for allocation in allocations)
    elif one_each:
        richest_first = np.argsort(-outcome.budgets)

        def values_in_turn(allocation):
            return np.take(case.values(allocation), richest_first).tolist()

        assert values_in_turn(chosen) == max(map(values_in_turn, allocations))


@pytest.mark.slow
@settings(max_examples=4 * EXAMPLES)
@given(seeds, st.sampled_from(list(AIMS)), st.booleans())
def test_every_aim_is_met(seed, aim, one_each):
    assert_aim_is_met(seed, aim, one_each)


@pytest.mark.slow
@given(seeds, st.sampled_from(["wanted", "market"]))
def test_the_market_aims_are_met_by_the_real_searches(seed, aim):
    """No other aim, and no market with one good each, gets the exhaustive finish in the first place."""
    with without_last_resorts():
        assert_aim_is_met(seed, aim, one_each=False)


@pytest.mark.slow
@given(seeds, st.sampled_from(list(AIMS)), st.booleans())
def test_every_aim_is_met_as_in_a_huge_market(seed, aim, one_each):
    with as_in_a_huge_market():
        assert_aim_is_met(seed, aim, one_each)


@pytest.mark.slow
@given(seeds, st.sampled_from(list(MERIT)))
def test_with_one_good_each_and_equal_budgets_an_optimum_leaves_everybody_exact(seed, aim):
    case = Small(seed, one_each=True, equal=True)
    assert inexact_players(pm.allocate(case.market, case.ratings, seed, aim)) == []


def test_rankings_go_by_the_least_sum_of_ranks_whatever_the_length_of_a_list():
    market = pm.Market({"ann": 1, "bo": 1}, list("abcd"), max_goods=1)
    answers = {"ann": ["a"], "bo": ["a", "c", "b", "d"]}
    assert pm.allocate(market, answers, aim="total").bundles == {"ann": ("a",), "bo": ("c",)}
