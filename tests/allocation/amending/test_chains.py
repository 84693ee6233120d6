"""Each promise of `amend`, and each sentence on every page, along chains of random changes.

Brute force is the judge.
"""

import random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.model.aim_registry import AIMS
from tests.support.changing_markets import Changing
from tests.support.page_oracle import Page, losers, losers_in_each_allocation
from tests.support.small_allocations import seeds

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

EXAMPLES = settings.default.max_examples
N_AMENDMENTS = 3


def assert_pages_are_true(case, outcome, parent=None):
    for player in case.players:
        assert Page(case, outcome, player, parent).false_sentences() == [], player


def assert_few_lose(case, page):
    """Nobody loses needlessly. Without minimums, as few as possible do, and a team counts as its members."""
    fewest = min(map(len, losers_in_each_allocation(page)))
    if not fewest or not (
        case.market.has_minimums or page.outcome.market.may_be_cancelled.any() or case.placed
    ):
        assert len(losers(page, page.bundles)) == fewest


def assert_nobody_waits_in_vain(case, page, latecomers):
    """No team can gain by empty copies, or by what a latecomer holds, while all others who stayed keep their goods."""
    bundles = page.bundles
    claimable = set().union(*(bundles[late] - case.assigned(late) for late in latecomers))
    for player in case.players:
        movers = latecomers if player not in latecomers else ()
        for moved in case.moves(bundles, player, movers):
            new_goods = moved[player] - bundles[player]
            moves_alone = all(moved[late] == bundles[late] for late in movers)
            is_spared = page.outcome.aim.name == "wanted" and any(
                case.unwanted_goods(member, moved[member]) & new_goods for member in case.team(player)
            )
            is_open = (moves_alone and new_goods) or (movers and new_goods & claimable)
            if is_open and not is_spared and case.running(moved) == case.running(bundles):
                assert case.team_value(player, moved[player]) <= case.team_value(player, bundles[player]), (
                    moved
                )


def assert_chain_keeps_the_promises(seed, aim, one_each):
    case = Changing(seed, one_each)
    if not case.allocations():
        return
    chain = [pm.allocate(case.market, case.ratings, seed, aim)]
    assert_pages_are_true(case, chain[0])
    rng = random.Random(seed)
    for _ in range(N_AMENDMENTS):
        parent = chain[-1]
        kind, arguments = case.change(rng)
        if not case.allocations():
            with pytest.raises(pm.InputError):
                pm.amend(parent, case.ratings, **arguments)
            return
        try:
            amended = pm.amend(parent, case.ratings, **arguments)
        except pm.InputError as error:
            assert kind == "place", error
            # The old outcome stands in for the new one, of which only the market is needed.
            page = Page(case, parent, case.players[0], parent)
            placed_team = case.team(case.placed[-1][0])
            assert all(others - placed_team for others in losers_in_each_allocation(page)), error
            return

        page = Page(case, amended, case.players[0], parent)
        assert tuple(page.bundles[player] for player in case.players) in case.allocations()
        assert_few_lose(case, page)
        if kind == "place":
            assert losers(page, page.bundles) <= case.team(case.placed[-1][0])
        assert_nobody_waits_in_vain(case, page, set(case.players) - set(parent.bundles))
        assert_pages_are_true(case, amended, parent)
        assert pm.check(amended, case.ratings, market=case.market, parent=chain).passed
        chain.append(amended)


@settings(max_examples=EXAMPLES)
@given(seeds, st.sampled_from(list(AIMS)), st.booleans())
@example(853, "market", False)  # only one player can hold anything, and only one good
def test_a_chain_of_amendments_keeps_every_promise_and_tells_the_truth(seed, aim, one_each):
    assert_chain_keeps_the_promises(seed, aim, one_each)
