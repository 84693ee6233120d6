"""The search for an equilibrium of the estimated market: prices follow excess demand."""

import heapq
from typing import NamedTuple

import numpy as np

from pacmarket.learners.certified.demand import choose, regrets, reprice_claims
from pacmarket.learners.certified.problem import Plan, Problem
from pacmarket.learners.certified.repair import settle
from pacmarket.model.arrays import Floats
from pacmarket.model.compiled import kernel
from pacmarket.model.progress import announce

import os

# Stability first: a share of welfare counts for this much of the same mean regret.
WELFARE_WEIGHT = float(os.environ.get("WW", 0.5))
_KEPT = 3
# One descent shrinks the price step from the first figure to the second, looking at this many plans.
_STEPS, _LOOKS = (
    (float(os.environ.get("S0", 0.05)), float(os.environ.get("S1", 0.001))),
    int(os.environ.get("LK", 24)),
)
_ROUNDS_PER_LOOK = int(os.environ.get("RL", 16))
_MOST_DESCENTS = 12
_LEAST_WORK = int(float(os.environ.get("WK", 1e8)))


class Scored(NamedTuple):
    score: float  # lower is better
    regret: float
    plan: Plan


def scored(problem: Problem, plan: Plan) -> Scored:
    regret = float(regrets(problem, plan, np.zeros((0, 0), bool)).mean())
    return Scored(regret - WELFARE_WEIGHT * plan.value.sum() / _full_welfare(problem), regret, plan)


@kernel
def _full_welfare(problem: Problem) -> float:
    """A yardstick for welfare: every copy with the keenest player, or every player with their best goods."""
    n, k = problem.worth.shape
    by_players, keenest = 0.0, np.zeros(k)
    for i in range(n):
        for place in range(problem.liked[i]):
            good = problem.ranked[i, place]
            by_players += problem.worth[i, good] * (place < min(problem.max_goods[i], problem.reach[i]))
            keenest[good] = max(keenest[good], problem.worth[i, good])
    by_goods = 0.0
    for good in range(k):
        by_goods += keenest[good] * problem.copies[good]
    return min(by_players, by_goods) or 1.0


def search(problem: Problem, rng: np.random.Generator) -> list[Scored]:
    """A few consistent plans with different allocations, best first."""
    prices = picking_prices(problem)
    best = [scored(problem, settle(problem, prices))]
    allowed = _LEAST_WORK + 1000 * problem.worth.size + 100 * len(problem.claims.value)
    unit = min(problem.budgets.sum() / problem.copies.sum(), problem.budgets.mean())
    work = 0
    for _ in range(_MOST_DESCENTS):
        probe = Plan.empty(problem, prices)
        # However large the market, the first descent is finished: its rounds shrink instead.
        rounds = _ROUNDS_PER_LOOK
        for step in np.geomspace(*_STEPS, _LOOKS):
            if _is_equilibrium(best[0]):
                return best
            announce("Searching for prices", min(work, allowed), allowed)
            probe.work[0] = 0
            found = scored(problem, settle(problem, _adjust(problem, probe, step, unit, rounds)))
            best = _keep(best, found)
            used = int(probe.work[0] + found.plan.work[0])
            work += used
            rounds = int(np.clip(rounds * allowed / _LOOKS / used, 2, _ROUNDS_PER_LOOK))
        if work >= allowed:
            break
        prices = best[0].plan.prices * np.exp(np.round(rng.normal(0, 0.05, len(prices)), 6))
    return best


def _is_equilibrium(found: Scored) -> bool:
    plan = found.plan
    return found.regret == 0 and not ((plan.left > 0) & (plan.prices > 0)).any()


def _keep(best: list[Scored], found: Scored) -> list[Scored]:
    kept: list[Scored] = []
    for entry in sorted([*best, found], key=lambda entry: entry.score):
        if not any(np.array_equal(entry.plan.held, other.plan.held) for other in kept):
            kept.append(entry)
    return kept[:_KEPT]


def picking_prices(problem: Problem) -> Floats:
    """Prices from picking in turn, with the copies shared out in proportion to budgets.

    Whoever pays most per good picks first, and a good costs what the taker of its last copy pays.
    Where that is one good each, these are exactly the equilibrium's prices.
    """
    budgets = problem.budgets.tolist()
    most = np.minimum.reduce([problem.max_goods, problem.reach, problem.liked]).tolist()
    quota, bids = [0] * len(budgets), [(-budget, i) for i, budget in enumerate(budgets) if most[i]]
    for _ in range(min(int(problem.copies.sum()), sum(most))):
        i = heapq.heappop(bids)[1]
        quota[i] += 1
        if quota[i] < most[i]:
            heapq.heappush(bids, (-budgets[i] / (quota[i] + 1), i))

    prices, left = np.zeros(len(problem.copies)), problem.copies.copy()
    each = problem.budgets / np.maximum(quota, 1)
    for i in sorted(range(len(budgets)), key=lambda i: (quota[i] == 0, -each[i])):
        open_goods, ranked = left > 0, problem.ranked[i, : problem.liked[i]]
        for _ in range(max(quota[i], 1)):
            for good in ranked[open_goods[ranked]][:1]:
                open_goods &= ~problem.clashes.pairs[good]
                left[good] -= 1
                prices[good] = each[i] * (1 - 1e-13) * (left[good] == 0)
    return prices


@kernel
def _adjust(problem: Problem, probe: Plan, step: float, unit: float, rounds: int) -> Floats:
    """Move `probe.prices` with excess demand, and return those at which the market came closest to clearing."""
    (n, k), prices, copies = probe.held.shape, probe.prices, problem.copies
    bundle, nothing = np.empty(k, np.int64), np.zeros(k, np.bool_)
    closest, least_error = prices.copy(), np.inf
    for _ in range(rounds):
        lowest, demand = reprice_claims(problem.claims, probe), np.zeros(k)
        for i in range(n):
            for good in bundle[: choose(problem, probe, i, lowest, nothing, bundle)[0]]:
                demand[good] += 1
        error = 0.0
        for good in range(k):
            if demand[good] > copies[good] or prices[good] > 0:
                error += abs(demand[good] - copies[good])
        if error <= least_error:
            closest, least_error = prices.copy(), error
        for good in range(k):
            excess = min(max((demand[good] - copies[good]) / np.sqrt(copies[good]), -3.0), 3.0)
            prices[good] = min(max(prices[good] + step * excess * (prices[good] + unit) / 2, 0.0), 1.01)
    return closest
