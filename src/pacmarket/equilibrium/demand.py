"""What one player takes at given prices: their best bundle that is provably no worse than any affordable sample."""

from typing import Any

import numpy as np

from pacmarket.equilibrium.problem import Plan, Problem, Valued
from pacmarket.support import tolerance
from pacmarket.support.arrays import Bools, Floats, Ints
from pacmarket.support.compiled import kernel, widen
from pacmarket.valuations.knapsack import knapsack

# Half the audit's tolerance, which leaves the other half for rounding.
PREFERRED = 1 + tolerance.VALUE / 2
# A bundle is within reach up to this factor of a budget, and is put out of reach at the next.
WITHIN_REACH = 1 + tolerance.MARGIN / 2
OUT_OF_REACH = 1 + tolerance.MARGIN
_KNAPSACK_STEPS = 4000


@kernel
def goods_of(valued: Valued, sample: int) -> Ints:
    bundle = valued.bundle[sample]
    return valued.goods[valued.start[bundle] : valued.start[bundle + 1]]


@kernel
def price_samples(valued: Valued, plan: Plan) -> float:
    """Bring `plan.costs` up to date, as far as any budget goes, and return the lowest."""
    start, goods, prices, costs = valued.start, valued.goods, plan.prices, plan.costs
    lowest, widest, steps = np.inf, 0, 0
    for s in range(len(costs)):
        total = 0.0
        for at in range(start[s], start[s + 1]):
            total += prices[goods[at]]
            steps += 1
            if total > 1.01:
                break
        costs[s] = total
        lowest = min(lowest, total)
        widest = max(widest, (start[s + 1] - start[s]) * (total <= WITHIN_REACH))
    # The most valuable samples tend to be the largest, and so out of everybody's reach.
    skips = widest < valued.first_within.shape[1]
    for i in range(len(plan.nearest)):
        plan.nearest[i] = valued.first_within[i, widest] if skips else valued.first[i]
    plan.work[0] += steps // 2
    return lowest


@kernel
def next_sample(valued: Valued, plan: Plan, i: int, sample: int, money: float, proven: float) -> int:
    """Player i's first sample from `sample` on that beats `proven` and costs at most `money`; else -1.

    `money` is the player's budget, with or without the margin.
    """
    bundle, value, costs, prices = valued.bundle, valued.value, plan.costs, plan.prices
    start, goods = valued.start, valued.goods
    at, end, found = plan.nearest[i], valued.first[i + 1], -1
    while at < end and value[at] > proven * PREFERRED and costs[bundle[at]] > money * WITHIN_REACH:
        at += 1
    plan.work[0] += (at - plan.nearest[i]) // 2
    plan.nearest[i] = at
    at = sample = max(at, sample)
    while at < end and found < 0 and value[at] > proven * PREFERRED:
        s = bundle[at]
        if costs[s] <= money:
            total = 0.0
            for member in range(start[s], start[s + 1]):
                total += prices[goods[member]]
            costs[s] = total
            found = at if total <= money else -1
        at += 1
    plan.work[0] += (at - sample) // 2
    return found


@kernel
def violated_sample(problem: Problem, plan: Plan, i: int, lowest_cost: float, proven: float) -> int:
    """Player i's best sample within reach that beats `proven`; -1 if there is none, as consistency demands."""
    valued, money = problem.valued, problem.budgets[i] * WITHIN_REACH
    return next_sample(valued, plan, i, valued.first[i], money, proven) if lowest_cost <= money else -1


@kernel
def estimated_value(worth: Floats, reach: int, substitutes: Ints, bundle: Ints) -> float:
    """Sorts the bundle, best good first."""
    for at in range(1, len(bundle)):
        while at and worth[bundle[at]] > worth[bundle[at - 1]]:
            bundle[at], bundle[at - 1] = bundle[at - 1], bundle[at]
            at -= 1
    value, counted = 0.0, 0
    for at in range(len(bundle)):
        new = counted < reach
        for earlier in range(at):
            new &= substitutes[bundle[earlier]] != substitutes[bundle[at]]
        value, counted = value + new * worth[bundle[at]], counted + new
    return value


