"""From prices that nearly clear the market to a plan in which everybody is exact and nothing is oversold.

Throughout, nobody can afford a better bundle than they hold. A rise in price cannot spoil that for anybody who
can still pay, and prices rise until the excess demand is gone, so the rationing always ends.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import VALUE_TOLERANCE
from pacmarket.allocation.solvers.rationing.demand import (
    bar_nothing,
    bar_sold_out,
    best_bundle,
    take,
    value_of,
)
from pacmarket.allocation.solvers.rationing.problem import Plan, RationingProblem
from pacmarket.engine.kernels import as_int64, kernel, subroutine
from pacmarket.util.arrays import Bools, Ints, offsets

# The ways to ration. Only the last can leave a player who is not exact.
BY_PRICE = 0
BY_GIFT = 1
BY_FORCE = 2


class Bidders(NamedTuple):
    """Those who consider good g are `players[start[g]:start[g + 1]]`, richest first. Likewise for pools."""

    start: Ints
    players: Ints

    @staticmethod
    def of(problem: RationingProblem) -> "Bidders":
        """From each player's list of goods."""
        players, places = np.nonzero(np.arange(problem.ranked.shape[1]) < problem.liked[:, None])
        goods = problem.ranked[players, places]
        n = len(problem.liked)
        pooled = problem.pool[goods] >= 0
        keys = np.unique(np.append(goods * n + players, problem.pool[goods[pooled]] * n + players[pooled]))
        return Bidders(offsets(np.bincount(keys // n, minlength=len(problem.copies))), keys % n)


@kernel
def clear(
    problem: RationingProblem,
    thrifty: RationingProblem,
    bidders: Bidders,
    plan: Plan,
    cheapened: int,
    way: int,
) -> int:
    """Let players choose again, and then ration. Returns how many found a better bundle.

    Everybody chooses if `cheapened` is -1, and otherwise those who consider that good.
    """
    n, k = plan.held.shape
    with_gifts = way != BY_PRICE
    bundle = plan.bundle
    movers = 0
    bar_nothing(plan)
    if cheapened < 0:
        for i in range(n):
            count = best_bundle(thrifty, plan, i, bundle)[0]
            take(plan, problem.pool, i, bundle[:count], value_of(problem, i, bundle[:count]))
    if cheapened < 0:
        first, last = (0, n)
    else:
        first, last = (bidders.start[cheapened], bidders.start[cheapened + 1])
    for at in range(first, last):
        movers += _choose_again(
            problem, plan, as_int64(at if cheapened < 0 else bidders.players[at]), with_gifts
        )

    # With gifts, the first pass only makes way, so that prices move only for what is left.
    members = plan.members
    passes = 0
    oversold = True
    while oversold:
        oversold = False
        passes = passes + 1
        for scarce in range(len(plan.left)):
            if plan.left[scarce] < 0:
                oversold = True
                size = 0
                for good in range(k):
                    if good == scarce or problem.pool[good] == scarce:
                        members[size] = good
                        size += 1
                who = bidders.players[bidders.start[scarce] : bidders.start[scarce + 1]]
                first_pass = passes == 1
                _make_way(
                    problem,
                    plan,
                    who,
                    scarce,
                    members[:size],
                    BY_GIFT if way == BY_FORCE and first_pass else way,
                )
                if not (with_gifts and first_pass):
                    _raise_price(problem, plan, who, scarce, members[:size], with_gifts)
    return movers


@subroutine
def _choose_again(problem: RationingProblem, plan: Plan, i: int, with_gifts: bool) -> bool:
    """Move player i if they cannot pay or can do better. If they can, they keep to what is not sold out."""
    budget = problem.budgets[i]
    bundle = plan.bundle
    bar_nothing(plan)
    count, best = best_bundle(problem, plan, i, bundle)
    if plan.spent[i] <= budget and best <= plan.value[i] + VALUE_TOLERANCE:
        return False
    bar_sold_out(plan, problem.pool, i)
    if not _content(problem, plan, i, best, as_int64(0), as_int64(1 + problem.liked[i] * with_gifts)):
        take(plan, problem.pool, i, bundle[:count], best)
    return True


@subroutine
def _content(problem: RationingProblem, plan: Plan, i: int, enough: float, first: int, last: int) -> bool:
    """Give player i a bundle that is worth `enough`, of goods that `plan.barred` does not bar, if there is one.

    Of the attempts from `first` to `last`, number 0 has no gift. Each other has one of their goods, if unsold.
    """
    bundle = plan.other_bundle
    barred = plan.barred
    for attempt in range(first, last):
        gift = problem.ranked[i, max(attempt - 1, 0)]
        price = plan.prices[gift]
        if attempt and (barred[gift] or plan.held[i, gift] or price == 0 or problem.worth[i, gift] <= 0):
            continue
        plan.prices[gift] = 0.0
        if not attempt:
            plan.prices[gift] = price
        count, value = best_bundle(problem, plan, i, bundle)
        content = value >= enough - VALUE_TOLERANCE / 4 and not _oversells(
            problem.pool, bundle[:count], plan.held[i], plan.left
        )
        if content:
            take(plan, problem.pool, i, bundle[:count], value)
            plan.gift[i] = -1
            if attempt and plan.held[i, gift]:
                plan.gift[i] = gift
        plan.prices[gift] = price
        if content:
            return True
    return False


@subroutine
def _make_way(problem: RationingProblem, plan: Plan, who: Ints, scarce: int, goods: Ints, way: int) -> None:
    """Take copies of a good or pool from holders, without moving a price.

    First come those who are indifferent, the poorest first. Then, as far as the `way` goes, those who are no
    worse off with the gift of an unsold copy, the richest first; and last the poorest, whatever they lose.
    """
    for turn in range(len(who) * (1 + way)):
        step = turn // len(who)
        at = turn % len(who)
        giving = as_int64(step == BY_GIFT)
        i = as_int64(who[at if giving else len(who) - 1 - at])
        if plan.left[scarce] < 0 and _count_paid(plan, i, goods):
            bar_sold_out(plan, problem.pool, i)
            for good in goods:
                plan.barred[good] = True
            if step == BY_FORCE:
                enough = -np.inf
            else:
                enough = plan.value[i]
            _content(problem, plan, i, enough, giving, 1 + giving * problem.liked[i])


@subroutine
def _raise_price(
    problem: RationingProblem, plan: Plan, who: Ints, scarce: int, goods: Ints, with_gifts: bool
) -> None:
    """Raise the price of an oversold good or pool until one of its holders cannot pay."""
    ticks = np.inf
    for i in who[: len(who) if plan.left[scarce] < 0 else 0]:
        paid = _count_paid(plan, as_int64(i), goods)
        if paid:
            ticks = min(ticks, np.floor((problem.budgets[i] - plan.spent[i]) / problem.tick / paid) + 1)
    if ticks < np.inf:
        for good in goods:
            plan.prices[good] += ticks * problem.tick
        for i in who:
            plan.spent[i] += ticks * problem.tick * _count_paid(plan, as_int64(i), goods)
        for i in who:
            if plan.spent[i] > problem.budgets[i]:
                _choose_again(problem, plan, as_int64(i), with_gifts)


@subroutine
def _count_paid(plan: Plan, i: int, goods: Ints) -> int:
    count = 0
    held = plan.held[i]
    gift = plan.gift[i]
    for good in goods:
        count += held[good] and good != gift
    return count


@subroutine
def _oversells(pool: Ints, bundle: Ints, held: Bools, left: Ints) -> bool:
    """Whether the bundle's new goods would oversell a pool between them."""
    for good in bundle:
        new = 0
        for other in bundle:
            new += pool[other] == pool[good] and not held[other]
        if pool[good] >= 0 and not held[good] and new > left[pool[good]]:
            return True
    return False
