"""`check` notices any difference between the market that an outcome states and the real one."""

import pytest

import pacmarket as pm

RATINGS = {"ann": {"a": 5, "b": 2}, "bo": {"a": 4, "c": 3}}
STATED = {"budgets": {"ann": 2, "bo": 1}, "goods": ["a", "b", "c"], "pool": {"a": "x"}, "pools": {"x": 1}}
# What the real market has instead, and the words of the violation.
DIFFERENCES = {
    "missing player": ({"budgets": {"ann": 2, "bo": 1, "cy": 1}}, "1 player: 'cy'"),
    "missing goods": ({"goods": ["a", "b", "c", "d", "e"]}, "2 goods: 'd' and 'e'"),
    "budget": ({"budgets": {"ann": 2, "bo": 3}}, "budgets 1.0 for 'bo', but the given market has 3.0"),
    "copies": ({"copies": {"b": 2}}, "copies 1 for 'b', but the given market has 2"),
    "barred good": ({"barred": {"bo": "b"}}, "barred () for 'bo'"),
    "group": ({"groups": [["a", "b"]]}, "groups are not those"),
    "pool": ({"pools": {"x": 2}}, "pools are not those"),
    "stated rule": ({"rules": [{"rule": "Few", "per": "player", "max": 1}]}, "rules are not those"),
}


def market_with(**changes):
    arguments = STATED | changes
    return pm.Market(arguments.pop("budgets"), arguments.pop("goods"), **arguments)


@pytest.fixture(scope="module")
def outcome():
    return pm.allocate(market_with(), RATINGS)


def test_the_order_of_players_and_goods_is_no_difference(outcome):
    reordered = market_with(budgets={"bo": 1, "ann": 2}, goods=["c", "b", "a"])
    audit = pm.check(outcome, RATINGS, market=reordered, rerun=False)
    assert audit.passed
    assert "The outcome's market is the one that was given." in audit.verified


@pytest.mark.parametrize(("changes", "words"), DIFFERENCES.values(), ids=DIFFERENCES)
def test_each_difference_is_a_violation_that_names_it(outcome, changes, words):
    audit = pm.check(outcome, RATINGS, market=market_with(**changes), rerun=False)
    assert {violation.kind for violation in audit.violations} == {"market"}
    assert words in str(audit.violations[0])
