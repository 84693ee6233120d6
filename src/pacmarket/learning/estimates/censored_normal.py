"""Estimating unit-demand values, for which a sample reveals one good's value and only caps the others.

A unit-demand player values a bundle at its best good. So a good is worth at most its *ceiling*, the value of the
lowest-valued sample that contains it. Among a player's goods with the same ceiling, one is worth just that and the
others are worth less, but the samples may not show which. That is censored data, and it is modelled as follows.

Each value is normal, with one standard deviation for all. The means follow a pattern that all players share: an
effect for each good and for each player, plus a few directions of taste. Expectation-maximisation fits the model:

- the E step works out each good's chance of being at its ceiling, and its expected value;
- the M step fits the means and the deviation to those expected values.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.valuations.unit_demand import UnitDemand

# Rounds of expectation-maximisation, after which the means have settled.
_ROUNDS = 40
# The next four are shares of a player's largest answer. The first round starts from this mean and deviation.
_START_MEAN = 0.7
_START_DEVIATION = 0.2
# The deviation stays above this, so that the model never becomes certain.
_MIN_DEVIATION = 0.02
# A good in none of a player's samples has no ceiling, but is unlikely to beat their best answer by much.
_UNSAMPLED_CEILING = 1.2
# Votes are raised to this power, so that a good which can explain many samples clearly wins over its rivals.
_VOTE_POWER = 3
# An optimistic value is this many standard deviations above the expected one.
_OPTIMISM = 3
# A direction of taste counts if its singular value is above this share of the largest that pure noise has. The share
# is below 1 because expected values are smoother than real ones.
_NOISE_EDGE_SHARE = 0.75


class _CensoredValues(NamedTuple):
    """What the samples show. Values are in units of the player's largest answer.

    Attributes:
        ceilings: Each good's ceiling, with shape (players, goods).
        at_ceiling: Marks the goods that are proved to give some sample its value.
        votes: For each player and good, its share of the samples that it could explain, added up over them.
        rival_group: A label that is equal for one player's goods with the same ceiling.
        max_answers: Each player's largest answer as a share of everybody's largest, with shape (players, 1).
        noise: How far each player's answers may be from the truth, with shape (players, 1).
    """

    ceilings: Floats
    at_ceiling: Bools
    votes: Floats
    rival_group: Ints
    max_answers: Floats
    noise: Floats


def estimate_unit_demand(
    parts: list[UnitDemand], shape: tuple[int, int], scale: float
) -> tuple[Floats, Floats]:
    """Return each good's expected value to each player, and an optimistic value for it.

    Args:
        parts: The answers, with a part for each group of players who valued the same bundles.
        shape: The numbers of players and of goods, which is the shape of both results.
        scale: The largest answer of all. The results are in this unit.
    """
    data = _read_samples(parts, shape, scale)
    means = np.full(shape, _START_MEAN)
    deviation = _START_DEVIATION
    for _ in range(_ROUNDS):
        expected, variance = _expected_values(data, means, deviation)
        means = _shared_pattern(expected, deviation)
        deviation = max(float(np.sqrt(((expected - means) ** 2 + variance).mean())), _MIN_DEVIATION)
    optimistic = np.minimum(expected + _OPTIMISM * np.sqrt(variance), data.ceilings + data.noise)
    return expected * data.max_answers, optimistic * data.max_answers


def _read_samples(parts: list[UnitDemand], shape: tuple[int, int], scale: float) -> _CensoredValues:
    """Gather what the samples show about each player and good, rounded so that a change of units leaves it alone."""
    ceilings = np.full(shape, np.inf)
    floors = np.zeros(shape)
    votes = np.zeros(shape)
    max_answers = np.zeros((shape[0], 1))
    for part in parts:
        panel = part.panel
        ceilings[panel.players] = part.ceilings.T
        floors[panel.players] = part.good_floors().T
        max_answers[panel.players, 0] = panel.largest
        votes[panel.players] = np.transpose(sum(panel.scan(_votes, panel.high, part.candidate_limits())))

    is_sampled = np.isfinite(ceilings)
    answered = is_sampled.any(axis=1, keepdims=True)
    typical_max = max_answers[answered].mean() if answered.any() else scale
    max_answers = tolerance.round_to_bits(np.where(answered, max_answers, typical_max) / scale)
    unit = np.where(max_answers > 0, max_answers, 1.0)
    ceilings = tolerance.round_to_bits(
        np.where(is_sampled, ceilings / scale, _UNSAMPLED_CEILING * unit) / unit
    )
    return _CensoredValues(
        ceilings=ceilings,
        at_ceiling=floors > 0,
        votes=votes,
        rival_group=_label_equal_entries(np.where(is_sampled, ceilings, -1.0)),
        max_answers=max_answers,
        noise=float(tolerance.round_to_bits(np.array(parts[0].noise / scale))) / unit,
    )


def _expected_values(data: _CensoredValues, means: Floats, deviation: float) -> tuple[Floats, Floats]:
    """Return each value's mean and variance, given the samples and this normal model. This is the E step."""
    from scipy.special import log_ndtr

    ceilings = data.ceilings
    z = (ceilings - means) / deviation
    # The inverse Mills ratio: the normal density at the ceiling, over the probability of lying below it.
    mills = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
    # Rivals share one chance of being at their ceiling. The tiny terms keep the odds and their sum above 0.
    odds = data.votes**_VOTE_POWER * (mills + 1e-9)
    rivals_odds = np.bincount(data.rival_group.ravel(), odds.ravel())[data.rival_group] + 1e-300
    chance = np.where(data.at_ceiling, 1.0, odds / rivals_odds)

    # A value below its ceiling follows a truncated normal distribution, with this mean and variance.
    mean_below = np.maximum(means - deviation * mills, 0.0)
    variance_below = deviation**2 * np.clip(1 - z * mills - mills**2, 0, 1)
    expected = chance * ceilings + (1 - chance) * np.minimum(mean_below, ceilings)
    variance = (1 - chance) * (variance_below + chance * (ceilings - mean_below) ** 2)
    return expected, variance


