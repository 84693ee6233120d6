"""The paper's Algorithm 4: a consistent outcome for additive players.

An additive player values a bundle at the sum of its goods. The algorithm hands out sets whose values are known:

1. Pre-process the samples. If one lies inside another, subtract it, both its goods and its value. The smaller sets
   that result are the *candidates*, and more of them fit side by side.
2. Richest first, give each player their best candidate that is still free, priced at their whole budget.
3. While somebody can afford a sample that they prefer, *burn* one of its goods, by giving it an infinite price.
4. Give each candidate that is still free to whoever values it most, and other leftovers to the richest player, all
   for nothing.

The code departs from the printed version in three ways. A player for whom no candidate is left gets nothing. Step 4
repeats until no candidate is free, which the paper's published figures need. And a burnt good is never handed out as
a leftover, since its owner could not pay for it.
"""

import numpy as np

from pacmarket.engine.kernels import as_int64, kernel
from pacmarket.engine.packed_bundles import ONE, bundle_sizes, lowest_bit, write_goods
from pacmarket.engine.subsets import index_by_good, supersets
from pacmarket.learning.learner import IF_NORMALISED, Proposal, Task
from pacmarket.learning.paper.whole_samples import Candidates, burn_until_consistent, subtract_set
from pacmarket.model.guarantee import NO_PROOF, Proof
from pacmarket.util.arrays import Floats, Ints, Words
from pacmarket.valuations.panels import Panel


def algorithm_4(task: Task) -> Proposal:
    """Hand out candidates in order of budget, and then burn goods until the outcome is consistent."""
    panel = task.evidence.panel
    order = task.order
    proposal = Proposal.empty(len(order), panel.n_goods)

    candidates = _pre_process(panel)
    for i in order:
        if candidates:
            goods, proof = candidates.best_for(i)
            proposal.sell(i, goods, task.budgets[i])
            proposal.proofs[i] = proof
            candidates.drop_overlapping(goods)

    burn_until_consistent(task, proposal)

    _give_away_free_candidates(proposal, candidates, order)
    proposal.allocation[order[0]] |= proposal.leftovers

    proposal.efficiency_bound = 1 / panel.n_goods
    proposal.efficiency_condition = IF_NORMALISED
    return proposal


def _give_away_free_candidates(proposal: Proposal, candidates: Candidates, order: list[int]) -> None:
    """Give each candidate with no held or burnt good to whoever values it most, and add it to their proof."""
    candidates.drop_overlapping(~proposal.leftovers)
    while candidates:
        i, goods, added = candidates.first_with_keenest_player(order)
        earlier = proposal.proofs.get(i, NO_PROOF)
        proposal.proofs[i] = Proof(earlier.value + added.value, added.rule, earlier.terms + added.terms)
        proposal.allocation[i] |= goods
        candidates.drop_overlapping(goods)


def _pre_process(panel: Panel) -> Candidates:
    """Return the candidates: what remains of the samples once none lies inside another. The paper's `PreProcess`."""
    sizes = bundle_sizes(panel.packed)
    n_terms = np.ones(len(panel))
    if not len(panel) or sizes.min() == sizes.max():
        # Samples of one size cannot lie inside each other.
        return Candidates(panel, panel.packed, panel.high, n_terms, np.ones(len(panel), bool))
    packed = panel.packed.copy()
    values = panel.high.copy()
    _subtract_nested_sets(packed, values, n_terms, sizes, index_by_good(*panel.members, panel.n_goods))
    return Candidates(panel, packed, values, n_terms, sizes > 0)


@kernel
def _subtract_nested_sets(packed: Words, values: Floats, n_terms: Floats, sizes: Ints, index: Words) -> None:
    """Subtract the smallest, then earliest, set from all its proper supersets, until no set has any.

    All five arrays are updated in place.

    Args:
        packed: The sets, with a bit for each good.
        values: Each set's value to each player, with shape (sets, players).
        n_terms: How many answers went into each set's values.
        sizes: How many goods each set has. It becomes 0 for a set that comes to equal an earlier one.
        index: For each good, a bit for each set that contains it.
    """
    n_sets = len(packed)
    # A priority queue: for each size, a bit for each set of that size that is waiting to be subtracted.
    waiting = np.zeros((sizes.max() + 1, index.shape[1]), np.uint64)
    min_size = 1
    for row in range(n_sets):
        waiting[sizes[row], row // 64] |= ONE << np.uint64(row % 64)
    goods = np.empty(len(index), np.int32)
    superset_buffer = np.empty(n_sets + 1, np.int32)
    scratch = np.empty(index.shape[1], np.uint64)
    while min_size < len(waiting):
        # Find the earliest waiting set of the smallest size.
        word = 0
        while word < index.shape[1] and not waiting[min_size, word]:
            word += 1
        if word == index.shape[1]:
            min_size += 1
            continue
        inner = 64 * word + lowest_bit(waiting[min_size, word])
        size = write_goods(packed, inner, goods, as_int64(0))

        # The sets that contain it include itself and any duplicates. Of those, only the earliest survives.
        containing = superset_buffer[: supersets(index, goods[:size], as_int64(0), scratch, superset_buffer)]
        survivor = inner
        for row in containing:
            if sizes[row] == size:
                survivor = min(survivor, row)
            else:
                subtract_set(packed, values, as_int64(row), packed, values, inner)
                n_terms[row] += n_terms[inner]

        # Take all of them out of the queue, and put those that shrank back in under their new size.
        for row in containing:
            word = row // 64
            bit = ONE << np.uint64(row % 64)
            waiting[sizes[row], word] &= ~bit
            if row != survivor:
                sizes[row] -= size
                for position in range(size):
                    index[goods[position], word] &= ~bit
                if sizes[row]:
                    waiting[sizes[row], word] |= bit
                    min_size = min(min_size, sizes[row])
