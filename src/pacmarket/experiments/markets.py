"""Markets made from ratings, as in the paper's evaluation."""

from typing import NamedTuple

import numpy as np

from pacmarket.experiments.ratings import Ratings, synthetic_ratings
from pacmarket.experiments.truth import TRUE_CLASSES, Truth
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.questions.distributions import Distribution
from pacmarket.util import limits
from pacmarket.util.names import require_choice
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.seeds import rng_for

# The time slots of the paper's submodular markets.
SLOTS = 10
# The paper adds up to this much to each rating, so that no two are equal.
JITTER = 0.1
# A single-minded player desires up to this many goods.
_DESIRED = 3
# They are drawn from this many favourites, so that players' sets overlap.
_FAVOURITES = 10


class Simulation(NamedTuple):
    market: Market
    samples: Samples
    truth: Truth


def make_truth(ratings: Ratings, valuation: str, threshold: int | None, seed: int, repeat: int = 0) -> Truth:
    """Budgets and jitter depend on the seed alone. Slots and desired sets are redrawn for each repeat."""
    n, k = ratings.table.shape
    rng = rng_for(seed, "market", n, k)
    budgets = -np.sort(-rng.uniform(*ratings.budgets, n))
    market = Market(dict(zip(ratings.players, budgets.tolist(), strict=True)), ratings.goods)
    weights = ratings.table
    if ratings.jitter and (np.diff(np.sort(weights, axis=1), axis=1) == 0).any():
        weights = weights + rng.uniform(0, JITTER, (n, k))
    best = weights.max(axis=1, keepdims=True)
    weights = weights / np.where(best > 0, best, 1.0) * budgets[:, None]

    rng = rng_for(seed, "repeat", n, k, repeat)
    if valuation == "submodular":
        return Truth(market, valuation, weights, rng.permutation(k) % SLOTS, threshold)
    if valuation == "single-minded":
        desired = np.zeros((n, k))
        for i, favourites in enumerate(np.argsort(-weights, axis=1, kind="stable")[:, :_FAVOURITES]):
            desired[i, rng.permutation(favourites)[: rng.integers(1, _DESIRED + 1)]] = 1.0
        weights = desired
    return Truth(market, valuation, weights)


def simulate(
    valuation: str,
    distribution: str,
    samples: int,
    *,
    ratings: Ratings | None = None,
    threshold: int = 3,
    seed: int = 0,
    draw: int = 0,
) -> Simulation:
    """A market, samples from it, and the truth. The ratings are synthetic unless given.

    Another `draw` with the same `seed` gives fresh samples from the same market.

    Args:
        valuation: the class of the players' values.
        distribution: how bundles are drawn, such as "size:1-3" or "product:0.5".
        samples: how many to draw.
        ratings: what the values are made from.
        threshold: how many goods a submodular player can enjoy.
        seed: the same seed and input give the same result.
        draw: which set of samples.
    """
    require_choice("valuation", valuation, TRUE_CLASSES)
    source = Distribution.parse(distribution)
    count = require_whole_number(samples, "samples")
    seed = require_whole_number(seed, "seed")
    ratings = ratings or synthetic_ratings(seed=seed)
    truth = make_truth(ratings, valuation, require_whole_number(threshold, "threshold", 1), seed)
    market = truth.market
    limits.enforce_samples(count, market.n_goods, market.n_players, "samples")
    bundles = source.draw(count, market.n_goods, rng_for(seed, "bundles", require_whole_number(draw, "draw")))
    return Simulation(market, truth.samples(bundles), truth)
