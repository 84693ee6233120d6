"""Finding better prices for a plan's allocation, by linear programming with constraint generation.

The search's prices are consistent with the samples, but they were not chosen to keep regret low. With the allocation
fixed, every condition on prices is linear:

- owners must afford their bundles;
- a sample that some player prefers to their own bundle must cost more than that player's budget;
- a player's *favourite*, an affordable bundle with a higher estimated value than their own, should do so too.

There are far too many samples and favourites to list. So each round adds those that the last prices left within
reach, and solves again. `price_fit` has the program itself. Its prices are used only after they have been checked.
"""

import numpy as np

from pacmarket.engine.packed_bundles import bundle_costs
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.price_fit import ForbiddenBundles, PriceFit
from pacmarket.learning.certified.price_moves import lower_unsold_prices, raise_sold_out_prices
from pacmarket.learning.certified.score import ScoredPlan, best_of, regrets_and_favourites, score_plan
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.learning.certified.tatonnement import HIGHEST_PRICE
from pacmarket.learning.certified.violations import OUT_OF_REACH, WITHIN_REACH, envier_budgets
from pacmarket.util.arrays import Bools, Floats, Ints

# Few favourites are left to find after this many rounds.
_MAX_ROUNDS = 10
# A round adds at most this many samples as constraints, which keeps the program small.
_MAX_NEW_SAMPLES = 300
# A sample that costs more than this multiple of the budget in question is in no danger, and starts outside the program.
_SAFE_RATIO = 1.5
# A sold-out good keeps at least this share of its price. Otherwise the solution would jump from corner to corner.
_MIN_PRICE_SHARE = 0.5


def reprice(problem: SearchProblem, start: ScoredPlan) -> ScoredPlan:
    """Return the same allocation at the best consistent prices found, which may be those that it came with.

    Raises:
        SolverGaveUp: If the solver fails.
    """
    plan = start.plan
    samples = problem.samples
    # For each sampled bundle, the budget whose reach it must stay out of. It is 0 if nobody prefers the bundle.
    budgets_to_beat = envier_budgets(problem, plan)
    costs = bundle_costs(samples.start, samples.goods, plan.prices)
    # No more is asked than the present prices give, so that the program always has a solution.
    min_costs = np.minimum(budgets_to_beat * OUT_OF_REACH, costs)
    constrained = _closest_to_reach(costs, budgets_to_beat, _SAFE_RATIO)
    fit = _start_fit(problem, plan)

    best = start
    trial = plan
    for round_number in range(_MAX_ROUNDS):
        has_new_favourites = fit.add_favourites(*regrets_and_favourites(problem, trial))
        violated = np.setdiff1d(_closest_to_reach(costs, budgets_to_beat, WITHIN_REACH), constrained)
        if round_number > 0 and not has_new_favourites and not len(violated):
            break
        constrained = np.concatenate([constrained, violated])
        forbidden = ForbiddenBundles(
            _mark_goods(problem, constrained), min_costs[constrained], budgets_to_beat[constrained]
        )
        trial = _with_prices(problem, plan, fit.solve(forbidden))

        costs = bundle_costs(samples.start, samples.goods, trial.prices)
        is_out_of_reach = costs > budgets_to_beat * WITHIN_REACH
        if is_out_of_reach[budgets_to_beat > 0].all():
            candidate = trial.copy()
            lower_unsold_prices(problem, candidate, only_to_zero=True)
            best = best_of(score_plan(problem, candidate), best)
    return best


def _start_fit(problem: SearchProblem, plan: Plan) -> PriceFit:
    """Return the program for a plan's allocation. An unsold good that is free already stays free."""
    is_unsold = plan.unsold > 0
    min_prices = np.where(is_unsold, 0.0, _MIN_PRICE_SHARE * plan.prices)
    max_prices = np.where(is_unsold & (plan.prices == 0), 0.0, HIGHEST_PRICE)
    return PriceFit(plan.held, problem.budgets, is_unsold, min_prices, max_prices)


def _closest_to_reach(costs: Floats, budgets_to_beat: Floats, max_ratio: float) -> Ints:
    """Return the preferred bundles that cost least for the budget that they must beat, up to `max_ratio` times it."""
    preferred = np.flatnonzero(budgets_to_beat > 0)
    ratios = costs[preferred] / budgets_to_beat[preferred]
    closest = np.argsort(ratios, kind="stable")[:_MAX_NEW_SAMPLES]
    return preferred[closest[ratios[closest] <= max_ratio]]


def _mark_goods(problem: SearchProblem, bundles: Ints) -> Bools:
    """Return a row for each of these sampled bundles, which marks its goods."""
    marks = np.zeros((len(bundles), len(problem.copies)), bool)
    for row, bundle in enumerate(bundles):
        marks[row, problem.samples.goods_of(bundle)] = True
    return marks


def _with_prices(problem: SearchProblem, plan: Plan, prices: Floats) -> Plan:
    """Return a copy of the plan at a solver's prices, adjusted so that every owner can pay.

    A solver keeps constraints only to a tolerance, so all prices are scaled down by the worst overspending. Sold-out
    goods then rise as far as their owners can pay.
    """
    trial = plan.copy()
    trial.prices[:] = np.maximum(prices, 0.0)
    spent = np.where(plan.held, trial.prices, 0.0).sum(axis=1)
    overspending = max(1.0, float((spent / problem.budgets).max()))
    trial.prices[:] /= overspending
    trial.spent[:] = spent / overspending
    raise_sold_out_prices(problem, trial)
    return trial
