"""The search for an equilibrium of known values: everybody exact, and few copies unsold at a price.

Tâtonnement brings the market close to clearing. Rationing then removes what is still oversold, and price cuts
sell what is still unsold. Of the plans met on the way, the one that needs the fewest gifts is kept.
"""

from collections.abc import Callable

import numpy as np

from pacmarket.allocation.solvers.rationing.clearing import BY_FORCE, BY_GIFT, BY_PRICE, Bidders, clear
from pacmarket.allocation.solvers.rationing.demand import KnownBids, count_inexact
from pacmarket.allocation.solvers.rationing.problem import Plan, RationingProblem, spare
from pacmarket.equilibrium.tatonnement import Supply, Tatonnement, picking_prices
from pacmarket.util.arrays import Floats
from pacmarket.util.progress import report_progress

# The price step shrinks between these shares: coarse to find the level of prices, and fine to split a crowd.
_STEPS = (0.1, 0.0003)
# So many step sizes lie between, and a plan may be made after each.
_LOOKS = 30
# Rounds at each step size, in which a price can cross its whole range.
_ROUNDS = 24
# Worth lost per budget spent, so that ties lean to the cheaper bundle.
_THRIFT = 1e-5
# Each player leans from a point of their own, so that crowds move gradually.
_JITTER = 1e-6
# Up to this many players, rationing is cheap enough to try after every step size.
_SMALL = 60
# In a crowd, the plans met at coarser steps never win, and they are the slowest to ration.
_FINE_STEP = 0.001
# Below this share of the highest price, an unsold good stands a chance of ending up free.
_CHEAP = 0.05
# Further fresh starts seldom need fewer gifts.
_MOST_DESCENTS = 4
# The most price cuts to try, which bounds a search that has stopped gaining.
_CUTS = 1500
# Up to this share of the copies may go out as gifts without a second thought.
_FEW_GIFTS = 0.005
# To avoid more gifts, this share of the players may be left inexact.
_FEW_INEXACT = 0.007
# Each inexact player must spare at least this many gifts.
_GIFTS_PER_INEXACT = 10
# Steps that any market may take, about a tenth of a second when compiled.
_LEAST_WORK = 20_000_000


def equilibrium(
    problem: RationingProblem, rng: np.random.Generator, flaws: Callable[[Plan], tuple[int, int]]
) -> Plan:
    """A plan that keeps every maximum. `flaws` decides between plans that do not clear the market."""
    bidders = Bidders.of(problem)
    thrifty = _thrifty(problem, rng)
    prices = picking_prices(problem, problem.max_goods)
    found = []
    work = 0
    for _ in range(_MOST_DESCENTS):
        plan, used, looks = _descend(problem, thrifty, bidders, prices)
        plan, more = _cut_prices(problem, bidders, plan, rng, max(used / 2, _LEAST_WORK / 10))
        if not _gifts_needed(problem, plan):
            found = [plan]
            break
        found.append(plan)
        work += used + more
        if work > _LEAST_WORK:
            break
        prices = plan.prices * np.round(rng.uniform(0.8, 1.2, len(prices)), 6)
    if len(found) == 1:
        plan = found[0]
    else:
        plan = min(found, key=lambda plan: (flaws(plan), *_rank(problem, plan)))
    plan = _with_fewer_gifts(problem, thrifty, bidders, plan, looks)
    # A good that has a copy for everybody who considers it is not scarce, so it is free if that moves nobody.
    for good in np.flatnonzero(
        (np.diff(bidders.start) <= problem.copies)[: len(prices)] & (plan.prices > 0)
    ).tolist():
        trial = plan.copy()
        if not _cheapen(problem, bidders, trial, good, 1.0, BY_PRICE):
            plan = trial
    return plan


def _with_fewer_gifts(
    problem: RationingProblem, thrifty: RationingProblem, bidders: Bidders, plan: Plan, looks: list[Floats]
) -> Plan:
    """Gifts bypass the budgets, and without ties it can take hundreds to make the last few players exact."""
    if _gifts_needed(problem, plan) <= max(_FEW_GIFTS * problem.copies.sum(), _GIFTS_PER_INEXACT):
        return plan
    choices = [(_gifts_needed(problem, plan), plan)]
    for prices in looks:
        forced = Plan.empty(problem, prices)
        clear(problem, thrifty, bidders, forced, -1, BY_FORCE)
        count = count_inexact(problem, forced)
        if count <= _FEW_INEXACT * len(problem.budgets):
            choices.append((_gifts_needed(problem, forced) + _GIFTS_PER_INEXACT * count, forced))
    return min(choices, key=lambda choice: choice[0])[1]


