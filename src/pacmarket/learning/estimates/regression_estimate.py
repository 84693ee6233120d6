"""Estimating all players' values by regression: choose a model, and then fit every player to it.

In the model, a bundle is worth the sum of its `max_counted` best goods, with only one good from each group of
substitutes. There are three steps:

1. Validation on held-out answers chooses one model for everybody.
2. A player whose answers clearly call for another `max_counted` gets their own.
3. Each player is fitted by ridge regression. Where their answers say little, a good stays near a prior: the
   player's *level* (their mean value for a good) times the good's *popularity* among all players. So the fit runs
   twice, and the first pass only serves to learn the popularities.
"""

import numpy as np

from pacmarket.learning.estimates.model_selection import (
    best_model,
    max_counted_by_player,
    validation_subset,
)
from pacmarket.learning.estimates.regression import BundleModel, Observations, fit_values
from pacmarket.learning.estimates.substitutes import find_substitutes
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.progress import with_progress
from pacmarket.valuations.evidence import Evidence
from pacmarket.valuations.monotone import Monotone

# The strengths of the pull toward the prior that are tried. The middle one comes first, and so wins ties.
_RIDGES = (0.3, 0.01, 2.0)
# For answers that need no smoothing. It only settles the values that the answers leave open.
_TINY_RIDGE = 1e-4
# Each good's popularity starts with this many imaginary players who find it average, so that few cannot skew it.
_IMAGINARY_PLAYERS = 2.0

# Some players' answers, and the model to fit them to.
_Batch = tuple[Observations, BundleModel]


def estimate_by_regression(evidence: Evidence, observations: list[Observations]) -> tuple[Floats, Ints, Ints]:
    """Choose a model and fit every player's values.

    Args:
        evidence: The market and the declared class.
        observations: The answers to fit, with an entry for each group of players who valued the same bundles.

    Returns:
        The values with shape (players, goods), each player's `max_counted`, and each good's group of substitutes.
    """
    n_players = evidence.market.n_players
    n_goods = evidence.market.n_goods
    valuation_class = evidence.parts[0]
    max_size = max((int(answers.sizes.max()) for answers in observations), default=0)
    # A limit that no sample exceeds cannot be told from no limit, for which None stands.
    options = [
        option or n_goods
        for option in valuation_class.max_counted_options
        if option is None or option < max_size
    ]
    model = _choose_model(valuation_class, observations, options, max_size)

    max_counted = np.full(n_players, model.max_counted)
    batches: list[_Batch] = []
    for answers in observations:
        by_player = max_counted_by_player(answers, model, options)
        max_counted[answers.players] = by_player
        for count in np.unique(by_player):
            positions = np.flatnonzero(by_player == count)
            batches.append((answers.select_players(positions), model._replace(max_counted=int(count))))

    levels = _levels(batches, n_players)
    _, popularity = _fit_everybody(batches, levels, np.ones(n_goods))
    values, _ = _fit_everybody(batches, levels, popularity)
    return values, max_counted, model.substitute_group


def _choose_model(
    valuation_class: Monotone, observations: list[Observations], options: list[int], max_size: int
) -> BundleModel:
    """Return the model for everybody, choosing in turn its `max_counted`, its substitutes and its ridge.

    Args:
        valuation_class: The declared class.
        observations: The answers.
        options: The values of `max_counted` to try, plainest first.
        max_size: The size of the largest sample.
    """
    n_goods = valuation_class.panel.n_goods
    model = BundleModel(max_counted=n_goods, ridge=_RIDGES[0], substitute_group=np.arange(n_goods))
    if valuation_class.is_additive and not valuation_class.noise:
        return model._replace(ridge=_TINY_RIDGE)

    validation = validation_subset(observations)
    model = best_model(validation, [model._replace(max_counted=option) for option in options])
    if not valuation_class.is_additive:
        model = find_substitutes(validation, model, options)
    if max_size <= 1:
        # Single goods cannot be predicted from each other, and their values need no smoothing.
        return model._replace(ridge=_TINY_RIDGE)
    return best_model(validation, [model._replace(ridge=ridge) for ridge in _RIDGES])


def _levels(batches: list[_Batch], n_players: int) -> Floats:
    """Return each player's level. A player without answers gets the mean of the others."""
    if not batches:
        return np.ones(n_players)
    levels = np.full(n_players, np.nan)
    for answers, model in batches:
        levels[answers.players] = answers.levels(model.max_counted)
    levels[np.isnan(levels)] = np.nanmean(levels)
    return levels


def _fit_everybody(batches: list[_Batch], levels: Floats, popularity: Floats) -> tuple[Floats, Floats]:
    """Return the values that are fitted from this popularity, and the popularity that those values show in turn.

    A good that a player was never asked about keeps its prior.
    """
    values = np.outer(levels, popularity)
    total_relative_value = np.full(len(popularity), _IMAGINARY_PLAYERS)
    n_raters = np.full(len(popularity), _IMAGINARY_PLAYERS)
    for answers, model in with_progress("Estimating values", batches):
        fitted = fit_values(answers, model, popularity)
        values[np.ix_(answers.players, answers.goods)] = fitted
        nonzero_rows = fitted[fitted.any(axis=1)]
        relative_values = nonzero_rows / nonzero_rows.mean(axis=1, keepdims=True)
        total_relative_value[answers.goods] += relative_values.sum(axis=0)
        n_raters[answers.goods] += len(nonzero_rows)
    return values, total_relative_value / n_raters
