"""From any prices to a consistent plan. docs/certified.md argues that this always ends.

Players first take what they demand, while copies last. Then, whenever somebody can afford a sample above their
proven value, they get something as good, or that sample's price rises.
"""

import numpy as np

from pacmarket.engine.kernels import TRUE, as_int64, kernel, subroutine
from pacmarket.engine.packed_bundles import bundle_costs
from pacmarket.learning.certified.demand import (
    GAIN,
    OUT_OF_REACH,
    PREFERRED,
    WITHIN_REACH,
    demand,
    price_samples,
    set_price,
    take,
    violated_sample,
)
from pacmarket.learning.certified.problem import Plan, Problem, Valued
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints

# Each round frees fewer goods than the last.
_FILL_ROUNDS = 6
# The steps of `_advance`.
_RATION = 0
_REPAIR = 1
_IMPROVE = 2
# Taking a price near the largest budget out of a sum can err by more than a tiny budget's margin.
_CANCELLATION = 10 * tolerance.ROUNDING


def settle(problem: Problem, prices: Floats) -> Plan:
    """Richest first, players get their choice if it is still there. The others then pick from the rest."""
    plan = Plan.empty(problem, prices)
    _advance(problem, plan, _RATION, np.zeros(len(plan.value), np.int64), np.zeros(0))
    repair(problem, plan)
    fill(problem, plan)
    return plan


def repair(problem: Problem, plan: Plan) -> None:
    """Until no player can afford a sample above their proven value: give it to them, or raise its price."""
    _advance(problem, plan, _REPAIR, np.ones(len(plan.value), np.int64), np.ones(len(plan.prices)))


def fill(problem: Problem, plan: Plan) -> None:
    """Cheapen what is unsold and let players improve on their bundles, keeping the plan consistent."""
    release(problem, plan)
    for _ in range(_FILL_ROUNDS):
        order = np.argsort(plan.spent - problem.budgets, kind="stable")
        if not plan.left.any() or not _advance(problem, plan, _IMPROVE, order, np.zeros(0)):
            break
        release(problem, plan)
    spend(problem, plan)


@kernel
def _advance(problem: Problem, plan: Plan, step: int, players: Ints, contests: Floats) -> bool:
    """The three steps in which players choose. They are one kernel, so that the choosing is compiled once.

    `players` marks who waits, or is unsettled; or, for improving, it is their order. Returns whether any improved.
    """
    valued = problem.valued
    n = len(players)
    bundle = plan.bundle
    moved = False
    lowest = price_samples(valued, plan)
    if step == _RATION:
        for turn in range(2 * n):
            i = turn % n
            if turn < n or players[i]:
                count, value, proven = demand(problem, plan, i, lowest, available=turn >= n, bundle=bundle)
                for good in bundle[:count]:
                    players[i] |= turn < n and plan.left[good] <= 0
                if turn >= n or not players[i]:
                    take(plan, i, bundle[:count], value, proven)

    unsettled = step == _REPAIR
    while unsettled:
        unsettled = False
        for i in range(n):
            while players[i]:
                sample = violated_sample(problem, plan, i, lowest, plan.proven[i])
                if sample < 0:
                    players[i] = 0
                    break
                count, value, proven = demand(problem, plan, i, lowest, available=TRUE, bundle=bundle)
                if proven * PREFERRED >= valued.value[sample]:
                    take(plan, i, bundle[:count], value, proven)
                    continue
                contested = _outbid(problem, plan, i, sample, contests)
                if contested >= 0:
                    for owner in range(n):
                        if plan.held[owner, contested] and plan.spent[owner] > problem.budgets[owner] * (
                            1 + 1e-13
                        ):
                            count, value, proven = demand(
                                problem, plan, owner, lowest, available=TRUE, bundle=bundle
                            )
                            take(plan, owner, bundle[:count], value, proven)
                            players[owner] = 1
                            unsettled = True

    for i in players[: n if step == _IMPROVE else 0]:
        count, value, proven = demand(problem, plan, i, lowest, available=TRUE, bundle=bundle)
        if value > plan.value[i] * (1 + GAIN) and violated_sample(problem, plan, i, lowest, proven) < 0:
            take(plan, i, bundle[:count], value, proven)
            moved = True
    return moved


@subroutine
def _room(problem: Problem, plan: Plan, good: int) -> float:
    """How far the price can rise before an owner cannot pay."""
    room = np.inf
    held = plan.held
    budgets = problem.budgets
    spent = plan.spent
    for i in range(len(spent)):
        if held[i, good]:
            room = min(room, budgets[i] - spent[i])
    plan.work[0] += len(spent)
    return max(room, 0.0)


