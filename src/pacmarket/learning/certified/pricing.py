"""Pricing an allocation by LP: samples must stay out of reach, and estimated favourites should.

The search's prices are consistent, but they were not chosen for regret. With the allocation fixed, every
condition on prices is linear. Only the rows that are violated, or nearly so, are put in.
"""

import numpy as np

from pacmarket.engine.packed_bundles import bundle_costs
from pacmarket.equilibrium.tatonnement import HIGHEST_PRICE
from pacmarket.learning.certified.demand import OUT_OF_REACH, WITHIN_REACH, regrets
from pacmarket.learning.certified.price_fit import ROUNDS, Forbidden, PriceFit
from pacmarket.learning.certified.problem import Plan, Problem
from pacmarket.learning.certified.repair import enviers, release, spend
from pacmarket.learning.certified.score import Scored, better, scored
from pacmarket.util.arrays import Floats, Ints

# A round adds at most this many samples as rows, which keeps the LP small.
_NEW_SAMPLES = 300
# A sample that costs this many budgets is in no danger of coming within reach.
_FAR = 1.5


def reprice(problem: Problem, start: Scored) -> Scored:
    """The same allocation at the best prices found. Each round adds the rows that the last one violated."""
    plan = start.plan
    valued = problem.valued
    best = start
    richest = enviers(problem, plan)
    # No more is asked than the present prices give, so that the LP always has a solution.
    costs = bundle_costs(valued.start, valued.goods, plan.prices)
    needed = np.minimum(richest * OUT_OF_REACH, costs)
    hard = _tightest(costs, richest, np.inf)
    trial = plan
    # Prices keep near their present values, or the LP would jump to corners that new rows must then forbid.
    bounds = (
        np.where(plan.left > 0, 0.0, 0.5 * plan.prices),
        np.where((plan.left > 0) & (plan.prices == 0), 0.0, HIGHEST_PRICE),
    )
    fit = PriceFit(plan.held, problem.budgets, plan.left > 0, bounds, gap=0.0)
    for _ in range(ROUNDS):
        envied = np.zeros(plan.held.shape, bool)
        regret = regrets(problem, trial, envied, available=False)
        found_new = fit.note(regret, envied)
        costs = bundle_costs(valued.start, valued.goods, trial.prices)
        violated = np.setdiff1d(_tightest(costs, richest, WITHIN_REACH), hard)
        if trial is not plan and not found_new and not len(violated):
            break
        hard = np.concatenate([hard, violated])
        sampled = np.zeros((len(hard), len(plan.prices)), bool)
        for row, s in enumerate(hard):
            sampled[row, valued.goods[valued.start[s] : valued.start[s + 1]]] = True
        prices = fit.solve(Forbidden(sampled, needed[hard], richest[hard]))

        trial = _at_prices(problem, plan, prices)
        if (bundle_costs(valued.start, valued.goods, trial.prices) > richest * WITHIN_REACH)[
            richest > 0
        ].all():
            settled = trial.copy()
            release(problem, settled, only_to_zero=True)
            best = better(scored(problem, settled), best)
    return best


def _tightest(costs: Floats, richest: Floats, within: float) -> Ints:
    envied = np.flatnonzero(richest > 0)
    ratios = costs[envied] / richest[envied]
    order = np.argsort(ratios, kind="stable")[:_NEW_SAMPLES]
    return envied[order[ratios[order] <= min(within, _FAR)]]


def _at_prices(problem: Problem, plan: Plan, prices: Floats) -> Plan:
    """The plan at a solver's prices, scaled down by whatever the solver let an owner overspend."""
    trial = plan.copy()
    trial.prices[:] = np.maximum(prices, 0.0)
    spent = np.where(plan.held, trial.prices, 0.0).sum(axis=1)
    excess = max(1.0, float((spent / problem.budgets).max()))
    trial.prices[:] /= excess
    trial.spent[:] = spent / excess
    spend(problem, trial)
    return trial
