"""The aims of `allocate`, in their order: the rules, no wanted copy left empty, exact players, total value."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pacmarket.allocators import gifts
from pacmarket.allocators.demand import SAME
from pacmarket.allocators.exact import equilibrium, plan_of
from pacmarket.allocators.minimums import Minimums
from pacmarket.allocators.pricing import inexact, supporting_prices
from pacmarket.allocators.problem import Plan, Problem, spare
from pacmarket.allocators.wishes import as_problem
from pacmarket.model.answers import Reading
from pacmarket.model.constraints import may_hold
from pacmarket.model.market import Market
from pacmarket.support.arrays import Bools, Floats, Ints
from pacmarket.support.progress import announce

# The search starts again without the goods that were cancelled, up to this many times in all.
_MOST_SEARCHES = 3
# Where minimums overrule the equilibrium: the share of their best bundle that keeping what it gave a player counts
# for, and the weight of the poorest beside the richest. With one good each, all of these are quick enough to try.
_WEIGHTINGS = ((0.25, 0.9), (4.0, 0.5), (0.25, 0.02))


class Solution(NamedTuple):
    allocation: Bools
    gifted: Bools
    prices: Ints  # in ticks


def solve(market: Market, readings: Sequence[Reading], ticks: Ints, seed: int) -> Solution:
    """The market's players must be richest first."""
    k = market.n_goods
    assigned = market.marks("assigned")
    allowed = may_hold(market) & np.array([reading.allows(k) for reading in readings])
    minimums = Minimums(market, allowed, np.array([reading.row(k) > 0 for reading in readings]))
    optional = np.array(market.rule("optional")) & (np.array(market.rule("min_copies")) > 0)
    least = np.array(market.rule("min_copies")) - assigned.sum(axis=0)
    closed = market.copies == 0

    for search in range(_MOST_SEARCHES):
        problem = as_problem(market, readings, ticks, allowed & ~closed)
        found = equilibrium(problem, np.random.default_rng([seed, 3]), partial(_flaws, problem, least))
        plans = [found]
        if not minimums.are_met(found.held | assigned):
            announce("Meeting the minimums")
            weightings: Sequence[tuple[float, float]]
            if problem.max_goods.max() <= 1:
                weightings = _WEIGHTINGS
            else:
                weightings = _WEIGHTINGS[:1]
            allocations = (minimums.best(_merit(problem, found, *weights), closed) for weights in weightings)
            plans = [plan_of(problem, held & ~assigned, found.prices) for held in allocations]
        unheld = [optional & ~(plan.held | assigned).any(axis=0) for plan in plans]
        if plans[0] is found or not (unheld[0] & ~closed).any() or search == _MOST_SEARCHES - 1:
            break
        closed = closed | unheld[0]

    announce("Handing out unsold copies")
    endings = [
        _finish(problem, found, plan, closed | cancelled, least)
        for plan, cancelled in zip(plans, unheld, strict=True)
    ]
    if len(endings) == 1:
        plan, gifted = endings[0]
    else:
        plan, gifted = min(endings, key=lambda ending: inexact(problem, ending[0]))
    prices = np.minimum(np.round(plan.prices / problem.tick), ticks.max() + 1).astype(np.int64)
    return Solution(plan.held | assigned, gifts.beyond_means(plan.held, gifted, prices, ticks), prices)


def _finish(problem: Problem, found: Plan, plan: Plan, closed: Bools, least: Ints) -> tuple[Plan, Bools]:
    """The plan with its gifts, at new prices if the minimums have changed it. What is closed is beyond everybody."""
    k = len(closed)
    plan.left[:k][closed] = 0
    plan.prices[closed] = problem.budgets.max() + problem.tick
    gifted = gifts.hand_out(problem, plan, least)
    if plan is not found:
        unsold = (spare(problem, found) > 0) & (found.prices > 0)
        gifted = (
            plan.held & (problem.worth > 0) & ((unsold & ~found.held) | (found.gift[:, None] == np.arange(k)))
        )
        gifted &= (plan.spent > problem.budgets)[:, None]
        plan.prices[:] = supporting_prices(problem, plan, plan.held & ~gifted, closed)
    return plan, gifted


def _flaws(problem: Problem, least: Ints, plan: Plan) -> tuple[int, int]:
    """The envy that this plan's gifts would stir, and how many they are."""
    plan = plan.copy()
    gifted = gifts.hand_out(problem, plan, least)
    takers = np.flatnonzero(gifted.any(axis=1)).tolist()
    return sum(gifts.envy(problem, plan, i, np.flatnonzero(plan.held[i])) for i in takers), int(gifted.sum())


def _merit(problem: Problem, found: Plan, keeping: float, poorest: float) -> Floats:
    """Value on the scale of each player's best bundle, and a bonus for what the equilibrium gave them."""
    worth = problem.worth
    n = len(problem.budgets)
    tops = np.take_along_axis(worth, problem.ranked, 1) * (
        np.arange(problem.ranked.shape[1]) < problem.max_goods[:, None]
    )
    ideal = np.maximum(tops, 0.0).sum(axis=1, keepdims=True)
    sizes = np.maximum(found.held.sum(axis=1, keepdims=True), 1)
    kept = np.where((problem.max_goods <= 1)[:, None], worth >= found.value[:, None] - SAME, found.held) & (
        worth > 0
    )
    priority = np.geomspace(1.0, poorest, n)[:, None]
    return np.asarray(priority * (worth / np.where(ideal > 0, ideal, 1.0) + keeping * kept / sizes))
