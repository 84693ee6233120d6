"""Ordering questions by how much their answers are expected to improve the choice among a few alternatives.

The alternatives are bundles, and what is known of their values to a player is a multivariate normal distribution.
A question measures a linear combination of those values, with noise: one bundle's value, or the difference of two.
Its *knowledge gradient* is the amount by which the largest mean is expected to rise once it is answered (Frazier,
Powell and Dayanik, 2009). The expectation is taken over a few quantiles of the answer.

Several questions are chosen greedily. How much an answer narrows the covariance does not depend on what the answer
is, so each next question is chosen as if the earlier ones had been answered.
"""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from pacmarket.util.arrays import Floats

# Questions only have to be put in order, so a rough expectation is enough.
_NUM_QUANTILES = 10
# The middles of equally likely slices of the standard normal distribution.
_QUANTILES = np.array(
    [NormalDist().inv_cdf((index + 0.5) / _NUM_QUANTILES) for index in range(_NUM_QUANTILES)]
)
# Where no single answer could change the best alternative, all gradients are equal. This small bonus then favours
# the question that moves the alternatives furthest against each other.
_SPREAD_BONUS = 0.1
# Keeps a standard deviation above 0, since it is divided by.
_MIN_VARIANCE = 1e-18


def expected_improvement(means: Floats, covariance: Floats) -> float:
    """Return the most by which any one alternative is expected to beat the first, counting a loss as 0.

    Args:
        means: (alternatives,). The mean of each one's value.
        covariance: (alternatives, alternatives).
    """
    normal = NormalDist()
    # The standard deviation of each alternative's difference from the first, and its mean in those units.
    deviations = np.sqrt(
        np.maximum(np.diag(covariance) + covariance[0, 0] - 2 * covariance[0], _MIN_VARIANCE)
    )
    z_scores = (means - means[0]) / deviations
    improvements: list[float] = [
        deviation * (z * normal.cdf(z) + normal.pdf(z))
        for deviation, z in zip(deviations.tolist(), z_scores.tolist(), strict=True)
    ]
    return max(improvements)


def order_questions(
    means: Floats, covariance: Floats, coefficients: Floats, noise: Floats, information_share: float
) -> Iterator[int]:
    """Yield the position of every question, the most informative first.

    Args:
        means: (alternatives,). The mean of each one's value.
        covariance: (alternatives, alternatives).
        coefficients: (questions, alternatives). The combination of values that each question measures.
        noise: (questions,). The variance of the error in each answer.
        information_share: The share of a measurement's information that an answer carries. It is 1 for a number.
    """
    covariance = covariance.copy()
    is_left = np.ones(len(noise), bool)
    while is_left.any():
        cross_covariance = coefficients @ covariance
        answer_variance = np.maximum((cross_covariance * coefficients).sum(axis=1), 0.0) + noise
        # (questions, alternatives): how far each mean moves if the answer is one standard deviation above its own.
        shifts = cross_covariance * np.sqrt(information_share / answer_variance)[:, None]
        # (alternatives, quantiles, questions)
        means_after = means[:, None, None] + shifts.T[:, None, :] * _QUANTILES[:, None]
        # This is the knowledge gradient plus the present best mean, which is the same for all questions.
        expected_best = means_after.max(axis=0).mean(axis=0)
        scores = expected_best + _SPREAD_BONUS * shifts.std(axis=1)
        question = int(np.where(is_left, scores, -np.inf).argmax())
        covariance -= np.outer(shifts[question], shifts[question])
        is_left[question] = False
        yield question
