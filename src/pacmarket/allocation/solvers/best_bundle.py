"""One bidder's best bundle under any own constraints, at prices that may be negative.

The budget and each constraint get a multiplier, which turns them into a charge on each good. The best goods net
of those charges then bound every bundle, and a few subgradient steps make that bound tight. Branch and bound
takes the goods in that net order, so the first bundles that it meets are nearly the best.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW
from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Floats, Ints

# What a bidder may do with each good. Of the `NEW` ones, a bundle may hold only so many.
BARRED = 0
OPEN = 1
NEW = 2
KEPT = 3
# A bundle that is over the budget scores this far below any that is not, and the cheaper scores higher.
OVERSPENT = 2.0**20
# Keeps the cheaper of two equal goods first, when the budget does not bind.
_LEAST_RATE = 1e-9
# A twin is looked for among so many of the goods before, which keeps that search linear.
_TWINS = 64


class Rows(NamedTuple):
    """Good g counts `weight[at]` in the row `row[at]`, for `at` in `start[g]:start[g + 1]`. `COUNT_ROW` is left out."""

    start: Ints
    row: Ints
    weight: Ints
    heaviest: Floats  # by row


class Choice(NamedTuple):
    """What one bidder chooses from."""

    worth: Floats
    pairs: Ints  # (pairs, 2)
    pair_worth: Floats
    prices: Floats
    money: float
    state: Ints  # (goods,): `BARRED`, `OPEN`, `NEW` or `KEPT`
    most_new: int
    low: Ints  # by row
    high: Ints


class Effort(NamedTuple):
    """How hard to look."""

    rounds: int  # of the subgradient method
    steps: int  # of branch and bound
    thrift: float  # worth lost per unit of money, so that ties lean to the cheaper bundle
    grain: float  # a better bundle is better by at least this


@subroutine
def score_of(choice: Choice, thrift: float, value: float, cost: float) -> float:
    """What the search maximises."""
    if cost > choice.money:
        return -OVERSPENT - (cost - choice.money) / max(abs(choice.money), 1.0)
    return value - thrift * cost


@subroutine
def appraise(choice: Choice, thrift: float, bundle: Bools) -> float:
    """The score of a bundle that is known to keep the constraints."""
    value = 0.0
    cost = 0.0
    for good in range(len(bundle)):
        if bundle[good]:
            value += choice.worth[good]
            cost += choice.prices[good]
    for pair in range(len(choice.pair_worth)):
        if bundle[choice.pairs[pair, 0]] and bundle[choice.pairs[pair, 1]]:
            value += choice.pair_worth[pair]
    return score_of(choice, thrift, value, cost)


@kernel
def improve(
    rows: Rows, choice: Choice, effort: Effort, rates: Floats, best: float, bundle: Bools
) -> tuple[float, bool]:
    """Look for a bundle that scores above `best`, and write it to `bundle`.

    Returns the best score, and whether nothing better exists. `rates` are the multipliers, with the budget's in
    the place of `COUNT_ROW`. They are left as the start for the next call, at prices that will be much the same.
    """
    k = len(bundle)
    items = np.empty(k, np.int64)
    upper = np.empty(k)
    totals = np.zeros(len(rates), np.int64)
    inside = np.zeros(k, np.bool_)
    size = 0
    value = 0.0
    cost = 0.0
    for good in range(k):
        upper[good] = choice.worth[good] - effort.thrift * choice.prices[good]
        if choice.state[good] == KEPT:
            value += _gain(choice, inside, good)
            cost += choice.prices[good]
            inside[good] = True
            totals[COUNT_ROW] += 1
            for at in range(rows.start[good], rows.start[good + 1]):
                totals[rows.row[at]] += rows.weight[at]
        elif choice.state[good] != BARRED:
            items[size] = good
            size += 1
    _add_pairs(choice, upper)
    items = items[:size]
    least = max(choice.low[COUNT_ROW] - totals[COUNT_ROW], 0)
    most = min(choice.high[COUNT_ROW] - totals[COUNT_ROW], size)
    if least > most:
        return best, True

    net = np.empty(k)
    base = value - effort.thrift * cost
    bound, edge = _tighten(
        rows, choice, effort, items, upper, totals, cost, least, most, best - base, rates, net
    )
    if best > -OVERSPENT:
        # A good that is too far below the bound's own choice cannot be in a better bundle.
        spare = base + bound - best - effort.grain
        if spare < 0:
            return best, True
        size = 0
        for item in items:
            if net[item] >= edge - spare:
                items[size] = item
                size += 1
        items = items[:size]
    keys = np.empty(size)
    for j in range(size):
        keys[j] = -net[items[j]]
    ordered = items[np.argsort(keys, kind="mergesort")]
    constant = base + _slack_worth(choice, rates, totals, cost)
    return _branch(rows, choice, effort, ordered, net, constant, totals, inside, value, cost, best, bundle)


@subroutine
def _gain(choice: Choice, inside: Bools, good: int) -> float:
    gain = choice.worth[good]
    for pair in range(len(choice.pair_worth)):
        first = choice.pairs[pair, 0]
        second = choice.pairs[pair, 1]
        if (first == good and inside[second]) or (second == good and inside[first]):
            gain += choice.pair_worth[pair]
    return float(gain)


@subroutine
def _add_pairs(choice: Choice, upper: Floats) -> None:
    """Raise each good's worth so that a sum of goods bounds a bundle with its pairs."""
    for pair in range(len(choice.pair_worth)):
        first = choice.pairs[pair, 0]
        second = choice.pairs[pair, 1]
        extra = choice.pair_worth[pair]
        if choice.state[first] == KEPT:
            upper[second] += extra
        elif choice.state[second] == KEPT:
            upper[first] += extra
        elif extra > 0 and choice.state[first] != BARRED and choice.state[second] != BARRED:
            upper[first] += extra / 2
            upper[second] += extra / 2


