"""`worst_rank`, which gives everybody one of their first few choices."""

import pytest

import pacmarket as pm
from pacmarket.model.aim_registry import AIMS

MARKET = pm.Market({"ann": 3, "bo": 2, "cy": 1}, list("abc"), max_goods=1)
ANSWERS = {"ann": ["a", "c"], "bo": ["b", "a"], "cy": ["a", "b", "c"]}


@pytest.mark.parametrize("aim", AIMS)
def test_the_richest_gives_way_so_that_nobody_gets_a_third_choice(aim):
    outcome = pm.allocate(MARKET, ANSWERS, aim=aim, worst_rank=2)
    assert outcome.bundles["ann"] == ("c",)
    assert pm.check(outcome, ANSWERS).passed


@pytest.mark.parametrize("aim", AIMS)
def test_an_impossible_rank_says_who_cannot_be_placed(aim):
    words = "1 player cannot be placed within their first 1 choice: 'cy'"
    with pytest.raises(pm.InfeasibleError, match=words):
        pm.allocate(MARKET, ANSWERS, aim=aim, worst_rank=1)
