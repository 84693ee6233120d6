"""The bound that `check` draws from fresh samples: which samples get one, and whether it holds at its rate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import pacmarket as pm
from pacmarket.audit.consistency import examine, fresh_bound
from pacmarket.model.sample_hashes import split_holdout
from tests.support.small_markets import samples_of


def test_a_fresh_answer_that_refutes_a_proof_is_reported(learned):
    outcome, _ = learned
    fresh = pm.Samples.from_observations(outcome.market, [("Ada", outcome.bundles["Ada"], 1)])
    audit = pm.check(outcome, fresh)
    assert "their answers put it at 1 or less" in str(audit)
    assert audit.loss_bound is None
    assert "neither prove nor refute" in " ".join(audit.unverified)


@pytest.mark.parametrize("n_goods", [6, 12, 40])
@pytest.mark.parametrize("seed", range(5))
def test_a_repeat_of_a_small_survey_gets_no_bound_and_a_fresh_one_does(seed, n_goods):
    ratings = pm.synthetic_ratings(4, n_goods)
    market, samples, truth = pm.simulate("additive", "size:1-3", 30, ratings=ratings, seed=seed)
    assert truth.market == market
    outcome = pm.learn(market, samples, "additive", "direct")

    with_blanks = samples.values.copy()
    with_blanks[::3, 0] = np.nan
    repeats = [
        samples.take(np.arange(29)),
        pm.Samples(samples.bundles, with_blanks),
        samples.take(np.arange(5, 30)),
    ]
    for repeat in repeats:
        assert pm.check(outcome, repeat).loss_bound is None

    fresh = pm.simulate("additive", "size:1-3", 30, ratings=ratings, seed=seed, draw=1).samples
    assert pm.check(outcome, fresh).loss_bound < 1


def test_the_tutorials_answers_less_a_row_get_no_bound(learned):
    outcome, samples = learned
    assert pm.check(outcome, samples.take(np.arange(71))).loss_bound is None


def test_reuse_too_slight_to_tell_does_not_help_the_bound():
    market, samples, _ = pm.simulate("additive", "size:3", 260, ratings=pm.synthetic_ratings(4, 60))
    outcome = pm.learn(market, samples.take(np.arange(200)), "additive", "direct")
    honest_bound = pm.check(outcome, samples.take(np.arange(200, 260))).loss_bound
    bound_with_two_reused = pm.check(outcome, samples.take(np.arange(198, 260))).loss_bound
    assert bound_with_two_reused >= 0.995 * honest_bound > pm.held_out_bound(0, 62)


def survey_answers(truth, rng, per_player, path=None):
    """Draw a survey of 30 bundles for each player, and return true answers to 45% of its questions.

    With a `path`, the answers are filled into the survey's own file and read back. Otherwise they are a plain list.
    """
    market = truth.market
    survey = pm.draw_survey(market, 30, "size:2", per_player=per_player, seed=int(rng.integers(2**31)))
    questions = []
    for player, goods in survey.questions:
        respondents = [player] if player else market.players
        questions += [(respondent, goods) for respondent in respondents]
    is_answered = {question: rng.random() < 0.45 for question in questions}

    def value(player, goods):
        return float(truth.weights[market.players.index(player), market.positions(goods, "")].sum())

    if path is None:
        observations = [(*question, value(*question)) for question in questions if is_answered[question]]
        return pm.Samples.from_observations(market, observations)

    def cell(player, bundle_text):
        goods = tuple(bundle_text.split("; "))
        return repr(value(player, goods)) if is_answered[player, goods] else ""

    pm.write_survey(survey, path)
    header, *rows = (line.split(",") for line in path.read_text().splitlines())
    for row in rows:
        if per_player:
            row[2] = cell(row[0], row[1])
        else:
            for column, player in enumerate(market.players, 1):
                row[column] = cell(player, row[0])
    path.write_text("\n".join(",".join(row) for row in [header, *rows]))
    return pm.read_samples(path, market)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pacmarket.PacMarketWarning")
@pytest.mark.parametrize("from_file", [False, True], ids=["list", "file"])
@pytest.mark.parametrize("per_player", [False, True], ids=["shared-bundles", "own-bundles"])
def test_the_held_out_bound_keeps_its_rate_for_each_way_of_asking(per_player, from_file, tmp_path):
    """Everybody agrees, so one bundle's answers are all violated or none is: counted singly, the bound would fail."""
    n_surveys = 60
    delta = 0.1
    # Nobody holds anything, and everything is free. So a pair is violated if it has one of the two valued goods.
    market = pm.Market(np.full(40, 1.0), 20, copies=40)
    truth = pm.Truth(market, "additive", np.tile(np.arange(20) < 2, (40, 1)) * 1.0)
    outcome = pm.Outcome(market, np.zeros((40, 20)), np.zeros(20), np.zeros(40), market.budgets)
    true_loss = 1 - (18 * 17) / (20 * 19)

    rng = np.random.default_rng(0)
    bounds = []
    naive_bounds = []
    for seed in range(n_surveys):
        samples = survey_answers(truth, rng, per_player, tmp_path / "survey.csv" if from_file else None)
        n_draws = samples.draws.max() + 1
        held_out = split_holdout(market, samples, round(0.3 * n_draws), seed)[1]
        findings = examine(outcome, held_out)
        bounds.append(fresh_bound(findings, delta))
        naive_bounds.append(pm.held_out_bound(findings.tally.violations, findings.tally.answers, delta))

    max_failures = binom.ppf(0.99, n_surveys, delta)
    assert sum(bound < true_loss for bound in bounds) <= max_failures
    assert np.median(bounds) < 0.5
    if not per_player:
        assert sum(bound < true_loss for bound in naive_bounds) > max_failures
    if per_player and from_file:
        # The file numbers its draws, so each answer is known to be independent.
        assert bounds == naive_bounds


