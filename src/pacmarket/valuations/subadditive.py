"""Subadditive values: a bundle is worth no more than the sum of its parts. XOS and gross substitutes are among them.

If a bundle A is held, and T covers the goods of a sample S that A lacks, then v(S) <= v(A) + v(T). So

    v(A) >= v(S) - v(T).

That is the proof which this class adds to monotonicity. The cover T is either one sample, or the missing goods taken
one by one, each at its *ceiling*: the value of the lowest-valued sample that contains it.

Testing every way to cover every sample would take too long. So `misfit` looks only for the contradictions that are
quick to find, and answers that pass it are not certain to be subadditive.

The answers come as a panel: a table with a row for each bundle and a `column` for each player. `high` and `low` are
the highest and lowest answer for a bundle, and each answer may be up to `noise` from the truth. In the compiled
loops, the goods of a sample are `goods[start[sample]:start[sample + 1]]`, and packed bundles have a bit for each good.
"""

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

# Comparing every three samples takes cubic time, so it is done for only this many of the smallest.
_SAMPLES_FOR_TRIPLES = 64
# Small samples give the lowest ceilings, so `misfit` takes them from this many, or two for each good if that is more.
_SAMPLES_FOR_CEILINGS = 512
# `prove` tries this many samples as S, since each costs a search for its cover.
_SAMPLES_TO_COVER = 256


class Subadditive(Monotone):
    """What one panel's answers imply, if each player's values are monotone and subadditive.

    Attributes:
        counts_overlap: Whether `misfit` also tests the stricter inequality of submodular values.
    """

    meaning = "more goods are never worth less, and a bundle is worth no more than the sum of its parts"
    weaker_class: ClassVar[str | None] = "monotone"
    counts_overlap: ClassVar[bool] = False

    def misfit(self) -> Floats:
        """Return, for each player, the least noise with which their answers pass three tests.

        The answers must be monotone. No sample may be worth more than the sum of its goods' ceilings. And no small
        sample may be worth more than two small samples that cover it.
        """
        panel = self.panel
        if not len(panel):
            return super().misfit()
        small = panel.smallest_bundles(max(_SAMPLES_FOR_CEILINGS, 2 * panel.n_goods))
        ceilings = tolerance.preference_threshold(small.ceilings)
        for_ceilings = reduce(np.maximum, panel.scan(_noise_for_ceilings, panel.high, ceilings))
        smallest = small.smallest_bundles(_SAMPLES_FOR_TRIPLES)
        for_triples = _noise_for_triples(
            smallest.packed, smallest.high, tolerance.preference_threshold(smallest.low), self.counts_overlap
        )
        return np.asarray(np.maximum.reduce([super().misfit(), for_ceilings, for_triples]))

    def prove(self, held: Bools, thorough: bool) -> list[Proof]:
        """Prove each player's row of `held` to be worth a sample inside it or, if `thorough`, v(S) - v(T)."""
        proofs = super().prove(held, thorough)
        if not thorough or not len(self.panel):
            return proofs
        index = index_by_good(*self.panel.members, self.panel.n_goods)
        return [
            stronger_proof(proof, self._prove_by_cover(column, np.array(held[column]), index))
            for column, proof in enumerate(proofs)
        ]

    def confirm(self, column: int, held: Bools, value: float, distinct: bool) -> bool:
        """Return whether a fuller search than that of `prove` shows the bundle `held` to be worth `value`.

        Every sample is tried as S. If that fails, T may also consist of several samples inside S, which is how the
        paper's Algorithm 5 comes by its bounds.

        Raises:
            SolverError: If the integer program for a cover fails.
        """
        panel = self.panel
        at_least, at_most, ceilings = self._true_value_bounds(column)
        targets = select_rows(panel.packed, np.flatnonzero(at_least >= value), np.array(held), True)
        index = index_by_good(*panel.members, panel.n_goods)
        bound, _, _ = _best_cover(*panel.members, index, at_least, at_most, ceilings, np.array(held), targets)
        if bound >= value:
            return True
        for target in targets:
            missing_goods = unpack(panel.packed[target], panel.n_goods) & ~held
            is_inside_target = ~(panel.packed & ~panel.packed[target]).any(axis=1)
            parts = np.flatnonzero(is_inside_target & (at_most <= at_least[target] - value))
            covers = unpack(panel.packed[parts], panel.n_goods)[:, missing_goods].T.astype(np.float64)
            if covers.any(axis=1).all():
                is_used = _cheapest_set_cover(at_most[parts] / at_least[target], covers)
                if at_least[target] - at_most[parts[is_used]].sum() >= value:
                    return True
        return False

    def at_most(self, column: int, held: Bools) -> float:
        """Return the most that the bundle can be worth, by a sample that contains it or by its goods' ceilings."""
        return min(self._bound_from_supersets(column, held), self._sum_of_ceilings(column, held))

    def _true_value_bounds(self, column: int) -> tuple[Floats, Floats, Floats]:
        """Return the least and the most that each sample is truly worth to a player, and the most that each good is."""
        panel = self.panel
        return (
            panel.high[:, column] - self.noise,
            panel.low[:, column] + self.noise,
            panel.ceilings[:, column] + self.noise,
        )

    def _prove_by_cover(self, column: int, held: Bools, index: Words) -> Proof:
        """Return the best proof of the form v(S) - v(T) for one player's bundle, among the most promising S."""
        panel = self.panel
        overlapping = select_rows(panel.packed, np.arange(len(panel)), held, True)
        if not len(overlapping):
            return NO_PROOF
        at_least, at_most, ceilings = self._true_value_bounds(column)
        # A sample with much value in few goods leaves little to subtract.
        relative_values = tolerance.round_to_bits(at_least[overlapping] / (at_least.max() or 1.0))
        value_per_good = relative_values / bundle_sizes(panel.packed[overlapping])
        targets = overlapping[np.argsort(-value_per_good, kind="stable")[:_SAMPLES_TO_COVER]]
        bound, target, cover = _best_cover(*panel.members, index, at_least, at_most, ceilings, held, targets)
        if target < 0:
            return NO_PROOF
        target_term = Term(panel.goods_of(target), float(panel.high[target, column]))
        if cover >= 0:
            cover_term = Term(panel.goods_of(cover), float(panel.low[cover, column]), weight=-1.0)
            return Proof(bound, "cover", (target_term, cover_term))
        ceiling_terms = [
            Term((good,), float(panel.ceilings[good, column]), weight=-1.0)
            for good in target_term.goods
            if not held[good]
        ]
        return Proof(bound, "ceilings", (target_term, *ceiling_terms))


