"""Complements for `learn`: where a player's samples call for pairs of goods, they get the model of `allocate`."""

import numpy as np

from pacmarket.allocation.readings.belief import Said, believe
from pacmarket.allocation.readings.fitting import rounded_terms
from pacmarket.learning.estimates.regression import Observations
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats
from pacmarket.util.progress import with_progress

# A fit costs the cube of a player's samples, and far more of them than of pairs leave little to smooth.
_MOST_SAMPLES = 200
# The pairs grow with the square of the goods.
_MOST_GOODS = 100

Pairs = dict[tuple[int, int], float]


def estimate_pairs(everyone: list[Observations], worth: Floats) -> list[Pairs]:
    """Each player's pairs. The rows of `worth` of those who have any are fitted anew."""
    found: list[Pairs] = [{} for _ in worth]
    means = worth.mean(axis=1, keepdims=True)
    taste = (worth / np.where(means > 0, means, 1.0)).mean(axis=0)
    for answers in with_progress("Looking for complements", everyone):
        if len(answers) > _MOST_SAMPLES or len(answers.seen) > _MOST_GOODS or answers.sizes.max() < 2:
            continue
        prior = tolerance.round_to_bits(taste[answers.seen], 20)
        none = answers.marks[:0]
        for i, values in zip(answers.players.tolist(), answers.values, strict=True):
            level = values.sum() / max((answers.marks @ prior).sum(), 1e-9)
            if level > 0:
                said = Said(
                    prior,
                    np.zeros(len(prior), bool),
                    answers.marks,
                    tolerance.round_to_bits(values / level, 20),
                    none,
                    none,
                    np.zeros(0),
                )
                alone, pairs = rounded_terms(believe(said, exact=True)[0])
                if pairs.max() > 0:
                    worth[i, answers.seen] = alone * level
                    terms = tolerance.round_to_bits(pairs * level, 20)
                    found[i] = {
                        (int(answers.seen[a]), int(answers.seen[b])): float(terms[a, b])
                        for a, b in np.argwhere(pairs)
                    }
    return found
