"""Improving a plan by local search: two players swap one good each.

The two goods swap their prices too, so both players spend what they did before. Only goods with a single copy are
swapped, since the price of any other has more owners to suit.

The search sweeps over all pairs of such goods until no swap helps. A swap is kept if it improves the plan's score,
which weighs the players' estimated regret against their welfare, and if the plan is still consistent with the samples.
A player's regret is the share by which their bundle falls short of the best that they can afford.
"""

import numpy as np

from pacmarket.engine.kernels import FALSE, kernel, subroutine
from pacmarket.learning.certified.bundle_values import estimated_value, raise_to_proven, value_from_floors
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.score import WELFARE_WEIGHT, ideal_welfare, write_regrets
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.learning.certified.violations import refresh_sample_costs, violated_entry
from pacmarket.util.arrays import Bools, Floats, Ints

# A swap must gain this much, in units of one player's regret, so that rounding cannot make swaps go round in circles.
_MIN_SWAP_GAIN = 1e-7
# Avoids dividing by zero for a bundle of no value.
_TINY = 1e-9


def trade(problem: SearchProblem, plan: Plan, max_work: float) -> Plan:
    """Return a copy of a consistent plan, improved by as many swaps as `max_work` elementary steps can find."""
    plan = plan.copy()
    plan.work[0] = 0
    # The score counts mean regret, and a sweep counts total regret. So welfare's weight is multiplied by the players.
    welfare_weight = WELFARE_WEIGHT * len(plan.spent) / ideal_welfare(problem)
    goods = np.flatnonzero((problem.copies == 1) & (plan.unsold == 0))
    owners = plan.held[:, goods].argmax(axis=0)
    scratch = np.zeros((2, len(plan.spent)))
    no_favourites = np.zeros((0, 0), bool)
    improved = len(goods) > 1
    while improved and plan.work[0] < max_work:
        improved = _sweep(problem, plan, goods, owners, welfare_weight, int(max_work), scratch, no_favourites)
    return plan


@kernel
def _sweep(
    problem: SearchProblem,
    plan: Plan,
    goods: Ints,
    owners: Ints,
    welfare_weight: float,
    max_work: int,
    scratch: Floats,
    no_favourites: Bools,
) -> bool:
    """Try swapping each two of the goods, and return whether any swap was kept.

    Args:
        problem: The market, the samples and the estimates.
        plan: The plan to change.
        goods: The goods that may be swapped.
        owners: Who holds each of them. It is kept up to date.
        welfare_weight: What a unit of estimated value counts for, against a unit of total regret.
        max_work: No more swaps are tried once the plan's counter of work is beyond this.
        scratch: Room for two rows of regrets.
        no_favourites: An array with no rows, which tells `write_regrets` not to record bundles.
    """
    regret = scratch[0]
    new_regret = scratch[1]
    bundle = plan.scratch_bundle
    improved = False
    write_regrets(problem, plan, no_favourites, only_available=FALSE, regret=regret)
    for first in range(len(goods)):
        for second in range(first):
            i = owners[first]
            j = owners[second]
            good_i = goods[first]
            good_j = goods[second]

            # Working out everybody's regret is slow, so first guess the gain from the two goods' values alone.
            # A unit of value counts as welfare, and also lowers regret if the best affordable bundle stays the same.
            values = problem.worth
            gain_i = values[i, good_j] - values[i, good_i]
            gain_j = values[j, good_i] - values[j, good_j]
            weight_i = welfare_weight + (1 - regret[i]) / max(plan.estimated[i], _TINY)
            weight_j = welfare_weight + (1 - regret[j]) / max(plan.estimated[j], _TINY)
            is_promising = gain_i + gain_j > 0 or weight_i * gain_i + weight_j * gain_j > 0
            if i == j or not is_promising or plan.work[0] > max_work:
                continue

            old_estimated_i = plan.estimated[i]
            old_estimated_j = plan.estimated[j]
            old_proven_i = plan.proven[i]
            old_proven_j = plan.proven[j]
            keep = _swap(problem, plan, i, j, good_i, good_j, bundle)
            if keep:
                write_regrets(problem, plan, no_favourites, only_available=FALSE, regret=new_regret)
                gain = welfare_weight * (
                    plan.estimated[i] + plan.estimated[j] - old_estimated_i - old_estimated_j
                )
                for player in range(len(new_regret)):
                    gain += regret[player] - new_regret[player]
                keep = gain > _MIN_SWAP_GAIN and _is_consistent(problem, plan)
            if keep:
                regret, new_regret = new_regret, regret
                improved = True
                owners[first] = j
                owners[second] = i
            else:
                _swap(problem, plan, i, j, good_j, good_i, bundle)
                # The old values may have come from a sample, which swapping back does not find again.
                plan.estimated[i] = old_estimated_i
                plan.estimated[j] = old_estimated_j
                plan.proven[i] = old_proven_i
                plan.proven[j] = old_proven_j
    return improved


@subroutine
def _swap(problem: SearchProblem, plan: Plan, i: int, j: int, good_i: int, good_j: int, bundle: Ints) -> bool:
    """Swap player i's `good_i` for player j's `good_j`, along with their prices, and value both new bundles.

    `bundle` is room for a list of goods. Return whether both players are allowed to hold what they now have.
    """
    plan.prices[good_i], plan.prices[good_j] = plan.prices[good_j], plan.prices[good_i]
    is_feasible = True
    for player, old_good, new_good in ((i, good_i, good_j), (j, good_j, good_i)):
        held = plan.held[player]
        size = 0
        held[old_good] = False
        held[new_good] = True
        for good in range(len(held)):
            if held[good]:
                is_feasible &= good == new_good or not problem.exclusive[good, new_good]
                bundle[size] = good
                size += 1
        proven = value_from_floors(problem.floors[player], problem.is_additive, bundle[:size])
        estimated = estimated_value(problem, player, bundle[:size])
        plan.proven[player] = proven
        plan.estimated[player] = raise_to_proven(problem.value_scale, estimated, proven)
    return is_feasible


@subroutine
def _is_consistent(problem: SearchProblem, plan: Plan) -> bool:
    """Return whether no player can afford a sample that they value above their proven value."""
    min_cost = refresh_sample_costs(problem.samples, plan)
    for i in range(len(plan.spent)):  # noqa: SIM110 (Numba compiles no generators)
        if violated_entry(problem, plan, i, min_cost, plan.proven[i]) >= 0:
            return False
    return True
