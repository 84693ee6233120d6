"""Choosing among models of the players' values, by how well each predicts answers that it was not fitted to.

A model says how many of a bundle's best goods count towards its value (`max_counted`), which goods are substitutes,
and how strongly the fit is smoothed. Each model is fitted to three quarters of a player's samples, and judged on the
other quarter. The samples are already in random order. The plainest model wins unless another is clearly better.

Each `Observations` holds the answers of a group of players who valued the same bundles.
"""

import math

import numpy as np

from pacmarket.learning.estimates.regression import BundleModel, Observations, fit_values, residuals
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.progress import with_progress

# One sample in this many is held out.
HELD_OUT_ONE_IN = 4
# More samples choose the same model, so validation uses at most the larger of these two numbers.
_VALIDATION_SAMPLES = 300
_VALIDATION_SAMPLES_PER_GOOD = 8
# With fewer samples than this, one held-out quarter is too noisy, so a second one is tried too.
_MIN_SAMPLES_FOR_ONE_FOLD = 100
# The answers of all players together that a model is chosen by. More take longer, and choose the same.
_VALIDATION_ANSWERS = 6000
# One player counts for at most this many of those, so that several players always take part.
_MAX_ANSWERS_PER_PLAYER = 400

# A less plain model has to cut the error to this share to be chosen.
_CLEARLY_BETTER = 0.9
# With few held-out samples a model can win by luck, so that share shrinks by exp(-this / their number).
_LUCK_PENALTY = 4

# With fewer samples than this, a model of one player's own cannot be told from luck.
_MIN_SAMPLES_FOR_OWN_MODEL = 60
# Such a model has to cut the player's error to this share, since they have few answers to judge by.
_FAR_BETTER = 0.1
# The error at this quantile of the players shows how small an error can be under a model that suits.
_WELL_SERVED_QUANTILE = 0.2
# A relative error below this is as good as none.
_NEGLIGIBLE_ERROR = 1e-4
# Avoids dividing by zero for a player whose answers are all 0.
_TINY = 1e-30


def validation_subset(observations: list[Observations]) -> list[Observations]:
    """Return the answers of just enough players to choose a model by."""
    subset = []
    answers_wanted = _VALIDATION_ANSWERS
    for answers in observations:
        if answers_wanted > 0 and len(answers) >= HELD_OUT_ONE_IN:
            per_player = min(len(answers), _MAX_ANSWERS_PER_PLAYER)
            first_players = answers.select_players(slice(math.ceil(answers_wanted / per_player)))
            subset.append(first_players)
            answers_wanted -= per_player * len(first_players.players)
    return subset


def held_out_count(answers: Observations) -> int:
    """Return how many samples validation holds out. They are the first ones."""
    return _n_samples_used(answers) // HELD_OUT_ONE_IN


def validation_error(observations: list[Observations], model: BundleModel) -> float:
    """Return the model's error on held-out answers, added up over all these players."""
    return sum(float(_held_out_errors(answers, model).sum()) for answers in observations)


def best_model(observations: list[Observations], models: list[BundleModel]) -> BundleModel:
    """Return the best of the models, which come plainest first. A later one must be clearly better to win."""
    best = models[0]
    if len(models) == 1:
        return best
    # Players who share their bundles share their luck too, so it is the bundles that count as evidence.
    n_held_out = sum(map(held_out_count, observations))
    required_share = _CLEARLY_BETTER * np.exp(-_LUCK_PENALTY / max(n_held_out, 1))
    best_error = np.inf
    for model in with_progress("Choosing a model", models):
        error = validation_error(observations, model)
        if error < required_share * best_error:
            best = model
            best_error = error
    return best


def max_counted_by_player(answers: Observations, common: BundleModel, options: list[int]) -> Ints:
    """Return each player's `max_counted`: that of the `common` model, unless one of the `options` is far better."""
    chosen = np.full(len(answers.players), common.max_counted)
    if len(answers) < _MIN_SAMPLES_FOR_OWN_MODEL or len(options) < 2:
        return chosen
    common_errors = _held_out_errors(answers, common)
    # Only those whom the common model serves badly can do far better, so only they are fitted again.
    achievable_error = np.quantile(common_errors, _WELL_SERVED_QUANTILE)
    outliers = np.flatnonzero(common_errors > max(achievable_error / _FAR_BETTER, _NEGLIGIBLE_ERROR))
    if not len(outliers):
        return chosen
    error_to_beat = _FAR_BETTER * common_errors[outliers]
    for option in options:
        if option != common.max_counted:
            errors = _held_out_errors(answers.select_players(outliers), common._replace(max_counted=option))
            chosen[outliers[errors < error_to_beat]] = option
            error_to_beat = np.minimum(error_to_beat, _CLEARLY_BETTER * errors)
    return chosen


def _n_samples_used(answers: Observations) -> int:
    """Return how many of the samples validation uses, for fitting and judging together."""
    return min(len(answers), max(_VALIDATION_SAMPLES, _VALIDATION_SAMPLES_PER_GOOD * len(answers.goods)))


def _held_out_errors(answers: Observations, model: BundleModel) -> Floats:
    """Return each player's total squared error on held-out answers, over the mean square of their answers."""
    n_used = _n_samples_used(answers)
    n_held_out = held_out_count(answers)
    # Each fold is a range of samples to fit and a range to judge by.
    folds = [((n_held_out, n_used), (0, n_held_out))]
    if n_used < _MIN_SAMPLES_FOR_ONE_FOLD:
        folds.append(((0, n_used - n_held_out), (n_used - n_held_out, n_used)))

    equal_popularity = np.ones(len(model.substitute_group))
    errors = np.zeros(len(answers.players))
    for training, held_out in folds:
        values = fit_values(answers.sample_range(*training), model, equal_popularity)
        errors += (residuals(answers.sample_range(*held_out), values, model) ** 2).sum(axis=1)
    return np.asarray(errors / ((answers.table**2).mean(axis=1) + _TINY))
