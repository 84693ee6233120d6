"""The audit notices a breach of each kind of rule, and `learn`, which cannot keep these rules, refuses them."""

from dataclasses import replace

import numpy as np
import pytest

import pacmarket as pm
from tests.support.results import violation_kinds

ANSWERS = {"p1": {"g1": 1}, "p2": {"g2": 1}}
# Rules that are broken if p1 holds g1 and p2 holds g2, each with the kind of violation.
BROKEN_RULES = {
    "barred": ({"barred": {"p1": "g1"}}, "barred"),
    "open_to": ({"open_to": {"g1": "seniors"}}, "barred"),
    "assigned": ({"assigned": {"p2": "g1"}, "copies": 2}, "assigned"),
    "min_goods": ({"min_goods": {"p1": 2}}, "too-few"),
    "max_credits": ({"credits": 3, "max_credits": {"p1": 2.5}}, "credits"),
    "min_credits": ({"credits": 3, "min_credits": {"p1": 4}}, "credits"),
    "min_copies": ({"min_copies": {"g1": 2}, "optional": True, "copies": 2}, "uncovered"),
    "pool": ({"pool": "x", "pools": {"x": 1}}, "pool"),
}


@pytest.mark.parametrize("name", BROKEN_RULES)
def test_the_audit_finds_a_broken_rule(name):
    rules, kind = BROKEN_RULES[name]
    without_rules = pm.allocate(pm.Market([2, 1], 2), ANSWERS)
    outcome = replace(without_rules, market=pm.Market([2, 1], 2, **rules))
    assert kind in violation_kinds(outcome, ANSWERS)


@pytest.mark.parametrize("name", BROKEN_RULES)
def test_learn_refuses_the_rule_by_name(name):
    rules, _ = BROKEN_RULES[name]
    with pytest.raises(pm.InputError, match=f"cannot honour ({'|'.join(rules)}).*allocate"):
        pm.learn(pm.Market([2, 1], 2, **rules), pm.Samples(np.eye(2), np.eye(2)))


@pytest.mark.parametrize("limit", [{"min": 3}, {"max": 1}], ids=["min", "max"])
def test_the_audit_names_a_broken_rule_of_the_rules_file(limit):
    without_rules = pm.allocate(pm.Market([2, 1], 2), ANSWERS)
    market = pm.Market([2, 1], 2, copies=2, rules=[{"rule": "Staffing", **limit}])
    audit = pm.check(replace(without_rules, market=market), ANSWERS, rerun=False)
    (message,) = [str(violation) for violation in audit.violations if violation.kind == "rule"]
    assert "Staffing" in message
    assert "it counts 2 in 'g1' and 'g2'" in message