@subroutine
def _slack_worth(choice: Choice, rates: Floats, totals: Ints, cost: float) -> float:
    """What the money and the room that are left are worth at these multipliers."""
    worth = rates[COUNT_ROW] * (choice.money - cost)
    for row in range(1, len(rates)):
        if rates[row] > 0:
            worth += rates[row] * (choice.high[row] - totals[row])
        elif rates[row] < 0:
            worth += rates[row] * (choice.low[row] - totals[row])
    return float(worth)


@subroutine
def _charge(rows: Rows, choice: Choice, items: Ints, upper: Floats, rates: Floats, net: Floats) -> None:
    for good in items:
        left = upper[good] - rates[COUNT_ROW] * choice.prices[good]
        for at in range(rows.start[good], rows.start[good + 1]):
            left -= rates[rows.row[at]] * rows.weight[at]
        net[good] = left


@subroutine
def _pick(items: Ints, net: Floats, least: int, most: int, top: Ints) -> int:
    """Write the best goods to `top`, as many as pay and the limits allow. Returns how many."""
    count = 0
    for good in items:
        if count < most:
            count += 1
        elif count == 0 or net[good] <= net[top[count - 1]]:
            continue
        at = count - 1
        while at and net[top[at - 1]] < net[good]:
            top[at] = top[at - 1]
            at -= 1
        top[at] = good
    while count > least and net[top[count - 1]] <= 0:
        count -= 1
    return count