@kernel
def best_estimated(
    problem: Problem, plan: Plan, i: int, money: float, slots: int, barred: Bools, bundle: Ints
) -> tuple[int, float]:
    ranked = problem.ranked[i, : problem.liked[i]]
    count, value, steps = knapsack(
        problem.worth[i],
        ranked,
        plan.prices,
        money,
        slots,
        problem.clashes,
        barred,
        widen(_KNAPSACK_STEPS),
        bundle,
    )
    plan.work[0] += 2 * steps + (6 * len(ranked) if slots > 1 else len(ranked) // 4) + 200
    return count, value


@kernel
def choose(
    problem: Problem, plan: Plan, i: int, lowest_cost: float, barred: Bools, bundle: Ints
) -> tuple[int, float, float]:
    """Write player i's choice among the goods not `barred` to `bundle`; return its size, estimate and proof."""
    valued, budget, ceilings = problem.valued, problem.budgets[i], problem.ceilings[i]
    slots = min(problem.max_goods[i], problem.reach[i])
    count, value = best_estimated(problem, plan, i, budget, slots, barred, bundle)
    proven = proven_floor(problem.floors[i], problem.adds_up, bundle[:count])

    sample = next_sample(valued, plan, i, valued.first[i], budget, proven) if lowest_cost <= budget else -1
    while sample >= 0:
        needed = valued.value[sample]
        available = covered = True
        for good in goods_of(valued, sample):
            if ceilings[good] >= needed:
                available &= not barred[good]
                covered &= good in bundle[:count]
        if available:
            if not covered:
                count = _around_sample(problem, plan, i, sample, barred, bundle)
                value = estimated_value(
                    problem.worth[i], problem.reach[i], problem.substitutes, bundle[:count]
                )
            proven = max(needed, proven_floor(problem.floors[i], problem.adds_up, bundle[:count]))
            break
        sample = next_sample(valued, plan, i, sample + 1, budget, proven)
    return count, at_least_proven(problem, value, proven), proven


@kernel
def at_least_proven(problem: Problem, value: float, proven: float) -> float:
    """An estimate is never below the proof, which is cut short so that a change of units leaves it alone."""
    floor: Any = np.float32(proven / problem.scale)
    return float(max(value, floor))


@kernel
def proven_floor(floors: Floats, adds_up: bool, bundle: Ints) -> float:
    total = 0.0
    for good in bundle:
        total = total + floors[good] if adds_up else max(total, floors[good])
    return total


@kernel
def _around_sample(problem: Problem, plan: Plan, i: int, sample: int, barred: Bools, bundle: Ints) -> int:
    """The goods that carry the sample's value, and the best additions that the remaining money buys."""
    count, money, taken, pairs = 0, problem.budgets[i], barred.copy(), problem.clashes.pairs
    for good in goods_of(problem.valued, sample):
        if problem.ceilings[i, good] >= problem.valued.value[sample]:
            bundle[count] = good
            count, money = count + 1, money - plan.prices[good]
            for other in range(len(taken)):
                taken[other] |= pairs[good, other]
    slots = min(problem.max_goods[i], problem.reach[i]) - count
    if slots > 0:
        count += best_estimated(problem, plan, i, max(money, 0.0), slots, taken, bundle[count:])[0]
    return count


@kernel
def take(plan: Plan, i: int, bundle: Ints, value: float, proven: float) -> None:
    """Replace player i's bundle."""
    held, left = plan.held[i], plan.left
    for good in range(len(held)):
        left[good] += held[good]
        held[good] = False
    spent = 0.0
    for good in bundle:
        held[good] = True
        left[good] -= 1
        spent += plan.prices[good]
    plan.spent[i], plan.value[i], plan.proven[i] = spent, value, proven


@kernel
def choose_available(
    problem: Problem, plan: Plan, i: int, lowest_cost: float, bundle: Ints
) -> tuple[int, float, float]:
    """`choose` among the unsold copies and the player's own."""
    held, left = plan.held[i], plan.left
    barred = np.empty(len(left), np.bool_)
    for good in range(len(left)):
        barred[good] = left[good] <= 0 and not held[good]
    return choose(problem, plan, i, lowest_cost, barred, bundle)


@kernel
def set_price(plan: Plan, good: int, price: float) -> None:
    held, spent, change = plan.held, plan.spent, price - plan.prices[good]
    for i in range(len(spent)):
        if held[i, good]:
            spent[i] += change
    plan.prices[good] = price
    plan.work[0] += len(spent)


@kernel
def regrets(problem: Problem, plan: Plan, envied: Bools) -> Floats:
    """Each player's estimated regret. Their best affordable bundle is marked in `envied`, if it has rows."""
    n, k = plan.held.shape
    regret, bundle, barred = np.zeros(n), np.empty(k, np.int64), np.zeros(k, np.bool_)
    for i in range(n):
        slots = min(problem.max_goods[i], problem.reach[i])
        count, best = best_estimated(
            problem, plan, i, problem.budgets[i] * WITHIN_REACH, slots, barred, bundle
        )
        if best > plan.value[i] * (1 + 1e-6):
            regret[i] = 1 - plan.value[i] / best
            for good in bundle[: count if len(envied) else 0]:
                envied[i, good] = True
    return regret
