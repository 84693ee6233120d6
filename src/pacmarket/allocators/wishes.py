"""From a market and its players' readings to the problem that the search solves.

Goods that were assigned beforehand are taken out first, with what they use up of every limit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.allocators.problem import Loads, Problem
from pacmarket.equilibrium.preferences import Pairs
from pacmarket.model.answers import Reading
from pacmarket.model.constraints import credit_parts
from pacmarket.model.market import Market
from pacmarket.support import tolerance
from pacmarket.support.arrays import Bools, Ints
from pacmarket.valuations.knapsack import NO_LIMIT, Clashes

# Values are cut to this many bits, so that the search sees the same numbers on any scale of answers.
_BITS = 38


class Room(NamedTuple):
    """What the rules leave each player to choose, once their assigned goods are counted."""

    assigned: Bools
    open: Bools  # (players, goods)
    slots: Ints
    loads: Loads
    clashes: Clashes

    @staticmethod
    def of(market: Market, allowed: Bools) -> "Room":
        assigned = market.marks("assigned")
        clashes = Clashes.of(market.exclusive)
        credits = credit_parts(market, "credits")
        counts = assigned.sum(axis=1)
        used = np.array([credits[own].sum() for own in assigned])
        most_credits = credit_parts(market, "max_credits")
        limits = np.column_stack(
            [
                np.maximum(np.array(market.rule("min_goods")) - counts, 0),
                np.maximum(credit_parts(market, "min_credits") - used, 0),
                np.where(most_credits < NO_LIMIT, most_credits - used, NO_LIMIT),
            ]
        )
        slots = market.max_goods - counts
        is_open = allowed & (credits <= limits[:, 2:]) & (slots > 0)[:, None]
        for i in np.flatnonzero(counts):
            is_open[i] &= ~clashes.pairs[assigned[i]].any(axis=0)
        return Room(
            assigned,
            is_open,
            slots,
            Loads(limits, credits),
            clashes,
        )


def as_problem(market: Market, readings: Sequence[Reading], ticks: Ints, allowed: Bools) -> Problem:
    """The market's players must be richest first. `allowed` marks the goods that each may hold."""
    n, k = allowed.shape
    assigned, is_open, slots, loads, clashes = Room.of(market, allowed)
    worth = np.zeros((n, k))
    lists = []
    pairs = []
    for i, reading in enumerate(readings):
        row = reading.row(k)
        unit = reading.unit
        own = {}
        for (first, second), extra in reading.pairs.items():
            row[[first, second]] += extra * assigned[i, [second, first]]
            if not assigned[i, [first, second]].any() and slots[i] > 1:
                own[first, second] = float(tolerance.coarse(np.array(extra / unit), _BITS))
        worth[i] = tolerance.coarse(row / unit, _BITS)
        considered = (worth[i] > 0) | loads.limits[i, :2].any()
        considered[[good for pair, extra in own.items() if extra > 0 for good in pair]] = True
        goods = np.flatnonzero(considered & is_open[i])
        lists.append(goods[np.argsort(-worth[i, goods], kind="stable")])
        pairs.append(own)
    liked = np.array([len(goods) for goods in lists])
    ranked = np.zeros((n, max(liked.max(), 1)), np.int64)
    ranked[np.arange(ranked.shape[1]) < liked[:, None]] = np.concatenate(lists)

    pool = np.full(k, -1)
    copies = list(market.copies - assigned.sum(axis=0))
    for _, goods, most in market.pooled:
        pool[goods] = len(copies)
        copies.append(most - assigned[:, goods].sum())
    tick = 2.0 ** -int(ticks.max()).bit_length()
    return Problem(
        budgets=ticks * tick,
        max_goods=np.minimum(slots, liked),
        # A copy beyond what all could take can never be sold, but keeps the good from counting as sold out.
        copies=np.minimum(copies, np.where(np.arange(len(copies)) < k, n, n * k) + 1),
        pool=pool,
        tick=tick,
        worth=worth,
        ranked=ranked,
        liked=liked,
        clashes=clashes,
        pairs=Pairs.of(pairs),
        loads=loads,
        thrift=0.0,
    )
