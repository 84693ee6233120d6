"""Fitting prices to a given allocation, by linear programming.

Owners must afford what they hold, and some bundles must stay out of reach. A player's favourites, the bundles
that they would rather have, should stay out of reach too, and the LP minimises by how much they do not. There are
too many to list, so callers add those that the last prices left affordable, and fit again.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.engine import solvers
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats

# Few favourites are left to find after this many fits.
ROUNDS = 10
# With more rows than this, the LP takes longer than the search did.
_MOST_FAVOURITES = 1500
# A favourite that falls short by this share of a budget counts half as much in the next fit.
_HALF_WEIGHT = 0.01
# Forbidden bundles are put this far out of reach where that costs no regret.
_WIDE_MARGIN = 0.01
# Favourites are put out of reach by more than the solver's tolerance.
_SOFT_MARGIN = 10 * tolerance.MARGIN
# These only settle ties: towards a wide margin first, and then dear sold-out goods and cheap unsold ones.
_MARGIN_REWARD = 1e-4
_PRICE_REWARD = 1e-5


class SolverGaveUp(Exception):
    """The plan keeps the prices that it came with."""


class Forbidden(NamedTuple):
    """Bundles that have to cost at least so much."""

    bundles: Bools
    least: Floats
    budgets: Floats  # that they are kept beyond


class PriceFit:
    """The prices of one allocation, fitted again as favourites come to light."""

    def __init__(
        self, held: Bools, budgets: Floats, unsold: Bools, bounds: tuple[Floats, Floats], gap: float
    ) -> None:
        """`bounds` are each good's lowest and highest price. A favourite should cost `gap` more than a budget."""
        self._held = held
        self._budgets = budgets
        self._unsold = unsold
        self._bounds = bounds
        self._gap = gap
        self._favourites: dict[tuple[int, bytes], float] = {}
        self._shortfall = np.zeros(0)

    def note(self, weights: Floats, favourites: Bools) -> bool:
        """Add the favourite of each player who has a weight. Returns whether any was new."""
        known = len(self._favourites)
        count = min(np.count_nonzero(weights), _MOST_FAVOURITES - known)
        for i in np.argsort(-weights, kind="stable")[:count]:
            self._favourites.setdefault((int(i), favourites[i].tobytes()), float(weights[i]))
        self._shortfall = np.append(self._shortfall, np.zeros(len(self._favourites) - known))
        return len(self._favourites) > known

    def solve(self, forbidden: Forbidden) -> Floats:
        """The variables are the prices, the forbidden bundles' margin, and how far each favourite falls short."""
        from scipy import sparse

        k = len(self._unsold)
        owners = np.flatnonzero(self._held.any(axis=1))
        wanted = np.frombuffer(b"".join(marks for _, marks in self._favourites), bool).reshape(-1, k)
        money = self._budgets[[i for i, _ in self._favourites]]
        # Regret is all or nothing, so a row that is far from holding is given up in favour of the others.
        weights = np.array(list(self._favourites.values())) / (1 + self._shortfall / _HALF_WEIGHT)

        marks = sparse.coo_array(np.vstack([self._held[owners], forbidden.bundles, wanted]))
        signs = np.where(marks.row < len(owners), 1.0, -1.0)
        extra = np.arange(len(owners), marks.shape[0])
        columns = np.concatenate([np.full(len(forbidden.least), k), k + 1 + np.arange(len(money))])
        entries = np.concatenate([signs, forbidden.budgets, -money])
        places = (np.append(marks.row, extra), np.append(marks.col, columns))
        rows = sparse.csr_array((entries, places), shape=(marks.shape[0], k + 1 + len(money)))
        most = np.concatenate(
            [self._budgets[owners], -forbidden.least, -money * (1 + _SOFT_MARGIN) - self._gap]
        )
        cost = np.concatenate(
            [np.where(self._unsold, _PRICE_REWARD, -_PRICE_REWARD), [-_MARGIN_REWARD], weights]
        )
        lowest_prices, highest_prices = self._bounds
        lower = np.append(lowest_prices, np.zeros(1 + len(money)))
        upper = np.concatenate([highest_prices, [_WIDE_MARGIN], np.full(len(money), np.inf)])
        solved = solvers.solve_lp(solvers.Model.at_most(rows, most, lower=lower, upper=upper), cost)
        if solved.x is None:
            raise SolverGaveUp
        self._shortfall = solved.x[k + 1 :]
        return solved.x[:k]
