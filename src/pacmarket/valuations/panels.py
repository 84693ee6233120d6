"""Samples regrouped so that each block has no blanks, no repeats and no empty bundle."""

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

# Beyond this, finding the pairs again costs less than the memory to keep them.
_KEPT_PAIRS = 10_000_000


@dataclass(frozen=True, eq=False)
class Panel:
    """Players who valued the same bundles. The paper's samples make a single panel."""

    players: Ints
    n_goods: int
    packed: Words
    high: Floats  # (bundles, players): the highest value given to each bundle
    low: Floats  # and the lowest; the same array unless repeats differ
    disagreement: Floats  # (players,): the noise that repeats and the empty bundle give away
    _nestings: list[Nesting] = field(default_factory=list, init=False, repr=False)

    @staticmethod
    def from_answers(players: Ints, n_goods: int, packed: Words, values: Floats) -> "Panel":
        """Merge repeated bundles, keeping each player's highest and lowest answer."""
        firsts, position = distinct_rows(packed)
        high = low = values
        disagreement = np.zeros(len(players))
        if len(firsts) < len(packed):
            high = low = values[firsts]
            if not _repeats_agree(values, firsts, position):
                low = high.copy()
                np.maximum.at(high, position, values)
                np.minimum.at(low, position, values)
                disagreement = (high - tolerance.preference_threshold(low)).max(axis=0, initial=0.0) / 2
            packed = packed[firsts]
        filled = np.asarray(packed.any(axis=1))
        if not filled.all():
            disagreement = np.maximum(disagreement, high[~filled][0])
            same = low is high
            packed = packed[filled]
            high = high[filled]
            if same:
                low = high
            else:
                low = low[filled]
        return Panel(players, n_goods, packed, high, low, disagreement)

    def __len__(self) -> int:
        return len(self.packed)

    @cached_property
    def members(self) -> BundleLists:
        """Each bundle's goods."""
        return to_lists(self.packed)

    @cached_property
    def is_sampled(self) -> Bools:
        """The goods that are in some sample."""
        return unpack(np.bitwise_or.reduce(self.packed, axis=0), self.n_goods)

    @cached_property
    def largest(self) -> Floats:
        """Each player's largest value."""
        return np.asarray(self.high.max(axis=0, initial=0.0))

    @cached_property
    def ceilings(self) -> Floats:
        """(goods, players): the lowest value of a sample that contains the good; infinite if none does."""
        return reduce(np.minimum, self.scan(_ceilings, self.low, self.n_goods))

    def nestings(self) -> Iterator[Nesting]:
        """Which bundles lie inside which. The answer is kept for the next caller, unless it is huge."""
        if self._nestings:
            yield from self._nestings
            return
        kept = []
        pairs = 0
        for batch in nestings(self.packed):
            pairs += len(batch.outer)
            if pairs <= _KEPT_PAIRS:
                kept.append(batch)
            yield batch
        if pairs <= _KEPT_PAIRS:
            self._nestings.extend(kept)

    def scan(self, visit: Callable[..., Floats], values: Floats, *more: object) -> Iterator[Floats]:
        """The results of a kernel `visit(start, goods, values, *more)` on each block of bundles."""
        start, goods = self.members
        return map_in_threads(
            lambda span: visit(start[span[0] : span[1] + 1], goods, values[span[0] : span[1]], *more),
            split_range(len(self), 8192) or [(0, 0)],
            len(goods) * len(self.players),
        )

    def smallest(self, count: int) -> "Panel":
        """The panel of only this many bundles, smallest first."""
        rows = np.argsort(bundle_sizes(self.packed).astype(np.int16), kind="stable")[:count]
        return Panel(
            self.players, self.n_goods, self.packed[rows], self.high[rows], self.low[rows], self.disagreement
        )

    def only(self, player: int) -> "Panel":
        """One player's part."""
        kept = np.flatnonzero(self.players == player)
        high, low = (np.ascontiguousarray(values[:, kept]) for values in (self.high, self.low))
        return Panel(self.players[kept], self.n_goods, self.packed, high, low, self.disagreement[kept])

    def goods_of(self, bundle: int) -> tuple[int, ...]:
        """One bundle's goods."""
        start, goods = self.members
        return tuple(goods[start[bundle] : start[bundle + 1]].tolist())


def panels_of(samples: Samples) -> list[Panel]:
    """Every player is in exactly one panel, even if they valued nothing."""
    k = samples.n_goods
    if samples.complete:
        return [Panel.from_answers(np.arange(samples.n_players), k, samples.packed, samples.table)]
    answers = []
    if samples.who is None:
        answers = [samples.answers_of(player) for player in range(samples.n_players)]
    else:
        order = np.argsort(samples.who, kind="stable")
        ends = offsets(np.bincount(samples.who, minlength=samples.n_players))[1:-1]
        answers = [(rows, samples.table[rows, 0]) for rows in np.split(order, ends)]
    alike = defaultdict(list)
    for player, (rows, _) in enumerate(answers):
        alike[samples.packed[rows].tobytes()].append(player)
    return [
        Panel.from_answers(
            np.array(players),
            k,
            samples.packed[answers[players[0]][0]],
            np.stack([answers[player][1] for player in players], axis=1),
        )
        for players in alike.values()
    ]


@kernel
def _repeats_agree(values: Floats, firsts: Ints, position: Ints) -> bool:
    for row in range(len(values)):
        first = firsts[position[row]]
        if first != row:
            for i in range(values.shape[1]):
                if values[row, i] != values[first, i]:
                    return False
    return True


@kernel
def _ceilings(start: Ints, goods: Ints, values: Floats, n_goods: int) -> Floats:
    ceilings = np.full((n_goods, values.shape[1]), np.inf)
    for s in range(len(start) - 1):
        row = values[s]
        for at in range(start[s], start[s + 1]):
            lowest = ceilings[goods[at]]
            for i in range(len(row)):
                lowest[i] = np.fmin(lowest[i], row[i])
    return ceilings
