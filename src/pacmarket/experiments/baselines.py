"""The welfare that could be reached by knowing the players' true values. Learned outcomes are compared with it.

*Welfare* is the sum of the players' values for their bundles. There are three yardsticks:

- `optimal_welfare` is that of the best allocation, whether or not any prices support it.
- `equilibrium_welfare` is that of an equilibrium that is easy to compute for the class of valuations.
- `best_equilibrium` finds the best equilibrium of all, by exhaustive search, for tiny markets.

A market is *plain* if it is like the paper's: one copy of each good, and no limits on what a player may hold.
`Market.extensions` is then empty.
"""

from itertools import product

import numpy as np

from pacmarket.engine import solvers
from pacmarket.experiments.fisher import fisher_equilibrium
from pacmarket.experiments.truth import Truth
from pacmarket.learning.certified.single_minded_plans import best_winners
from pacmarket.learning.learner import richest_first
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.errors import InputError, SolverError

# A solution of an LP that is this close to whole numbers counts as whole. It is the solver's own tolerance.
_INTEGER_TOLERANCE = 1e-7
# The exhaustive search may solve an LP for every allocation.
_MAX_ALLOCATIONS = 100_000
# That LP has a row for every bundle that somebody prefers to their own.
_MAX_GOODS = 10
# In that LP the largest budget is 1, and the margin at most 1. A price of this is beyond both together.
_MAX_PRICE = 3.0


def _solver_failure(what: str) -> SolverError:
    """Return the error to raise when a solver does not find the named optimum."""
    return SolverError(
        f"{what}: the solver found no verified optimum. Try a smaller market, or another seed."
    )


def optimal_welfare(truth: Truth) -> float:
    """Return the highest total value of any allocation, whether it is an equilibrium or not.

    Args:
        truth: The market and its true values.

    Returns:
        The sum of the players' values in the best allocation.

    Raises:
        SolverError: The solver found no verified optimum.
    """
    from scipy.optimize import linear_sum_assignment

    market = truth.market
    weights = truth.weights
    is_plain = not market.extensions
    if truth.valuation == "single-minded":
        # Choose the most players whose desired sets fit into the copies.
        return _maximise_over_binary(np.ones(market.n_players), weights.T, market.copies)
    if truth.valuation == "additive" and is_plain:
        # Each good goes to whoever values it most.
        return float(weights.max(axis=0).sum())
    if truth.valuation == "unit-demand" and is_plain:
        return float(weights[linear_sum_assignment(weights, maximize=True)].sum())
    return _optimal_welfare_by_program(truth)


def _optimal_welfare_by_program(truth: Truth) -> float:
    """Return the optimal welfare, with a variable for each player and good that says whether they enjoy it."""
    from scipy import sparse

    market = truth.market
    num_players, num_goods = truth.weights.shape
    # A row for each good: it has only so many copies.
    supply_rows = sparse.kron(np.ones((1, num_players)), sparse.eye_array(num_goods))
    # Rows for each player: they enjoy only so many goods in all, and only one of each exclusive set.
    player_rows = sparse.kron(sparse.eye_array(num_players), np.vstack([np.ones(num_goods), truth.exclusive]))
    player_limits = np.ones((num_players, 1 + len(truth.exclusive)))
    player_limits[:, 0] = np.minimum(truth.most_enjoyed, market.max_goods)

    rows = sparse.vstack([supply_rows, player_rows]).tocsc()
    row_limits = np.concatenate([market.copies, player_limits.ravel()])
    valued_pairs = np.flatnonzero(truth.weights)
    return _maximise_over_binary(truth.weights.ravel()[valued_pairs], rows[:, valued_pairs], row_limits)


def _maximise_over_binary(gains: Floats, rows: Floats, row_limits: Floats) -> float:
    """Return the largest `gains @ x` over vectors x of 0s and 1s with `rows @ x <= row_limits`.

    The LP is tried first. For the paper's markets it is a network flow, so its optimum is already whole.
    """
    if not len(gains):
        return 0.0
    cost = -gains / gains.max()
    model = solvers.Model.at_most(rows, row_limits, upper=1.0)
    result = solvers.solve_lp(model, cost)
    if result.x is None or np.abs(result.x - result.x.round()).max() > _INTEGER_TOLERANCE:
        result = solvers.solve_mixed(model, cost)
    is_optimal = result.status is solvers.Status.OPTIMAL
    if result.x is None or not is_optimal or (rows @ result.x.round() > row_limits).any():
        raise _solver_failure("optimal welfare")
    return float(gains @ result.x.round())


def equilibrium_welfare(truth: Truth) -> float | None:
    """Return the welfare of an equilibrium of the true values.

    Which equilibrium it is depends on the players' class:

    - Unit-demand players pick a good each, in order of their budgets.
    - For additive players it is the equilibrium in which goods may be divided.
    - For single-minded players it is the one in which the most players get their desired set.

    Args:
        truth: The market and its true values.

    Returns:
        The sum of the players' values. It is None for submodular players, for whom no way to compute an equilibrium
        is known, and for a market with several copies of a good or with limits on what a player may hold.

    Raises:
        SolverError: The solver found no verified equilibrium.
    """
    weights = truth.weights
    budgets = truth.market.budgets
    if truth.market.extensions or truth.valuation == "submodular":
        return None
    if truth.valuation == "additive":
        shares, _ = fisher_equilibrium(weights, budgets)
        return float((shares * weights).sum())
    if truth.valuation == "single-minded":
        no_node_limit = None
        solution = best_winners(
            budgets, weights > 0, np.ones(len(budgets)), truth.market.copies, no_node_limit
        )
        if solution is None:
            raise _solver_failure("best single-minded equilibrium")
        is_winner, _, _ = solution
        return float(is_winner.sum())
    return _welfare_of_picking_in_turn(weights, budgets)


