"""From any prices to a consistent plan. docs/certified.md argues that this always ends."""

import numpy as np

from pacmarket.equilibrium.demand import (
    OUT_OF_REACH,
    PREFERRED,
    WITHIN_REACH,
    demand,
    goods_of,
    price_samples,
    set_price,
    take,
    violated_sample,
)
from pacmarket.equilibrium.problem import Plan, Problem
from pacmarket.support import tolerance
from pacmarket.support.arrays import Floats, Ints
from pacmarket.support.bundles import bundle_costs
from pacmarket.support.compiled import kernel, subroutine, widen

_FILL_ROUNDS = 6
# Taking a price near the largest budget out of a sum can err by more than a tiny budget's margin.
_CANCELLATION = 10 * tolerance.ROUNDING


def settle(problem: Problem, prices: Floats) -> Plan:
    plan = Plan.empty(problem, prices)
    ration(problem, plan)
    repair(problem, plan)
    fill(problem, plan)
    return plan


def fill(problem: Problem, plan: Plan) -> None:
    """Cheapen what is unsold and let players improve on their bundles, keeping the plan consistent."""
    release(problem, plan)
    for _ in range(_FILL_ROUNDS):
        if not plan.left.any() or not _improve(
            problem, plan, np.argsort(plan.spent - problem.budgets, kind="stable")
        ):
            break
        release(problem, plan)
    spend(problem, plan)


@kernel
def ration(problem: Problem, plan: Plan) -> None:
    """Richest first, players get their choice if it is still there. The others then pick from the rest."""
    n, k = plan.held.shape
    bundle, waiting = np.empty(k, np.int64), np.zeros(n, np.bool_)
    lowest = price_samples(problem.valued, plan)
    for i in range(n):
        count, value, proven = demand(problem, plan, i, lowest, False, bundle)
        for good in bundle[:count]:
            waiting[i] |= plan.left[good] <= 0
        if not waiting[i]:
            take(plan, problem.pool, i, bundle[:count], value, proven)
    for i in range(n):
        if waiting[i]:
            _pick_again(problem, plan, i, lowest, bundle)


@subroutine
def _pick_again(problem: Problem, plan: Plan, i: int, lowest: float, bundle: Ints) -> None:
    count, value, proven = demand(problem, plan, i, lowest, True, bundle)
    take(plan, problem.pool, i, bundle[:count], value, proven)


@kernel
def repair(problem: Problem, plan: Plan) -> None:
    """Until no player can afford a sample above their proven value: give it to them, or raise its price."""
    valued, (n, k) = problem.valued, plan.held.shape
    bundle, contests = np.empty(k, np.int64), np.ones(k)
    unsettled = np.ones(n, np.bool_)
    lowest = price_samples(valued, plan)
    while unsettled.any():
        for i in range(n):
            while unsettled[i]:
                sample = violated_sample(problem, plan, i, lowest, plan.proven[i])
                if sample < 0:
                    unsettled[i] = False
                    break
                count, value, proven = demand(problem, plan, i, lowest, True, bundle)
                if proven * PREFERRED >= valued.value[sample]:
                    take(plan, problem.pool, i, bundle[:count], value, proven)
                    continue
                good = _outbid(problem, plan, i, sample, contests)
                for owner in range(n if good >= 0 else 0):
                    if plan.held[owner, good] and plan.spent[owner] > problem.budgets[owner] * (1 + 1e-13):
                        _pick_again(problem, plan, owner, lowest, bundle)
                        unsettled[owner] = True


@subroutine
def _room(problem: Problem, plan: Plan, good: int) -> float:
    """How far the price can rise before an owner cannot pay."""
    room, held, budgets, spent = np.inf, plan.held, problem.budgets, plan.spent
    for i in range(len(spent)):
        if held[i, good]:
            room = min(room, budgets[i] - spent[i])
    plan.work[0] += len(spent)
    return max(room, 0.0)


