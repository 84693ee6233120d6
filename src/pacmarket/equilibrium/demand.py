"""What one player takes at given prices: their best bundle that is provably no worse than any affordable sample."""

from typing import Any

import numpy as np

from pacmarket.equilibrium.problem import Plan, Problem, Valued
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
def best_estimated(
    problem: Problem, plan: Plan, i: int, money: float, slots: int, barred: Bools, bundle: Ints
) -> tuple[int, float]:
    """The best bundle by the estimates alone. Minimums that the money cannot meet are left to a later step."""
    ranked, count, value = problem.ranked[i, : problem.liked[i]], 0, 0.0
    most = _STEPS_IF_EXACT if problem.tick and not problem.thrift else _KNAPSACK_STEPS
    loads = problem.loads
    limits, pairs = loads.limits[i], slice(loads.first_pair[i], loads.first_pair[i + 1])
    for attempt in range(2):
        least, least_credits = limits[0] * (attempt == 0), limits[1] * (attempt == 0)
        load = Load(
            least,
            loads.credits,
            least_credits,
            limits[2],
            loads.pairs[pairs],
            loads.pair_worth[pairs],
            problem.thrift,
        )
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
def demand(
    problem: Problem, plan: Plan, i: int, lowest_cost: float, available: int, bundle: Ints
) -> tuple[int, float, float]:
    """Write player i's choice to `bundle`, and return its size, its estimate and its proof.

    If `available`, they choose only among the unsold copies and their own.
    """
    valued, budget, barred = problem.valued, problem.budgets[i], plan.marks[0]
    mark_unavailable(plan, problem.pool, i, available, barred)
    slots = min(problem.max_goods[i], problem.reach[i])
    count, value = best_estimated(problem, plan, i, budget, slots, barred, bundle)
    if problem.tick:
        return count, value, 0.0
    proven, ceilings = proven_floor(problem.floors[i], problem.adds_up, bundle[:count]), problem.ceilings[i]

    sample = next_sample(valued, plan, i, valued.first[i], budget, proven) if lowest_cost <= budget else -1
    while sample >= 0:
        needed, s = valued.value[sample], valued.bundle[sample]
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
            count, money, pairs = 0, budget, problem.clashes.pairs
            for good in goods:
                if ceilings[good] >= needed:
                    bundle[count] = good
                    count, money = count + 1, money - plan.prices[good]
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
    total = 0.0
    for good in bundle:
        total = total + floors[good] if adds_up else max(total, floors[good])
    return total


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
    plan.spent[i], plan.value[i], plan.proven[i], plan.gift[i] = spent, value, proven, -1


@subroutine
def mark_unavailable(plan: Plan, pool: Ints, i: int, available: int, barred: Bools) -> None:
    """Bar the goods that player i does not hold and of which no copy is left; or, unless `available`, none."""
    held, left = plan.held[i], plan.left
    for good in range(len(held)):
        barred[good] = False
    for good in range(len(held) if available else 0):
        barred[good] = (left[good] <= 0 or (pool[good] >= 0 and left[pool[good]] <= 0)) and not held[good]


@kernel
def set_price(plan: Plan, good: int, price: float) -> None:
    held, spent, change = plan.held, plan.spent, price - plan.prices[good]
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
    write_regrets(problem, plan, envied, int(available), regret)
    return regret


@kernel
def write_regrets(problem: Problem, plan: Plan, envied: Bools, available: int, regret: Floats) -> None:
    bundle, barred = plan.lists[1], plan.marks[0]
    for i in range(len(regret)):
        mark_unavailable(plan, problem.pool, i, available, barred)
        money = problem.budgets[i] * (1.0 if available or problem.tick else WITHIN_REACH)
        count, best = best_estimated(
            problem, plan, i, money, min(problem.max_goods[i], problem.reach[i]), barred, bundle
        )
        own, regret[i] = plan.value[i], 0.0
        if best > own + (SAME if problem.tick else 1e-6 * own):
            regret[i] = min((best - own) / max(abs(best), abs(own)), 1.0)
            for good in bundle[: count if len(envied) else 0]:
                envied[i, good] = True