def _welfare_of_picking_in_turn(weights: Floats, budgets: Floats) -> float:
    """Return the welfare when each player, from the richest down, takes the best good that is left."""
    num_goods = weights.shape[1]
    welfare = 0.0
    is_left = np.ones(num_goods, bool)
    for i in richest_first(budgets)[:num_goods]:
        good = np.argmax(np.where(is_left, weights[i], -1.0))
        welfare += weights[i, good]
        # A player who values none of the goods that are left takes nothing.
        if weights[i, good] != 0:
            is_left[good] = False
    return float(welfare)


def best_equilibrium(truth: Truth) -> tuple[float, Bools, Floats]:
    """Find a tiny market's equilibrium of the highest welfare, by trying every allocation from the best down.

    The paper's efficiency ratio is an outcome's welfare divided by this one.

    Args:
        truth: The market and its true values.

    Returns:
        The welfare, the allocation as an array (players, goods), and prices that support it.

    Raises:
        InputError: The market has several copies of a good, limits on what a player may hold, more than 10 goods, or
            more than 100,000 allocations.
        SolverError: No equilibrium was found.
    """
    budgets = truth.market.budgets
    num_players, num_goods = truth.weights.shape
    if truth.market.extensions or num_goods > _MAX_GOODS or (num_players + 1) ** num_goods > _MAX_ALLOCATIONS:
        raise InputError(
            "market: exhaustive search covers single copies without holding limits, at most 10 goods, and "
            f"(players + 1) ** goods up to {_MAX_ALLOCATIONS:,}. Use optimal_welfare for an upper bound."
        )
    # Bundle number b holds good g if bit g of b is set.
    bundles = (np.arange(2**num_goods)[:, None] >> np.arange(num_goods) & 1).astype(bool)
    bundle_values = truth.values(bundles)
    bundle_rows = bundles.astype(np.float64)
    scaled_budgets = budgets / budgets.max()
    allocations = _all_allocations(num_players, num_goods)
    held_values = bundle_values[allocations, np.arange(num_players)]

    for index in np.argsort(-held_values.sum(axis=1), kind="stable"):
        allocation = allocations[index]
        is_preferred = bundle_values > tolerance.preference_threshold(held_values[index])
        # Each bundle must cost more than the budget of the richest player who prefers it to their own.
        price_floors = np.where(is_preferred, scaled_budgets, 0.0).max(axis=1)
        solution = _supporting_prices(bundle_rows, allocation, scaled_budgets, price_floors)
        if solution is not None:
            scaled_prices, margin = solution
            # A part of the margin is given up, so that no held bundle is over budget by the solver's tolerance.
            prices = np.maximum(scaled_prices, 0) * budgets.max() * (1 - margin / 4)
            return float(held_values[index].sum()), bundles[allocation], prices
    raise _solver_failure("best equilibrium")


def _all_allocations(num_players: int, num_goods: int) -> Ints:
    """Return every allocation as a row that has the number of each player's bundle, whose bits are its goods."""
    # The owner `num_players` stands for nobody.
    owners = np.array(list(product(range(num_players + 1), repeat=num_goods)))
    good_bits = 1 << np.arange(num_goods)
    return np.stack([(owners == i) @ good_bits for i in range(num_players)], axis=1)


def _supporting_prices(
    bundle_rows: Floats, allocation: Ints, budgets: Floats, price_floors: Floats
) -> tuple[Floats, float] | None:
    """Find prices at which players can afford their own bundles, and none that they prefer.

    Args:
        bundle_rows: (bundles, goods). Every bundle, as 0s and 1s.
        allocation: The number of each player's bundle.
        budgets: The players' budgets, of which the largest is 1.
        price_floors: What each bundle must cost more than. It is 0 for one that nobody prefers to their own.

    Returns:
        The prices, and the largest margin by which they exceed every floor; or None if there are no such prices.
    """
    # No LP is needed if somebody prefers the bundle of a player who is no richer.
    if (price_floors[allocation] >= budgets).any():
        return None
    num_goods = bundle_rows.shape[1]
    has_floor = price_floors > 0
    # The variables are the prices, and then the margin.
    within_budget = [bundle_rows[allocation], np.zeros((len(budgets), 1))]
    above_floor = [-bundle_rows[has_floor], np.ones((has_floor.sum(), 1))]
    row_limits = np.concatenate([budgets, -price_floors[has_floor]])
    model = solvers.Model.at_most(
        np.block([within_budget, above_floor]), row_limits, upper=[_MAX_PRICE] * num_goods + [1.0]
    )
    maximise_margin = np.append(np.zeros(num_goods), -1.0)
    solution = solvers.solve_lp(model, maximise_margin).x
    if solution is not None and solution[-1] > tolerance.MARGIN:
        return solution[:num_goods], solution[-1]
    return None
