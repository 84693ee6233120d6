"""Spot checks: random comparisons, asked after the allocation, that bound how often people prefer another bundle."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import pacmarket as pm
from pacmarket.model.answers import Convention
from pacmarket.model.responses import PREFERS, Comparison, Response
from tests.support.paths import STORED


@pytest.fixture(scope="module")
def careful_students(students):
    """The same students, who now compare bundles without error."""
    return replace(students, comparison_error=0)


@pytest.mark.slow
def test_a_spot_check_cannot_be_improved_by_leaving_questions_out(careful_students, outcome_from_ratings):
    def check(questions):
        return pm.check(outcome_from_ratings, careful_students.answers(questions))

    questions = list(pm.ask(outcome_from_ratings, kind="spot", questions=10))
    whole = check(questions)
    preferred = {(violation.player, violation.bundle) for violation in whole.violations}
    assert preferred
    harmless = [
        question
        for question in questions
        if preferred.isdisjoint({(question.player, question.first), (question.player, question.second)})
    ]
    trimmed = check(harmless)
    assert trimmed.passed
    assert trimmed.loss_bound == whole.loss_bound < 0.5
    assert check(harmless[::2]).loss_bound > 0.5


@pytest.mark.slow
def test_questions_that_are_marked_as_chosen_give_no_bound(careful_students, outcome_from_ratings):
    questions = pm.ask(outcome_from_ratings, kind="spot", questions=10)
    answers = careful_students.answers(question._replace(draw="chosen") for question in questions)
    assert pm.check(outcome_from_ratings, answers).loss_bound is None


def test_one_answer_never_counts_for_several_draws():
    """Counted so, a coin toss between two goods would give a bound of 7% half of the time."""
    outcome = pm.allocate(pm.Market({"ann": 1}, ["a", "b"], max_goods=1), {"ann": {"a": 5, "b": 4.9}})
    questions = pm.ask(outcome, kind="spot", questions=40)
    assert len(questions) == 40

    # Ann prefers a and b in turn, on whichever side they are shown.
    comparisons = []
    for index, question in enumerate(questions):
        prefers = PREFERS[(question.first == ("a",)) == index % 2]
        comparisons.append(Comparison(question.first, question.second, prefers, "", question.draw))
    answers = pm.Answers.assemble({"ann": Response(comparisons=tuple(comparisons))}, (), Convention())

    audit = pm.check(outcome, answers)
    assert audit.loss == 0.5
    assert 0.5 < audit.loss_bound < 0.7


@pytest.mark.slow
def test_a_spot_check_holds_at_its_stated_rate(careful_students, outcome_from_ratings):
    delta = 0.2

    def spot_check(questions_each):
        questions = pm.ask(outcome_from_ratings, kind="spot", questions=questions_each)
        return pm.check(outcome_from_ratings, careful_students.answers(questions), delta=delta)

    true_loss = spot_check(1500).loss
    bounds = np.array([spot_check(questions_each).loss_bound for questions_each in range(5, 45)])
    assert 0.02 < true_loss < np.median(bounds) < 1.6 * true_loss
    assert (bounds < true_loss).sum() <= binom.ppf(0.99, len(bounds), delta)


ANSWERS = {"ann": {"a": 3, "b": 2, "c": 1}, "bo": {"a": 2, "b": 3, "c": 1}, "cy": {"a": 1, "b": 2, "c": 3}}


def drawn_questions(goods, players, seed):
    """Return a spot check as a set of (player, first bundle, second bundle, draw)."""
    outcome = pm.allocate(pm.Market(dict.fromkeys(players, 100), goods, copies=2, max_goods=2), ANSWERS)
    questions = pm.ask(outcome, kind="spot", questions=6, seed=seed)
    return {(player, frozenset(first), frozenset(second), draw) for player, first, second, draw in questions}


def test_the_questions_do_not_depend_on_the_order_of_rows():
    in_order = drawn_questions(["a", "b", "c"], ["ann", "bo", "cy"], seed=7)
    assert drawn_questions(["c", "a", "b"], ["cy", "bo", "ann"], seed=7) == in_order


def test_another_seed_gives_other_questions():
    def without_draws(seed):
        return {question[:3] for question in drawn_questions(["a", "b", "c"], list(ANSWERS), seed)}

    assert without_draws(seed=7) != without_draws(seed=8)


def test_a_spot_check_of_version_0_2_still_checks(run):
    result = run("check --json", STORED / "outcome-2" / "outcome.json", STORED / "outcome-2-spot.csv")
    audit = json.loads(result.stdout)
    assert audit["samples"] == 16
    assert audit["answers"] == 16
    assert not audit["warnings"]
    assert audit["loss_bound"] < 0.2
