"""Subadditive values: a bundle is worth no more than its parts. XOS and gross substitutes are among them."""

from functools import reduce
from typing import ClassVar

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.kernels import as_int64, kernel
from pacmarket.engine.packed_bundles import bundle_sizes, contains, select_rows, unpack
from pacmarket.engine.subsets import index_by_good, supersets
from pacmarket.model.guarantee import NO_PROOF, Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.util.errors import SolverError
from pacmarket.valuations.monotone import Monotone, stronger_proof

# Looking at every triple is cubic, so only this many of the smallest samples are compared in that way.
TRIPLE_SAMPLES = 64
# Each sample is compared with the sum of its goods' ceilings, taken from this many of the smallest.
CEILING_SAMPLES = 512
# The samples tried as S in v(A) >= v(S) - v(T).
COVERED_SAMPLES = 256


class Subadditive(Monotone):
    meaning = "more goods are never worth less, and a bundle is worth no more than the sum of its parts"
    weaker_class: ClassVar[str | None] = "monotone"
    counts_overlap: ClassVar[bool] = False

    def misfit(self) -> Floats:
        """The least noise with which no sample is found to be worth more than its parts."""
        panel = self.panel
        if not len(panel):
            return super().misfit()
        small = panel.smallest(max(CEILING_SAMPLES, 2 * panel.n_goods))
        beyond_goods = reduce(
            np.maximum, panel.scan(_worst_excess, panel.high, tolerance.preference_threshold(small.ceilings))
        )
        few = small.smallest(TRIPLE_SAMPLES)
        beyond_pairs = _worst_triple(
            few.packed, few.high, tolerance.preference_threshold(few.low), self.counts_overlap
        )
        return np.asarray(np.maximum.reduce([super().misfit(), beyond_goods, beyond_pairs]))

    def prove(self, held: Bools, thorough: bool) -> list[Proof]:
        """A bundle is worth at least a sample, less whatever covers the rest of that sample."""
        proofs = super().prove(held, thorough)
        if not thorough or not len(self.panel):
            return proofs
        index = index_by_good(*self.panel.members, self.panel.n_goods)
        return [
            stronger_proof(proof, self._by_cover(column, np.array(held[column]), index))
            for column, proof in enumerate(proofs)
        ]

    def confirm(self, column: int, held: Bools, value: float, distinct: bool) -> bool:
        """Every sample is tried as S, and then covers by several of its parts, as Algorithm 5 makes them."""
        panel = self.panel
        high = panel.high[:, column] - self.noise
        low = panel.low[:, column] + self.noise
        tried = select_rows(panel.packed, np.flatnonzero(high >= value), np.array(held), True)
        index = index_by_good(*panel.members, panel.n_goods)
        ceilings = panel.ceilings[:, column] + self.noise
        if _best_cover(*panel.members, index, high, low, ceilings, np.array(held), tried)[0] >= value:
            return True
        for whole in tried:
            outside = unpack(panel.packed[whole], panel.n_goods) & ~held
            parts = np.flatnonzero(
                ~(panel.packed & ~panel.packed[whole]).any(axis=1) & (low <= high[whole] - value)
            )
            covering = unpack(panel.packed[parts], panel.n_goods)[:, outside].T.astype(np.float64)
            if covering.any(axis=1).all():
                cover = _cheapest_cover(low[parts] / high[whole], covering)
                if high[whole] - low[parts[cover]].sum() >= value:
                    return True
        return False

    def at_most(self, column: int, held: Bools) -> float:
        """A bundle is worth at most the sum of its goods' ceilings."""
        return min(super().at_most(column, held), self._sum_of_ceilings(column, held))

    def _by_cover(self, column: int, held: Bools, index: Words) -> Proof:
        """v(A) >= v(S) - v(T) for any T that covers the goods of S outside A."""
        panel = self.panel
        touching = select_rows(panel.packed, np.arange(len(panel)), held, True)
        if not len(touching):
            return NO_PROOF
        high = panel.high[:, column] - self.noise
        low = panel.low[:, column] + self.noise
        promise = tolerance.round_to_bits(high[touching] / (high.max() or 1.0)) / bundle_sizes(
            panel.packed[touching]
        )
        tried = touching[np.argsort(-promise, kind="stable")[:COVERED_SAMPLES]]
        ceilings = panel.ceilings[:, column] + self.noise
        value, whole, cover = _best_cover(*panel.members, index, high, low, ceilings, held, tried)
        if whole < 0:
            return NO_PROOF
        first = Term(panel.goods_of(whole), float(panel.high[whole, column]))
        if cover >= 0:
            return Proof(
                value, "cover", (first, Term(panel.goods_of(cover), float(panel.low[cover, column]), -1.0))
            )
        rest = [Term((g,), float(panel.ceilings[g, column]), -1.0) for g in first.goods if not held[g]]
        return Proof(value, "ceilings", (first, *rest))