@kernel
def _noise_for_ceilings(start: Ints, goods: Ints, values: Floats, ceilings: Floats) -> Floats:
    """Return the noise that each player needs for no sample to exceed the sum of its goods' ceilings."""
    n_players = values.shape[1]
    needed = np.zeros(n_players)
    total = np.empty(n_players)
    min_ceiling = np.full(n_players, np.inf)
    for good in range(len(ceilings)):
        for i in range(n_players):
            min_ceiling[i] = min(min_ceiling[i], ceilings[good, i])
    for sample in range(len(start) - 1):
        size = start[sample + 1] - start[sample]
        answers = values[sample]
        # Most samples pass even if all their goods have the lowest ceiling, which saves adding the ceilings up.
        n_doubtful = 0
        for i in range(n_players):
            n_doubtful += answers[i] > size * min_ceiling[i]
        if n_doubtful:
            total[:] = 0.0
            for member in range(start[sample], start[sample + 1]):
                ceiling = ceilings[goods[member]]
                for i in range(n_players):
                    total[i] += ceiling[i]
            for i in range(n_players):
                # The sample's answer and each good's ceiling share the blame.
                excess = (answers[i] - total[i]) / (size + 1)
                needed[i] = np.fmax(needed[i], excess)
    return needed


@kernel
def _noise_for_triples(packed: Words, high: Floats, low: Floats, counts_overlap: bool) -> Floats:
    """Return the noise that each player needs for v(S) <= v(T) + v(U), for all samples with S inside T | U.

    With `counts_overlap`, v(S) + v(R) <= v(T) + v(U) must hold too, for each sample R inside T & U.
    The samples must come smallest first. The rows `r`, `s`, `t` and `u` hold R, S, T and U.
    """
    n_players = high.shape[1]
    needed = np.zeros(n_players)
    best_in_overlap = np.empty(n_players)
    combined = np.empty((2, packed.shape[1]), np.uint64)  # row 0 is T | U, and row 1 is T & U
    for t in range(len(packed)):
        for u in range(t):
            if contains(packed, t, packed, u):
                continue
            for word in range(packed.shape[1]):
                combined[0, word] = packed[t, word] | packed[u, word]
                combined[1, word] = packed[t, word] & packed[u, word]
            best_in_overlap[:] = -np.inf
            if counts_overlap:
                for r in range(u):
                    if contains(combined, 1, packed, r):
                        for i in range(n_players):
                            best_in_overlap[i] = np.fmax(best_in_overlap[i], high[r, i])
            for s in range(len(packed)):
                if s != t and s != u and contains(combined, 0, packed, s):
                    for i in range(n_players):
                        # Three answers share the blame, or four with R.
                        excess = high[s, i] - low[t, i] - low[u, i]
                        needed[i] = np.fmax(needed[i], np.fmax(excess / 3, (excess + best_in_overlap[i]) / 4))
    return needed


