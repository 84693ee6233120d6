"""Monotone values: more goods are never worth less. This is the broadest class, and the base of all the others.

A *sample* is a bundle that a player was asked to value. A *panel* is a table of answers from players who valued the
same samples, with a row for each sample and a column for each player.

Each class of valuations is a Python class, and an instance of it reasons about one panel. It allows each answer to be
up to `noise` away from the truth, and says two things:

- whether the answers fit the class at all (`misfit`);
- what they prove about a bundle that may never have been sampled (`prove` from below, `at_most` from above).

Monotonicity alone proves that a bundle is worth at least any sample inside it, and at most any sample that contains
it. The narrower classes override these methods to prove more. A *rule* is one such argument, and each proof names the
rule that it uses. A good's *floor* and *ceiling* are the least and the most that it can be worth alone.

A `column` is a player's position in the panel. `panel.high` and `panel.low` hold each player's highest and lowest
answer for each bundle, which differ only if it was asked twice. `panel.packed` holds the bundles as rows of 64-bit
words, with a bit for each good.
"""

from functools import cached_property, partial, reduce
from typing import ClassVar

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import bundle_sizes, contains, pack
from pacmarket.engine.threads import map_in_threads
from pacmarket.model.guarantee import NO_PROOF, Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.valuations.panels import Panel


class Monotone:
    """What one panel's answers imply, if each is within `noise` of a monotone valuation.

    Attributes:
        meaning: The class's assumption in words, for messages.
        weaker_class: The class to suggest when the answers contradict this one.
        is_additive: Whether a bundle is worth at least the sum of its goods' floors, and not only the largest.
        max_counted_options: The `certified` method estimates a bundle as the sum of its few best goods. These are
            the numbers of goods to try, in order of preference. None stands for all of them.
        panel: The answers.
        noise: How far each answer may be from the truth.
        solver_failed: Whether a linear program failed, so that a weaker rule had to do.
    """

    meaning: ClassVar[str] = "more goods are never worth less"
    weaker_class: ClassVar[str | None] = None
    is_additive: ClassVar[bool] = False
    max_counted_options: ClassVar[tuple[int | None, ...]] = (None, 10, 7, 5, 4, 3, 2, 1)

    def __init__(self, panel: Panel, noise: float) -> None:
        self.panel = panel
        self.noise = noise
        self.solver_failed = False

    @property
    def has_complements(self) -> bool:
        """Whether estimates should look for pairs of goods that are worth more together. Only this class does."""
        return type(self) is Monotone

    @cached_property
    def is_determined(self) -> Bools:
        """Marks the goods whose floors are known to be their exact values. Only the additive class finds any."""
        return np.zeros(self.panel.n_goods, bool)

    def misfit(self) -> Floats:
        """Return, for each player, the least noise with which their answers fit the class.

        Where `noise` is enough, a subclass may save time by returning any figure that does not exceed it.
        Here, no sample may be worth more than a sample that contains it.
        """
        worst_drop = np.zeros(len(self.panel.players))
        # A batch lists pairs of samples of which one contains the other. Two threads each take half of it.
        for batch in self.panel.nestings():
            worst_drop_in_half = partial(_worst_drop, self.panel.high, self.panel.low, *batch)
            drops = map_in_threads(worst_drop_in_half, (0, 1), steps=len(batch.outer) * len(worst_drop))
            worst_drop = reduce(np.maximum, drops, worst_drop)
        # Both answers may be off, in opposite directions, so a noise of half the drop explains it.
        return worst_drop / 2

    def good_floors(self) -> Floats:
        """Return a proven lower bound on the value of each good alone, with shape (goods, players)."""
        panel = self.panel
        floors = np.zeros((panel.n_goods, len(panel.players)))
        single_good_rows = np.flatnonzero(bundle_sizes(panel.packed) == 1)
        # The goods of the sample in a row begin at `goods[start[row]]`.
        start, goods = panel.members
        floors[goods[start[single_good_rows]]] = np.maximum(panel.high[single_good_rows] - self.noise, 0.0)
        return floors

    def good_ceilings(self) -> Floats:
        """Return an upper bound on the value of each good alone, with shape (goods, players).

        Callers conclude that a sample keeps its value without the goods whose ceilings are below that value. That is
        true only if a bundle is worth its best good (unit demand), so every other class returns infinite ceilings.
        """
        return np.full((self.panel.n_goods, len(self.panel.players)), np.inf)

    def prove(self, held: Bools, thorough: bool) -> list[Proof]:
        """Return, for each player of the panel, a proven lower bound on the value of their bundle.

        Args:
            held: Each player's bundle, with shape (players of the panel, goods).
            thorough: Whether to try the rules that need a search or a linear program. This class has none.
        """
        best_rows = _best_sample_inside(self.panel.packed, self.panel.high, pack(held))
        return [
            self._proof_from_sample("inside", row, column) for column, row in enumerate(best_rows.tolist())
        ]

    def confirm(self, column: int, held: Bools, value: float, distinct: bool) -> bool:
        """Return whether rules that are too slow or too special for `prove` show a bundle to be worth `value`.

        `check` asks this before it rejects a claim that `prove` could not derive. This class has no such rules.

        Args:
            column: The player.
            held: Marks the goods of the bundle.
            value: The lower bound that is claimed.
            distinct: Whether the rules may assume that the player values no two goods equally.
        """
        return False

    def at_most(self, column: int, held: Bools) -> float:
        """Return a value that the bundle `held` cannot exceed for this player. It may be infinite."""
        return self._bound_from_supersets(column, held)

    def _bound_from_supersets(self, column: int, held: Bools) -> float:
        """Return the lowest answer for a sample that contains the bundle, plus the noise. With none, infinity."""
        panel = self.panel
        missing_goods = pack(held[None, :]) & ~panel.packed
        contains_bundle = ~missing_goods.any(axis=1)
        return float(panel.low[contains_bundle, column].min(initial=np.inf)) + self.noise

    def _sum_of_ceilings(self, column: int, held: Bools) -> float:
        """Return the sum, over the bundle's goods, of the lowest answer for a sample with that good, plus the noise.

        That is an upper bound only if a bundle is worth no more than the sum of its goods, so only subclasses use it.
        """
        return float((self.panel.ceilings[held, column] + self.noise).sum())

    def _proof_from_sample(self, rule: str, row: int, column: int) -> Proof:
        """Return the proof, by the named rule, that a bundle is worth at least as much as the sample in `row`.

        If `row` is -1, or the answer is within the noise of 0, nothing is proved and the result is `NO_PROOF`.
        """
        value = 0.0
        if row >= 0:
            value = float(self.panel.high[row, column])
        if value <= self.noise:
            return NO_PROOF
        return Proof(value - self.noise, rule, (Term(self.panel.goods_of(row), value),))


