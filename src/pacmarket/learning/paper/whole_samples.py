"""The steps that the paper's Algorithms 4 and 5 share: handing out candidates, and burning goods.

Both algorithms first reduce the samples, by subtracting smaller ones from those that contain them. The sets that
remain are the *candidates*, and each has a known lower bound on its value to each player. Players take whole
candidates, richest first.

Somebody may then still be able to afford a sample that they prefer to their own bundle. So one of that sample's goods
is *burnt*: its price becomes infinite and nobody holds it. That repeats until the outcome is consistent.
"""

import numpy as np

from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.engine.packed_bundles import bundle_costs, select_rows, to_lists, unpack
from pacmarket.learning.learner import Proposal, Task
from pacmarket.model.guarantee import Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.valuations.panels import Panel


class Candidates:
    """The candidates that can still be handed out, which the paper calls S'. It is false when none is left."""

    def __init__(
        self, panel: Panel, packed: Words, values: Floats, n_terms: Floats, is_candidate: Bools
    ) -> None:
        """Collect the results of pre-processing.

        Args:
            panel: The original samples and answers.
            packed: What is left of each sample, with a bit for each good.
            values: A lower bound on each of those sets for each player, with shape (sets, players).
            n_terms: How many answers went into each set's values. Each subtraction may have added a rounding error.
            is_candidate: Marks the sets that are candidates.
        """
        self._n_goods = panel.n_goods
        self._max_answers = panel.largest
        self._packed = packed
        self._values = values
        self._rows = np.flatnonzero(is_candidate)
        # As a share of a player's largest answer.
        self._rounding = tolerance.ROUNDING * (n_terms - 1)

    def __len__(self) -> int:
        return len(self._rows)

    def best_for(self, player: int) -> tuple[Bools, Proof]:
        """Return the goods of the player's most valuable candidate, and the proof of its value."""
        row = _best_row(self._values, self._rounding, self._rows, player, self._max_answers[player])
        return self._goods_and_proof(row, player)

    def first_with_keenest_player(self, order: list[int]) -> tuple[int, Bools, Proof]:
        """Return the player who values the first candidate most, that candidate's goods, and the proof of its value.

        Of players who value it equally but for rounding, the earliest in `order` is taken.
        """
        row = self._rows[0]
        values = np.maximum(self._values[row, order], 0.0)
        is_keenest = values >= values.max() - tolerance.VALUE * self._max_answers.max()
        player = order[int(np.argmax(is_keenest))]
        goods, proof = self._goods_and_proof(row, player)
        return player, goods, proof

    def drop_overlapping(self, goods: Bools) -> None:
        """Drop every candidate that has one of the marked goods."""
        self._rows = select_rows(self._packed, self._rows, goods, False)

    def _goods_and_proof(self, row: int, player: int) -> tuple[Bools, Proof]:
        """Return a candidate's goods, and the proof of its value to a player, with rounding errors taken off."""
        goods = unpack(self._packed[row], self._n_goods)
        value = max(float(self._values[row, player] - self._rounding[row] * self._max_answers[player]), 0.0)
        return goods, Proof(value, "remainder", (Term(tuple(goods.nonzero()[0].tolist()), value),))


def burn_until_consistent(task: Task, proposal: Proposal) -> None:
    """Burn goods, changing the proposal in place, until nobody can afford a sample that they prefer.

    The paper leaves the order open. Here the richest such player comes first, and then their earliest such sample.
    """
    panel = task.evidence.panel
    budgets = task.budgets
    owner = np.where(proposal.allocation.any(axis=0), proposal.allocation.argmax(axis=0), -1)
    proven_values = np.zeros(len(budgets))
    for player, proof in proposal.proofs.items():
        proven_values[player] = proof.value
    envier_budgets = _richest_envier_budgets(
        panel.high, tolerance.preference_threshold(proven_values), budgets
    )

    rows = np.arange(len(panel))
    costs = bundle_costs(*panel.members, proposal.prices)
    while True:
        # Prices only rise, so a sample that is out of everybody's reach need not be looked at again.
        in_reach = tolerance.affordable(costs, budgets.max())
        rows = rows[in_reach]
        costs = costs[in_reach]
        is_violated = tolerance.affordable(costs, envier_budgets[rows])
        if not is_violated.any():
            return
        sample = rows[np.where(is_violated, envier_budgets[rows], -1.0).argmax()]
        good = _good_to_burn(np.array(panel.goods_of(sample)), owner, budgets)
        proposal.prices[good] = np.inf

        loser = owner[good]
        if loser >= 0:
            owner[good] = -1
            proposal.allocation[loser, good] = False
            # The rest of the bundle costs the whole budget again, so that poorer players still cannot afford it.
            proposal.sell(loser, proposal.allocation[loser], budgets[loser])
            # Nothing is known about that rest, so its owner now prefers every sample that they value at all.
            proposal.proofs.pop(loser, None)
            losers_envy = np.where(panel.high[rows, loser] > 0, budgets[loser], -1)
            envier_budgets[rows] = np.maximum(envier_budgets[rows], losers_envy)
        costs = bundle_costs(*to_lists(panel.packed[rows]), proposal.prices)


def _good_to_burn(goods: Ints, owner: Ints, budgets: Floats) -> int:
    """Return the first of these goods that has no owner (-1), or else the first that the poorest owner holds."""
    is_unallocated = owner[goods] < 0
    if is_unallocated.any():
        return int(goods[is_unallocated.argmax()])
    return int(goods[budgets[owner[goods]].argmin()])


@kernel
def _richest_envier_budgets(values: Floats, thresholds: Floats, budgets: Floats) -> Floats:
    """Return, for each sample, the largest budget of a player who values it above their threshold, or -1."""
    envier_budgets = np.full(len(values), -1.0)
    richest_first = np.argsort(-budgets)
    for sample in range(len(values)):
        for i in richest_first:
            if values[sample, i] > thresholds[i]:
                envier_budgets[sample] = budgets[i]
                break
    return envier_budgets


@subroutine
def subtract_set(
    packed: Words, values: Floats, row: int, subsets: Words, subset_values: Floats, subset_row: int
) -> None:
    """Take the goods of `subsets[subset_row]` out of `packed[row]`, and its values off `values[row]`."""
    for word in range(packed.shape[1]):
        packed[row, word] &= ~subsets[subset_row, word]
    for i in range(values.shape[1]):
        values[row, i] -= subset_values[subset_row, i]


@kernel
def _best_row(values: Floats, rounding: Floats, rows: Ints, i: int, max_answer: float) -> int:
    """Return the earliest of the `rows` that player i values most.

    Values that differ only by rounding count as equal, so that a change of units changes no choice.
    """
    bounds = np.empty(len(rows))
    best = 0.0
    for position in range(len(rows)):
        bounds[position] = max(values[rows[position], i] - rounding[rows[position]] * max_answer, 0.0)
        best = max(best, bounds[position])
    position = 0
    while bounds[position] < best - tolerance.VALUE * max_answer:
        position += 1
    return int(rows[position])
