"""From one player's answers to their *reading*: the valuation of all bundles that best fits those answers.

Ratings are taken as values, and ranks are turned into points. If the player also valued or compared whole bundles,
those ratings become the prior of a Bayesian model, and the reading is that model's mean. A reading depends on no other
player, and not on the order of any file.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.readings.belief import Belief, bundle_values
from pacmarket.allocation.readings.inference import MIN_ERROR_SCALE, BundleAnswers, fit_belief
from pacmarket.model.market import Market
from pacmarket.model.reading import NO_ANSWER, Reading
from pacmarket.model.responses import BundleValue, Response
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.names import format_bundle, without_folders
from pacmarket.util.numbers import format_number
from pacmarket.util.progress import with_progress

# The time for a fit grows with the cube of the number of bundle values, and more than this add little.
_MAX_BUNDLE_VALUES = 400
# The answers are rounded to this many bits before the fit, so that it sees the same numbers on any scale.
_ANSWER_BITS = 30
# Fitted values are rounded to this share of a typical good's value, which is finer than any answer.
_PRECISION = 1e-3
# A good or a pair that is worth less than this share of a typical good is more likely noise than taste.
_WEAKEST_GOOD = 0.04
_WEAKEST_PAIR = 0.02
# Only the strongest pairs are kept, since each one slows the search for a best bundle.
_MAX_PAIRS = 60
_SIGN_OF_PREFERENCE = {"first": 1.0, "second": -1.0, "same": 0.0}


class Fit(NamedTuple):
    """The Bayesian model that was fitted to one player's answers.

    Attributes:
        goods: The positions in the market of the goods that the model covers, in the model's order.
        level: A typical good's value to the player. The model's values are in this unit.
        answers: The player's answers as arrays.
        belief: What the model believes about the player's values.
        typos: The bundle values that were set aside as typing errors.
        never: The positions of the goods that the player must not be given.
    """

    goods: Ints
    level: float
    answers: BundleAnswers
    belief: Belief
    typos: list[BundleValue]
    never: frozenset[int]


def fit_all_readings(market: Market, responses: Sequence[Response], blank: str) -> list[Reading]:
    """Return each player's reading. `blank` says what a good that a player did not mention is."""
    return [
        fit_reading(market, response, blank) for response in with_progress("Reading the answers", responses)
    ]


def fit_reading(market: Market, response: Response, blank: str) -> Reading:
    """Return one player's reading.

    Args:
        market: The market, which numbers the goods.
        response: All that the player said.
        blank: What a good that they did not mention is: "unwanted", "unknown" or "never".
    """
    if not response:
        return NO_ANSWER
    ratings, never = _ratings_and_bars(market, response, blank)
    has_comparisons = any(comparison.prefers for comparison in response.comparisons)
    if _values_of_bundles(response) or has_comparisons:
        return _fitted_reading(fit_model(market, response, blank), ratings)
    kind = "ranks" if response.ranks else "ratings"
    return Reading(kind, {good: ratings[good] for good in sorted(ratings)}, {}, never)


def _fitted_reading(fit: Fit, ratings: dict[int, float]) -> Reading:
    """Return the reading that a fitted model gives, in the player's own units."""
    goods = fit.goods.tolist()
    good_values, pair_values = rounded_terms(fit.belief)
    # The model leaves out the goods that the player dislikes, so those keep their ratings.
    values = {good: rating for good, rating in ratings.items() if rating < 0}
    for good, value in zip(goods, good_values.tolist(), strict=True):
        if value:
            values[good] = _drop_rounding_error(value * fit.level)
    pairs = {}
    for first, second in np.argwhere(pair_values):
        lower, higher = sorted((goods[first], goods[second]))
        pairs[lower, higher] = _drop_rounding_error(pair_values[first, second] * fit.level)

    def value_of(bundles: Bools) -> Floats:
        return bundle_values(bundles, good_values, pair_values)

    answers = fit.answers
    error = 0.0
    if len(answers.values):
        fitted = value_of(answers.bundles)
        error = round(
            float(np.median(np.abs(answers.values - fitted) / np.maximum(fitted, MIN_ERROR_SCALE))), 3
        )
    is_contradicted = (value_of(answers.first) - value_of(answers.second)) * answers.prefers < 0
    return Reading(
        kind="fitted",
        values=dict(sorted(values.items())),
        pairs=dict(sorted(pairs.items())),
        never=fit.never,
        error=error,
        overruled=int(np.count_nonzero(is_contradicted)),
        typos=tuple(
            f"{without_folders(typo.place or 'a value')}: {format_bundle(typo.goods)} at {format_number(typo.value)}"
            for typo in fit.typos
        ),
    )


