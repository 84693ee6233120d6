"""The bundles that `certified` would hand out, if only their values could be proved."""

import numpy as np

from pacmarket.equilibrium.demand import regrets
from pacmarket.equilibrium.problem import Plan, Problem, Valued
from pacmarket.equilibrium.search import search
from pacmarket.estimates.values import estimate_values
from pacmarket.learners.base import Task
from pacmarket.learners.certified.problem import build
from pacmarket.support.arrays import Bools, Floats

_DRAWS, _PRICE_SPREAD = 24, 0.2


def prospects(task: Task, prices: Floats) -> list[Bools]:
    """Allocations in the market's order, likeliest first.

    The first is an equilibrium of the estimates alone, and the second what each player would buy at `prices`.
    The rest are what they would buy near that equilibrium.
    """
    market, evidence, rng = task.market, task.evidence, np.random.default_rng([task.seed, 2])
    floors = evidence.per_player(lambda part: part.good_floors().T)
    estimate = estimate_values(evidence, task.budgets, floors, rng)
    problem = build(
        task, estimate, Valued.nothing(market.n_players, market.n_goods), 0 * floors, floors + np.inf
    )
    plan = search(problem, rng)[0].plan
    found = [plan.held, _demand(problem, np.minimum(prices / task.budgets.max(), 2.0))]
    found += [
        _demand(problem, plan.prices * np.exp(rng.normal(0, _PRICE_SPREAD, market.n_goods)))
        for _ in range(_DRAWS)
    ]
    return [held[task.rank] for held in found]


def _demand(problem: Problem, prices: Floats) -> Bools:
    wanted = np.zeros(problem.worth.shape, bool)
    regrets(problem, Plan.empty(problem, prices), wanted, False)
    return wanted
