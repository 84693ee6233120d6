"""Monotone values: more goods are never worse. Every other class narrows this one."""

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
    """What one panel's answers imply, if each is within `noise` of a valuation of this class."""

    meaning: ClassVar[str] = "more goods are never worth less"
    weaker_class: ClassVar[str | None] = None
    is_additive: ClassVar[bool] = (
        False  # whether a bundle is worth the sum of its goods' floors, or the largest
    )
    max_counted_options: ClassVar[tuple[int | None, ...]] = (
        None,
        10,
        7,
        5,
        4,
        3,
        2,
        1,
    )  # the estimates worth trying

    @property
    def has_complements(self) -> bool:
        """Whether a bundle may be worth more than its parts, which every narrower class here rules out."""
        return type(self) is Monotone

    def __init__(self, panel: Panel, noise: float) -> None:
        self.panel = panel
        self.noise = noise
        self.solver_failed = False

    def misfit(self) -> Floats:
        """The least noise that explains each player's answers; or any lesser figure, where `noise` does."""
        high = self.panel.high
        low = self.panel.low
        worst = np.zeros(len(self.panel.players))
        for batch in self.panel.nestings():
            halves = map_in_threads(
                partial(_worst_drop, high, low, *batch), (0, 1), len(batch.outer) * len(worst)
            )
            worst = reduce(np.maximum, halves, worst)
        return worst / 2

    @cached_property
    def is_determined(self) -> Bools:
        """The goods whose floors are known to be their exact values."""
        return np.zeros(self.panel.n_goods, bool)

    def good_floors(self) -> Floats:
        """(goods, players): lower bounds on the values of single goods."""
        panel = self.panel
        floors = np.zeros((panel.n_goods, len(panel.players)))
        singles = np.flatnonzero(bundle_sizes(panel.packed) == 1)
        start, goods = panel.members
        floors[goods[start[singles]]] = np.maximum(panel.high[singles] - self.noise, 0.0)
        return floors

    def good_ceilings(self) -> Floats:
        """(goods, players): a sample keeps its value without the goods whose ceiling is below that value."""
        return np.full((self.panel.n_goods, len(self.panel.players)), np.inf)

    def prove(self, held: Bools, thorough: bool) -> list[Proof]:
        """A lower bound for each player's row of `held`. Rules that need a search wait for `thorough`."""
        best = _best_inside(self.panel.packed, self.panel.high, pack(held))
        return [self.by_sample("inside", bundle, column) for column, bundle in enumerate(best.tolist())]

    def confirm(self, column: int, held: Bools, value: float, distinct: bool) -> bool:
        """Whether slower rules than `prove` tries give this bound. They may assume `distinct` values of goods."""
        return False

    def at_most(self, column: int, held: Bools) -> float:
        """The most that the answers allow a bundle to be worth."""
        panel = self.panel
        goods = pack(held[None, :])
        around = ~(goods & ~panel.packed).any(axis=1)
        return float(panel.low[around, column].min(initial=np.inf)) + self.noise

    def _sum_of_ceilings(self, column: int, held: Bools) -> float:
        return float((self.panel.ceilings[held, column] + self.noise).sum())

    def by_sample(self, rule: str, bundle: int, column: int) -> Proof:
        """The proof that a player's bundle is worth at least one sample; -1 stands for no sample."""
        value = 0.0
        if bundle >= 0:
            value = float(self.panel.high[bundle, column])
        if value <= self.noise:
            return NO_PROOF
        return Proof(value - self.noise, rule, (Term(self.panel.goods_of(bundle), value),))


def stronger_proof(plain: Proof, other: Proof) -> Proof:
    """The higher bound; the plainer argument where rounding is all that separates them."""
    if other.value > plain.value * (1 + tolerance.PRICE):
        return other
    return plain


@kernel
def _worst_drop(high: Floats, low: Floats, inner: Ints, start: Ints, outer: Ints, half: int) -> Floats:
    """By how much a bundle's value exceeds that of one around it, over the even or the odd inner bundles."""
    n = high.shape[1]
    worst = np.zeros(n)
    least = np.empty(n)
    for j in range(half, len(inner), 2):
        if start[j] < start[j + 1]:
            least[:] = np.inf
            # Four rows at a time, since the running minimum's loads and stores are most of the work.
            last = start[j + 1] - 1
            for at in range(start[j], last + 1, 4):
                a = outer[at]
                b = outer[min(at + 1, last)]
                c = outer[min(at + 2, last)]
                d = outer[min(at + 3, last)]
                for i in range(n):
                    lowest = np.fmin(np.fmin(low[a, i], low[b, i]), np.fmin(low[c, i], low[d, i]))
                    least[i] = np.fmin(least[i], lowest)
            for i in range(n):
                worst[i] = np.fmax(worst[i], high[inner[j], i] - least[i] * (1 + tolerance.VALUE))
    return worst


@kernel
def _best_inside(packed: Words, values: Floats, held: Words) -> Ints:
    best = np.full(len(held), -1)
    for i in range(len(held)):
        if held[i].any():
            outside = ~held[i, 0]
            for s in range(len(packed)):
                if packed[s, 0] & outside or not contains(held, i, packed, s):
                    continue
                if best[i] < 0 or values[s, i] > values[best[i], i]:
                    best[i] = s
    return best
