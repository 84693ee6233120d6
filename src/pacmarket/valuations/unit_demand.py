"""Unit-demand values: a bundle is worth its best good."""

from functools import cached_property, reduce

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import pack, unpack
from pacmarket.model.guarantee import Proof
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.valuations.levels import Levels, distinct_levels
from pacmarket.valuations.monotone import Monotone


class UnitDemand(Monotone):
    """A sample's value belongs to one of its candidates: the goods that no cheaper sample contains."""

    meaning = "a bundle is worth its best good"
    weaker_class = "submodular"
    max_counted_options = (1,)

    @cached_property
    def levels(self) -> Levels | None:
        """The answers grouped by value, if they are exact."""
        return distinct_levels(self.panel)

    @property
    def ceilings(self) -> Floats:
        """No good is worth more than the worst sample that has it."""
        if self.levels is None:
            return self.panel.ceilings
        return self.levels.ceilings

    def misfit(self) -> Floats:
        """The least noise with which every sample has a good that can give it its value."""
        if self.levels is not None:
            return np.zeros(len(self.panel.players))
        # The goods' ceilings are a unit-demand valuation, and the highest that any answer allows.
        ceilings = tolerance.preference_threshold(self.ceilings)
        return reduce(np.maximum, self.panel.scan(_worst_shortfall, self.panel.high, ceilings)) / 2

    def good_ceilings(self) -> Floats:
        """What each good is proved to be worth at most."""
        return np.asarray(tolerance.preference_threshold(self.ceilings + self.noise))

    def good_floors(self) -> Floats:
        """What each good is proved to be worth at least."""
        return self._floors

    @cached_property
    def _floors(self) -> Floats:
        parts = self.panel.scan(_sole_candidates, self.panel.high, self.good_ceilings() + self.noise)
        return np.maximum(reduce(np.maximum, parts) - self.noise, 0.0)

    def prove(self, held: Bools, thorough: bool) -> list[Proof]:
        """A bundle is worth a sample if it holds every good that can give that sample its value."""
        panel = self.panel
        ceilings = np.ascontiguousarray((self.good_ceilings() + self.noise).T)
        best = _best_carried(*panel.members, panel.packed, panel.high, ceilings, np.array(held), pack(held))
        return [self.by_sample("carrier", bundle, column) for column, bundle in enumerate(best.tolist())]

    def confirm(self, column: int, held: Bools, value: float, distinct: bool) -> bool:
        """Whether slower rules than `prove` tries give this bound."""
        panel = self.panel
        values = self.panel.high[:, column]
        if distinct:
            for level in np.unique(values[values >= value]):
                common = unpack(np.bitwise_and.reduce(panel.packed[values == level]), panel.n_goods)
                candidates = common & (panel.ceilings[:, column] >= level)
                if candidates.any() and held[candidates].all():
                    return True
        return False

    def at_most(self, column: int, held: Bools) -> float:
        """A bundle is worth at most its highest ceiling."""
        return float(self.panel.ceilings[held, column].max(initial=0.0)) + self.noise


@kernel
def _worst_shortfall(start: Ints, goods: Ints, values: Floats, ceilings: Floats) -> Floats:
    worst = np.zeros(values.shape[1])
    best = np.empty(values.shape[1])
    for s in range(len(start) - 1):
        best[:] = 0.0
        for at in range(start[s], start[s + 1]):
            ceiling = ceilings[goods[at]]
            for i in range(len(best)):
                best[i] = np.fmax(best[i], ceiling[i])
        row = values[s]
        for i in range(len(best)):
            worst[i] = np.fmax(worst[i], row[i] - best[i])
    return worst


@kernel
def _sole_candidates(start: Ints, goods: Ints, values: Floats, ceilings: Floats) -> Floats:
    floors = np.zeros(ceilings.shape)
    count = np.empty(values.shape[1], np.int64)
    candidate = np.empty(values.shape[1], np.int64)
    for s in range(len(start) - 1):
        count[:] = 0
        candidate[:] = 0
        row = values[s]
        for at in range(start[s], start[s + 1]):
            good = np.int64(goods[at])
            ceiling = ceilings[good]
            for i in range(len(row)):
                # Sums and not branches, so that the loop is vectorised.
                count[i] += ceiling[i] >= row[i]
                candidate[i] += good * (ceiling[i] >= row[i])
        for i in range(len(row)):
            if count[i] == 1:
                floors[candidate[i], i] = max(floors[candidate[i], i], row[i])
    return floors


@kernel
def _best_carried(
    start: Ints, goods: Ints, packed: Words, values: Floats, ceilings: Floats, held: Bools, words: Words
) -> Ints:
    """Each player's best sample whose candidates they all hold."""
    best = np.full(len(held), -1)
    proven = np.zeros(len(held))
    possible = np.zeros(len(held))
    for i in range(len(held)):
        for good in range(held.shape[1]):
            if held[i, good] and ceilings[i, good] < np.inf:
                possible[i] = max(possible[i], ceilings[i, good])
    for s in range(len(packed)):
        for i in range(len(held)):
            value = values[s, i]
            if (value > proven[i]) & (value <= possible[i]):
                carried = False
                for w in range(packed.shape[1]):
                    carried |= (packed[s, w] & words[i, w]) != 0
                at = start[s]
                while carried and at < start[s + 1]:
                    carried = held[i, goods[at]] or ceilings[i, goods[at]] < value
                    at += 1
                if carried:
                    best[i] = s
                    proven[i] = value
    return best
