"""`allocate` on markets that are small enough to work out by hand."""

import json

import numpy as np
import pytest

import pacmarket as pm
from tests.support.paths import CASES
from tests.support.results import inexact_players


def bundles_and_prices(ratings, copies, max_goods):
    """Allocate among equal budgets, and return the result in a form that does not depend on any order."""
    market = pm.Market(dict.fromkeys(ratings, 100), list(copies), copies=copies, max_goods=max_goods)
    outcome = pm.allocate(market, ratings)
    bundles = {player: set(bundle) for player, bundle in outcome.bundles.items()}
    return bundles, dict(zip(copies, outcome.prices, strict=True))


@pytest.mark.parametrize("max_goods", [1, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", range(3))
def test_neither_scale_nor_order_changes_the_result(seed, max_goods):
    players = [f"p{index}" for index in range(9)]
    goods = [f"g{index}" for index in range(8)]
    rng = np.random.default_rng(seed)
    ratings = {player: {good: int(rng.integers(0, 5)) for good in goods} for player in players}
    copies = {good: int(rng.integers(1, 4)) for good in goods}

    rng = np.random.default_rng(seed)
    shuffled_copies = {str(good): copies[good] for good in rng.permutation(goods)}
    factors = rng.choice([100, 0.37, 1e-6], len(players))
    rescaled_ratings = {
        str(player): {good: ratings[player][good] * factor for good in shuffled_copies}
        for player, factor in zip(rng.permutation(players), factors, strict=True)
    }

    expected = bundles_and_prices(ratings, copies, max_goods)
    assert bundles_and_prices(rescaled_ratings, shuffled_copies, max_goods) == expected


@pytest.mark.parametrize("seed", range(8))
def test_ties_waste_no_seat(seed):
    folder = CASES / "ties-waste-seats"
    market, _, _ = pm.read_input(folder / "answers.csv", folder / "players.csv", folder / "goods.csv")
    outcome = pm.allocate(market, pm.read_answers(folder / "answers.csv"), seed)
    assert outcome.bundles == {"ann": ("Drums",), "bo": ("Clay",)}


@pytest.mark.parametrize("max_goods", [1, 2])
def test_a_pools_scarcity_shows_in_the_prices_of_all_its_goods(max_goods):
    market = pm.Market(
        [4, 3, 2], list("abc"), copies=3, pool=["S", "S", None], pools={"S": 2}, max_goods=max_goods
    )
    answers = {"p1": {"a": 2, "c": 1}, "p2": {"b": 2, "c": 1}, "p3": {"a": 2, "b": 2, "c": 1}}
    outcome = pm.allocate(market, answers)
    assert outcome.bundles["p3"] == ("c",)
    assert outcome.prices[:2].min() > 2
    assert outcome.prices[2] == 0


def test_with_one_good_each_a_price_tells_nothing_of_those_who_lost():
    market = pm.Market({"ann": 300, "bo": 200, "cy": 100}, ["a", "b"], max_goods=1)
    for losers_list in (["a"], ["b"], []):
        outcome = pm.allocate(market, {"ann": ["a"], "bo": ["b"], "cy": losers_list})
        assert outcome.prices.tolist() == [300, 200]


BUDGETS = {"rich": 9, "ann": 5, "idle": 4, "bound": 3}
ONLY_ANN_ANSWERS = {"ann": {"a": 2, "b": 1}}


def test_a_player_who_did_not_answer_gets_a_good_only_to_meet_their_minimum():
    market = pm.Market(BUDGETS, list("abc"), max_goods=1, min_goods={"bound": 1})
    outcome = pm.allocate(market, ONLY_ANN_ANSWERS)
    assert [len(bundle) for bundle in outcome.bundles.values()] == [0, 1, 0, 1]
    assert inexact_players(outcome) == []


def test_players_who_did_not_answer_cover_the_goods_that_need_a_holder():
    market = pm.Market(BUDGETS, list("abcd"), max_goods=1, min_copies=1)
    outcome = pm.allocate(market, ONLY_ANN_ANSWERS)
    assert outcome.bundles["ann"] == ("a",)
    assert [len(bundle) for bundle in outcome.bundles.values()] == [1, 1, 1, 1]


NIGHT_HATERS = {player: {"night": -1, "day": 5, "late": 3} for player in ("ann", "bo")}


@pytest.fixture(scope="module")
def night_shift():
    """An outcome in which somebody has to work the night, which nobody wants."""
    market = pm.Market({"ann": 100, "bo": 100}, ["night", "day", "late"], min_copies=1, max_goods=2)
    return pm.allocate(market, NIGHT_HATERS, aim="market")


@pytest.mark.slow
def test_a_shift_that_nobody_wants_pays_tokens(night_shift):
    assert night_shift.prices[0] < 0
    assert inexact_players(night_shift) == []


@pytest.mark.slow
def test_a_negative_price_is_stored_in_format_3(night_shift, tmp_path):
    path = tmp_path / "outcome.json"
    pm.save_outcome(night_shift, path)
    assert pm.load_outcome(path) == night_shift
    assert '"format": 3' in path.read_text()


@pytest.mark.slow
def test_a_player_can_check_a_public_copy_that_has_a_negative_price(night_shift, tmp_path):
    pm.publish(night_shift, tmp_path)
    public = pm.load_outcome(tmp_path / "public" / "outcome.json")
    assert pm.check(public, NIGHT_HATERS, player="ann").passed


@pytest.fixture(scope="module")
def second_choice():
    """An outcome in which Ann gets her second choice, because Bo is richer."""
    market = pm.Market({"ann": 10000, "bo": 10400}, ["Botany", "Clay"], max_goods=1)
    return pm.allocate(market, {"ann": ["Botany", "Clay"], "bo": ["Botany"]})


def test_a_plain_outcome_is_stored_whole_in_format_2(second_choice, tmp_path):
    path = tmp_path / "outcome.json"
    pm.save_outcome(second_choice, path)
    assert pm.load_outcome(path) == second_choice
    stored = json.loads(path.read_text())
    assert stored["format"] == 2
    assert stored["prices"] == {"Botany": 10400, "Clay": 10000}
    assert stored["gifts"] == {}


def test_a_ranking_is_explained_in_choices(second_choice):
    explanation = pm.explain(second_choice, "ann")
    assert explanation.got == "You have Clay."
    assert explanation.why.startswith("That is your second choice. There was no room")
    assert explanation.details.endswith("Botany (first choice) cost 10,400. You had 10,000.")


def test_the_list_of_holders_says_which_choice_each_got(second_choice, tmp_path):
    pm.export_outcome(second_choice, tmp_path)
    assert (tmp_path / "holders.csv").read_text() == "good,player,choice,meets\nBotany,bo,1,\nClay,ann,2,\n"


def test_the_summary_claims_no_statistical_bound(second_choice):
    assert "confidence" not in str(second_choice)


def test_a_notebook_shows_the_outcome_as_a_table(second_choice):
    assert "<table>" in second_choice._repr_html_()
