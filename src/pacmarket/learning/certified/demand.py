"""What one player takes at given prices: their best bundle that is provably no worse than any affordable sample.

The best bundle by the estimates comes first. If an affordable sample is worth more than that bundle can be
proved to be, the player takes the goods that give the sample its value, and spends the rest as before.
"""

from typing import Any

import numpy as np

from pacmarket.engine.kernels import as_int64, kernel, subroutine
from pacmarket.engine.solvers.model import NO_LIMIT
from pacmarket.equilibrium.preferences import plus_pairs, sort_best_first
from pacmarket.equilibrium.tatonnement import HIGHEST_PRICE
from pacmarket.learning.certified.problem import Plan, Problem, Valued
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.valuations.knapsack import Load, search, work_of

# Half the audit's tolerance, which leaves the other half for rounding.
PREFERRED = 1 + tolerance.VALUE / 2
# A bundle is within reach up to this factor of a budget, and is put out of reach at the next.
WITHIN_REACH = 1 + tolerance.MARGIN / 2
OUT_OF_REACH = 1 + tolerance.MARGIN
# Estimates are rough, so a knapsack that is cut off here loses nothing that matters.
_KNAPSACK_STEPS = 4000
# An estimate has to rise by this share to count as a gain, which is far above its rounding.
GAIN = 1e-6


@kernel
def price_samples(valued: Valued, plan: Plan) -> float:
    """Bring `plan.costs` up to date, as far as any budget goes, and return the lowest."""
    start = valued.start
    goods = valued.goods
    prices = plan.prices
    costs = plan.costs
    lowest = np.inf
    widest = 0
    steps = 0
    for s in range(len(costs)):
        total = 0.0
        for at in range(start[s], start[s + 1]):
            total += prices[goods[at]]
            steps += 1
            if total > HIGHEST_PRICE:
                break
        costs[s] = total
        lowest = min(lowest, total)
        if total <= WITHIN_REACH:
            widest = max(widest, start[s + 1] - start[s])
    # The most valuable samples tend to be the largest, and so out of everybody's reach.
    skips = widest < valued.first_within.shape[1]
    for i in range(len(plan.nearest)):
        if skips:
            plan.nearest[i] = valued.first_within[i, widest]
        else:
            plan.nearest[i] = valued.first[i]
    plan.work[0] += steps // 2
    return lowest


@subroutine
def next_sample(valued: Valued, plan: Plan, i: int, sample: int, money: float, proven: float) -> int:
    """Player i's first sample from `sample` on that beats `proven` and costs at most `money`; else -1.

    `money` is the player's budget, with or without the margin.
    """
    bundle = valued.bundle
    value = valued.value
    costs = plan.costs
    prices = plan.prices
    start = valued.start
    goods = valued.goods
    at = plan.nearest[i]
    end = valued.first[i + 1]
    found = -1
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
            found = -1
            if total <= money:
                found = at
        at += 1
    plan.work[0] += (at - sample) // 2
    return found


@kernel
def violated_sample(problem: Problem, plan: Plan, i: int, lowest_cost: float, proven: float) -> int:
    """Player i's best sample within reach that beats `proven`; -1 if there is none, as consistency demands."""
    valued = problem.valued
    money = problem.budgets[i] * WITHIN_REACH
    if lowest_cost <= money:
        return next_sample(valued, plan, i, valued.first[i], money, proven)
    return -1


@kernel
def estimated_value(problem: Problem, i: int, bundle: Ints) -> float:
    """Sorts the bundle, best good first. Only the best of a set of substitutes counts."""
    worth = problem.worth[i]
    substitutes = problem.substitutes
    sort_best_first(worth, bundle)
    value = 0.0
    counted = 0
    for at in range(len(bundle)):
        new = counted < problem.reach[i]
        for earlier in range(at):
            new &= substitutes[bundle[earlier]] != substitutes[bundle[at]]
        if new:
            value += worth[bundle[at]]
            counted += 1
    return plus_pairs(problem.pairs, i, bundle, value)


@subroutine
def best_estimated(
    problem: Problem, plan: Plan, i: int, money: float, slots: int, barred: Bools, bundle: Ints
) -> tuple[int, float]:
    """Write the best bundle by the estimates alone to `bundle`, and return its size and its value."""
    ranked = problem.ranked[i, : problem.liked[i]]
    own = slice(problem.pairs.first[i], problem.pairs.first[i + 1])
    load = Load(problem.copies, NO_LIMIT, problem.pairs.goods[own], problem.pairs.worth[own], problem.thrift)
    count, value, steps = search(
        problem.worth[i],
        ranked,
        plan.prices,
        money,
        slots,
        problem.clashes,
        barred,
        load,
        as_int64(_KNAPSACK_STEPS),
        bundle,
    )
    plan.work[0] += work_of(steps, len(ranked), slots)
    return count, value


