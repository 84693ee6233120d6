"""From the evidence and its estimates to the problem that the search solves."""

from collections.abc import Mapping

import numpy as np

from pacmarket.engine.packed_bundles import distinct_rows
from pacmarket.equilibrium.preferences import Pairs
from pacmarket.learning.certified.problem import Problem, Valued
from pacmarket.learning.estimates.values import Estimate
from pacmarket.learning.learner import Task
from pacmarket.model.market import Market
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, offsets
from pacmarket.util.progress import with_progress
from pacmarket.valuations.knapsack import Clashes, ranking

# Budgets are cut to this many bits, so that a change of units leaves them alone.
_BUDGET_BITS = 36
# Owners stay this far inside their budgets, which covers the cut.
_RESERVE = 1e-10


def scaled_budgets(task: Task) -> Floats:
    """The budgets in the search's order, as shares of the largest."""
    return tolerance.round_to_bits(task.budgets[task.order] / task.budgets.max(), _BUDGET_BITS) * (
        1 - _RESERVE
    )


def build(task: Task, estimate: Estimate, valued: Valued, floors: Floats, ceilings: Floats) -> Problem:
    """`valued` are in the search's order of players, and everything else in the market's."""
    market = task.market
    order = task.order
    groups = market.exclusive
    substitutes = np.flatnonzero(np.bincount(estimate.substitutes) > 1)[:, None] == estimate.substitutes
    worth = np.ascontiguousarray(estimate.worth[order])
    ranked, liked = ranking(worth)
    pairs: list[Mapping[tuple[int, int], float]] = [{}] * market.n_players
    if any(estimate.pairs):
        pairs = [estimate.pairs[i] for i in order]
    return Problem(
        budgets=scaled_budgets(task),
        max_goods=market.max_goods[order],
        # A copy beyond one each can never be sold, but keeps the good from counting as sold out.
        copies=np.minimum(market.copies, market.n_players + 1),
        groups=Clashes.of(groups).pairs,
        valued=valued,
        floors=np.ascontiguousarray(floors[order]),
        ceilings=np.ascontiguousarray(ceilings[order]),
        adds_up=task.evidence.parts[0].is_additive,
        worth=worth,
        ranked=ranked,
        liked=liked,
        reach=estimate.reach[order],
        substitutes=estimate.substitutes,
        clashes=Clashes.of(np.vstack([groups, substitutes])),
        pairs=Pairs.of(pairs),
        thrift=0.0,
        scale=estimate.scale,
    )


def valued_samples(task: Task) -> Valued:
    """Each player's samples that they may hold and value at all."""
    market: Market = task.market
    panels = [part.panel for part in task.evidence.parts]
    noise = task.evidence.noise
    everything = np.concatenate([panel.packed for panel in panels])
    firsts, position = distinct_rows(everything)
    room = market.room_needed(everything[firsts])
    where = {
        player: (panel, column, position[start : start + len(panel)])
        for panel, start in zip(panels, offsets(np.array([len(panel) for panel in panels])), strict=False)
        for column, player in enumerate(panel.players.tolist())
    }
    total = sum(panel.high.size for panel in panels)
    first = [0]
    bundle = np.empty(total, np.int32)
    value = np.empty(total)
    for player in with_progress("Sorting the answers", task.order):
        panel, column, bundles = where[player]
        # Cut short, so that values which differ only by rounding keep their order under a change of units.
        values = tolerance.round_to_bits(panel.high[:, column] - noise, 40)
        kept = np.flatnonzero((values > 0) & (room[bundles] <= market.max_goods[player]))
        kept = kept[np.argsort(-values[kept], kind="stable")]
        span = slice(first[-1], first[-1] + len(kept))
        bundle[span] = bundles[kept]
        value[span] = values[kept]
        first.append(span.stop)
    return Valued.of(everything[firsts], market.n_goods, np.array(first), bundle, value)
