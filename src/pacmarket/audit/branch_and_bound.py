"""Finds the most valuable bundle within a budget and other limits, or proves that none beats a given value.

This is a knapsack problem with side constraints, in which pairs of goods may add value. Every verdict that a player
can afford nothing better rests on it, so it shares no code with the searches for a player's demand.

The method is depth-first branch and bound. Each good is first taken and then left out, and a branch is dropped only
if an upper bound shows that it cannot win. That bound is a Lagrangian relaxation of the budget: for any *rate* r >= 0,
a bundle within the budget is worth at most r * budget + the sum of (value - r * price) over its goods. Where this
takes too many steps, as it can for 13 shifts out of 56, an integer program decides. If that runs out of work too,
the answer says that it is undecided.
"""

import math
from typing import NamedTuple

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.kernels import kernel
from pacmarket.engine.solvers import Model, Status, scale_to_integers
from pacmarket.util.arrays import Bools, Floats, Ints

# A limit that stands for none. It is beyond any real sum, and far from overflowing.
UNLIMITED = 2**59
# So many steps of branch and bound take about as long as setting up the integer program.
_MAX_STEPS = 300_000
# The work that the integer solver may spend on one bundle. Beyond it, the answer is undecided.
_MAX_WORK = 5.0
# Rounding values to integers may change each by this fraction of the margin: 1 / 100.
_ROUNDING_STEPS_PER_MARGIN = 100
# To keep the table of bounds small, it treats all counts of goods above this one alike.
_MAX_EXACT_COUNT = 16
# The bound is computed at these multiples of the most promising rate, since the best rate differs between branches.
_RATE_FACTORS = (0.0, 0.3, 0.6, 1.0, 1.5)


class Knapsack(NamedTuple):
    """The goods to choose from, most valuable first, and the limits on the choice.

    Attributes:
        values: What each good is worth by itself.
        pair_values: A symmetric (goods, goods) matrix of what two goods add when held together. Its shape is
            (0, 0) if the player has no such values.
        prices: Each good's price. It may be negative.
        credits: Each good's credits.
        positions: Each good's position in the market.
        clash: A mask of the pairs of the market's goods that may not be held together, by those positions.
        weights: A (constraints, goods) matrix. Each row, summed over the chosen goods, must be within `low` and
            `high`.
        low: The least sum of each row of `weights`.
        high: The greatest sum of each row.
        min_goods: The fewest goods to choose. It may be negative.
        max_goods: The most goods to choose. It is no more than there are.
        min_credits: The least sum of credits. It may be negative.
        max_credits: The greatest sum of credits.
        budget: The greatest sum of prices.
    """

    values: Floats
    pair_values: Floats
    prices: Ints
    credits: Ints
    positions: Ints
    clash: Bools
    weights: Ints
    low: Ints
    high: Ints
    min_goods: int
    max_goods: int
    min_credits: int
    max_credits: int
    budget: int


def solve_knapsack(
    knapsack: Knapsack, value_to_beat: float, margin: float, effort: float, further: Model | None = None
) -> tuple[Bools | None, bool]:
    """Find the best bundle among those that are worth more than `value_to_beat` + `margin`.

    `effort` multiplies the limit on work. `further` has more constraints, on a variable for each good and then on
    variables of its own. Only the integer program can keep those.

    Returns:
        A mask of its goods, or None if no such bundle was found; and whether it is proved that none is better.
    """
    pair_values = knapsack.pair_values
    all_values = np.concatenate([knapsack.values, pair_values[pair_values != 0], [value_to_beat]])
    whole_values, unit = scale_to_integers(all_values)
    min_gain = margin
    if np.abs(whole_values * unit - all_values).max() < margin / _ROUNDING_STEPS_PER_MARGIN:
        # All values are multiples of one unit, so a better bundle gains a whole unit. That rules out far more
        # branches. The integer program rounds the margin up to a unit itself, and half of one is safest for that.
        margin = max(margin, unit / 2)
        min_gain = max(margin, unit * 0.999)

    if further is not None:
        return _solve_as_integer_program(knapsack, value_to_beat, margin, effort * _MAX_WORK, further)

    max_values = _max_values(knapsack)
    rates = _choose_rates(knapsack, max_values)
    chosen = np.zeros(len(max_values), bool)
    has_bundle, finished = _branch_and_bound(knapsack, max_values, rates, value_to_beat, min_gain, chosen)
    if not finished:
        return _solve_as_integer_program(knapsack, value_to_beat, margin, effort * _MAX_WORK)
    if has_bundle:
        return chosen, True
    return None, True