@subroutine
def demand(
    problem: Problem, plan: Plan, i: int, lowest_cost: float, available: bool, bundle: Ints
) -> tuple[int, float, float]:
    """Write player i's choice to `bundle`, and return its size, its estimate and its proof.

    If `available`, they choose only among the unsold copies and their own.
    """
    valued = problem.valued
    budget = problem.budgets[i]
    barred = plan.barred
    mark_unavailable(plan, i, available, barred)
    slots = min(problem.max_goods[i], problem.reach[i])
    count, value = best_estimated(problem, plan, i, budget, slots, barred, bundle)
    proven = proven_floor(problem.floors[i], problem.adds_up, bundle[:count])
    ceilings = problem.ceilings[i]

    sample = -1
    if lowest_cost <= budget:
        sample = next_sample(valued, plan, i, valued.first[i], budget, proven)
    while sample >= 0:
        needed = valued.value[sample]
        s = valued.bundle[sample]
        goods = valued.goods[valued.start[s] : valued.start[s + 1]]
        obtainable = covered = True
        for good in goods:
            if ceilings[good] >= needed:
                obtainable &= not barred[good]
                found = False
                for at in range(count):
                    found |= bundle[at] == good
                covered &= found
        if obtainable and not covered:
            # The goods that may give the sample its value, and the best additions that the remaining money buys.
            count = 0
            money = budget
            pairs = problem.clashes.pairs
            for good in goods:
                if ceilings[good] >= needed:
                    bundle[count] = good
                    count = count + 1
                    money = money - plan.prices[good]
                    for other in range(len(barred)):
                        barred[other] |= pairs[good, other]
            if slots > count:
                count += best_estimated(
                    problem, plan, i, max(money, 0.0), slots - count, barred, bundle[count:]
                )[0]
            value = estimated_value(problem, i, bundle[:count])
        if obtainable:
            proven = max(needed, proven_floor(problem.floors[i], problem.adds_up, bundle[:count]))
            break
        sample = next_sample(valued, plan, i, sample + 1, budget, proven)
    return count, at_least_proven(problem.scale, value, proven), proven


@subroutine
def at_least_proven(scale: float, value: float, proven: float) -> float:
    """An estimate is never below the proof, which is cut short so that a change of units leaves it alone."""
    floor: Any = np.float64(np.float32(proven / scale))
    return float(max(value, floor))


@subroutine
def proven_floor(floors: Floats, adds_up: bool, bundle: Ints) -> float:
    """What the floors of its goods prove a bundle to be worth."""
    total = 0.0
    for good in bundle:
        if adds_up:
            total = total + floors[good]
        else:
            total = max(total, floors[good])
    return total


@kernel
def take(plan: Plan, i: int, bundle: Ints, value: float, proven: float) -> None:
    """Replace player i's bundle."""
    held = plan.held[i]
    for good in range(len(held)):
        if held[good]:
            held[good] = False
            plan.left[good] += 1
    spent = 0.0
    for good in bundle:
        held[good] = True
        plan.left[good] -= 1
        spent += plan.prices[good]
    plan.spent[i] = spent
    plan.value[i] = value
    plan.proven[i] = proven


@subroutine
def mark_unavailable(plan: Plan, i: int, available: bool, barred: Bools) -> None:
    """Bar the goods that player i does not hold and of which no copy is left; or, unless `available`, none."""
    held = plan.held[i]
    left = plan.left
    for good in range(len(held)):
        barred[good] = False
    if available:
        for good in range(len(held)):
            barred[good] = left[good] <= 0 and not held[good]


@kernel
def set_price(plan: Plan, good: int, price: float) -> None:
    """Change a price, and with it what the good's owners spend."""
    held = plan.held
    spent = plan.spent
    change = price - plan.prices[good]
    for i in range(len(spent)):
        if held[i, good]:
            spent[i] += change
    plan.prices[good] = price
    plan.work[0] += len(spent)


def regrets(problem: Problem, plan: Plan, envied: Bools, available: bool) -> Floats:
    """Each player's estimated regret. Their best affordable bundle is marked in `envied`, if it has rows.

    With `available`, only the unsold copies and the player's own are considered.
    """
    regret = np.zeros(len(plan.value))
    write_regrets(problem, plan, envied, available, regret)
    return regret


@kernel
def write_regrets(problem: Problem, plan: Plan, envied: Bools, available: bool, regret: Floats) -> None:
    """`regrets`, for callers that are kernels."""
    bundle = plan.other_bundle
    barred = plan.barred
    for i in range(len(regret)):
        mark_unavailable(plan, i, available, barred)
        money = problem.budgets[i] * (1.0 if available else WITHIN_REACH)
        count, best = best_estimated(
            problem, plan, i, money, min(problem.max_goods[i], problem.reach[i]), barred, bundle
        )
        own = plan.value[i]
        regret[i] = 0.0
        if best > own + GAIN * own:
            regret[i] = min((best - own) / max(abs(best), abs(own)), 1.0)
            for good in bundle[: count if len(envied) else 0]:
                envied[i, good] = True
