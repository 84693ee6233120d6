"""How good a plan is: stability first, welfare second."""

from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.learning.certified.demand import regrets
from pacmarket.learning.certified.problem import Plan, Problem

# A share of welfare, or of the copies left unsold at a price, counts for this much of the same mean regret.
WEIGHT = 0.8


class Scored(NamedTuple):
    score: float  # lower is better
    regret: float
    plan: Plan


def scored(problem: Problem, plan: Plan) -> Scored:
    """The plan with its score and its mean regret."""
    regret = float(regrets(problem, plan, np.zeros((0, 0), bool), available=False).mean())
    uncleared = plan.left[plan.prices > 0].sum() / problem.copies.sum()
    return Scored(regret + WEIGHT * (uncleared - plan.value.sum() / full_welfare(problem)), regret, plan)


def better(*entries: Scored) -> Scored:
    """The first of the best."""
    return min(entries, key=lambda entry: entry.score)


@kernel
def full_welfare(problem: Problem) -> float:
    """A yardstick for welfare: every copy with the keenest player, or every player with their best goods."""
    n, k = problem.worth.shape
    by_players = 0.0
    keenest = np.zeros(k)
    for i in range(n):
        for place in range(problem.liked[i]):
            good = problem.ranked[i, place]
            if place < min(problem.max_goods[i], problem.reach[i]):
                by_players += problem.worth[i, good]
            keenest[good] = max(keenest[good], problem.worth[i, good])
    by_goods = 0.0
    for good in range(k):
        by_goods += keenest[good] * problem.copies[good]
    return min(by_players, by_goods) or 1.0
