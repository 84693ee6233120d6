"""Goods that no estimate wants may still be worth something to somebody, and more goods never hurt."""

import heapq
from typing import cast

import numpy as np

from pacmarket.engine.packed_bundles import pack, unpack
from pacmarket.learning.certified.demand import estimated_value
from pacmarket.learning.certified.problem import Plan, Problem
from pacmarket.learning.learner import Task
from pacmarket.model.market import Market
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.valuations.knapsack import Clashes
from pacmarket.valuations.single_minded import SingleMinded

# Enough to tell chances apart to about a tenth.
_GUESSES = 128
# Guesses are tested against this many worthless samples, which bounds the time.
_WORTHLESS = 200


def hand_out(problem: Problem, plan: Plan, upper: Floats) -> None:
    """Give each unsold copy that somebody can pay for to whoever may gain most. Prices stay as they are."""
    slots = np.minimum(problem.reach, problem.max_goods)
    sizes = plan.held.sum(axis=1)
    own = -np.sort(-np.where(plan.held, problem.worth, 0.0), axis=1)
    displaced = own[np.arange(len(own)), slots - 1]
    for good in np.flatnonzero(plan.left > 0):
        may = (sizes < problem.max_goods) & (plan.spent + plan.prices[good] <= problem.budgets)
        may &= ~plan.held[:, problem.groups[good]].any(axis=1)
        gain = np.where(may, upper[:, good] - displaced, 0.0) / (1 + np.maximum(sizes - slots, 0)) ** 2
        for i in np.argsort(-gain, kind="stable")[: min(plan.left[good], np.count_nonzero(gain > 0))]:
            plan.held[i, good] = True
            plan.left[good] -= 1
            plan.spent[i] += plan.prices[good]
            sizes[i] += 1
            value = estimated_value(problem, i, np.flatnonzero(plan.held[i]))
            plan.value[i] = max(plan.value[i], value)


def to_the_silent(task: Task, silent: Ints, allocation: Bools, prices: Floats, appeal: Floats) -> None:
    """The best liked of the unsold goods go first, each to those who have fewest and can pay, the richer first."""
    market = task.market
    left = task.market.copies - allocation.sum(axis=0)
    clashes = Clashes.of(task.market.exclusive).pairs
    silent = silent[np.argsort(-task.budgets[silent], kind="stable")]
    sizes = np.zeros(len(silent), np.int64)
    money = task.budgets[silent] * (1 - tolerance.PRICE)
    for good in np.argsort(-appeal, kind="stable"):
        may = np.flatnonzero((sizes < market.max_goods[silent]) & (money >= prices[good]) & (left[good] > 0))
        may = may[~allocation[np.ix_(silent[may], np.flatnonzero(clashes[good]))].any(axis=1)]
        takers = may[np.argsort(sizes[may], kind="stable")][: left[good]]
        allocation[silent[takers], good] = True
        sizes[takers] += 1
        money[takers] -= prices[good]


def to_the_unsatisfied(task: Task, problem: Problem, plan: Plan, rng: np.random.Generator) -> None:
    """A learned desired set may be larger than the true one, so its free goods may be all that a player needs.

    Each player's true set is guessed many times, and goods go first where they are likeliest to complete one.
    """
    guesses = {}
    learned = {}
    rank = task.rank
    free = (plan.left > 0) & (plan.prices == 0)
    draws = rng.random((_GUESSES, len(plan.left))), rng.geometric(0.5, (_GUESSES, 1))
    if free.any():
        for part in cast(list[SingleMinded], task.evidence.parts):
            for column, i in enumerate(rank[part.panel.players].tolist()):
                if not plan.proven[i] and (part.desired[column] & free).any():
                    learned[i] = part.desired[column]
                    guesses[i] = _plausible_sets(part, column, *draws, task.market, problem.max_goods[i])

    def offer(i: int) -> tuple[float, Bools]:
        """The free goods that would help player i, and the chance per good that they satisfy them."""
        within = guesses[i][~(guesses[i] & ~pack(free[None, :])).any(axis=1)]
        goods = learned[i] & free
        if len(within) and task.market.room_needed(pack(goods[None, :]))[0] > problem.max_goods[i]:
            goods = unpack(within[0], len(plan.left))
            within = within[:1]
        return len(within) / max(len(guesses[i]), 1) / max(goods.sum(), 1), goods

    queue = sorted((-offer(i)[0], i) for i in guesses)
    while queue:
        promised, i = heapq.heappop(queue)
        merit, goods = offer(i)
        if 0 < merit < -promised:
            heapq.heappush(queue, (-merit, i))
        elif merit:
            plan.held[i] |= goods
            plan.left[goods] -= 1
            free &= plan.left > 0


def _plausible_sets(
    part: SingleMinded, column: int, keys: Floats, sizes: Ints, market: Market, most: int
) -> Words:
    """Random parts of the learned set, mostly small, that lie in none of the player's worthless samples."""
    panel = part.panel
    learned = part.desired[column]
    keys = np.where(learned, keys, np.inf)
    sets = pack(
        keys <= np.take_along_axis(np.sort(keys, axis=1), np.minimum(sizes, learned.sum()) - 1, axis=1)
    )
    sets = np.vstack([sets, pack(learned[None, :])])
    worthless = panel.packed[panel.high[:, column] <= part.noise][:_WORTHLESS]
    refuted = np.any(~(sets[:, None] & ~worthless).any(axis=2), axis=1)
    return np.asarray(sets[~refuted & (market.room_needed(sets) <= most)])