@kernel
def _worst_excess(start: Ints, goods: Ints, values: Floats, ceilings: Floats) -> Floats:
    """The noise needed for no sample to exceed the sum of its goods' ceilings."""
    n = values.shape[1]
    worst = np.zeros(n)
    total = np.empty(n)
    lowest = np.full(n, np.inf)
    for good in range(len(ceilings)):
        for i in range(n):
            lowest[i] = min(lowest[i], ceilings[good, i])
    for s in range(len(start) - 1):
        size = start[s + 1] - start[s]
        row = values[s]
        doubtful = 0
        for i in range(n):
            doubtful += row[i] > size * lowest[i]
        if doubtful:
            total[:] = 0.0
            for at in range(start[s], start[s + 1]):
                ceiling = ceilings[goods[at]]
                for i in range(n):
                    total[i] += ceiling[i]
            for i in range(n):
                excess = (row[i] - total[i]) / (size + 1)
                worst[i] = np.fmax(worst[i], excess)
    return worst


@kernel
def _worst_triple(packed: Words, high: Floats, low: Floats, counts_overlap: bool) -> Floats:
    """The noise needed for v(S) + v(R) <= v(T) + v(U), with S inside T | U, and R empty or inside T & U."""
    n = high.shape[1]
    worst = np.zeros(n)
    overlap = np.empty(n)
    both = np.empty((2, packed.shape[1]), np.uint64)
    for t in range(len(packed)):
        for u in range(t):
            if contains(packed, t, packed, u):
                continue
            for w in range(packed.shape[1]):
                both[0, w] = packed[t, w] | packed[u, w]
                both[1, w] = packed[t, w] & packed[u, w]
            overlap[:] = -np.inf
            if counts_overlap:
                for r in range(u):
                    if contains(both, 1, packed, r):
                        for i in range(n):
                            overlap[i] = np.fmax(overlap[i], high[r, i])
            for s in range(len(packed)):
                if s != t and s != u and contains(both, 0, packed, s):
                    for i in range(n):
                        excess = high[s, i] - low[t, i] - low[u, i]
                        worst[i] = np.fmax(worst[i], np.fmax(excess / 3, (excess + overlap[i]) / 4))
    return worst


@kernel
def _best_cover(
    start: Ints,
    goods: Ints,
    index: Words,
    high: Floats,
    low: Floats,
    ceilings: Floats,
    held: Bools,
    tried: Ints,
) -> tuple[float, int, int]:
    """The best bound, its S, and its T; T is -1 where the goods' ceilings are the cheaper cover."""
    best = 0.0
    whole = -1
    cover = -1
    outside = np.empty(len(held), np.int32)
    found = np.empty(len(start), np.int32)
    scratch = np.empty(index.shape[1], np.uint64)
    for s in tried:
        count = 0
        cheapest = 0.0
        by = -1
        for good in goods[start[s] : start[s + 1]]:
            if not held[good]:
                outside[count] = good
                count += 1
                cheapest += ceilings[good]
        if count == 0 or high[s] <= best:
            continue
        for t in found[: supersets(index, outside[:count], as_int64(0), scratch, found)]:
            if low[t] <= cheapest:
                cheapest = low[t]
                by = t
        bound = high[s] - cheapest - tolerance.ROUNDING * (count + 2) * high[s]
        if bound > best:
            best = bound
            whole = s
            cover = by
    return best, whole, cover


def _cheapest_cover(costs: Floats, covering: Floats) -> Bools:
    """Which parts to take so that every row of `covering` has one. There must be such a choice."""
    if not len(covering):
        return np.zeros(len(costs), bool)
    model = solvers.Model.at_most(-covering, -np.ones(len(covering)), upper=1.0)
    solved = solvers.solve_mixed(model, costs)
    if solved.x is None or (covering @ solved.x < 1).any():
        raise SolverError(
            "The solver gave no cover of a sample, so a proof could not be checked. Please report it."
        )
    return np.asarray(solved.x > 0)
