"""`allocate`, against brute force, on the small cases that once went wrong, and on real markets."""

import json
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pacmarket as pm
from tests.support.real_markets import course_ratings, is_pareto_efficient, wpi
from tests.support.small_allocations import Small

CASES = Path(__file__).parent / "cases"
seeds = st.integers(0, 10**6)


@given(seeds)
def test_everybody_is_exact_by_brute_force_and_gets_nothing_unwanted(seed):
    case = Small(seed)
    outcome = pm.allocate(case.market, case.ratings, seed)
    case.assert_sound(outcome)
    assert all(outcome.exact.values())
    assert all(case.ratings[player][good] > 0 for player, goods in outcome.bundles.items() for good in goods)


@given(seeds, st.booleans())
def test_one_good_each_is_pareto_efficient(seed, rules):
    case = Small(seed, rules=rules, one_each=True)
    allocations = case.allocations()
    if allocations:
        outcome = pm.allocate(case.market, case.ratings, seed)
        own = np.array([case.value(player, goods) for player, goods in outcome.bundles.items()])
        assert case.market.has_minimums or (all(outcome.exact.values()) and not outcome.gifts)
        for allocation in allocations:
            other = np.array(list(map(case.value, case.players, allocation)))
            opens = set().union(*allocation) & set(outcome.cancelled)
            assert opens or not ((other >= own).all() and (other > own).any())


@given(seeds)
def test_among_equal_budgets_envy_is_bounded_by_one_good(seed):
    case = Small(seed, equal=True)
    outcome = pm.allocate(case.market, case.ratings, seed)
    for player, other in permutations(case.players, 2):
        own, theirs = (
            case.value(player, outcome.bundles[player]),
            set(outcome.bundles[other]) - set(outcome.gifts.get(other, ())),
        )
        better = [
            bundle for bundle in case.bundles(player) if bundle <= theirs and case.value(player, bundle) > own
        ]
        assert not better or set.intersection(*better)


@given(seeds, st.booleans())
def test_the_audit_agrees_with_brute_force_at_arbitrary_prices(seed, paired):
    from pacmarket.audit.exactness import standing_of
    from pacmarket.audit.rules import Rulebook
    from pacmarket.model.answers import Reading

    case, rng = Small(seed, rules=True), np.random.default_rng(seed)
    prices, own = rng.integers(0, 6, len(case.goods)), case.ratings["p0"]
    values = {at: float(own[good]) for at, good in enumerate(case.goods) if own[good] != "never"}
    wanted = [good for good, value in values.items() if value > 0] * paired
    pairs = {(a, b): float(rng.integers(-4, 5)) for a in wanted for b in wanted if a < b}
    reading = Reading("fitted", values, pairs, frozenset(range(len(prices))) - values.keys())
    bundles = [sorted(map(case.goods.index, bundle)) for bundle in case.bundles("p0")]
    assigned = set(map(case.goods.index, case.rule["assigned"]["p0"]))
    within = [reading.value(bundle) for bundle in bundles if prices[list(set(bundle) - assigned)].sum() <= 7]
    for held in bundles:
        found = standing_of(Rulebook(case.market).chooser(0, reading), held, prices, 7)
        assert found.exact == all(value <= reading.value(held) for value in within)
        assert found.exact or reading.value(found.better) == max(within)


def random_market(seed, n=9, k=8, most=3):
    rng = np.random.default_rng(seed)
    ratings = {f"p{i}": {f"g{g}": int(rng.integers(0, 5)) for g in range(k)} for i in range(n)}
    return ratings, {f"g{g}": int(rng.integers(1, 4)) for g in range(k)}, most


