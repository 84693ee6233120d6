"""A player's best bundle within a budget, found without the search's knapsack, and in whole ticks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pacmarket.model.answers import Reading
from pacmarket.support import tolerance
from pacmarket.support.arrays import Bools, Floats, Ints
from pacmarket.support.compiled import kernel

# About a second for one player when compiled.
_MOST_STEPS = 30_000_000
# Beyond any sum of credits, and far from overflowing.
UNLIMITED = 2**59


class Best(NamedTuple):
    goods: tuple[int, ...] | None  # None if nothing beats the given value
    decided: bool = True


class Chooser(NamedTuple):
    """One player, and the rules that bind them alone."""

    reading: Reading
    allowed: Bools
    assigned: tuple[int, ...]
    clash: Bools  # (goods, goods)
    credits: Ints
    limits: tuple[int, ...]  # the fewest and most goods, and the fewest and most credits

    def better(
        self,
        than: float,
        prices: Ints,
        money: int,
        among: Iterable[int] | None = None,
        keeping: Iterable[int] = (),
    ) -> Best:
        """The best bundle that is worth more `than` that. It holds what is assigned, and is `keeping` more."""
        reading = self.reading
        fixed = sorted({*self.assigned, *keeping})
        least, most, least_credits, most_credits = self.limits
        count = len(fixed)
        used = int(self.credits[fixed].sum())
        if count > most or used > most_credits or np.triu(self.clash[np.ix_(fixed, fixed)], 1).any():
            return Best(None)
        is_open = self.allowed & (prices <= money)
        is_open[fixed] = False
        if among is None and not (least or least_credits):
            among = {
                *(good for good, value in reading.values.items() if value > 0),
                *(g for pair in reading.pairs for g in pair),
            }
        if among is None:
            goods = np.flatnonzero(is_open)
        else:
            goods = np.array([g for g in sorted(among) if is_open[g]], np.int64)
        goods = goods[~self.clash[np.ix_(goods, np.array(fixed, np.int64))].any(axis=1)]
        alone = reading.row(len(prices))
        place = {good: at for at, good in enumerate(goods.tolist())}
        together = np.zeros((len(goods),) * 2 if reading.pairs else (0, 0))
        for (first, second), extra in reading.pairs.items():
            alone[[first, second]] += extra * np.isin([second, first], fixed)
            if first in place and second in place:
                together[place[first], place[second]] = together[place[second], place[first]] = extra
        slots = min(most - count, len(goods))
        order = np.lexsort((prices[goods], -alone[goods]))
        upper = alone[goods[order]]
        goods = goods[order]
        if reading.pairs:
            together = together[np.ix_(order, order)]
            upper = upper + -np.sort(-np.maximum(np.tril(together), 0.0), axis=1)[:, : max(slots - 1, 0)].sum(
                axis=1
            )
        chosen = np.zeros(len(goods), bool)
        limits = np.array(
            [least - count, slots, least_credits - used, most_credits - used, money, _MOST_STEPS]
        )
        margin = tolerance.VALUE * reading.unit
        found, decided = _enumerate(
            alone[goods],
            upper,
            together,
            np.ascontiguousarray(prices[goods], np.int64),
            self.credits[goods],
            self.clash[np.ix_(goods, goods)],
            limits,
            _rates(upper, prices[goods], money),
            than - reading.value(fixed),
            margin,
            chosen,
        )
        return Best(tuple(sorted([*fixed, *goods[chosen].tolist()])) if found else None, decided)


def _rates(upper: Floats, prices: Ints, money: int) -> Floats:
    """Values per tick for the bound. Any will do, and those near where the money runs out are best."""
    priced = np.flatnonzero((prices > 0) & (upper > 0))
    ratios = upper[priced] / prices[priced]
    order = np.argsort(-ratios, kind="stable")
    last = int(np.searchsorted(np.cumsum(prices[priced][order]), money, side="right"))
    if last < len(priced):
        return np.append(0.0, ratios[order[last]] * np.array([0.3, 0.6, 1.0, 1.5]))
    return np.zeros(1)


@kernel
def _enumerate(
    alone: Floats,
    upper: Floats,
    together: Floats,
    prices: Ints,
    credits: Ints,
    clash: Bools,
    limits: Ints,
    rates: Floats,
    best: float,
    margin: float,
    chosen: Bools,
) -> tuple[bool, bool]:
    """Try each good in and out, passing over only what a bound rules out. Returns (found, finished)."""
    least = limits[0]
    slots = limits[1]
    least_credits = limits[2]
    most_credits = limits[3]
    money = limits[4]
    steps = limits[5]
    size = len(alone)
    width = min(slots, 16) + 1
    # The most that exactly t goods from j on can add, less their price at each rate; the last t means "or more".
    ceiling = np.zeros((len(rates), size + 1, width + 1))
    for r in range(len(rates)):
        for t in range(width):
            ceiling[r, size, t + 1] = -np.inf
        for j in range(size - 1, -1, -1):
            net = upper[j] - rates[r] * prices[j]
            for t in range(width):
                ceiling[r, j, t + 1] = max(ceiling[r, j + 1, t + 1], net + ceiling[r, j + 1, t])
            ceiling[r, j, width] = max(ceiling[r, j, width], net + ceiling[r, j + 1, width])
    heaviest = 1
    lightest = most_credits + 1
    for j in range(size):
        heaviest = max(heaviest, credits[j])
        lightest = min(lightest, credits[j])

    stack = np.empty(slots + 1, np.int64)
    value = np.zeros(slots + 1)
    depth = 0
    j = 0
    used = 0
    found = False
    arrived = True
    while steps > 0:
        steps -= 1
        if arrived and depth >= least and used >= least_credits and value[depth] > best + margin:
            best = value[depth]
            found = True
            for other in range(size):
                chosen[other] = False
            for level in range(depth):
                chosen[stack[level]] = True
        arrived = False
        room = slots - depth
        if lightest:
            room = min(room, (most_credits - used) // lightest)
        fewest = max(1, least - depth, (least_credits - used + heaviest - 1) // heaviest)
        promising = j < size and fewest <= room
        if promising:
            for r in range(len(rates)):
                most = -np.inf
                for t in range(min(fewest, width), min(room, width) + 1):
                    most = max(most, ceiling[r, j, t])
                promising &= value[depth] + most + rates[r] * money > best + margin
        if promising:
            fits = prices[j] <= money and used + credits[j] <= most_credits
            gain = alone[j]
            for level in range(depth):
                fits &= not clash[j, stack[level]]
                if len(together):
                    gain += together[j, stack[level]]
            if fits:
                stack[depth] = j
                value[depth + 1] = value[depth] + gain
                depth = depth + 1
                money = money - prices[j]
                used = used + credits[j]
                arrived = True
            j += 1
        elif depth:
            depth -= 1
            j = stack[depth]
            money = money + prices[j]
            used = used - credits[j]
            j = j + 1
        else:
            return found, True
    return found, False
