"""The aims of `allocate`, in their order: the rules, no wanted copy left empty, exact players, total value."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pacmarket.equilibrium import gifts
from pacmarket.equilibrium.demand import SAME
from pacmarket.equilibrium.exact import equilibrium, plan_of
from pacmarket.equilibrium.minimums import Minimums
from pacmarket.equilibrium.pricing import supporting_prices
from pacmarket.equilibrium.problem import Plan, Problem, spare
from pacmarket.equilibrium.wishes import as_problem
from pacmarket.model import rules
from pacmarket.model.answers import Reading
from pacmarket.model.market import Market
from pacmarket.support.arrays import Bools, Floats, Ints
from pacmarket.support.progress import announce

# The search starts again without the goods that were cancelled, up to this many times in all.
_MOST_SEARCHES = 3
# Keeping the bundle that the equilibrium gave a player counts for this share of their best bundle.
_KEEPING = 0.25


class Solution(NamedTuple):
    allocation: Bools
    gifted: Bools
    prices: Ints  # in ticks


def solve(market: Market, readings: Sequence[Reading], ticks: Ints, seed: int) -> Solution:
    """The market's players must be richest first."""
    k, assigned = market.n_goods, market.marks("assigned")
    allowed = rules.may_hold(market) & np.array([reading.allows(k) for reading in readings])
    minimums = Minimums(market, allowed, np.array([reading.row(k) > 0 for reading in readings]))
    optional = np.array(market.rule("optional")) & (np.array(market.rule("min_copies")) > 0)
    least, closed = np.array(market.rule("min_copies")) - assigned.sum(axis=0), market.copies == 0

    for _ in range(_MOST_SEARCHES):
        problem = as_problem(market, readings, ticks, allowed & ~closed)
        plan = found = equilibrium(problem, np.random.default_rng([seed, 3]), partial(_flaws, problem, least))
        if not minimums.are_met(plan.held | assigned):
            announce("Meeting the minimums")
            plan = plan_of(problem, minimums.best(_merit(problem, found), closed) & ~assigned, found.prices)
        cancelled = optional & ~closed & ~(plan.held | assigned).any(axis=0)
        closed = closed | cancelled
        if plan is found or not cancelled.any():
            break

    announce("Handing out unsold copies")
    plan.left[:k][closed] = 0
    gifted, prices = gifts.hand_out(problem, plan, least), plan.prices
    if plan is not found:
        announce("Pricing")
        unsold = (spare(problem, found) > 0) & (found.prices > 0)
        gifted = (
            plan.held & (problem.worth > 0) & ((unsold & ~found.held) | (found.gift[:, None] == np.arange(k)))
        )
        gifted &= (plan.spent > problem.budgets)[:, None]
        prices = supporting_prices(problem, plan, plan.held & ~gifted)
    in_ticks = np.where(
        closed, ticks.max() + 1, np.minimum(np.round(prices / problem.tick), ticks.max() + 1)
    ).astype(np.int64)
    return Solution(plan.held | assigned, gifts.beyond_means(plan.held, gifted, in_ticks, ticks), in_ticks)


def _flaws(problem: Problem, least: Ints, plan: Plan) -> tuple[int, int]:
    """The envy that this plan's gifts would stir, and how many they are."""
    plan = plan.copy()
    gifted = gifts.hand_out(problem, plan, least)
    takers = np.flatnonzero(gifted.any(axis=1)).tolist()
    return sum(gifts.envy(problem, plan, i, np.flatnonzero(plan.held[i])) for i in takers), int(gifted.sum())


def _merit(problem: Problem, found: Plan) -> Floats:
    """Value on the scale of each player's best bundle, and a bonus for what the equilibrium gave them."""
    worth, n = problem.worth, len(problem.budgets)
    tops = np.take_along_axis(worth, problem.ranked, 1) * (
        np.arange(problem.ranked.shape[1]) < problem.max_goods[:, None]
    )
    ideal = np.maximum(tops, 0.0).sum(axis=1, keepdims=True)
    sizes = np.maximum(found.held.sum(axis=1, keepdims=True), 1)
    kept = np.where((problem.max_goods <= 1)[:, None], worth >= found.value[:, None] - SAME, found.held) & (
        worth > 0
    )
    priority = np.linspace(1.0, 0.9, n)[:, None]
    return np.asarray(priority * (worth / np.where(ideal > 0, ideal, 1.0) + _KEEPING * kept / sizes))
