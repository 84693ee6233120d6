"""Algorithm 2: learn a unit-demand equilibrium directly."""

import numpy as np

from pacmarket.learners.base import NORMALISED, Proposal, Task
from pacmarket.model import tolerance
from pacmarket.model.arrays import Bools, Floats, Ints
from pacmarket.model.bundles import unpack
from pacmarket.model.compiled import kernel
from pacmarket.model.errors import InputError
from pacmarket.model.guarantee import Proof, Term
from pacmarket.model.names import braced, quoted
from pacmarket.model.panels import Panel


def algorithm_2(task: Task) -> Proposal:
    panel, order = task.evidence.panel, task.order
    outcome = Proposal.empty(len(order), panel.n_goods)
    levels = _levels(task, panel)

    outcome.allocation[order[0]] = ~panel.seen
    allocated = np.zeros(panel.n_goods, bool)
    for i in order:
        smallest = _best_free_level(levels[i], allocated)
        outcome.sell(i, smallest, task.budgets[i])
        allocated |= smallest
        if smallest.any():
            goods = tuple(np.flatnonzero(smallest).tolist())
            value = float(levels[i, goods[0]])
            outcome.proofs[i] = Proof(value, "distinct", (Term(goods, value),))
    outcome.allocation[order[-1]] |= outcome.leftovers

    outcome.assumptions = ("Distinct values: no player values two goods equally.",)
    outcome.efficiency = (1 / min(len(order), panel.n_goods), NORMALISED)
    return outcome


def _levels(task: Task, panel: Panel) -> Floats:
    """(players, goods): the value c for the goods in the paper's set B at c; -1 for goods in no such set.

    B is the intersection of the samples worth c, less every cheaper sample. Its goods have ceiling c,
    and among those they are in the most samples worth c, which saves intersecting level by level.
    """
    counts = sum(panel.scan(_samples_at_ceiling, panel.high, panel.ceilings))
    levels, explained = _most_frequent(
        np.ascontiguousarray(panel.ceilings.T), np.ascontiguousarray(np.transpose(counts))
    )
    for player in np.flatnonzero(explained < len(panel)).tolist():
        raise _tie(task, player, _without_common_good(task, panel, player))
    ascending = np.sort(levels, axis=1)
    lower, upper = ascending[:, :-1], ascending[:, 1:]
    for player, at in np.argwhere((lower < upper) & (upper <= lower * (1 + tolerance.PRICE))).tolist():
        raise _tie(
            task,
            player,
            f"the values {lower[player, at]} and {upper[player, at]}, which tie but for rounding",
        )
    return levels


def _tie(task: Task, player: int, what: str) -> InputError:
    return InputError(
        f"{task.evidence.samples.source}: the player {quoted(task.market.players[player])} gives {what}. The method "
        "'direct' needs each player's goods to have distinct values. Use the method 'certified', which allows ties."
    )


def _without_common_good(task: Task, panel: Panel, player: int) -> str:
    market, samples = task.market, task.evidence.samples
    rows, values = samples.answers_of(player)
    bundles = unpack(samples.packed[rows], panel.n_goods)
    for value in np.unique(values):
        common, shown = panel.ceilings[:, player] == value, []
        for at in np.flatnonzero((values == value) & bundles.any(axis=1)):
            if not shown or (common & ~bundles[at]).any():
                common = common & bundles[at]
                shown.append(
                    f"row {samples.row_number(rows[at], player)} {braced(market.named(bundles[at]))}"
                )
            if not common.any():
                return f"the value {value:.12g} to {' and '.join(shown)}, which no single good explains"
    raise AssertionError("a level without a common good was counted but not found")


@kernel
def _samples_at_ceiling(start: Ints, goods: Ints, values: Floats, ceilings: Floats) -> Ints:
    counts = np.zeros(ceilings.shape, np.int64)
    for s in range(len(start) - 1):
        row = values[s]
        for at in range(start[s], start[s + 1]):
            ceiling, count = ceilings[goods[at]], counts[goods[at]]
            for i in range(len(row)):
                count[i] += row[i] == ceiling[i]
    return counts


@kernel
def _most_frequent(ceilings: Floats, counts: Ints) -> tuple[Floats, Ints]:
    """The levels, and how many samples contain their level's set: all, unless values visibly tie."""
    levels, explained = np.full(ceilings.shape, -1.0), np.zeros(len(ceilings), np.int64)
    for i in range(len(ceilings)):
        for good in range(ceilings.shape[1]):
            most, first = counts[i, good], good
            for other in range(ceilings.shape[1]):
                if ceilings[i, other] == ceilings[i, good] and counts[i, other] >= counts[i, good]:
                    most, first = max(most, counts[i, other]), min(first, other)
            if counts[i, good] == most > 0:
                levels[i, good] = ceilings[i, good]
                explained[i] += most * (first == good)
    return levels, explained


@kernel
def _best_free_level(levels: Floats, allocated: Bools) -> Bools:
    """The paper's while loop: the most valuable set B with no allocated good, or nothing."""
    left = levels.copy()
    while left.max() >= 0:
        smallest = left == left.max()
        if not (smallest & allocated).any():
            return np.asarray(smallest)
        for good in range(len(left)):
            if smallest[good]:
                left[good] = -1.0
    return np.zeros(len(levels), np.bool_)