def _cheapen(
    problem: RationingProblem, bidders: Bidders, plan: Plan, good: int, share: float, way: int
) -> bool:
    """Cut a price by this share, and ration again. Returns whether anybody moved."""
    cut = min(np.ceil(plan.prices[good] * share / problem.tick) * problem.tick, plan.prices[good])
    plan.prices[good] -= cut
    plan.spent[plan.held[:, good] & (plan.gift != good)] -= cut
    return clear(problem, problem, bidders, plan, good, way) > 0


def _gifts_needed(problem: RationingProblem, plan: Plan) -> int:
    """About how many gifts it will take. Whoever is given an unsold copy mostly gives up another."""
    return int(3 * spare(problem, plan)[plan.prices > 0].sum() + np.count_nonzero(plan.gift >= 0))


def _rank(problem: RationingProblem, plan: Plan) -> tuple[int, float]:
    return _gifts_needed(problem, plan), -round(float(plan.value.sum()), 9)


def _thrifty(problem: RationingProblem, rng: np.random.Generator) -> RationingProblem:
    worth = problem.worth.copy()
    listed = np.arange(problem.ranked.shape[1]) < problem.liked[:, None]
    worth[np.nonzero(listed)[0], problem.ranked[listed]] -= _JITTER * rng.random(listed.sum())
    order = np.argsort(
        np.where(listed, -np.take_along_axis(worth, problem.ranked, 1), np.inf), 1, kind="stable"
    )
    return problem._replace(worth=worth, ranked=np.take_along_axis(problem.ranked, order, 1), thrift=_THRIFT)


def _descend(
    problem: RationingProblem, thrifty: RationingProblem, bidders: Bidders, prices: Floats
) -> tuple[Plan, int, list[Floats]]:
    """The best plan that rationing makes of the prices along one tâtonnement, the work done, and those prices."""
    auction = Tatonnement(Supply.of(thrifty), KnownBids(thrifty), len(thrifty.budgets), prices)
    best = None
    work = 0
    looks = []
    for look, step in enumerate(np.geomspace(*_STEPS, _LOOKS).tolist()):
        report_progress("Searching for prices", look, _LOOKS)
        closest = auction.run(step, _ROUNDS)
        work += auction.work
        # In a crowd, the plans met at coarse steps never win, and they are the slowest to ration.
        if len(problem.budgets) <= _SMALL or step < _FINE_STEP or auction.cleared:
            looks.append(closest)
            for way in (BY_PRICE, BY_GIFT):
                plan = Plan.empty(problem, closest)
                clear(problem, thrifty, bidders, plan, -1, way)
                best = min([plan] if best is None else [best, plan], key=lambda one: _rank(problem, one))
            assert best is not None
            if auction.cleared or not _gifts_needed(problem, best):
                break
    assert best is not None
    return best, work, looks


def _cut_prices(
    problem: RationingProblem, bidders: Bidders, plan: Plan, rng: np.random.Generator, allowed: float
) -> tuple[Plan, int]:
    """Cheapen one unsold good at a time until somebody takes it, and keep the result if no more is unsold."""
    work = 0
    tries = 0
    free_first = set[int]()
    goods = np.arange(len(plan.prices))
    while len(
        uncleared := np.flatnonzero(
            ((spare(problem, plan) > 0) | np.isin(goods, plan.gift)) & (plan.prices > 0)
        )
    ):
        # Only a good that is cheap already, or in a small market, stands a chance of ending up free.
        cheap = (plan.prices < _CHEAP * plan.prices.max()) | (len(problem.budgets) <= _SMALL)
        untried = [good for good in uncleared[cheap[uncleared]].tolist() if good not in free_first]
        tries += not untried
        if not untried and (work > allowed or tries > min(_CUTS, 10 * len(plan.prices))):
            break
        report_progress("Selling the last copies", min(work, int(allowed)), int(allowed))
        if untried:
            good = untried[0]
        else:
            good = int(rng.choice(uncleared))
        free_first.add(good)
        trial = plan.copy()
        share = 1.0
        if not untried:
            share = float(rng.choice([0.001, 0.004, 0.016, 0.064]))
        way = int(rng.choice([BY_PRICE, BY_GIFT]))
        trial.work[0] = plan.held.size // 20
        while trial.prices[good] > 0 and not _cheapen(problem, bidders, trial, good, share, way):
            share *= 3
        work += int(trial.work[0])
        if _gifts_needed(problem, trial) <= _gifts_needed(problem, plan):
            plan = trial
    return plan, work
