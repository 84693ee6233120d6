"""`check` against an organiser who cheats, and who can recompute whatever a file holds."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.audit.allocation_audit import AllocationAudit
from pacmarket.io.formats.outcome_loading import outcome_from
from pacmarket.io.formats.outcome_writing import outcome_json
from pacmarket.io.formats.public_copy import public_copy
from pacmarket.model.aim_registry import AIMS
from tests.support.results import violation_kinds
from tests.support.size_thresholds import at_larger_sizes
from tests.support.small_allocations import Small, seeds

EXAMPLES = settings.default.max_examples
ANSWERS = {"ann": {"a": 3, "b": 2, "c": 1}, "bo": {"a": 2, "b": 3, "c": 1}, "cy": {"a": 1, "b": 2, "c": 3}}
BUDGETS = dict.fromkeys(ANSWERS, 100)
UNAFFORDABLE = 200


def forge(outcome, **changes):
    """Return a changed outcome, with its standings and its checksum made to fit."""
    changed = replace(outcome, **changes)
    with_standings = replace(changed, standings=AllocationAudit(changed).standings())
    return outcome_from(outcome_json(with_standings), "forged")


def published(outcome):
    """Return the public copy of an outcome, with the allocation in it."""
    return public_copy(outcome, False)


def honest_outcome(**rules):
    """Allocate three goods among three players, each of whom has a different favourite."""
    return pm.allocate(pm.Market(BUDGETS, list("abc"), **rules), ANSWERS)


def assert_a_forged_allocation_is_caught(seed, aim):
    """The true outcome passes. Any other allocation fails, even though it keeps the rules, at any prices."""
    case = Small(seed, rules=seed % 2)
    allocations = case.allocations()
    if len(allocations) < 2:
        return
    outcome = pm.allocate(case.market, case.ratings, seed, aim)
    assert violation_kinds(outcome, case.ratings) == set()

    rng = np.random.default_rng(seed)
    allocation = allocations[rng.integers(len(allocations))]
    held = np.array([[good in bundle for good in case.goods] for bundle in allocation])
    free = np.zeros(len(case.goods))
    prices = [free, outcome.prices, free + UNAFFORDABLE][rng.integers(3)]
    is_all_gifts = rng.random() < 0.5
    forgery = forge(outcome, allocation=held, prices=prices, gifted=held & is_all_gifts)
    if (held != outcome.allocation).any():
        assert violation_kinds(forgery, case.ratings)
        assert violation_kinds(published(forgery), case.ratings)


@pytest.mark.slow
@settings(max_examples=2 * EXAMPLES)
@given(seeds, st.sampled_from(list(AIMS)))
def test_every_forgery_that_changes_who_gets_what_is_caught(seed, aim):
    assert_a_forged_allocation_is_caught(seed, aim)


@pytest.mark.slow
@at_larger_sizes
@settings(max_examples=EXAMPLES // 3)
@given(seed=seeds, aim=st.sampled_from(["wanted", "market"]))
def test_every_such_forgery_is_caught_at_larger_sizes(size, seed, aim):
    with size():
        assert_a_forged_allocation_is_caught(seed, aim)


@pytest.fixture(params=[None, {}, {"pacmarket": "9"}], ids=["true-versions", "no-versions", "other-versions"])
def claim_versions(request):
    """A function that sets an outcome's versions. A cheat may claim others, so that a rerun proves nothing."""
    if request.param is None:
        return lambda outcome: outcome
    return lambda outcome: replace(outcome, versions=request.param)


@pytest.mark.parametrize("price", ["unaffordable", "the friend's budget"])
def test_giving_everything_to_a_friend_as_gifts_is_caught(claim_versions, price):
    outcome = claim_versions(honest_outcome())
    held = np.zeros((3, 3), bool)
    held[outcome.budgets.argmax()] = True
    amount = UNAFFORDABLE if price == "unaffordable" else outcome.budgets.max()
    forgery = forge(outcome, allocation=held, gifted=held, prices=[amount] * 3)
    assert "gift" in violation_kinds(forgery, ANSWERS, rerun=False)