@subroutine
def _outbid(problem: Problem, plan: Plan, i: int, sample: int, contests: Floats) -> int:
    """Raise the price of a sample that player i cannot be given. Returns the good that owners may now lack."""
    valued = problem.valued
    s = problem.valued.bundle[sample]
    goods = valued.goods[valued.start[s] : valued.start[s + 1]]
    short = problem.budgets[i] * OUT_OF_REACH - plan.costs[s]
    contested = as_int64(goods[0])
    blocking = False
    for member in goods:
        good = as_int64(member)
        if plan.left[good] <= 0 and not plan.held[i, good]:
            rise = min(short, _room(problem, plan, good))
            set_price(plan, good, plan.prices[good] + rise)
            short -= rise
            if problem.ceilings[i, good] >= problem.valued.value[sample] and (
                not blocking or plan.prices[good] < plan.prices[contested]
            ):
                contested = good
                blocking = True
    if short <= tolerance.MARGIN / 4 * problem.budgets[i]:
        return -1
    # The step grows with each contest for a good, so that no bidding war can go on for long.
    contests[contested] *= 1 + 0.4 / problem.copies[contested]
    step = tolerance.MARGIN * problem.budgets[i] * contests[contested]
    set_price(plan, contested, plan.prices[contested] + min(short, step))
    return contested


def enviers(problem: Problem, plan: Plan) -> Floats:
    """For each sampled bundle, the largest budget of a player who values it above their proven value."""
    valued = problem.valued
    richest = np.zeros(len(plan.costs))
    plan.work[0] += (
        _mark_enviers(valued.first, valued.bundle, valued.value, problem.budgets, plan.proven, richest) // 2
    )
    return richest


@kernel
def _mark_enviers(
    first: Ints, bundle: Ints, value: Floats, budgets: Floats, proven: Floats, richest: Floats
) -> int:
    steps = 0
    for i in range(len(first) - 2, -1, -1):
        budget = budgets[i]
        enough = proven[i] * PREFERRED
        for at in range(first[i], first[i + 1]):
            if value[at] <= enough:
                break
            richest[bundle[at]] = budget
            steps += 1
    return steps


def release(problem: Problem, plan: Plan, only_to_zero: bool = False) -> None:
    """Lower the price of each good with unsold copies as far as consistency allows."""
    valued = problem.valued
    if ((plan.left > 0) & (plan.prices > 0)).any():
        plan.work[0] += len(valued.goods)
        _release(
            valued,
            plan,
            enviers(problem, plan),
            bundle_costs(valued.start, valued.goods, plan.prices),
            only_to_zero,
        )


@kernel
def _release(valued: Valued, plan: Plan, richest: Floats, costs: Floats, only_to_zero: bool) -> None:
    left = plan.left
    prices = plan.prices
    for good in range(len(prices)):
        if left[good] > 0 and prices[good] > 0:
            bundles = valued.by_good[valued.by_good_start[good] : valued.by_good_start[good + 1]]
            cut = prices[good]
            free = True
            for s in bundles:
                if richest[s] > 0:
                    cut = min(cut, costs[s] - richest[s] * OUT_OF_REACH - _CANCELLATION)
                    free &= costs[s] - prices[good] > richest[s] * WITHIN_REACH + _CANCELLATION
            if free:
                cut = prices[good]
            elif only_to_zero:
                cut = 0.0
            else:
                cut = max(cut, 0.0)
            for s in bundles:
                costs[s] -= cut
            set_price(plan, good, prices[good] - cut)


def spend(problem: Problem, plan: Plan) -> None:
    """Raise the prices of sold-out goods as far as their owners can pay. That only ever lowers regret."""
    _spend(problem.budgets, plan, np.empty(len(plan.prices)))


@kernel
def _spend(budgets: Floats, plan: Plan, rise: Floats) -> None:
    n, k = plan.held.shape
    held = plan.held
    left = plan.left
    for _ in range(2):
        for good in range(k):
            rise[good] = np.inf
        for i in range(n):
            count = 0
            for good in range(k):
                count += held[i, good] and left[good] == 0
            each = max(budgets[i] - plan.spent[i], 0.0) / max(count, 1)
            for good in range(k):
                if held[i, good]:
                    rise[good] = min(rise[good], each)
        for good in range(k):
            if left[good] == 0:
                set_price(plan, good, plan.prices[good] + rise[good])
