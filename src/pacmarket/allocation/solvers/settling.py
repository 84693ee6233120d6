"""Choosing an allocation at given prices, so that as many as can be hold a best bundle that they can afford.

Demand has ties, and tâtonnement leaves them open. An integer program settles them: it keeps every rule, and
minimises overspending and the shortfall from each bidder's best affordable value. It is solved for a few bidders
at a time, some of whom are not content, while the others keep what they hold.
"""

import numpy as np

from pacmarket.allocation.aims.unwanted import add_burden_costs, burden_of
from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solvers.demand import Demand
from pacmarket.engine import solvers
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.progress import report_progress

# A part has about this many columns, which CP-SAT solves in a fraction of a second.
_COLUMNS = 500
# In a crowd few of a part's bidders compete with each other, so a larger part is no harder.
_COLUMNS_IN_A_CROWD = 1200
# And at least this many bidders, or few exchanges would be possible.
_FEWEST = 8
# CP-SAT's work for one part.
_WORK = 0.15
# The search gives up after so many parts in a row that gained nothing.
_PATIENCE = 6
# And one more for each so many bidders.
_BIDDERS_PER_TRY = 12
# What it costs not to be exact, what it costs to overspend, which lowers prices for all, and a whole good's shortfall.
_INEXACT = 1000
_OVERSPENDING = 1500
_SHORTFALL = 1000
# Up to this many bidders, the cost of overspending holds as it stands. Beyond, it grows in proportion.
_CROWD = 30
# Goods that were never asked for are candidates too, as long as a bidder has no more than this many.
_CANDIDATES = 60


def best_values(demand: Demand, faced: Ints, held: Bools) -> Floats:
    """The value of each bidder's best affordable bundle, or of their own if they can afford none."""
    problem = demand.problem
    best = held.copy()
    floors = np.where(problem.costs(faced, held) <= problem.budgets, problem.bundle_values(held), -np.inf)
    for i, floor in enumerate(floors.tolist()):
        bundle = demand.better(i, demand.choice(i, faced[problem.shared.kind[i]], problem.budgets[i]), floor)
        if bundle is not None:
            best[i] = bundle
    return problem.bundle_values(best)


def settle(
    demand: Demand,
    faced: Ints,
    held: Bools,
    asked: Floats,
    rng: np.random.Generator,
    parts: int,
    *,
    sparing: bool,
) -> Bools:
    """Improve on `held`, in up to so many parts. If `sparing`, its burden of unwanted goods does not grow."""
    problem = demand.problem
    best = best_values(demand, faced, held)
    ranks = np.argsort(
        np.argsort(-asked - rng.random(asked.shape) * 1e-6 - problem.good_values * 1e-3, axis=1), axis=1
    )
    candidates = problem.candidates & ((asked > 0) | (ranks < _CANDIDATES))
    idle = 0
    for part in range(parts):
        report_progress("Settling ties", part, parts)
        discontent = _discontent(problem, faced, best, held)
        if not discontent.any() or idle >= _PATIENCE + len(held) // _BIDDERS_PER_TRY:
            break
        choosing = _part(discontent, candidates | held, asked, held, rng)
        trial = _solve(problem, faced, best, held, candidates, choosing, sparing)
        idle += 1
        if _discontent(problem, faced, best, trial).sum() < discontent.sum():
            idle = 0
        held = trial
        if choosing.all():
            break
    return held


def _discontent(problem: Problem, faced: Ints, best: Floats, held: Bools) -> Floats:
    short = np.maximum(best - problem.bundle_values(held), 0.0)
    overspent = problem.costs(faced, held) > problem.budgets
    return np.asarray(
        np.where(short > VALUE_TOLERANCE, _INEXACT + _SHORTFALL * short, 0.0)
        + _overspending(problem) * overspent
    )


def _overspending(problem: Problem) -> float:
    """The more bidders there are, the more of them a lower price tempts."""
    return _OVERSPENDING * max(1.0, len(problem.budgets) / _CROWD)


