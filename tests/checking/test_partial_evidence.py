"""`check` never calls a claim verified if it lacks the evidence, and refuses arguments that do not fit the outcome."""

import pytest

import pacmarket as pm
from tests.support.small_markets import samples_of

MARKET = pm.Market(dict.fromkeys(["ann", "bo", "cy"], 1), ["a", "b"], max_goods=1)
RATINGS = {"ann": {"a": 5, "b": 2}, "bo": {"a": 4, "b": 3}, "cy": {"a": 3, "b": 1}}


@pytest.fixture(scope="module")
def outcome():
    return pm.allocate(MARKET, RATINGS)


def public_copy(outcome, folder, withhold=False):
    """Publish the outcome, and return what a player would download."""
    pm.publish(outcome, folder, withhold=withhold)
    return pm.load_outcome(folder / "public" / "outcome.json")


def test_a_number_of_answers_that_the_files_contradict_is_a_violation(outcome, tmp_path):
    audit = pm.check(public_copy(outcome, tmp_path), {"ann": RATINGS["ann"], "bo": RATINGS["bo"]})
    assert "says that 3 players answered, but the files show 2" in str(audit.violations[0])
    assert "this very outcome" not in " ".join(audit.verified)


def test_one_member_of_a_team_cannot_verify_that_the_bundle_is_the_best():
    market = pm.Market({"ann": 1, "bo": 1}, ["a", "b"], copies=2, max_goods=1, **{"with": {"ann": "bo"}})
    ratings = {"ann": {"a": 5, "b": 4}, "bo": {"a": 1, "b": 5}}
    outcome = pm.allocate(market, ratings)
    assert outcome.bundles["ann"] == ("b",)
    audit = pm.check(outcome, {"ann": ratings["ann"]}, player="ann")
    assert audit.passed
    assert "a team chooses by all its members' answers" in " ".join(audit.unverified)


def test_the_priorities_from_an_earlier_round_are_verified_only_with_that_round(outcome):
    second_round = pm.allocate(MARKET, RATINGS, after=outcome)
    assert "Who did worst last time" in " ".join(pm.check(second_round, RATINGS).unverified)
    assert "did worst in the last outcome" in " ".join(
        pm.check(second_round, RATINGS, parent=outcome).verified
    )


def test_a_proof_that_rests_on_a_declared_floor_is_not_called_verified():
    """Only b can be worth the floor of 5, but the answers alone prove nothing about it."""
    market = pm.Market([5], ["a", "b"])
    samples = samples_of(market, {"a": [1]})
    outcome = pm.learn(market, samples, "submodular", "direct", top_value_floor=5)
    assert outcome.proven_values[0] == pytest.approx(5)
    audit = pm.check(outcome, samples)
    assert audit.passed
    assert "top_value_floor" in " ".join(audit.unverified)


def test_a_parent_is_refused_for_an_outcome_that_follows_no_other(outcome):
    with pytest.raises(pm.InputError, match="follows no other"):
        pm.check(outcome, RATINGS, parent=outcome)


def test_a_player_cannot_check_without_their_own_answers(outcome):
    with pytest.raises(pm.InputError, match="there are none of 'cy'"):
        pm.check(outcome, {"ann": RATINGS["ann"]}, player="cy")


def test_holds_is_refused_if_the_outcome_says_who_gets_what(outcome):
    with pytest.raises(pm.InputError, match="Leave out --holds"):
        pm.check(outcome, RATINGS, player="ann", holds=["a"])


def test_holds_is_needed_if_the_outcome_withholds_who_gets_what(outcome, tmp_path):
    with pytest.raises(pm.InputError, match="--holds"):
        pm.check(public_copy(outcome, tmp_path, withhold=True), RATINGS, player="ann")


def test_an_outcome_of_learn_cannot_be_checked_on_ratings(learned):
    outcome, _ = learned
    ratings = pm.Answers({outcome.market.players[0]: {outcome.market.goods[0]: 1}})
    with pytest.raises(pm.InputError, match="is checked on samples"):
        pm.check(outcome, ratings)
