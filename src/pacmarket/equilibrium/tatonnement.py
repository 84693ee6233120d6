"""The search for an equilibrium of the estimated market: prices follow excess demand."""

import heapq

import numpy as np

from pacmarket.equilibrium.demand import choose, price_samples, set_price
from pacmarket.equilibrium.problem import Plan, Problem
from pacmarket.equilibrium.repair import fill, repair, settle
from pacmarket.equilibrium.score import Scored, better, scored
from pacmarket.equilibrium.shadow_prices import net_of, revalued, shadow_prices
from pacmarket.equilibrium.trade import trade
from pacmarket.support.arrays import Floats
from pacmarket.support.compiled import kernel
from pacmarket.support.progress import announce

_KEPT = 3
# One descent shrinks the price step from the first figure to the second, looking at this many plans.
_STEPS, _LOOKS = (0.05, 0.001), 24
_ROUNDS_PER_LOOK = 16
# In a crowd, the plans met at coarse steps never win, and they are the slowest to repair.
_CROWD, _FINE_STEP = 2000, 0.005
_MOST_DESCENTS = 4
_MOST_DISCOUNTS = 150
_SHADOW_WEIGHTS = (0.5, 0.75, 0.9)
_LEAST_WORK = 100_000_000


def search(problem: Problem, rng: np.random.Generator) -> list[Scored]:
    """A few consistent plans with different allocations, best first."""
    allowed = _LEAST_WORK + 1000 * problem.worth.size + 100 * len(problem.valued.value)
    stages = 1 + len(_SHADOW_WEIGHTS)
    announce("Searching for prices", 0, stages)
    best = _descend(problem, problem, [], rng, allowed / stages)
    shadow = shadow_prices(problem, best[0].plan)
    for done, weight in enumerate(_SHADOW_WEIGHTS if shadow.any() else (), 1):
        announce("Searching for prices", done, stages)
        best = _descend(problem, net_of(problem, weight * shadow), best, rng, allowed / stages)
    best = _keep(best, _discount(problem, best[0], rng, allowed / 2))
    for entry in list(best):
        best = _keep(best, scored(problem, trade(problem, entry.plan, allowed / 2 / _KEPT)))
    return best


def _descend(
    problem: Problem, seen_as: Problem, best: list[Scored], rng: np.random.Generator, allowed: float
) -> list[Scored]:
    """Add the plans met on the way to an equilibrium of `seen_as`, scored by the values of `problem`."""
    unit = min(problem.budgets.sum() / problem.copies.sum(), problem.budgets.mean())
    prices, work = picking_prices(seen_as), 0
    for _ in range(_MOST_DESCENTS):
        probe, rounds = Plan.empty(problem, prices), _ROUNDS_PER_LOOK
        for step in (0.0, *np.geomspace(*_STEPS, _LOOKS)):
            probe.work[0] = 0
            closest = _adjust(seen_as, probe, step, unit, rounds) if step else prices
            if len(problem.budgets) > _CROWD and step > _FINE_STEP:
                continue
            plan = settle(seen_as, closest)
            found = scored(seen_as, plan)
            best = _keep(best, found if seen_as is problem else scored(problem, revalued(problem, plan)))
            if _is_equilibrium(found):
                return best
            # However large the market, a descent is finished: its rounds shrink instead.
            used = int(probe.work[0] + plan.work[0])
            rounds = int(np.clip(rounds * allowed / _LOOKS / used, 2, _ROUNDS_PER_LOOK))
            work += used
        if work >= allowed / 2:
            break
        prices = best[0].plan.prices * np.round(rng.uniform(0.9, 1.1, len(prices)), 6)
    return best


def _discount(problem: Problem, best: Scored, rng: np.random.Generator, allowed: float) -> Scored:
    """Try cutting the price of one unsold good at a time, and letting the repair sort out who gets it."""
    work = 0
    for _ in range(_MOST_DISCOUNTS):
        plan = best.plan.copy()
        uncleared = np.flatnonzero((plan.left > 0) & (plan.prices > 0))
        if not len(uncleared) or work > allowed:
            break
        good, plan.work[0] = rng.choice(uncleared), 0
        set_price(plan, good, plan.prices[good] * (1 - rng.random() ** 2))
        repair(problem, plan)
        fill(problem, plan)
        best = better(best, scored(problem, plan))
        work += plan.work[0]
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
        lowest, demand = price_samples(problem.valued, probe), np.zeros(k)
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
