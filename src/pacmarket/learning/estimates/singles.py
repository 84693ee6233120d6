"""Estimates where every good was valued alone, and only a few bundles, as after follow-up questions.

The goods' values are then known, and the bundles need only tell how they combine.
"""

import numpy as np

from pacmarket.learning.estimates.regression import Model, Observations, residuals
from pacmarket.util.arrays import Floats, Ints

# Two goods are substitutes if the lesser adds under this share of its value.
_HARDLY = 0.05


def mostly_singles(everyone: list[Observations]) -> bool:
    """Whether most samples are single goods, and those cover nearly all the goods."""
    singles = [answers.marks[answers.sizes == 1] for answers in everyone]
    return all(
        own.any(axis=0).mean() > 0.9 and 2 * len(own) > len(answers)
        for own, answers in zip(singles, everyone, strict=True)
    )


def combine(everyone: list[Observations], worth: Floats, reaches: list[int]) -> tuple[int | None, Ints]:
    """How many goods count, or None if no bundle shows a limit; and which goods are substitutes."""
    k = worth.shape[1]
    votes = np.zeros((k, k))
    for answers in everyone:
        for row in np.flatnonzero(answers.sizes == 2):
            first, second = answers.seen[answers.marks[row]]
            alone = worth[np.ix_(answers.players, [first, second])]
            adds = answers.values[:, row] - alone.max(axis=1)
            votes[first, second] += np.where(adds < _HARDLY * alone.min(axis=1), 1, -1)[
                alone.min(axis=1) > 0
            ].sum()
    votes = votes + votes.T
    substitutes = np.arange(k)
    for first, second in np.argwhere(votes > 0):
        one = substitutes == substitutes[first]
        other = substitutes == substitutes[second]
        if votes[np.ix_(one, other)].min() >= 0:
            substitutes[other] = substitutes[first]

    def error(reach: int) -> float:
        model = Model(reach, 0.0, substitutes)
        return sum(
            float(np.abs(residuals(own, worth[np.ix_(own.players, own.seen)], model)).sum())
            for own in everyone
        )

    best = min(sorted(reaches, reverse=True), key=lambda reach: round(error(reach), 6))
    return None if best == max(reaches) else best, substitutes
