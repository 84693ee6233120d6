"""Algorithm 5: a consistent outcome for submodular players.

It hands out whole samples as Algorithm 4 does. A player whose best sample falls below what their best good is
known to be worth gets a set that must hold that good.
"""

import numpy as np

from pacmarket.engine.kernels import as_int64, kernel
from pacmarket.engine.packed_bundles import distinct_rows
from pacmarket.engine.subsets import nestings
from pacmarket.learning.learner import NORMALISED, Proposal, Task
from pacmarket.learning.paper.whole_samples import Candidates, burn_until_consistent, subtract
from pacmarket.model.guarantee import NO_PROOF, Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.util.errors import raise_problems
from pacmarket.util.names import quoted
from pacmarket.valuations.panels import Panel


def algorithm_5(task: Task) -> Proposal:
    """Hand out whole samples in budget order, or a player's top goods where those are sure to be better."""
    panel = task.evidence.panel
    order = task.order
    floors = task.top_value_floor
    outcome = Proposal.empty(len(order), panel.n_goods)
    candidates = _pre_process(panel)
    top_goods = _top_goods(task, panel)

    allocated = np.zeros(panel.n_goods, bool)
    for i in order:
        if candidates:
            goods, proof = candidates.favourite(i)
        else:
            goods = None
            proof = NO_PROOF
        if (goods is None or tolerance.preference_threshold(proof.value) < floors[i]) and not allocated[
            top_goods[i]
        ].any():
            goods = top_goods[i]
            proof = Proof(
                float(floors[i]), "floor", (Term(tuple(np.flatnonzero(goods).tolist()), float(floors[i])),)
            )
        if goods is not None:
            outcome.proofs[i] = proof
            outcome.sell(i, goods, task.budgets[i])
            allocated |= goods
            candidates.drop_those_meeting(goods)

    burn_until_consistent(task, outcome)
    outcome.allocation[order[0]] |= outcome.leftovers

    if floors.any():
        outcome.assumptions = ("Each player's best good is worth at least their top_value_floor.",)
    if tolerance.preference_threshold(floors[order[0]]) >= task.market.budgets[order[0]]:
        outcome.efficiency = (1 / panel.n_goods, NORMALISED)
    else:
        outcome.efficiency = (None, "no bound; the paper's 1/k needs top_value_floor equal to the budgets")
    return outcome


def _pre_process(panel: Panel) -> Candidates:
    """Subtract samples, smallest and then earliest first; then drop each set that lies inside another."""
    packed = panel.packed
    values = panel.high
    terms = np.ones(len(panel))
    kept = np.ones(len(panel), bool)
    for batch in panel.nestings():
        if len(batch.outer) and packed is panel.packed:
            packed = packed.copy()
            values = values.copy()
        _subtract_samples(packed, values, terms, panel.packed, panel.high, *batch)
    if packed is not panel.packed:
        firsts, position = distinct_rows(packed)
        # A whole sample that lay inside another has been taken out of it.
        for batch in nestings(packed[firsts], among=np.bincount(position, terms > 1) > 0):
            kept[batch.inner[np.diff(batch.start) > 0]] = False
        kept = kept[position]
    return Candidates(panel, packed, values, terms, kept)


def _top_goods(task: Task, panel: Panel) -> Bools:
    """The paper's F: for each player, the goods in no sample that is worth less than their floor."""
    if not task.top_value_floor.any():
        return np.ones((len(panel.players), panel.n_goods), bool)
    possible = np.asarray((tolerance.preference_threshold(panel.ceilings) >= task.top_value_floor).T)
    raise_problems(
        [
            f"top_value_floor of {quoted(task.market.players[i])}: {task.top_value_floor[i]:.15g} is false, "
            "since every good is in a sample worth less. "
            f"Lower it to {panel.ceilings[:, i].max():.15g} or below."
            for i in np.flatnonzero(~possible.any(axis=1))
        ]
    )
    return possible


@kernel
def _subtract_samples(
    packed: Words,
    values: Floats,
    terms: Floats,
    samples: Words,
    worth: Floats,
    inner: Ints,
    start: Ints,
    outer: Ints,
) -> None:
    for j in range(len(inner)):
        t = inner[j]
        for at in range(start[j], start[j + 1]):
            s = as_int64(outer[at])
            missing = np.uint64(0)
            extra = np.uint64(0)
            for w in range(packed.shape[1]):
                missing = missing | samples[t, w] & ~packed[s, w]
                extra = extra | packed[s, w] & ~samples[t, w]
            if extra and not missing:
                subtract(packed, values, s, samples, worth, t)
                terms[s] += 1
