"""Single-minded players need no estimate: the task is to choose who gets their learned desired set."""

from typing import cast

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.packed_bundles import pack
from pacmarket.learning.certified.building import build
from pacmarket.learning.certified.problem import Plan, Problem, Valued
from pacmarket.learning.certified.repair import settle
from pacmarket.learning.certified.search import search
from pacmarket.learning.estimates.values import Estimate
from pacmarket.learning.learner import Task
from pacmarket.learning.paper.algorithm_3_single_minded import algorithm_3
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, offsets
from pacmarket.valuations.single_minded import SingleMinded

# Enough to prove the optimum in markets of the paper's size.
_NODES = 300
# Beyond this, the MILP's first node alone takes longer than the general search.
_MOST_PLAYERS = 1000
# An answer that cannot be priced is rare, so a few tries are enough.
_CUTS = 8


def as_problem(task: Task) -> Problem:
    """Each player has one sample, their desired set. Pricing it out prices out every sample that they value."""
    market = task.market
    evidence = task.evidence
    order = task.order
    desired = evidence.per_player(lambda part: cast(SingleMinded, part).desired)
    worth = evidence.per_player(lambda part: cast(SingleMinded, part).desired_values)
    packed = pack(desired)
    known = ((worth > 0) & (market.room_needed(packed) <= market.max_goods))[order]
    bundles = np.arange(known.sum(), dtype=np.int32)
    valued = Valued.of(packed[order][known], market.n_goods, offsets(known), bundles, worth[order][known])
    nothing = np.zeros(desired.shape)
    reach = np.ones(market.n_players, np.int64)
    estimate = Estimate(nothing, nothing, reach, np.arange(market.n_goods), float(worth.max()) or 1.0)
    return build(task, estimate, valued, nothing, nothing + np.inf)


def best_plan(problem: Problem, rng: np.random.Generator) -> tuple[Plan, bool]:
    """The best plan from the MILP, Algorithm 3 and the general search; and whether the solver gave up."""
    valued = problem.valued
    k = len(problem.copies)
    known = np.flatnonzero(np.diff(valued.first))
    if not len(known):
        return Plan.empty(problem, np.zeros(k)), False
    desired = np.zeros((len(known), k), bool)
    desired[np.repeat(np.arange(len(known)), np.diff(valued.start)), valued.goods] = True
    budgets = problem.budgets[known]
    worth = tolerance.round_to_bits(valued.value / problem.scale)

    solvable = len(known) <= _MOST_PLAYERS
    found = None
    if solvable:
        found = best_winners(budgets, desired, worth, problem.copies, _NODES)
    if found is None:
        plans = []
    else:
        plans = [settle(problem, found[1])]
    plans.append(settle(problem, np.minimum(algorithm_3(budgets, desired).prices, 1.01)))
    if found is None or not found[2]:
        plans += [entry.plan for entry in search(problem, rng)]
    return max(plans, key=lambda plan: plan.value.sum()), solvable and found is None


def best_winners(
    budgets: Floats, desired: Bools, worth: Floats, copies: Ints, nodes: int | None
) -> tuple[Bools, Floats, bool] | None:
    """The most valuable set of winners that prices can support, those prices, and whether it is proved best.

    Winners afford their desired set and nobody else does. The MILP's prices are only accurate to its
    tolerances, so an LP prices each answer again, and an answer that it cannot price is cut off.
    """
    from scipy import sparse

    n, k = desired.shape
    money = budgets / budgets.max()
    margin = np.clip(np.diff(np.unique(money)).min(initial=1.0) / 2, 1e-5, 1e-4)
    sets = sparse.csr_array(desired, dtype=np.float64)
    top = 1 + margin
    widest = desired.sum(axis=1) * top
    rows = sparse.block_array(
        [
            [sets.T, None],
            [sparse.diags_array(widest - money), sets],
            [sparse.diags_array(-money * top), -sets],
        ]
    )
    most = np.concatenate([copies, widest, -money * top])
    cost = np.append(-worth, np.zeros(k))
    integral = np.arange(n + k) < n
    for _ in range(_CUTS):
        model = solvers.Model.at_most(rows, most, upper=np.where(integral, 1.0, top))
        solved = solvers.solve_mixed(model, cost, integral, nodes)
        if solved.x is None:
            return None
        winners = solved.x[:n] > 0
        sign = np.where(winners, 1.0, -1.0)
        lp_rows = sparse.hstack([sparse.diags_array(sign) @ sets, (money * ~winners)[:, None]])
        price_model = solvers.Model.at_most(lp_rows, sign * money, upper=[1.01] * k + [0.01])
        priced = solvers.solve_lp(price_model, np.append(np.zeros(k), -1.0))
        if (
            priced.x is not None
            and priced.x[-1] > 2 * tolerance.MARGIN
            and (desired[winners].sum(axis=0) <= copies).all()
        ):
            return (
                winners,
                np.maximum(priced.x[:k], 0) * budgets.max() * (1 - tolerance.MARGIN / 4),
                solved.status is solvers.Status.OPTIMAL,
            )
        rows = sparse.vstack([rows, np.append(sign, np.zeros(k))[None, :]])
        most = np.append(most, winners.sum() - 1)
    return None
