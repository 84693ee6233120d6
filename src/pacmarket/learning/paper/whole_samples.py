"""What Algorithms 4 and 5 share: handing out pre-processed samples, and burning goods until consistent."""

import numpy as np

from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.engine.packed_bundles import bundle_costs, select_rows, to_lists, unpack
from pacmarket.learning.learner import Proposal, Task
from pacmarket.model.guarantee import Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.valuations.panels import Panel


class Candidates:
    """The paper's S': what is left of the samples, with a lower bound on each player's value for each."""

    def __init__(self, panel: Panel, packed: Words, values: Floats, terms: Floats, kept: Bools) -> None:
        self.n_goods = panel.n_goods
        self._packed = packed
        self._values = values
        self._rows = np.flatnonzero(kept)
        self._rounding = tolerance.ROUNDING * (terms - 1)
        self._largest = panel.largest

    def __len__(self) -> int:
        return len(self._rows)

    def _offer(self, row: int, player: int) -> tuple[Bools, Proof]:
        goods = unpack(self._packed[row], self.n_goods)
        value = max(float(self._values[row, player] - self._rounding[row] * self._largest[player]), 0.0)
        return goods, Proof(value, "remainder", (Term(tuple(goods.nonzero()[0].tolist()), value),))

    def favourite(self, player: int) -> tuple[Bools, Proof]:
        """The player's most valuable candidate, and the proof of its value."""
        return self._offer(
            _favourite(self._values, self._rounding, self._rows, player, self._largest[player]), player
        )

    def first(self, order: list[int]) -> tuple[int, Bools, Proof]:
        """The first candidate, and the player who values it most."""
        values = np.maximum(self._values[self._rows[0], order], 0.0)
        player = order[int(np.argmax(values >= values.max() - tolerance.VALUE * self._largest.max()))]
        return player, *self._offer(self._rows[0], player)

    def drop_those_meeting(self, goods: Bools) -> None:
        """Drop every candidate that has one of these goods."""
        self._rows = select_rows(self._packed, self._rows, goods, False)


def burn_until_consistent(task: Task, outcome: Proposal) -> None:
    """While some player prefers a sample and can afford it, burn one of its goods.

    The richest such player comes first, then their earliest sample, then its first good.
    """
    panel = task.evidence.panel
    budgets = task.budgets
    owner = np.where(outcome.allocation.any(axis=0), outcome.allocation.argmax(axis=0), -1)
    held = np.zeros(len(budgets))
    for player, proof in outcome.proofs.items():
        held[player] = proof.value
    richest_envier = _richest_envier(panel.high, tolerance.preference_threshold(held), budgets)

    # Prices only rise, so a sample that is out of everybody's reach stays there.
    rows = np.arange(len(panel))
    costs = bundle_costs(*panel.members, outcome.prices)
    while True:
        near = tolerance.affordable(costs, budgets.max())
        rows = rows[near]
        costs = costs[near]
        enviers = np.where(tolerance.affordable(costs, richest_envier[rows]), richest_envier[rows], -1.0)
        if not len(rows) or enviers.max() < 0:
            return
        goods = np.array(panel.goods_of(rows[enviers.argmax()]))
        unallocated = owner[goods] < 0
        good = goods[unallocated.argmax() if unallocated.any() else budgets[owner[goods]].argmin()]
        outcome.prices[good] = np.inf
        if not unallocated.any():
            j = owner[good]
            owner[good] = -1
            outcome.allocation[j, good] = False
            outcome.sell(j, outcome.allocation[j], budgets[j])
            outcome.proofs.pop(j, None)
            richest_envier[rows] = np.maximum(
                richest_envier[rows], np.where(panel.high[rows, j] > 0, budgets[j], -1)
            )
        costs = bundle_costs(*to_lists(panel.packed[rows]), outcome.prices)


@kernel
def _richest_envier(values: Floats, held: Floats, budgets: Floats) -> Floats:
    """For each sample, the largest budget among the players who prefer it; -1 if nobody does."""
    richest = np.full(len(values), -1.0)
    order = np.argsort(-budgets)
    for s in range(len(values)):
        for i in order:
            if values[s, i] > held[i]:
                richest[s] = budgets[i]
                break
    return richest


@subroutine
def subtract(packed: Words, values: Floats, s: int, parts: Words, worth: Floats, t: int) -> None:
    """Take row `t` of `parts`, and its worth to each player, out of candidate `s`."""
    for w in range(packed.shape[1]):
        packed[s, w] &= ~parts[t, w]
    for i in range(values.shape[1]):
        values[s, i] -= worth[t, i]


@kernel
def _favourite(values: Floats, rounding: Floats, rows: Ints, i: int, largest: float) -> int:
    """The first of the best rows. Rounding never breaks a tie, so a change of units changes no choice."""
    bounds = np.empty(len(rows))
    best = 0.0
    for at in range(len(rows)):
        bounds[at] = max(values[rows[at], i] - rounding[rows[at]] * largest, 0.0)
        best = max(best, bounds[at])
    at = 0
    while bounds[at] < best - tolerance.VALUE * largest:
        at += 1
    return int(rows[at])
