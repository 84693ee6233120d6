"""The market as the search sees it: flat arrays, richest player first, and the largest budget 1."""

from typing import NamedTuple

import numpy as np

from pacmarket.learners.base import Task
from pacmarket.model import tolerance
from pacmarket.model.arrays import Bools, Floats, Ints, Words, offsets
from pacmarket.model.bundles import distinct, members, unpack
from pacmarket.model.compiled import kernel
from pacmarket.model.market import Market
from pacmarket.model.progress import tracked
from pacmarket.valuations.knapsack import Clashes, ranking

# Budgets are cut to this many bits, and owners stay this far inside them, which covers the cut.
_BUDGET_BITS = 36
_RESERVE = 1e-10
_SKIPPABLE_SIZES = 8


class Estimate(NamedTuple):
    """A guess at the values: a bundle is worth its `reach` best goods, no two of them from one nest."""

    worth: Floats  # (players, goods), in units of `scale`
    hope: Floats  # (players, goods): what a good may be worth, if the guess is too low
    reach: Ints  # (players,)
    nests: Ints  # (goods,): equal for substitutes
    scale: float


class Claims(NamedTuple):
    """The samples that each player may hold and values at all, most valuable first.

    Player i's are `first[i]:first[i + 1]`. `value` is what holding the bundle would prove.
    """

    first: Ints
    bundle: Ints
    value: Floats
    start: Ints  # the bundles' goods, as in `Members`
    goods: Ints
    by_good_start: Ints  # and each good's bundles, likewise
    by_good: Ints
    first_within: Ints  # (players, sizes): the first claim with at most that many goods

    @staticmethod
    def of(packed: Words, n_goods: int, first: Ints, bundle: Ints, value: Floats) -> "Claims":
        start, goods = members(packed)
        owners = np.repeat(np.arange(len(packed), dtype=np.int32), np.diff(start))
        by_good = owners[np.argsort(goods.astype(np.int16), kind="stable")]
        by_good_start = offsets(np.bincount(goods, minlength=n_goods))
        return Claims(
            first, bundle, value, start, goods, by_good_start, by_good, _first_within(first, bundle, start)
        )


@kernel
def _first_within(first: Ints, bundle: Ints, start: Ints) -> Ints:
    within = np.empty((len(first) - 1, _SKIPPABLE_SIZES), np.int64)
    for i in range(len(within)):
        at = first[i]
        for size in range(_SKIPPABLE_SIZES - 1, -1, -1):
            while at < first[i + 1] and start[bundle[at] + 1] - start[bundle[at]] > size:
                at += 1
            within[i, size] = at
    return within


class Problem(NamedTuple):
    budgets: Floats
    max_goods: Ints
    copies: Ints
    groups: Bools  # (goods, goods): may not be held together
    claims: Claims
    floors: Floats  # (players, goods), and the next two: see `Monotone`
    ceilings: Floats
    adds_up: bool
    # Only the fields above bear on consistency. Those below steer the search.
    worth: Floats
    ranked: Ints
    liked: Ints
    reach: Ints
    nests: Ints
    clashes: Clashes  # groups and nests together
    scale: float


class Plan(NamedTuple):
    """An allocation and prices under construction."""

    prices: Floats
    held: Bools
    left: Ints  # (goods,): unsold copies
    spent: Floats
    proven: Floats
    value: Floats  # estimated
    costs: Floats  # of the claims' bundles; a lower bound while prices are rising
    nearest: Ints  # (players,): by those costs, every earlier claim is out of the player's reach
    work: Ints  # one counter of the steps taken, which bounds the search

    @staticmethod
    def empty(problem: Problem, prices: Floats) -> "Plan":
        n, k = problem.worth.shape
        costs = np.zeros(len(problem.claims.start) - 1)
        per_player = np.zeros(n), np.zeros(n), np.zeros(n)
        return Plan(
            prices.copy(),
            np.zeros((n, k), bool),
            problem.copies.copy(),
            *per_player,
            costs,
            problem.claims.first[:-1].copy(),
            np.zeros(1, np.int64),
        )

    def copy(self) -> "Plan":
        return Plan(*(array.copy() for array in self))


def scaled_budgets(task: Task) -> Floats:
    return tolerance.coarse(task.budgets[task.order] / task.budgets.max(), _BUDGET_BITS) * (1 - _RESERVE)


def build(task: Task, estimate: Estimate, claims: Claims, floors: Floats, ceilings: Floats) -> Problem:
    """`claims` are in the search's order of players, and everything else in the market's."""
    market, order = task.market, task.order
    groups = unpack(market.packed_groups, market.n_goods)
    nests = np.flatnonzero(np.bincount(estimate.nests) > 1)[:, None] == estimate.nests
    worth = np.ascontiguousarray(estimate.worth[order])
    return Problem(
        scaled_budgets(task),
        market.max_goods[order],
        # A copy beyond one each can never be sold, but keeps the good from counting as sold out.
        np.minimum(market.copies, market.n_players + 1),
        Clashes.of(groups).pairs,
        claims,
        np.ascontiguousarray(floors[order]),
        np.ascontiguousarray(ceilings[order]),
        task.evidence.parts[0].adds_up,
        worth,
        *ranking(worth),
        estimate.reach[order],
        estimate.nests,
        Clashes.of(np.vstack([groups, nests])),
        estimate.scale,
    )


def sampled_claims(task: Task) -> Claims:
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
    return Claims.of(everything[firsts], market.n_goods, np.array(first), bundle, value)