@pytest.mark.parametrize("most", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_neither_scale_nor_order_changes_the_result(seed, most):
    (ratings, copies, _), rng = random_market(seed), np.random.default_rng(seed)

    def result(ratings, goods):
        market = pm.Market(dict.fromkeys(ratings, 100), goods, copies=copies, max_goods=most)
        outcome = pm.allocate(market, ratings)
        return {player: set(own) for player, own in outcome.bundles.items()}, dict(
            zip(goods, outcome.prices, strict=True)
        )

    goods, factors = [str(good) for good in rng.permutation(list(copies))], rng.choice([100, 0.37, 1e-6], 9)
    changed = {
        str(player): {good: ratings[player][good] * factor for good in goods}
        for player, factor in zip(rng.permutation(list(ratings)), factors, strict=True)
    }
    assert result(changed, goods) == result(ratings, list(copies))


@pytest.mark.parametrize("valuation", ["unit-demand", "additive", "monotone"])
def test_certified_does_not_depend_on_the_order_of_a_file(valuation):
    truth = "unit-demand" if valuation == "unit-demand" else "additive"
    market, samples, _ = pm.simulate(truth, "size:1-3", 40, ratings=pm.synthetic_ratings(5, 7))
    rows, players, goods = (np.random.default_rng(0).permutation(size) for size in (40, 5, 7))
    other = pm.Market(
        {market.players[i]: market.budgets[i] for i in players}, [market.goods[g] for g in goods]
    )
    shuffled = pm.Samples(samples.bundles[np.ix_(rows, goods)], samples.values[np.ix_(rows, players)])
    first, second = (
        pm.learn(market, samples, valuation, holdout=0.2),
        pm.learn(other, shuffled, valuation, holdout=0.2),
    )
    assert (first.allocation[np.ix_(players, goods)] == second.allocation).all()
    assert (first.prices[goods] == second.prices).all()
    assert first.guarantee == second.guarantee


@pytest.mark.parametrize("seed", range(8))
def test_ties_waste_no_seat_through_either_door(seed):
    folder = CASES / "ties-waste-seats"
    market, samples, _ = pm.read_input(*(folder / f"{name}.csv" for name in ("answers", "players", "goods")))
    right = {"ann": ("Drums",), "bo": ("Clay",)}
    assert pm.allocate(market, pm.read_answers(folder / "answers.csv"), seed).bundles == right
    assert all(
        pm.learn(market, samples, valuation, seed=seed).bundles == right
        for valuation in ("unit-demand", "additive")
    )


@pytest.mark.parametrize("seed", range(4))
def test_certified_wastes_no_seat_on_ties_with_several_goods_each(seed):
    market = pm.Market({"ann": 1, "bo": 1}, list("abcd"), max_goods=2)
    samples = pm.Samples(np.eye(4), [[0, 1], [0, 1], [1, 1], [1, 1]])
    assert pm.learn(market, samples, "additive", seed=seed).bundles == {"ann": ("c", "d"), "bo": ("a", "b")}


@pytest.fixture
def case(run, tmp_path):
    def solve(name, status=0):
        files = {path.stem: path for path in (CASES / name).iterdir()}
        flags = [word for kind in files.keys() - {"answers"} for word in (f"--{kind}", files[kind])]
        result = run("allocate", files["answers"], *flags, "--out", tmp_path / "o.json", status=status)
        if status:
            return result.stderr
        assert "no violations" in run("check", tmp_path / "o.json", files["answers"], *flags).stdout
        return pm.load_outcome(tmp_path / "o.json"), " ".join(result.output.split())

    return solve


@pytest.mark.parametrize(
    ("name", "bundles", "words"),
    [
        ("row-per-person", "Clay/Drums", "a row per person"),
        ("ranked-choices", "Clay/Drums", "2 choices in order"),
        ("rank-as-value", "Clay/Drums", "ranks, where 1 is best"),
        ("form-export", "Tue/Mon", "the last answer counts"),
        ("resubmission", "Tue/Mon", "the last counts"),
        ("no-budgets", "A", "1 of 1 student"),
        ("project-header", "A", "2 places"),
        ("capacity-ignored", "Clay/Clay", "'Enrl Capacity' is places"),
        ("zero-capacity", "A", "open to them"),
        ("blank-beats-wanted", "Clay;Drums/Fencing", "not wanted"),
        ("given-a-zero", "/Clay", "1 person got nothing: ann"),
        ("silent-player", "/A/", "1 person did not answer: cy"),
        ("merged-cells", "Algebra;Drama/Algebra;Drama", "90 places"),
        ("barred-good", "Paper1/Paper1;Paper2", "Everybody is exact"),
        ("preassigned", "B/", "got nothing: bo"),
        ("minimums", "Clay/Clay/Clay", "Drums was cancelled although 3 wanted it"),
        ("supervisor-limit", "C/B", "'supervisor' is pool"),
        ("timetable", "Art 1", "Everybody is exact"),
    ],
)
def test_the_small_cases(case, name, bundles, words):
    outcome, output = case(name)
    assert "/".join(map(";".join, outcome.bundles.values())) == bundles
    assert words in output


def test_a_stray_quote_is_refused_by_its_row(case):
    assert "players.csv, row 2: a double quote" in case("stray-quote", 2)


@pytest.mark.parametrize("name", ["richer-envies", "heirlooms"])
def test_envy_is_small_and_never_of_a_poorer_player(case, name):
    outcome, _ = case(name)
    for (i, reading), (j, _) in permutations(enumerate(outcome.readings), 2):
        own, theirs = (reading.row(outcome.market.n_goods)[outcome.allocation[at]] for at in (i, j))
        if outcome.budgets[i] > outcome.budgets[j]:
            assert theirs.sum() <= own.sum()
        elif outcome.market.budgets[i] == outcome.market.budgets[j]:
            assert theirs.sum() - theirs.max() <= own.sum()


def test_nurses_cover_every_shift_and_share_the_unwanted_ones(case):
    outcome, output = case("nurses")
    loads = outcome.allocation.sum(axis=1)
    assert not outcome.unsold.any()
    assert loads.min() == 6
    assert loads.max() <= 8
    assert "did not answer: Omar" in output
    forced = [
        pm.explain(outcome, player).details.count("You did not ask for") for player in outcome.market.players
    ]
    assert forced[-1] == 6
    assert sorted(forced[:-1])[-5:] == [0, 1, 1, 1, 1]


def test_empty_copies_go_out_as_gifts_singly_and_together():
    from pacmarket.allocation.problem import Problem
    from pacmarket.allocation.solvers.gifts import hand_out
    from pacmarket.model.aims import Aim
    from pacmarket.model.answers import Reading

    def given(market, values, held):
        readings = [Reading("ratings", own, {}, frozenset()) for own in values]
        problem = Problem.from_readings(market, readings, np.array([3, 2]), Aim())
        return hand_out(problem, np.array(held, bool), np.full((1, 3), 2), sparing=True)[1].tolist()

    held = [[1, 0, 0], [0, 1, 0]]
    assert given(pm.Market([3, 2], 3, max_goods=2), [{0: 5}, {1: 5, 2: 1}], held) == [[0, 0, 0], [0, 0, 1]]
    long_course = pm.Market([3, 2], 3, credits=[2, 1, 1], max_credits=2)
    assert given(long_course, [{0: 3, 1: 2, 2: 2}, {}], [[1, 0, 0], [0, 0, 0]]) == [[0, 1, 1], [0, 0, 0]]


@pytest.mark.parametrize(
    "budgets", [[100] * 30000, [1e-7, 1e-7, 3e-7], [123456789.5, 123456789.5, 5e7], [0.1, 0.1 + 1e-12]]
)
def test_budgets_are_distinct_whole_ticks_that_keep_their_order(budgets):
    from pacmarket.model.lottery import draw_ticks

    tick, ticks = draw_ticks(pm.Market(budgets, 1), 3)
    assert len(set(ticks)) == len(budgets)
    assert ticks.max() <= 10**7
    assert tick.as_tuple().digits == (1,)
    assert (np.diff(np.array(budgets)[np.argsort(ticks)]) >= 0).all()
    assert ticks * float(tick) == pytest.approx(budgets, rel=0.031)


def test_an_outcome_is_stored_whole_and_explained_in_wishes(tmp_path):
    market = pm.Market({"ann": 10000, "bo": 10400}, ["Botany", "Clay"], max_goods=1)
    outcome = pm.allocate(market, {"ann": ["Botany", "Clay"], "bo": ["Botany"]})
    pm.save_outcome(outcome, tmp_path / "o.json")
    stored = json.loads((tmp_path / "o.json").read_text())
    assert pm.load_outcome(tmp_path / "o.json") == outcome
    assert (stored["format"], stored["prices"], stored["gifts"]) == (2, {"Botany": 10400, "Clay": 10000}, {})
    told = pm.explain(outcome, "ann")
    assert told.got == "You have Clay."
    assert told.why.startswith("That is your second choice. There was no room")
    assert told.details.endswith("Botany (first choice) cost 10,400. You had 10,000.")
    pm.export_outcome(outcome, tmp_path)
    assert (tmp_path / "holders.csv").read_text() == "good,player,choice,meets\nBotany,bo,1,\nClay,ann,2,\n"
    assert "confidence" not in str(outcome)
    assert "<table>" in outcome._repr_html_()


@pytest.mark.parametrize("year", ["2017-2018", "2018-2019"])
def test_the_project_centres(data, year):
    outcome = pm.allocate(*wpi(data, year))
    values = np.array([own.value for own in outcome.standings])
    assert all(outcome.exact.values())
    assert is_pareto_efficient(outcome)
    assert (values[outcome.allocation.any(axis=1)] > 0).all()
    assert year == "2017-2018" or values.sum() == 927


def test_the_course_ratings_with_scarce_seats(data):
    market, answers = course_ratings(data)
    outcome = pm.allocate(market, answers)
    assert np.mean(list(outcome.exact.values())) >= 0.99
    assert outcome.gifted.sum() <= 0.005 * market.copies.sum()
    assert sum(own.value for own in outcome.standings) >= 0.93 * 13051
    assert sum(len(own.envied) for own in outcome.standings) <= 5


def test_players_who_did_not_answer_are_in_the_search_only_if_a_minimum_needs_them():
    budgets, answers = {"rich": 9, "ann": 5, "idle": 4, "bound": 3}, {"ann": {"a": 2, "b": 1}}
    plain = pm.allocate(pm.Market(budgets, ["a", "b", "c"], max_goods=1, min_goods={"bound": 1}), answers)
    assert [len(goods) for goods in plain.bundles.values()] == [0, 1, 0, 1]
    assert all(plain.exact.values())
    covered = pm.allocate(pm.Market(budgets, ["a", "b", "c", "d"], max_goods=1, min_copies=1), answers)
    assert covered.bundles["ann"] == ("a",)
    assert all(covered.bundles.values())
