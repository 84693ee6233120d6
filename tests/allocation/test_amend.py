"""`amend` and `after`, on markets that are small enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import pacmarket as pm
from pacmarket.audit.waiting_lists import waiting_lists
from tests.support.results import violation_kinds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BUDGETS = {"ann": 4, "bo": 3, "cy": 2, "di": 1}
LIKES = {"ann": ["a", "b", "c"], "bo": ["a", "b", "c"], "cy": ["b", "c"], "di": ["a", "c"]}


@pytest.fixture
def original():
    """In order of budget: Ann has a, Bo has b, Cy has c, and Di has nothing."""
    return pm.allocate(pm.Market(BUDGETS, list("abc"), max_goods=1), LIKES)


def holdings(outcome):
    """Return each player's goods as one string."""
    return {player: "".join(goods) for player, goods in outcome.bundles.items()}


def reasons(outcome):
    """Return why each player's bundle changed."""
    return {change.player: change.reason for change in outcome.changes}


def test_a_waiting_list_is_in_order_of_budget(original):
    waiting_for_a = waiting_lists(original)[0]
    assert [original.market.players[entry.player] for entry in waiting_for_a] == ["bo", "di"]


def test_a_freed_copy_goes_down_a_chain_in_order_of_budget(original):
    amended = pm.amend(original, LIKES, leave=["Ann"])
    assert holdings(amended) == {"bo": "a", "cy": "b", "di": "c"}
    assert reasons(amended) == {"ann": "left", "bo": "freed", "cy": "freed", "di": "freed"}


def test_a_cut_hurts_only_its_holder(original):
    amended = pm.amend(original, LIKES, copies={"c": 0})
    assert holdings(amended) == {"ann": "a", "bo": "b", "cy": "", "di": ""}
    (change,) = amended.changes
    assert change.player == "cy"
    assert change.worse_off


def test_whoever_lost_by_a_cut_is_served_first_afterwards(original):
    after_cut = pm.amend(original, LIKES, copies={"b": 0})
    amended = pm.amend(after_cut, LIKES, copies={"c": 2})
    assert holdings(amended) == {"ann": "a", "bo": "c", "cy": "c", "di": ""}


def test_latecomers_come_last_whatever_their_budget(original):
    market = pm.Market(BUDGETS | {"ed": 9}, list("abc"), max_goods=1, copies={"c": 2})
    amended = pm.amend(original, LIKES | {"ed": ["c"]}, market)
    assert amended.bundles["di"] == ("c",)
    assert amended.bundles["ed"] == ()
    assert amended.budgets[4] < amended.budgets[3]


def test_a_leavers_name_is_never_matched_to_another():
    likes = {"Jo-Ann": ["a"], "jo ann": ["b"]}
    outcome = pm.allocate(pm.Market(dict.fromkeys(likes, 1), ["a", "b"], max_goods=1), likes)
    amended = pm.amend(outcome, likes, leave=["Jo-Ann"])
    assert holdings(amended) == {"jo ann": "b"}
    assert holdings(pm.amend(amended, likes)) == {"jo ann": "b"}


def test_a_placement_by_hand_takes_nothing_from_anybody(original):
    with pytest.raises(pm.InputError, match=r"'a' is full.*at the cost of 'ann'"):
        pm.amend(original, LIKES, place={"di": "a"})


def test_a_placement_by_hand_is_shown_by_the_check(original):
    amended = pm.amend(original, LIKES, place={"di": "a"}, copies={"a": 2})
    assert holdings(amended) == {"ann": "a", "bo": "b", "cy": "c", "di": "a"}
    assert "Placed by hand: di in a." in pm.check(amended, LIKES, parent=original).stated


def test_swaps_are_made_only_on_request(original):
    ann_now_prefers_b = LIKES | {"ann": ["b", "a"]}
    assert not pm.amend(original, ann_now_prefers_b).changes
    assert reasons(pm.amend(original, ann_now_prefers_b, swaps=True)) == {"ann": "swapped", "bo": "swapped"}


def test_missing_answers_are_refused(original):
    with pytest.raises(pm.InputError, match="those of 'bo' are missing"):
        pm.amend(original, {"ann": ["a"]})


def test_a_changed_budget_is_refused(original):
    market = pm.Market(BUDGETS | {"di": 7}, list("abc"), max_goods=1)
    with pytest.raises(pm.InputError, match="cannot change after the draw"):
        pm.amend(original, LIKES, market)


def test_an_amendment_passes_the_check_only_with_its_own_parent(original):
    amended = pm.amend(original, LIKES, copies={"a": 2})
    assert violation_kinds(amended, LIKES, parent=original) == set()
    assert "parent" in violation_kinds(amended, LIKES, parent=amended)


def test_an_amendment_that_hides_its_changes_is_caught(original):
    amended = pm.amend(original, LIKES, copies={"a": 2})
    forgery = replace(amended, amendment=amended.amendment._replace(changes=()))
    assert "parent" in violation_kinds(forgery, LIKES, parent=original)


def test_an_amendment_that_serves_the_waiting_list_backwards_is_caught(original):
    honest = pm.amend(original, LIKES, copies={"a": 2})
    backwards = pm.amend(replace(original, budgets=original.budgets[::-1]), LIKES, copies={"a": 2})
    amendment = backwards.amendment._replace(parent=original.digest)
    forgery = replace(backwards, amendment=amendment, budgets=honest.budgets)
    assert "rerun" in violation_kinds(forgery, LIKES, parent=original)


def test_a_loss_that_no_change_calls_for_is_caught_without_the_parent(original):
    after_cut = pm.amend(original, LIKES, copies={"b": 0})
    forgery = replace(after_cut, market=original.market)
    assert "worse-off" in violation_kinds(forgery, LIKES)


def test_those_who_did_worst_come_first_next_time():
    likes = {player: ["a", "b", "c"] for player in ("ann", "bo", "cy")}
    market = pm.Market(dict.fromkeys(likes, 1), list("abc"), max_goods=1)
    first = pm.allocate(market, likes)
    second = pm.allocate(market, likes, after=first)
    assert np.array_equal(second.allocation, first.allocation[:, ::-1])
    assert pm.check(second, likes, parent=first).passed
    assert not pm.check(second, likes, parent=second).passed
