"""Readings of rough answers, follow-up questions, spot checks and questionnaires."""

import csv
import zipfile
from collections import Counter
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import fastexcel
import numpy as np
import polars as pl
import pytest
from scipy.stats import binom

import pacmarket as pm
from pacmarket.model.answers import PREFERS, Comparison, Convention, Response
from tests.support.real_markets import course_ratings, courses

GOODS = list("abcdef")
WORTH = dict(zip(GOODS, [9, 7, 6, 4, 3, 2], strict=True))
BUNDLES = [bundle for size in (1, 2, 3) for bundle in combinations(GOODS, size)]
EXAMPLES = Path(__file__).parents[1] / "examples"


def values(player, worth=lambda bundle: 0, error=0.0, times=1):
    rng = np.random.default_rng(0)
    return [
        (player, b, times * (sum(map(WORTH.get, b)) + worth(b)) * (1 + rng.normal(0, error))) for b in BUNDLES
    ]


def allocated(entries, most=2, **more):
    market = pm.Market(
        dict.fromkeys(sorted({entry[0] for entry in entries}), 1), GOODS, copies=9, max_goods=most
    )
    return pm.allocate(market, pm.Answers(values=entries, **more))


def test_typos_are_set_aside_and_listed_and_errors_are_measured():
    entries = values("ann", error=0.1) + values("bo")
    entries[20], entries[30] = ("ann", BUNDLES[20], 50), ("ann", BUNDLES[30], 0)
    outcome = allocated(entries)
    ann, bo = outcome.readings
    assert ann.row(6) == pytest.approx(list(WORTH.values()), abs=0.8)
    assert bo.row(6) == pytest.approx(list(WORTH.values()), abs=0.02)
    assert [typo.partition(":")[0] for typo in ann.typos] == ["values[20]", "values[30]"]
    assert 0.03 < ann.error < 0.12
    assert bo.error < 0.002
    assert not ann.pairs
    assert not bo.pairs
    assert not bo.typos
    assert "Likely typo, set aside: values[20]" in str(outcome)
    assert "by the reading" in " ".join(str(outcome).split())


def test_a_reading_depends_on_nobody_else_nor_on_scale_or_order():
    alone = allocated(values("ann", error=0.1)).readings[0]
    careless = [("bo", bundle, at * 37 % 101) for at, bundle in enumerate(BUNDLES)]
    beside = allocated(values("ann", error=0.1, times=100)[::-1] + careless).readings[0]
    assert beside.row(6) == pytest.approx(100 * alone.row(6), rel=1e-12)


def test_complements_and_substitutes_change_the_bundle():
    outcome = allocated(
        values("ann", lambda b: 12 * ({"d", "e"} <= set(b)))
        + values("bo", lambda b: -7 * ({"a", "b"} <= set(b)))
    )
    assert outcome.bundles == {"ann": ("d", "e"), "bo": ("a", "c")}
    assert all(outcome.exact.values())
    assert outcome.readings[0].pairs[3, 4] == pytest.approx(12, abs=0.5)


def test_comparisons_move_a_reading_and_a_circle_of_them_is_no_error():
    market, ratings = pm.Market({"ann": 1}, GOODS, max_goods=2), {"ann": {"a": 9, "b": 7, "c": 6.5}}
    assert pm.allocate(market, pm.Answers(ratings, comparisons=[("ann", "a;b", "a;c", "second")])).bundles[
        "ann"
    ] == ("a", "c")
    circle = [("ann", first, second, "first") for first, second in ("ab", "bc", "ca")]
    assert pm.allocate(market, pm.Answers(ratings, comparisons=circle)).readings[0].overruled == 1
    assert pm.allocate(
        pm.Market({"ann": 1}, GOODS, max_goods=1), pm.Answers(comparisons=[("ann", "a", "f", "second")])
    ).bundles["ann"] == ("f",)


def test_learn_sees_complements_too():
    market = pm.Market({"ann": 1}, GOODS, max_goods=3)
    entries = [
        entry for entry in values("ann", lambda b: 20 * ({"e", "f"} <= set(b))) if entry[1] != ("a", "e", "f")
    ]
    assert pm.learn(market, pm.Samples.from_observations(market, entries)).estimated_regret > 0.02


