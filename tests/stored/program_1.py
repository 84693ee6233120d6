"""Uses the whole public surface of the first release. Add to it, but never change what is here."""

import numpy as np

import pacmarket as pm

market = pm.Market(
    {"ann": 5, "bo": 4}, ["a", "b", "c"], copies=[2, 1, 1], groups=[["b", "c"]], max_goods=[2, 1]
)
samples = pm.Samples(bundles=np.eye(3, dtype=bool), values=[[3, 1], [2, 4], [1, np.nan]])
outcome = pm.learn(
    market, samples, valuation="additive", method="certified", seed=0, noise=0.0, holdout=None, delta=0.05
)
assert isinstance(outcome, pm.Outcome)
assert isinstance(outcome.guarantee, pm.Guarantee)
assert outcome.allocation.shape == (2, 3)
assert outcome.prices.shape == outcome.unsold.shape == (3,)
assert outcome.proven_values.shape == outcome.budgets.shape == outcome.spent.shape == (2,)
assert outcome.bundles["ann"]
assert outcome.burnt == outcome.warnings == ()
assert outcome.assumptions
assert outcome.estimated_welfare >= outcome.proven_welfare - 1e-9 > outcome.estimated_regret >= 0
assert outcome.clearing_error >= 0
assert outcome.guarantee.sample_bound == 1
assert outcome.guarantee.held_out_bound is None

fresh = pm.Samples.from_observations(market, [("ann", ["a"], 3), ("bo", "a", 1)])
audit = pm.check(outcome, fresh, delta=0.05, assume_fresh=False)
assert isinstance(audit, pm.Audit)
assert audit.passed
assert audit.loss == 0 < audit.loss_bound
assert audit.affordable_share > 0
(violation,) = pm.check(outcome, pm.Samples.from_dict(market, {"bo": {"a": 99}})).violations
assert isinstance(violation, pm.Violation)
assert (violation.player, violation.bundle, violation.value) == (
    "bo",
    ("a",),
    99,
)
assert violation.price <= violation.budget
assert violation.proven_value < 99
assert pm.smallest_noise(market, samples, valuation="additive") == 0
assert pm.sample_bound(market, pm.samples_needed(market, epsilon=0.1, delta=0.05), delta=0.05) <= 0.1
assert pm.held_out_bound(violations=0, samples=pm.held_out_needed(epsilon=0.1, delta=0.05), delta=0.05) <= 0.1

explanation = pm.explain(outcome, player="ann", samples=samples)
assert isinstance(explanation, pm.Explanation)
assert explanation.goods == outcome.bundles["ann"]
assert explanation.why
pm.save_outcome(outcome, "outcome.json")
assert pm.load_outcome("outcome.json") == outcome
pm.write_report(outcome, "report.html", title="Autumn", explanations=True)
assert len(pm.export_outcome(outcome, "tables")) == 3

options = pm.ReadOptions(
    encoding="utf-8", decimal=".", bundle_separator=";", sheet=None, players_sheet=None, goods_sheet=None
)
players, answers = {"player": ["ann", "bo"], "budget": [5, 4]}, {"bundle": ["a;b"], "ann": [1], "bo": [2]}
plain = pm.read_market(players, {"good": ["a", "b"]}, options)
read, read_samples, floors = pm.read_input(answers, players, goods=None, options=options)
assert read == plain
assert floors is None
assert len(read_samples) == len(pm.read_samples(answers, plain, options)) == 1
shortlists = pm.read_shortlists({"player": ["bo"], "good": ["a"]}, market)
survey = pm.draw_survey(
    market, samples=3, distribution="size:2", per_player=True, shortlists=shortlists, seed=0
)
assert isinstance(survey, pm.Survey)
assert survey.questions[-1] == ("bo", ("a",))
pm.write_survey(survey, "survey.xlsx")
assert (
    pm.single_minded_equilibrium(plain, desired={"ann": ["a"], "bo": ["a", "b"]}, seed=0).proven_welfare == 1
)

ratings = pm.synthetic_ratings(players=2, goods=3, seed=0)
simulation = pm.simulate("submodular", "size:2", 10, ratings=ratings, threshold=3, seed=0, draw=0)
truth = simulation.truth
assert isinstance(simulation, pm.Simulation)
assert isinstance(truth, pm.Truth)
direct = pm.learn(
    simulation.market, simulation.samples, "submodular", "direct", top_value_floor=simulation.market.budgets
)
measures = pm.measure(direct, truth, simulation.samples, truth.samples(np.eye(3, dtype=bool)), regret=True)
assert 0 < measures["welfare"] <= pm.optimal_welfare(truth) + 1e-9
assert pm.equilibrium_welfare(truth) is None
assert 0 < pm.best_equilibrium(truth)[0] <= pm.optimal_welfare(truth) + 1e-9
assert np.allclose(pm.fisher_equilibrium(weights=np.eye(2), budgets=np.array([2, 1]))[1], [2, 1])

own = pm.Ratings("own", [[1, 2], [2, 1]], jitter=False, budgets=(1, 2))
assert pm.read_ratings({"player": ["x"], "good": ["y"], "rating": [4]}, shape=None).table.tolist() == [[4]]
sweep = pm.Sweep(
    markets=[own],
    valuations=["additive"],
    methods=["direct"],
    distributions=["size:1"],
    samples=[3],
    repeats=2,
    thresholds=[3],
    seed=0,
    regret=True,
)
results = pm.run_experiment(sweep, out="sweep", jobs=1, scheduler=None, figures=False)
assert isinstance(results, pm.Results)
assert (len(results.runs), len(results.summary)) == (2, 1)
assert pm.Sweep.paper(repeats=1).repeats == 1

for error in (pm.LimitError, pm.ContradictionError):
    assert issubclass(error, pm.InputError)
    assert issubclass(error, ValueError)
for error in (pm.InputError, pm.AuditError, pm.OutputError, pm.SolverError):
    assert issubclass(error, pm.PacMarketError)
assert issubclass(pm.PacMarketWarning, UserWarning)