@subroutine
def _outbid(problem: Problem, plan: Plan, i: int, sample: int, contests: Floats) -> int:
    """Raise the price of a sample that player i cannot be given. Returns the good that owners may now lack."""
    goods = goods_of(problem.valued, sample)
    short = problem.budgets[i] * OUT_OF_REACH - plan.costs[problem.valued.bundle[sample]]
    contested = widen(goods[0])
    blocking = False
    for member in goods:
        good = widen(member)
        if plan.left[good] <= 0 and not plan.held[i, good]:
            rise = min(short, _room(problem, plan, good))
            set_price(plan, good, plan.prices[good] + rise)
            short -= rise
            if problem.ceilings[i, good] >= problem.valued.value[sample] and (
                not blocking or plan.prices[good] < plan.prices[contested]
            ):
                contested, blocking = good, True
    if short <= tolerance.MARGIN / 4 * problem.budgets[i]:
        return -1
    # The step grows with each contest for a good, so that no bidding war can go on for long.
    contests[contested] *= 1 + 0.4 / problem.copies[contested]
    step = tolerance.MARGIN * problem.budgets[i] * contests[contested]
    set_price(plan, contested, plan.prices[contested] + min(short, step))
    return contested


@kernel
def enviers(problem: Problem, plan: Plan) -> Floats:
    """For each sampled bundle, the largest budget of a player who values it above their proven value."""
    first, bundle, value = problem.valued.first, problem.valued.bundle, problem.valued.value
    richest, steps = np.zeros(len(plan.costs)), 0
    for i in range(len(first) - 2, -1, -1):
        budget, enough = problem.budgets[i], plan.proven[i] * PREFERRED
        for at in range(first[i], first[i + 1]):
            if value[at] <= enough:
                break
            richest[bundle[at]] = budget
            steps += 1
    plan.work[0] += steps // 2
    return richest


@kernel
def release(problem: Problem, plan: Plan, only_to_zero: bool = False) -> None:
    """Lower the price of each good with unsold copies as far as consistency allows."""
    valued, left, prices = problem.valued, plan.left, plan.prices
    if not ((left > 0) & (prices > 0)).any():
        return
    richest, costs = enviers(problem, plan), bundle_costs(valued.start, valued.goods, prices)
    plan.work[0] += len(valued.goods)
    for good in range(len(prices)):
        if left[good] > 0 and prices[good] > 0:
            bundles = valued.by_good[valued.by_good_start[good] : valued.by_good_start[good + 1]]
            cut, free = prices[good], True
            for s in bundles:
                if richest[s] > 0:
                    cut = min(cut, costs[s] - richest[s] * OUT_OF_REACH - _CANCELLATION)
                    free &= costs[s] - prices[good] > richest[s] * WITHIN_REACH + _CANCELLATION
            cut = prices[good] if free else 0.0 if only_to_zero else max(cut, 0.0)
            for s in bundles:
                costs[s] -= cut
            set_price(plan, good, prices[good] - cut)


@kernel
def _improve(problem: Problem, plan: Plan, order: Ints) -> bool:
    valued, bundle, moved = problem.valued, np.empty(len(plan.left), np.int64), False
    lowest = price_samples(valued, plan)
    for i in order:
        count, value, proven = demand(problem, plan, i, lowest, True, bundle)
        if value > plan.value[i] * (1 + 1e-6) and violated_sample(problem, plan, i, lowest, proven) < 0:
            take(plan, problem.pool, i, bundle[:count], value, proven)
            moved = True
    return moved


@kernel
def spend(problem: Problem, plan: Plan) -> None:
    """Raise the prices of sold-out goods as far as their owners can pay. That only ever lowers regret."""
    (n, k), held, left = plan.held.shape, plan.held, plan.left
    for _ in range(2):
        rise = np.full(k, np.inf)
        for i in range(n):
            count = 0
            for good in range(k):
                count += held[i, good] and left[good] == 0
            each = max(problem.budgets[i] - plan.spent[i], 0.0) / max(count, 1)
            for good in range(k):
                if held[i, good]:
                    rise[good] = min(rise[good], each)
        for good in range(k):
            if left[good] == 0:
                set_price(plan, good, plan.prices[good] + rise[good])
