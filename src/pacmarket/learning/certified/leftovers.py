"""Giving away the copies that are still unsold when the `certified` search is over.

A good that no estimate wants may still be worth something to somebody, and more goods are never worth less. Prices
stay as they are and no proven value falls, so the outcome stays consistent. A good goes only to a player who can
pay its price and is allowed to hold it.
"""

import numpy as np

from pacmarket.learning.certified.bundle_values import estimated_value
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.learning.learner import Task
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.valuations.knapsack import Clashes


def give_leftovers_by_estimates(problem: SearchProblem, plan: Plan, optimistic: Floats) -> None:
    """Give each unsold copy to whoever may gain most from it, changing the plan in place.

    Args:
        problem: The market and the estimates.
        plan: The allocation and prices.
        optimistic: What each good may be worth to each player if its estimate is too low, in the plan's order.
    """
    # Only a player's few best goods count, so a new good has to beat the last of those. An empty slot is worth 0.
    slots = np.minimum(problem.max_counted, problem.max_goods)
    held_values_best_first = -np.sort(-np.where(plan.held, problem.worth, 0.0), axis=1)
    value_to_beat = held_values_best_first[np.arange(len(slots)), slots - 1]

    sizes = plan.held.sum(axis=1)
    for good in np.flatnonzero(plan.unsold > 0):
        can_take = (sizes < problem.max_goods) & (plan.spent + plan.prices[good] <= problem.budgets)
        # A good excludes itself too, so this also rules out a second copy.
        can_take &= ~plan.held[:, problem.exclusive[good]].any(axis=1)
        # Each spare good that a player has makes it less likely that one more will count.
        n_spare = np.maximum(sizes - slots, 0)
        gains = np.where(can_take, optimistic[:, good] - value_to_beat, 0.0) / (1 + n_spare) ** 2
        n_takers = min(plan.unsold[good], np.count_nonzero(gains > 0))
        for i in np.argsort(-gains, kind="stable")[:n_takers]:
            plan.held[i, good] = True
            plan.unsold[good] -= 1
            plan.spent[i] += plan.prices[good]
            sizes[i] += 1
            estimated = estimated_value(problem, i, np.flatnonzero(plan.held[i]))
            plan.estimated[i] = max(plan.estimated[i], estimated)


def give_leftovers_to_silent_players(
    task: Task, silent: Ints, allocation: Bools, prices: Floats, popularity: Floats
) -> None:
    """Share the unsold copies among the players who answered nothing, changing `allocation` in place.

    The most popular goods go first. Each goes to those who have the fewest goods so far, and of those to the richest.

    Args:
        task: The market and the budgets.
        silent: The players who took no part in the search. They hold nothing yet.
        allocation: Who holds what, in the market's order of players.
        prices: Each good's price, in the market's money.
        popularity: Each good's mean estimated value to the other players.
    """
    market = task.market
    unsold = market.copies - allocation.sum(axis=0)
    exclusive = Clashes.of(market.exclusive).pairs
    silent = silent[np.argsort(-task.budgets[silent], kind="stable")]
    # These two, and the positions in `eligible` and `takers`, follow the order of `silent`.
    sizes = np.zeros(len(silent), np.int64)
    money_left = task.budgets[silent] * (1 - tolerance.PRICE)
    for good in np.argsort(-popularity, kind="stable"):
        if unsold[good] <= 0:
            continue
        eligible = np.flatnonzero((sizes < market.max_goods[silent]) & (money_left >= prices[good]))
        holds_excluded_good = allocation[np.ix_(silent[eligible], np.flatnonzero(exclusive[good]))].any(
            axis=1
        )
        eligible = eligible[~holds_excluded_good]
        takers = eligible[np.argsort(sizes[eligible], kind="stable")][: unsold[good]]
        allocation[silent[takers], good] = True
        sizes[takers] += 1
        money_left[takers] -= prices[good]
