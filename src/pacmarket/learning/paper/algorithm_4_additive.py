"""Algorithm 4: a consistent outcome for additive players.

Samples are first reduced, by taking smaller ones out of those that contain them. In budget order, each player
then gets their best one that is left. Goods are burnt until nobody can afford a sample that they prefer.
"""

import numpy as np

from pacmarket.engine.kernels import as_int64, kernel
from pacmarket.engine.packed_bundles import ONE, bundle_sizes, lowest_bit, write_goods
from pacmarket.engine.subsets import index_by_good, supersets
from pacmarket.learning.learner import NORMALISED, Proposal, Task
from pacmarket.learning.paper.whole_samples import Candidates, burn_until_consistent, subtract
from pacmarket.model.guarantee import NO_PROOF, Proof
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.valuations.panels import Panel


def algorithm_4(task: Task) -> Proposal:
    """Hand out whole samples in budget order, and then burn goods until the outcome is consistent."""
    panel = task.evidence.panel
    order = task.order
    outcome = Proposal.empty(len(order), panel.n_goods)
    reduced = _pre_process(panel)

    candidates = Candidates(panel, *reduced)
    for i in order:
        if candidates:
            goods, outcome.proofs[i] = candidates.favourite(i)
            outcome.sell(i, goods, task.budgets[i])
            candidates.drop_those_meeting(goods)

    burn_until_consistent(task, outcome)

    candidates.drop_those_meeting(~outcome.leftovers)
    while candidates:
        i, goods, extra = candidates.first(order)
        own = outcome.proofs.get(i, NO_PROOF)
        outcome.proofs[i] = Proof(own.value + extra.value, extra.rule, own.terms + extra.terms)
        outcome.allocation[i] |= goods
        candidates.drop_those_meeting(goods)
    outcome.allocation[order[0]] |= outcome.leftovers

    outcome.efficiency = (1 / panel.n_goods, NORMALISED)
    return outcome


def _pre_process(panel: Panel) -> tuple[Words, Floats, Floats, Bools]:
    """Subtract the smallest, then earliest, set from all its proper supersets, until no set has any."""
    size = bundle_sizes(panel.packed)
    terms = np.ones(len(panel))
    if not len(panel) or size.min() == size.max():
        return panel.packed, panel.high, terms, np.ones(len(panel), bool)
    packed = panel.packed.copy()
    values = panel.high.copy()
    _subtract_all(packed, values, terms, size, index_by_good(*panel.members, panel.n_goods))
    return packed, values, terms, size > 0


@kernel
def _subtract_all(packed: Words, values: Floats, terms: Floats, size: Ints, index: Words) -> None:
    """Works in place, and leaves size 0 for a set that came to repeat an earlier one."""
    m = len(packed)
    # For each size, a bit per set that is still to be subtracted.
    waiting = np.zeros((size.max() + 1, index.shape[1]), np.uint64)
    smallest = 1
    for s in range(m):
        waiting[size[s], s // 64] |= ONE << np.uint64(s % 64)
    goods = np.empty(len(index), np.int32)
    found = np.empty(m + 1, np.int32)
    scratch = np.empty(index.shape[1], np.uint64)
    while smallest < len(waiting):
        w = 0
        while w < index.shape[1] and not waiting[smallest, w]:
            w += 1
        if w == index.shape[1]:
            smallest += 1
            continue
        t = 64 * w + lowest_bit(waiting[smallest, w])
        count = write_goods(packed, t, goods, as_int64(0))
        outer = found[: supersets(index, goods[:count], as_int64(0), scratch, found)]
        earliest = t
        for s in outer:
            if size[s] == count:
                earliest = min(earliest, s)
            else:
                subtract(packed, values, as_int64(s), packed, values, t)
                terms[s] += terms[t]
        for s in outer:
            w = s // 64
            bit = ONE << np.uint64(s % 64)
            waiting[size[s], w] &= ~bit
            if s != earliest:
                size[s] -= count
                for at in range(count):
                    index[goods[at], w] &= ~bit
                if size[s]:
                    waiting[size[s], w] |= bit
                    smallest = min(smallest, size[s])
