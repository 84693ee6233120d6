"""The paper's Algorithm 2: a consistent outcome for unit-demand players, found directly from the samples.

A unit-demand player values a bundle at its best good. Suppose that they value no two goods equally. Then all their
samples of one value c share their best good, and that good is in no lower-valued sample. So it lies in the set

    B(c) = the intersection of the samples worth c, less the goods of all lower-valued samples.

Richest first, each player gets the B(c) with the highest c that has no allocated good, and it is priced at their
whole budget. Every better sample has a good that a richer player holds. Goods that are in no sample go to the richest
player, and leftovers to the poorest, for nothing.

The code departs from the printed version in three ways:

- A player for whom no B(c) is left gets nothing. The printed loop has no exit there.
- The richest player keeps the unsampled goods. The printed assignment would overwrite them.
- Ties between goods break the argument. So the outcome lists distinct values as an assumption, and answers that
  visibly tie are refused.
"""

from typing import cast

import numpy as np

from pacmarket.learning.learner import IF_NORMALISED, Proposal, Task
from pacmarket.model.guarantee import Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError
from pacmarket.util.names import format_bundle, quoted
from pacmarket.valuations.unit_demand import UnitDemand


def algorithm_2(task: Task) -> Proposal:
    """Give each player, richest first, the most valuable of their sets B(c) that is still free.

    Raises:
        InputError: If some player's answers show two goods of equal value.
    """
    panel = task.evidence.panel
    order = task.order
    proposal = Proposal.empty(len(order), panel.n_goods)
    set_values = _set_values(task)

    proposal.allocation[order[0]] = ~panel.is_sampled
    is_sold = np.zeros(panel.n_goods, bool)
    for i in order:
        if is_sold.all():
            break
        bundle = _best_free_set(set_values[i], is_sold)
        if bundle.any():
            proposal.sell(i, bundle, task.budgets[i])
            is_sold |= bundle
            goods = tuple(np.flatnonzero(bundle).tolist())
            value = float(set_values[i, goods[0]])
            proposal.proofs[i] = Proof(value, "distinct", (Term(goods, value),))
    proposal.allocation[order[-1]] |= proposal.leftovers

    proposal.assumptions = ("Distinct values: no player values two goods equally.",)
    proposal.efficiency_bound = 1 / min(len(order), panel.n_goods)
    proposal.efficiency_condition = IF_NORMALISED
    return proposal


def _best_free_set(set_values: Floats, is_sold: Bools) -> Bools:
    """Return one player's most valuable set B(c) with no sold good, or no goods. This is the paper's while loop."""
    # Sets are told apart by their values. Infinity at the end keeps the binary search within the array.
    spoilt_values = np.append(np.sort(set_values[is_sold]), np.inf)
    is_spoilt = spoilt_values[np.searchsorted(spoilt_values, set_values)] == set_values
    in_free_set = (set_values >= 0) & ~is_spoilt
    best_value = np.where(in_free_set, set_values, -1.0).max()
    return np.asarray(in_free_set & (set_values == best_value))


def _set_values(task: Task) -> Floats:
    """Return, for each player and good, the c for which B(c) contains the good, or -1. Refuse visible ties."""
    levels = cast(UnitDemand, task.evidence.parts[0]).levels
    if levels is None:
        raise _find_visible_tie(task)
    ascending = np.sort(levels.candidate_values, axis=1)
    lower = ascending[:, :-1]
    upper = ascending[:, 1:]
    near_ties = np.argwhere((lower < upper) & (upper <= lower * (1 + tolerance.PRICE))).tolist()
    if near_ties:
        player, position = near_ties[0]
        raise _tie_error(
            task,
            player,
            f"the values {lower[player, position]} and {upper[player, position]}, which tie but for rounding",
        )
    return levels.candidate_values


def _find_visible_tie(task: Task) -> InputError:
    """Return the error for answers that cannot be split into sets B(c), naming the rows that are to blame."""
    panel = task.evidence.panel
    samples = task.evidence.samples
    bundles = samples.bundles
    has_goods = samples.packed.any(axis=1)
    for player, answers in enumerate(samples.table.T):
        for value in np.unique(answers):
            # Intersect the samples of this value one by one, and note each that narrows the set down.
            candidates = panel.ceilings[:, player] == value
            rows_to_blame: list[str] = []
            for row in np.flatnonzero((answers == value) & has_goods).tolist():
                if not rows_to_blame or (candidates & ~bundles[row]).any():
                    candidates = candidates & bundles[row]
                    bundle = format_bundle(task.market.named(bundles[row]))
                    rows_to_blame.append(f"row {samples.row_number(row, player)} {bundle}")
                if not candidates.any():
                    problem = (
                        f"the value {value} to {' and '.join(rows_to_blame)}, which no single good explains"
                    )
                    return _tie_error(task, player, problem)
    # No set is empty, so the only other cause is that somebody's repeated answers differ slightly.
    player = int((panel.high != panel.low).any(axis=0).argmax())
    return _tie_error(task, player, "one bundle values that differ by rounding")


def _tie_error(task: Task, player: int, problem: str) -> InputError:
    """Return the error for a player with a tie. `problem` completes the words "the player gives"."""
    name = quoted(task.market.players[player])
    return InputError(
        f"{task.evidence.samples.source}: the player {name} gives {problem}. The method "
        "'direct' needs each player's goods to have distinct values. Use the method 'certified', which allows ties."
    )
