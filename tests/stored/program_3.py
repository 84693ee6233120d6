"""A program written for version 0.3. It must keep running unchanged."""

from pathlib import Path

import pacmarket as pm

Path("answers.csv").write_text("x,a,b,ann\nx,a,c,bo\nx,b,a,cy\n")
options = pm.ReadOptions(header_row=0, column=("4=player", "2=choice 1", "3=choice 2"))
answers = pm.read_answers("answers.csv", options=options)
rules = [{"rule": "Keep apart", "players": "ann;bo", "per": "good", "max": 1}]
market = pm.Market({"ann": 1, "bo": 1, "cy": 1}, ["a", "b", "c"], max_goods=1, rules=rules)
assert "worst-off" in str(pm.aims(market, answers, 1, min_choices=2))
outcome = pm.allocate(market, answers, 1, aim="total", min_choices=2, worst_rank=2)
assert pm.check(outcome, answers, rerun=False).passed


later = pm.allocate(market, answers, 2, after=outcome, words="pupil,club,place", language="fr")
assert pm.check(later, answers, parent=outcome).passed
amended = pm.amend(outcome, answers, market, leave=["bo"], place={"cy": "c"}, copies={"a": 2}, swaps=True)
assert [one.player for one in amended.changes if one.reason == "left"] == ["bo"]
assert pm.check(amended, answers, parent=outcome).passed
assert pm.explain(amended, "cy").details
pm.publish(amended, "site", changed=True)
