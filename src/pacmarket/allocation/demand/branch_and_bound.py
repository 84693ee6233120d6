"""Searching for one bidder's best bundle by branch and bound.

The problem is a knapsack with several limits, and with values for pairs of goods. The goods are tried in the order of
their *net values*, which are their values less the charges of the Lagrangian bound. So the first bundles that the
search meets are nearly the best, and a search that is cut short still gives a good one.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW
from pacmarket.allocation.demand.choice import (
    BARRED,
    KEPT,
    NEW,
    OVERSPENT,
    Choice,
    Effort,
    Indicators,
    Rows,
    score_from,
)
from pacmarket.allocation.demand.lagrangian_bound import Remainder, slack_value, tighten_bound
from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.util.arrays import Bools, Floats, Ints

# A good's twin is looked for among this many of the goods before it, which keeps that search linear.
_TWIN_DISTANCE = 64


class _Start(NamedTuple):
    """The bundle of the goods that the bidder must take, from which the branching starts.

    Attributes:
        bundle: A mask of those goods. The branching adds to it and takes from it.
        totals: Each row's total. The branching keeps it up to date.
        value: The bundle's value.
        cost: Its cost.
        bound: Its part of the Lagrangian bound, to which each further good adds its net value.
    """

    bundle: Bools
    totals: Ints
    value: float
    cost: float
    bound: float


class _RowTotals(NamedTuple):
    """For each row: its total so far, and the least and the most that the undecided goods can still make it."""

    now: Ints
    least: Ints
    most: Ints


@kernel
def improve(
    rows: Rows, choice: Choice, effort: Effort, multipliers: Floats, best_score: float, best_bundle: Bools
) -> tuple[float, bool]:
    """Look for a bundle that scores higher than `best_score`.

    Args:
        rows: The weights of the goods in the bidder's constraints.
        choice: The bidder's problem.
        effort: How hard to look.
        multipliers: One for each row. They are overwritten, and are a good start for a later call at similar prices.
        best_score: The score to beat, as `score_from` defines it.
        best_bundle: Is overwritten with a mask of the best bundle, if a better one is found.

    Returns:
        The best score, and whether the search finished, which proves that no bundle is better.
    """
    n_goods = len(best_bundle)
    goods = np.empty(n_goods, np.int64)
    totals = np.zeros(len(multipliers), np.int64)
    bundle = np.zeros(n_goods, np.bool_)
    n_open = 0
    value = 0.0
    cost = 0.0
    for good in range(n_goods):
        if choice.states[good] == KEPT:
            value += _marginal_value(choice, bundle, good)
            cost += choice.prices[good]
            bundle[good] = True
            totals[COUNT_ROW] += 1
            for at in range(rows.start[good], rows.start[good + 1]):
                totals[rows.row[at]] += rows.weight[at]
        elif choice.states[good] != BARRED:
            goods[n_open] = good
            n_open += 1
    min_count = max(choice.low[COUNT_ROW] - totals[COUNT_ROW], 0)
    max_count = min(choice.high[COUNT_ROW] - totals[COUNT_ROW], n_open)
    if min_count > max_count:
        return best_score, True

    rest = Remainder(goods[:n_open], _max_values(choice), totals, cost, min_count, max_count)
    net = np.empty(n_goods)
    bound, entry_value = tighten_bound(rows, choice, rest, effort, best_score - value, multipliers, net)
    if best_score > -OVERSPENT:
        # Taking a good lowers the bound by what its net value lacks to the entry value, so some goods are ruled out.
        margin = value + bound - best_score - effort.min_gain
        if margin < 0:
            return best_score, True
        n_open = 0
        for good in rest.goods:
            if net[good] >= entry_value - margin:
                goods[n_open] = good
                n_open += 1
    sort_keys = np.empty(n_open)
    for position in range(n_open):
        sort_keys[position] = -net[goods[position]]
    order = goods[np.argsort(sort_keys, kind="mergesort")]
    start = _Start(bundle, totals, value, cost, value + slack_value(choice, multipliers, totals, cost))
    return _branch(rows, choice, effort, order, net, start, best_score, best_bundle)


@subroutine
def _marginal_value(choice: Choice, bundle: Bools, good: int) -> float:
    """Return what a good adds to a bundle."""
    value = choice.values[good]
    for pair in range(len(choice.pair_values)):
        first = choice.pairs[pair, 0]
        second = choice.pairs[pair, 1]
        if (first == good and bundle[second]) or (second == good and bundle[first]):
            value += choice.pair_values[pair]
    return float(value)


@subroutine
def _max_values(choice: Choice) -> Floats:
    """Return a value for each good such that their sum bounds the value of any bundle, pairs included."""
    max_values = choice.values.copy()
    for pair in range(len(choice.pair_values)):
        first = choice.pairs[pair, 0]
        second = choice.pairs[pair, 1]
        extra = choice.pair_values[pair]
        if choice.states[first] == KEPT:
            max_values[second] += extra
        elif choice.states[second] == KEPT:
            max_values[first] += extra
        elif extra > 0 and choice.states[first] != BARRED and choice.states[second] != BARRED:
            max_values[first] += extra / 2
            max_values[second] += extra / 2
    return max_values


@subroutine
def _find_twins(rows: Rows, choice: Choice, order: Ints) -> Ints:
    """Return for each position in the order an earlier good that is the same but no more expensive, or -1.

    A good is never worth taking without its twin. That spares the search from trying every way to pick a few goods
    from many that are alike.
    """
    twins = np.full(len(order), -1)
    if len(choice.pair_values):
        return twins
    for position in range(len(order)):
        good = order[position]
        if _is_in_any_row(rows, good):
            continue
        for earlier in range(position - 1, max(position - _TWIN_DISTANCE, -1), -1):
            other = order[earlier]
            if (
                choice.values[other] == choice.values[good]
                and choice.states[other] == choice.states[good]
                and not _is_in_any_row(rows, other)
                and choice.prices[other] <= choice.prices[good]
            ):
                twins[position] = other
                break
    return twins


@subroutine
def _is_in_any_row(rows: Rows, good: int) -> bool:
    good_start = rows.indicators.good_start
    return bool(rows.start[good] < rows.start[good + 1] or good_start[good] < good_start[good + 1])


@subroutine
def _decide_indicators(
    table: Indicators,
    choice: Choice,
    totals: _RowTotals,
    counts: _RowTotals,
    good: int,
    take: bool,
    sign: int,
) -> tuple[bool, int]:
    """Do what `_decide` does for the indicators that this decision settles. `counts` has their numbers of goods."""
    can_be_kept = True
    change = 0
    for at in range(table.good_start[good], table.good_start[good + 1]):
        indicator = table.indicator[at]
        threshold = table.threshold[indicator]
        if take:
            counts.least[indicator] += sign
            is_settled = counts.least[indicator] == threshold - (sign < 0)
        else:
            counts.most[indicator] -= sign
            is_settled = counts.most[indicator] == threshold - (sign > 0)
        if is_settled:
            entries = (table.start[indicator], table.start[indicator + 1])
            is_possible, n_more = _decide(table.row, table.weight, entries, choice, totals, take, sign)
            can_be_kept &= is_possible
            change += n_more
    return can_be_kept, change


@subroutine
def _count_indicators(table: Indicators, bundle: Bools, order: Ints, totals: _RowTotals) -> _RowTotals:
    """Add the indicators to the totals of a bundle that goods of the `order` may join, and return their counts."""
    least = np.zeros(len(table.threshold), np.int64)
    most = np.zeros(len(table.threshold), np.int64)
    if len(least):
        for good in range(len(bundle)):
            for at in range(table.good_start[good], table.good_start[good + 1]):
                least[table.indicator[at]] += bundle[good]
                most[table.indicator[at]] += bundle[good]
        for good in order:
            for at in range(table.good_start[good], table.good_start[good + 1]):
                most[table.indicator[at]] += 1
    for indicator in range(len(least)):
        is_set = least[indicator] >= table.threshold[indicator]
        can_be_set = most[indicator] >= table.threshold[indicator]
        for at in range(table.start[indicator], table.start[indicator + 1]):
            weight = table.weight[at]
            totals.now[table.row[at]] += weight * is_set
            totals.least[table.row[at]] += min(weight * is_set, weight * can_be_set)
            totals.most[table.row[at]] += max(weight * is_set, weight * can_be_set)
    return _RowTotals(least, least, most)


@subroutine
def _decide_good(
    rows: Rows, choice: Choice, totals: _RowTotals, counts: _RowTotals, good: int, take: bool, sign: int
) -> tuple[bool, int]:
    """Do what `_decide` does for a good, and for any indicators that it settles."""
    entries = (rows.start[good], rows.start[good + 1])
    can_be_kept, change = _decide(rows.row, rows.weight, entries, choice, totals, take, sign)
    if len(counts.least):
        is_possible, n_more = _decide_indicators(rows.indicators, choice, totals, counts, good, take, sign)
        return can_be_kept and is_possible, change + n_more
    return can_be_kept, change


@subroutine
def _decide(
    rows: Ints,
    weights: Ints,
    entries: tuple[int, int],
    choice: Choice,
    totals: _RowTotals,
    take: bool,
    sign: int,
) -> tuple[bool, int]:
    """Record that a term is 1 if `take` is true, and otherwise 0. A `sign` of -1 undoes that decision, and 1 makes it.

    The term is a good or an indicator. Its rows and its weights in them are in the range of the two `entries`.

    Returns:
        Whether those rows can all still be kept, and the change in the number of rows that are not kept now.
    """
    can_be_kept = True
    change = 0
    for at in range(entries[0], entries[1]):
        row = rows[at]
        weight = weights[at]
        low = choice.low[row]
        high = choice.high[row]
        if take:
            change -= int(not low <= totals.now[row] <= high)
            totals.now[row] += sign * weight
            change += int(not low <= totals.now[row] <= high)
        if take == (weight > 0):
            totals.least[row] += sign * abs(weight)
        else:
            totals.most[row] -= sign * abs(weight)
        can_be_kept &= totals.least[row] <= high and totals.most[row] >= low
    return can_be_kept, change


@subroutine
def _branch(
    rows: Rows,
    choice: Choice,
    effort: Effort,
    order: Ints,
    net: Floats,
    start: _Start,
    best_score: float,
    best_bundle: Bools,
) -> tuple[float, bool]:
    """Try each good of the order in the bundle and then out of it, depth first. Return what `improve` returns."""
    n_goods = len(order)
    twins = _find_twins(rows, choice, order)
    totals = _RowTotals(start.totals, start.totals.copy(), start.totals.copy())
    # The sum of the net values before each position, and the lowest price from it on.
    net_before = np.zeros(n_goods + 1)
    min_price_from = np.full(n_goods + 1, np.inf)
    n_positive = 0
    for position in range(n_goods):
        good = order[position]
        net_before[position + 1] = net_before[position] + net[good]
        n_positive += int(net[good] > 0)
        from_end = n_goods - 1 - position
        min_price_from[from_end] = min(min_price_from[from_end + 1], choice.prices[order[from_end]])
        for at in range(rows.start[good], rows.start[good + 1]):
            totals.least[rows.row[at]] += min(rows.weight[at], 0)
            totals.most[rows.row[at]] += max(rows.weight[at], 0)
    counts = _count_indicators(rows.indicators, start.bundle, order, totals)
    n_broken = 0
    for row in range(1, len(totals.now)):
        n_broken += int(not choice.low[row] <= totals.now[row] <= choice.high[row])
        if totals.least[row] > choice.high[row] or totals.most[row] < choice.low[row]:
            return best_score, True

    # Sums are stored for each depth and never undone, so that no rounding error builds up.
    values = np.full(n_goods + 1, start.value)
    costs = np.full(n_goods + 1, start.cost)
    bounds = np.full(n_goods + 1, start.bound)
    bundle = start.bundle
    count = totals.now[COUNT_ROW]
    n_new = 0
    depth = 0
    is_promising = True
    for _ in range(effort.steps):
        n_needed = max(choice.low[COUNT_ROW] - count, 0)
        if is_promising and n_broken == 0 and n_needed == 0:
            score = score_from(values[depth], costs[depth], choice.budget)
            if score >= best_score + effort.min_gain or best_score < min(score, -OVERSPENT):
                best_score = score
                for good in range(len(bundle)):
                    best_bundle[good] = bundle[good]

        # Can adding at least one more good lead to a better bundle?
        n_needed = max(n_needed, 1)
        n_allowed = min(choice.high[COUNT_ROW] - count, n_goods - depth)
        is_promising &= n_needed <= n_allowed
        if is_promising:
            min_cost = costs[depth] + min(n_needed * min_price_from[depth], n_allowed * min_price_from[depth])
            if best_score > -OVERSPENT:
                n_best = min(max(n_positive - depth, n_needed), n_allowed)
                bound = bounds[depth] + net_before[depth + n_best] - net_before[depth]
                is_promising = min_cost <= choice.budget and bound >= best_score + effort.min_gain
            else:
                is_promising = score_from(np.inf, min_cost, choice.budget) > best_score

        take = False
        if is_promising:
            good = order[depth]
            take = twins[depth] < 0 or bundle[twins[depth]]
            take &= choice.states[good] != NEW or n_new < choice.max_new
        else:
            # Go back to the last good that was taken, in order to pass it over instead.
            while depth > 0 and not bundle[order[depth - 1]]:
                depth -= 1
                _decide_good(rows, choice, totals, counts, order[depth], take, -1)
            if depth == 0:
                return best_score, True
            depth -= 1
            good = order[depth]
            n_broken += _decide_good(rows, choice, totals, counts, good, not take, -1)[1]
            bundle[good] = False
            count -= 1
            n_new -= int(choice.states[good] == NEW)

        is_promising, change = _decide_good(rows, choice, totals, counts, good, take, 1)
        n_broken += change
        values[depth + 1] = values[depth]
        costs[depth + 1] = costs[depth]
        bounds[depth + 1] = bounds[depth]
        if take:
            values[depth + 1] += _marginal_value(choice, bundle, good)
            costs[depth + 1] += choice.prices[good]
            bounds[depth + 1] += net[good]
            bundle[good] = True
            count += 1
            n_new += int(choice.states[good] == NEW)
        depth += 1
    return best_score, False
