"""The most valuable bundle that a budget buys, by branch and bound.

Goods are tried from best to worst, each in and then out. A branch is dropped when even its best remaining
goods, or those goods bought at a going rate per token, could not beat the best bundle so far.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.engine.packed_bundles import first_equal, pack
from pacmarket.engine.solvers.model import NO_LIMIT
from pacmarket.util.arrays import Bools, Floats, Ints


class Clashes(NamedTuple):
    """Which goods exclude each other."""

    pairs: Bools  # (goods, goods)
    kind: Ints  # equal for goods that can stand in for each other; -1 for a good that excludes none

    @staticmethod
    def of(groups: Bools) -> "Clashes":
        """From (groups, goods) marks; a bundle may use one good of each group."""
        pairs = np.eye(groups.shape[1], dtype=bool)
        for group in groups:
            pairs[np.ix_(group, group)] = True
        return Clashes(pairs, np.where(pairs.sum(axis=1) > 1, first_equal(pack(pairs)), -1))


class Load(NamedTuple):
    """What else bears on one player's choice."""

    weights: Ints  # by good, such as credits
    capacity: int  # the most that they may add up to
    pairs: Ints  # (pairs, 2): goods that are worth more, or less, together
    pair_worth: Floats
    thrift: float  # worth lost per unit of money, so small that it only makes ties lean to the cheaper bundle


# No capacity, and no pairs.
PLAIN = Load(np.zeros(0, np.int64), NO_LIMIT, np.zeros((0, 2), np.int64), np.zeros(0), 0.0)


