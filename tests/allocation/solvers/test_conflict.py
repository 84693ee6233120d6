"""When the rules cannot all hold, the error names the few that conflict."""

import pytest

import pacmarket as pm

CONFLICTS = {
    "too-few-may-have-it": (
        {"min_copies": {"Tue": 3}, "barred": {"cy": ["Tue"]}},
        "'Tue' needs 3, and only 2 may have it.\nTo mend it, lower min_copies",
    ),
    "assigned-and-barred": (
        {"assigned": {"bo": "Mon"}, "barred": {"bo": "Mon"}},
        "'bo' is assigned 'Mon', but may not have it",
    ),
    "goods-exclude-each-other": (
        {"min_goods": {"ann": 2}, "groups": [["Mon", "Tue"]]},
        "'ann' needs 2 goods.*'Mon' and 'Tue' exclude each other",
    ),
    "pool-too-small": (
        {"min_goods": 1, "pool": "x", "pools": {"x": 2}},
        "the pool 'x' has 2 copies.*raise the pools' limits",
    ),
    "too-few-players": (
        {"min_copies": 3, "max_goods": 1},
        "the goods need 6 holders in all, and the players may take only 3",
    ),
}


@pytest.mark.parametrize(("rules", "words"), CONFLICTS.values(), ids=CONFLICTS)
def test_a_conflict_names_its_few_rules_and_a_remedy(rules, words):
    market = pm.Market({"ann": 1, "bo": 1, "cy": 1}, ["Mon", "Tue"], copies=3, **rules)
    with pytest.raises(pm.InfeasibleError, match=f"(?s){words}") as caught:
        pm.allocate(market, {"ann": {"Mon": 1}})
    assert str(caught.value).count("\n  - ") <= 4


def test_a_conflict_quotes_the_organisers_own_sentence():
    rule = {"rule": "A senior on every shift", "players": "senior", "per": "good", "min": 1}
    market = pm.Market([1, 1], ["Mon", "Tue"], cohort=["senior", "staff"], max_goods=1, rules=[rule])
    with pytest.raises(pm.InfeasibleError, match="the rule 'A senior on every shift', for 'Tue'"):
        pm.allocate(market, {"p1": ["Mon"]})