def test_a_holdout_cannot_take_everything(learned):
    outcome, samples = learned
    with pytest.raises(pm.InputError, match="leaves none"):
        pm.learn(outcome.market, samples, "additive", holdout=0.999)


def answer_to_a_chosen_question(market):
    """Return one sample that is marked as chosen by `ask`, and so is no random draw."""
    respondents = pm.Respondents(pm.Truth(market, "additive", np.ones((6, 6))))
    return respondents.samples([pm.Question("Ada", ("Drama",), None, "chosen")])


def test_chosen_questions_give_no_bound_even_if_they_are_called_fresh(learned):
    outcome, _ = learned
    irrefutable = replace(outcome, proven_values=np.zeros(6))
    audit = pm.check(irrefutable, answer_to_a_chosen_question(outcome.market), assume_fresh=True)
    assert "were chosen" in audit.no_bound


def test_a_holdout_cannot_follow_chosen_questions(learned):
    outcome, samples = learned
    with pytest.raises(pm.InputError, match="chosen questions"):
        pm.learn(outcome.market, samples + answer_to_a_chosen_question(outcome.market), holdout=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("by_pair", [False, True])
def test_the_samples_learned_from_never_pass_as_fresh(by_pair):
    market, drawn, _ = pm.simulate("additive", "size:4", 3000, ratings=pm.synthetic_ratings(10, 30))
    bundles, values = drawn.bundles, drawn.values.copy()
    if by_pair:
        values[np.arange(10) != np.random.default_rng(0).integers(10, size=(3000, 1))] = np.nan

    def as_table(rows):
        return pm.Samples(bundles[rows], values[rows])

    def as_list(rows):
        answers = [
            (i, np.flatnonzero(bundles[s]), values[s, i])
            for s in rows
            for i in np.flatnonzero(~np.isnan(values[s]))
        ]
        return pm.Samples.from_observations(market, answers)

    old, rng = np.arange(1500), np.random.default_rng(1)
    outcome = pm.learn(market, (as_list if by_pair else as_table)(old), "additive", holdout=0.1)
    for form in (as_table, as_list):
        for rows in (old, rng.permutation(old), old[:400], np.arange(1600), rng.permutation(3000)):
            audit = pm.check(outcome, form(rows))
            assert audit.loss_bound is None
            assert "learned from" in str(audit)
        assert 0 < pm.check(outcome, form(old + 1500)).loss_bound < 0.01
    assert pm.check(outcome, as_table(old[:400]), assume_fresh=True).loss_bound < 0.02
    assert pm.check(outcome, as_table(old), assume_fresh=True).loss_bound is None


@pytest.mark.parametrize("distribution", ["size:1", "size:2", "size:3", "size:1-6", "skewed:3"])
def test_fresh_samples_that_repeat_by_chance_get_their_bound(distribution):
    for m in (20, 300, 3000):
        market, samples, _ = pm.simulate("additive", distribution, m)
        outcome = pm.learn(market, samples, "additive", "direct")
        for draw, count in enumerate((10, 300, 10000), 1):
            assert (
                pm.check(outcome, pm.simulate("additive", distribution, count, draw=draw).samples).loss_bound
                > 0
            )


def test_answers_about_one_bundle_are_one_draw():
    market = pm.Market(np.arange(1, 21), 5)
    outcome = pm.Outcome(market, np.zeros((20, 5)), np.full(5, np.inf), np.zeros(20), market.budgets)
    values = np.ones((6, 20))
    values[0, 0] = values[5] = np.nan
    audit = pm.check(outcome, pm.Samples(np.eye(6, 5), values))
    assert audit.loss_bound == pm.held_out_bound(0, 5)


def test_fresh_answers_that_contradict_the_class_are_pointed_out():
    market = pm.Market([1], ["a", "b"])
    outcome = pm.learn(market, samples_of(market, {"ab": [2]}), "additive")
    assert (
        "contradict the class additive"
        in pm.check(outcome, samples_of(market, {"a": [2], "ab": [1]})).warnings[0]
    )
