"""`check` against an organiser who cheats, and who can recompute whatever a file holds."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.audit.exactness import Exactness
from pacmarket.io.formats.outcomes import outcome_from, outcome_json, public_copy
from pacmarket.model.aim_registry import AIMS
from tests.support.small_allocations import Small

ANSWERS = {"ann": {"a": 3, "b": 2, "c": 1}, "bo": {"a": 2, "b": 3, "c": 1}, "cy": {"a": 1, "b": 2, "c": 3}}


def forged(outcome, **changes):
    """With its standings and checksum made to fit."""
    changed = replace(outcome, **changes)
    return outcome_from(outcome_json(replace(changed, standings=Exactness(changed).standings())), "forged")


def kinds(outcome, answers=ANSWERS, **more):
    return {fault.kind for fault in pm.check(outcome, answers, **more).violations}


def honest(**rules):
    return pm.allocate(pm.Market(dict.fromkeys(ANSWERS, 100), list("abc"), **rules), ANSWERS)


@settings(max_examples=2 * settings.default.max_examples)
@given(st.integers(0, 10**6), st.sampled_from(list(AIMS)))
def test_every_forgery_that_changes_who_gets_what_is_caught(seed, aim):
    case, rng = Small(seed, rules=seed % 2), np.random.default_rng(seed)
    allocations = case.allocations()
    if len(allocations) < 2:
        return
    outcome = pm.allocate(case.market, case.ratings, seed, aim)
    assert not kinds(outcome, case.ratings)
    held = np.array(
        [[good in own for good in case.goods] for own in allocations[rng.integers(len(allocations))]]
    )
    prices = [0 * outcome.prices, outcome.prices, 0 * outcome.prices + 200][rng.integers(3)]
    forgery = forged(outcome, allocation=held, prices=prices, gifted=held & (rng.random() < 0.5))
    if (held != outcome.allocation).any():
        assert kinds(forgery, case.ratings)
        assert kinds(public_copy(forgery, False), case.ratings)


@pytest.mark.parametrize("versions", [None, {}, {"pacmarket": "9"}])
class TestWhateverTheVersions:
    def under(self, outcome, versions):
        return outcome if versions is None else replace(outcome, versions=versions)

    @pytest.mark.parametrize("price", [200, "the friend's budget"])
    def test_everything_goes_to_a_friend_as_gifts(self, versions, price):
        outcome = self.under(honest(), versions)
        held = (outcome.budgets == outcome.budgets.max())[:, None] & [True] * 3
        prices = [price if price == 200 else outcome.budgets.max()] * 3
        assert "gift" in kinds(forged(outcome, allocation=held, gifted=held, prices=prices), rerun=False)

    def test_a_workshop_that_everybody_wants_is_cancelled(self, versions):
        answers = {player: {"a": 3, "b": 1} for player in ANSWERS}
        market = pm.Market(
            dict.fromkeys(answers, 100), ["a", "b"], copies=3, min_copies=2, optional=True, max_goods=1
        )
        outcome = self.under(pm.allocate(market, answers), versions)
        assert "cancelled" in kinds(
            forged(outcome, allocation=[[0, 1]] * 3, prices=[200, 0]), answers, rerun=False
        )

    def test_one_player_sees_that_every_copy_is_empty(self, versions):
        public = public_copy(
            forged(self.under(honest(), versions), allocation=np.zeros((3, 3)), prices=[200] * 3), False
        )
        audit = pm.check(public, {"ann": ANSWERS["ann"]}, player="ann")
        assert [fault.kind for fault in audit.violations] == ["empty-copy"]
        assert any("What one player cannot" in line for line in audit.unverified)

    def test_the_public_file_gives_somebody_a_never(self, versions):
        answers = {"ann": {"a": 1, "b": "never"}, "bo": {"a": 1}}
        outcome = self.under(pm.allocate(pm.Market({"ann": 2, "bo": 1}, ["a", "b"]), answers), versions)
        public = replace(public_copy(outcome, False), allocation=[[1, 1], [0, 0]], prices=[2, 0])
        assert "barred" in kinds(public, answers, rerun=False)


def test_a_difference_under_other_versions_is_not_verified_and_no_violation():
    same = {player: {"a": 1, "b": 1, "c": 1} for player in ANSWERS}
    outcome = pm.allocate(pm.Market(dict.fromkeys(same, 100), list("abc"), max_goods=1), same)
    swapped = forged(outcome, allocation=outcome.allocation[::-1], prices=[0, 0, 0])
    assert kinds(swapped, same) == {"rerun"}
    for versions, words in (
        ({}, "does not record the versions"),
        (outcome.versions | {"scipy": "1.0"}, "with scipy 1.0"),
    ):
        audit = pm.check(replace(swapped, versions=versions), same)
        assert audit.passed
        assert any(words in line for line in audit.unverified)
    assert "--no-rerun" in " ".join(pm.check(swapped, same, rerun=False).unverified)


def test_a_player_first_sees_how_their_numbers_were_read(here, run):
    Path("answers.csv").write_text("player,Clay,Radio,Judo\nann,9,5,2\nbo,2,9,4\n")
    run("allocate answers.csv --ranks --max-goods 1")
    said = " ".join(run("check outcome.json answers.csv --player ann").stdout.split())
    assert said.startswith(
        "These answers were read as ranks, where 1 is best, as the organiser said. So ann wants Judo most"
    )


@pytest.mark.parametrize("withhold", [False, True])
def test_the_aim_gifts_and_cancellations_are_always_shown(tmp_path, withhold):
    outcome = honest(min_copies={"c": 4}, copies={"c": 4}, optional=True)
    outcome = forged(outcome, gifted=outcome.allocation & [True, False, False])
    pm.publish(outcome, tmp_path, withhold=withhold)
    holds = outcome.bundles["cy"] if withhold else None
    audit = pm.check(pm.load_outcome(tmp_path / "public" / "outcome.json"), ANSWERS, player="cy", holds=holds)
    for text in (str(audit), (tmp_path / "public" / "index.html").read_text("utf-8")):
        assert "wanted" in text
        assert "Cancelled: c." in text
        assert ("1 gift" if withhold else "not paid for: a to") in text


def test_spot_checks_do_not_depend_on_the_order_of_rows_and_take_a_seed():
    def drawn(goods, players, seed):
        outcome = pm.allocate(pm.Market(dict.fromkeys(players, 100), goods, copies=2, max_goods=2), ANSWERS)
        asked = pm.ask(outcome, kind="spot", questions=6, seed=seed)
        return {(one.player, frozenset(one.first), frozenset(one.second), one.draw) for one in asked}

    assert drawn(list("abc"), list(ANSWERS), 7) == drawn(list("cab"), list(ANSWERS)[::-1], 7)
    assert {one[:3] for one in drawn(list("abc"), ANSWERS, 7)} != {
        one[:3] for one in drawn(list("abc"), ANSWERS, 8)
    }


def test_a_spot_check_of_version_0_2_still_checks(run):
    stored = Path(__file__).parent / "stored"
    files = (stored / "outcome-2" / "outcome.json", stored / "outcome-2-spot.csv")
    audit = json.loads(run("check --json", *files).stdout)
    assert audit["samples"] == audit["answers"] == 16
    assert not audit["warnings"]
    assert audit["loss_bound"] < 0.2


def test_with_one_good_each_a_price_tells_nothing_of_those_who_lost():
    market = pm.Market({"ann": 300, "bo": 200, "cy": 100}, ["a", "b"], max_goods=1)
    prices = [
        pm.allocate(market, {"ann": ["a"], "bo": ["b"], "cy": lost}).prices.tolist()
        for lost in (["a"], ["b"], [])
    ]
    assert prices == [[300, 200]] * 3


def test_explanations_give_true_reasons_and_figures():
    market = pm.Market({"ann": 2, "bo": 1}, ["a", "b"], min_copies=1, max_goods=1)
    outcome = pm.allocate(market, {"ann": {"a": 12, "b": -6}, "bo": {"a": 1, "b": "never"}})
    assert "worth -6 against 12" in pm.explain(outcome, "ann").details
    assert "100%" not in str(outcome)
    gifted = forged(outcome, gifted=outcome.allocation & [True, False])
    assert "somebody had to have it" in pm.explain(gifted, "bo").details
