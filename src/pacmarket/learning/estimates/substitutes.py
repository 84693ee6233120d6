"""Finding groups of goods that are substitutes for everybody, so that only a bundle's best good of each group counts.

The model behind this values a bundle at the sum of its `max_counted` best goods. For each two goods, we measure how
much the squared error falls if only the better of them counts. Goods are then clustered so that these gains are
large within groups. The clearest pairs are joined first, and the values are fitted again before weaker pairs are
judged. The groups are kept only if they predict held-out answers clearly better than no groups do.

Each `Observations` holds the answers of some players who valued the same bundles.
"""

from functools import partial

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import pack, to_lists
from pacmarket.learning.estimates.model_selection import HELD_OUT_ONE_IN, held_out_count, validation_error
from pacmarket.learning.estimates.regression import BundleModel, Observations, find_counted_goods, fit_values
from pacmarket.util.arrays import Floats, Ints, Words

# Round by round, a pair must gain this share of what the strongest pair gains. Weaker gains mostly come from a bad fit.
_THRESHOLDS = (0.15, 0.1, 0.05, 0.02, 0.01)
# With fewer samples, a player has seen too few pairs together to show any as substitutes.
_MIN_SAMPLES = 100
# Substitutes have many ways to fit noise, so they must cut the validation error to this share.
_CLEARLY_BETTER = 0.8
# A relative error below this for each held-out answer leaves nothing for substitutes to explain.
_NEGLIGIBLE_ERROR = 1e-6
# How many of the options for `max_counted` are tried before and after that of the model without substitutes.
_OPTIONS_BEFORE = 1
_OPTIONS_AFTER = 3
# How often each good gets to change its group. A move can make an earlier one obsolete, so once is not enough.
_CLUSTERING_PASSES = 3


def find_substitutes(observations: list[Observations], model: BundleModel, options: list[int]) -> BundleModel:
    """Return a model with substitutes if it is clearly better than `model`, and otherwise `model` itself.

    Args:
        observations: The answers to learn from and validate on.
        model: The best model without substitutes.
        options: The values that `max_counted` may take, largest first.
    """
    observations = [answers for answers in observations if len(answers) >= _MIN_SAMPLES]
    if not observations:
        return model
    held_out_error = partial(validation_error, observations)
    plain_error = held_out_error(model)
    n_answers = sum(len(answers.players) * len(answers) for answers in observations)
    if plain_error < _NEGLIGIBLE_ERROR * n_answers / HELD_OUT_ONE_IN:
        return model
    training = [answers.sample_range(held_out_count(answers), len(answers)) for answers in observations]

    # Substitutes lower a bundle's value as a small `max_counted` does, so the plain model's may be off either way.
    nearby = _nearby_options(options, model.max_counted)
    starts = [_regroup(training, model._replace(max_counted=option), _THRESHOLDS[0]) for option in nearby]
    grouped = min(starts, key=held_out_error)
    for threshold in _THRESHOLDS[1:]:
        grouped = _regroup(training, grouped, threshold)
    grouped = min([grouped._replace(max_counted=option) for option in nearby], key=held_out_error)

    if held_out_error(grouped) < _CLEARLY_BETTER * plain_error:
        return _regroup(observations, grouped, _THRESHOLDS[-1])
    return model


def _nearby_options(options: list[int], current: int) -> list[int]:
    """Return the options for `max_counted` near the current one. With only 1 counted, substitutes would not show."""
    position = options.index(current)
    nearby = options[max(position - _OPTIONS_BEFORE, 0) : position + _OPTIONS_AFTER + 1]
    return [option for option in nearby if option > 1] or options[:1]


def _regroup(observations: list[Observations], model: BundleModel, threshold: float) -> BundleModel:
    """Fit the values under this model, and return it with the groups that those values call for.

    A pair of goods speaks for sharing a group only if it gains more than `threshold` times the largest gain.
    """
    n_goods = len(model.substitute_group)
    gains = np.zeros((n_goods, n_goods))
    for answers in observations:
        values = fit_values(answers, model, np.ones(n_goods))
        start, goods = to_lists(pack(answers.bundles))
        one_way = _pair_gains(answers.table, start, goods, *answers.kernel_arguments(values, model))
        gains[np.ix_(answers.goods, answers.goods)] += one_way + one_way.T
    gains -= threshold * gains.max()
    return model._replace(substitute_group=_cluster(gains, model.substitute_group))


def _cluster(gains: Floats, start: Ints) -> Ints:
    """Return new groups, by moving each good in turn to the group with which its total gain is highest."""
    n_goods = len(start)
    no_group = n_goods
    groups = start.copy()
    for _ in range(_CLUSTERING_PASSES):
        for good in np.argsort(-gains.max(axis=1), kind="stable"):
            groups[good] = no_group
            gain_by_group = np.bincount(groups, gains[good], minlength=n_goods + 1)[:n_goods]
            if gain_by_group.max() > 0:
                groups[good] = gain_by_group.argmax()
            else:
                # No group suits the good, so it takes a label that is not in use.
                groups[good] = np.bincount(groups, minlength=n_goods).argmin()
    return groups


@kernel
def _pair_gains(
    table: Floats,
    start: Ints,
    goods: Ints,
    samples_by_good: Words,
    values: Floats,
    ranked: Ints,
    max_counted: int,
    substitute_group: Ints,
) -> Floats:
    """Return by how much the squared error is lower with each two goods in one group than with them apart.

    Args:
        table: The answers, with shape (players, samples).
        start: Where each sample's run of `goods` starts.
        goods: The samples' goods.
        samples_by_good: For each good, a bit for each sample that contains it.
        values: The fitted values, with shape (players, goods).
        ranked: Each player's goods, best first.
        max_counted: How many goods count in a sample.
        substitute_group: Each good's present group.

    Returns:
        A (goods, goods) matrix. Each player adds to the entry whose row is the good that they like less.
    """
    n_players, n_goods = values.shape
    n_samples = table.shape[1]
    gains = np.zeros((n_goods, n_goods))
    # One good more than counts is listed, since it would step in if another stopped counting.
    best = np.empty((n_samples, max_counted + 1), np.int64)
    n_best = np.empty(n_samples, np.int64)
    for i in range(n_players):
        find_counted_goods(samples_by_good, ranked[i], substitute_group, best, n_best)
        for sample in range(n_samples):
            n_counted = min(n_best[sample], max_counted)
            stand_in_value = 0.0
            if n_best[sample] > max_counted:
                stand_in_value = values[i, best[sample, max_counted]]
            displaced_value = 0.0
            if n_counted == max_counted:
                displaced_value = values[i, best[sample, max_counted - 1]]
            error = table[i, sample]
            for place in range(n_counted):
                error -= values[i, best[sample, place]]

            # Two goods that both count now: if they were joined, the lesser would give way to the stand-in.
            for place in range(n_counted):
                drop = values[i, best[sample, place]] - stand_in_value
                for better in range(place):
                    gains[best[sample, place], best[sample, better]] += error**2 - (error + drop) ** 2

            # Two goods that are joined now: if they were parted, the lesser would displace the last that counts.
            for member in range(start[sample], start[sample + 1]):
                good = goods[member]
                rise = values[i, good] - displaced_value
                if rise > 0:
                    for place in range(n_counted):
                        other = best[sample, place]
                        if substitute_group[other] == substitute_group[good] and other != good:
                            gains[good, other] += (error - rise) ** 2 - error**2
    return gains
