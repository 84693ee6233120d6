"""Goods that no estimate wants may still be worth something to somebody, and more goods never hurt."""

import numpy as np

from pacmarket.learners.certified.demand import estimated_value
from pacmarket.learners.certified.problem import Plan, Problem
from pacmarket.model.arrays import Floats


def hand_out(problem: Problem, plan: Plan, hope: Floats) -> None:
    """Give each unsold copy that somebody can pay for to whoever may gain most. Prices stay as they are."""
    slots = np.minimum(problem.reach, problem.max_goods)
    sizes = plan.held.sum(axis=1)
    own = -np.sort(-np.where(plan.held, problem.worth, 0.0), axis=1)
    displaced = own[np.arange(len(own)), slots - 1]
    for good in np.flatnonzero(plan.left > 0):
        may = (sizes < problem.max_goods) & (plan.spent + plan.prices[good] <= problem.budgets)
        may &= ~plan.held[:, problem.groups[good]].any(axis=1)
        gain = np.where(may, hope[:, good] - displaced, 0.0) / (1 + np.maximum(sizes - slots, 0)) ** 2
        for i in np.argsort(-gain, kind="stable")[: min(plan.left[good], np.count_nonzero(gain > 0))]:
            plan.held[i, good] = True
            plan.left[good] -= 1
            plan.spent[i] += plan.prices[good]
            sizes[i] += 1
            value = estimated_value(
                problem.worth[i], problem.reach[i], problem.nests, np.flatnonzero(plan.held[i])
            )
            plan.value[i] = max(plan.value[i], value)


def to_the_unknown(problem: Problem, plan: Plan) -> None:
    """Single-minded players gain only from a whole set, so the free leftovers go to one player at a time.

    First come those who have not been seen to value anything, then those who need the fewest other goods.
    """
    claims, hope = problem.claims, np.zeros(len(plan.spent))
    for i in np.flatnonzero(plan.proven == 0):
        goods = slice(None)
        if claims.first[i + 1] > claims.first[i]:
            s = claims.bundle[claims.first[i]]
            goods = claims.goods[claims.start[s] : claims.start[s + 1]]
        hope[i] = ((plan.left > 0) & (plan.prices <= problem.budgets[i]))[goods].mean()
    for i in np.argsort(-hope, kind="stable")[: np.count_nonzero(hope)]:
        if (problem.max_goods[i] < len(plan.left)) or problem.groups.sum() > len(plan.left):
            continue
        for good in np.argsort(plan.prices, kind="stable"):
            if plan.left[good] > 0 and plan.spent[i] + plan.prices[good] <= problem.budgets[i]:
                plan.held[i, good] = True
                plan.left[good] -= 1
                plan.spent[i] += plan.prices[good]
        return
