"""Readings: the valuations that are fitted to a player's rough values and comparisons."""

from itertools import combinations

import numpy as np
import pytest

import pacmarket as pm
from tests.support.results import inexact_players, on_one_line

TRUE_VALUES = {"a": 9, "b": 7, "c": 6, "d": 4, "e": 3, "f": 2}
GOODS = list(TRUE_VALUES)
BUNDLES = [bundle for size in (1, 2, 3) for bundle in combinations(GOODS, size)]


def answers_of(player, pair="", extra=0, error=0.0, scale=1):
    """Return a player's (player, bundle, value) for every bundle of up to three goods.

    Args:
        player: The player's name.
        pair: Two goods that are worth `extra` more together than apart.
        extra: What the pair adds.
        error: The standard deviation of each answer, relative to its true value.
        scale: A factor on all values.
    """
    rng = np.random.default_rng(0)
    answers = []
    for bundle in BUNDLES:
        value = sum(TRUE_VALUES[good] for good in bundle)
        if set(pair) <= set(bundle):
            value += extra
        answers.append((player, bundle, scale * value * (1 + rng.normal(0, error))))
    return answers


def allocate_without_scarcity(answers):
    """Allocate two goods each, with enough copies for everybody."""
    players = sorted({player for player, _, _ in answers})
    market = pm.Market(dict.fromkeys(players, 1), GOODS, copies=9, max_goods=2)
    return pm.allocate(market, pm.Answers(values=answers))


@pytest.fixture(scope="module")
def with_typos():
    """An outcome in which Ann's answers are rough and have two typos, and Bo's are exact."""
    answers = answers_of("ann", error=0.1) + answers_of("bo")
    answers[20] = ("ann", BUNDLES[20], 50)
    answers[30] = ("ann", BUNDLES[30], 0)
    return allocate_without_scarcity(answers)


def test_rough_answers_are_read_nearly_right_and_their_error_is_measured(with_typos):
    ann = with_typos.readings[0]
    assert ann.row(6) == pytest.approx(list(TRUE_VALUES.values()), abs=0.8)
    assert 0.03 < ann.error < 0.12
    assert not ann.pairs
    assert "by the reading" in on_one_line(with_typos)


def test_exact_answers_are_read_as_they_are(with_typos):
    bo = with_typos.readings[1]
    assert bo.row(6) == pytest.approx(list(TRUE_VALUES.values()), abs=0.02)
    assert bo.error < 0.002
    assert not bo.pairs
    assert not bo.typos


def test_typos_are_set_aside_and_listed(with_typos):
    ann = with_typos.readings[0]
    assert [typo.partition(":")[0] for typo in ann.typos] == ["values[20]", "values[30]"]
    assert "Likely typo, set aside: values[20]" in str(with_typos)


def test_a_reading_depends_on_nobody_else_nor_on_scale_or_order():
    alone = allocate_without_scarcity(answers_of("ann", error=0.1)).readings[0]
    scaled_and_reversed = answers_of("ann", error=0.1, scale=100)[::-1]
    careless = [("bo", bundle, index * 37 % 101) for index, bundle in enumerate(BUNDLES)]
    beside_bo = allocate_without_scarcity(scaled_and_reversed + careless).readings[0]
    assert beside_bo.row(6) == pytest.approx(100 * alone.row(6), rel=1e-12)


def test_complements_and_substitutes_change_the_bundle():
    answers = answers_of("ann", pair="de", extra=12) + answers_of("bo", pair="ab", extra=-7)
    outcome = allocate_without_scarcity(answers)
    assert outcome.bundles == {"ann": ("d", "e"), "bo": ("a", "c")}
    assert inexact_players(outcome) == []
    assert outcome.readings[0].pairs[3, 4] == pytest.approx(12, abs=0.5)


@pytest.mark.slow
def test_learn_sees_complements_too():
    """Ann's best bundle is the one that she was not asked about, so only an estimate can show what she misses."""
    market = pm.Market({"ann": 1}, GOODS, max_goods=3)
    answers = [answer for answer in answers_of("ann", pair="ef", extra=20) if answer[1] != ("a", "e", "f")]
    assert pm.learn(market, pm.Samples.from_observations(market, answers)).estimated_regret > 0.02


TWO_GOODS_FOR_ANN = pm.Market({"ann": 1}, GOODS, max_goods=2)
RATINGS = {"ann": {"a": 9, "b": 7, "c": 6.5}}


def test_a_comparison_overrules_close_ratings():
    answers = pm.Answers(RATINGS, comparisons=[("ann", "a;b", "a;c", "second")])
    assert pm.allocate(TWO_GOODS_FOR_ANN, answers).bundles["ann"] == ("a", "c")


def test_of_three_comparisons_in_a_circle_one_is_overruled():
    circle = [("ann", "a", "b", "first"), ("ann", "b", "c", "first"), ("ann", "c", "a", "first")]
    outcome = pm.allocate(TWO_GOODS_FOR_ANN, pm.Answers(RATINGS, comparisons=circle))
    assert outcome.readings[0].overruled == 1


def test_a_comparison_alone_is_enough_to_choose():
    market = pm.Market({"ann": 1}, GOODS, max_goods=1)
    answers = pm.Answers(comparisons=[("ann", "a", "f", "second")])
    assert pm.allocate(market, answers).bundles["ann"] == ("f",)
