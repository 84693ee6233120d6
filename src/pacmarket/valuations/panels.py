"""Regrouping the samples into panels: full tables of answers, which array code can handle at once.

A *panel* is a set of players who valued the same bundles, with a row for each bundle and a column for each player.
It has no blanks, no bundle twice and no empty bundle. In the paper every player values every sample, which gives a
single panel. In a survey where everybody gets their own questions, each player is a panel of their own.

Bundles come in two forms. *Packed* bundles have a bit for each good, 64 to a word. In *lists*, the goods of
bundle s are `goods[start[s]:start[s + 1]]`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import BundleLists, bundle_sizes, distinct_rows, to_lists, unpack
from pacmarket.engine.subsets import Nesting, nestings
from pacmarket.engine.threads import map_in_threads, split_range
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words, offsets

# With more pairs of nested bundles than this, finding them again costs less than the memory to keep them.
_MAX_CACHED_PAIRS = 10_000_000
# How many bundles a thread scans at a time. It is fixed, so that no result depends on the number of cores.
_BUNDLES_PER_BLOCK = 8192


@dataclass(frozen=True, eq=False)
class Panel:
    """The answers of players who valued the same bundles.

    Attributes:
        players: The position in the market of each column's player.
        n_goods: How many goods the market has.
        packed: The distinct bundles that are not empty, packed.
        high: The highest value that each player gave each bundle, with shape (bundles, players).
        low: The lowest such value. It is the very same array as `high` unless some repeated answers differ.
        disagreement: For each player, the least noise that explains their different answers for one bundle, and
            any value that they gave to the empty bundle. Noise is how far an answer may be from the truth.
    """

    players: Ints
    n_goods: int
    packed: Words
    high: Floats
    low: Floats
    disagreement: Floats
    _cached_nestings: list[Nesting] = field(default_factory=list, init=False, repr=False)

    @staticmethod
    def from_answers(players: Ints, n_goods: int, packed: Words, values: Floats) -> "Panel":
        """Return the panel for a full table of answers, with repeated bundles merged and the empty one removed.

        Args:
            players: The position in the market of each column's player.
            n_goods: How many goods the market has.
            packed: The bundle of each row.
            values: The answers, with shape (rows, players).
        """
        high = low = values
        disagreement = np.zeros(len(players))

        first_rows, bundle_of_row = distinct_rows(packed)
        if len(first_rows) < len(packed):
            high = low = values[first_rows]
            if not _repeats_agree(values, first_rows, bundle_of_row):
                low = high.copy()
                np.maximum.at(high, bundle_of_row, values)
                np.minimum.at(low, bundle_of_row, values)
                # The truth may lie half way between two answers.
                disagreement = (high - tolerance.preference_threshold(low)).max(axis=0, initial=0.0) / 2
            packed = packed[first_rows]

        has_goods = np.asarray(packed.any(axis=1))
        if not has_goods.all():
            value_of_nothing = high[~has_goods][0]
            disagreement = np.maximum(disagreement, value_of_nothing)
            packed = packed[has_goods]
            if low is high:
                high = low = high[has_goods]
            else:
                high = high[has_goods]
                low = low[has_goods]
        return Panel(players, n_goods, packed, high, low, disagreement)

    def __len__(self) -> int:
        """Return the number of bundles."""
        return len(self.packed)

    @cached_property
    def members(self) -> BundleLists:
        """The bundles as lists: the arrays `start` and `goods`."""
        return to_lists(self.packed)

    @cached_property
    def is_sampled(self) -> Bools:
        """Marks the goods that are in at least one of the bundles."""
        return unpack(np.bitwise_or.reduce(self.packed, axis=0), self.n_goods)

    @cached_property
    def largest(self) -> Floats:
        """Each player's largest answer, or 0 if they gave none."""
        return np.asarray(self.high.max(axis=0, initial=0.0))

    @cached_property
    def ceilings(self) -> Floats:
        """Each player's lowest answer for a bundle that contains each good, with shape (goods, players).

        More goods are never worse, so a good alone is worth no more than this. It is infinite for an unsampled good.
        """
        return reduce(np.minimum, self.scan(_ceilings, self.low, self.n_goods))

    def nestings(self) -> Iterator[Nesting]:
        """Yield, in batches, all pairs of bundles of which one lies inside the other.

        The batches are cached for the next caller, unless they are huge.
        """
        if self._cached_nestings:
            yield from self._cached_nestings
            return
        batches = []
        n_pairs = 0
        for batch in nestings(self.packed):
            n_pairs += len(batch.outer)
            if n_pairs <= _MAX_CACHED_PAIRS:
                batches.append(batch)
            yield batch
        if n_pairs <= _MAX_CACHED_PAIRS:
            self._cached_nestings.extend(batches)

    def scan(self, visit: Callable[..., Floats], values: Floats, *arguments: object) -> Iterator[Floats]:
        """Run a function over blocks of the bundles, in threads if that pays, and yield its result for each block.

        Args:
            visit: Called as `visit(start, goods, values, *arguments)`, with a block's lists and rows of `values`.
            values: An array with a row for each bundle, usually `high` or `low`.
            *arguments: Passed on unchanged.
        """
        start, goods = self.members

        def visit_block(block: tuple[int, int]) -> Floats:
            first, last = block
            return visit(start[first : last + 1], goods, values[first:last], *arguments)

        # A panel without bundles still gets one block, so that callers have a result to reduce.
        blocks = split_range(len(self), _BUNDLES_PER_BLOCK) or [(0, 0)]
        return map_in_threads(visit_block, blocks, len(goods) * len(self.players))

    def smallest_bundles(self, count: int) -> "Panel":
        """Return a panel of only the `count` smallest bundles, in order of size."""
        # NumPy sorts 16-bit integers by radix sort, which is faster.
        rows = np.argsort(bundle_sizes(self.packed).astype(np.int16), kind="stable")[:count]
        return Panel(
            self.players, self.n_goods, self.packed[rows], self.high[rows], self.low[rows], self.disagreement
        )

    def only(self, player: int) -> "Panel":
        """Return a panel of only one player, who is named by their position in the market."""
        columns = np.flatnonzero(self.players == player)
        high = np.ascontiguousarray(self.high[:, columns])
        low = np.ascontiguousarray(self.low[:, columns])
        return Panel(self.players[columns], self.n_goods, self.packed, high, low, self.disagreement[columns])

    def goods_of(self, bundle: int) -> tuple[int, ...]:
        """Return the goods of the bundle in this row."""
        start, goods = self.members
        return tuple(goods[start[bundle] : start[bundle + 1]].tolist())