def _drop_rounding_error(number: float) -> float:
    """Return the number without its last digits, so that 0.30000000000000004 is stored as 0.3."""
    return float(f"{number:.14g}")


def rounded_terms(belief: Belief) -> tuple[Floats, Floats]:
    """Return the belief's mean values of the goods and of the pairs, with all that is weak or unwanted set to 0."""
    goods, pairs = (np.round(means / _PRECISION) * _PRECISION for means in belief.terms())
    is_wanted = goods > _WEAKEST_GOOD
    is_notable = np.outer(is_wanted, is_wanted) & (np.abs(pairs) >= _WEAKEST_PAIR)
    pairs = np.where(is_notable, pairs, 0.0)
    strongest_first = np.argsort(-np.abs(pairs), axis=None, kind="stable")
    pairs.flat[strongest_first[_MAX_PAIRS:]] = 0.0
    return np.where(is_wanted, goods, 0.0), pairs


def _answered_values(response: Response) -> list[BundleValue]:
    return [answer for answer in response.values if answer.goods and not math.isnan(answer.value)]


def _values_of_bundles(response: Response) -> list[BundleValue]:
    """Return the player's bundle values. If all are of single goods they are really ratings, and none is returned."""
    values = _answered_values(response)
    if any(len(answer.goods) > 1 for answer in values):
        return values
    return []


def _ratings_and_bars(
    market: Market, response: Response, blank: str
) -> tuple[dict[int, float], frozenset[int]]:
    """Return the player's rating of each good that has one, and the goods that they must not get, by position."""
    ratings = dict(response.ratings)
    # A Borda count: the last rank gets 1 point, and each better rank one more.
    worst_first = sorted(set(response.ranks.values()), reverse=True)
    points_of_rank = {rank: float(points) for points, rank in enumerate(worst_first, 1)}
    ratings |= {good: points_of_rank[rank] for good, rank in response.ranks.items()}
    if not _values_of_bundles(response):
        ratings |= {answer.goods[0]: answer.value for answer in _answered_values(response)}

    never = set(response.never)
    if blank != "unwanted":
        unmentioned = set(market.goods) - set(response.goods)
        positive_ratings = [rating for rating in ratings.values() if rating > 0]
        if blank == "never":
            never |= unmentioned
        elif positive_ratings:
            # An unknown good is acceptable, but less so than any that the player asked for.
            ratings |= dict.fromkeys(unmentioned, min(positive_ratings) / 2)
    for good in never:
        ratings.pop(good, None)
    by_position = dict(zip(market.good_names.positions(ratings, "answers"), ratings.values(), strict=True))
    return by_position, frozenset(market.positions(never, "answers"))


