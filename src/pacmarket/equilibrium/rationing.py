"""From prices that nearly clear the market to a plan in which everybody is exact and nothing is oversold.

Throughout, each player holds a best bundle that they can afford. A rise in price cannot spoil that for
anybody who can still pay, and prices rise until the excess demand is gone, so the rationing always ends.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.equilibrium.demand import SAME, best_estimated, estimated_value, mark_unavailable, take
from pacmarket.equilibrium.problem import Plan, Problem
from pacmarket.support.arrays import Bools, Ints, offsets
from pacmarket.support.compiled import kernel, subroutine, widen


class Bidders(NamedTuple):
    """Those who consider good g are `players[start[g]:start[g + 1]]`, richest first. Likewise for pools."""

    start: Ints
    players: Ints

    @staticmethod
    def of(problem: Problem) -> "Bidders":
        players, places = np.nonzero(np.arange(problem.ranked.shape[1]) < problem.liked[:, None])
        goods, n = problem.ranked[players, places], len(problem.liked)
        pooled = problem.pool[goods] >= 0
        keys = np.unique(np.append(goods * n + players, problem.pool[goods[pooled]] * n + players[pooled]))
        return Bidders(offsets(np.bincount(keys // n, minlength=len(problem.copies))), keys % n)


@kernel
def clear(problem: Problem, thrifty: Problem, bidders: Bidders, plan: Plan, cheapened: int) -> int:
    """Let players choose again, and then ration. Returns how many found a better bundle.

    Everybody chooses if `cheapened` is -1, and otherwise those who consider that good or pool.
    """
    n, k = plan.held.shape
    bundle, barred, movers = np.empty(k, np.int64), np.zeros(k, np.bool_), 0
    if cheapened < 0:
        for i in range(n):
            slots = problem.max_goods[i]
            count, value = best_estimated(thrifty, plan, i, problem.budgets[i], slots, barred, bundle)
            take(plan, problem.pool, i, bundle[:count], estimated_value(problem, i, bundle[:count]), 0.0)
            plan.value[i] = value if value < plan.value[i] - 1 else plan.value[i]  # short of a minimum
    first, last = (0, n) if cheapened < 0 else (bidders.start[cheapened], bidders.start[cheapened + 1])
    for at in range(first, last):
        movers += _choose_again(
            problem, plan, widen(at if cheapened < 0 else bidders.players[at]), bundle, barred
        )

    oversold = True
    while oversold:
        oversold = False
        for scarce in range(len(plan.left)):
            if plan.left[scarce] < 0:
                oversold = True
                _ration(
                    problem,
                    bidders.players[bidders.start[scarce] : bidders.start[scarce + 1]],
                    plan,
                    scarce,
                    bundle,
                    barred,
                )
    return movers


@subroutine
def _choose_again(problem: Problem, plan: Plan, i: int, bundle: Ints, barred: Bools) -> bool:
    """Move player i if they cannot pay or can do better. Among equals, they take what is not sold out."""
    budget, slots = problem.budgets[i], problem.max_goods[i]
    for good in range(len(barred)):
        barred[good] = False
    count, best = best_estimated(problem, plan, i, budget, slots, barred, bundle)
    if plan.spent[i] <= budget and best <= plan.value[i] + SAME:
        return False
    mark_unavailable(plan, problem.pool, i, barred)
    other = np.empty(len(bundle), np.int64)
    size, value = best_estimated(problem, plan, i, budget, slots, barred, other)
    if value >= best - SAME / 4:
        bundle, count, best = other, size, value
    take(plan, problem.pool, i, bundle[:count], best, 0.0)
    return True


@subroutine
def _ration(problem: Problem, bidders: Ints, plan: Plan, scarce: int, bundle: Ints, barred: Bools) -> None:
    """Take copies of a good or pool from those who are indifferent; then raise its price past the others."""
    members, size = np.empty(len(plan.prices), np.int64), 0
    for at in range(len(members)):
        if at == scarce or problem.pool[at] == scarce:
            members[size] = at
            size += 1
    goods = members[:size]
    for at in range(len(bidders) - 1, -1, -1):
        i = widen(bidders[at])
        if plan.left[scarce] < 0 and _count_held(plan.held[i], goods):
            mark_unavailable(plan, problem.pool, i, barred)
            for good in goods:
                barred[good] = True
            count, value = best_estimated(
                problem, plan, i, problem.budgets[i], problem.max_goods[i], barred, bundle
            )
            if value >= plan.value[i] - SAME / 4 and not _pooled(
                problem.pool, bundle[:count], plan.held[i], plan.left
            ):
                take(plan, problem.pool, i, bundle[:count], max(value, plan.value[i]), 0.0)
    while plan.left[scarce] < 0:
        ticks = np.inf
        for i in bidders:
            held = _count_held(plan.held[i], goods)
            if held:
                ticks = min(ticks, np.floor((problem.budgets[i] - plan.spent[i]) / problem.tick / held) + 1)
        for good in goods:
            plan.prices[good] += ticks * problem.tick
        for i in bidders:
            plan.spent[i] += ticks * problem.tick * _count_held(plan.held[i], goods)
        for i in bidders:
            if plan.spent[i] > problem.budgets[i]:
                _choose_again(problem, plan, widen(i), bundle, barred)


@subroutine
def _count_held(held: Bools, goods: Ints) -> int:
    count = 0
    for good in goods:
        count += held[good]
    return count


@subroutine
def _pooled(pool: Ints, bundle: Ints, held: Bools, left: Ints) -> bool:
    """Whether the bundle's new goods would oversell a pool between them."""
    for good in bundle:
        new = 0
        for other in bundle:
            new += pool[other] == pool[good] and not held[other]
        if pool[good] >= 0 and not held[good] and new > left[pool[good]]:
            return True
    return False