def panels_of(samples: Samples) -> list[Panel]:
    """Split the samples into panels. Every player is in exactly one, even if they valued nothing."""
    if samples.complete:
        everybody = np.arange(samples.n_players)
        return [Panel.from_answers(everybody, samples.n_goods, samples.packed, samples.table)]

    answers = _answers_by_player(samples)
    players_by_bundles = defaultdict(list)
    for player, (rows, _) in enumerate(answers):
        players_by_bundles[samples.packed[rows].tobytes()].append(player)

    panels = []
    for players in players_by_bundles.values():
        rows, _ = answers[players[0]]
        table = np.stack([answers[player][1] for player in players], axis=1)
        panels.append(Panel.from_answers(np.array(players), samples.n_goods, samples.packed[rows], table))
    return panels


def _answers_by_player(samples: Samples) -> list[tuple[Ints, Floats]]:
    """Return, for each player, the rows of the samples that they answered and the values that they gave."""
    if samples.who is None:
        return [samples.answers_of(player) for player in range(samples.n_players)]
    # Each row is one player's answer, and `who` names that player. One sort is faster than a pass for each player.
    rows_by_player = np.argsort(samples.who, kind="stable")
    boundaries = offsets(np.bincount(samples.who, minlength=samples.n_players))[1:-1]
    return [(rows, samples.table[rows, 0]) for rows in np.split(rows_by_player, boundaries)]


@kernel
def _repeats_agree(values: Floats, first_rows: Ints, bundle_of_row: Ints) -> bool:
    """Return whether every row has the same values as the first row with the same bundle."""
    for row in range(len(values)):
        first_row = first_rows[bundle_of_row[row]]
        if first_row != row:
            for i in range(values.shape[1]):
                if values[row, i] != values[first_row, i]:
                    return False
    return True


@kernel
def _ceilings(start: Ints, goods: Ints, values: Floats, n_goods: int) -> Floats:
    """Return `Panel.ceilings` for one block of bundles."""
    ceilings = np.full((n_goods, values.shape[1]), np.inf)
    for bundle in range(len(start) - 1):
        answers = values[bundle]
        for member in range(start[bundle], start[bundle + 1]):
            ceiling = ceilings[goods[member]]
            for i in range(len(answers)):
                ceiling[i] = np.fmin(ceiling[i], answers[i])
    return ceilings
