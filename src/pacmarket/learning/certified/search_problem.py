"""The market as the `certified` search sees it. Nothing here changes while plans are made.

Everything is a flat array, so that loops compiled by Numba can read it. Players are numbered from the richest, and
money is scaled so that no budget is above 1. `problem_setup` builds these records from a market and its samples.

There are two kinds of knowledge about a player's values, and they are kept apart. The samples and the bounds on goods
are *proved*, and only they decide whether a plan is consistent. The *estimates* merely steer the search.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import to_lists
from pacmarket.equilibrium.preferences import Pairs
from pacmarket.util.arrays import Bools, Floats, Ints, Words, offsets
from pacmarket.valuations.knapsack import Clashes, ranking

# Samples are indexed by the sizes below this one. It is rare for all larger samples to be out of everybody's reach.
_INDEXED_SIZES = 8


class ValuedSamples(NamedTuple):
    """The samples that each player values above 0 and is allowed to hold.

    Each distinct *bundle* is stored once, so that it is priced once. An *entry* is one player's answer for one
    bundle. Each player's entries are consecutive, with the most valuable first.

    Attributes:
        first: Player i's entries are those in `range(first[i], first[i + 1])`.
        bundle: The bundle of each entry.
        value: The value of each entry: the answer less the noise, which is what holding the bundle would prove.
        start: The goods of bundle b are `goods[start[b]:start[b + 1]]`.
        goods: See `start`.
        by_good_start: The bundles that contain good g are `by_good[by_good_start[g]:by_good_start[g + 1]]`.
        by_good: See `by_good_start`.
        first_of_size: At `[i, size]`, player i's first entry with at most that many goods, or the end of their entries.
    """

    first: Ints
    bundle: Ints
    value: Floats
    start: Ints
    goods: Ints
    by_good_start: Ints
    by_good: Ints
    first_of_size: Ints

    @staticmethod
    def empty(n_players: int, n_goods: int) -> "ValuedSamples":
        """Return a table with no samples, under which every plan is consistent."""
        # The types match those of a full table, or Numba would compile everything a second time.
        no_positions = np.zeros(0, np.int32)
        return ValuedSamples(
            first=np.zeros(n_players + 1, np.int64),
            bundle=no_positions,
            value=np.zeros(0),
            start=np.zeros(1, np.int64),
            goods=no_positions,
            by_good_start=np.zeros(n_goods + 1, np.int64),
            by_good=no_positions,
            first_of_size=np.zeros((n_players, _INDEXED_SIZES), np.int64),
        )

    @staticmethod
    def from_entries(
        packed: Words, n_goods: int, first: Ints, bundle: Ints, value: Floats
    ) -> "ValuedSamples":
        """Return the table for these entries, with its indexes. `packed` has each bundle, as a bit for each good."""
        start, goods = to_lists(packed)
        bundle_of_member = np.repeat(np.arange(len(packed), dtype=np.int32), np.diff(start))
        # NumPy sorts 16-bit integers by radix sort, which is faster.
        by_good = bundle_of_member[np.argsort(goods.astype(np.int16), kind="stable")]
        by_good_start = offsets(np.bincount(goods, minlength=n_goods))
        first_of_size = _first_of_size(first, bundle, start)
        return ValuedSamples(first, bundle, value, start, goods, by_good_start, by_good, first_of_size)

    @property
    def n_bundles(self) -> int:
        """How many distinct bundles there are."""
        return len(self.start) - 1

    def goods_of(self, bundle: int) -> Ints:
        """Return a bundle's goods. Compiled code cannot call methods, and takes the slice itself."""
        return self.goods[self.start[bundle] : self.start[bundle + 1]]


@kernel
def _first_of_size(first: Ints, bundle: Ints, start: Ints) -> Ints:
    """Return `ValuedSamples.first_of_size`. As the size falls the entry only moves on, so one pass is enough."""
    first_of_size = np.empty((len(first) - 1, _INDEXED_SIZES), np.int64)
    for i in range(len(first_of_size)):
        entry = first[i]
        for size in range(_INDEXED_SIZES - 1, -1, -1):
            while entry < first[i + 1] and start[bundle[entry] + 1] - start[bundle[entry]] > size:
                entry += 1
            first_of_size[i, size] = entry
    return first_of_size


class SearchProblem(NamedTuple):
    """The market, what the samples prove, and the estimates.

    The fields up to `is_additive` decide what is feasible and consistent, and their values are in the units of the
    answers. The others only steer the search, and their values are in units of `value_scale`.

    Attributes:
        budgets: Each player's budget, largest first.
        max_goods: How many goods each player may hold.
        copies: How many copies each good has.
        exclusive: Marks each two goods that may not be held together, and each good with itself.
        samples: The samples that the players value.
        floors: A proven lower bound on each good's value, with shape (players, goods).
        ceilings: With the same shape. A sample keeps its value without the goods whose ceilings are below that
            value. Only unit-demand values have finite ceilings.
        is_additive: Whether a bundle is proved to be worth the sum of its goods' floors, and not only the largest.
        worth: Each good's estimated value, with shape (players, goods).
        ranked: Each player's goods from best to worst, by those estimates.
        liked: How many of them have a positive estimate.
        max_counted: A bundle's estimate is the sum of this many of its best goods, for each player.
        substitute_group: A label for each good. Of goods with the same label, only the best counts in an estimate.
        clashes: The goods that are not worth buying together, because they are exclusive or substitutes.
        pairs: What pairs of goods add to an estimate.
        tie_break: The estimated value lost for each unit of money spent. It is 0, or so small that it only makes
            a player choose the cheaper of two equally good bundles.
        value_scale: The unit of the estimates, which is the largest answer.
    """

    budgets: Floats
    max_goods: Ints
    copies: Ints
    exclusive: Bools
    samples: ValuedSamples
    floors: Floats
    ceilings: Floats
    is_additive: bool
    worth: Floats
    ranked: Ints
    liked: Ints
    max_counted: Ints
    substitute_group: Ints
    clashes: Clashes
    pairs: Pairs
    tie_break: float
    value_scale: float

    def with_values(self, values: Floats) -> "SearchProblem":
        """Return the problem with other estimates for the goods, and with the goods ranked by those."""
        ranked, n_liked = ranking(values)
        return self._replace(worth=values, ranked=ranked, liked=n_liked)
