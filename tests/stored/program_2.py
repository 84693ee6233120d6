"""Uses what the second release added to the public surface. Add to it, but never change what is here."""

from pathlib import Path

import pacmarket as pm

market = pm.Market(
    {"ann": 5, "bo": 4, "cy": 4},
    ["a", "b", "c", "d"],
    copies=[1, 2, 2, 1],
    max_goods=2,
    pools={"lab": 3},
    min_goods=1,
    min_credits=1,
    max_credits={"ann": 6},
    barred={"bo": ["d"]},
    assigned={"cy": ["c"]},
    cohort={"ann": "senior"},
    min_copies={"d": 1},
    optional={"d": True},
    credits=3,
    days={"a": "Mon", "b": "Mon"},
    time={"a": "09:00-10:00", "b": "09:30-11:00"},
    pool={"b": "lab", "c": "lab"},
    open_to={"d": "senior"},
)
answers = pm.Answers({"ann": {"a": 5, "b": 3, "d": 2}, "bo": ["a", ["b", "c"]]}, blank="unwanted")
answers += pm.Answers(values=[("cy", ["b", "c"], 7)], comparisons=[("cy", ["a"], ["b"], "second")])
outcome = pm.allocate(market, answers, seed=0)
assert "c" in outcome.bundles["cy"]
assert outcome.exact["ann"]
assert outcome.tick > 0
assert set(outcome.cancelled) <= {"d"}
assert set(outcome.gifts) <= set(market.players)
audit = pm.check(outcome, answers, market=market)
assert audit.passed
assert audit.verified
assert not audit.unverified
assert audit.loss_bound is None

assert pm.publish(outcome, "site", title="Labs", withhold=True)
public = pm.load_outcome("site/public/outcome.json")
assert pm.check(public, answers, player="ann", holds=outcome.bundles["ann"]).passed

questions = pm.ask(outcome, answers, kind="compare", questions=2, seed=0)
assert isinstance(questions, pm.Questions)
assert set(questions.settled) <= set(market.players)
spot = pm.ask(outcome, kind="spot", questions=3)
assert all(isinstance(one, pm.Question) and one.player and one.first != one.second for one in spot)
pm.write_questions(spot, "spot.csv")
assert pm.write_questionnaire(market, "ratings.xlsx", scale="0-5", per_player=False) == [Path("ratings.xlsx")]

Path("form.csv").write_text("name,Art 1,Art 2,room\nann,yes,no,x\nbo,yes,maybe,y\n")
Path("goods.csv").write_text("subject,section\nArt,1\nArt,2\n")
options = pm.ReadOptions(ignore=["room"], good_name="subject section")
form = pm.read_answers("form.csv", None, options, scale="no,maybe,yes", ranks=None, blank="unwanted")
small = pm.read_market(goods="goods.csv", options=options, pools=None, answers=form, copies=1, max_goods=1)
assert small.goods == ("Art 1", "Art 2")
assert small.players == ("ann", "bo")
try:
    pm.allocate(pm.read_market(answers=form, copies=1, min_goods=2), form)
except pm.InfeasibleError as error:
    assert isinstance(error, pm.InputError)
else:
    raise AssertionError

truth = pm.students_with_complements(6, 10, copies=2, max_goods=2, seed=0)
assert isinstance(truth, pm.Complements)
assert truth.full_information() > 0
people = pm.Respondents(truth, rating_error=5, blank=0.5, comparison_error=5, value_error=0, typos=0, seed=0)
rounds = pm.run_rounds(people, people.ratings(), kind="compare", rounds=1, questions=1, chooser="chosen")
assert {"round", "questions", "welfare", "worst_off", "regret", "false_proofs"} <= set(rounds.columns)
pm.plot_rounds({"chosen": rounds}, "rounds.png", title="Rounds")
asked = pm.ask(pm.allocate(truth.market, people.ratings()), people.ratings(), "value", 1)
assert people.answers(asked).players
assert len(people.samples(asked) + people.samples(asked))
