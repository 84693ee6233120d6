"""The linear program that fits prices to a given allocation.

Some bundles are *forbidden*: they must stay out of a player's reach. Others are *favourites*: a player would rather
have one than their own bundle, so it should be out of their reach if possible. The variables are the prices p, one
margin m, and a shortfall s for each favourite. With b for the budget in question, the constraints are:

    p(bundle) <= b                     for each owner's bundle
    p(bundle) >= min_cost + m * b      for each forbidden bundle
    p(bundle) >= (1 - s) * b           for each favourite, and by a hair more

The program minimises a weighted sum of the shortfalls. There are too many favourites to list, so the caller adds those
that the last prices left affordable, and solves again.
"""

from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine import solvers
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats

# With more favourites than this, the program takes longer than the search did.
_MAX_FAVOURITES = 1500
# A favourite with this shortfall counts half as much in the next solve.
_HALF_WEIGHT_SHORTFALL = 0.01
# The largest margin m. Forbidden bundles are put this far out of reach where that costs no regret.
_MAX_MARGIN = 0.01
# Favourites are put out of reach by this share of a budget, which is more than the solver's tolerance.
_FAVOURITE_MARGIN = 10 * tolerance.MARGIN
# These only settle ties: towards a wide margin first, and then towards dear sold-out goods and cheap unsold ones.
_MARGIN_REWARD = 1e-4
_PRICE_REWARD = 1e-5


class SolverGaveUp(Exception):
    """The solver gave no solution, so the plan has to keep the prices that it came with."""


class ForbiddenBundles(NamedTuple):
    """Bundles that have to stay out of reach.

    Attributes:
        bundles: Marks their goods, with shape (bundles, goods).
        min_costs: The least that each may cost.
        budgets: The budget that each is kept from. The margin is a share of it.
    """

    bundles: Bools
    min_costs: Floats
    budgets: Floats


class PriceFit:
    """The program for one allocation. It remembers the favourites from one solve to the next."""

    def __init__(
        self, held: Bools, budgets: Floats, is_unsold: Bools, min_prices: Floats, max_prices: Floats
    ) -> None:
        """Set up the program, with no favourites yet.

        Args:
            held: The allocation, with shape (players, goods).
            budgets: Each player's budget.
            is_unsold: Marks the goods that have unsold copies.
            min_prices: The lowest price allowed for each good.
            max_prices: The highest.
        """
        self._held = held
        self._budgets = budgets
        self._is_unsold = is_unsold
        self._min_prices = min_prices
        self._max_prices = max_prices
        # Each favourite's weight. The key is the player and the bytes of the bundle's row of marks.
        self._favourites: dict[tuple[int, bytes], float] = {}
        # Each favourite's shortfall in the last solve, in the same order.
        self._shortfalls = np.zeros(0)

    def add_favourites(self, weights: Floats, favourites: Bools) -> bool:
        """Add the favourite of each player with a positive weight, heaviest first, and return whether any was new.

        Args:
            weights: How much it matters to put each player's favourite out of their reach.
            favourites: Marks each player's favourite, with shape (players, goods).
        """
        n_before = len(self._favourites)
        n_to_add = min(np.count_nonzero(weights), _MAX_FAVOURITES - n_before)
        for i in np.argsort(-weights, kind="stable")[:n_to_add]:
            self._favourites.setdefault((int(i), favourites[i].tobytes()), float(weights[i]))
        n_new = len(self._favourites) - n_before
        self._shortfalls = np.append(self._shortfalls, np.zeros(n_new))
        return n_new > 0

    def solve(self, forbidden: ForbiddenBundles) -> Floats:
        """Return the best prices, or raise `SolverGaveUp`. The variables are in the order p, m, s."""
        n_goods = len(self._is_unsold)
        n_favourites = len(self._favourites)
        matrix, limits = self._constraints(forbidden)
        lower = np.append(self._min_prices, np.zeros(1 + n_favourites))
        upper = np.concatenate([self._max_prices, [_MAX_MARGIN], np.full(n_favourites, np.inf)])

        # Regret is all or nothing, so a favourite that is far from out of reach is given up in favour of the others.
        weights = np.array(list(self._favourites.values())) / (1 + self._shortfalls / _HALF_WEIGHT_SHORTFALL)
        price_costs = np.where(self._is_unsold, _PRICE_REWARD, -_PRICE_REWARD)
        cost = np.concatenate([price_costs, [-_MARGIN_REWARD], weights])

        result = solvers.solve_lp(solvers.Model.at_most(matrix, limits, lower=lower, upper=upper), cost)
        if result.x is None:
            raise SolverGaveUp
        self._shortfalls = result.x[n_goods + 1 :]
        return result.x[:n_goods]

    def _constraints(self, forbidden: ForbiddenBundles) -> tuple[Any, Floats]:
        """Return the sparse matrix and the upper limits of the rows for owners, forbidden bundles and favourites."""
        from scipy import sparse

        n_goods = len(self._is_unsold)
        n_favourites = len(self._favourites)
        owners = np.flatnonzero(self._held.any(axis=1))
        favourites = np.frombuffer(b"".join(marks for _, marks in self._favourites), bool).reshape(
            -1, n_goods
        )
        favourite_budgets = self._budgets[[i for i, _ in self._favourites]]

        # The prices' coefficients. A row that sets a lower limit is negated, to make it an upper limit.
        price_cells = sparse.coo_array(np.vstack([self._held[owners], forbidden.bundles, favourites]))
        price_signs = np.where(price_cells.row < len(owners), 1.0, -1.0)
        n_rows = price_cells.shape[0]

        # Each row after the owners' has one more coefficient: that of the margin, or of its own shortfall.
        other_rows = np.arange(len(owners), n_rows)
        margin_columns = np.full(len(forbidden.min_costs), n_goods)
        shortfall_columns = n_goods + 1 + np.arange(n_favourites)

        coefficients = np.concatenate([price_signs, forbidden.budgets, -favourite_budgets])
        rows = np.append(price_cells.row, other_rows)
        columns = np.concatenate([price_cells.col, margin_columns, shortfall_columns])
        matrix = sparse.csr_array((coefficients, (rows, columns)), shape=(n_rows, n_goods + 1 + n_favourites))
        limits = np.concatenate(
            [self._budgets[owners], -forbidden.min_costs, -favourite_budgets * (1 + _FAVOURITE_MARGIN)]
        )
        return matrix, limits
