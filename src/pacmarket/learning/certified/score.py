"""How good a plan (an allocation with prices) is, by the estimated values.

A player's *favourite* is the best bundle that they can afford. Their *regret* is the share of its value by which their
own bundle falls short. In an equilibrium nobody has regret, and no good is left unsold at a positive price. A plan's
score, of which lower is better, measures how far it is from that, and also rewards welfare:

    mean regret + WELFARE_WEIGHT * (share of the copies that are unsold at a price - share of the ideal welfare)
"""

from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.learning.certified.bundle_values import MIN_GAIN
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.proven_demand import best_by_estimates, mark_barred_goods
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.learning.certified.violations import WITHIN_REACH
from pacmarket.util.arrays import Bools, Floats

# Stability comes first: a point of welfare is worth having only if it costs less than this many points of regret.
WELFARE_WEIGHT = 0.8


class ScoredPlan(NamedTuple):
    """A plan, with its score (lower is better) and its players' mean regret."""

    score: float
    regret: float
    plan: Plan


def score_plan(problem: SearchProblem, plan: Plan) -> ScoredPlan:
    """Return the plan with its score and its mean regret."""
    regret = np.zeros(len(plan.estimated))
    no_favourites = np.zeros((0, 0), bool)
    write_regrets(problem, plan, no_favourites, only_available=False, regret=regret)
    mean_regret = float(regret.mean())
    uncleared_share = plan.unsold[plan.prices > 0].sum() / problem.copies.sum()
    welfare_share = plan.estimated.sum() / ideal_welfare(problem)
    return ScoredPlan(mean_regret + WELFARE_WEIGHT * (uncleared_share - welfare_share), mean_regret, plan)


def best_of(*plans: ScoredPlan) -> ScoredPlan:
    """Return the plan with the lowest score. Of equals, the first wins."""
    return min(plans, key=lambda plan: plan.score)


def regrets_and_favourites(
    problem: SearchProblem, plan: Plan, *, only_available: bool = False
) -> tuple[Floats, Bools]:
    """Return each player's regret, and their favourite as a row of marks. The row is empty if they have no regret.

    With `only_available`, a favourite may use only unsold copies and the goods that the player holds.
    """
    regret = np.zeros(len(plan.estimated))
    favourites = np.zeros(plan.held.shape, bool)
    write_regrets(problem, plan, favourites, only_available, regret)
    return regret, favourites


@kernel
def write_regrets(
    problem: SearchProblem, plan: Plan, favourites: Bools, only_available: bool, regret: Floats
) -> None:
    """Write each player's regret to `regret`, and mark their favourite in `favourites` unless that has no rows.

    This is the compiled form of `regrets_and_favourites`, for callers that provide the arrays.
    """
    favourite = plan.scratch_favourite
    barred = plan.scratch_barred
    for i in range(len(regret)):
        mark_barred_goods(plan, i, only_available, barred)
        # A bundle at the very edge of the budget counts as a cause of regret, but not as one to hand out.
        if only_available:
            money = problem.budgets[i]
        else:
            money = problem.budgets[i] * WITHIN_REACH
        slots = min(problem.max_goods[i], problem.max_counted[i])
        size, best_value = best_by_estimates(problem, plan, i, money, slots, barred, favourite)
        held_value = plan.estimated[i]
        regret[i] = 0.0
        if best_value > held_value + MIN_GAIN * held_value:
            regret[i] = min((best_value - held_value) / max(abs(best_value), abs(held_value)), 1.0)
            if len(favourites):
                for good in favourite[:size]:
                    favourites[i, good] = True


@kernel
def ideal_welfare(problem: SearchProblem) -> float:
    """Return a yardstick for welfare, which ignores prices and the values of pairs. It is 1 if nothing has value.

    It is the lesser of two totals: that with every player holding their best goods, and that with every copy going
    to the player who values it most.
    """
    n_players, n_goods = problem.worth.shape
    ignoring_supply = 0.0
    max_value = np.zeros(n_goods)
    for i in range(n_players):
        for place in range(problem.liked[i]):
            good = problem.ranked[i, place]
            if place < min(problem.max_goods[i], problem.max_counted[i]):
                ignoring_supply += problem.worth[i, good]
            max_value[good] = max(max_value[good], problem.worth[i, good])
    ignoring_limits = 0.0
    for good in range(n_goods):
        ignoring_limits += max_value[good] * problem.copies[good]
    return min(ignoring_supply, ignoring_limits) or 1.0
