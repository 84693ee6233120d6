"""Synthetic students whose courses complement and replace each other, for experiments with follow-up questions.

The model is that of Soumalias, Zamanlooy, Weissteiner and Seuken (arXiv 2210.00954). Courses lie on a square grid.
Each student has two or three favourites among a few popular courses, and two of those are *centres*. A centre and
its diagonal neighbours are a set of complements. A centre and its other neighbours are a set of substitutes.

A bundle is worth the sum of its courses' values. Holding several courses of one set adds a multiple of their sum for
complements, and takes it away for substitutes. Ratings of single courses cannot express that.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations
from math import comb

import numpy as np

from pacmarket.model.lottery import draw_budgets
from pacmarket.model.market import Market
from pacmarket.util import limits, tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.errors import InputError
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.seeds import rng_for

# The side of the grid. With more courses than it holds, there would be too many bundles to list.
_GRID_SIDE = 7
# The most courses for one student, for the same reason.
_MAX_BUNDLE_SIZE = 5
# All favourites are among this many courses, which makes those scarce.
_NUM_POPULAR = 9
# The chance that a student has three favourites instead of two.
_THIRD_FAVOURITE_CHANCE = 0.6
# The ranges of the value of an ordinary course and of a favourite.
_ORDINARY_VALUES = (0, 50)
_FAVOURITE_VALUES = (50, 100)
# What holding 0 to 5 courses of a set adds or takes away, as a multiple of the sum of their values.
_SET_EFFECT = np.array([0, 0, 0.4, 0.72, 0.976, 1.181])
# A student's first two sets are complements, and the other two substitutes.
_SET_SIGNS = [1, 1, -1, -1]
# Everybody has the same budget, so its size does not matter.
_BUDGET = 100

# The rest is for the search for an equilibrium, in which the largest budget is about 1.
# Its steps shrink, so that prices first move far and then settle.
_STEP_SIZES = np.geomspace(0.05, 0.0005, 300)
_START_PRICE = 0.1
# A price moves in proportion to itself plus this, so that one of 0 can rise again.
_PRICE_OFFSET = 0.2
# The scaled excess demand is capped at this, so that no price jumps.
_MAX_SCALED_EXCESS = 3
# A student can usually afford one of this many of their best bundles, so those are looked at first.
_NUM_LIKELY_BUNDLES = 2000


@dataclass(frozen=True, eq=False)
class Complements:
    """A market of students and courses with its true values, as `students_with_complements` returns it.

    A student may drop a course, so a larger bundle is never worth less.

    Attributes:
        market: The students and the courses.
        weights: An array (players, goods) of what each course is worth alone.
        sets: An array (players, 4, goods) that marks each student's two sets of complements, and then their two sets
            of substitutes.
    """

    market: Market
    weights: Floats
    sets: Bools

    @cached_property
    def _all_bundles_and_values(self) -> tuple[Bools, Floats]:
        """Every bundle that may be held, as (bundles, goods), and its value if kept whole, as (players, bundles)."""
        num_goods = self.market.n_goods
        sizes = range(int(self.market.max_goods.max()) + 1)
        good_lists = list(chain.from_iterable(combinations(range(num_goods), size) for size in sizes))
        rows = np.repeat(np.arange(len(good_lists)), [len(goods) for goods in good_lists])
        bundles = np.zeros((len(good_lists), num_goods), bool)
        bundles[rows, list(chain(*good_lists))] = True
        values = np.array([self._values_if_kept_whole(i, bundles) for i in range(self.market.n_players)])
        return bundles, values

    def _values_if_kept_whole(self, i: int, bundles: Bools) -> Floats:
        """Return what each bundle is worth to the student at position i, if they drop none of its courses."""
        held = bundles.astype(np.float64)
        in_set = self.sets[i].T
        # These two are (bundles, sets).
        num_held_in_set = np.minimum(held @ in_set, len(_SET_EFFECT) - 1).astype(np.int64)
        value_held_in_set = held @ (in_set * self.weights[i, :, None])
        effects = _SET_EFFECT[num_held_in_set] * value_held_in_set
        return np.asarray(held @ self.weights[i] + effects @ _SET_SIGNS)

    def value(self, player: int, bundle: Bools) -> float:
        """Return what a bundle is worth to a student.

        Args:
            player: The student's position.
            bundle: An array that marks its courses.

        Returns:
            The value of the bundle's best part, since a student may drop courses.
        """
        goods = np.flatnonzero(bundle)
        # Part number p holds the bundle's j-th good if bit j of p is set.
        parts = np.zeros((2 ** len(goods), len(bundle)), bool)
        parts[:, goods] = np.arange(len(parts))[:, None] >> np.arange(len(goods)) & 1
        return float(self._values_if_kept_whole(player, parts).max())

    def best_affordable(self, prices: Floats, budgets: Floats) -> Floats:
        """Return the value of the best bundle that each student can afford and may hold.

        Args:
            prices: One for each course. A price may be infinite.
            budgets: One for each student.

        Returns:
            A value for each student.
        """
        bundles, values = self._all_bundles_and_values
        # An infinite price is capped beyond everybody's reach, since 0 times infinity is not a number.
        costs = bundles @ np.minimum(prices, 2 * budgets.max())
        return np.array(
            [
                player_values[tolerance.affordable(costs, budget)].max()
                for player_values, budget in zip(values, budgets, strict=True)
            ]
        )

    def full_information(self) -> float:
        """Return the students' mean value in an approximate equilibrium of their true values.

        It is found by tatonnement: each student takes their best affordable bundle, and each price moves with its
        course's excess demand. This is a yardstick, so it shares no code with the searches that it measures.

        Returns:
            The mean value at the prices at which demand was closest to supply.
        """
        bundles, values = self._all_bundles_and_values
        market = self.market
        bundle_rows = bundles.astype(np.float64)
        rankings = np.argsort(-values, axis=1, kind="stable")
        budgets = draw_budgets(market, 0) / market.budgets.max()
        prices = np.full(market.n_goods, _START_PRICE)
        best_error = np.inf
        best_mean_value = 0.0
        for step_size in _STEP_SIZES:
            costs = bundle_rows @ prices
            demanded = [
                _first_affordable(ranking, costs, budget)
                for ranking, budget in zip(rankings, budgets, strict=True)
            ]
            excess = bundles[demanded].sum(axis=0) - market.copies
            # Empty seats are no error in a course that is free.
            error = np.abs(excess[(excess > 0) | (prices > 0)]).sum()
            if error <= best_error:
                best_error = error
                best_mean_value = values[np.arange(len(demanded)), demanded].mean()
            scaled_excess = np.clip(excess / np.sqrt(market.copies), -_MAX_SCALED_EXCESS, _MAX_SCALED_EXCESS)
            prices = np.maximum(prices + step_size * scaled_excess * (prices + _PRICE_OFFSET) / 2, 0.0)
        return float(best_mean_value)


def _first_affordable(ranking: Ints, costs: Floats, budget: float) -> int:
    """Return the first bundle in a ranking of bundles whose cost is within the budget."""
    is_affordable = costs[ranking[:_NUM_LIKELY_BUNDLES]] <= budget
    if not is_affordable.any():
        is_affordable = costs[ranking] <= budget
    return int(ranking[is_affordable.argmax()])


def students_with_complements(
    players: int = 100, goods: int = 25, *, copies: int = 25, max_goods: int = 5, seed: int = 0
) -> Complements:
    """Make a synthetic market of students whose courses complement and replace each other.

    The courses lie on a grid. Around each of two of a student's favourites, the diagonal neighbours are complements,
    and the other neighbours are substitutes. Everybody has the same budget.

    Args:
        players: How many students there are.
        goods: How many courses there are, from 3 to 49.
        copies: The seats in each course.
        max_goods: The most courses for one student, at most 5.
        seed: The same seed and input give the same result.

    Returns:
        The market with its true values.

    Raises:
        InputError: An argument is out of its range.
        LimitError: There are too many students and bundles to list every value.
    """
    num_players = require_whole_number(players, "players", 1)
    num_goods = require_whole_number(goods, "goods", 3)
    max_goods = require_whole_number(max_goods, "max_goods", 1)
    if num_goods > _GRID_SIDE**2 or max_goods > _MAX_BUNDLE_SIZE:
        raise InputError(
            f"goods: this model has at most {_GRID_SIDE**2} goods, and 5 for each student. Ask for fewer."
        )
    num_bundles = sum(comb(num_goods, size) for size in range(max_goods + 1))
    limits.VALUES.enforce(num_players * num_bundles, "students with complements")
    rng = rng_for(require_whole_number(seed, "seed"), "complements")

    complements_of, substitutes_of = _place_on_grid(num_goods, rng)
    popular = rng.permutation(num_goods)[:_NUM_POPULAR]
    weights = rng.uniform(*_ORDINARY_VALUES, (num_players, num_goods))
    sets = np.zeros((num_players, len(_SET_SIGNS), num_goods), bool)
    for i in range(num_players):
        shuffled = rng.permutation(popular)
        num_favourites = 3 if rng.random() < _THIRD_FAVOURITE_CHANCE else 2
        favourites = shuffled[:num_favourites]
        weights[i, favourites] = rng.uniform(*_FAVOURITE_VALUES, len(favourites))
        centres = favourites[:2]
        sets[i] = np.vstack([complements_of[centres], substitutes_of[centres]])

    budgets = {f"s{number:03}": _BUDGET for number in range(1, num_players + 1)}
    courses = [f"c{number:03}" for number in range(1, num_goods + 1)]
    return Complements(Market(budgets, courses, copies=copies, max_goods=max_goods), weights, sets)


def _place_on_grid(num_goods: int, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """Put the courses in random cells of the grid.

    Returns:
        Two arrays (goods, goods). In the first, each row marks a course and its diagonal neighbours. In the second,
        it marks the course and the neighbours with which it shares a side.
    """
    cells = rng.permutation(_GRID_SIDE**2)[:num_goods]
    coordinates = np.column_stack(np.divmod(cells, _GRID_SIDE))
    distances = np.abs(coordinates[:, None] - coordinates)
    diagonal = (distances == 1).all(axis=2) | np.eye(num_goods, dtype=bool)
    beside = distances.sum(axis=2) <= 1
    return diagonal, beside
