"""Upper bounds on an outcome's loss, and the number of samples that each bound needs.

The *loss* is the probability that a fresh random bundle is *violated*: some player can afford it, and prefers it to
their own. There are two bounds, and each holds with probability 1 - `delta`.

- The held-out bound counts the violations among samples that the learner never saw. It is the Clopper-Pearson
  confidence limit for a binomial proportion.
- The sample bound needs no further samples, and is far looser. It holds for all the outcomes that violate none of
  the samples that were learned from. It comes from counting the ways in which outcomes can label the samples, and
  from the double-sampling lemma of learning theory.

docs/explanation/guarantees.md derives both.
"""

import math
from functools import lru_cache

import numpy as np

from pacmarket.model.market import Market
from pacmarket.util.errors import InputError
from pacmarket.util.numbers import require_fraction, require_whole_number

# `samples_needed` gives up beyond this count, which is near the limit of 64-bit integers.
_MAX_SAMPLES = 2**60
# `held_out_needed` raises a smaller epsilon to this, so that its quotient stays finite.
_MIN_EPSILON = 1e-300


def held_out_bound(violations: int, samples: int, delta: float = 0.05) -> float:
    """Return a bound on the loss, from the number of violations among fresh samples.

    It is the exact one-sided Clopper-Pearson limit: the loss at which so few violations have probability `delta`.

    Args:
        violations: How many of the samples were violated.
        samples: How many fresh samples there are.
        delta: The probability with which the bound may fail.

    Returns:
        A number between 0 and 1. It is 1, which says nothing, if there are no samples or all were violated.

    Raises:
        InputError: A count is no whole number, there are more violations than samples, or `delta` is not between
            0 and 1.
    """
    violations = require_whole_number(violations, "violations")
    samples = require_whole_number(samples, "samples")
    delta = require_fraction(delta, "delta")
    if violations > samples:
        raise InputError(f"violations: {violations} is more than the {samples} samples. Count each once.")
    if violations == samples:
        return 1.0
    if violations == 0:
        # This solves (1 - loss) ** samples = delta, and saves importing SciPy in the usual case.
        return -math.expm1(math.log(delta) / samples)
    from scipy.special import betainccinv

    return float(betainccinv(violations + 1, samples - violations, delta))


def sample_bound(market: Market, samples: int, delta: float = 0.05) -> float:
    """Return a bound on the loss of any outcome that is consistent with so many samples.

    Args:
        market: The players and goods.
        samples: How many samples were learned from.
        delta: The probability with which the bound may fail.

    Returns:
        A number between 0 and 1. It is 1, which says nothing, if the samples are too few.

    Raises:
        InputError: `samples` is no whole number, or `delta` is not between 0 and 1.
    """
    single_copies = "copies" not in market.extensions
    samples = require_whole_number(samples, "samples")
    delta = require_fraction(delta, "delta")
    return _sample_bound(market.n_players, market.n_goods, single_copies, samples, delta)


@lru_cache(maxsize=256)
def _sample_bound(n: int, k: int, single_copies: bool, m: int, delta: float) -> float:
    """Return (2 / m) * log2(2 * P / delta), for n players, k goods and m samples.

    P bounds the number of ways in which outcomes can label 2m samples as violated or not. It is a count for the
    allocations times a count for the prices.
    """
    if m == 0:
        return 1.0
    # The value of a player's own bundle cuts their 2m sampled values at one of 2m + 1 places.
    log_thresholds = n * math.log2(2 * m + 1)
    if single_copies:
        # There are also at most (n + 1) ** k allocations.
        log_thresholds = min(log_thresholds, k * math.log2(n + 1))
    # Each sample is affordable in a half-space of prices. These make at most the sum of C(2m, j) for j <= k regions.
    j = np.arange(1, min(k, 2 * m) + 1)
    log_binomials = np.cumsum(np.log2(2.0 * m - j + 1) - np.log2(j))
    log_price_patterns = float(np.logaddexp2.reduce(log_binomials, initial=0.0))
    epsilon = 2 / m * (1 + log_thresholds + log_price_patterns - math.log2(delta))
    # The double-sampling lemma holds only for m >= 8 / epsilon.
    return min(1.0, max(epsilon, 8 / m))


def samples_needed(market: Market, epsilon: float, delta: float = 0.05) -> int:
    """Return how many samples must be learned from for `sample_bound` to be at most `epsilon`.

    Args:
        market: The players and goods.
        epsilon: The bound that is wanted.
        delta: The probability with which the bound may fail.

    Returns:
        The smallest such number of samples.

    Raises:
        InputError: `epsilon` or `delta` is not between 0 and 1, or `epsilon` needs more than about 1e18 samples.
    """
    epsilon = require_fraction(epsilon, "epsilon")
    # Double the count until it is enough, and then bisect.
    too_few = 0
    enough = 1
    while sample_bound(market, enough, delta) > epsilon:
        if enough > _MAX_SAMPLES:
            raise InputError(
                f"epsilon: {epsilon:g} needs more samples than can be counted. Give a larger one."
            )
        too_few = enough
        enough = 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if sample_bound(market, middle, delta) <= epsilon:
            enough = middle
        else:
            too_few = middle
    return enough


def held_out_needed(epsilon: float, delta: float = 0.05) -> int:
    """Return how many fresh samples `held_out_bound` needs to be at most `epsilon`, if none of them is violated.

    Args:
        epsilon: The bound that is wanted.
        delta: The probability with which the bound may fail.

    Returns:
        The smallest m for which (1 - `epsilon`) to the power m is at most `delta`.

    Raises:
        InputError: `epsilon` or `delta` is not between 0 and 1.
    """
    delta = require_fraction(delta, "delta")
    epsilon = max(require_fraction(epsilon, "epsilon"), _MIN_EPSILON)
    return math.ceil(math.log(delta) / math.log1p(-epsilon))