@subroutine
def _tighten(
    rows: Rows,
    choice: Choice,
    effort: Effort,
    items: Ints,
    upper: Floats,
    totals: Ints,
    cost: float,
    least: int,
    most: int,
    target: float,
    rates: Floats,
    net: Floats,
) -> tuple[float, float]:
    """Lower the bound by subgradient steps. Returns it, and the net worth of a good that just misses its choice."""
    top = np.empty(most + 1, np.int64)
    trial = np.empty(len(rates))
    slope = np.empty(len(rates))
    dearest = 1e-9
    for good in items:
        dearest = max(dearest, abs(choice.prices[good]))
    for row in range(len(rates)):
        trial[row] = rates[row]
    lowest = np.inf
    edge = 0.0
    reach = 1.0
    for _ in range(effort.rounds):
        trial[COUNT_ROW] = max(trial[COUNT_ROW], _LEAST_RATE / dearest)
        for row in range(1, len(rates)):
            if choice.high[row] >= NO_LIMIT:
                trial[row] = min(trial[row], 0.0)
            if choice.low[row] <= -NO_LIMIT:
                trial[row] = max(trial[row], 0.0)
        _charge(rows, choice, items, upper, trial, net)
        count = _pick(items, net, least, most, top)
        bound = _slack_worth(choice, trial, totals, cost)
        for row in range(len(rates)):
            slope[row] = totals[row]
        slope[COUNT_ROW] = cost - choice.money
        for good in top[:count]:
            bound += net[good]
            slope[COUNT_ROW] += choice.prices[good]
            for at in range(rows.start[good], rows.start[good + 1]):
                slope[rows.row[at]] += rows.weight[at]
        if bound < lowest:
            lowest = bound
            edge = 0.0
            if count and (count == most or net[top[count - 1]] < 0):
                edge = net[top[count - 1]]
            for row in range(len(rates)):
                rates[row] = trial[row]
        else:
            reach *= 0.7
        length = _excess(rows, choice, trial, dearest, slope)
        if length == 0 or lowest < target + effort.grain:
            break
        # Polyak's step, towards the best score known. No good is worth more than about 1, which caps it.
        step = reach * min(bound - target, 1.0) / length
        trial[COUNT_ROW] += step * slope[COUNT_ROW] / dearest
        for row in range(1, len(rates)):
            trial[row] += step * slope[row] / rows.heaviest[row]
    _charge(rows, choice, items, upper, rates, net)
    return lowest, edge


@subroutine
def _excess(rows: Rows, choice: Choice, rates: Floats, dearest: float, slope: Floats) -> float:
    """Turn each row's total into its excess, in units of its heaviest good. Returns their sum of squares."""
    slope[COUNT_ROW] /= dearest
    if slope[COUNT_ROW] < 0 and rates[COUNT_ROW] * dearest <= 2 * _LEAST_RATE:
        slope[COUNT_ROW] = 0.0
    length = slope[COUNT_ROW] * slope[COUNT_ROW]
    for row in range(1, len(rates)):
        total = slope[row]
        if rates[row] > 0 or (rates[row] == 0 and total > choice.high[row]):
            slope[row] = (total - choice.high[row]) / rows.heaviest[row]
        elif rates[row] < 0 or total < choice.low[row]:
            slope[row] = (total - choice.low[row]) / rows.heaviest[row]
        else:
            slope[row] = 0.0
        length += slope[row] * slope[row]
    return float(length)


@subroutine
def _twins(rows: Rows, choice: Choice, items: Ints) -> Ints:
    """For each good, an earlier one that differs only in being no dearer, or -1. It is never worth taking alone."""
    twin = np.full(len(items), -1)
    if len(choice.pair_worth):
        return twin
    for j in range(len(items)):
        good = items[j]
        if rows.start[good] < rows.start[good + 1]:
            continue
        for earlier in range(j - 1, max(j - _TWINS, -1), -1):
            other = items[earlier]
            alike = choice.worth[other] == choice.worth[good] and choice.state[other] == choice.state[good]
            if (
                alike
                and rows.start[other] == rows.start[other + 1]
                and choice.prices[other] <= choice.prices[good]
            ):
                twin[j] = other
                break
    return twin


class _Tally(NamedTuple):
    """By row: the total so far, and the least and the most that the undecided goods can still make it."""

    total: Ints
    least: Ints
    most: Ints