def _max_values(knapsack: Knapsack) -> Floats:
    """Return the most that each good can add to a bundle of earlier goods: its value, and its best pair values."""
    if not len(knapsack.pair_values):
        return knapsack.values
    gains_with_earlier = np.maximum(np.tril(knapsack.pair_values), 0.0)
    largest_first = -np.sort(-gains_with_earlier, axis=1)
    max_partners = max(knapsack.max_goods - 1, 0)
    max_values: Floats = knapsack.values + largest_first[:, :max_partners].sum(axis=1)
    return max_values


def _choose_rates(knapsack: Knapsack, max_values: Floats) -> Floats:
    """Return the rates, in value per unit of money, at which to compute the bound.

    The bound is valid at any rate. It is tightest near the ratio of value to price at which the money runs out.
    """
    priced = np.flatnonzero((knapsack.prices > 0) & (max_values > 0))
    if not len(priced):
        return np.zeros(1)
    ratios = max_values[priced] / knapsack.prices[priced]
    if knapsack.min_goods > 0 or (knapsack.prices < 0).any():
        # Some goods must be taken, or they pay, so buying the best ratios first says little.
        rate = _tightest_rate(knapsack, max_values, np.median(ratios) * np.geomspace(0.01, 100, 41))
    else:
        best_first = np.argsort(-ratios, kind="stable")
        running_cost = np.cumsum(knapsack.prices[priced][best_first])
        n_affordable = int(np.searchsorted(running_cost, knapsack.budget, side="right"))
        if n_affordable == len(priced):
            return np.zeros(1)
        rate = ratios[best_first[n_affordable]]
    return np.asarray(rate * np.array(_RATE_FACTORS))


def _tightest_rate(knapsack: Knapsack, max_values: Floats, rates: Floats) -> float:
    """Return the one of these rates that gives the lowest bound on the whole problem."""
    # A row for each rate, with the largest values net of price, in descending order.
    net_values = -np.sort(rates[:, None] * knapsack.prices - max_values, axis=1)[:, : knapsack.max_goods]
    must_take = np.arange(knapsack.max_goods) < knapsack.min_goods
    net_totals = np.where(must_take, net_values, np.maximum(net_values, 0)).sum(axis=1)
    bounds = net_totals + rates * knapsack.budget
    return float(rates[bounds.argmin()])