def _shared_pattern(values: Floats, deviation: float) -> Floats:
    """Return the part of the values that is a pattern, and not noise of this deviation. This is the M step.

    The pattern is an effect for each good and each player, plus what remains after shrinking the singular values
    of the rest (soft thresholding).
    """
    n_players, n_goods = values.shape
    # Dividing by a little more than the count shrinks each effect toward 0.
    effects = values.mean() + (values - values.mean()).sum(axis=0) / (n_players + 1)
    effects = effects + (values - effects).sum(axis=1, keepdims=True) / (n_goods + 2)
    rest = values - effects

    # Both products give the singular values, and the smaller is quicker.
    has_fewer_goods = n_goods <= n_players
    gram = rest.T @ rest if has_fewer_goods else rest @ rest.T
    eigenvalues, directions = np.linalg.eigh(gram)
    singular_values = np.sqrt(np.maximum(eigenvalues, 1e-30))
    noise_edge = _NOISE_EDGE_SHARE * deviation * (np.sqrt(n_players) + np.sqrt(n_goods))
    shrinkage = np.maximum(1 - noise_edge / singular_values, 0.0)
    smoother = (directions * shrinkage) @ directions.T
    tastes = rest @ smoother if has_fewer_goods else smoother @ rest
    return np.asarray(effects + tastes)


def _label_equal_entries(matrix: Floats) -> Ints:
    """Return a label for each entry. Two labels are equal only if the entries are equal and in the same row."""
    order = np.argsort(matrix, axis=1, kind="stable")
    starts_new_label = np.diff(np.take_along_axis(matrix, order, axis=1), axis=1, prepend=-np.inf) > 0
    labels = np.empty(matrix.shape, np.int64)
    np.put_along_axis(labels, order, np.cumsum(starts_new_label).reshape(matrix.shape), axis=1)
    return labels


@kernel
def _votes(start: Ints, goods: Ints, values: Floats, limits: Floats) -> Floats:
    """Let each sample share one vote among the goods that could give it its value, and return the totals.

    A sample's goods are `goods[start[sample]:start[sample + 1]]`. A good can explain any answer up to its entry in
    `limits`. That array and the result have shape (goods, players).
    """
    votes = np.zeros(limits.shape)
    share = np.empty(values.shape[1])
    for sample in range(len(start) - 1):
        answers = values[sample]
        # `share` first counts each player's candidates, and then holds 1 over that count.
        share[:] = 0.0
        for member in range(start[sample], start[sample + 1]):
            limit = limits[goods[member]]
            for i in range(len(answers)):
                share[i] += limit[i] >= answers[i]
        for i in range(len(answers)):
            share[i] = 1 / max(share[i], 1.0)
        for member in range(start[sample], start[sample + 1]):
            limit = limits[goods[member]]
            good_votes = votes[goods[member]]
            for i in range(len(answers)):
                # A product and not a branch, so that the loop is vectorised.
                good_votes[i] += share[i] * (limit[i] >= answers[i])
    return votes
