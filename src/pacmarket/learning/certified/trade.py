"""Improving a plan by exchanging two goods along with their prices, which keeps every budget as it was.

Pairs of goods are swept in turn. An exchange is kept if it improves the score and leaves the plan consistent.
"""

import numpy as np

from pacmarket.engine.kernels import FALSE, kernel, subroutine
from pacmarket.learning.certified.demand import (
    at_least_proven,
    estimated_value,
    price_samples,
    proven_floor,
    violated_sample,
    write_regrets,
)
from pacmarket.learning.certified.problem import Plan, Problem
from pacmarket.learning.certified.score import WEIGHT, full_welfare
from pacmarket.util.arrays import Bools, Floats, Ints


def trade(problem: Problem, plan: Plan, allowed: float) -> Plan:
    """Only goods with one copy are exchanged: another's price has more owners to suit."""
    plan = plan.copy()
    weight = WEIGHT * len(plan.spent) / full_welfare(problem)
    plan.work[0] = 0
    goods = np.flatnonzero((problem.copies == 1) & (plan.left == 0))
    owners = plan.held[:, goods].argmax(axis=0)
    regret = np.zeros((2, len(plan.value)))
    nobody = np.zeros((0, 0), bool)
    while (
        len(goods) > 1
        and plan.work[0] < allowed
        and _sweep(problem, plan, goods, owners, weight, int(allowed), regret, nobody)
    ):
        pass
    return plan


@kernel
def _sweep(
    problem: Problem,
    plan: Plan,
    goods: Ints,
    owners: Ints,
    weight: float,
    allowed: int,
    room: Floats,
    nobody: Bools,
) -> bool:
    regret = room[0]
    after = room[1]
    bundle = plan.bundle
    improved = False
    write_regrets(problem, plan, nobody, available=FALSE, regret=regret)
    for first in range(len(goods)):
        for second in range(first):
            g = goods[first]
            h = goods[second]
            i = owners[first]
            j = owners[second]
            worth = problem.worth
            gain_i = worth[i, h] - worth[i, g]
            gain_j = worth[j, g] - worth[j, h]
            # What the two would gain if nobody's best affordable bundle changed.
            stake_i = weight + (1 - regret[i]) / max(plan.value[i], 1e-9)
            stake_j = weight + (1 - regret[j]) / max(plan.value[j], 1e-9)
            promising = gain_i + gain_j > 0 or stake_i * gain_i + stake_j * gain_j > 0
            if i == j or not promising or plan.work[0] > allowed:
                continue
            before = plan.value[i], plan.value[j], plan.proven[i], plan.proven[j]
            kept = _exchange(problem, plan, i, j, g, h, bundle)
            if kept:
                write_regrets(problem, plan, nobody, available=FALSE, regret=after)
                gain = weight * (plan.value[i] + plan.value[j] - before[0] - before[1])
                for player in range(len(after)):
                    gain += regret[player] - after[player]
                kept = gain > 1e-7 and _consistent(problem, plan)
            if kept:
                regret, after = after, regret
                improved = True
                owners[first] = j
                owners[second] = i
            else:
                _exchange(problem, plan, i, j, h, g, bundle)
                plan.value[i], plan.value[j], plan.proven[i], plan.proven[j] = before
    return improved


@subroutine
def _exchange(problem: Problem, plan: Plan, i: int, j: int, g: int, h: int, bundle: Ints) -> bool:
    """Player i gives g for j's h. Returns whether both may hold what they now have."""
    plan.prices[g], plan.prices[h] = plan.prices[h], plan.prices[g]
    allowed = True
    for player, given, taken in ((i, g, h), (j, h, g)):
        held = plan.held[player]
        count = 0
        held[given] = False
        held[taken] = True
        for good in range(len(held)):
            if held[good]:
                allowed &= good == taken or not problem.groups[good, taken]
                bundle[count] = good
                count += 1
        proven = plan.proven[player] = proven_floor(problem.floors[player], problem.adds_up, bundle[:count])
        value = estimated_value(problem, player, bundle[:count])
        plan.value[player] = at_least_proven(problem.scale, value, proven)
    return allowed


@subroutine
def _consistent(problem: Problem, plan: Plan) -> bool:
    lowest = price_samples(problem.valued, plan)
    for i in range(len(plan.spent)):  # noqa: SIM110 (Numba compiles no generators)
        if violated_sample(problem, plan, i, lowest, plan.proven[i]) >= 0:
            return False
    return True
