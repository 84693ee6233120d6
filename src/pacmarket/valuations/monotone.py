"""Monotone values: more goods are never worse. Every other class narrows this one."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from pacmarket.model import tolerance
from pacmarket.model.arrays import Bools, Floats, Ints, Words
from pacmarket.model.bundles import contains, pack, sizes
from pacmarket.model.compiled import kernel
from pacmarket.model.guarantee import NO_PROOF, Proof, Term
from pacmarket.model.panels import Panel
from pacmarket.model.subsets import subset_pairs


class Monotone:
    """What one panel's answers imply, if each is within `noise` of a valuation of this class."""

    meaning: ClassVar[str] = "more goods are never worth less"
    weaker: ClassVar[str | None] = None
    adds_up: ClassVar[bool] = False  # whether a bundle is worth the sum of its goods' floors, or the largest
    reaches: ClassVar[tuple[int | None, ...]] = (None, 10, 7, 5, 4, 3, 2, 1)  # the estimates worth trying

    def __init__(self, panel: Panel, noise: float) -> None:
        self.panel = panel
        self.noise = noise
        self.solver_failed = False

    def misfit(self) -> Floats:
        """The least noise that explains each player's answers; or any lesser figure, where `noise` does."""
        worst = np.zeros(len(self.panel.players))
        for inner, outer in subset_pairs(self.panel.packed):
            _worst_drop(self.panel.high, self.panel.low, inner, outer, worst)
        return worst / 2

    @cached_property
    def pinned(self) -> Bools:
        """The goods whose floors are known to be their exact values."""
        return np.zeros(self.panel.n_goods, bool)

    def good_floors(self) -> Floats:
        """(goods, players): lower bounds on the values of single goods."""
        panel = self.panel
        floors = np.zeros((panel.n_goods, len(panel.players)))
        singles = np.flatnonzero(sizes(panel.packed) == 1)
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

    def by_sample(self, rule: str, bundle: int, column: int) -> Proof:
        """The proof that a player's bundle is worth at least one sample; -1 stands for no sample."""
        value = float(self.panel.high[bundle, column]) if bundle >= 0 else 0.0
        if value <= self.noise:
            return NO_PROOF
        return Proof(value - self.noise, rule, (Term(self.panel.goods_of(bundle), value),))


def stronger(plain: Proof, other: Proof) -> Proof:
    """The higher bound; the plainer argument where rounding is all that separates them."""
    return other if other.value > plain.value * (1 + tolerance.PRICE) else plain


@kernel
def _worst_drop(high: Floats, low: Floats, inner: Ints, outer: Ints, worst: Floats) -> None:
    for pair in range(len(inner)):
        part, whole = high[inner[pair]], low[outer[pair]]
        for i in range(len(worst)):
            drop = part[i] - whole[i] * (1 + tolerance.VALUE)
            worst[i] = drop if drop > worst[i] else worst[i]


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
