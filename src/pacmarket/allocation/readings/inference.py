"""Fitting a Gaussian `Belief` to one player's rough answers about bundles.

People's answers have errors and typing mistakes, and their comparisons say only which bundle is better. Three steps
turn such answers into observations with normal noise, which is what a `Belief` needs:

1. The player's level of error, and how much pairs of goods matter to them, are picked from short lists. The choice with
   the greatest marginal likelihood wins (empirical Bayes).
2. A bundle value that the other answers cannot explain is set aside as a typo.
3. Each comparison has a probit likelihood. Expectation propagation (Minka, 2001) replaces it by the normal observation
   that moves the posterior in the same way.

Nothing depends on any other player. All values are in units of the player's *level*, a typical good's value to them.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.readings.belief import COMPARISON_ERROR, Belief
from pacmarket.util.arrays import Bools, Floats

# The prior standard deviation of a good that was rated, and of one that was not, about which less is known.
_RATED_DEVIATION = 0.35
_UNRATED_DEVIATION = 0.5

# The possible strengths of pairs, each with the log of its prior odds. Most people's values simply add up.
_PAIR_STRENGTHS = {0.0: 0.0, 0.08: -2.0, 0.2: -2.0}
# Fewer bundle values than this cannot choose among those. Pairs then get a wide prior, since a belief that ruled them
# out would never lead to a question that could show them.
_MIN_VALUES_TO_FIT_PAIRS = 8
_UNKNOWN_PAIR_STRENGTH = 0.25
# A single pair gets a wide prior if the values point to it by this many standard deviations, as chance seldom does.
_STRONG_PAIR_SCORE = 3.0
# Each such pair costs another fit, and a few answers cannot tell more of them apart.
_MAX_STRONG_PAIRS = 4

# The possible errors of a bundle value, as a share of that value, each with the log of its prior odds.
_ERRORS = {0.001: -1.0, 0.03: -1.0, 0.07: 0.0, 0.12: 0.0, 0.2: 0.0, 0.35: -1.0}
# Fewer bundle values than this cannot choose among those, so a middling error is assumed.
_MIN_VALUES_TO_FIT_ERROR = 4
_TYPICAL_ERROR = 0.12
# Errors are in proportion to values, but not below this value, or a cheap bundle would count as exact.
MIN_ERROR_SCALE = 0.3
# The errors depend on the fitted values, and those on the errors. They are refitted in at most this many rounds.
_MAX_REFITS = 50

# The prior probability that a value is a typo, and that a comparison has the wrong side marked.
_TYPO_RATE = 0.02
_SLIP_RATE = 0.02
# A typo may be anything up to this many times the true value, as when a zero is typed twice.
_TYPO_RANGE = 10
# The variance that a typo is given. It is so large that the answer has no effect.
_TYPO_VARIANCE = 1e8
# The variance that a comparison starts with, before expectation propagation has visited it.
_INITIAL_COMPARISON_VARIANCE = 1e3
# Expectation propagation changes little after this many passes over the comparisons.
_PROPAGATION_PASSES = 4


class BundleAnswers(NamedTuple):
    """One player's answers as arrays, over the goods that they may want.

    Attributes:
        prior: Each good's value before any answer about a bundle.
        rated: Marks the goods whose prior comes from a rating.
        bundles: A (values, goods) mask of the bundles that were valued.
        values: Their values.
        first: A (comparisons, goods) mask of the first bundle in each comparison.
        second: The same for the second bundle.
        prefers: For each comparison, 1 if the first was preferred, -1 if the second was, and 0 if neither.
    """

    prior: Floats
    rated: Bools
    bundles: Bools
    values: Floats
    first: Bools
    second: Bools
    prefers: Floats


class _Candidate(NamedTuple):
    """A belief about the bundle values alone, under one choice of the variances."""

    score: float  # the log of the marginal likelihood, plus the log of the prior odds
    belief: Belief
    is_typo: Bools


def fit_belief(answers: BundleAnswers, *, exact: bool = False) -> tuple[Belief, Bools]:
    """Return the belief that best fits a player's answers, and a mask of the values that look like typos.

    Args:
        answers: What the player said.
        exact: Whether the values are known to have no errors or typos, as the samples of `learn` are.
    """
    best = _choose_variances(answers, exact)
    n_comparisons = len(answers.prefers)
    belief = replace(
        best.belief,
        plus=np.vstack([best.belief.plus, answers.first]),
        minus=np.vstack([best.belief.minus, answers.second]),
        # This is already right for a tie, which observes a difference of 0.
        observed=np.append(answers.values, np.zeros(n_comparisons)),
        noise=np.append(best.belief.noise, np.full(n_comparisons, COMPARISON_ERROR**2)),
    )
    if answers.prefers.any():
        belief = _propagate_comparisons(belief, answers.prefers)
    return belief, best.is_typo


def _choose_variances(answers: BundleAnswers, exact: bool) -> _Candidate:
    """Return the most likely of the candidates, which differ in how much pairs of goods matter."""
    if len(answers.values) < _MIN_VALUES_TO_FIT_PAIRS:
        return _fit_error(answers, exact, _UNKNOWN_PAIR_STRENGTH, log_odds=0.0)
    additive, *others = (
        _fit_error(answers, exact, strength, odds) for strength, odds in _PAIR_STRENGTHS.items()
    )
    return _most_likely([_add_strong_pairs(answers, exact, additive), *others])


def _most_likely(candidates: list[_Candidate]) -> _Candidate:
    return max(candidates, key=lambda candidate: candidate.score)


def _fit_error(
    answers: BundleAnswers,
    exact: bool,
    pair_strength: float,
    log_odds: float,
    strong_pairs: tuple[tuple[int, int], ...] = (),
) -> _Candidate:
    """Return the most likely candidate with this prior for pairs, among the possible levels of error."""
    if exact:
        errors = {min(_ERRORS): 0.0}
    elif len(answers.values) >= _MIN_VALUES_TO_FIT_ERROR:
        errors = _ERRORS
    else:
        errors = {_TYPICAL_ERROR: 0.0}
    bundles = answers.bundles.astype(np.float64)
    prior = Belief(
        prior=answers.prior,
        good_variances=np.where(answers.rated, _RATED_DEVIATION, _UNRATED_DEVIATION) ** 2,
        # Pairs of valuable goods can matter more.
        pair_factors=pair_strength * (np.maximum(answers.prior, 0.0) + 1.0),
        plus=bundles,
        minus=np.zeros(bundles.shape),
        observed=answers.values,
        noise=np.zeros(len(bundles)),
        strong_pairs=strong_pairs,
    )
    # Any one of about goods**2 pairs could have been the strong one, so each makes the candidate that much less likely.
    log_odds -= len(strong_pairs) * math.log(1 + len(answers.prior) ** 2)
    candidates = []
    for error, error_log_odds in errors.items():
        noise, is_typo, log_likelihood = _fit_noise(prior, error, exact)
        belief = replace(prior, noise=noise, error=error)
        candidates.append(_Candidate(log_likelihood + log_odds + error_log_odds, belief, is_typo))
    return _most_likely(candidates)


def _add_strong_pairs(answers: BundleAnswers, exact: bool, additive: _Candidate) -> _Candidate:
    """Give single pairs a wide prior, one after another, for as long as that makes the answers more likely."""
    best = additive
    while len(best.belief.strong_pairs) < _MAX_STRONG_PAIRS:
        extended = [
            _fit_error(answers, exact, 0.0, _PAIR_STRENGTHS[0.0], (*best.belief.strong_pairs, pair))
            for pair in _promising_pairs(best)
        ]
        winner = _most_likely([best, *extended])
        if winner is best:
            break
        best = winner
    return best


def _promising_pairs(candidate: _Candidate) -> list[tuple[int, int]]:
    """Return up to two pairs of goods: the one that best explains the residuals, and the one for the seeming typos."""
    belief = candidate.belief
    bundles = belief.plus
    # A pair that occurs in only one bundle cannot be told from a typo.
    firsts, seconds = np.nonzero(np.triu(bundles.T @ bundles, 1) >= 2)
    if not len(firsts):
        return []
    holds_pair = bundles[:, firsts] * bundles[:, seconds]
    noises = [belief.noise]
    if candidate.is_typo.sum() > 1:
        # Several typos may really be one pair, so try again with them taken seriously.
        noises.append(np.where(candidate.is_typo, belief.noise[~candidate.is_typo].max(), belief.noise))
    pairs = []
    for noise in noises:
        weighted = np.linalg.solve(belief.answer_covariance + np.diag(noise), holds_pair)
        # How many standard errors each pair's estimated value is from 0.
        scores = np.abs(belief.residuals @ weighted) / np.sqrt((holds_pair * weighted).sum(axis=0))
        pair = (int(firsts[scores.argmax()]), int(seconds[scores.argmax()]))
        if scores.max() > _STRONG_PAIR_SCORE and pair not in pairs and pair not in belief.strong_pairs:
            pairs.append(pair)
    return pairs


def _fit_noise(prior: Belief, error: float, exact: bool) -> tuple[Floats, Bools, float]:
    """Work out the noise of each bundle value, at one level of error.

    Each round either marks the worst remaining value as a typo, or brings the noise in line with the fitted values.

    Returns:
        Each value's variance, a mask of the typos, and the log of the marginal likelihood.
    """
    values = prior.observed
    is_typo = np.zeros(len(values), bool)
    if not len(values):
        return values, is_typo, 0.0
    covariance = prior.answer_covariance
    expected = prior.plus @ prior.prior
    residuals = values - expected
    # The size that each value's error is in proportion to. It is clipped, so that a typo cannot excuse itself.
    scale = np.maximum(np.clip(values, expected / 2, expected * 2), MIN_ERROR_SCALE)
    typo_log_density = math.log(_TYPO_RATE) - np.log(_TYPO_RANGE * scale)
    # If over a quarter of the values looked like typos, the fault would lie with the model.
    typo_limit = len(values) // 4
    for round_number in range(typo_limit + 3):
        noise = np.where(is_typo, _TYPO_VARIANCE, (error * scale) ** 2)
        precision = np.linalg.inv(covariance + np.diag(noise))
        weights = precision @ residuals
        # How each value compares with its prediction from all the others (leave-one-out).
        diagonal = np.diag(precision)
        squared_z = weights**2 / diagonal
        log_density = (np.log(diagonal / (2 * math.pi)) - squared_z) / 2
        is_suspect = ~is_typo & (typo_log_density - log_density > 0)
        if not exact and is_suspect.any() and is_typo.sum() <= typo_limit:
            is_typo[np.where(is_suspect, squared_z, 0.0).argmax()] = True
            continue
        fitted = np.maximum(expected + covariance @ weights, MIN_ERROR_SCALE)
        if round_number >= _MAX_REFITS or np.allclose(scale, fitted, rtol=0.1):
            break
        scale = fitted

    trusted = ~is_typo
    trusted_covariance = (covariance + np.diag(noise))[np.ix_(trusted, trusted)]
    misfit = residuals[trusted] @ np.linalg.solve(trusted_covariance, residuals[trusted])
    _, log_determinant = np.linalg.slogdet(2 * math.pi * trusted_covariance)
    log_likelihood = typo_log_density[is_typo].sum() - (misfit + log_determinant) / 2
    return np.where(is_typo, _TYPO_VARIANCE, noise), is_typo, float(log_likelihood)


def _propagate_comparisons(belief: Belief, prefers: Floats) -> Belief:
    """Return the belief with each strict comparison replaced by a normal observation of the difference in value.

    The comparisons are the belief's last answers. `prefers` has their signs, with 0 for a tie, which is left alone.
    """
    observed = belief.observed.copy()
    noise = belief.noise.copy()
    expected = observed - belief.residuals
    n_values = len(observed) - len(prefers)
    strict = n_values + np.flatnonzero(prefers)
    noise[strict] = _INITIAL_COMPARISON_VARIANCE
    for _ in range(_PROPAGATION_PASSES):
        precision = np.linalg.inv(belief.answer_covariance + np.diag(noise))
        for row in strict.tolist():
            # What all the other answers say of this difference, known as the cavity distribution.
            mean = observed[row] - precision[row] @ (observed - expected) / precision[row, row]
            variance = max(1 / precision[row, row] - noise[row], 1e-9)
            observed[row], new_noise = _equivalent_observation(mean, variance, prefers[row - n_values])
            # Update the inverse for the one changed variance, by the Sherman-Morrison formula.
            column = precision[:, row].copy()
            change = new_noise - noise[row]
            precision -= np.outer(column, column) * change / (1 + change * column[row])
            noise[row] = new_noise
    return replace(belief, observed=observed, noise=noise)


def _equivalent_observation(mean: float, variance: float, sign: float) -> tuple[float, float]:
    """Return the value and the variance of the normal observation that teaches the same as one comparison.

    Args:
        mean: The expected difference in value between the two bundles, without this comparison.
        variance: The variance of that difference.
        sign: 1 if the first bundle was preferred, and -1 if the second was.
    """
    deviation = math.sqrt(variance + COMPARISON_ERROR**2)
    z = sign * mean / deviation
    probability = _SLIP_RATE + (1 - 2 * _SLIP_RATE) * math.erfc(-z / math.sqrt(2)) / 2
    # The slope and the curvature of the log of that probability. Clipping keeps the variance positive.
    slope = (1 - 2 * _SLIP_RATE) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / probability
    curvature = min(max(slope * (z + slope), 1e-2), 0.99) / deviation**2
    return mean + sign * slope / deviation / curvature, 1 / curvature - variance
