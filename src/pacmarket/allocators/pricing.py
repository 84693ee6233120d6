"""Prices for an allocation that the minimums have changed."""

import numpy as np

from pacmarket.equilibrium.demand import regrets
from pacmarket.equilibrium.pricing import _ROUNDS, SolverGaveUp, _note_favourites, _solve
from pacmarket.equilibrium.problem import Plan, Problem, spare
from pacmarket.support.arrays import Bools, Floats


def inexact(problem: Problem, plan: Plan) -> tuple[int, list[bool]]:
    """How many players are not exact, and which. Less is better, so the richer come first."""
    marks = regrets(problem, plan, np.zeros((0, 0), bool), False) > 0
    return int(marks.sum()), marks.tolist()


def supporting_prices(problem: Problem, plan: Plan, paid: Bools, closed: Bools) -> Floats:
    """Prices in whole ticks at which owners afford what is `paid` for, and many are exact, the richer first.

    A good with spare copies gets no dearer than it is.
    """
    paying, sold_out = plan._replace(held=paid), spare(problem, plan) <= 0
    bounds, none = (np.zeros(len(sold_out)), np.where(sold_out, 1.01, plan.prices)), np.zeros(0, np.int64)
    favourites: dict[tuple[int, bytes], float] = {}
    prices, shortfall, found = plan.prices, np.zeros(0), []
    for _ in range(2 * _ROUNDS):
        prices, envied = _in_ticks(problem, paid, prices, sold_out), np.zeros(paid.shape, bool)
        short = regrets(problem, plan._replace(prices=prices), envied, False) > 0
        found.append(((int(short.sum()), short.tolist()), prices))
        known = len(favourites)
        _note_favourites(favourites, short * problem.budgets, envied)
        if not short.any() or (len(favourites) == known and len(found) > _ROUNDS // 2):
            break
        shortfall = np.append(shortfall, np.zeros(len(favourites) - known))
        weights = np.array(list(favourites.values())) / (1 + shortfall / 0.01)
        try:
            prices, shortfall = _solve(problem, paying, none, none, none, list(favourites), weights, bounds)
        except SolverGaveUp:
            break
    fewest, prices = min(found, key=lambda entry: entry[0])
    # What the equilibrium gave away stays free, unless somebody is exact only because of its price.
    for good in np.flatnonzero((prices > 0) & (plan.prices == 0) & ~closed):
        freed = np.where(np.arange(len(prices)) == good, 0.0, prices)
        prices = freed if inexact(problem, plan._replace(prices=freed)) <= fewest else prices
    return prices


def _in_ticks(problem: Problem, paid: Bools, prices: Floats, sold_out: Bools) -> Floats:
    """Lower what an owner cannot pay, and then raise each sold-out good as far as its owners can."""
    ticks, budgets = np.floor(np.maximum(prices, 0.0) / problem.tick + 1e-6), problem.budgets / problem.tick
    for i, own in enumerate(paid):
        if (cost := ticks[own].sum()) > budgets[i]:
            ticks[own] = np.floor(ticks[own] * budgets[i] / cost)
    slack = budgets - np.array([ticks[own].sum() for own in paid])
    for good in np.flatnonzero(sold_out & paid.any(axis=0)):
        rise = slack[paid[:, good]].min()
        ticks[good] += rise
        slack[paid[:, good]] -= rise
    # What nobody pays for and nobody can have, such as a good of a full pool, is out of reach.
    ticks[sold_out & ~paid.any(axis=0)] = budgets.max() + 1
    return np.asarray(ticks * problem.tick)