def test_cancelling_a_workshop_that_everybody_wants_is_caught(claim_versions):
    answers = {player: {"a": 3, "b": 1} for player in BUDGETS}
    market = pm.Market(BUDGETS, ["a", "b"], copies=3, min_copies=2, optional=True, max_goods=1)
    outcome = claim_versions(pm.allocate(market, answers))
    forgery = forge(outcome, allocation=[[0, 1]] * 3, prices=[UNAFFORDABLE, 0])
    assert "cancelled" in violation_kinds(forgery, answers, rerun=False)


def test_one_player_sees_that_every_copy_is_empty(claim_versions):
    outcome = claim_versions(honest_outcome())
    forgery = forge(outcome, allocation=np.zeros((3, 3)), prices=[UNAFFORDABLE] * 3)
    audit = pm.check(published(forgery), {"ann": ANSWERS["ann"]}, player="ann")
    assert [violation.kind for violation in audit.violations] == ["empty-copy"]
    assert "What one player cannot" in " ".join(audit.unverified)


def test_a_public_file_that_gives_somebody_a_never_is_caught(claim_versions):
    answers = {"ann": {"a": 1, "b": "never"}, "bo": {"a": 1}}
    outcome = claim_versions(pm.allocate(pm.Market({"ann": 2, "bo": 1}, ["a", "b"]), answers))
    forgery = replace(published(outcome), allocation=[[1, 1], [0, 0]], prices=[2, 0])
    assert "barred" in violation_kinds(forgery, answers, rerun=False)


INDIFFERENT = {player: {"a": 1, "b": 1, "c": 1} for player in BUDGETS}


@pytest.fixture(scope="module")
def swapped():
    """A forgery that is as good as the true outcome, so that only a rerun can tell them apart."""
    outcome = pm.allocate(pm.Market(BUDGETS, list("abc"), max_goods=1), INDIFFERENT)
    return forge(outcome, allocation=outcome.allocation[::-1], prices=[0, 0, 0])


def test_an_equally_good_forgery_is_caught_by_the_rerun(swapped):
    assert violation_kinds(swapped, INDIFFERENT) == {"rerun"}


def test_without_versions_a_different_rerun_is_only_not_verified(swapped):
    audit = pm.check(replace(swapped, versions={}), INDIFFERENT)
    assert audit.passed
    assert "does not record the versions" in " ".join(audit.unverified)


def test_under_other_versions_a_different_rerun_is_only_not_verified(swapped):
    audit = pm.check(replace(swapped, versions=swapped.versions | {"scipy": "1.0"}), INDIFFERENT)
    assert audit.passed
    assert "with scipy 1.0" in " ".join(audit.unverified)


def test_a_check_without_the_rerun_says_so(swapped):
    assert "--no-rerun" in " ".join(pm.check(swapped, INDIFFERENT, rerun=False).unverified)


@pytest.mark.slow
@pytest.mark.parametrize("withhold", [False, True], ids=["allocation-shown", "allocation-withheld"])
def test_the_aim_gifts_and_cancellations_are_always_shown(tmp_path, withhold):
    outcome = honest_outcome(min_copies={"c": 4}, copies={"c": 4}, optional=True)
    outcome = forge(outcome, gifted=outcome.allocation & [True, False, False])
    pm.publish(outcome, tmp_path, withhold=withhold)
    public = pm.load_outcome(tmp_path / "public" / "outcome.json")
    audit = pm.check(public, ANSWERS, player="cy", holds=outcome.bundles["cy"] if withhold else None)
    page = (tmp_path / "public" / "index.html").read_text("utf-8")
    for text in (str(audit), page):
        assert "wanted" in text
        assert "Cancelled: c." in text
        assert ("1 gift" if withhold else "not paid for: a to") in text


def test_explanations_give_true_reasons_and_figures():
    """Ann has to take b, which she dislikes, because Bo marked it `never`."""
    market = pm.Market({"ann": 2, "bo": 1}, ["a", "b"], min_copies=1, max_goods=1)
    outcome = pm.allocate(market, {"ann": {"a": 12, "b": -6}, "bo": {"a": 1, "b": "never"}})
    assert "worth -6 against 12" in pm.explain(outcome, "ann").details
    assert "100%" not in str(outcome)
    with_gift = forge(outcome, gifted=outcome.allocation & [True, False])
    assert "free of charge, since nobody else bought that place" in pm.explain(with_gift, "bo").details
