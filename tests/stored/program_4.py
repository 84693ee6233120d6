"""A program written for version 0.4. It must keep running unchanged."""

import pacmarket as pm

answers = {"ann": {"a": 3, "b": 2, "c": 1}, "bo": {"a": 3, "b": 1, "c": 2}}
market = pm.Market({"ann": 100, "bo": 100}, ["a", "b", "c"], min_copies=1, min_goods=[1, 2], max_goods=[1, 2])
outcome = pm.allocate(market, answers, aim="market", effort=2, swaps=True)
assert outcome.solver == "market"
assert outcome.effort == 2
assert len(outcome.allowances) == len(outcome.drawn_budgets) == 2
assert "market" in pm.aims(market, answers, effort=0.5).outcomes
assert pm.amend(outcome, answers, effort=3).effort == 3

rules = [{"rule": "One day", "per": "player", "max": 1, "count": "days", "penalty": 2}]
ward = pm.Market({"ann": 100}, ["a", "b"], copies=2, min_copies=[2, 1], days=["Mon", "Tue"], rules=rules)
wishes = {"ann": {"a": 1, "b": 1}}
rota = pm.allocate(ward, wishes, allow_gaps=True)
assert [
    (breach.rule, breach.player, breach.good, breach.amount, breach.penalty) for breach in rota.breaches
] == [
    ("min_copies", "", "a", 1, None),
    ("One day", "ann", "", 1, 2),
]
assert pm.aims(ward, wishes, allow_gaps=True).outcomes["total"].breaches
assert pm.amend(rota, wishes, allow_gaps=True).breaches

pair = pm.Market({"ann": 100, "bo": 100}, ["a", "b", "c"])
first = pm.allocate(pair, answers)
second = pm.amend(first, answers, leave=["bo"])
third = pm.amend(second, answers, rejoin=["bo"])
assert pm.check(third, answers, market=pair, parent=[first, second]).complete
assert not pm.check(third, answers).complete
