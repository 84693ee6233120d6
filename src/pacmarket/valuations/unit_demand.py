"""Unit-demand values: a bundle is worth its best good.

No good is worth more than the lowest-valued sample that contains it, and that value is the good's *ceiling*. A sample
gets its value from one of its goods, and only a good whose ceiling reaches that value can be the one. Those goods are
the sample's *candidates*. Everything here follows from that:

- a sample without a candidate contradicts the class;
- a sample's only candidate is worth what the sample is;
- a bundle that has all of a sample's candidates is worth at least that sample, whether or not goods tie in value.

The answers come as a panel: a table with a row for each bundle and a `column` for each player, in which each answer
may be up to `noise` from the truth. In the compiled loops, the goods of a sample are
`goods[start[sample]:start[sample + 1]]`.
"""

from functools import cached_property, reduce

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import pack, unpack
from pacmarket.model.guarantee import Proof
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.valuations.levels import Levels, find_levels
from pacmarket.valuations.monotone import Monotone


class UnitDemand(Monotone):
    """What one panel's answers imply, if each player values a bundle at its best good."""

    meaning = "a bundle is worth its best good"
    weaker_class = "submodular"
    max_counted_options = (1,)

    @cached_property
    def levels(self) -> Levels | None:
        """The answers grouped by value. It is None unless one good can explain all the samples of each value."""
        return find_levels(self.panel)

    @property
    def ceilings(self) -> Floats:
        """The lowest answer for a sample that contains each good, with shape (goods, players)."""
        if self.levels is None:
            return self.panel.ceilings
        return self.levels.ceilings

    def misfit(self) -> Floats:
        """Return, for each player, the least noise with which every sample has a candidate."""
        if self.levels is not None:
            return np.zeros(len(self.panel.players))
        ceilings = tolerance.preference_threshold(self.ceilings)
        shortfall = reduce(np.maximum, self.panel.scan(_worst_shortfall, self.panel.high, ceilings))
        # The sample and the answer that set the ceiling can each take half of the blame.
        return shortfall / 2

    def good_ceilings(self) -> Floats:
        """Return a proven upper bound on each good's true value, with shape (goods, players)."""
        return np.asarray(tolerance.preference_threshold(self.ceilings + self.noise))

    def candidate_limits(self) -> Floats:
        """Return the highest answer for which each good can be a candidate, with shape (goods, players).

        The noise counts twice: once in the answer that set the good's ceiling, and once in the answer in question.
        """
        return self.good_ceilings() + self.noise

    def good_floors(self) -> Floats:
        """Return a proven lower bound on each good's value, with shape (goods, players)."""
        return self._floors

    @cached_property
    def _floors(self) -> Floats:
        blocks = self.panel.scan(_sole_candidate_values, self.panel.high, self.candidate_limits())
        return np.maximum(reduce(np.maximum, blocks) - self.noise, 0.0)

    def prove(self, held: Bools, thorough: bool) -> list[Proof]:
        """Prove each player's row of `held` to be worth the best sample whose candidates it all has."""
        panel = self.panel
        limits = np.ascontiguousarray(self.candidate_limits().T)
        best_rows = _best_sample_with_candidates_held(
            *panel.members, panel.packed, panel.high, limits, np.array(held), pack(held)
        )
        return [
            self._proof_from_sample("carrier", row, column) for column, row in enumerate(best_rows.tolist())
        ]

    def confirm(self, column: int, held: Bools, value: float, distinct: bool) -> bool:
        """Return whether the bundle `held` is worth `value` by the argument of the paper's Algorithm 2.

        That argument needs `distinct`, the assumption that no two goods tie. Samples of equal value then
        share their best good, so it is enough to hold the candidates that they have in common.
        """
        if not distinct:
            return False
        panel = self.panel
        answers = panel.high[:, column]
        for level in np.unique(answers[answers >= value]):
            common_goods = unpack(np.bitwise_and.reduce(panel.packed[answers == level]), panel.n_goods)
            candidates = common_goods & (panel.ceilings[:, column] >= level)
            if candidates.any() and held[candidates].all():
                return True
        return False

    def at_most(self, column: int, held: Bools) -> float:
        """Return the most that the bundle `held` can be worth: the highest ceiling among its goods."""
        return float(self.panel.ceilings[held, column].max(initial=0.0)) + self.noise


@kernel
def _worst_shortfall(start: Ints, goods: Ints, values: Floats, ceilings: Floats) -> Floats:
    """Return, for each player, the most by which a sample's value exceeds the highest ceiling among its goods."""
    worst = np.zeros(values.shape[1])
    max_ceiling = np.empty(values.shape[1])
    for sample in range(len(start) - 1):
        max_ceiling[:] = 0.0
        for member in range(start[sample], start[sample + 1]):
            ceiling = ceilings[goods[member]]
            for i in range(len(max_ceiling)):
                max_ceiling[i] = np.fmax(max_ceiling[i], ceiling[i])
        answers = values[sample]
        for i in range(len(max_ceiling)):
            worst[i] = np.fmax(worst[i], answers[i] - max_ceiling[i])
    return worst


@kernel
def _sole_candidate_values(start: Ints, goods: Ints, values: Floats, limits: Floats) -> Floats:
    """Return, for each good and player, the best answer for a sample whose only candidate is that good, or 0."""
    floors = np.zeros(limits.shape)
    n_candidates = np.empty(values.shape[1], np.int64)
    candidate = np.empty(values.shape[1], np.int64)
    for sample in range(len(start) - 1):
        n_candidates[:] = 0
        candidate[:] = 0
        answers = values[sample]
        for member in range(start[sample], start[sample + 1]):
            good = np.int64(goods[member])
            limit = limits[good]
            for i in range(len(answers)):
                # Sums and not branches, so that the loop is vectorised. The sum of one candidate is that candidate.
                n_candidates[i] += limit[i] >= answers[i]
                candidate[i] += good * (limit[i] >= answers[i])
        for i in range(len(answers)):
            if n_candidates[i] == 1:
                floors[candidate[i], i] = max(floors[candidate[i], i], answers[i])
    return floors


@kernel
def _best_sample_with_candidates_held(
    start: Ints, goods: Ints, packed: Words, values: Floats, limits: Floats, held: Bools, packed_held: Words
) -> Ints:
    """Return the row of each player's best sample whose candidates they all hold, or -1 if there is none.

    `limits` and `held` have shape (players, goods). `packed` and `packed_held` are the samples and the players'
    bundles again, with a bit for each good.
    """
    best_row = np.full(len(held), -1)
    best_value = np.zeros(len(held))
    # A player holds no candidate of a sample that is worth more than this, so such samples are skipped.
    max_limit = np.zeros(len(held))
    for i in range(len(held)):
        for good in range(held.shape[1]):
            if held[i, good] and limits[i, good] < np.inf:
                max_limit[i] = max(max_limit[i], limits[i, good])
    for sample in range(len(packed)):
        for i in range(len(held)):
            value = values[sample, i]
            if (value > best_value[i]) & (value <= max_limit[i]):
                # The bundle must meet the sample at all, and then each good must be held or be no candidate.
                qualifies = False
                for word in range(packed.shape[1]):
                    qualifies |= (packed[sample, word] & packed_held[i, word]) != 0
                member = start[sample]
                while qualifies and member < start[sample + 1]:
                    qualifies = held[i, goods[member]] or limits[i, goods[member]] < value
                    member += 1
                if qualifies:
                    best_row[i] = sample
                    best_value[i] = value
    return best_row
