"""One bidder's choice of a bundle, in the form that compiled code can search.

The bidder maximises the value of their bundle, under a budget and their own constraints. Each constraint is a *row*
that limits a weighted sum of the goods in the bundle. Prices may be negative.
"""

from typing import Any, NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW, Sums
from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.util.arrays import Bools, Floats, Ints, offsets

# What a bidder may do with each good.
BARRED = 0  # must not take it
OPEN = 1  # may take it
NEW = 2  # may take it, but only `Choice.max_new` such goods in all
KEPT = 3  # must take it

# A bundle that is over the budget scores below minus this. No bundle's value comes near it.
OVERSPENT = 2.0**20
# Every affordable bundle scores above this, and every other one below it.
MIN_AFFORDABLE_SCORE = 1 - OVERSPENT


class Indicators(NamedTuple):
    """The terms of a bidder's constraints that are 1 once the bundle has enough of some goods, as two sparse tables.

    Attributes:
        good_start: Good g counts toward `indicator[at]`, for each `at` in `good_start[g]:good_start[g + 1]`.
        threshold: For each indicator, how many of its goods make it 1.
        start: Indicator k has the weight `weight[at]` in the row `row[at]`, for each `at` in `start[k]:start[k + 1]`.
    """

    good_start: Ints
    indicator: Ints
    threshold: Ints
    start: Ints
    row: Ints
    weight: Ints

    @staticmethod
    def from_matrices(goods: Any, thresholds: Ints, weights: Any) -> "Indicators":
        """Return the tables for two sparse matrices: of counts by (goods, indicators), and by (indicators, rows)."""
        goods = goods.tocsr()
        weights = weights.tocsr()
        arrays = (
            offsets(goods.sum(axis=1)),
            np.repeat(goods.indices, goods.data),
            thresholds,
            weights.indptr,
            weights.indices,
            weights.data,
        )
        return Indicators(*(array.astype(np.int64) for array in arrays))


class Rows(NamedTuple):
    """The weights of the goods in a bidder's constraints, as a sparse table.

    Good g has the weight `weight[at]` in the row `row[at]`, for each `at` in `range(start[g], start[g + 1])`.
    `COUNT_ROW`, in which every good weighs 1, is not listed.

    Attributes:
        largest_weight: For each row, its largest weight without the sign, and at least 1. It is infinite for a row
            with indicators, which keeps that row's Lagrange multiplier at 0.
        indicators: The further terms of the rows.
    """

    start: Ints
    row: Ints
    weight: Ints
    largest_weight: Floats
    indicators: Indicators

    @staticmethod
    def from_sums(sums: Sums) -> "Rows":
        """Return the table for these sums. Their weights may have further rows, which have no indicators."""
        matrix = sums.weights.tocsr().copy()
        largest = np.maximum(abs(matrix).max(axis=0).toarray().ravel(), 1).astype(np.float64)
        largest[np.flatnonzero(sums.has_indicators)] = np.inf
        matrix.data[matrix.indices == COUNT_ROW] = 0
        matrix.eliminate_zeros()
        start, row, weight = (
            array.astype(np.int64) for array in (matrix.indptr, matrix.indices, matrix.data)
        )
        indicators = Indicators.from_matrices(sums.indicator_goods, sums.thresholds, sums.indicator_weights)
        return Rows(start, row, weight, largest, indicators)


class Choice(NamedTuple):
    """What one bidder chooses from.

    Attributes:
        values: Each good's value.
        pairs: A (pairs, 2) array of the goods that are worth more, or less, together.
        pair_values: What each of those pairs adds to a bundle that holds both goods.
        prices: Each good's price.
        budget: The most that the bundle may cost.
        states: For each good, `BARRED`, `OPEN`, `NEW` or `KEPT`.
        max_new: How many goods of the state `NEW` the bundle may hold.
        low: Each row's least total.
        high: Each row's greatest total.
    """

    values: Floats
    pairs: Ints
    pair_values: Floats
    prices: Floats
    budget: float
    states: Ints
    max_new: int
    low: Ints
    high: Ints


class Effort(NamedTuple):
    """How hard to look for a better bundle.

    Attributes:
        bound_rounds: How many rounds go into tightening the bound.
        steps: How many steps branch and bound may take.
        min_gain: A bundle counts as better only if it gains at least this much.
    """

    bound_rounds: int
    steps: int
    min_gain: float


@subroutine
def score_from(value: float, cost: float, budget: float) -> float:
    """Return what the search maximises: a bundle's value if it is affordable, and otherwise how cheap it is."""
    if cost > budget:
        return -OVERSPENT - (cost - budget) / max(abs(budget), 1.0)
    return value


@kernel
def score_of(choice: Choice, bundle: Bools) -> float:
    """Return the score of a bundle that keeps the rows, or minus infinity if it has a barred good."""
    values, pairs, pair_values, prices, budget, states, _, _, _ = choice
    value = 0.0
    cost = 0.0
    for good in range(len(bundle)):
        if bundle[good]:
            if states[good] == BARRED:
                return -np.inf
            value += values[good]
            cost += prices[good]
    for pair in range(len(pair_values)):
        if bundle[pairs[pair, 0]] and bundle[pairs[pair, 1]]:
            value += pair_values[pair]
    return score_from(value, cost, budget)
