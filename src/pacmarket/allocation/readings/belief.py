"""A Gaussian belief about one player's values for goods and pairs of goods, given all their answers.

Goods start from their ratings, or from the player's own level, and pairs from 0. A bundle value is a noisy sum
with heavy tails, so that a typo counts for little. A comparison is a probit, taken in by expectation
propagation. The player's error level and the strength of their pairs are those that make their answers
likeliest. Nothing depends on another player, or on the units of the answers.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pacmarket.util.arrays import Bools, Floats

# The deviation of a rated good before any other answer, as a share of the player's level.
_RATED = 0.35
# The same for a good that was not rated, about which less is known.
_UNRATED = 0.5
# The deviation of a pair, as a share of its two goods, with the log of its prior odds.
_PAIRS = {0.0: 0.0, 0.08: -2.0, 0.2: -2.0}
# The deviation of a pair where there are too few values to choose among those.
_OPEN_PAIRS = 0.25
# The deviation of a pair that stands out, which is wide enough for any real complement.
_STRONG = 1.5
# Each strong pair costs another fit, and few answers cannot tell more apart.
_MOST_STRONG = 4
# A pair is tried as a strong one if the values point to it by this many deviations, which chance seldom does.
_STANDS_OUT = 3.0
# The error of a bundle value, as a share of it, with the log of its prior odds.
_ERRORS = {0.001: -1.0, 0.03: -1.0, 0.07: 0.0, 0.12: 0.0, 0.2: 0.0, 0.35: -1.0}
# The error of a comparison, as a share of the level. People confuse bundles that are close.
COMPARISON_ERROR = 0.45
# The share of values that are taken to be typos, so that one cannot bend a whole reading.
_TYPOS = 0.02
# Likewise for comparisons in which the wrong side was picked.
_SLIPS = 0.02
# With more values than this, the rest add little, and cost their cube.
MOST_VALUES = 400


class Said(NamedTuple):
    """Over the goods that the player may want, in units of their level."""

    prior: Floats
    rated: Bools
    bundles: Bools
    values: Floats
    first: Bools
    second: Bools
    prefers: Floats  # 1 for the first, -1 for the second, 0 for neither


@dataclass(frozen=True, eq=False)
class Belief:
    """The answers are about `plus` less `minus`. The belief is kept in terms of them, as a Gaussian process is."""

    prior: Floats
    spread: Floats  # (goods,): variances
    pair_spread: Floats  # (goods,): a pair's variance is the product of its goods' entries
    plus: Floats
    minus: Floats
    targets: Floats
    noise: Floats  # the variance of each answer
    error: float = 0.0
    strong: tuple[tuple[int, int], ...] = ()  # pairs that may be worth a great deal

    def kernel(self, left: Floats, right: Floats) -> Floats:
        """The covariance of bundles' values before any answer."""
        covariance = (left * self.spread) @ right.T
        if self.pair_spread.any():
            shared = (left * self.pair_spread) @ right.T
            covariance = covariance + (shared**2 - (left * self.pair_spread**2) @ right.T) / 2
        for first, second in self.strong:
            covariance = covariance + _STRONG**2 * np.outer(
                left[:, first] * left[:, second], right[:, first] * right[:, second]
            )
        return np.asarray(covariance)

    def _with_answers(self, bundles: Floats) -> Floats:
        covariance = self.kernel(bundles, self.plus)
        if self.minus.any():
            return covariance - self.kernel(bundles, self.minus)
        return covariance

    @cached_property
    def gram(self) -> Floats:
        """The prior covariance of the answers."""
        gram = self._with_answers(self.plus)
        if self.minus.any():
            return gram - self._with_answers(self.minus)
        return gram

    @cached_property
    def _precision(self) -> Floats:
        return np.linalg.inv(self.gram + np.diag(self.noise))

    @property
    def surprise(self) -> Floats:
        """How far each answer is from what the prior expected."""
        return np.asarray(self.targets - (self.plus - self.minus) @ self.prior)

    def terms(self, rng: np.random.Generator | None = None) -> tuple[Floats, Floats]:
        """The goods' values, and the pairs' as an upper triangle: their means, or a draw from the belief."""
        size = len(self.prior)
        surprise = self.surprise
        goods = self.prior
        pairs = np.zeros((size, size))
        spreads = np.triu(np.outer(self.pair_spread, self.pair_spread), 1)
        for pair in self.strong:
            spreads[pair] += _STRONG**2
        if rng is not None:
            shift = np.sqrt(self.spread) * rng.standard_normal(size)
            pairs = np.sqrt(spreads) * rng.standard_normal((size, size))
            goods = goods + shift
            drawn = bundle_values(self.plus, shift, pairs) - bundle_values(self.minus, shift, pairs)
            surprise = surprise - drawn - np.sqrt(self.noise) * rng.standard_normal(len(surprise))
        weights = self._precision @ surprise
        goods = goods + self.spread * (weights @ (self.plus - self.minus))
        if self.pair_spread.any() or self.strong:
            pairs = pairs + spreads * (
                (self.plus.T * weights) @ self.plus - (self.minus.T * weights) @ self.minus
            )
        return goods, pairs

    def about(self, bundles: Floats) -> tuple[Floats, Floats]:
        """The means and the covariance of these bundles' values."""
        link = self._with_answers(bundles)
        gain = link @ self._precision
        return bundles @ self.prior + gain @ self.surprise, self.kernel(bundles, bundles) - gain @ link.T


