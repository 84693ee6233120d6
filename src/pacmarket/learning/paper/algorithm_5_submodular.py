"""The paper's Algorithm 5: a consistent outcome for submodular players.

For submodular values, v(S - T) >= v(S) - v(T). The algorithm hands out sets whose values are bounded in that way:

1. Pre-process the samples, by subtracting from each the samples that lie inside it. The sets that result are the
   *candidates*.
2. Richest first, give each player their best candidate that is still free, priced at their whole budget. But the
   user may have stated a floor c on the value of the player's best good (`top_value_floor`). That good lies in the
   set F of the goods that are in no sample worth less than c. If every candidate is worth less than c, and all of
   F is free, the player gets F.
3. While somebody can afford a sample that they prefer, *burn* one of its goods, by giving it an infinite price.
4. Give the leftovers to the richest player for nothing.

The code departs from the printed version in four ways. A bundle that loses a good in step 3 is priced at its owner's
budget again, as in Algorithm 4, which the paper's published figures need. A floor that leaves F empty is refused,
since it must be false. A player for whom nothing is left gets nothing. And a burnt good is not a leftover.
"""

import numpy as np

from pacmarket.engine.kernels import as_int64, kernel
from pacmarket.engine.packed_bundles import distinct_rows
from pacmarket.engine.subsets import nestings
from pacmarket.learning.learner import IF_NORMALISED, Proposal, Task
from pacmarket.learning.paper.whole_samples import Candidates, burn_until_consistent, subtract_set
from pacmarket.model.guarantee import NO_PROOF, Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.util.errors import raise_problems
from pacmarket.util.names import quoted
from pacmarket.valuations.panels import Panel


def algorithm_5(task: Task) -> Proposal:
    """Hand out candidates or sets F in order of budget, and then burn goods until the outcome is consistent.

    Raises:
        InputError: If the samples show that some player's `top_value_floor` is false.
    """
    panel = task.evidence.panel
    order = task.order
    floors = task.top_value_floor
    proposal = Proposal.empty(len(order), panel.n_goods)
    candidates = _pre_process(panel)
    top_goods = _possible_top_goods(task)

    is_sold = np.zeros(panel.n_goods, bool)
    for i in order:
        goods = None
        proof = NO_PROOF
        if candidates:
            goods, proof = candidates.best_for(i)
        floor = float(floors[i])
        prefers_top_goods = goods is None or tolerance.preference_threshold(proof.value) < floor
        if prefers_top_goods and not is_sold[top_goods[i]].any():
            goods = top_goods[i]
            proof = Proof(floor, "floor", (Term(tuple(np.flatnonzero(goods).tolist()), floor),))
        if goods is not None:
            proposal.sell(i, goods, task.budgets[i])
            proposal.proofs[i] = proof
            is_sold |= goods
            candidates.drop_overlapping(goods)

    burn_until_consistent(task, proposal)
    richest = order[0]
    proposal.allocation[richest] |= proposal.leftovers

    if floors.any():
        proposal.assumptions = ("Each player's best good is worth at least their top_value_floor.",)
    # The paper's bound on welfare rests on the richest player's getting a bundle that is worth their budget.
    if tolerance.preference_threshold(floors[richest]) >= task.market.budgets[richest]:
        proposal.efficiency_bound = 1 / panel.n_goods
        proposal.efficiency_condition = IF_NORMALISED
    else:
        proposal.efficiency_condition = "no bound; the paper's 1/k needs top_value_floor equal to the budgets"
    return proposal


def _pre_process(panel: Panel) -> Candidates:
    """Return the candidates. This is the paper's `PreProcess`.

    Samples are subtracted smallest first, and then earliest first. A set that ends up inside another is dropped.
    """
    packed = panel.packed
    values = panel.high
    n_terms = np.ones(len(panel))
    any_nested = False
    for batch in panel.nestings():
        # The arrays can be large, so they are copied only when there is something to subtract.
        if len(batch.outer) and not any_nested:
            any_nested = True
            packed = packed.copy()
            values = values.copy()
        _subtract_samples(packed, values, n_terms, panel.packed, panel.high, *batch)
    if any_nested:
        is_candidate = _are_maximal(packed, was_reduced=n_terms > 1)
    else:
        is_candidate = np.ones(len(panel), bool)
    return Candidates(panel, packed, values, n_terms, is_candidate)


def _are_maximal(packed: Words, was_reduced: Bools) -> Bools:
    """Mark the sets that are no proper subset of another.

    Only sets that were reduced need testing: a whole sample that lay inside another set has been taken out of it.
    """
    first_rows, distinct_set_of_row = distinct_rows(packed)
    needs_test = np.bincount(distinct_set_of_row, was_reduced) > 0
    is_maximal = np.ones(len(first_rows), bool)
    for batch in nestings(packed[first_rows], among=needs_test):
        has_superset = np.diff(batch.start) > 0
        is_maximal[batch.inner[has_superset]] = False
    return is_maximal[distinct_set_of_row]


def _possible_top_goods(task: Task) -> Bools:
    """Return each player's set F, with shape (players, goods). Refuse a floor that leaves it empty."""
    panel = task.evidence.panel
    floors = task.top_value_floor
    if not floors.any():
        return np.ones((len(panel.players), panel.n_goods), bool)
    # A good's ceiling is the value of the lowest-valued sample that contains it.
    top_goods = np.asarray((tolerance.preference_threshold(panel.ceilings) >= floors).T)
    raise_problems(
        [
            f"top_value_floor of {quoted(task.market.players[i])}: {floors[i]:.15g} is false, "
            "since every good is in a sample worth less. "
            f"Lower it to {panel.ceilings[:, i].max():.15g} or below."
            for i in np.flatnonzero(~top_goods.any(axis=1))
        ]
    )
    return top_goods


@kernel
def _subtract_samples(
    packed: Words,
    values: Floats,
    n_terms: Floats,
    samples: Words,
    sample_values: Floats,
    inner: Ints,
    start: Ints,
    outer: Ints,
) -> None:
    """Subtract each sample of a batch from the sets that still contain it and something more, in place.

    Args:
        packed: What is left of each sample so far, with a bit for each good.
        values: A lower bound on each of those sets for each player.
        n_terms: How many answers went into each set's values.
        samples: The original samples.
        sample_values: The answers for those.
        inner: The samples to subtract.
        start: Sample `inner[j]` originally lay inside each of `outer[start[j]:start[j + 1]]`.
        outer: The rows of those larger samples.
    """
    for j in range(len(inner)):
        sample = inner[j]
        for position in range(start[j], start[j + 1]):
            row = as_int64(outer[position])
            only_in_sample = np.uint64(0)
            only_in_set = np.uint64(0)
            for word in range(packed.shape[1]):
                only_in_sample = only_in_sample | (samples[sample, word] & ~packed[row, word])
                only_in_set = only_in_set | (packed[row, word] & ~samples[sample, word])
            if only_in_set and not only_in_sample:
                subtract_set(packed, values, row, samples, sample_values, sample)
                n_terms[row] += 1
