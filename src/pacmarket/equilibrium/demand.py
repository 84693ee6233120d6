"""What one player takes at given prices: their best bundle that is provably no worse than any affordable sample."""

from typing import Any

import numpy as np

from pacmarket.equilibrium.problem import Loads, Plan, Problem, Valued
from pacmarket.support import tolerance
from pacmarket.support.arrays import Bools, Floats, Ints
from pacmarket.support.compiled import kernel, subroutine, widen
from pacmarket.valuations.knapsack import Load, search

# Half the audit's tolerance, which leaves the other half for rounding.
PREFERRED = 1 + tolerance.VALUE / 2
# A bundle is within reach up to this factor of a budget, and is put out of reach at the next.
WITHIN_REACH = 1 + tolerance.MARGIN / 2
OUT_OF_REACH = 1 + tolerance.MARGIN
_KNAPSACK_STEPS, _STEPS_IF_EXACT = 4000, 1_000_000
# What a bundle loses by falling short of a minimum: more than any can be worth, with no good above 1.
SHORTFALL = 2.0**14
# For `allocate`, where each player's best good is worth 1, bundles this close are tied.
SAME = tolerance.VALUE / 2


@subroutine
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


@subroutine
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
def estimated_value(problem: Problem, i: int, bundle: Ints) -> float:
    """Sorts the bundle, best good first."""
    worth, substitutes, loads = problem.worth[i], problem.substitutes, problem.loads
    for at in range(1, len(bundle)):
        while at and worth[bundle[at]] > worth[bundle[at - 1]]:
            bundle[at], bundle[at - 1] = bundle[at - 1], bundle[at]
            at -= 1
    value, counted = 0.0, 0
    for at in range(len(bundle)):
        new = counted < problem.reach[i]
        for earlier in range(at):
            new &= substitutes[bundle[earlier]] != substitutes[bundle[at]]
        value, counted = value + new * worth[bundle[at]], counted + new
    for pair in range(loads.first_pair[i], loads.first_pair[i + 1]):
        held = 0
        for good in bundle:
            held += good == loads.pairs[pair, 0] or good == loads.pairs[pair, 1]
        value += loads.pair_worth[pair] if held == 2 else 0.0
    return value


@subroutine
def load_of(loads: Loads, i: int, with_minimums: bool, thrift: float) -> Load:
    first, last, limits = loads.first_pair[i], loads.first_pair[i + 1], loads.limits
    least, least_credits = limits[i, 0] * with_minimums, limits[i, 1] * with_minimums
    return Load(
        least,
        loads.credits,
        least_credits,
        limits[i, 2],
        loads.pairs[first:last],
        loads.pair_worth[first:last],
        thrift,
    )