def fit_model(market: Market, response: Response, blank: str, *, exact: bool = False) -> Fit:
    """Fit the Bayesian model to one player's answers.

    A good that is barred, or rated 0 or less, is left out of the model. No other answer can make it wanted.

    Args:
        market: The market, which numbers the goods.
        response: All that the player said.
        blank: What a good that they did not mention is.
        exact: Whether the answers are samples for `learn`. Those have no errors, and a single good is a bundle too.
    """
    ratings, never = _ratings_and_bars(market, response, blank)
    if exact:
        ratings = {}
        valued = [answer for answer in response.values if answer.goods]
    else:
        valued = _values_of_bundles(response)
    # Answers and goods are sorted, so that the order of a file changes no bit of the fit.
    valued = sorted(valued, key=lambda answer: (len(answer.goods), answer.goods, answer.value))[
        :_MAX_BUNDLE_VALUES
    ]
    compared = sorted(
        (comparison for comparison in response.comparisons if comparison.prefers),
        key=lambda comparison: (comparison.first, comparison.second, comparison.prefers),
    )
    valued_bundles = [answer.goods for answer in valued]
    first_bundles = [comparison.first for comparison in compared]
    second_bundles = [comparison.second for comparison in compared]

    if blank == "unknown":
        names = set(market.goods)
    else:
        names = {market.goods[good] for good in ratings}.union(
            *valued_bundles, *first_bundles, *second_bundles
        )
    goods = [
        good
        for good in market.positions(sorted(names), "answers")
        if good not in never and ratings.get(good, 1) > 0
    ]
    good_names = [market.goods[good] for good in goods]

    rated_names = {*response.ratings, *response.ranks}
    if not valued:
        rated_names |= {answer.goods[0] for answer in response.values if answer.goods}
    is_rated = np.array([name in rated_names for name in good_names], bool)
    bundles = _as_mask(valued_bundles, good_names)
    level, prior, values = _on_one_scale(
        np.array([ratings.get(good, np.nan) for good in goods]),
        is_rated,
        bundles,
        np.array([answer.value for answer in valued]),
    )
    answers = BundleAnswers(
        prior=tolerance.round_to_bits(prior / level, _ANSWER_BITS),
        rated=is_rated,
        bundles=bundles,
        values=tolerance.round_to_bits(values / level, _ANSWER_BITS),
        first=_as_mask(first_bundles, good_names),
        second=_as_mask(second_bundles, good_names),
        prefers=np.array([_SIGN_OF_PREFERENCE[comparison.prefers] for comparison in compared]),
    )
    belief, is_typo = fit_belief(answers, exact=exact)
    typos = [answer for answer, looks_wrong in zip(valued, is_typo, strict=True) if looks_wrong]
    return Fit(np.array(goods, np.int64), level, answers, belief, typos, never)


def _as_mask(bundles: Sequence[tuple[str, ...]], goods: Sequence[str]) -> Bools:
    """Return bundles of names as a (bundles, goods) mask. Names that are not among the `goods` are left out."""
    column_of = {name: column for column, name in enumerate(goods)}
    mask = np.zeros((len(bundles), len(goods)), bool)
    for row, bundle in enumerate(bundles):
        mask[row, [column_of[name] for name in bundle if name in column_of]] = True
    return mask


def _on_one_scale(
    ratings: Floats, is_rated: Bools, bundles: Bools, values: Floats
) -> tuple[float, Floats, Floats]:
    """Bring a player's ratings and bundle values onto one scale.

    Args:
        ratings: Each good's rating, or NaN.
        is_rated: Marks the goods that the player rated.
        bundles: A mask of the bundles that they valued.
        values: The values of those bundles.

    Returns:
        A typical good's value, each good's prior value, and the bundle values.
    """
    if not is_rated.any():
        level = _median_ratio(values, bundles.sum(axis=1))
        wants_nothing = len(values) > 0 and not (values > 0).any()
        return level, np.full(len(ratings), 0.0 if wants_nothing else level), values
    prior = np.where(np.isnan(ratings), ratings[is_rated].min() / 2, ratings)
    ratio = _median_ratio(values, bundles @ prior)
    # Values that are far from the sums of the ratings were given on a scale of their own.
    if not 0.5 < ratio < 2:
        values = values / ratio
    return float(ratings[is_rated].mean()), prior, values


def _median_ratio(numerators: Floats, denominators: Floats) -> float:
    """Return the median of the ratios in which both numbers are positive, or 1 if there is none."""
    usable = (numerators > 0) & (denominators > 0)
    if usable.any():
        return float(np.median(numerators[usable] / denominators[usable]))
    return 1.0
