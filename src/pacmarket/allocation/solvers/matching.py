"""The solver for one good each under a market aim, when the only rules are simple maximums.

Bidders are served in the order of their budgets by `equilibrium.matching`, which needs no integer program.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import VALUE_TOLERANCE, Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers.evening import even_out
from pacmarket.allocation.solvers.unit_prices import supporting_prices
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.equilibrium.matching import match
from pacmarket.util.arrays import Bools, Floats, Ints


class _Rankings(NamedTuple):
    """The problem as `match` takes it. `equilibrium.preferences.Rankings` describes the fields."""

    budgets: Floats
    max_goods: Ints
    copies: Ints
    worth: Floats
    ranked: Ints
    liked: Ints


def can_match(problem: Problem) -> bool:
    """Return whether the problem has one good each, a market aim, and only rules that a matching can keep."""
    if not problem.has_one_good_each or problem.aim.seeks_optimum or problem.soft_constraints:
        return False
    own = problem.own
    shared = problem.shared
    has_only_maximums = problem.is_feasible(problem.assigned) and not (shared.low > 0).any()
    has_no_requirements = (own.weights.data > 0).all() and not own.sums.indicators
    counts_everybody_once = (shared.for_all & shared.priced).all() and (shared.size == 1).all()
    is_pool = shared.weights.sum(axis=0) > 1
    has_separate_pools = (shared.weights @ is_pool.astype(np.int64) <= 1).all()
    return bool(has_only_maximums and has_no_requirements and counts_everybody_once and has_separate_pools)


def solve_by_matching(problem: Problem, _start: Bools, rng: np.random.Generator) -> Solution:
    """Give each bidder, richest first, one of the best goods that they can still get."""
    own = problem.own
    entries = own.weights.tocoo()
    kinds, at = np.nonzero(entries.data > own.high[:, entries.col])
    is_too_heavy = np.zeros((len(own.high), problem.market.n_goods), bool)
    is_too_heavy[kinds, entries.row[at]] = True
    values = np.where(problem.allowed & ~is_too_heavy[own.kind], problem.good_values, 0.0)
    liked = (values > 0).sum(axis=1)
    copies, pools = _supply(problem)
    rankings = _Rankings(
        budgets=problem.budgets,
        max_goods=problem.max_goods - problem.assigned.sum(axis=1),
        copies=copies,
        worth=values,
        ranked=np.argsort(-values, axis=1, kind="stable"),
        liked=liked,
    )
    goods, _ = match(rankings, pools, VALUE_TOLERANCE)
    held = (goods[:, None] == np.arange(problem.market.n_goods)) | problem.assigned
    is_as_good = (values > 0) & (values == problem.bundle_values(held)[:, None])
    held = even_out(AllocationProgram(problem, held | is_as_good), held, rng)
    return supporting_prices(problem, held, problem.budgets)


def _supply(problem: Problem) -> tuple[Ints, Ints]:
    """Return the unassigned copies of each good and then of each pool, and each good's pool in that list, or -1."""
    shared = problem.shared
    n_goods = problem.market.n_goods
    by_row = shared.weights.tocsc()
    copies = [NO_LIMIT] * n_goods
    pools = np.full(n_goods, -1)
    for row, room in enumerate((shared.high - shared.totals(problem.assigned)).tolist()):
        goods = by_row.indices[by_row.indptr[row] : by_row.indptr[row + 1]]
        if len(goods) == 1:
            copies[goods[0]] = room
        else:
            pools[goods] = len(copies)
            copies.append(room)
    return np.array(copies), pools
