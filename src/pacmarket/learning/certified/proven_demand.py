"""What one player takes at given prices: a good bundle that is provably no worse than any sample they can afford.

The natural choice is the affordable bundle with the highest estimated value, which is a knapsack problem. But a plan
is consistent only if that bundle can be *proved* to be as good as every affordable sample. If some affordable sample
is worth more than the proof shows, the player takes that sample's *essential* goods, and spends the rest of their
budget by the estimates.

A good is essential to a sample unless its ceiling shows that it cannot be the source of the sample's value. Only
unit-demand values have such ceilings, so in the other classes all of a sample's goods are essential.

Numba compiles these functions. They write bundles into arrays that the caller provides, and return their sizes.
"""

from pacmarket.engine.kernels import as_int64, subroutine
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.learning.certified.bundle_values import estimated_value, raise_to_proven, value_from_floors
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.learning.certified.violations import next_preferred_entry
from pacmarket.util.arrays import Bools, Ints
from pacmarket.valuations.knapsack import Load, search, work_of

# Estimates are rough, so a knapsack search that is cut off after this many steps loses nothing that matters.
_MAX_KNAPSACK_STEPS = 4000


@subroutine
def demand(
    problem: SearchProblem, plan: Plan, i: int, min_cost: float, only_available: bool, bundle: Ints
) -> tuple[int, float, float]:
    """Choose player i's bundle at the plan's prices. The plan's allocation is not changed.

    Args:
        problem: The market, the samples and the estimates.
        plan: The prices, and who holds what so far.
        i: The player.
        min_cost: A lower bound on the cost of every sample.
        only_available: Whether the player must choose among unsold copies and the goods that they hold. Samples
            that need other goods are then passed over, so the choice may leave the plan inconsistent.
        bundle: Receives the chosen goods.

    Returns:
        The bundle's size, its estimated value and its proven value.
    """
    samples = problem.samples
    budget = problem.budgets[i]
    barred = plan.scratch_barred
    mark_barred_goods(plan, i, only_available, barred)
    slots = min(problem.max_goods[i], problem.max_counted[i])
    size, estimated = best_by_estimates(problem, plan, i, budget, slots, barred, bundle)
    proven = value_from_floors(problem.floors[i], problem.is_additive, bundle[:size])
    ceilings = problem.ceilings[i]

    # Go through the affordable samples that beat that proof, best first, until one can be had.
    entry = -1
    if min_cost <= budget:
        entry = next_preferred_entry(samples, plan, i, samples.first[i], budget, proven)
    while entry >= 0:
        sample_value = samples.value[entry]
        sample = samples.bundle[entry]
        goods = samples.goods[samples.start[sample] : samples.start[sample + 1]]
        can_get_essentials = has_essentials = True
        for good in goods:
            if ceilings[good] >= sample_value:
                can_get_essentials &= not barred[good]
                is_in_bundle = False
                for position in range(size):
                    is_in_bundle |= bundle[position] == good
                has_essentials &= is_in_bundle
        if can_get_essentials and not has_essentials:
            # Start again from the essential goods, and add the best others that the remaining money buys.
            size = 0
            money = budget
            clash = problem.clashes.pairs
            for good in goods:
                if ceilings[good] >= sample_value:
                    bundle[size] = good
                    size = size + 1
                    money = money - plan.prices[good]
                    for other in range(len(barred)):
                        barred[other] |= clash[good, other]
            if slots > size:
                n_added, _ = best_by_estimates(
                    problem, plan, i, max(money, 0.0), slots - size, barred, bundle[size:]
                )
                size += n_added
            estimated = estimated_value(problem, i, bundle[:size])
        if can_get_essentials:
            proven = max(
                sample_value, value_from_floors(problem.floors[i], problem.is_additive, bundle[:size])
            )
            break
        entry = next_preferred_entry(samples, plan, i, entry + 1, budget, proven)
    return size, raise_to_proven(problem.value_scale, estimated, proven), proven


@subroutine
def best_by_estimates(
    problem: SearchProblem, plan: Plan, i: int, money: float, slots: int, barred: Bools, bundle: Ints
) -> tuple[int, float]:
    """Write player i's best bundle by the estimates alone to `bundle`, and return its size and its value.

    The bundle costs at most `money`, has at most `slots` goods, and has none that is marked in `barred`.
    """
    ranked = problem.ranked[i, : problem.liked[i]]
    pair_rows = slice(problem.pairs.first[i], problem.pairs.first[i + 1])
    # There is no capacity, so the weights are never read. `copies` merely has the right type.
    extras = Load(
        problem.copies,
        NO_LIMIT,
        problem.pairs.goods[pair_rows],
        problem.pairs.worth[pair_rows],
        problem.tie_break,
    )
    size, value, steps = search(
        problem.worth[i],
        ranked,
        plan.prices,
        money,
        slots,
        problem.clashes,
        barred,
        extras,
        as_int64(_MAX_KNAPSACK_STEPS),
        bundle,
    )
    plan.work[0] += work_of(steps, len(ranked), slots)
    return size, value


@subroutine
def mark_barred_goods(plan: Plan, i: int, only_available: bool, barred: Bools) -> None:
    """Clear `barred`. If `only_available`, then mark the sold-out goods that player i does not hold."""
    held = plan.held[i]
    unsold = plan.unsold
    for good in range(len(held)):
        barred[good] = False
    if only_available:
        for good in range(len(held)):
            barred[good] = unsold[good] <= 0 and not held[good]
