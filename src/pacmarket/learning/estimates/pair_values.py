"""Looking for complements: pairs of goods that a player values more together than apart.

A sum of goods cannot describe such a player. `allocate` has a model that can: a Bayesian regression with a term for
each good and each pair, which uses pairs only where the answers call for them. This module fits that model to each
player's samples, and keeps the result for those who turn out to have a complement.
"""

import numpy as np

from pacmarket.allocation.readings.fitting import rounded_terms
from pacmarket.allocation.readings.inference import BundleAnswers, fit_belief
from pacmarket.learning.estimates.regression import Observations
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.progress import with_progress

# A fit takes time cubic in a player's samples, so players with more than this are passed over.
_MAX_SAMPLES = 200
# Likewise for goods, since the pairs grow with their square.
_MAX_GOODS = 100
# What goes into a fit and comes out of it is rounded to this many bits, so that a change of units leaves it alone.
_BITS = 20
# Avoids dividing by zero.
_TINY = 1e-9

# What one player gains, or loses, by holding both goods of a pair: `{(good, good): extra value}`.
ExtraValues = dict[tuple[int, int], float]


def estimate_pairs(observations: list[Observations], values: Floats) -> list[ExtraValues]:
    """Return each player's extra values for pairs of goods. Most players have none.

    Args:
        observations: The answers of the players to examine, grouped by the bundles that they valued.
        values: All players' estimates for single goods, with shape (players, goods). The row of a player who has
            pairs is overwritten, so that it suits them.
    """
    extra_values: list[ExtraValues] = [{} for _ in values]
    mean_values = values.mean(axis=1, keepdims=True)
    popularity = (values / np.where(mean_values > 0, mean_values, 1.0)).mean(axis=0)
    for answers in with_progress("Looking for complements", observations):
        goods = answers.goods
        if len(answers) > _MAX_SAMPLES or len(goods) > _MAX_GOODS or answers.sizes.max() < 2:
            continue
        prior = tolerance.round_to_bits(popularity[goods], _BITS)
        for i, bundle_values in zip(answers.players.tolist(), answers.table, strict=True):
            # The model works in units in which the player's answers are about as large as the prior predicts.
            unit = bundle_values.sum() / max((answers.bundles @ prior).sum(), _TINY)
            if unit <= 0:
                continue
            good_terms, pair_terms = _fit_goods_and_pairs(answers.bundles, bundle_values / unit, prior)
            if pair_terms.max() > 0:
                values[i, goods] = good_terms * unit
                extras = tolerance.round_to_bits(pair_terms * unit, _BITS)
                extra_values[i] = {
                    (int(goods[first]), int(goods[second])): float(extras[first, second])
                    for first, second in np.argwhere(pair_terms)
                }
    return extra_values


def _fit_goods_and_pairs(bundles: Bools, bundle_values: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """Return the term for each good, and a matrix of the terms for pairs, that fit one player's exact answers."""
    # The model also takes ratings of goods and comparisons of two bundles. Samples have neither.
    is_rated = np.zeros(len(prior), bool)
    compared_bundles = bundles[:0]
    comparison_results = np.zeros(0)
    rounded_values = tolerance.round_to_bits(bundle_values, _BITS)
    said = BundleAnswers(
        prior, is_rated, bundles, rounded_values, compared_bundles, compared_bundles, comparison_results
    )
    belief, _ = fit_belief(said, exact=True)
    return rounded_terms(belief)
