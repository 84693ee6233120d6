"""The follow-up questions that `ask` chooses, and what their answers gain."""

import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import pacmarket as pm
from tests.support.results import on_one_line


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["compare", "value"])
def test_questions_are_affordable_marked_and_never_repeated(students, outcome_from_ratings, kind):
    outcome = outcome_from_ratings
    market = outcome.market
    answers = students.ratings()
    times_asked = Counter()
    for _ in range(3):
        questions = pm.ask(outcome, answers, kind, 4)
        for player, first, second, draw in questions:
            times_asked[player, frozenset((first, second))] += 1
            assert draw == "chosen"
            budget = outcome.budgets[market.players.index(player)]
            for bundle in filter(None, (first, second)):
                assert len(bundle) <= 3
                assert outcome.prices[market.positions(bundle, "")].sum() <= budget + 1e-9
        answers = answers + students.answers(questions)
    assert max(times_asked.values()) == 1
    assert len(times_asked) > 60


def test_a_player_with_nothing_to_choose_between_is_not_asked():
    market = pm.Market({"ann": 1, "bo": 1, "cy": 1}, list("abcdef"), copies=3, max_goods=1)
    answers = {"ann": {"a": 5}, "bo": {"a": 5, "b": 5}}
    assert pm.ask(pm.allocate(market, answers), answers).settled == ("ann", "cy")


@pytest.mark.slow
def test_chosen_questions_beat_random_ones(students, tmp_path):
    answers = students.ratings()
    chosen = pm.run_rounds(students, answers, chooser="chosen")
    at_random = pm.run_rounds(students, answers, chooser="random")
    assert chosen["regret"][2] < 0.7 * chosen["regret"][0]
    assert chosen["regret"][2] < at_random["regret"][2]
    assert chosen["questions"][2] <= 10

    pm.plot_rounds({"chosen": chosen, "random": at_random}, tmp_path / "rounds.png")
    assert (tmp_path / "rounds.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def only_single_goods_sampled():
    """A simulated market whose samples say little of any bundle with two goods."""
    return pm.simulate("submodular", "size:1", 300, ratings=pm.synthetic_ratings(9, 15))


@pytest.mark.slow
def test_values_asked_after_learn_let_better_bundles_be_proved(only_single_goods_sampled):
    market, samples, truth = only_single_goods_sampled
    assert truth.market == market
    rounds = pm.run_rounds(pm.Respondents(truth), samples, kind="value", valuation="submodular")
    assert rounds["regret"][0] > 0.2
    assert rounds["regret"][2] < 0.1
    assert rounds["false_proofs"].sum() == 0


@pytest.mark.slow
def test_rounds_can_be_run_with_the_users_own_learner(only_single_goods_sampled):
    _, samples, truth = only_single_goods_sampled

    def one_free_good_each(_market, _samples):
        return np.eye(9, 15), np.zeros(15)

    rounds = pm.run_rounds(pm.Respondents(truth), samples, kind="value", rounds=1, learner=one_free_good_each)
    assert rounds["welfare"].to_list() == [pytest.approx(np.trace(truth.weights))] * 2


def fill_in(path, answer_to):
    """Write `answer_to(row)` into each row of a file of questions. Return the rows."""
    header, *rows = csv.reader(Path(path).read_text("utf-8-sig").splitlines())
    column = header.index("prefers" if "prefers" in header else "value")
    for row in rows:
        row[column] = answer_to(row)
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return rows


@pytest.mark.slow
def test_the_commands_go_round_after_learn_and_after_allocate(here, run):
    market_files = "--players players.csv --goods goods.csv"
    Path("samples.csv").write_text("bundle,ann,bo,cy\na,4,1,2\nb,2,3,1\nc,1,2,1\nd,1,1,1\n")

    def value_of(row):
        """Everybody values any bundle like their best good, and leaves one bundle blank."""
        player, bundle = row[:2]
        return "" if bundle == "c; d" else {"ann": 4, "bo": 3, "cy": 2}[player]

    run(f"learn samples.csv {market_files} --valuation subadditive")
    run("ask outcome.json samples.csv --kind value --questions 3 --out more.csv")
    assert fill_in("more.csv", value_of)
    assert "may hold answers" in run("ask outcome.json samples.csv --out more.csv", status=2).stderr
    run(f"learn samples.csv more.csv {market_files} --valuation monotone")
    assert pm.load_outcome("outcome.json").guarantee.learned.samples == 4
    run("check outcome.json samples.csv more.csv")

    run(f"allocate samples.csv more.csv {market_files} --max-goods 2")
    run("ask outcome.json samples.csv more.csv --out pairs.csv")
    fill_in("pairs.csv", lambda _: "First")
    assert "comparison" in run(f"allocate samples.csv more.csv pairs.csv {market_files} --max-goods 2").stdout

    run("ask outcome.json --kind spot --questions 20 --out spot.csv")
    fill_in("spot.csv", lambda _: "same")
    output = on_one_line(run("check outcome.json samples.csv more.csv pairs.csv spot.csv").stdout)
    assert "reading was derived again" in output
    assert "at most 4.88% of the time" in output
