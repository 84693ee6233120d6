"""A player's reading: the valuation that best fits their own answers.

Ratings are values as they stand, and ranks count as points. Bundle values and comparisons update a belief that
starts from those, and the reading is that belief's mean.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.readings.belief import MOST_VALUES, Belief, Said, believe, bundle_values
from pacmarket.model.answers import NO_ANSWER, BundleValue, Reading, Response
from pacmarket.model.market import Market
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.names import format_bundle
from pacmarket.util.numbers import format_number
from pacmarket.util.progress import with_progress

# A fitted reading is rounded to this share of the player's level, which is finer than any answer.
_PRECISION = 1e-3
# Only the strongest pairs are kept, since each slows the search for a best bundle.
_MOST_PAIRS = 60
# A pair below this share of the level is more likely noise than taste.
_WEAKEST_PAIR = 0.02
_SIGNS = {"first": 1.0, "second": -1.0, "same": 0.0}


class Fit(NamedTuple):
    """A belief over `goods`, in units of the player's `level`."""

    goods: Ints
    level: float
    said: Said
    belief: Belief
    typos: list[BundleValue]
    never: frozenset[int]


def fit_all_readings(market: Market, responses: Sequence[Response], blank: str) -> list[Reading]:
    """Every player's `reading_of`."""
    return [reading_of(market, own, blank) for own in with_progress("Reading the answers", responses)]


def reading_of(market: Market, response: Response, blank: str) -> Reading:
    """Ratings and ranks are taken as they are. With bundle values or comparisons, a valuation is fitted."""
    if not response:
        return NO_ANSWER
    stated, never = _stated(market, response, blank)
    if not _bundle_values(response) and not any(one.prefers for one in response.comparisons):
        return Reading("ranks" if response.ranks else "ratings", dict(sorted(stated.items())), {}, never)
    fit = fit_of(market, response, blank)
    said = fit.said
    goods = fit.goods.tolist()
    alone, pairs = rounded_terms(fit.belief)
    values = {good: value for good, value in stated.items() if value < 0}
    values |= {
        good: float(short_of(value * fit.level))
        for good, value in zip(goods, alone.tolist(), strict=True)
        if value
    }
    fitted = bundle_values(said.bundles, alone, pairs)
    gaps = bundle_values(said.first, alone, pairs) - bundle_values(said.second, alone, pairs)
    return Reading(
        "fitted",
        dict(sorted(values.items())),
        dict(
            sorted(
                ((min(goods[a], goods[b]), max(goods[a], goods[b])), short_of(pairs[a, b] * fit.level))
                for a, b in np.argwhere(pairs)
            )
        ),
        never,
        round(float(np.median(np.abs(said.values - fitted) / np.maximum(fitted, 0.3))), 3)
        if len(fitted)
        else 0.0,
        int(np.count_nonzero(gaps * said.prefers < 0)),
        tuple(
            f"{one.place or 'a value'}: {format_bundle(one.goods)} at {format_number(one.value)}"
            for one in fit.typos
        ),
    )


def short_of(number: float) -> float:
    """Without the last digits, which only rounding put there."""
    return float(f"{number:.14g}")


def rounded_terms(belief: Belief) -> tuple[Floats, Floats]:
    """The belief's means, with no good below 0, and only the pairs of wanted goods that matter."""
    alone, pairs = (np.round(terms / _PRECISION) * _PRECISION for terms in belief.terms())
    alone = np.where(alone > 2 * _WEAKEST_PAIR, alone, 0.0)
    pairs = pairs * np.outer(alone > 0, alone > 0) * (np.abs(pairs) >= _WEAKEST_PAIR)
    pairs.ravel()[np.argsort(-np.abs(pairs), axis=None, kind="stable")[_MOST_PAIRS:]] = 0.0
    return alone, pairs


def _bundle_values(response: Response) -> list[BundleValue]:
    """Values of single goods are ratings, unless the player also valued larger bundles."""
    given = [one for one in response.values if not math.isnan(one.value) and one.goods]
    if any(len(one.goods) > 1 for one in given):
        return given
    return []


