"""The market as the search sees it: flat arrays, richest player first, and no budget above 1."""

from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import to_lists
from pacmarket.equilibrium.preferences import Pairs
from pacmarket.util.arrays import Bools, Floats, Ints, Words, offsets
from pacmarket.valuations.knapsack import Clashes

# Samples are indexed by size up to this one. Larger ones are seldom all out of reach.
_SKIPPABLE_SIZES = 8


class Valued(NamedTuple):
    """The samples that each player may hold and values at all, most valuable first.

    Player i's are `first[i]:first[i + 1]`. `value` is what holding the bundle would prove.
    """

    first: Ints
    bundle: Ints
    value: Floats
    start: Ints  # the bundles' goods, as in `Members`
    goods: Ints
    by_good_start: Ints  # and each good's bundles, likewise
    by_good: Ints
    first_within: Ints  # (players, sizes): the first sample with at most that many goods

    @staticmethod
    def nothing(players: int, goods: int) -> "Valued":
        """No samples at all."""
        first = np.zeros(players + 1, np.int64)
        none = np.zeros(0, np.int32)
        within = np.zeros((players, _SKIPPABLE_SIZES), np.int64)
        return Valued(first, none, np.zeros(0), first[:1], none, np.zeros(goods + 1, np.int64), none, within)

    @staticmethod
    def of(packed: Words, n_goods: int, first: Ints, bundle: Ints, value: Floats) -> "Valued":
        """From the distinct bundles, and each player's run of them."""
        start, goods = to_lists(packed)
        owners = np.repeat(np.arange(len(packed), dtype=np.int32), np.diff(start))
        by_good = owners[np.argsort(goods.astype(np.int16), kind="stable")]
        by_good_start = offsets(np.bincount(goods, minlength=n_goods))
        return Valued(
            first, bundle, value, start, goods, by_good_start, by_good, _first_within(first, bundle, start)
        )


@kernel
def _first_within(first: Ints, bundle: Ints, start: Ints) -> Ints:
    within = np.empty((len(first) - 1, _SKIPPABLE_SIZES), np.int64)
    for i in range(len(within)):
        at = first[i]
        for size in range(_SKIPPABLE_SIZES - 1, -1, -1):
            while at < first[i + 1] and start[bundle[at] + 1] - start[bundle[at]] > size:
                at += 1
            within[i, size] = at
    return within


class Problem(NamedTuple):
    """The samples and what they prove, and the estimates that steer the search."""

    budgets: Floats
    max_goods: Ints
    copies: Ints
    groups: Bools  # (goods, goods): may not be held together
    valued: Valued
    floors: Floats  # (players, goods), and the next two: see `Monotone`
    ceilings: Floats
    adds_up: bool
    # Only the fields above bear on consistency. Those below steer the search.
    worth: Floats
    ranked: Ints
    liked: Ints
    reach: Ints
    substitutes: Ints
    clashes: Clashes  # groups and substitutes together
    pairs: Pairs
    thrift: float  # see `Load`
    scale: float


class Plan(NamedTuple):
    """An allocation and prices under construction."""

    prices: Floats
    held: Bools
    left: Ints  # the unsold copies
    spent: Floats
    proven: Floats
    value: Floats  # estimated
    costs: Floats  # of the samples' bundles; a lower bound while prices are rising
    nearest: Ints  # (players,): by those costs, every earlier sample is out of the player's reach
    # Room for kernels, which compile sooner if they allocate none.
    bundle: Ints
    other_bundle: Ints
    barred: Bools
    work: Ints  # one counter of the steps taken, which bounds the search

    @staticmethod
    def empty(problem: Problem, prices: Floats) -> "Plan":
        """Nobody holds anything yet."""
        n, k = problem.worth.shape
        return Plan(
            prices=prices.copy(),
            held=np.zeros((n, k), bool),
            left=problem.copies.copy(),
            spent=np.zeros(n),
            proven=np.zeros(n),
            value=np.zeros(n),
            costs=np.zeros(len(problem.valued.start) - 1),
            nearest=problem.valued.first[:-1].copy(),
            bundle=np.zeros(k, np.int64),
            other_bundle=np.zeros(k, np.int64),
            barred=np.zeros(k, bool),
            work=np.zeros(1, np.int64),
        )

    def copy(self) -> "Plan":
        """A plan that can be changed without touching this one."""
        return Plan(*(array.copy() for array in self))