def bundle_values(bundles: Floats, goods: Floats, pairs: Floats) -> Floats:
    """What each bundle is worth: the sum of its goods and of its pairs."""
    return np.asarray(bundles @ goods + ((bundles @ pairs) * bundles).sum(axis=1))


class _Fit(NamedTuple):
    likelihood: float  # its log, with the prior odds
    belief: Belief
    typos: Bools


def believe(said: Said, *, exact: bool = False) -> tuple[Belief, Bools]:
    """The belief, and which values look like typos. `exact` values have neither errors nor typos."""
    count = len(said.values)
    bundles = said.bundles.astype(np.float64)
    spread = np.where(said.rated, _RATED, _UNRATED) ** 2
    size = np.maximum(said.prior, 0.0) + 1.0
    # A few answers cannot rule pairs out, and a belief without them would never ask.
    if count >= 8:
        strengths = _PAIRS
    else:
        strengths = {_OPEN_PAIRS: 0.0}
    if exact:
        errors = {min(_ERRORS): 0.0}
    elif count >= 4:
        errors = _ERRORS
    else:
        errors = {0.12: 0.0}

    def fit(strength: float, strong: tuple[tuple[int, int], ...] = ()) -> _Fit:
        start = Belief(
            said.prior, spread, strength * size, bundles, 0 * bundles, said.values, said.values, strong=strong
        )
        odds = strengths[strength] - len(strong) * math.log(1 + len(size) ** 2)
        fits = []
        for error, error_odds in errors.items():
            noise, typos, likelihood = _fit_values(
                start.gram, said.values, bundles @ said.prior, error, exact
            )
            fits.append(_Fit(likelihood + odds + error_odds, replace(start, noise=noise, error=error), typos))
        return max(fits, key=lambda one: one.likelihood)

    fits = [fit(strength) for strength in strengths]
    while count >= 8 and len((plain := fits[0]).belief.strong) < _MOST_STRONG:
        tried = [fit(0.0, (*plain.belief.strong, pair)) for pair in _standing_out(plain)]
        fits[0] = max([plain, *tried], key=lambda one: one.likelihood)
        if fits[0] is plain:
            break
    _, belief, typos = max(fits, key=lambda one: one.likelihood)
    belief = replace(
        belief,
        plus=np.vstack([bundles, said.first]),
        minus=np.vstack([0 * bundles, said.second]),
        targets=np.append(said.values, np.zeros(len(said.prefers))),
        noise=np.append(belief.noise, np.full(len(said.prefers), COMPARISON_ERROR**2)),
    )
    if said.prefers.any():
        targets, noise = _fit_comparisons(belief, count, said.prefers)
        belief = replace(belief, targets=targets, noise=noise)
    return belief, typos


