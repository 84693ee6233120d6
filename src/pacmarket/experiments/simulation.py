"""Simulating a market from a table of ratings, as the paper's experiments do.

Each player draws a budget. Their values for the goods are their ratings, with a little jitter to break ties, scaled so
that their best good is worth their budget. The class of valuations then says what a bundle is worth:

- unit-demand: its best good.
- additive: the sum of its goods.
- submodular: the goods fall into time slots. Only the best good of each slot counts, and only the best few of those.
- single-minded: 1 if it holds the player's desired set, and otherwise 0. The paper has no experiment with these.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.experiments.rating_tables import Ratings, synthetic_ratings
from pacmarket.experiments.truth import TRUE_CLASSES, Truth
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.questions.distributions import Distribution
from pacmarket.util import limits
from pacmarket.util.arrays import Floats
from pacmarket.util.names import require_choice
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.seeds import rng_for

# The number of time slots in the paper's submodular markets.
_NUM_SLOTS = 10
# The paper adds up to this much to each rating, so that no two are equal.
_MAX_JITTER = 0.1
# A single-minded player desires up to this many goods.
_MAX_DESIRED = 3
# Those are drawn from this many of the player's favourites, so that the sets of different players overlap.
_NUM_FAVOURITES = 10


class Simulation(NamedTuple):
    """A simulated market, as `simulate` returns it.

    Attributes:
        market: The players, their budgets and the goods.
        samples: Random bundles, with every player's true value for each.
        truth: The true valuations, by which an outcome can be judged.
    """

    market: Market
    samples: Samples
    truth: Truth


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
    """Make a market with known values, and draw samples from it.

    Args:
        valuation: The class of the players' values: "unit-demand", "single-minded", "additive" or "submodular".
        distribution: How bundles are drawn, such as "size:1-3" or "product:0.5".
        samples: How many bundles to draw.
        ratings: What the values are made from. By default they are synthetic, for 50 players and 30 goods.
        threshold: How many goods a submodular player can enjoy.
        seed: The same seed and input give the same result.
        draw: Which set of samples to draw. Another number with the same seed gives fresh samples of the same market.

    Returns:
        The market, the samples and the truth.

    Raises:
        InputError: An argument cannot be used.
        LimitError: There would be too many samples.
    """
    require_choice("valuation", valuation, TRUE_CLASSES)
    bundle_distribution = Distribution.parse(distribution)
    num_samples = require_whole_number(samples, "samples")
    seed = require_whole_number(seed, "seed")
    ratings = ratings or synthetic_ratings(seed=seed)
    truth = truth_from_ratings(ratings, valuation, require_whole_number(threshold, "threshold", 1), seed)
    market = truth.market
    limits.enforce_samples(num_samples, market.n_goods, market.n_players, "samples")
    rng = rng_for(seed, "bundles", require_whole_number(draw, "draw"))
    bundles = bundle_distribution.draw(num_samples, market.n_goods, rng)
    return Simulation(market, truth.samples(bundles), truth)


def truth_from_ratings(
    ratings: Ratings, valuation: str, threshold: int | None, seed: int, repeat: int = 0
) -> Truth:
    """Return a market with true valuations of one class.

    Args:
        ratings: What the values are made from.
        valuation: The class.
        threshold: How many goods a submodular player can enjoy. The other classes ignore it.
        seed: Decides the budgets and the jitter.
        repeat: With the seed, decides the time slots or the desired sets. So those differ between a sweep's repeats.
    """
    num_players, num_goods = ratings.table.shape
    market_rng = rng_for(seed, "market", num_players, num_goods)
    # The first player is the richest, as in the paper's runs.
    budgets = -np.sort(-market_rng.uniform(*ratings.budgets, num_players))
    market = Market(dict(zip(ratings.players, budgets.tolist(), strict=True)), ratings.goods)
    weights = _values_from_ratings(ratings, budgets, market_rng)

    repeat_rng = rng_for(seed, "repeat", num_players, num_goods, repeat)
    if valuation == "submodular":
        slots = repeat_rng.permutation(num_goods) % _NUM_SLOTS
        return Truth(market, valuation, weights, slots, threshold)
    if valuation == "single-minded":
        return Truth(market, valuation, _draw_desired_sets(weights, repeat_rng))
    return Truth(market, valuation, weights)


def _values_from_ratings(ratings: Ratings, budgets: Floats, rng: np.random.Generator) -> Floats:
    """Return each player's value for each good. Their best good is worth their budget, unless they rated all 0."""
    values = ratings.table
    if ratings.jitter:
        has_ties = (np.diff(np.sort(values, axis=1), axis=1) == 0).any()
        if has_ties:
            values = values + rng.uniform(0, _MAX_JITTER, values.shape)
    best_values = values.max(axis=1, keepdims=True)
    return np.asarray(values / np.where(best_values > 0, best_values, 1.0) * budgets[:, None])


def _draw_desired_sets(values: Floats, rng: np.random.Generator) -> Floats:
    """Return an array (players, goods) with 1 for the goods that each single-minded player desires, and else 0."""
    desired = np.zeros(values.shape)
    for i, favourites in enumerate(np.argsort(-values, axis=1, kind="stable")[:, :_NUM_FAVOURITES]):
        shuffled = rng.permutation(favourites)
        size = rng.integers(1, _MAX_DESIRED + 1)
        desired[i, shuffled[:size]] = 1.0
    return desired
