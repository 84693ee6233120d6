"""The most valuable bundle that a budget buys, by branch and bound."""

from typing import NamedTuple

import numpy as np

from pacmarket.support.arrays import Bools, Floats, Ints
from pacmarket.support.bundles import first_equal, pack
from pacmarket.support.compiled import kernel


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


@kernel
def knapsack(
    worth: Floats,
    ranked: Ints,
    prices: Floats,
    money: float,
    slots: int,
    clashes: Clashes,
    barred: Bools,
    max_steps: int,
    chosen: Ints,
) -> tuple[int, float, int]:
    """Write the best bundle to `chosen`, and return its size, its value and the steps taken.

    `ranked` lists the goods of positive worth, best first. The result is exact if the steps taken
    are fewer than `max_steps`, and otherwise the best that was found.
    """
    pairs, kind = clashes
    numbers, places = np.empty((8, len(prices) + 2)), np.empty((3, len(prices) + 2), np.int64)
    value, cost, sums, gains = numbers[0], numbers[1], numbers[2], numbers[3]
    cheapest, left, got, dearest = numbers[4], numbers[5], numbers[6], numbers[7]
    item, path, resume = places[0], places[1], places[2]

    cheapest[:] = np.inf
    size = 0
    for good in ranked:
        price = prices[good]
        if price <= money and not barred[good] and (kind[good] < 0 or price < cheapest[kind[good]]):
            if slots == 1:
                chosen[0] = good
                return 1, worth[good], 1
            if kind[good] >= 0:
                cheapest[kind[good]] = price
            item[size], value[size], cost[size] = good, worth[good], price
            size += 1
    if size == 0 or slots <= 0:
        return 0, 0.0, 1

    sums[0], gains[size], cheapest[size] = 0.0, 0.0, np.inf
    for j in range(size):
        sums[j + 1] = sums[j] + value[j]
    rate = _going_rate(value[:size], cost[:size], money)
    for j in range(size - 1, -1, -1):
        gains[j] = gains[j + 1] + max(value[j] - rate * cost[j], 0.0)
        cheapest[j] = min(cheapest[j + 1], cost[j])

    # Start from the goods that beat the going rate, so that a cut-off search still has a good answer.
    best, count, purse = 0.0, 0, money
    for bargains in (True, False):
        for j in range(size):
            if (value[j] >= rate * cost[j]) == bargains and cost[j] <= purse and count < slots:
                fits = True
                for other in chosen[: count if kind[item[j]] >= 0 else 0]:
                    fits &= not pairs[item[j], other]
                if fits:
                    chosen[count] = item[j]
                    best, count, purse = best + value[j], count + 1, purse - cost[j]

    depth, steps = 0, 0
    resume[0], left[0], got[0], dearest[0] = 0, money, 0.0, np.inf
    while depth >= 0 and steps < max_steps:
        j = resume[depth] if depth < slots and cheapest[resume[depth]] <= left[depth] else size
        while j < size:
            steps += 1
            fits = cost[j] <= left[depth] and cost[j] < dearest[depth]
            if fits and kind[item[j]] >= 0:
                for level in range(depth):
                    fits &= not pairs[item[j], item[path[level]]]
            if fits:
                break
            j += 1
        if j < size:
            room = min(slots - depth, size - j)
            if cheapest[j] * room > left[depth]:
                room = min(room, int(left[depth] / cheapest[j] + 1e-9))
            bound = min(sums[j + room] - sums[j], rate * left[depth] + gains[j])
        if j == size or got[depth] + bound <= best * (1 + 1e-13):
            depth -= 1
            continue
        path[depth], resume[depth], resume[depth + 1] = j, j + 1, j + 1
        left[depth + 1], got[depth + 1] = left[depth] - cost[j], got[depth] + value[j]
        dearest[depth + 1] = dearest[depth]
        if kind[item[j]] < 0:
            # Having passed over this good, it never pays to take a worse one that costs as much.
            dearest[depth] = cost[j]
        depth += 1
        if got[depth] > best * (1 + 1e-13):
            best, count = got[depth], depth
            for level in range(depth):
                chosen[level] = item[path[level]]
    return count, best, steps


@kernel
def _going_rate(value: Floats, cost: Floats, money: float) -> float:
    """About the value per unit of money at which the better buys use it up. Any rate gives a valid bound."""
    if cost.sum() <= money:
        return 0.0
    low, high = 0.0, float(value.sum()) / money
    for _ in range(4 + len(value) // 16):
        rate, spent = (low + high) / 2 if low else high / 4, 0.0
        for j in range(len(value)):
            spent += cost[j] if value[j] > rate * cost[j] else 0.0
        low, high = (rate, high) if spent > money else (low, rate)
    return high


def ranking(worth: Floats) -> tuple[Ints, Ints]:
    """For each row of `worth`, the goods from best to worst, and how many are worth anything."""
    return np.argsort(-worth, axis=1, kind="stable"), (worth > 0).sum(axis=1)