@subroutine
def best_estimated(
    problem: Problem, plan: Plan, i: int, money: float, slots: int, barred: Bools, bundle: Ints
) -> tuple[int, float]:
    """The best bundle by the estimates alone. Minimums that the money cannot meet are left to a later step."""
    ranked, count, value = problem.ranked[i, : problem.liked[i]], 0, 0.0
    most = _STEPS_IF_EXACT if problem.tick and not problem.thrift else _KNAPSACK_STEPS
    for attempt in range(2):
        load = load_of(problem.loads, i, attempt == 0, problem.thrift)
        count, value, steps = search(
            problem.worth[i],
            ranked,
            plan.prices,
            money,
            slots,
            problem.clashes,
            barred,
            load,
            widen(most),
            bundle,
        )
        plan.work[0] += 2 * steps + (6 * len(ranked) if slots > 1 else len(ranked) // 4) + 200
        if value > -np.inf:
            return count, value - attempt * SHORTFALL
    return count, value


@subroutine
def choose(
    problem: Problem, plan: Plan, i: int, lowest_cost: float, barred: Bools, bundle: Ints
) -> tuple[int, float, float]:
    """Write player i's choice among the goods not `barred` to `bundle`; return its size, estimate and proof."""
    valued, budget = problem.valued, problem.budgets[i]
    slots = min(problem.max_goods[i], problem.reach[i])
    count, value = best_estimated(problem, plan, i, budget, slots, barred, bundle)
    if problem.tick:
        return count, value, 0.0
    proven, ceilings = proven_floor(problem.floors[i], problem.adds_up, bundle[:count]), problem.ceilings[i]

    sample = next_sample(valued, plan, i, valued.first[i], budget, proven) if lowest_cost <= budget else -1
    while sample >= 0:
        needed = valued.value[sample]
        available = covered = True
        for good in goods_of(valued, sample):
            if ceilings[good] >= needed:
                available &= not barred[good]
                found = False
                for at in range(count):
                    found |= bundle[at] == good
                covered &= found
        if available:
            if not covered:
                count = _around_sample(problem, plan, i, sample, barred, bundle)
                value = estimated_value(problem, i, bundle[:count])
            proven = max(needed, proven_floor(problem.floors[i], problem.adds_up, bundle[:count]))
            break
        sample = next_sample(valued, plan, i, sample + 1, budget, proven)
    return count, at_least_proven(problem, value, proven), proven


@subroutine
def at_least_proven(problem: Problem, value: float, proven: float) -> float:
    """An estimate is never below the proof, which is cut short so that a change of units leaves it alone."""
    floor: Any = np.float64(np.float32(proven / problem.scale))
    return float(max(value, floor))


@subroutine
def proven_floor(floors: Floats, adds_up: bool, bundle: Ints) -> float:
    total = 0.0
    for good in bundle:
        total = total + floors[good] if adds_up else max(total, floors[good])
    return total


@subroutine
def _around_sample(problem: Problem, plan: Plan, i: int, sample: int, barred: Bools, bundle: Ints) -> int:
    """The goods that carry the sample's value, and the best additions that the remaining money buys."""
    count, money, taken, pairs = 0, problem.budgets[i], np.empty(len(barred), np.bool_), problem.clashes.pairs
    for good in range(len(taken)):
        taken[good] = barred[good]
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
def take(plan: Plan, pool: Ints, i: int, bundle: Ints, value: float, proven: float) -> None:
    """Replace player i's bundle."""
    held, left = plan.held[i], plan.left
    for good in range(len(held)):
        if held[good]:
            held[good] = False
            left[good] += 1
            left[pool[good]] += pool[good] >= 0
    spent = 0.0
    for good in bundle:
        held[good] = True
        left[good] -= 1
        left[pool[good]] -= pool[good] >= 0
        spent += plan.prices[good]
    plan.spent[i], plan.value[i], plan.proven[i] = spent, value, proven


@subroutine
def mark_unavailable(plan: Plan, pool: Ints, i: int, barred: Bools) -> None:
    """Bar the goods that player i does not hold and of which no copy is left."""
    held, left = plan.held[i], plan.left
    for good in range(len(held)):
        barred[good] = (left[good] <= 0 or (pool[good] >= 0 and left[pool[good]] <= 0)) and not held[good]


@subroutine
def demand(
    problem: Problem, plan: Plan, i: int, lowest_cost: float, available: bool, bundle: Ints
) -> tuple[int, float, float]:
    """`choose` among all goods, or only among the unsold copies and the player's own."""
    barred = np.zeros(len(plan.prices), np.bool_)
    if available:
        mark_unavailable(plan, problem.pool, i, barred)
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
def regrets(problem: Problem, plan: Plan, envied: Bools, available: bool) -> Floats:
    """Each player's estimated regret. Their best affordable bundle is marked in `envied`, if it has rows.

    With `available`, only the unsold copies and the player's own are considered.
    """
    n, k = plan.held.shape
    regret, bundle, barred = np.zeros(n), np.empty(k, np.int64), np.zeros(k, np.bool_)
    for i in range(n):
        if available:
            mark_unavailable(plan, problem.pool, i, barred)
        money = problem.budgets[i] * (1.0 if available or problem.tick else WITHIN_REACH)
        count, best = best_estimated(
            problem, plan, i, money, min(problem.max_goods[i], problem.reach[i]), barred, bundle
        )
        own = plan.value[i]
        if best > own + (SAME if problem.tick else 1e-6 * own):
            regret[i] = min((best - own) / max(abs(best), abs(own)), 1.0)
            for good in bundle[: count if len(envied) else 0]:
                envied[i, good] = True
    return regret
