"""Each aim against brute force, and what comes with the aims: their terms, remarks, limits and table."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pacmarket as pm
from pacmarket.engine import solvers
from pacmarket.engine.solvers import integer
from pacmarket.model.aim_registry import AIMS
from tests.support.real_markets import projects, reviews
from tests.support.small_allocations import Small

CASES = Path(__file__).parent / "cases"
seeds = st.integers(0, 10**6)


def merit(case, aim, allocation):
    """What an aim maximises."""
    values = list(map(case.value, case.players, allocation))
    if aim == "total":
        return sum(values)
    if aim == "worst-off":
        return sorted(values)
    counts = [0] * 5
    for player, bundle in zip(case.players, allocation, strict=True):
        levels = sorted({x for x in case.ratings[player].values() if x != "never" and x > 0}, reverse=True)
        for good in bundle:
            if case.ratings[player][good] > 0:
                counts[levels.index(case.ratings[player][good])] += 1
    return counts


@settings(max_examples=4 * settings.default.max_examples)
@given(seeds, st.sampled_from(list(AIMS)), st.booleans())
def test_every_aim_keeps_the_rules_and_reaches_what_brute_force_does(seed, aim, one_each):
    case = Small(seed, rules=True, one_each=one_each, equal=seed % 2)
    allocations = case.allocations()
    if not allocations:
        with pytest.raises(pm.InfeasibleError, match="cannot all hold"):
            pm.allocate(case.market, case.ratings, seed, aim)
        return
    outcome = pm.allocate(case.market, case.ratings, seed, aim)
    held = list(map(set, outcome.bundles.values()))
    case.assert_sound(outcome)
    assert pm.check(outcome, case.ratings).passed
    assert not outcome.remarks.unproved
    if aim == "wanted":
        assert case.unwanted(held) == min(map(case.unwanted, allocations))
    elif aim != "market":
        assert merit(case, aim, held) == max(merit(case, aim, other) for other in allocations)
    elif one_each:
        order = np.argsort(-outcome.budgets)

        def in_turn(allocation):
            return [case.value(case.players[i], allocation[i]) for i in order]

        assert in_turn(held) == max(map(in_turn, allocations))


@given(seeds, st.sampled_from(["total", "firsts", "worst-off"]))
def test_with_one_good_each_an_optimum_leaves_everybody_exact(seed, aim):
    case = Small(seed, one_each=True, equal=True)
    assert all(pm.allocate(case.market, case.ratings, seed, aim).exact.values())


def test_rankings_go_by_the_least_sum_of_ranks_whatever_the_length_of_a_list():
    market = pm.Market({"ann": 1, "bo": 1}, list("abcd"), max_goods=1)
    answers = {"ann": ["a"], "bo": ["a", "c", "b", "d"]}
    assert pm.allocate(market, answers, aim="total").bundles == {"ann": ("a",), "bo": ("c",)}


def contest(answers, **more):
    """Two seats for four pupils who all want them."""
    budgets = {"ann": 104, "bo": 103, "cy": 102, "di": 101}
    market = pm.Market(budgets, ["Clay", "Drums"], copies=2, min_goods=1, max_goods=1)
    honest = {player: ["Clay", "Drums"] for player in budgets}
    return pm.allocate(market, honest | answers, **more)


def test_a_short_list_is_rewarded_only_by_the_default_and_the_summary_says_so():
    rewarded = contest({"di": ["Clay"]})
    assert rewarded.bundles["di"] == ("Clay",)
    assert re.search(r"short\s+lists.*--aim\s+market", str(rewarded), re.S)
    for outcome in (contest({"di": ["Clay"]}, aim="market"), contest({"di": ["Clay"]}, min_choices=2)):
        assert outcome.bundles["di"] == ("Drums",)
        assert "rewarded" not in str(outcome)


@pytest.mark.parametrize("aim", ["wanted", "market"])
def test_whoever_gains_a_place_by_never_is_named(aim):
    outcome = contest(
        {"di": {"Clay": 2, "Drums": "never"}, "ann": {"Clay": 2, "Drums": "never"}}, aim=aim, min_choices=2
    )
    assert outcome.bundles["di"] == ("Clay",)
    assert outcome.remarks.gained_by_never == ("di",)
    assert "gained a place by marking other options `never`: di" in " ".join(str(outcome).split())


def test_a_never_that_makes_the_rules_impossible_is_named():
    with pytest.raises(pm.InfeasibleError, match=r"The cause is what players marked `never`.*for 'Drums'"):
        contest({player: {"Clay": 1, "Drums": "never"} for player in ("bo", "cy", "di")})


@pytest.mark.parametrize("aim", AIMS)
def test_worst_rank_holds_or_says_who_cannot_be_placed(aim):
    market = pm.Market({"ann": 3, "bo": 2, "cy": 1}, list("abc"), max_goods=1)
    answers = {"ann": ["a", "c"], "bo": ["b", "a"], "cy": ["a", "b", "c"]}
    outcome = pm.allocate(market, answers, aim=aim, worst_rank=2)
    assert outcome.bundles["ann"] == ("c",)
    assert pm.check(outcome, answers).passed
    with pytest.raises(
        pm.InfeasibleError, match="1 player cannot be placed within their first 1 choice: 'cy'"
    ):
        pm.allocate(market, answers, aim=aim, worst_rank=1)


def test_a_shift_that_nobody_wants_pays_tokens_and_is_stored(tmp_path):
    market = pm.Market({"ann": 100, "bo": 100}, ["night", "day", "late"], min_copies=1, max_goods=2)
    answers = {player: {"night": -1, "day": 5, "late": 3} for player in market.players}
    outcome = pm.allocate(market, answers, aim="market")
    assert outcome.prices[0] < 0
    assert all(outcome.exact.values())
    pm.save_outcome(outcome, tmp_path / "o.json")
    assert pm.load_outcome(tmp_path / "o.json") == outcome
    assert '"format": 3' in (tmp_path / "o.json").read_text()
    pm.publish(outcome, tmp_path)
    assert pm.check(pm.load_outcome(tmp_path / "public" / "outcome.json"), answers, player="ann").passed


def test_small_markets_need_no_gifts():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        answers = {f"p{i}": {f"g{g}": int(rng.integers(1, 10)) for g in range(6)} for i in range(3)}
        outcome = pm.allocate(
            pm.Market(dict.fromkeys(answers, 100), list(answers["p0"]), max_goods=3), answers
        )
        assert not outcome.gifts
        assert all(outcome.exact.values())


def test_a_swap_that_hurts_nobody_is_made():
    from pacmarket.allocation.problem import Problem
    from pacmarket.allocation.solution import Solution
    from pacmarket.allocation.solvers.small_markets import finish_small
    from pacmarket.model.aims import Aim
    from pacmarket.model.answers import Reading

    readings = [Reading("ratings", values, {}, frozenset()) for values in ({0: 1, 1: 1}, {0: 2, 1: 1})]
    problem = Problem.from_readings(
        pm.Market([101, 100], 2, max_goods=1), readings, np.array([101, 100]), Aim()
    )
    wasteful = Solution.from_row_prices(
        problem, np.eye(2, dtype=bool), np.zeros((2, 2), bool), np.array([101, 100])
    )
    assert finish_small(problem, wasteful, is_flawed=False, sparing=True).held.tolist() == [[0, 1], [1, 0]]


@given(seeds)
def test_a_good_is_not_cancelled_if_those_who_want_it_could_just_move(seed):
    rng = np.random.default_rng(seed)
    answers = {f"p{i}": {f"g{g}": int(rng.integers(0, 4)) for g in range(3)} for i in range(4)}
    market = pm.Market(
        dict.fromkeys(answers, 100), list(answers["p0"]), copies=3, min_copies=2, optional=True, max_goods=2
    )
    outcome = pm.allocate(market, answers, aim="market")
    for good in outcome.cancelled:
        free = [player for player, own in outcome.bundles.items() if answers[player][good] and len(own) < 2]
        keen = sum(own[good] > 0 for own in answers.values())
        assert len(free) < 2
        assert (f"{good} was cancelled for too few" in " ".join(str(outcome).split())) == (keen < 2)


def test_a_limit_or_a_failure_is_never_taken_for_infeasibility(monkeypatch):
    unknown = solvers.Result(solvers.Status.UNKNOWN)
    monkeypatch.setattr(integer, "solve_relaxation", lambda *_: unknown)
    assert contest({}, aim="total").allocation.sum() == 4
    for module in (integer, solvers):
        monkeypatch.setattr(module, "search_integer", lambda *_, **__: unknown)
    with pytest.raises(pm.SolverError, match=r"limit on work.*may still exist"):
        contest({})


def test_an_optimum_that_was_not_proved_says_how_far_off_it_may_be(monkeypatch):
    solve = solvers.solve_integer

    def cut_short(*arguments):
        answer = solve(*arguments)
        return solvers.Result(solvers.Status.FEASIBLE, answer.x, answer.bound - 2)

    monkeypatch.setattr(solvers, "solve_integer", cut_short)
    outcome = pm.allocate(
        pm.Market([1, 1], 2), {"p1": {"g1": 3, "g2": 1}, "p2": {"g1": 1, "g2": 2}}, aim="total"
    )
    assert "The sum of ratings may be short of the best; by at most 2." in outcome.remarks.unproved[0]


def test_a_full_time_slot_is_named_as_the_cause(run):
    files = (CASES / "slot-short" / "answers.csv", "--goods", CASES / "slot-short" / "goods.csv")
    assert (
        "11:00-12:00 has 16 places for 20"
        in run("allocate --min-goods 3 --max-goods 3", *files, status=2).stderr
    )


def test_the_slow_rota_gives_five_nights_each(run, tmp_path):
    files = (CASES / "slow-rota" / "answers.csv", "--goods", CASES / "slow-rota" / "goods.csv")
    run(
        "allocate --min-goods 10 --max-goods 10 --min-credits 5 --max-credits 5 --out",
        tmp_path / "o.json",
        *files,
    )
    bundles = pm.load_outcome(tmp_path / "o.json").bundles.values()
    assert [sum("night" in shift for shift in bundle) for bundle in bundles] == [5] * 6


def test_the_table_of_aims(here, run):
    Path("answers.csv").write_text("name,1st choice,2nd choice\nann,a,b\nbo,a,\n")
    output = run("aims answers.csv --max-goods 1").stdout
    assert re.search(r"\ntotal +1 +choice 2 +0 +0 +0 +2 of 2", output)
    assert "\ntaking turns" in output
    assert "Announce the aim before people answer" in output
    assert not Path("outcome.json").exists()


def test_there_is_progress_without_a_terminal(monkeypatch, capsys):
    import time

    from pacmarket.cli import terminal
    from pacmarket.util.progress import report_progress

    said = []

    def work():
        report_progress("Searching for prices", 1, 4)
        while not any("Searching" in line for line in said):
            time.sleep(0.01)

    monkeypatch.setattr(terminal, "_LINE_SECONDS", 0.01)
    monkeypatch.setattr(terminal, "note", said.append)
    terminal.compute(work)
    assert "Searching for prices, 25%" in said[-1]


@given(seeds)
def test_demand_under_any_constraints_and_negative_prices_agrees_with_brute_force(seed):
    from scipy import sparse

    from pacmarket.allocation.solvers.best_bundle import NEW, OVERSPENT, Choice, Effort, improve
    from pacmarket.allocation.solvers.demand import rows_of

    rng = np.random.default_rng(seed)
    weights = np.column_stack([np.ones(7, int), rng.choice([-1, 0, 0, 0, 1, 2], (7, 3))])
    low, state = rng.integers(-2, 3, 4), rng.choice([0, 1, 1, 1, 1, 2, 2, 3], 7)
    pairs = np.array([[0, 1], [2, 5]])[: seed % 3]
    worth, prices = rng.integers(-1, 4, 7) * 1.0, rng.integers(-3, 7, 7) * 1.0
    choice = Choice(
        worth,
        pairs,
        rng.integers(-3, 4, len(pairs)) * 1.0,
        prices,
        6.0,
        state,
        1,
        low,
        low + rng.integers(1, 6, 4),
    )
    values = [
        worth @ x + sum(extra * x[pair].all() for pair, extra in zip(pairs, choice.pair_worth, strict=True))
        for x in map(np.array, product((0, 1), repeat=7))
        if ((low <= x @ weights) & (x @ weights <= choice.high)).all()
        and prices @ x <= 6
        and x[state == 3].all()
        and not x[state == 0].any()
        and x[state == NEW].sum() <= 1
    ]
    effort, nothing = Effort(20, 10**5, 0.0, 0.99), 1 - OVERSPENT
    found = improve(
        rows_of(sparse.csr_array(weights)), choice, effort, np.zeros(4), nothing, np.zeros(7, bool)
    )
    assert found == (max(values, default=nothing), True)


def test_the_reviewers_are_exact_in_the_market(data):
    outcome = pm.allocate(*reviews(data), aim="market")
    assert sum(outcome.exact.values()) >= 30
    assert sum(own.value for own in outcome.standings) >= 0.94 * 231


@pytest.mark.parametrize("aim", ["total", "firsts", "worst-off"])
def test_the_projects_optima_leave_everybody_exact(data, aim):
    outcome = pm.allocate(*projects(data), aim=aim)
    assert all(outcome.exact.values())
    assert not outcome.remarks.unproved
