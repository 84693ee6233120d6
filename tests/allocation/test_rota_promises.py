"""Rules about time, penalties and gaps under every aim and in `amend`, against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.allocation.demand.bidders import Demand
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.soft_rules import with_breaches_fixed
from pacmarket.model.aim_registry import AIMS
from tests.support.size_thresholds import at_larger_sizes
from tests.support.small_allocations import seeds
from tests.support.small_rotas import Rota

pytestmark = pytest.mark.slow

EXAMPLES = settings.default.max_examples


def assert_breaches_are_least(case, outcome, allocations):
    """Gaps come first. Then `total` sets penalties against ratings, and every other aim minimises them."""

    def cost(allocation):
        gaps, penalty = case.gaps_and_penalty(allocation)
        return gaps, penalty - (case.total(allocation) if outcome.aim.name == "total" else 0)

    assert cost(case.allocation_of(outcome)) == min(map(cost, allocations))


def assert_rota_is_best_or_refused(seed, aim):
    case = Rota(seed)
    allocations = case.allocations()
    if not allocations:
        with pytest.raises(pm.InfeasibleError, match="cannot all hold"):
            pm.allocate(case.market, case.ratings, seed, aim, **case.options)
        return
    outcome = pm.allocate(case.market, case.ratings, seed, aim, **case.options)
    case.assert_sound(outcome)
    assert_breaches_are_least(case, outcome, allocations)
    assert pm.check(outcome, case.ratings, rerun=False, parent=case.options.get("after")).passed
    assert str(outcome).startswith("Gaps and broken rules") == bool(outcome.breaches)


@settings(max_examples=2 * EXAMPLES)
@given(seeds, st.sampled_from(list(AIMS)))
def test_a_rota_has_the_fewest_gaps_and_penalties_or_is_refused(seed, aim):
    assert_rota_is_best_or_refused(seed, aim)


@at_larger_sizes
@settings(max_examples=EXAMPLES // 4)
@given(seed=seeds, aim=st.sampled_from(["market", "wanted"]))
def test_a_rota_has_the_fewest_gaps_and_penalties_at_larger_sizes(size, seed, aim):
    with size():
        assert_rota_is_best_or_refused(seed, aim)


@settings(max_examples=EXAMPLES // 2)
@given(seeds, st.sampled_from(["wanted", "market", "total"]))
def test_amend_mends_what_it_can_once_nobody_says_never_and_else_changes_nothing(seed, aim):
    case = Rota(seed)
    if not case.allocations():
        return
    outcome = pm.allocate(case.market, case.ratings, seed, aim, **case.options)
    assert pm.amend(outcome, case.ratings).changes == ()

    for ratings in case.ratings.values():
        ratings.update({shift: 0 for shift, rating in ratings.items() if rating == "never"})
    amended = pm.amend(outcome, case.ratings)
    case.assert_sound(amended)
    costs = [case.gaps_and_penalty(allocation) for allocation in case.allocations()]
    gaps, penalty = case.gaps_and_penalty(case.allocation_of(amended))
    assert gaps == min(costs)[0]
    if aim != "total":
        assert penalty == min(costs)[1]
    assert pm.check(amended, case.ratings, parent=outcome).passed


@given(seeds)
def test_the_search_finds_a_better_affordable_rota_exactly_if_there_is_one(seed):
    case = Rota(seed)
    if not case.allocations():
        return
    outcome = pm.allocate(case.market, case.ratings, seed, "firsts", **case.options)
    budgets = 10 - np.arange(len(case.players))
    problem = Problem.from_readings(case.market, outcome.readings, budgets, outcome.aim)
    problem = with_breaches_fixed(problem, outcome.allocation)
    prices = np.random.default_rng(seed).integers(-4, 9, len(case.shifts))
    demand = Demand(AllocationProgram(problem, problem.allowed))
    found = demand.better_bundles(np.tile(prices, (len(problem.shared.size), 1)), outcome.allocation)

    price_of = dict(zip(case.shifts, prices, strict=True))
    for i, (player, bundle) in enumerate(zip(case.players, case.allocation_of(outcome), strict=True)):
        better = case.better_bundles(player, bundle)
        affordable = [other for other in better if sum(map(price_of.get, other)) <= budgets[i]]
        assert (i in found) == bool(affordable)
        if affordable:
            assert {case.shifts[good] for good in np.flatnonzero(found[i])} in affordable