@kernel
def _best_cover(
    start: Ints,
    goods: Ints,
    index: Words,
    at_least: Floats,
    at_most: Floats,
    ceilings: Floats,
    held: Bools,
    targets: Ints,
) -> tuple[float, int, int]:
    """Find the highest bound v(S) - v(T) on one player's bundle.

    Args:
        start: Where each sample's run of `goods` starts.
        goods: The samples' goods.
        index: For each good, a bit for each sample that contains it.
        at_least: A lower bound on each sample's value.
        at_most: An upper bound on it.
        ceilings: An upper bound on each good's value.
        held: Marks the goods of the bundle.
        targets: The samples to try as S.

    Returns:
        The bound, the row of S, and the row of T. S is -1 if no bound is positive. T is -1 if the ceilings of the
        missing goods are a cheaper cover than any one sample.
    """
    best_bound = 0.0
    best_target = -1
    best_cover = -1
    missing = np.empty(len(held), np.int32)
    covers = np.empty(len(start), np.int32)
    scratch = np.empty(index.shape[1], np.uint64)
    for target in targets:
        n_missing = 0
        cover_value = 0.0
        cover = -1
        for good in goods[start[target] : start[target + 1]]:
            if not held[good]:
                missing[n_missing] = good
                n_missing += 1
                cover_value += ceilings[good]
        if n_missing == 0 or at_least[target] <= best_bound:
            continue
        n_covers = supersets(index, missing[:n_missing], as_int64(0), scratch, covers)
        for sample in covers[:n_covers]:
            if at_most[sample] <= cover_value:
                cover_value = at_most[sample]
                cover = sample
        rounding = tolerance.ROUNDING * (n_missing + 2) * at_least[target]
        bound = at_least[target] - cover_value - rounding
        if bound > best_bound:
            best_bound = bound
            best_target = target
            best_cover = cover
    return best_bound, best_target, best_cover


def _cheapest_set_cover(costs: Floats, covers: Floats) -> Bools:
    """Solve a weighted set cover problem that has a solution, and return marks for the sets that are used.

    `covers` has a row for each good and a column for each set, with 1 where the set contains the good.
    """
    if not len(covers):
        return np.zeros(len(costs), bool)
    model = solvers.Model.at_most(-covers, -np.ones(len(covers)), upper=1.0)
    result = solvers.solve_mixed(model, costs)
    if result.x is None or (covers @ result.x < 1).any():
        raise SolverError(
            "The solver gave no cover of a sample, so a proof could not be checked. Please report it."
        )
    return np.asarray(result.x > 0)
