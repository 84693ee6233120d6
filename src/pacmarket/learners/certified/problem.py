"""From the evidence and its estimates to the problem that the search solves."""

import numpy as np

from pacmarket.equilibrium.problem import Loads, Problem, Valued
from pacmarket.estimates.values import Estimate
from pacmarket.learners.base import Task
from pacmarket.model.market import Market
from pacmarket.support import tolerance
from pacmarket.support.arrays import Floats, offsets
from pacmarket.support.bundles import distinct
from pacmarket.support.progress import tracked
from pacmarket.valuations.knapsack import Clashes, ranking

# Budgets are cut to this many bits, and owners stay this far inside them, which covers the cut.
_BUDGET_BITS = 36
_RESERVE = 1e-10


def scaled_budgets(task: Task) -> Floats:
    return tolerance.coarse(task.budgets[task.order] / task.budgets.max(), _BUDGET_BITS) * (1 - _RESERVE)


def build(task: Task, estimate: Estimate, valued: Valued, floors: Floats, ceilings: Floats) -> Problem:
    """`valued` are in the search's order of players, and everything else in the market's."""
    market, order = task.market, task.order
    groups = market.exclusive
    substitutes = np.flatnonzero(np.bincount(estimate.substitutes) > 1)[:, None] == estimate.substitutes
    worth = np.ascontiguousarray(estimate.worth[order])
    loads = Loads.plain(market.n_players, market.n_goods)
    loads = loads.with_pairs([estimate.pairs[i] for i in order]) if any(estimate.pairs) else loads
    return Problem(
        scaled_budgets(task),
        market.max_goods[order],
        # A copy beyond one each can never be sold, but keeps the good from counting as sold out.
        np.minimum(market.copies, market.n_players + 1),
        np.full(market.n_goods, -1),
        0.0,
        Clashes.of(groups).pairs,
        valued,
        np.ascontiguousarray(floors[order]),
        np.ascontiguousarray(ceilings[order]),
        task.evidence.parts[0].adds_up,
        worth,
        *ranking(worth),
        estimate.reach[order],
        estimate.substitutes,
        Clashes.of(np.vstack([groups, substitutes])),
        loads,
        0.0,
        estimate.scale,
    )


def valued_samples(task: Task) -> Valued:
    market: Market = task.market
    panels, noise = [part.panel for part in task.evidence.parts], task.evidence.noise
    everything = np.concatenate([panel.packed for panel in panels])
    firsts, position = distinct(everything)
    room = market.room_needed(everything[firsts])
    where = {
        player: (panel, column, position[start : start + len(panel)])
        for panel, start in zip(panels, offsets(np.array([len(panel) for panel in panels])), strict=False)
        for column, player in enumerate(panel.players.tolist())
    }
    total = sum(panel.high.size for panel in panels)
    first, bundle, value = [0], np.empty(total, np.int32), np.empty(total)
    for player in tracked("Sorting the answers", task.order):
        panel, column, bundles = where[player]
        # Cut short, so that values which differ only by rounding keep their order under a change of units.
        values = tolerance.coarse(panel.high[:, column] - noise, 40)
        kept = np.flatnonzero((values > 0) & (room[bundles] <= market.max_goods[player]))
        kept = kept[np.argsort(-values[kept], kind="stable")]
        span = slice(first[-1], first[-1] + len(kept))
        bundle[span], value[span] = bundles[kept], values[kept]
        first.append(span.stop)
    return Valued.of(everything[firsts], market.n_goods, np.array(first), bundle, value)
