"""Estimating how goods combine, when nearly every good was valued alone and only a few larger bundles were.

That is how samples look after a survey of single goods and a round of follow-up questions. The goods' values are
then known, and there are too few bundles to validate a regression on. So the bundles are read directly: those of two
goods show which goods are substitutes, and all of them show how many goods count towards a bundle's value.

Each `Observations` holds the answers of some players who valued the same bundles.
"""

import numpy as np

from pacmarket.learning.estimates.regression import BundleModel, Observations, residuals
from pacmarket.util.arrays import Floats, Ints

# The share of a player's sampled goods that must have been valued alone.
_MIN_COVERAGE = 0.9
# Two goods look like substitutes if the lesser adds under this share of its own value to the better.
_HARDLY_ADDS = 0.05
# Errors are compared to this many decimals, so that rounding cannot favour a smaller limit.
_ERROR_DECIMALS = 6


def are_mostly_single_goods(observations: list[Observations]) -> bool:
    """Return whether, for every player, most samples are single goods and those cover nearly all their goods."""
    for answers in observations:
        single_goods = answers.bundles[answers.sizes == 1]
        coverage = single_goods.any(axis=0).mean()
        if coverage <= _MIN_COVERAGE or 2 * len(single_goods) <= len(answers):
            return False
    return True


def infer_how_goods_combine(
    observations: list[Observations], values: Floats, options: list[int]
) -> tuple[int | None, Ints]:
    """Find how many of a bundle's goods count, and which goods are substitutes.

    Args:
        observations: The answers.
        values: Each good's value alone, with shape (players, goods).
        options: The numbers of goods that might count.

    Returns:
        The option that fits best, or None if none fits better than the largest. And a label for each good, which
        is the same for substitutes.
    """
    substitute_group = _group_by_votes(_votes_for_substitutes(observations, values))

    def total_error(max_counted: int) -> float:
        model = BundleModel(max_counted, ridge=0.0, substitute_group=substitute_group)
        errors = (
            residuals(answers, values[np.ix_(answers.players, answers.goods)], model)
            for answers in observations
        )
        return round(sum(float(np.abs(error).sum()) for error in errors), _ERROR_DECIMALS)

    best = min(sorted(options, reverse=True), key=total_error)
    if best == max(options):
        return None, substitute_group
    return best, substitute_group


def _votes_for_substitutes(observations: list[Observations], values: Floats) -> Floats:
    """Return, for each two goods, how many more players treat them as substitutes than do not.

    A player votes if they valued the bundle of just those two, and like each of them.
    """
    n_goods = values.shape[1]
    votes = np.zeros((n_goods, n_goods))
    for answers in observations:
        for sample in np.flatnonzero(answers.sizes == 2):
            first, second = answers.goods[answers.bundles[sample]]
            alone = values[np.ix_(answers.players, [first, second])]
            lesser_value = alone.min(axis=1)
            added_by_lesser = answers.table[:, sample] - alone.max(axis=1)
            player_votes = np.where(added_by_lesser < _HARDLY_ADDS * lesser_value, 1, -1)
            votes[first, second] += player_votes[lesser_value > 0].sum()
    return np.asarray(votes + votes.T)


def _group_by_votes(votes: Floats) -> Ints:
    """Return a label for each good. Two groups merge if a pair across them won its vote, and no such pair lost."""
    groups = np.arange(len(votes))
    for first, second in np.argwhere(votes > 0):
        in_first_group = groups == groups[first]
        in_second_group = groups == groups[second]
        if votes[np.ix_(in_first_group, in_second_group)].min() >= 0:
            groups[in_second_group] = groups[first]
    return groups
