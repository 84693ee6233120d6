"""The allocations that the `certified` method might choose, if only their values could be proved.

A player's best bundle by the estimates often cannot be given to them, because their answers do not prove that it is
good enough. One question about that very bundle would settle it. So `ask` uses these allocations to choose its
follow-up questions. Estimates and prices will move once more answers are in, so several variations are included.
"""

import numpy as np

from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.plan_search import equilibrium_of_estimates
from pacmarket.learning.certified.problem_setup import build_problem
from pacmarket.learning.certified.propose import random_generator
from pacmarket.learning.certified.score import regrets_and_favourites
from pacmarket.learning.certified.search_problem import SearchProblem, ValuedSamples
from pacmarket.learning.estimates.values import ESTIMATE_BITS, estimate_values
from pacmarket.learning.learner import Task
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats

# How many variations of the estimates are tried. Each costs a search.
_N_VALUE_VARIATIONS = 4
# About the share by which estimates move with a few more answers.
_VALUE_SPREAD = 0.02
# Demand at other prices is quick to find, so more variations of the prices are tried.
_N_PRICE_VARIATIONS = 24
# About the share by which prices move between rounds of questions.
_PRICE_SPREAD = 0.1
# Stands in for higher prices, infinite ones included. The largest budget is 1, so it is out of everybody's reach.
_MAX_PRICE = 2.0


def likely_allocations(task: Task, prices: Floats) -> list[Bools]:
    """Return bundles that the players may come to hold, likeliest first.

    Args:
        task: The market and the answers so far.
        prices: The prices of the outcome that was learned from those answers.

    Returns:
        Arrays of shape (players, goods), in the market's order. The first is an equilibrium of the estimates alone,
        and the second is what each player would buy at `prices`. Then come equilibria of slightly different
        estimates, and what each would buy at prices near the first equilibrium's. Purchases ignore the supply.
    """
    rng = random_generator(task)
    problem = _problem_without_proofs(task, rng)
    equilibrium = equilibrium_of_estimates(problem, rng)
    scaled_prices = np.minimum(prices / task.budgets.max(), _MAX_PRICE)
    allocations = [equilibrium.held, _demand_at(problem, scaled_prices)]

    for _ in range(_N_VALUE_VARIATIONS):
        factors = np.exp(rng.normal(0, _VALUE_SPREAD, problem.worth.shape))
        varied = problem.with_values(tolerance.round_to_bits(problem.worth * factors, ESTIMATE_BITS))
        allocations.append(equilibrium_of_estimates(varied, rng).held)
    for _ in range(_N_PRICE_VARIATIONS):
        factors = np.exp(rng.normal(0, _PRICE_SPREAD, task.market.n_goods))
        allocations.append(_demand_at(problem, equilibrium.prices * factors))
    # The search has the richest player first.
    return [allocation[task.rank] for allocation in allocations]


def _problem_without_proofs(task: Task, rng: np.random.Generator) -> SearchProblem:
    """Return a problem that has the estimates, but no samples and no bounds on goods to constrain the search."""
    floors = task.evidence.per_player(lambda part: part.good_floors().T)
    estimate = estimate_values(task.evidence, task.budgets, floors, rng)
    no_samples = ValuedSamples.empty(*floors.shape)
    return build_problem(
        task, estimate, no_samples, floors=np.zeros(floors.shape), ceilings=np.full(floors.shape, np.inf)
    )


def _demand_at(problem: SearchProblem, prices: Floats) -> Bools:
    """Return each player's best affordable bundle at these prices, by the estimates."""
    _, favourites = regrets_and_favourites(problem, Plan.empty(problem, prices))
    return favourites