def _standing_out(fit: _Fit) -> list[tuple[int, int]]:
    """The pair that best explains what is left of the values, and the one that best explains the seeming typos."""
    belief = fit.belief
    bundles = fit.belief.plus
    found = dict[tuple[int, int], None]()
    firsts, seconds = np.nonzero(np.triu(bundles.T @ bundles, 1) >= 2)
    holding = bundles[:, firsts] * bundles[:, seconds]
    trusting = np.where(fit.typos, belief.noise[~fit.typos].max(), belief.noise)
    if not len(firsts):
        return []
    noises = [belief.noise]
    if fit.typos.sum() > 1:
        noises.append(trusting)
    for noise in noises:
        weighted = np.linalg.solve(belief.gram + np.diag(noise), holding)
        scores = np.abs(belief.surprise @ weighted) / np.sqrt((holding * weighted).sum(axis=0))
        if scores.max() > _STANDS_OUT:
            found[int(firsts[scores.argmax()]), int(seconds[scores.argmax()])] = None
    return [pair for pair in found if pair not in belief.strong]


def _fit_values(
    gram: Floats, values: Floats, expected: Floats, error: float, exact: bool
) -> tuple[Floats, Bools, float]:
    """Each value's variance, the typos, and the log likelihood. A typo is what the other values cannot explain."""
    typos = np.zeros(len(values), bool)
    surprise = values - expected
    if not len(values):
        return values, typos, 0.0
    size = np.maximum(np.clip(values, expected / 2, expected * 2), 0.3)
    # A typo may be anything up to ten times the truth.
    odds_against = math.log(_TYPOS) - np.log(10 * size)
    for round_ in range(len(values) // 4 + 3):
        noise = np.where(typos, 1e8, (error * size) ** 2)
        precision = np.linalg.inv(gram + np.diag(noise))
        weights = precision @ surprise
        sharpness = np.diag(precision)
        density = (np.log(sharpness / (2 * math.pi)) - weights**2 / sharpness) / 2
        doubt = np.where(typos, -np.inf, odds_against - density)
        if not exact and doubt.max(initial=0.0) > 0 and typos.sum() <= len(values) // 4:
            typos[np.where(doubt > 0, weights**2 / sharpness, 0.0).argmax()] = True
        elif round_ < 50 and not np.allclose(
            size, fitted := np.maximum(expected + gram @ weights, 0.3), rtol=0.1
        ):
            size = fitted
        else:
            break
    kept = ~typos
    covariance = (gram + np.diag(noise))[np.ix_(kept, kept)]
    misfit = surprise[kept] @ np.linalg.solve(covariance, surprise[kept])
    likelihood = odds_against[typos].sum() - (misfit + np.linalg.slogdet(2 * math.pi * covariance)[1]) / 2
    return np.where(typos, 1e8, noise), typos, float(likelihood)


def _fit_comparisons(belief: Belief, count: int, prefers: Floats) -> tuple[Floats, Floats]:
    """For each comparison, the value and variance of a noisy difference that would teach the same."""
    targets = belief.targets.copy()
    noise = belief.noise.copy()
    expected = targets - belief.surprise
    strict = count + np.flatnonzero(prefers)
    noise[strict] = 1e3
    for _ in range(4):
        precision = np.linalg.inv(belief.gram + np.diag(noise))
        for at in strict.tolist():
            # What all the other answers say of this difference.
            mean = targets[at] - precision[at] @ (targets - expected) / precision[at, at]
            variance = max(1 / precision[at, at] - noise[at], 1e-9)
            sign = prefers[at - count]
            total = math.sqrt(variance + COMPARISON_ERROR**2)
            z = sign * mean / total
            chance = _SLIPS + (1 - 2 * _SLIPS) * math.erfc(-z / math.sqrt(2)) / 2
            pull = (1 - 2 * _SLIPS) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / chance
            narrowing = min(max(pull * (z + pull), 1e-2), 0.99) / total**2
            new = 1 / narrowing - variance
            targets[at] = mean + sign * pull / total / narrowing
            column = precision[:, at].copy()
            change = new - noise[at]
            precision -= np.outer(column, column) * change / (1 + change * column[at])
            noise[at] = new
    return targets, noise