@subroutine
def _decide(rows: Rows, choice: Choice, tally: _Tally, good: int, taken: bool, sign: int) -> tuple[bool, int]:
    """Take a good or pass it over, or with a `sign` of -1 undo that.

    Returns whether its rows can still hold, and the change in how many rows do not hold as they stand.
    """
    possible = True
    change = 0
    for at in range(rows.start[good], rows.start[good + 1]):
        row = rows.row[at]
        weight = rows.weight[at]
        low = choice.low[row]
        high = choice.high[row]
        if taken:
            change -= int(not low <= tally.total[row] <= high)
            tally.total[row] += sign * weight
            change += int(not low <= tally.total[row] <= high)
        if taken == (weight > 0):
            tally.least[row] += sign * abs(weight)
        else:
            tally.most[row] -= sign * abs(weight)
        possible &= tally.least[row] <= high and tally.most[row] >= low
    return possible, change


@subroutine
def _branch(
    rows: Rows,
    choice: Choice,
    effort: Effort,
    items: Ints,
    net: Floats,
    constant: float,
    totals: Ints,
    inside: Bools,
    value: float,
    cost: float,
    best: float,
    bundle: Bools,
) -> tuple[float, bool]:
    """Each good is tried in and then out. The state at each depth is kept, so that no rounding builds up."""
    size = len(items)
    twin = _twins(rows, choice, items)
    sums = np.zeros(size + 1)
    cheapest = np.full(size + 1, np.inf)
    tally = _Tally(totals, totals.copy(), totals.copy())
    paying = 0
    for j in range(size):
        good = items[j]
        sums[j + 1] = sums[j] + net[good]
        paying += int(net[good] > 0)
        cheapest[size - 1 - j] = min(cheapest[size - j], choice.prices[items[size - 1 - j]])
        for at in range(rows.start[good], rows.start[good + 1]):
            tally.least[rows.row[at]] += min(rows.weight[at], 0)
            tally.most[rows.row[at]] += max(rows.weight[at], 0)
    broken = 0
    for row in range(1, len(totals)):
        broken += int(not choice.low[row] <= totals[row] <= choice.high[row])
        if tally.least[row] > choice.high[row] or tally.most[row] < choice.low[row]:
            return best, True
    values = np.full(size + 1, value)
    costs = np.full(size + 1, cost)
    nets = np.full(size + 1, constant)
    count = totals[COUNT_ROW]
    new = 0
    j = 0
    possible = True
    for _ in range(effort.steps):
        needed = max(choice.low[COUNT_ROW] - count, 0)
        if possible and broken == 0 and needed == 0:
            score = score_of(choice, effort.thrift, values[j], costs[j])
            if score >= best + effort.grain or (best < -OVERSPENT and score > best):
                best = score
                for good in range(len(bundle)):
                    bundle[good] = inside[good]
        room = min(choice.high[COUNT_ROW] - count, size - j)
        needed = max(needed, 1)
        possible &= needed <= room
        if possible:
            least_cost = costs[j] + min(needed * cheapest[j], room * cheapest[j])
            bound = nets[j] + sums[j + min(max(paying - j, needed), room)] - sums[j]
            if best > -OVERSPENT:
                possible = least_cost <= choice.money and bound >= best + effort.grain
            else:
                possible = score_of(choice, 0.0, np.inf, least_cost) > best
        if possible:
            good = items[j]
            taken = twin[j] < 0 or inside[twin[j]]
            taken &= choice.state[good] != NEW or new < choice.most_new
        else:
            # Back to the last good that was taken, to pass it over instead.
            taken = False
            while j > 0 and not inside[items[j - 1]]:
                j -= 1
                _decide(rows, choice, tally, items[j], taken, -1)
            if j == 0:
                return best, True
            j -= 1
            good = items[j]
            broken += _decide(rows, choice, tally, good, not taken, -1)[1]
            inside[good] = False
            count -= 1
            new -= int(choice.state[good] == NEW)
        possible, change = _decide(rows, choice, tally, good, taken, 1)
        broken += change
        values[j + 1] = values[j]
        costs[j + 1] = costs[j]
        nets[j + 1] = nets[j]
        if taken:
            values[j + 1] += _gain(choice, inside, good)
            costs[j + 1] += choice.prices[good]
            nets[j + 1] += net[good]
            inside[good] = True
            count += 1
            new += int(choice.state[good] == NEW)
        j += 1
    return best, False
