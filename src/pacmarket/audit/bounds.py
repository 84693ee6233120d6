"""Bounds on the loss over unseen bundles. docs/guarantees.md derives them."""

import math
from functools import lru_cache

import numpy as np

from pacmarket.model.market import Market
from pacmarket.util.errors import InputError
from pacmarket.util.numbers import require_fraction, require_whole_number


def held_out_bound(violations: int, samples: int, delta: float = 0.05) -> float:
    """The exact one-sided Clopper-Pearson bound on the loss, after this many of the fresh samples violated.

    Args:
        violations: how many of the samples were violated.
        samples: how many fresh samples there are.
        delta: the probability with which the bound may fail.
    """
    violations = require_whole_number(violations, "violations")
    samples = require_whole_number(samples, "samples")
    delta = require_fraction(delta, "delta")
    if violations > samples:
        raise InputError(f"violations: {violations} is more than the {samples} samples. Count each once.")
    if violations == samples:
        return 1.0
    if violations == 0:
        return -math.expm1(math.log(delta) / samples)
    from scipy.special import betainccinv

    return float(betainccinv(violations + 1, samples - violations, delta))


def sample_bound(market: Market, samples: int, delta: float = 0.05) -> float:
    """A bound on the loss of any outcome that is consistent with this many samples; 1 if it is empty.

    Args:
        market: the players and goods.
        samples: how many were learned from.
        delta: the probability with which the bound may fail.
    """
    single_copies = "copies" not in market.extensions
    return _sample_bound(
        market.n_players,
        market.n_goods,
        single_copies,
        require_whole_number(samples, "samples"),
        require_fraction(delta, "delta"),
    )


@lru_cache(maxsize=256)
def _sample_bound(n: int, k: int, single_copies: bool, m: int, delta: float) -> float:
    if m == 0:
        return 1.0
    log_thresholds = n * math.log2(2 * m + 1)
    if single_copies:
        log_thresholds = min(log_thresholds, k * math.log2(n + 1))
    j = np.arange(1, min(k, 2 * m) + 1)
    log_binomials = np.cumsum(np.log2(2.0 * m - j + 1) - np.log2(j))
    log_price_patterns = float(np.logaddexp2.reduce(log_binomials, initial=0.0))
    epsilon = 2 / m * (1 + log_thresholds + log_price_patterns - math.log2(delta))
    return min(1.0, max(epsilon, 8 / m))


def samples_needed(market: Market, epsilon: float, delta: float = 0.05) -> int:
    """The fewest samples to learn from for which `sample_bound` is at most epsilon.

    Args:
        market: the players and goods.
        epsilon: the bound that is wanted.
        delta: the probability with which the bound may fail.
    """
    epsilon = require_fraction(epsilon, "epsilon")
    too_few = 0
    enough = 1
    while sample_bound(market, enough, delta) > epsilon:
        if enough > 2**60:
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
    """The fewest fresh samples for which `held_out_bound` is at most epsilon, if none of them violates.

    Args:
        epsilon: the bound that is wanted.
        delta: the probability with which the bound may fail.
    """
    return math.ceil(
        math.log(require_fraction(delta, "delta"))
        / math.log1p(-max(require_fraction(epsilon, "epsilon"), 1e-300))
    )
