"""The paper's "indirect" baseline for additive markets: learn the values first, and then find their equilibrium.

Each player's values for the goods are fitted to the samples by least squares, without an intercept. The fitted market
is then solved as if its goods were divisible. The result is fractional, so experiments measure only its welfare.
"""

from functools import lru_cache

import numpy as np

from pacmarket.experiments.fisher import fisher_equilibrium
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats

# A fitted value of at most this is taken for 0, as in the paper's runs.
_MAX_NEGLIGIBLE_VALUE = 0.01
# Eigenvalues below this share of the largest are rounding errors, in directions that the samples do not determine.
_RANK_TOLERANCE = 1e-11
# Fitted values are rounded to this many bits, so that fits which differ only by rounding errors are equal.
_VALUE_BITS = 20
# Enough for the markets that one worker alternates between.
_CACHED_MARKETS = 16


def additive_indirect(market: Market, samples: Samples) -> Floats:
    """Return each player's share of each good, as an array (players, goods).

    A good whose fitted value is negligible for any player is left out of the equilibrium, and goes whole to the
    richest player.
    """
    bundles = samples.bundles.astype(np.float64)
    inverse = np.linalg.pinv(bundles.T @ bundles, rcond=_RANK_TOLERANCE, hermitian=True)
    fitted_values = (inverse @ (bundles.T @ samples.values)).T
    is_valued_by_all = (fitted_values > _MAX_NEGLIGIBLE_VALUE).all(axis=0)
    values = tolerance.round_to_bits(np.where(is_valued_by_all, fitted_values, 0.0), _VALUE_BITS)
    shares = _equilibrium_shares(values.tobytes(), market.budgets.tobytes()).copy()
    shares[np.argmax(market.budgets), ~is_valued_by_all] = 1.0
    return shares


@lru_cache(maxsize=_CACHED_MARKETS)
def _equilibrium_shares(values_bytes: bytes, budgets_bytes: bytes) -> Floats:
    """Return the shares in the divisible equilibrium. The arrays come as bytes, so that they can be cache keys.

    The cache pays because all sets of samples that are large enough to determine the values give the same market.
    """
    budgets = np.frombuffer(budgets_bytes)
    values = np.frombuffer(values_bytes).reshape(len(budgets), -1)
    shares, _ = fisher_equilibrium(values, budgets)
    return shares
