"""A Gaussian belief about one player's values, given their answers about bundles.

A bundle is worth the sum of a value for each of its goods and a value for each of its pairs of goods. A pair's value is
positive for complements, and negative for substitutes. Before any answer, these values are independent and normal:
the goods around a prior mean, and the pairs around 0.

Each answer is a noisy observation of `value(plus bundle) - value(minus bundle)`. For a bundle's value, the minus bundle
is empty. There can be thousands of pairs but only a few answers, so the posterior is computed as in Gaussian process
regression, with a matrix over the answers and not over the unknowns. `inference.py` chooses the variances.

Bundles are rows of 0s and 1s, over the goods that the player may want.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pacmarket.util.arrays import Floats

# The prior standard deviation of a pair that stands out. It is wide enough for any real complement.
_STRONG_PAIR_DEVIATION = 1.5
# The standard deviation of the error in a comparison. It is large, since people confuse bundles that are close.
COMPARISON_ERROR = 0.45


@dataclass(frozen=True, eq=False)
class Belief:
    """The prior and the answers, from which the posterior follows. Values are in units of a typical good's value.

    Attributes:
        prior: Each good's prior mean.
        good_variances: Each good's prior variance.
        pair_factors: A number for each good. A pair's prior variance is the product of its goods' numbers.
        plus: An (answers, goods) array of each answer's first bundle.
        minus: The same for its second bundle.
        observed: For each answer, the observed difference in value between the two.
        noise: The variance of each answer's error.
        error: The standard deviation of the player's bundle values, as a share of the value.
        strong_pairs: The pairs of goods that get a wide prior, because the answers point to them.
    """

    prior: Floats
    good_variances: Floats
    pair_factors: Floats
    plus: Floats
    minus: Floats
    observed: Floats
    noise: Floats
    error: float = 0.0
    strong_pairs: tuple[tuple[int, int], ...] = ()

    def prior_covariance(self, left: Floats, right: Floats) -> Floats:
        """Return the covariance, before any answer, of the value of each `left` bundle with each `right` one."""
        covariance = (left * self.good_variances) @ right.T
        if self.pair_factors.any():
            # The sum of f[g] * f[h] over the pairs that two bundles share is ((sum of f)**2 - sum of f**2) / 2.
            shared = (left * self.pair_factors) @ right.T
            covariance = covariance + (shared**2 - (left * self.pair_factors**2) @ right.T) / 2
        for first, second in self.strong_pairs:
            both_hold_it = np.outer(left[:, first] * left[:, second], right[:, first] * right[:, second])
            covariance = covariance + _STRONG_PAIR_DEVIATION**2 * both_hold_it
        return np.asarray(covariance)

    def _covariance_with_answers(self, bundles: Floats) -> Floats:
        """Return the prior covariance of each bundle's value with each answer."""
        covariance = self.prior_covariance(bundles, self.plus)
        if self.minus.any():
            return covariance - self.prior_covariance(bundles, self.minus)
        return covariance

    @cached_property
    def answer_covariance(self) -> Floats:
        """The prior covariance of the answers with each other, without their noise."""
        covariance = self._covariance_with_answers(self.plus)
        if self.minus.any():
            return covariance - self._covariance_with_answers(self.minus)
        return covariance

    @cached_property
    def _precision(self) -> Floats:
        """The inverse of the answers' covariance, with their noise."""
        return np.linalg.inv(self.answer_covariance + np.diag(self.noise))

    @property
    def residuals(self) -> Floats:
        """How far each answer is from what the prior expected."""
        return np.asarray(self.observed - (self.plus - self.minus) @ self.prior)

    def terms(self, rng: np.random.Generator | None = None) -> tuple[Floats, Floats]:
        """Return the values of the goods, and those of the pairs as an upper triangular matrix.

        Without `rng` they are the posterior means. With it they are a random draw from the posterior, which is made
        by drawing from the prior and then correcting that draw by the answers.
        """
        n_goods = len(self.prior)
        pair_variances = np.triu(np.outer(self.pair_factors, self.pair_factors), 1)
        for pair in self.strong_pairs:
            pair_variances[pair] += _STRONG_PAIR_DEVIATION**2

        goods = self.prior
        pairs = np.zeros((n_goods, n_goods))
        residuals = self.residuals
        if rng is not None:
            shifts = np.sqrt(self.good_variances) * rng.standard_normal(n_goods)
            pairs = np.sqrt(pair_variances) * rng.standard_normal((n_goods, n_goods))
            goods = goods + shifts
            shifted_answers = bundle_values(self.plus, shifts, pairs) - bundle_values(
                self.minus, shifts, pairs
            )
            residuals = (
                residuals - shifted_answers - np.sqrt(self.noise) * rng.standard_normal(len(residuals))
            )

        weights = self._precision @ residuals
        goods = goods + self.good_variances * (weights @ (self.plus - self.minus))
        if self.pair_factors.any() or self.strong_pairs:
            pair_weights = (self.plus.T * weights) @ self.plus - (self.minus.T * weights) @ self.minus
            pairs = pairs + pair_variances * pair_weights
        return goods, pairs

    def about(self, bundles: Floats) -> tuple[Floats, Floats]:
        """Return the posterior means of these bundles' values, and their covariance."""
        covariance = self._covariance_with_answers(bundles)
        gain = covariance @ self._precision
        means = bundles @ self.prior + gain @ self.residuals
        return means, self.prior_covariance(bundles, bundles) - gain @ covariance.T


def bundle_values(bundles: Floats, goods: Floats, pairs: Floats) -> Floats:
    """Return what each bundle is worth, given the goods' values and an upper triangular matrix of the pairs'."""
    return np.asarray(bundles @ goods + ((bundles @ pairs) * bundles).sum(axis=1))
