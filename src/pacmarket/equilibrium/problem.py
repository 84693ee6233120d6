"""The market as the search sees it: flat arrays, richest player first, and no budget above 1."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.support.arrays import Bools, Floats, Ints, Words, offsets
from pacmarket.support.bundles import members
from pacmarket.support.compiled import kernel
from pacmarket.valuations.knapsack import NO_LIMIT, PLAIN, Clashes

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
        first, none = np.zeros(players + 1, np.int64), np.zeros(0, np.int32)
        within = np.zeros((players, _SKIPPABLE_SIZES), np.int64)
        return Valued(first, none, np.zeros(0), first[:1], none, np.zeros(goods + 1, np.int64), none, within)

    @staticmethod
    def of(packed: Words, n_goods: int, first: Ints, bundle: Ints, value: Floats) -> "Valued":
        start, goods = members(packed)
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


class Loads(NamedTuple):
    """Every player's `Load`. Player i's pairs are `first_pair[i]:first_pair[i + 1]`."""

    limits: Ints  # (players, 3): the fewest goods, and the fewest and the most credits
    credits: Ints
    first_pair: Ints
    pairs: Ints
    pair_worth: Floats

    @staticmethod
    def plain(players: int, goods: int) -> "Loads":
        limits = np.tile([0, 0, NO_LIMIT], (players, 1))
        return Loads(
            limits, np.zeros(goods, np.int64), np.zeros(players + 1, np.int64), PLAIN.pairs, PLAIN.pair_worth
        )

    def with_pairs(self, pairs: Sequence[Mapping[tuple[int, int], float]]) -> "Loads":
        return self._replace(
            first_pair=offsets(np.array([len(own) for own in pairs])),
            pairs=np.array([pair for own in pairs for pair in own], np.int64).reshape(-1, 2),
            pair_worth=np.array([worth for own in pairs for worth in own.values()], np.float64),
        )


class Problem(NamedTuple):
    """`learn` has samples and proofs, and free prices. `allocate` has neither, and prices in whole ticks."""

    budgets: Floats
    max_goods: Ints
    copies: Ints  # of each good, and then of each pool
    pool: Ints  # (goods,): the place in `copies` of a good's pool, or -1
    tick: float  # a power of two, so that sums of prices are exact; 0 for `learn`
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
    loads: Loads
    thrift: float  # see `Load`
    scale: float


class Plan(NamedTuple):
    """An allocation and prices under construction."""

    prices: Floats
    held: Bools
    left: Ints  # the unsold part of `Problem.copies`
    spent: Floats
    proven: Floats
    value: Floats  # estimated
    costs: Floats  # of the samples' bundles; a lower bound while prices are rising
    nearest: Ints  # (players,): by those costs, every earlier sample is out of the player's reach
    gift: Ints  # (players,): a good that is held without paying, or -1
    lists: (
        Ints  # (3, goods), and `marks` likewise: room for kernels, which compile sooner if they allocate none
    )
    marks: Bools
    work: Ints  # one counter of the steps taken, which bounds the search

    @staticmethod
    def empty(problem: Problem, prices: Floats) -> "Plan":
        n, k = problem.worth.shape
        costs = np.zeros(len(problem.valued.start) - 1)
        per_player = np.zeros(n), np.zeros(n), np.zeros(n)
        return Plan(
            prices.copy(),
            np.zeros((n, k), bool),
            problem.copies.copy(),
            *per_player,
            costs,
            problem.valued.first[:-1].copy(),
            np.full(n, -1),
            np.zeros((3, k), np.int64),
            np.zeros((3, k), bool),
            np.zeros(1, np.int64),
        )

    def copy(self) -> "Plan":
        return Plan(*(array.copy() for array in self))


def spare(problem: Problem, plan: Plan) -> Ints:
    """How many more copies of each good could be handed out."""
    left = plan.left[: len(problem.pool)]
    return np.where(problem.pool >= 0, np.minimum(left, plan.left[problem.pool]), left)