def _part(
    discontent: Floats, candidates: Bools, asked: Floats, held: Bools, rng: np.random.Generator
) -> Bools:
    """A few who are not content, and then those who waver over the goods that the chosen waver over."""
    wavering = np.abs(asked - held)
    choosing = np.zeros(len(held), bool)
    # Those who overspend are the likeliest to be picked, since they cost the most.
    picked = np.argsort(-discontent * rng.exponential(size=len(held)))[: 1 + rng.integers(3)]
    choosing[picked] = True
    sizes = candidates.sum(axis=1)
    columns = _COLUMNS
    if len(held) > 2 * _CROWD:
        columns = _COLUMNS_IN_A_CROWD
    bias = np.where(discontent > 0, 2.0, 1.0)
    while not choosing.all() and (choosing.sum() < _FEWEST or sizes[choosing].sum() < columns):
        closeness = (wavering * wavering[choosing].sum(axis=0)).sum(axis=1)
        odds = (closeness + 0.05 * closeness.mean() + 1e-9) * bias * rng.exponential(size=len(held))
        choosing[np.where(choosing, -1.0, odds).argmax()] = True
    return choosing


def _solve(
    problem: Problem,
    faced: Ints,
    best: Floats,
    held: Bools,
    candidates: Bools,
    choosing: Bools,
    sparing: bool,
) -> Bools:
    program = AllocationProgram(problem, candidates | held, choosing, held)
    if sparing:
        for cost, most in zip(
            add_burden_costs(program), burden_of(problem, held & choosing[:, None]), strict=True
        ):
            program.add_rows(cost[None, :], high=most)
    worth, pairs, units = problem.integer_values
    who = np.flatnonzero(choosing)
    rows = np.arange(len(who))
    values = program.by_bidder(worth, pairs)[who]
    program.start_from(held)
    if program.x is None:
        return held
    start = program.x
    # Where values had to be rounded, each good may be off by one.
    targets = np.round(best[who] / units[who]).astype(np.int64) - np.where(
        units[who] < 1e-5, problem.max_goods[who], 0
    )
    deepest = np.maximum(targets - values.minimum(0).sum(axis=1), 0)
    prices = np.where(
        problem.assigned[program.bidders, program.goods],
        0,
        faced[problem.shared.kind[program.bidders], program.goods],
    )
    costs = program.terms(len(held), (program.bidders, np.arange(len(prices)), prices))[who]
    furthest = np.maximum(costs.maximum(0).sum(axis=1) - problem.budgets[who], 0)
    short_by = np.maximum(targets - values @ start[: values.shape[1]], 0)
    overspends = costs @ start > problem.budgets[who]

    short = program.add_columns(deepest)
    inexact = program.add_columns(np.ones(len(who), np.int64))
    over = program.add_columns(np.ones(len(who), np.int64))
    for matrix in (values, costs):
        matrix.resize((len(who), program.width))
    program.add_rows(values + program.terms(len(who), (rows, short, 1)), low=targets)
    program.add_rows(program.terms(len(who), (rows, short, 1), (rows, inexact, -deepest)), high=0)
    program.add_rows(costs - program.terms(len(who), (rows, over, furthest)), high=problem.budgets[who])
    # Whoever keeps to their budget cannot beat their best. Saying so tightens the relaxation.
    highest = np.maximum(values.maximum(0).sum(axis=1) - targets, 0)
    exact = np.flatnonzero(units[who] >= 1e-5)
    program.add_rows((values - program.terms(len(who), (rows, over, highest)))[exact], high=targets[exact])
    scale = max(1.0, 1 / (_SHORTFALL * units[who].min()))
    cost = np.zeros(program.width, np.int64)
    cost[short] = np.round(_SHORTFALL * scale * units[who])
    cost[inexact] = round(_INEXACT * scale)
    cost[over] = round(_overspending(problem) * scale)
    hint = np.concatenate([start, short_by, short_by > 0, overspends]).astype(np.int64)
    program.x = solvers.search_integer(program.model, cost, hint, _WORK).x
    if program.x is None:
        return held
    return program.allocation()