@subroutine
def search(
    worth: Floats,
    ranked: Ints,
    prices: Floats,
    money: float,
    slots: int,
    clashes: Clashes,
    barred: Bools,
    load: Load,
    max_steps: int,
    chosen: Ints,
) -> tuple[int, float, int]:
    """Write the best bundle to `chosen`, and return its size, its value and the steps taken.

    `ranked` lists the goods to consider, best first.
    The result is exact if the steps are fewer than `max_steps`, and else the best that was found.
    """
    clash, kind = clashes
    weighed = load.capacity < NO_LIMIT
    paired = len(load.pair_worth) > 0
    separable = not (weighed or paired)
    numbers = np.empty((9, len(ranked) + 2))
    places = np.empty((5, len(ranked) + 2), np.int64)
    value = numbers[0]
    cost = numbers[1]
    sums = numbers[2]
    gains = numbers[3]
    upper = numbers[4]
    cheapest = numbers[5]
    left = numbers[6]
    got = numbers[7]
    dearest = numbers[8]
    item = places[0]
    path = places[1]
    resume = places[2]
    weight = places[3]
    taken = places[4]

    size = 0
    lightest = NO_LIMIT
    for good in ranked:
        price = prices[good]
        fits = price <= money and not barred[good]
        if fits and separable and kind[good] >= 0:
            for j in range(size):
                fits &= kind[item[j]] != kind[good] or cost[j] > price
        if fits:
            net = worth[good] - load.thrift * price
            at = size
            if slots == 1 and separable and load.thrift == 0:
                chosen[0] = good
                return 1, net, 1
            while at and value[at - 1] < net:
                item[at] = item[at - 1]
                value[at] = value[at - 1]
                cost[at] = cost[at - 1]
                at -= 1
            item[at] = good
            value[at] = net
            cost[at] = price
            size += 1
    best = 0.0
    count = 0
    purse = money
    if size == 0 or slots <= 0:
        return 0, best, 1

    slots = min(slots, size)
    liked = 0
    together = np.zeros((size * paired, size))
    tops = np.zeros(((size + 1) * paired, slots + 1))
    sums[0] = 0.0
    gains[size] = 0.0
    cheapest[size] = np.inf
    for j in range(size):
        sums[j + 1] = sums[j] + value[j]
        upper[j] = value[j]
        liked = liked + int(value[j] > 0)
        weight[j] = 0
        if weighed:
            weight[j] = load.weights[item[j]]
        lightest = min(lightest, weight[j])
    if paired:
        _tabulate_pairs(load, item[:size], len(prices), together, upper, tops)
    rate = _going_rate(upper[:size], cost[:size], money)
    for j in range(size - 1, -1, -1):
        gains[j] = gains[j + 1] + max(upper[j] - rate * cost[j], 0.0)
        cheapest[j] = min(cheapest[j + 1], cost[j])

    # Start from the goods that beat the going rate, so that a cut-off search still has a good answer.
    if separable:
        for round_ in range(2):
            for j in range(liked):
                if (value[j] >= rate * cost[j]) == (round_ == 0) and cost[j] <= purse and count < slots:
                    fits = True
                    if kind[item[j]] >= 0:
                        for level in range(count):
                            fits &= not clash[item[j], chosen[level]]
                    if fits:
                        chosen[count] = item[j]
                        best = best + value[j]
                        count = count + 1
                        purse = purse - cost[j]

    depth = 0
    steps = 0
    bound = 0.0
    resume[0] = 0
    left[0] = money
    got[0] = 0.0
    dearest[0] = np.inf
    taken[0] = 0
    while depth >= 0 and steps < max_steps:
        if depth < slots and cheapest[resume[depth]] <= left[depth]:
            j = resume[depth]
        else:
            j = size
        while j < size:
            steps += 1
            fits = cost[j] <= left[depth] and cost[j] < dearest[depth]
            fits &= taken[depth] + weight[j] <= load.capacity
            if fits and kind[item[j]] >= 0:
                for level in range(depth):
                    fits &= not clash[item[j], item[path[level]]]
            if fits:
                break
            j += 1
        if j < size:
            room = min(slots - depth, size - j)
            if cheapest[j] * room > left[depth]:
                room = min(room, int(left[depth] / cheapest[j] + 1e-9))
            if weighed and lightest:
                room = min(room, (load.capacity - taken[depth]) // lightest)
            if paired:
                bound = tops[j, room]
            else:
                bound = sums[j + max(min(room, liked - j), 0)] - sums[j]
            bound = min(bound, rate * left[depth] + gains[j])
        if j == size or got[depth] + bound <= _beyond(best):
            depth -= 1
            continue
        path[depth] = j
        resume[depth] = j + 1
        resume[depth + 1] = j + 1
        left[depth + 1] = left[depth] - cost[j]
        got[depth + 1] = got[depth] + value[j]
        dearest[depth + 1] = dearest[depth]
        taken[depth + 1] = taken[depth] + weight[j]
        if paired:
            for level in range(depth):
                got[depth + 1] += together[j, path[level]]
        if separable and kind[item[j]] < 0:
            # Having passed over this good, it never pays to take a worse one that costs as much.
            dearest[depth] = cost[j]
        depth += 1
        if got[depth] > _beyond(best):
            best = got[depth]
            count = depth
            for level in range(depth):
                chosen[level] = item[path[level]]
    return count, best, steps


@kernel
def knapsack(
    worth: Floats,
    ranked: Ints,
    prices: Floats,
    money: float,
    slots: int,
    clashes: Clashes,
    barred: Bools,
    load: Load,
    max_steps: int,
    chosen: Ints,
) -> tuple[int, float, int]:
    """`search`, for callers that are not kernels."""
    return search(worth, ranked, prices, money, slots, clashes, barred, load, max_steps, chosen)


@subroutine
def _beyond(value: float) -> float:
    if value > 0:
        return value * (1 + 1e-13)
    return value * (1 - 1e-13)


@subroutine
def _tabulate_pairs(
    load: Load, item: Ints, goods: int, together: Floats, upper: Floats, tops: Floats
) -> None:
    """Raise each item's `upper` by the most that it can gain from earlier ones.

    `tops[j, r]` is then the most that up to r items from j on can add.
    """
    size = len(item)
    slots = tops.shape[1] - 1
    place = np.empty(goods, np.int64)
    largest = np.empty(slots)
    for good in range(goods):
        place[good] = -1
    for j in range(size):
        place[item[j]] = j
    for pair in range(len(load.pair_worth)):
        first = place[load.pairs[pair, 0]]
        second = place[load.pairs[pair, 1]]
        if first >= 0 and second >= 0:
            together[max(first, second), min(first, second)] = load.pair_worth[pair]
    for j in range(size - 1, -1, -1):
        for at in range(slots):
            largest[at] = 0.0
        for earlier in range(j):
            gain = together[j, earlier]
            if gain > 0:
                for at in range(slots - 1):
                    if gain > largest[at]:
                        largest[at], gain = gain, largest[at]
        for at in range(slots):
            upper[j] += largest[at]
        for at in range(slots):
            tops[j, at + 1] = max(tops[j + 1, at + 1], upper[j] + tops[j + 1, at])


@subroutine
def _going_rate(value: Floats, cost: Floats, money: float) -> float:
    """About the value per unit of money at which the better buys use it up. Any rate gives a valid bound."""
    low = high = spent = 0.0
    for j in range(len(value)):
        high = high + max(value[j], 0.0)
        spent = spent + cost[j]
    if spent <= money:
        return 0.0
    high /= money
    for _ in range(4 + len(value) // 16):
        if low:
            rate = (low + high) / 2
        else:
            rate = high / 4
        spent = 0.0
        for j in range(len(value)):
            if value[j] > rate * cost[j]:
                spent += cost[j]
        if spent > money:
            low = rate
        else:
            high = rate
    return high


def ranking(worth: Floats) -> tuple[Ints, Ints]:
    """For each row of `worth`, the goods from best to worst, and how many are worth anything."""
    return np.argsort(-worth, axis=1, kind="stable"), (worth > 0).sum(axis=1)


@subroutine
def work_of(steps: int, goods: int, slots: int) -> int:
    """What one `search` costs, in the units by which work is bounded. The weights were fitted to timings."""
    if slots > 1:
        return 2 * steps + 6 * goods + 200
    return 2 * steps + goods // 4 + 200
