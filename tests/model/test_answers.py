"""`Answers` that are written in Python: what they accept, and what they refuse."""

import math

import pytest

import pacmarket as pm

MARKET = pm.Market({"Ann": 2, "Bo": 1}, ["Clay", "Drums"])


def test_none_and_nan_mean_no_answer():
    answers = pm.Answers({"Ann": {"Clay": 5, "Drums": None, "Film": math.nan}, "Bo": None})
    assert answers.responses["Ann"].ratings == {"Clay": 5}
    assert not answers.responses["Bo"]


def test_a_tuple_of_goods_is_valued_as_one_bundle():
    response = pm.Answers({"Ann": {("Clay", "Drums"): 7}}).responses["Ann"]
    assert response.ratings == {}
    assert [(set(goods), value) for goods, value, _ in response.values] == [({"Clay", "Drums"}, 7)]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        pytest.param([("Ann", "Clay", 5)], "a list cannot be used", id="list"),
        pytest.param({"Ann": {"Clay": math.inf}}, "Give a finite number", id="infinity"),
        pytest.param({"Ann": {"Clay": "lots"}}, "'lots' cannot be used", id="word"),
    ],
)
def test_answers_that_cannot_be_used_are_refused(given, words):
    with pytest.raises(pm.InputError, match=words):
        pm.Answers(given)


def test_all_names_that_the_market_lacks_are_reported_at_once():
    with pytest.raises(pm.InputError) as caught:
        pm.allocate(MARKET, {"Anne": {"Clay": 5}, "Bo": {"Drum": 4}})
    assert "no player 'Anne'. Did you mean 'Ann'?" in str(caught.value)
    assert "no good 'Drum'. Did you mean 'Drums'?" in str(caught.value)
