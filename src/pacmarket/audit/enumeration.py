"""The best of a list of goods under limits.

Bundles are enumerated, passing over those that a bound rules out. Where that would take too long, as with 13
shifts of 56, an integer program decides.
"""

import math
from typing import NamedTuple

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.kernels import kernel
from pacmarket.engine.solvers.integer import scale_to_integers
from pacmarket.engine.solvers.model import Model, Status
from pacmarket.util.arrays import Bools, Floats, Ints

# About as long as it takes to set up the integer program.
_MOST_STEPS = 300_000
# CP-SAT's work for one bundle. Beyond it, the player is reported as undecided.
_WORK = 5.0
# Beyond any sum of credits, and far from overflowing.
UNLIMITED = 2**59


class Items(NamedTuple):
    """The goods to choose from, best first, and what is left of each limit."""

    alone: Floats
    together: Floats
    prices: Ints
    credits: Ints
    clash: Bools
    weights: Ints  # (sums, goods)
    low: Ints
    high: Ints
    least: int
    slots: int
    least_credits: int
    most_credits: int
    money: int


def best_of(items: Items, than: float, margin: float) -> tuple[Bools | None, bool]:
    """The best bundle that beats `than` by the margin, and whether no other could be better."""
    upper = items.alone
    if len(items.together):
        gains = -np.sort(-np.maximum(np.tril(items.together), 0.0), axis=1)
        upper = upper + gains[:, : max(items.slots - 1, 0)].sum(axis=1)
    values = np.concatenate([items.alone, items.together[items.together != 0], [than]])
    whole, unit = scale_to_integers(values)
    if np.abs(whole * unit - values).max() < margin / 100:
        # Values that are whole numbers of a unit cannot differ by less than one.
        margin = max(margin, unit / 2)
        gap = max(margin, unit * 0.999)
    else:
        gap = margin
    chosen = np.zeros(len(upper), bool)
    found, finished = _enumerate(items, upper, _rates(items, upper), than, gap, chosen)
    if finished:
        return (chosen if found else None), True
    return _by_program(items, than, margin)


def _by_program(items: Items, than: float, margin: float) -> tuple[Bools | None, bool]:
    """The columns are the goods, and then the pairs that have a worth."""
    from scipy import sparse

    size = len(items.alone)
    pairs = np.argwhere(np.triu(items.together, 1))
    values = np.append(items.alone, items.together[pairs[:, 0], pairs[:, 1]])
    whole, unit = scale_to_integers(values)
    if np.abs(whole * unit - values).max() >= margin / 100:
        unit = margin / 100
        whole = np.round(values / unit).astype(np.int64)
    clashing = np.argwhere(np.triu(items.clash, 1))
    couples = np.vstack([clashing, pairs])
    links = np.zeros((len(couples), len(values)), np.int64)
    links[np.arange(len(couples))[:, None], couples] = 1
    links[len(clashing) + np.arange(len(pairs)), size + np.arange(len(pairs))] = -2
    sums = np.vstack([np.ones(size, np.int64), items.credits, items.prices, items.weights])
    beating = math.floor((than + margin) / unit) + 1
    model = Model(
        sparse.csr_array(np.vstack([whole, np.pad(sums, ((0, 0), (0, len(pairs)))), links])),
        np.concatenate(
            [
                [beating, items.least, items.least_credits, -UNLIMITED],
                items.low,
                np.zeros(len(links), np.int64),
            ]
        ),
        np.concatenate(
            [
                [UNLIMITED, items.slots, items.most_credits, items.money],
                items.high,
                np.ones(len(links), np.int64),
            ]
        ),
        np.zeros(len(values), np.int64),
        np.ones(len(values), np.int64),
    )
    answer = solvers.search_integer(model, -whole, work=_WORK)
    decided = answer.status in (Status.OPTIMAL, Status.INFEASIBLE)
    if answer.x is None:
        return None, decided
    return answer.x[:size] > 0, decided


def _rates(items: Items, upper: Floats) -> Floats:
    """Values per tick for the bound. Any will do, and those near where the money runs out are best."""
    priced = np.flatnonzero((items.prices > 0) & (upper > 0))
    if not len(priced):
        return np.zeros(1)
    ratios = upper[priced] / items.prices[priced]
    if items.least > 0 or (items.prices < 0).any():
        # Some goods must be taken, or pay. Then the rate is found by trying many.
        rates = np.median(ratios) * np.geomspace(0.01, 100, 41)
        nets = -np.sort(rates[:, None] * items.prices - upper, axis=1)[:, : items.slots]
        bounds = np.where(np.arange(items.slots) < items.least, nets, np.maximum(nets, 0)).sum(axis=1)
        rate = rates[(bounds + rates * items.money).argmin()]
    else:
        order = np.argsort(-ratios, kind="stable")
        last = int(np.searchsorted(np.cumsum(items.prices[priced][order]), items.money, side="right"))
        if last == len(priced):
            return np.zeros(1)
        rate = ratios[order[last]]
    return np.asarray(rate * np.array([0.0, 0.3, 0.6, 1.0, 1.5]))


@kernel
def _enumerate(
    items: Items, upper: Floats, rates: Floats, best: float, margin: float, chosen: Bools
) -> tuple[bool, bool]:
    """Try each good in and out, passing over only what a bound rules out. Returns (found, finished)."""
    (
        alone,
        together,
        prices,
        credits,
        clash,
        weights,
        low,
        high,
        least,
        slots,
        least_credits,
        most_credits,
        money,
    ) = items
    steps = _MOST_STEPS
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

    # The most that the goods from j on can pay back, and take off each sum.
    refund = np.zeros(size + 1, np.int64)
    relief = np.zeros((len(low), size + 1), np.int64)
    for j in range(size - 1, -1, -1):
        refund[j] = refund[j + 1] - min(prices[j], 0)
        for row in range(len(low)):
            relief[row, j] = relief[row, j + 1] - min(weights[row, j], 0)

    totals = np.zeros(len(low), np.int64)
    stack = np.empty(slots + 1, np.int64)
    value = np.zeros(slots + 1)
    depth = 0
    j = 0
    used = 0
    found = False
    arrived = True
    while steps > 0:
        steps -= 1
        arrived &= depth >= least and used >= least_credits and money >= 0 and value[depth] > best + margin
        if arrived:
            for row in range(len(low)):
                arrived &= low[row] <= totals[row] <= high[row]
        if arrived:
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
            fits = prices[j] <= money + refund[j + 1] and used + credits[j] <= most_credits
            for row in range(len(low)):
                fits &= totals[row] + weights[row, j] <= high[row] + relief[row, j + 1]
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
                for row in range(len(low)):
                    totals[row] += weights[row, j]
                arrived = True
            j += 1
        elif depth:
            depth -= 1
            j = stack[depth]
            money = money + prices[j]
            used = used - credits[j]
            for row in range(len(low)):
                totals[row] -= weights[row, j]
            j += 1
        else:
            return found, True
    return found, False
