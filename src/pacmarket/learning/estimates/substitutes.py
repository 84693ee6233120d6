"""Finding substitutes: sets of goods that are substitutes for everybody, so that only the best of them counts.

Two goods are joined if counting only the better of them fits the samples better. The clearest pairs come
first, and the fit is made again before weaker ones are judged.
"""

from functools import partial

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import pack, to_lists
from pacmarket.learning.estimates.regression import Model, Observations, counted_goods, fit
from pacmarket.learning.estimates.selection import held_out_count, validation_errors
from pacmarket.util.arrays import Floats, Ints, Words

# Round by round, a pair must show this share of the strongest pair's gain: weak pairs are mostly misfit.
_DEMANDS = (0.15, 0.1, 0.05, 0.02, 0.01)
# With fewer, a player has seen too few pairs together to show any as substitutes.
_ENOUGH_SAMPLES = 100
# Substitutes have many ways to fit noise, so they must cut the validation error to this share.
_CLEARLY = 0.8


def find_substitutes(judges: list[Observations], model: Model, reaches: list[int]) -> Model:
    """The model with substitutes, and the reach that suits them, if that predicts held-out answers clearly better."""
    judges = [answers for answers in judges if len(answers) >= _ENOUGH_SAMPLES]
    plain = validation_errors(judges, model)
    if not judges or plain < 1e-6 * sum(len(answers.players) * len(answers) for answers in judges) / 4:
        return model
    training = [answers.part(held_out_count(answers), len(answers)) for answers in judges]

    def best_reach(nested: Model, among: list[int]) -> Model:
        return min((nested._replace(reach=reach) for reach in among), key=partial(validation_errors, judges))

    # Substitutes lower a bundle's value as a short reach does, so the plain model's reach may be off either way.
    at = reaches.index(model.reach)
    near = [reach for reach in reaches[max(at - 1, 0) : at + 4] if reach > 1] or reaches[:1]
    starts = [_regroup(training, model._replace(reach=reach), _DEMANDS[0]) for reach in near]
    nested = min(starts, key=partial(validation_errors, judges))
    for demand in _DEMANDS[1:]:
        nested = _regroup(training, nested, demand)
    nested = best_reach(nested, near)
    if validation_errors(judges, nested) < _CLEARLY * plain:
        return _regroup(judges, nested, _DEMANDS[-1])
    return model


def _regroup(judges: list[Observations], model: Model, demand: float) -> Model:
    k = len(model.substitutes)
    gains = np.zeros((k, k))
    for answers in judges:
        worth = fit(answers, model, np.ones(k))
        start, goods = to_lists(pack(answers.marks))
        found = _pair_gains(answers.values, start, goods, *answers.arguments(worth, model))
        gains[np.ix_(answers.seen, answers.seen)] += found + found.T

    gains -= demand * gains.max()
    substitutes = model.substitutes.copy()
    for _ in range(3):
        for good in np.argsort(-gains.max(axis=1), kind="stable"):
            substitutes[good] = k
            pull = np.bincount(substitutes, gains[good], minlength=k + 1)[:k]
            if pull.max() > 0:
                substitutes[good] = pull.argmax()
            else:
                substitutes[good] = np.bincount(substitutes, minlength=k).argmin()
    return model._replace(substitutes=substitutes)


@kernel
def _pair_gains(
    values: Floats,
    start: Ints,
    goods: Ints,
    by_good: Words,
    worth: Floats,
    ranked: Ints,
    reach: int,
    substitutes: Ints,
) -> Floats:
    """By how much the squared error is lower with each pair of goods in one set of substitutes than apart."""
    n, k = worth.shape
    m = values.shape[1]
    gains = np.zeros((k, k))
    best = np.empty((m, reach + 1), np.int64)
    counts = np.empty(m, np.int64)
    for i in range(n):
        counted_goods(by_good, ranked[i], substitutes, best, counts)
        for s in range(m):
            count = min(counts[s], reach)
            stand_in = 0.0
            if counts[s] > reach:
                stand_in = worth[i, best[s, reach]]
            weakest = 0.0
            if count == reach:
                weakest = worth[i, best[s, reach - 1]]
            error = values[i, s]
            for at in range(count):
                error -= worth[i, best[s, at]]
            for at in range(count):
                drop = worth[i, best[s, at]] - stand_in
                for better in range(at):
                    gains[best[s, at], best[s, better]] += error**2 - (error + drop) ** 2
            for member in range(start[s], start[s + 1]):
                good = goods[member]
                rise = worth[i, good] - weakest
                if rise > 0:
                    for at in range(count):
                        if substitutes[best[s, at]] == substitutes[good] and best[s, at] != good:
                            gains[good, best[s, at]] += (error - rise) ** 2 - error**2
    return gains
