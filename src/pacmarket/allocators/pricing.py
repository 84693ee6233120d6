"""Prices for an allocation that the minimums have changed."""

import numpy as np

from pacmarket.allocators.demand import favourites
from pacmarket.allocators.problem import Plan, Problem, spare
from pacmarket.equilibrium.pricing import ROUNDS, Forbidden, PriceFit, SolverGaveUp
from pacmarket.support.arrays import Bools, Floats


def inexact(problem: Problem, plan: Plan) -> tuple[int, list[bool]]:
    """How many players are not exact, and which. Less is better, so the richer come first."""
    marks = favourites(problem, plan)[0]
    return int(marks.sum()), marks.tolist()


def supporting_prices(problem: Problem, plan: Plan, paid: Bools, closed: Bools) -> Floats:
    """Prices in whole ticks at which owners afford what is `paid` for, and many are exact, the richer first.

    A good with spare copies gets no dearer than it is.
    """
    sold_out = spare(problem, plan) <= 0
    k = len(sold_out)
    bounds = (np.zeros(k), np.where(sold_out, 1.01, plan.prices))
    fit = PriceFit(paid, problem.budgets, plan.left[:k] > 0, bounds, gap=problem.tick)
    prices = plan.prices
    found = []
    for _ in range(2 * ROUNDS):
        prices = _in_ticks(problem, paid, prices, sold_out)
        short, envied = favourites(problem, plan._replace(prices=prices))
        found.append(((int(short.sum()), short.tolist()), prices))
        found_new = fit.note(short * problem.budgets, envied)
        if not short.any() or (not found_new and len(found) > ROUNDS // 2):
            break
        try:
            prices = fit.solve(Forbidden(np.zeros((0, k), bool), np.zeros(0), np.zeros(0)))
        except SolverGaveUp:
            break
    fewest, prices = min(found, key=lambda entry: entry[0])
    # What the equilibrium gave away stays free, unless somebody is exact only because of its price.
    for good in np.flatnonzero((prices > 0) & (plan.prices == 0) & ~closed):
        freed = np.where(np.arange(len(prices)) == good, 0.0, prices)
        if inexact(problem, plan._replace(prices=freed)) <= fewest:
            prices = freed
    return prices


def _in_ticks(problem: Problem, paid: Bools, prices: Floats, sold_out: Bools) -> Floats:
    """Lower what an owner cannot pay, and then raise each sold-out good as far as its owners can."""
    ticks = np.floor(np.maximum(prices, 0.0) / problem.tick + 1e-6)
    budgets = problem.budgets / problem.tick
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
