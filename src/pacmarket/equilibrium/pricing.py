"""Pricing an allocation by LP: samples must stay out of reach, and estimated favourites should."""

import numpy as np

from pacmarket.equilibrium.demand import OUT_OF_REACH, WITHIN_REACH, regrets
from pacmarket.equilibrium.problem import Plan, Problem, spare
from pacmarket.equilibrium.repair import enviers, release, spend
from pacmarket.equilibrium.score import Scored, better, scored
from pacmarket.support import solvers, tolerance
from pacmarket.support.arrays import Bools, Floats, Ints
from pacmarket.support.bundles import bundle_costs

_ROUNDS = 10
_NEW_SAMPLES = 300
_MOST_FAVOURITES = 1500
# Valued are put this far out of reach where that costs no regret.
_WIDE_MARGIN = 0.01
_SOFT_MARGIN = 10 * tolerance.MARGIN


class SolverGaveUp(Exception):
    """The plan keeps the prices that it came with, which are consistent."""


def reprice(problem: Problem, start: Scored) -> Scored:
    """The same allocation at the best prices found. Each round adds the rows that the last one violated."""
    plan, valued, best = start.plan, problem.valued, start
    richest = enviers(problem, plan)
    # No more is asked than the present prices give, so that the LP always has a solution.
    costs = bundle_costs(valued.start, valued.goods, plan.prices)
    needed = np.minimum(richest * OUT_OF_REACH, costs)
    hard = _tightest(costs, richest, np.inf)
    favourites: dict[tuple[int, bytes], float] = {}
    trial, shortfall = plan, np.zeros(0)
    # Prices keep near their present values, or the LP would jump to corners that new rows must then forbid.
    bounds = (
        np.where(plan.left > 0, 0.0, 0.5 * plan.prices),
        np.where((plan.left > 0) & (plan.prices == 0), 0.0, 1.01),
    )
    for _ in range(_ROUNDS):
        envied = np.zeros(plan.held.shape, bool)
        regret = regrets(problem, trial, envied, False)
        known = len(favourites)
        _note_favourites(favourites, regret, envied)
        costs = bundle_costs(valued.start, valued.goods, trial.prices)
        violated = np.setdiff1d(_tightest(costs, richest, WITHIN_REACH), hard)
        if trial is not plan and len(favourites) == known and not len(violated):
            break
        hard = np.concatenate([hard, violated])
        # Regret is all or nothing, so a row that is far from holding is given up in favour of the others.
        shortfall = np.append(shortfall, np.zeros(len(favourites) - known))
        weights = np.array(list(favourites.values())) / (1 + shortfall / 0.01)
        prices, shortfall = _solve(
            problem, plan, hard, needed[hard], richest[hard], list(favourites), weights, bounds
        )

        trial = _at_prices(problem, plan, prices)
        if (bundle_costs(valued.start, valued.goods, trial.prices) > richest * WITHIN_REACH)[
            richest > 0
        ].all():
            settled = trial.copy()
            release(problem, settled, True)
            best = better(scored(problem, settled), best)
    return best


def _note_favourites(favourites: dict[tuple[int, bytes], float], regret: Floats, envied: Bools) -> None:
    room = _MOST_FAVOURITES - len(favourites)
    for i in np.argsort(-regret, kind="stable")[: min(np.count_nonzero(regret), room)]:
        favourites.setdefault((int(i), envied[i].tobytes()), float(regret[i]))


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


def _tightest(costs: Floats, richest: Floats, within: float) -> Ints:
    envied = np.flatnonzero(richest > 0)
    ratios = costs[envied] / richest[envied]
    order = np.argsort(ratios, kind="stable")[:_NEW_SAMPLES]
    return envied[order[ratios[order] <= min(within, 1.5)]]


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


def _solve(
    problem: Problem,
    plan: Plan,
    hard: Ints,
    needed: Floats,
    richest: Floats,
    favourites: list[tuple[int, bytes]],
    weights: Floats,
    bounds: tuple[Floats, Floats],
) -> tuple[Floats, Floats]:
    """The variables are the prices, the samples' extra margin, and how far each favourite falls short."""
    from scipy import sparse

    valued, k = problem.valued, len(plan.prices)
    owners = np.flatnonzero(plan.held.any(axis=1))
    sampled = np.zeros((len(hard), k), bool)
    for row, s in enumerate(hard):
        sampled[row, valued.goods[valued.start[s] : valued.start[s + 1]]] = True
    wanted: Bools = np.frombuffer(b"".join(marks for _, marks in favourites), bool).reshape(-1, k)
    money = problem.budgets[[i for i, _ in favourites]]

    marks = sparse.coo_array(np.vstack([plan.held[owners], sampled, wanted]))
    signs = np.where(marks.row < len(owners), 1.0, -1.0)
    extra = np.arange(len(owners), marks.shape[0])
    columns = np.concatenate([np.full(len(hard), k), k + 1 + np.arange(len(money))])
    rows = sparse.csr_array(
        (
            np.concatenate([signs, richest, -money]),
            (np.append(marks.row, extra), np.append(marks.col, columns)),
        ),
        shape=(marks.shape[0], k + 1 + len(money)),
    )
    most = np.concatenate([problem.budgets[owners], -needed, -money * (1 + _SOFT_MARGIN) - problem.tick])
    cost = np.concatenate([np.where(plan.left[:k] > 0, 1e-5, -1e-5), [-1e-4], weights])
    limits = [*zip(*bounds, strict=True), (0, _WIDE_MARGIN), *[(0, None)] * len(money)]
    solved = solvers.minimise(cost, rows, most, limits)
    if solved is None:
        raise SolverGaveUp
    return solved.x[:k], solved.x[k + 1 :]