@kernel
def _branch_and_bound(
    knapsack: Knapsack, max_values: Floats, rates: Floats, best_value: float, min_gain: float, chosen: Bools
) -> tuple[bool, bool]:
    """Try each good in and out of the bundle, passing over only what a bound rules out.

    Args:
        knapsack: The problem.
        max_values: The most that each good can add to a bundle of earlier goods.
        rates: The rates at which to compute the bound.
        best_value: The value to beat.
        min_gain: A bundle counts as better only if it gains more than this.
        chosen: Is overwritten with a mask of the best bundle, if a better one is found.

    Returns:
        Whether a better bundle was found, and whether the search ended within `_MAX_STEPS`.
    """
    (
        values,
        pair_values,
        prices,
        credits,
        positions,
        clash,
        weights,
        low,
        high,
        min_goods,
        max_goods,
        min_credits,
        max_credits,
        money_left,
    ) = knapsack
    steps_left = _MAX_STEPS
    n_goods = len(values)

    # max_net[r, good, count] is the most that exactly `count` goods from `good` on can add, less their price at
    # rate r. The entry at `top_count` is for that many goods or more.
    top_count = min(max_goods, _MAX_EXACT_COUNT) + 1
    max_net = np.zeros((len(rates), n_goods + 1, top_count + 1))
    for r in range(len(rates)):
        for count in range(top_count):
            max_net[r, n_goods, count + 1] = -np.inf
        for good in range(n_goods - 1, -1, -1):
            net = max_values[good] - rates[r] * prices[good]
            for count in range(top_count):
                max_net[r, good, count + 1] = max(
                    max_net[r, good + 1, count + 1], net + max_net[r, good + 1, count]
                )
            max_net[r, good, top_count] = max(
                max_net[r, good, top_count], net + max_net[r, good + 1, top_count]
            )

    # These turn the limits on credits into limits on the number of goods.
    largest_credits = 1
    smallest_credits = max_credits + 1
    for good in range(n_goods):
        largest_credits = max(largest_credits, credits[good])
        smallest_credits = min(smallest_credits, credits[good])

    # The most that the goods from each position on can pay back, and can take off each row of `weights`. A bundle
    # may be over a limit by that much on the way.
    refund = np.zeros(n_goods + 1, np.int64)
    relief = np.zeros((len(low), n_goods + 1), np.int64)
    for good in range(n_goods - 1, -1, -1):
        refund[good] = refund[good + 1] - min(prices[good], 0)
        for row in range(len(low)):
            relief[row, good] = relief[row, good + 1] - min(weights[row, good], 0)

    # The current bundle is taken[:depth], and is worth value[depth]. `good` is the next to be tried.
    totals = np.zeros(len(low), np.int64)
    taken = np.empty(max_goods + 1, np.int64)
    value = np.zeros(max_goods + 1)
    depth = 0
    good = 0
    used_credits = 0
    has_bundle = False
    is_candidate = True  # the current bundle has not been judged yet
    while steps_left > 0:
        steps_left -= 1

        # Keep a new bundle if it is within all the limits, and the best so far.
        is_candidate &= (
            depth >= min_goods
            and used_credits >= min_credits
            and money_left >= 0
            and value[depth] > best_value + min_gain
        )
        if is_candidate:
            for row in range(len(low)):
                is_candidate &= low[row] <= totals[row] <= high[row]
        if is_candidate:
            best_value = value[depth]
            has_bundle = True
            for other in range(n_goods):
                chosen[other] = False
            for level in range(depth):
                chosen[taken[level]] = True
        is_candidate = False

        # Bound: could adding between `min_added` and `max_added` of the remaining goods beat the best?
        max_added = max_goods - depth
        if smallest_credits:
            max_added = min(max_added, (max_credits - used_credits) // smallest_credits)
        min_added = max(
            1, min_goods - depth, (min_credits - used_credits + largest_credits - 1) // largest_credits
        )
        promising = good < n_goods and min_added <= max_added
        if promising:
            for r in range(len(rates)):
                best_net = -np.inf
                for count in range(min(min_added, top_count), min(max_added, top_count) + 1):
                    best_net = max(best_net, max_net[r, good, count])
                promising &= value[depth] + best_net + rates[r] * money_left > best_value + min_gain

        if promising:
            # Branch: take the good if it fits, and go on to the next either way.
            fits = (
                prices[good] <= money_left + refund[good + 1] and used_credits + credits[good] <= max_credits
            )
            for row in range(len(low)):
                fits &= totals[row] + weights[row, good] <= high[row] + relief[row, good + 1]
            gain = values[good]
            for level in range(depth):
                fits &= not clash[positions[good], positions[taken[level]]]
                if len(pair_values):
                    gain += pair_values[good, taken[level]]
            if fits:
                taken[depth] = good
                value[depth + 1] = value[depth] + gain
                depth = depth + 1
                money_left = money_left - prices[good]
                used_credits = used_credits + credits[good]
                for row in range(len(low)):
                    totals[row] += weights[row, good]
                is_candidate = True
            good += 1
        elif depth:
            # Backtrack: put the last good back, and go on without it.
            depth -= 1
            good = taken[depth]
            money_left = money_left + prices[good]
            used_credits = used_credits - credits[good]
            for row in range(len(low)):
                totals[row] -= weights[row, good]
            good += 1
        else:
            return has_bundle, True
    return has_bundle, False


def _solve_as_integer_program(
    knapsack: Knapsack, value_to_beat: float, margin: float, work: float, further: Model | None = None
) -> tuple[Bools | None, bool]:
    """Do what `solve_knapsack` does with an integer solver, which needs whole numbers as values."""
    pairs = np.argwhere(np.triu(knapsack.pair_values, 1))
    values = np.append(knapsack.values, knapsack.pair_values[pairs[:, 0], pairs[:, 1]])
    whole_values, unit = scale_to_integers(values)
    if np.abs(whole_values * unit - values).max() >= margin / _ROUNDING_STEPS_PER_MARGIN:
        unit = margin / _ROUNDING_STEPS_PER_MARGIN
        whole_values = np.round(values / unit).astype(np.int64)
    min_value = math.floor((value_to_beat + margin) / unit) + 1

    model = _build_model(knapsack, pairs, whole_values, min_value)
    if further is not None:
        model = _joined(model, further, len(knapsack.values))
    cost = np.pad(-whole_values, (0, len(model.lower) - len(whole_values)))
    answer = solvers.search_integer(model, cost, work=work)
    decided = answer.status in (Status.OPTIMAL, Status.INFEASIBLE)
    if answer.x is None:
        return None, decided
    return answer.x[: len(knapsack.values)] > 0, decided


def _joined(first: Model, second: Model, n_shared: int) -> Model:
    """Return the constraints of two models that have their first variables in common. The second's own come last."""
    from scipy import sparse

    blocks = [
        [first.matrix[:, :n_shared], first.matrix[:, n_shared:], None],
        [second.matrix[:, :n_shared], None, second.matrix[:, n_shared:]],
    ]
    return Model(
        sparse.block_array(blocks, format="csr", dtype=np.int64),
        np.append(first.low, second.low),
        np.append(first.high, second.high),
        np.append(first.lower, second.lower[n_shared:]),
        np.append(first.upper, second.upper[n_shared:]),
    )


def _build_model(knapsack: Knapsack, pairs: Ints, whole_values: Ints, min_value: int) -> Model:
    """Return the constraints on a 0/1 variable for each good, followed by one for each of the `pairs`.

    Args:
        knapsack: The problem.
        pairs: A row for each two goods that have a pair value.
        whole_values: The value of each variable.
        min_value: The least total value that is of interest.
    """
    from scipy import sparse

    n_goods = len(knapsack.values)
    n_variables = len(whole_values)
    # Each link is a row whose sum must be 0 or 1. For two goods that clash, it is x + y. For a pair with the
    # variable z, it is x + y - 2z, which makes z 1 exactly if both goods are taken.
    clashing = np.argwhere(np.triu(knapsack.clash[np.ix_(knapsack.positions, knapsack.positions)], 1))
    linked_goods = np.vstack([clashing, pairs])
    n_links = len(linked_goods)
    links = np.zeros((n_links, n_variables), np.int64)
    links[np.arange(n_links)[:, None], linked_goods] = 1
    links[len(clashing) + np.arange(len(pairs)), n_goods + np.arange(len(pairs))] = -2

    # The rows are the value, the number of goods, the credits, the cost, the rows of `weights`, and the links.
    sums_over_goods = np.vstack(
        [np.ones(n_goods, np.int64), knapsack.credits, knapsack.prices, knapsack.weights]
    )
    sums = np.pad(sums_over_goods, ((0, 0), (0, len(pairs))))
    matrix = sparse.csr_array(np.vstack([whole_values, sums, links]))
    minimums = [min_value, knapsack.min_goods, knapsack.min_credits, -UNLIMITED]
    maximums = [UNLIMITED, knapsack.max_goods, knapsack.max_credits, knapsack.budget]
    row_low = np.concatenate([minimums, knapsack.low, np.zeros(n_links, np.int64)])
    row_high = np.concatenate([maximums, knapsack.high, np.ones(n_links, np.int64)])
    return Model(matrix, row_low, row_high, np.zeros(n_variables, np.int64), np.ones(n_variables, np.int64))
