"""Prices that support an allocation of one good each.

A full good costs the budget of its poorest holder. So every holder can pay, and nobody who is poorer can. That price
reveals nothing about the wishes of those who did not get the good.
"""

import heapq

import numpy as np

from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.solution import Solution
from pacmarket.util.arrays import Bools, Ints


def supporting_prices(problem: Problem, held: Bools, budgets: Ints) -> Solution:
    """Return the solution for an allocation, given each bidder's budget."""
    shared = problem.shared
    # What each bidder can pay for the good that they hold. For any other good, the entry is above every budget.
    max_prices = np.where(held & ~problem.assigned, budgets[:, None], int(budgets.max()) + 1)
    is_better = _better_goods(problem, held)
    is_better[problem.assigned.any(axis=1)] = False
    is_full = (shared.weights @ (shared.for_all & shared.priced & (shared.totals(held) >= shared.high))) > 0
    has_group_rule = (shared.weights @ (shared.priced & ~shared.for_all)) > 0
    # A good with room has a price only if the rules keep somebody from it who would rather have it.
    prices = np.where(is_full | (is_better.any(axis=0) & ~has_group_rule), max_prices.min(axis=0), 0)

    # Where a rule counts only some players, a group that is still tempted by a good pays what its own poorest holder
    # can. Kinds that differ only by a private rule form one group, or their prices would reveal that rule.
    _, group_of_kind = np.unique(shared.members[:, shared.priced] > 0, axis=0, return_inverse=True)
    group_of_kind = group_of_kind.ravel()
    prices_by_kind = np.tile(prices, (len(group_of_kind), 1))
    for group in range(group_of_kind.max() + 1):
        is_member = group_of_kind[shared.kind] == group
        is_tempting = (is_better[is_member] & (budgets[is_member, None] >= prices)).any(
            axis=0
        ) & has_group_rule
        prices_by_kind[np.ix_(group_of_kind == group, is_tempting)] = max_prices[is_member].min(axis=0)[
            is_tempting
        ]
    return Solution(held, np.zeros(held.shape, bool), prices, prices_by_kind)


def count_inexact(problem: Problem, held: Bools) -> int:
    """Return how many bidders could afford a better good at the prices that support an allocation."""
    prices = supporting_prices(problem, held, problem.budgets).prices_by_kind[problem.shared.kind]
    return int((_better_goods(problem, held) & (prices <= problem.budgets[:, None])).any(axis=1).sum())


def _better_goods(problem: Problem, held: Bools) -> Bools:
    """Return a (bidders, goods) mask of the goods that a bidder may hold and likes better than their own."""
    values = problem.bundle_values(held)
    return np.asarray(problem.allowed & (problem.good_values > values[:, None] + VALUE_TOLERANCE))


def reordered_budgets(problem: Problem, held: Bools) -> Ints:
    """Return the players' budgets, shared out again among equals so that nobody wants a poorer player's good.

    In a Pareto-efficient allocation envy has no cycle, so there is such an order. It is found by a topological sort, in
    which a player comes after all holders of the goods that they prefer. The lottery settles the rest.
    """
    budgets = problem.player_budgets
    holds = held[problem.bidder_of]
    envies = _better_goods(problem, held)[problem.bidder_of] & holds.any(axis=0)
    n_goods_envied = envies.sum(axis=1)
    n_holders_left = holds.sum(axis=0)
    # The heap gives its smallest entry first, so budgets are negated.
    ready = sorted((-int(budgets[i]), i) for i in np.flatnonzero(n_goods_envied == 0).tolist())
    by_lottery = iter(np.argsort(-budgets).tolist())
    order: dict[int, None] = {}  # a dict serves as an ordered set
    while len(order) < len(budgets):
        # The rules can block an exchange, and so leave a cycle. The lottery breaks it.
        i = heapq.heappop(ready)[1] if ready else next(by_lottery)
        if i in order:
            continue
        order[i] = None
        n_holders_left[holds[i]] -= 1
        for good in np.flatnonzero(holds[i] & (n_holders_left == 0)):
            n_goods_envied[envies[:, good]] -= 1
            for other in np.flatnonzero(envies[:, good] & (n_goods_envied == 0)).tolist():
                heapq.heappush(ready, (-int(budgets[other]), other))

    players = np.array(list(order))
    stated_budgets = problem.market.budgets
    richest_first = players[np.argsort(-stated_budgets[players], kind="stable")]
    reordered = budgets.copy()
    reordered[richest_first] = budgets[np.lexsort((-budgets, -stated_budgets))]
    return reordered
