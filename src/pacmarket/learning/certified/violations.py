"""Finding the samples that make a plan inconsistent.

A plan is an allocation with prices. A sample is *violated* for a player if they can afford it, and value it above
what their own bundle is proved to be worth. A plan is consistent if no sample is violated.

The search asks this millions of times, so it is made cheap in three ways. Each player's samples (their *entries* in
`ValuedSamples`) are sorted by value, so a scan stops at the first that is no better than their bundle. The cost of
each sampled bundle is cached in the plan. And the plan remembers how many of a player's best entries are too dear.
Both stay safe while prices only rise. After any price has fallen, call `refresh_sample_costs`.
"""

import numpy as np

from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.search_problem import SearchProblem, ValuedSamples
from pacmarket.learning.certified.tatonnement import HIGHEST_PRICE
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints

# A sample is preferred if it is worth more than this multiple of a proven value. That uses half of the audit's
# tolerance, and leaves the other half for rounding.
PREFERRED = 1 + tolerance.VALUE / 2
# A bundle counts as affordable up to this multiple of a budget, which errs on the safe side.
WITHIN_REACH = 1 + tolerance.MARGIN / 2
# To put a bundle out of reach, its price is raised to this multiple, so that rounding cannot bring it back.
OUT_OF_REACH = 1 + tolerance.MARGIN


@kernel
def refresh_sample_costs(samples: ValuedSamples, plan: Plan) -> float:
    """Bring the plan's `sample_costs` and `first_in_reach` up to date, and return the lowest cost of any sample.

    A cost is only added up until it is beyond every budget.
    """
    start = samples.start
    goods = samples.goods
    prices = plan.prices
    costs = plan.sample_costs
    min_cost = np.inf
    max_affordable_size = 0
    steps = 0
    for bundle in range(len(costs)):
        cost = 0.0
        for member in range(start[bundle], start[bundle + 1]):
            cost += prices[goods[member]]
            steps += 1
            if cost > HIGHEST_PRICE:
                break
        costs[bundle] = cost
        min_cost = min(min_cost, cost)
        # The largest budget is 1.
        if cost <= WITHIN_REACH:
            max_affordable_size = max(max_affordable_size, start[bundle + 1] - start[bundle])
    # The most valuable samples tend to be the largest. Scans can skip those that are larger than any affordable one.
    can_skip = max_affordable_size < samples.first_of_size.shape[1]
    for i in range(len(plan.first_in_reach)):
        if can_skip:
            plan.first_in_reach[i] = samples.first_of_size[i, max_affordable_size]
        else:
            plan.first_in_reach[i] = samples.first[i]
    plan.work[0] += steps // 2
    return min_cost


@subroutine
def next_preferred_entry(
    samples: ValuedSamples, plan: Plan, i: int, from_entry: int, money: float, proven: float
) -> int:
    """Return player i's first entry that is worth more than `proven` and costs at most `money`, or -1.

    Args:
        samples: All players' entries.
        plan: Has the prices. Its caches are updated for the entries that are looked at.
        i: The player.
        from_entry: Earlier entries are ignored.
        money: The player's budget, with or without the factor `WITHIN_REACH`.
        proven: The value to beat.
    """
    bundle_of = samples.bundle
    value = samples.value
    costs = plan.sample_costs
    prices = plan.prices
    start = samples.start
    goods = samples.goods
    entry = plan.first_in_reach[i]
    end = samples.first[i + 1]
    result = -1

    # Pass over the leading entries that are too dear even by their cached costs, and remember how far that got.
    while (
        entry < end and value[entry] > proven * PREFERRED and costs[bundle_of[entry]] > money * WITHIN_REACH
    ):
        entry += 1
    plan.work[0] += (entry - plan.first_in_reach[i]) // 2
    plan.first_in_reach[i] = entry

    # A cached cost may be too low, so an entry that looks affordable is priced again.
    entry = from_entry = max(entry, from_entry)
    while entry < end and result < 0 and value[entry] > proven * PREFERRED:
        bundle = bundle_of[entry]
        if costs[bundle] <= money:
            cost = 0.0
            for member in range(start[bundle], start[bundle + 1]):
                cost += prices[goods[member]]
            costs[bundle] = cost
            if cost <= money:
                result = entry
        entry += 1
    plan.work[0] += (entry - from_entry) // 2
    return result


@kernel
def violated_entry(problem: SearchProblem, plan: Plan, i: int, min_cost: float, proven: float) -> int:
    """Return player i's best entry that is violated if their bundle's proven value is `proven`, or -1 if none is.

    `min_cost` is a lower bound on the cost of every sample, as `refresh_sample_costs` returns it.
    """
    samples = problem.samples
    money = problem.budgets[i] * WITHIN_REACH
    if min_cost <= money:
        return next_preferred_entry(samples, plan, i, samples.first[i], money, proven)
    return -1


def envier_budgets(problem: SearchProblem, plan: Plan) -> Floats:
    """Return, for each sampled bundle, the largest budget of a player who prefers it to their own, or 0.

    The plan is consistent exactly when each bundle that somebody prefers is out of that budget's reach.
    """
    samples = problem.samples
    budgets = np.zeros(samples.n_bundles)
    steps = _write_envier_budgets(
        samples.first, samples.bundle, samples.value, problem.budgets, plan.proven, budgets
    )
    plan.work[0] += steps // 2
    return budgets


@kernel
def _write_envier_budgets(
    first: Ints, bundle_of: Ints, value: Floats, budgets: Floats, proven: Floats, result: Floats
) -> int:
    """Fill `result` for `envier_budgets`, and return the steps taken."""
    steps = 0
    # The poorest player comes first, so that richer ones overwrite.
    for i in range(len(first) - 2, -1, -1):
        budget = budgets[i]
        threshold = proven[i] * PREFERRED
        for entry in range(first[i], first[i + 1]):
            if value[entry] <= threshold:
                break
            result[bundle_of[entry]] = budget
            steps += 1
    return steps