def stronger_proof(simpler: Proof, other: Proof) -> Proof:
    """Return the proof of the higher bound, or the simpler one if only rounding separates them."""
    if other.value > simpler.value * (1 + tolerance.PRICE):
        return other
    return simpler


@kernel
def _worst_drop(high: Floats, low: Floats, inner: Ints, start: Ints, outer: Ints, half: int) -> Floats:
    """Return, for each player, the most by which a sample's value exceeds that of a sample containing it.

    Row `inner[j]` lies inside each of the rows `outer[start[j]:start[j + 1]]`. So that two threads can share the
    work, only the even j are visited if `half` is 0, and only the odd j if it is 1.
    """
    n_players = high.shape[1]
    worst = np.zeros(n_players)
    min_outer = np.empty(n_players)
    for j in range(half, len(inner), 2):
        if start[j] < start[j + 1]:
            min_outer[:] = np.inf
            # Four rows at a time, since the running minimum's loads and stores are most of the work.
            last = start[j + 1] - 1
            for position in range(start[j], last + 1, 4):
                a = outer[position]
                b = outer[min(position + 1, last)]
                c = outer[min(position + 2, last)]
                d = outer[min(position + 3, last)]
                for i in range(n_players):
                    lowest = np.fmin(np.fmin(low[a, i], low[b, i]), np.fmin(low[c, i], low[d, i]))
                    min_outer[i] = np.fmin(min_outer[i], lowest)
            for i in range(n_players):
                worst[i] = np.fmax(worst[i], high[inner[j], i] - min_outer[i] * (1 + tolerance.VALUE))
    return worst


@kernel
def _best_sample_inside(packed: Words, values: Floats, held: Words) -> Ints:
    """Return the row of each player's most valuable sample that lies inside their bundle, or -1 if none does."""
    best = np.full(len(held), -1)
    for i in range(len(held)):
        if held[i].any():
            # Most samples fail on the first 64 goods already, which takes one operation to test.
            not_held = ~held[i, 0]
            for row in range(len(packed)):
                if packed[row, 0] & not_held or not contains(held, i, packed, row):
                    continue
                if best[i] < 0 or values[row, i] > values[best[i], i]:
                    best[i] = row
    return best
