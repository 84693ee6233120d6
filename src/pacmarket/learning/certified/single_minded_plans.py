"""The `certified` method for single-minded players, each of whom wants just one set of goods.

A player's *learned* set is the intersection of the samples that they value. Whoever holds it is certainly satisfied,
and whoever cannot afford it can afford no sample that they value. So nothing has to be estimated. The task is to choose
*winners*, who get their learned sets, and prices at which exactly the winners can afford theirs.

A mixed-integer program finds the most valuable such choice. It has a 0/1 variable x for each player and a price p for
each good. With b for a player's budget and M for the most that their set could cost:

    the winners' sets use no more than the copies of each good
    p(set) <= b + (M - b) * (1 - x)       a winner can afford their set
    p(set) >= b * (1 + margin) * (1 - x)  a loser cannot

The paper's Algorithm 3 is tried as well, and so is the general search if the program was not solved to optimality.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.packed_bundles import pack
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.plan_search import search
from pacmarket.learning.certified.problem_setup import build_problem
from pacmarket.learning.certified.repair import plan_from_prices
from pacmarket.learning.certified.search_problem import SearchProblem, ValuedSamples
from pacmarket.learning.certified.tatonnement import HIGHEST_PRICE
from pacmarket.learning.estimates.values import Estimate
from pacmarket.learning.learner import Task
from pacmarket.learning.paper.algorithm_3_single_minded import algorithm_3
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, offsets
from pacmarket.valuations.single_minded import SingleMinded

# Enough nodes of branch and bound to prove the optimum in markets of the paper's size.
_MAX_NODES = 300
# With more players than this, the program's first node alone takes longer than the general search.
_MAX_PLAYERS_FOR_PROGRAM = 1000
# A choice of winners that cannot be priced is rare, so a few attempts are enough.
_MAX_ATTEMPTS = 8
# The program's margin stays in this range: above the solver's tolerance, but small enough to rule out few choices.
_PROGRAM_MARGIN_RANGE = (1e-5, 1e-4)
# The final prices put losers' sets out of reach by up to this share of their budgets. More would gain nothing.
_MAX_FINAL_MARGIN = 0.01


class Winners(NamedTuple):
    """A choice of the players who get their sets.

    Attributes:
        is_winner: Marks those players.
        prices: Prices at which they can afford their sets, and nobody else can.
        is_optimal: Whether the solver proved that no choice is more valuable.
    """

    is_winner: Bools
    prices: Floats
    is_optimal: bool


def build_single_minded_problem(task: Task) -> SearchProblem:
    """Return the search's problem, in which each player's one sample is their learned set and all estimates are 0.

    A player who values no sample, or may not hold their learned set, has no sample at all.
    """
    market = task.market
    evidence = task.evidence
    order = task.order
    learned_sets = evidence.per_player(lambda part: cast(SingleMinded, part).desired)
    values = evidence.per_player(lambda part: cast(SingleMinded, part).desired_values)
    packed = pack(learned_sets)
    has_sample = ((values > 0) & (market.room_needed(packed) <= market.max_goods))[order]
    samples = ValuedSamples.from_entries(
        packed[order][has_sample],
        market.n_goods,
        first=offsets(has_sample),
        bundle=np.arange(has_sample.sum(), dtype=np.int32),
        value=values[order][has_sample],
    )
    zeros = np.zeros(learned_sets.shape)
    no_estimate = Estimate(
        worth=zeros,
        optimistic=zeros,
        reach=np.ones(market.n_players, np.int64),
        substitute_group=np.arange(market.n_goods),
        scale=float(values.max()) or 1.0,
        pairs=[],
    )
    return build_problem(task, no_estimate, samples, floors=zeros, ceilings=np.full(zeros.shape, np.inf))


def best_single_minded_plan(problem: SearchProblem, rng: np.random.Generator) -> tuple[Plan, bool]:
    """Return the consistent plan with the most welfare that was found, and whether the solver gave up."""
    samples = problem.samples
    n_goods = len(problem.copies)
    contenders = np.flatnonzero(np.diff(samples.first))
    if not len(contenders):
        return Plan.empty(problem, np.zeros(n_goods)), False
    # Each contender has exactly one sample, so the bundles are in their order.
    desired = np.zeros((len(contenders), n_goods), bool)
    desired[np.repeat(np.arange(len(contenders)), np.diff(samples.start)), samples.goods] = True
    budgets = problem.budgets[contenders]
    values = tolerance.round_to_bits(samples.value / problem.value_scale)

    plans = []
    winners = None
    solver_gave_up = False
    if len(contenders) <= _MAX_PLAYERS_FOR_PROGRAM:
        winners = best_winners(budgets, desired, values, problem.copies, _MAX_NODES)
        solver_gave_up = winners is None
    if winners is not None:
        plans.append(plan_from_prices(problem, winners.prices))
    # Algorithm 3 may give a good an infinite price, and a finite one above every budget does the same.
    plans.append(plan_from_prices(problem, np.minimum(algorithm_3(budgets, desired).prices, HIGHEST_PRICE)))
    if winners is None or not winners.is_optimal:
        plans += [candidate.plan for candidate in search(problem, rng)]
    return max(plans, key=lambda plan: plan.estimated.sum()), solver_gave_up


def best_winners(
    budgets: Floats, desired: Bools, values: Floats, copies: Ints, max_nodes: int | None
) -> Winners | None:
    """Find the most valuable choice of winners that prices can support.

    The integer program's prices are accurate only to the solver's tolerance, so a linear program prices each of its
    answers again. An answer that cannot be priced is ruled out, and the integer program is solved once more.

    Args:
        budgets: Each player's budget.
        desired: Each player's set, with shape (players, goods).
        values: What each player's set is worth.
        copies: How many copies each good has.
        max_nodes: The limit on branch and bound, or None for no practical limit.

    Returns:
        The winners and their prices, or None if the solver failed or no answer could be priced.
    """
    from scipy import sparse

    n_players, n_goods = desired.shape
    scaled_budgets = budgets / budgets.max()
    sets = sparse.csr_array(desired, dtype=np.float64)
    smallest_gap = np.diff(np.unique(scaled_budgets)).min(initial=1.0)
    # A loser's set costs this multiple of their budget. The largest budget is 1, so no price need be higher either.
    beyond_reach = 1 + np.clip(smallest_gap / 2, *_PROGRAM_MARGIN_RANGE)
    max_costs = desired.sum(axis=1) * beyond_reach

    # The columns are x and then p. The blocks of rows are the three constraints of the module's docstring.
    matrix = sparse.block_array(
        [
            [sets.T, None],
            [sparse.diags_array(max_costs - scaled_budgets), sets],
            [sparse.diags_array(-scaled_budgets * beyond_reach), -sets],
        ]
    )
    limits = np.concatenate([copies, max_costs, -scaled_budgets * beyond_reach])
    cost = np.append(-values, np.zeros(n_goods))
    is_integral = np.arange(n_players + n_goods) < n_players
    upper = np.where(is_integral, 1.0, beyond_reach)

    for _ in range(_MAX_ATTEMPTS):
        result = solvers.solve_mixed(
            solvers.Model.at_most(matrix, limits, upper=upper), cost, is_integral, max_nodes
        )
        if result.x is None:
            return None
        is_winner = result.x[:n_players] > 0
        prices = _supporting_prices(sets, scaled_budgets, is_winner)
        if prices is not None and (desired[is_winner].sum(axis=0) <= copies).all():
            # Slightly lower prices make sure that winners can pay, whatever the solver's tolerance let through.
            prices = prices * budgets.max() * (1 - tolerance.MARGIN / 4)
            return Winners(is_winner, prices, result.status is solvers.Status.OPTIMAL)
        # This row is broken by exactly this choice of winners, and by no other.
        cut = np.append(np.where(is_winner, 1.0, -1.0), np.zeros(n_goods))
        matrix = sparse.vstack([matrix, cut[None, :]])
        limits = np.append(limits, is_winner.sum() - 1)
    return None


def _supporting_prices(sets: Any, budgets: Floats, is_winner: Bools) -> Floats | None:
    """Return prices at which exactly the winners can afford their sets, or None if none do so by a safe margin.

    The linear program's variables are the prices and one margin, which it maximises. `sets` is a sparse matrix with a
    row for each player, and no budget is above 1.
    """
    from scipy import sparse

    n_goods = sets.shape[1]
    # A winner's row is p(set) <= b, and a loser's is -p(set) + b * margin <= -b.
    signs = np.where(is_winner, 1.0, -1.0)
    margin_column = np.where(is_winner, 0.0, budgets)[:, None]
    matrix = sparse.hstack([sparse.diags_array(signs) @ sets, margin_column])
    upper = [HIGHEST_PRICE] * n_goods + [_MAX_FINAL_MARGIN]
    cost = np.append(np.zeros(n_goods), -1.0)
    result = solvers.solve_lp(solvers.Model.at_most(matrix, signs * budgets, upper=upper), cost)
    if result.x is None or result.x[-1] <= 2 * tolerance.MARGIN:
        return None
    return np.maximum(result.x[:n_goods], 0)
