"""Who gains by a short list or by a `never`, and what the organiser is told of it."""

import re

import pytest

import pacmarket as pm
from tests.support.results import on_one_line

CLAY_OR_NOTHING = {"Clay": 2, "Drums": "never"}


def allocate_with(lies, **options):
    """Allocate two seats in Clay and two in Drums to four pupils who all prefer Clay. Di is the poorest."""
    budgets = {"ann": 104, "bo": 103, "cy": 102, "di": 101}
    market = pm.Market(budgets, ["Clay", "Drums"], copies=2, min_goods=1, max_goods=1)
    honest_answers = {player: ["Clay", "Drums"] for player in budgets}
    return pm.allocate(market, honest_answers | lies, **options)


def test_the_default_aim_rewards_a_short_list_and_the_summary_says_so():
    outcome = allocate_with({"di": ["Clay"]})
    assert outcome.bundles["di"] == ("Clay",)
    assert re.search(r"short lists.*--aim market", on_one_line(outcome))


@pytest.mark.parametrize("options", [{"aim": "market"}, {"min_choices": 2}], ids=["market", "min-choices"])
def test_an_option_stops_a_short_list_from_paying(options):
    outcome = allocate_with({"di": ["Clay"]}, **options)
    assert outcome.bundles["di"] == ("Drums",)
    assert "rewarded" not in str(outcome)


@pytest.mark.parametrize("aim", ["wanted", "market"])
def test_whoever_gains_a_place_by_never_is_named(aim):
    """Ann tells the same lie as Di, but is rich enough to get Clay anyway."""
    outcome = allocate_with({"di": CLAY_OR_NOTHING, "ann": CLAY_OR_NOTHING}, aim=aim, min_choices=2)
    assert outcome.bundles["di"] == ("Clay",)
    assert outcome.remarks.gained_by_never == ("di",)
    assert "gained a place by marking other options `never`: di" in on_one_line(outcome)


def test_a_never_that_makes_the_rules_impossible_is_named():
    lies = {player: {"Clay": 1, "Drums": "never"} for player in ("bo", "cy", "di")}
    with pytest.raises(pm.InfeasibleError, match=r"The cause is what players marked `never`.*for 'Drums'"):
        allocate_with(lies)