@pytest.fixture(scope="module")
def students():
    truth = pm.students_with_complements(12, 10, copies=4, max_goods=3, seed=1)
    people = pm.Respondents(truth, rating_error=15, blank=0.2, comparison_error=10)
    return people, people.ratings(), pm.allocate(truth.market, people.ratings())


@pytest.mark.parametrize("kind", ["compare", "value"])
def test_questions_are_affordable_marked_and_never_repeated(students, kind):
    people, answers, outcome = students
    market, seen = outcome.market, Counter()
    for _ in range(3):
        asked = pm.ask(outcome, answers, kind, 4)
        for player, first, second, draw in asked:
            seen[player, frozenset((first, second))] += 1
            for bundle in filter(None, (first, second)):
                assert len(bundle) <= 3
                assert draw == "chosen"
                assert (
                    outcome.prices[market.positions(bundle, "")].sum()
                    <= outcome.budgets[market.players.index(player)] + 1e-9
                )
        answers = answers + people.answers(asked)
    assert max(seen.values()) == 1
    assert len(seen) > 60


def test_a_settled_player_is_not_asked():
    market = pm.Market({"ann": 1, "bo": 1, "cy": 1}, GOODS, copies=3, max_goods=1)
    answers = {"ann": {"a": 5}, "bo": {"a": 5, "b": 5}}
    assert pm.ask(pm.allocate(market, answers), answers).settled == ("ann", "cy")


def test_chosen_questions_beat_random_ones(students, tmp_path):
    people, answers, _ = students
    runs = {way: pm.run_rounds(people, answers, chooser=way) for way in ("chosen", "random")}
    chosen, random = (runs[way]["regret"].to_list() for way in runs)
    assert chosen[2] < 0.7 * chosen[0]
    assert chosen[2] < random[2]
    assert runs["chosen"]["questions"][2] <= 10
    pm.plot_rounds(runs, tmp_path / "rounds.png")
    assert (tmp_path / "rounds.png").read_bytes().startswith(b"\x89PNG")


def test_values_asked_after_learn_let_better_bundles_be_proved():
    market, samples, truth = pm.simulate("submodular", "size:1", 300, ratings=pm.synthetic_ratings(9, 15))
    rounds = pm.run_rounds(pm.Respondents(truth), samples, kind="value", valuation="submodular")
    assert rounds["regret"][0] > 0.2 > 0.1 > rounds["regret"][2]
    assert rounds["false_proofs"].sum() == 0
    own = pm.run_rounds(
        pm.Respondents(truth),
        samples,
        kind="value",
        rounds=1,
        learner=lambda m, _: (np.eye(9, 15), np.zeros(15)),
    )
    assert own["welfare"].to_list() == [pytest.approx(np.trace(truth.weights))] * 2
    assert truth.market == market


def fill_in(path, answer):
    header, *rows = csv.reader(Path(path).read_text("utf-8-sig").splitlines())
    column = header.index("prefers" if "prefers" in header else "value")
    for row in rows:
        row[column] = answer(row)
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return rows


def test_the_commands_go_round_after_either_door(here, run):
    files = "--players players.csv --goods goods.csv"
    Path("samples.csv").write_text("bundle,ann,bo,cy\na,4,1,2\nb,2,3,1\nc,1,2,1\nd,1,1,1\n")
    run(f"learn samples.csv {files} --valuation subadditive")
    run("ask outcome.json samples.csv --kind value --questions 3 --out more.csv")
    rows = fill_in("more.csv", lambda row: {"ann": 4, "bo": 3, "cy": 2}[row[0]] if row[1] != "c; d" else "")
    assert rows
    assert "may hold answers" in run("ask outcome.json samples.csv --out more.csv", status=2).stderr
    run(f"learn samples.csv more.csv {files} --valuation monotone")
    assert pm.load_outcome("outcome.json").guarantee.learned.samples == 4
    run("check outcome.json samples.csv more.csv")

    run(f"allocate samples.csv more.csv {files} --max-goods 2")
    run("ask outcome.json samples.csv more.csv --out pairs.csv")
    fill_in("pairs.csv", lambda _: "First")
    assert "comparison" in run(f"allocate samples.csv more.csv pairs.csv {files} --max-goods 2").stdout
    run("ask outcome.json --kind spot --questions 20 --out spot.csv")
    fill_in("spot.csv", lambda _: "same")
    output = " ".join(run("check outcome.json samples.csv more.csv pairs.csv spot.csv").stdout.split())
    assert "reading was derived again" in output
    assert "at most 4.88% of the time" in output


