"""The equilibrium of a Fisher market with divisible goods and additive values.

Each player has a budget, and there is one unit of each good. At the equilibrium's prices every good sells out, and
every player spends their whole budget on the goods that give them the most value for money. Experiments use it as a
yardstick for indivisible goods.

The equilibrium is the optimum of the convex program of Eisenberg and Gale (1959), which maximises the sum of the logs
of the players' values, weighted by their budgets. The prices are the duals of the supply. With values v, budgets b,
shares x and prices p, and with r_i for the *rate* that player i pays for a unit of value, its conditions are::

    sum_i x_ij = 1                  every good sells out
    sum_j v_ij x_ij = b_i / r_i     every budget is spent
    s_ij = p_j - r_i v_ij >= 0      no good is a better buy than the player's rate
    x_ij s_ij = 0                   only the best buys are bought

They are solved by a primal-dual interior point method, which takes Newton steps while it lowers every product
x_ij s_ij towards 0.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.util.arrays import Floats
from pacmarket.util.errors import SolverError

# The relative error at which the equilibrium is accepted, far below the digits that are reported.
_ACCURACY = 1e-6
# The method needs a few dozen steps. This limit only ensures that it ends.
_MAX_STEPS = 200
# A step aims to cut the duality gap to no less than this share, since a bolder aim leads to short steps.
_MIN_GAP_SHARE = 0.05
# A step goes at most this share of the way to where a variable would be 0, so that all stay positive.
_SHARE_OF_WAY_TO_BOUNDARY = 0.98


class _Point(NamedTuple):
    """The variables of the interior point method, or a direction in which to change them.

    Attributes:
        shares: (players, goods). The share of each good that each player holds.
        prices: (goods,).
        rates: (players,). What each player pays for a unit of value.
        slacks: (players, goods). How much more each good costs than it would at the player's rate.
    """

    shares: Floats
    prices: Floats
    rates: Floats
    slacks: Floats


def fisher_equilibrium(weights: Floats, budgets: Floats) -> tuple[Floats, Floats]:
    """Return the equilibrium of a market with divisible goods and additive values.

    It is verified against the conditions of an equilibrium, to a relative error of 1e-6. A good that nobody values
    is free and stays unsold. A player who values nothing gets nothing.

    Args:
        weights: An array (players, goods) of what the whole of each good is worth to each player.
        budgets: One for each player.

    Returns:
        Each player's share of each good, as an array (players, goods), and the price of each good.

    Raises:
        SolverError: The method did not reach that accuracy.
    """
    weights = np.asarray(weights, np.float64)
    budgets = np.asarray(budgets, np.float64)
    shares = np.zeros(weights.shape)
    prices = np.zeros(weights.shape[1])
    is_buyer = np.asarray(weights.any(axis=1))
    is_wanted = np.asarray(weights.any(axis=0))
    if is_wanted.any():
        # The equilibrium does not depend on units. These make each player's best value 1, and the mean price 1.
        cells = np.ix_(is_buyer, is_wanted)
        values = weights[cells] / weights[is_buyer].max(axis=1, keepdims=True)
        mean_price = budgets[is_buyer].sum() / is_wanted.sum()
        equilibrium = _solve_by_interior_point(values, budgets[is_buyer] / mean_price)
        shares[cells] = equilibrium.shares
        prices[is_wanted] = equilibrium.prices * mean_price
    return shares, prices


def _solve_by_interior_point(values: Floats, budgets: Floats) -> _Point:
    """Return the equilibrium of a market in which every player wants something, and every good is wanted."""
    num_goods = values.shape[1]
    point = _starting_point(values, budgets)
    step_length = 0.0
    for _ in range(_MAX_STEPS):
        mean_gap = float(np.vdot(point.shares, point.slacks)) / point.shares.size
        is_gap_small = mean_gap * point.shares.size < _ACCURACY * num_goods
        if is_gap_small and _equilibrium_error(values, budgets, point) < _ACCURACY:
            return point
        # After a short step the point is near the boundary, so the next step aims less far and recentres.
        target_gap = mean_gap * max(_MIN_GAP_SHARE, (1 - step_length) / 2)
        try:
            direction = _newton_direction(values, budgets, point, target_gap)
        except np.linalg.LinAlgError:
            break
        step_length = _step_length(point, direction)
        point = _Point(
            *(variable + step_length * change for variable, change in zip(point, direction, strict=True))
        )
    raise SolverError(
        "The divisible equilibrium did not meet its optimality conditions. "
        "Rescale values that differ by many orders of magnitude, or leave this baseline out."
    )


def _starting_point(values: Floats, budgets: Floats) -> _Point:
    """Return equal shares, with prices so high that every slack is positive."""
    shares = np.full(values.shape, 1 / len(values))
    rates = budgets / (values * shares).sum(axis=1)
    prices = 2 * (rates[:, None] * values).max(axis=0)
    return _Point(shares, prices, rates, prices - rates[:, None] * values)


def _newton_direction(values: Floats, budgets: Floats, point: _Point, target_gap: float) -> _Point:
    """Return the Newton step towards the point at which every share times its slack equals `target_gap`.

    The changes of the shares, slacks and prices are eliminated, which leaves one linear equation for each player.
    """
    shares, _, rates, slacks = point
    # To first order, each new share is its target less its sensitivity times the change of its slack.
    target_shares = target_gap / slacks
    sensitivities = shares / slacks
    # Putting that into the conditions on goods and on budgets gives a system with these blocks and right-hand sides.
    coupling = sensitivities * values
    goods_diagonal = sensitivities.sum(axis=0)
    players_diagonal = (coupling * values).sum(axis=1) + (values * shares).sum(axis=1) / rates
    goods_residual = target_shares.sum(axis=0) - 1
    players_residual = budgets / rates - (values * target_shares).sum(axis=1)

    scaled_coupling = coupling / goods_diagonal
    schur_complement = np.diag(players_diagonal) - scaled_coupling @ coupling.T
    rates_change = np.linalg.solve(schur_complement, players_residual + scaled_coupling @ goods_residual)
    prices_change = (goods_residual + rates_change @ coupling) / goods_diagonal
    slacks_change = prices_change - rates_change[:, None] * values
    shares_change = target_shares - shares - sensitivities * slacks_change
    return _Point(shares_change, prices_change, rates_change, slacks_change)


def _step_length(point: _Point, direction: _Point) -> float:
    """Return how far to go in a direction, at most 1, so that the shares, rates and slacks stay positive."""
    steepest_fall = -min(
        (direction.slacks / point.slacks).min(),
        (direction.shares / point.shares).min(),
        (direction.rates / point.rates).min(),
    )
    return float(_SHARE_OF_WAY_TO_BOUNDARY / max(steepest_fall, _SHARE_OF_WAY_TO_BOUNDARY))


def _equilibrium_error(values: Floats, budgets: Floats, point: _Point) -> float:
    """Return the worst relative error in: goods sell out, budgets are spent, and only the best buys are bought."""
    share_sold = point.shares.sum(axis=0)
    share_spent = point.shares @ point.prices / budgets
    best_values = (values / point.prices).max(axis=1) * budgets
    share_of_best = (values * point.shares).sum(axis=1) / best_values
    return max(float(np.abs(ratio - 1).max()) for ratio in (share_sold, share_spent, share_of_best))
