"""The search for a plan that is consistent with samples, and close to an equilibrium of estimated values.

Tâtonnement runs on the estimates, with ever smaller steps. The prices met on the way are each repaired into a
consistent plan, and the few that score best are kept. Discounts and trades then improve on those.
"""

from collections.abc import Iterable

import numpy as np

from pacmarket.equilibrium.matching import match
from pacmarket.equilibrium.tatonnement import Supply, Tatonnement, picking_prices
from pacmarket.learning.certified.bids import ProvenBids
from pacmarket.learning.certified.demand import set_price, take
from pacmarket.learning.certified.problem import Plan, Problem
from pacmarket.learning.certified.repair import fill, repair, settle
from pacmarket.learning.certified.score import Scored, better, scored
from pacmarket.learning.certified.shadow_prices import net_of, revalued, shadow_prices
from pacmarket.learning.certified.trade import trade
from pacmarket.util import tolerance
from pacmarket.util.progress import report_progress

# Each plan that is kept costs several LPs to price.
_KEPT = 3
# One descent shrinks the price step between these shares.
_STEPS = (0.05, 0.001)
# So many step sizes lie between, and a plan is made after each.
_LOOKS = 24
# The most rounds at each step size. Large markets get fewer.
_ROUNDS_PER_LOOK = 16
# From this many players on, the plans met at coarse steps never win, and they are the slowest to repair.
_CROWD = 2000
# So a crowd's plans are made only below this step.
_FINE_STEP = 0.005
# Further fresh starts seldom score better.
_MOST_DESCENTS = 4
# Bounds the price cuts in a market that is too small to run out of work.
_MOST_DISCOUNTS = 150
# How much of the shadow prices to net out. More gains welfare and costs regret, so several are tried.
_SHADOW_WEIGHTS = (0.5, 0.75, 0.9)
# Estimates within this share of each other are a tie.
_TIED = 2e-4
# Ties further down a player's list do not affect what they get.
_BEST_FEW = 10
# Steps that any market may take, a fraction of a second when compiled.
_LEAST_WORK = 100_000_000


def search(problem: Problem, rng: np.random.Generator, starts: Iterable[Plan] = ()) -> list[Scored]:
    """A few consistent plans with different allocations, best first."""
    allowed = _LEAST_WORK + 1000 * problem.worth.size + 100 * len(problem.valued.value)
    stages = 1 + len(_SHADOW_WEIGHTS)
    report_progress("Searching for prices", 0, stages)
    best = descend(problem, problem, [], rng, allowed / stages)
    for plan in starts:
        best = _keep(best, scored(problem, plan))
    shadow = shadow_prices(problem, best[0].plan)
    for done, weight in enumerate(_SHADOW_WEIGHTS if shadow.any() else (), 1):
        report_progress("Searching for prices", done, stages)
        best = descend(problem, net_of(problem, weight * shadow), best, rng, allowed / stages)
    if _has_ties(problem):
        best = _without_waste(problem, best, rng, allowed / stages)
    best = _keep(best, _discount(problem, best[0], rng, allowed / 2))
    for entry in list(best):
        best = _keep(best, scored(problem, trade(problem, entry.plan, allowed / 2 / _KEPT)))
    return best


def _has_ties(problem: Problem) -> bool:
    """Whether it is usual for a player to like two of their best goods equally."""
    best = np.take_along_axis(problem.worth, problem.ranked[:, :_BEST_FEW], axis=1)
    tied = (best[:, 1:] > best[:, :-1] * (1 - _TIED)).any(axis=1)
    return bool(tied.sum() > 0.2 * len(tied) or (tied.any() and len(tied) <= _BEST_FEW))


def _without_waste(
    problem: Problem, best: list[Scored], rng: np.random.Generator, allowed: float
) -> list[Scored]:
    """Add plans in which those who are indifferent leave a contested good to those who are not."""
    if np.minimum(problem.max_goods, problem.reach).max() > 1:
        return descend(problem, problem._replace(thrift=10 * _TIED), best, rng, allowed)
    goods, first_refused = match(problem, np.full(len(problem.copies), -1), _TIED)
    prices = np.where(first_refused >= 0, problem.budgets[first_refused] * (1 + 2 * tolerance.MARGIN), 0.0)
    plan = Plan.empty(problem, prices)
    for i in np.flatnonzero((goods >= 0) & (prices[goods] <= problem.budgets)).tolist():
        take(plan, i, goods[[i]], problem.worth[i, goods[i]], problem.floors[i, goods[i]])
    repair(problem, plan)
    fill(problem, plan)
    return _keep(best, scored(problem, revalued(problem, plan)))


def descend(
    problem: Problem, seen_as: Problem, best: list[Scored], rng: np.random.Generator, allowed: float
) -> list[Scored]:
    """Add the plans met on the way to an equilibrium of `seen_as`, scored by the values of `problem`."""
    prices = picking_prices(seen_as, seen_as.reach)
    work = 0
    for _ in range(_MOST_DESCENTS):
        auction = Tatonnement(Supply.of(seen_as), ProvenBids(seen_as), len(seen_as.budgets), prices)
        rounds = _ROUNDS_PER_LOOK
        for step in (0.0, *np.geomspace(*_STEPS, _LOOKS)):
            if step:
                closest = auction.run(step, rounds)
            else:
                closest = prices
            if len(problem.budgets) > _CROWD and step > _FINE_STEP:
                continue
            plan = settle(seen_as, closest)
            found = scored(seen_as, plan)
            best = _keep(best, found if seen_as is problem else scored(problem, revalued(problem, plan)))
            # A wasted tie is an equilibrium too, so that is no reason to stop leaning.
            if _is_equilibrium(found) and (step or not seen_as.thrift):
                return best
            # However large the market, a descent is finished: its rounds shrink instead.
            used = auction.work + int(plan.work[0])
            rounds = int(np.clip(rounds * allowed / _LOOKS / used, 2, _ROUNDS_PER_LOOK))
            work += used
        if work >= allowed / 2 or seen_as.thrift:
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
        good = rng.choice(uncleared)
        plan.work[0] = 0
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
