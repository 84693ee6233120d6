"""The equilibrium of a Fisher market with divisible goods and additive values.

It is the optimum of the Eisenberg-Gale program, which maximises the sum of the logs of the players' values,
weighted by their budgets. The prices are the duals of the supply.
"""

import numpy as np

from pacmarket.util.arrays import Floats
from pacmarket.util.errors import SolverError

# The gap at which the equilibrium is accepted, far below the digits that are reported.
_ACCURACY = 1e-6


def fisher_equilibrium(weights: Floats, budgets: Floats) -> tuple[Floats, Floats]:
    """Each player's share of each good (players, goods), and the prices, verified before they are returned.

    Args:
        weights: (players, goods): what the whole of each good is worth.
        budgets: one for each player.
    """
    weights = np.asarray(weights, np.float64)
    budgets = np.asarray(budgets, np.float64)
    shares = np.zeros(weights.shape)
    prices = np.zeros(weights.shape[1])
    buyers = np.asarray(weights.any(axis=1))
    wanted = np.asarray(weights.any(axis=0))
    if wanted.any():
        values = weights[np.ix_(buyers, wanted)] / weights[buyers].max(axis=1, keepdims=True)
        unit = budgets[buyers].sum() / wanted.sum()
        shares[np.ix_(buyers, wanted)], prices[wanted] = _interior_point(values, budgets[buyers] / unit)
        prices *= unit
    return shares, prices


def optimality_gap(values: Floats, budgets: Floats, shares: Floats, prices: Floats) -> float:
    """The worst relative error in: goods sell out, budgets are spent, and only the best buys are bought."""
    best_utility = (values / prices).max(axis=1) * budgets
    ratios = (shares.sum(axis=0), shares @ prices / budgets, (values * shares).sum(axis=1) / best_utility)
    return max(float(np.abs(ratio - 1).max()) for ratio in ratios)


def _interior_point(values: Floats, budgets: Floats) -> tuple[Floats, Floats]:
    """Newton steps on the Eisenberg-Gale conditions, which SciPy has no solver for.

    `rate` is what a player pays per unit of value, and `slack` how much a good costs above that.
    """
    n, k = values.shape
    shares = np.full((n, k), 1 / n)
    rate = budgets / (values * shares).sum(axis=1)
    prices = 2 * (rate[:, None] * values).max(axis=0)
    slack = prices - rate[:, None] * values
    step = 0.0
    for _ in range(200):
        gap = float(np.vdot(shares, slack)) / shares.size
        if gap * shares.size < _ACCURACY * k and optimality_gap(values, budgets, shares, prices) < _ACCURACY:
            return shares, prices
        target = gap * max(0.05, (1 - step) / 2) / slack
        weight = shares / slack
        coupling = weight * values
        by_good = weight.sum(axis=0)
        by_player = (coupling * values).sum(axis=1) + (values * shares).sum(axis=1) / rate
        goods_error = target.sum(axis=0) - 1
        players_error = budgets / rate - (values * target).sum(axis=1)
        scaled = coupling / by_good
        try:
            d_rate = np.linalg.solve(
                np.diag(by_player) - scaled @ coupling.T, players_error + scaled @ goods_error
            )
        except np.linalg.LinAlgError:
            break
        d_prices = (goods_error + d_rate @ coupling) / by_good
        d_slack = d_prices - d_rate[:, None] * values
        d_shares = target - shares - weight * d_slack
        steepest = -min((d_slack / slack).min(), (d_shares / shares).min(), (d_rate / rate).min())
        step = 0.98 / max(steepest, 0.98)
        shares = shares + step * d_shares
        slack = slack + step * d_slack
        rate = rate + step * d_rate
        prices = prices + step * d_prices
    raise SolverError(
        "The divisible equilibrium did not meet its optimality conditions. "
        "Rescale values that differ by many orders of magnitude, or leave this baseline out."
    )
