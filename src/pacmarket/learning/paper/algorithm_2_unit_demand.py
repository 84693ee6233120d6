"""Algorithm 2: learn a unit-demand equilibrium directly.

Samples of one value share their best good, so it lies in their intersection. In budget order, each player
gets such a set for the highest value that is still to be had, priced so that nobody poorer can afford it.
"""

from typing import cast

import numpy as np

from pacmarket.learning.learner import NORMALISED, Proposal, Task
from pacmarket.model.guarantee import Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError
from pacmarket.util.names import format_bundle, quoted
from pacmarket.valuations.panels import Panel
from pacmarket.valuations.unit_demand import UnitDemand


def algorithm_2(task: Task) -> Proposal:
    """In budget order, give each player a set that is sure to hold their best good that is left."""
    panel = task.evidence.panel
    order = task.order
    outcome = Proposal.empty(len(order), panel.n_goods)
    levels = _levels(task, panel)

    outcome.allocation[order[0]] = ~panel.is_sampled
    allocated = np.zeros(panel.n_goods, bool)
    for i in order:
        if allocated.all():
            break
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
    """(players, goods): the value c for the goods in the paper's set B at c; -1 for goods in no such set."""
    found = cast(UnitDemand, task.evidence.parts[0]).levels
    if found is None:
        raise _visible_tie(task, panel)
    levels = found.candidate_values
    ascending = np.sort(levels, axis=1)
    lower = ascending[:, :-1]
    upper = ascending[:, 1:]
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


def _visible_tie(task: Task, panel: Panel) -> InputError:
    market = task.market
    samples = task.evidence.samples
    bundles = samples.bundles
    filled = samples.packed.any(axis=1)
    for player, values in enumerate(samples.table.T):
        for value in np.unique(values):
            common = panel.ceilings[:, player] == value
            shown = list[str]()
            for row in np.flatnonzero((values == value) & filled).tolist():
                if not shown or (common & ~bundles[row]).any():
                    common = common & bundles[row]
                    shown.append(
                        f"row {samples.row_number(row, player)} {format_bundle(market.named(bundles[row]))}"
                    )
                if not common.any():
                    what = f"the value {value} to {' and '.join(shown)}, which no single good explains"
                    return _tie(task, player, what)
    return _tie(
        task, int((panel.high != panel.low).any(axis=0).argmax()), "one bundle values that differ by rounding"
    )


def _best_free_level(levels: Floats, allocated: Bools) -> Bools:
    """The paper's while loop: the most valuable set B with no allocated good, or nothing."""
    taken = np.append(np.sort(levels[allocated]), np.inf)
    free = (levels >= 0) & (taken[np.searchsorted(taken, levels)] != levels)
    return np.asarray(free & (levels == np.where(free, levels, -1.0).max()))