def _stated(market: Market, response: Response, blank: str) -> tuple[dict[int, float], frozenset[int]]:
    """The player's ratings, or what stands for them; and the goods that are barred to them."""
    ratings = dict(response.ratings)
    # A Borda count: 1 for the last rank, and one more for each rank above it.
    points = {rank: at for at, rank in enumerate(sorted(set(response.ranks.values()), reverse=True), 1)}
    ratings |= {good: float(points[rank]) for good, rank in response.ranks.items()}
    if not _bundle_values(response):
        ratings |= {
            one.goods[0]: one.value for one in response.values if one.goods and not math.isnan(one.value)
        }
    never = set(response.never)
    if blank != "unwanted":
        unmentioned = set(market.goods) - set(response.goods)
        never |= unmentioned if blank == "never" else set()
        least = min((rating for rating in ratings.values() if rating > 0), default=0.0)
        ratings |= dict.fromkeys(unmentioned if blank == "unknown" and least else (), least / 2)
    stated = {
        market.good_names.position(good, "answers"): x for good, x in ratings.items() if good not in never
    }
    return stated, frozenset(market.positions(never, "answers"))


def fit_of(market: Market, response: Response, blank: str, *, exact: bool = False) -> Fit:
    """A good that is rated 0 or less, or barred, stays out: no other answer makes it wanted.

    `exact` is for the samples of `learn`, which have no errors, and in which a single good is a bundle too.
    """
    stated, never = _stated(market, response, blank)
    if exact:
        stated = {}
    if exact:
        given_values = [one for one in response.values if one.goods]
    else:
        given_values = _bundle_values(response)
    valued = sorted(given_values, key=lambda one: (len(one.goods), one.goods, one.value))[:MOST_VALUES]
    compared = sorted((one for one in response.comparisons if one.prefers), key=lambda one: one[:3])
    named = {
        good
        for bundle in [*(one.goods for one in valued), *(c.first + c.second for c in compared)]
        for good in bundle
    }
    if blank == "unknown":
        named = set(market.goods)
    else:
        named = named | {market.goods[good] for good in stated}
    # In the order of their names, so that the order of a file changes no bit of the fit.
    goods = [
        good
        for good in market.positions(sorted(named), "answers")
        if good not in never and stated.get(good, 1) > 0
    ]
    place = {market.goods[good]: at for at, good in enumerate(goods)}

    def marks(bundles: Sequence[tuple[str, ...]]) -> Bools:
        found = np.zeros((len(bundles), len(goods)), bool)
        for row, bundle in zip(found, bundles, strict=True):
            row[[place[good] for good in bundle if good in place]] = True
        return found

    bundles = marks([one.goods for one in valued])
    values = np.array([one.value for one in valued])
    prior = np.array([stated.get(good, np.nan) for good in goods])
    given = {
        *response.ratings,
        *response.ranks,
        *(one.goods[0] for one in response.values if one.goods and not valued),
    }
    rated = np.array([market.goods[good] in given for good in goods], bool)
    if rated.any():
        level = float(prior[rated].mean())
        prior = np.where(np.isnan(prior), prior[rated].min() / 2, prior)
        ratio = _typical(values, bundles @ prior)
        # Values that are far from the sums of the ratings are on a scale of their own.
        if not 0.5 < ratio < 2:
            values = values / ratio
    else:
        level = _typical(values, bundles.sum(axis=1))
        prior = np.full(len(goods), level)
    said = Said(
        tolerance.round_to_bits(prior / level, 30),
        rated,
        bundles,
        tolerance.round_to_bits(values / level, 30),
        marks([one.first for one in compared]),
        marks([one.second for one in compared]),
        np.array([_SIGNS[one.prefers] for one in compared]),
    )
    if valued and not (values > 0).any() and not rated.any():
        said = said._replace(prior=0 * said.prior)
    belief, typos = believe(said, exact=exact)
    return Fit(
        np.array(goods, np.int64),
        level,
        said,
        belief,
        [one for one, typo in zip(valued, typos, strict=True) if typo],
        never,
    )


def _typical(values: Floats, sizes: Floats) -> float:
    usable = (values > 0) & (sizes > 0)
    if usable.any():
        return float(np.median(values[usable] / sizes[usable]))
    return 1.0
