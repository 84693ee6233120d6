"""The bundles that `certified` would hand out, if only their values could be proved."""

import numpy as np

from pacmarket.learning.certified.building import build
from pacmarket.learning.certified.demand import regrets
from pacmarket.learning.certified.problem import Plan, Problem, Valued
from pacmarket.learning.certified.search import descend
from pacmarket.learning.estimates.values import estimate_values
from pacmarket.learning.learner import Task
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats
from pacmarket.valuations.knapsack import ranking

# A fifth of what a full search takes at least, since these equilibria only suggest questions.
_WORK = 20_000_000
# Each costs a search.
_EQUILIBRIA = 4
# About as far as estimates move with a few more answers.
_WORTH_SPREAD = 0.02
# Demand at other prices is cheap, so it is drawn more often.
_DRAWS = 24
# About as far as prices move between rounds.
_PRICE_SPREAD = 0.1


def prospects(task: Task, prices: Floats) -> list[Bools]:
    """Allocations in the market's order, likeliest first.

    The first is an equilibrium of the estimates alone, and the second what each player would buy at `prices`.
    Then come equilibria of slightly other estimates, and what each would buy at slightly other prices.
    """
    market = task.market
    evidence = task.evidence
    rng = np.random.default_rng([task.seed, 2])
    floors = evidence.per_player(lambda part: part.good_floors().T)
    estimate = estimate_values(evidence, task.budgets, floors, rng)
    problem = build(
        task, estimate, Valued.nothing(market.n_players, market.n_goods), 0 * floors, floors + np.inf
    )
    plan = unproved(problem, rng)
    found = [plan.held, _demand(problem, np.minimum(prices / task.budgets.max(), 2.0))]
    for _ in range(_EQUILIBRIA):
        worth = tolerance.round_to_bits(
            problem.worth * np.exp(rng.normal(0, _WORTH_SPREAD, problem.worth.shape)), 20
        )
        ranked, liked = ranking(worth)
        found.append(unproved(problem._replace(worth=worth, ranked=ranked, liked=liked), rng).held)
    found += [
        _demand(problem, plan.prices * np.exp(rng.normal(0, _PRICE_SPREAD, market.n_goods)))
        for _ in range(_DRAWS)
    ]
    return [held[task.rank] for held in found]


def unproved(problem: Problem, rng: np.random.Generator) -> Plan:
    """An equilibrium of the estimates alone."""
    free = problem._replace(valued=Valued.nothing(*problem.worth.shape), floors=0 * problem.floors)
    return descend(free, free, [], rng, _WORK)[0].plan


def _demand(problem: Problem, prices: Floats) -> Bools:
    wanted = np.zeros(problem.worth.shape, bool)
    regrets(problem, Plan.empty(problem, prices), wanted, available=False)
    return wanted