def test_a_spot_check_cannot_be_improved_by_leaving_questions_out(students):
    people, _, outcome = students
    asked, exact = list(pm.ask(outcome, kind="spot", questions=10)), replace(people, comparison_error=0)
    whole = pm.check(outcome, exact.answers(asked))
    bad = {(violation.player, violation.bundle) for violation in whole.violations}
    kept = [one for one in asked if not {(one.player, one.first), (one.player, one.second)} & bad]
    trimmed = pm.check(outcome, exact.answers(kept))
    assert bad
    assert trimmed.passed
    assert trimmed.loss_bound == whole.loss_bound < 0.5
    assert pm.check(outcome, exact.answers(kept[::2])).loss_bound > 0.5
    assert pm.check(outcome, exact.answers(one._replace(draw="chosen") for one in asked)).loss_bound is None


def test_one_answer_never_counts_for_several_draws_of_a_spot_check():
    """Counted so, a coin toss between two goods would give a bound of 7% half of the time."""
    outcome = pm.allocate(pm.Market({"ann": 1}, ["a", "b"], max_goods=1), {"ann": {"a": 5, "b": 4.9}})
    asked = pm.ask(outcome, kind="spot", questions=40)
    tosses = pm.Answers.assemble(
        {
            "ann": Response(
                comparisons=tuple(
                    Comparison(one.first, one.second, PREFERS[(one.first == ("a",)) == at % 2], "", one.draw)
                    for at, one in enumerate(asked)
                )
            )
        },
        (),
        Convention(),
    )
    audit = pm.check(outcome, tosses)
    assert len(asked) == 40
    assert audit.loss == 0.5 < audit.loss_bound < 0.7


def test_a_spot_check_holds_at_its_stated_rate(students):
    people, _, outcome = students
    exact = replace(people, comparison_error=0)

    def audit(each):
        return pm.check(outcome, exact.answers(pm.ask(outcome, kind="spot", questions=each)), delta=0.2)

    loss, bounds = audit(1500).loss, np.array([audit(each).loss_bound for each in range(5, 45)])
    assert 0.02 < loss < np.median(bounds) < 1.6 * loss
    assert (bounds < loss).sum() <= binom.ppf(0.99, 40, 0.2)


@pytest.mark.parametrize("per_player", [False, True])
def test_a_questionnaire_of_ratings_is_read_back(here, run, per_player):
    files = ["--players", EXAMPLES / "electives/players.csv", "--goods", EXAMPLES / "electives/goods.csv"]
    out = "forms" if per_player else "form.xlsx"
    assert (
        "--scale 1-5"
        in run(f"survey --kind ratings --scale 1-5 --out {out}" + " --per-player" * per_player, *files).stdout
    )
    assert "there are no answers" in run(f"allocate {out}", *files, status=2).stderr
    for path in Path("forms").iterdir() if per_player else [Path(out)]:
        assert b'<formula1>"1,2,3,4,5,never"' in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
        book = fastexcel.read_excel(path)
        assert book.sheet_names == ["answers", "instructions"]
        table = pl.DataFrame(book.load_sheet(0, dtypes="string"))
        rating = (
            pl.when(pl.col("good") == "Film").then(5).otherwise(1).alias("rating")
            if per_player
            else pl.col("^.*Film.$").fill_null("5")
        )
        table.with_columns(rating).write_excel(path)
    run(f"allocate {out} --scale 1-5", *files)
    assert Counter(pm.load_outcome("outcome.json").bundles.values()) == {("Film",): 2, (): 6}


def test_a_survey_warns_of_goods_that_it_never_asks_about():
    with pytest.warns(pm.PacMarketWarning, match="never asks about 18 goods"):
        pm.draw_survey(pm.Market([1], 20), 1, "size:2")


def test_rough_schedule_values(data):
    outcome = pm.allocate(*course_ratings(data, answers="rough.csv"))
    assert courses(data)[2].own_values(outcome.allocation).sum() >= 0.87 * 13051
    assert np.mean(list(outcome.exact.values())) >= 0.99
    assert outcome.gifted.sum() < 0.02 * 2145
