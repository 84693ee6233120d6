"""Counts envy where the true values are known, as they are in an experiment.

Here a player envies another if they prefer that player's bundle to their own, and could have afforded it. In a true
equilibrium nobody does. `learn` makes no such promise, since those bundles may never have been sampled.
"""

import numpy as np

from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats


def envious_pairs(values: Floats, spent: Floats, budgets: Floats) -> int:
    """Return the number of ordered pairs of players in which one envies the other.

    Args:
        values: `values[j, i]` is what player j's bundle is worth to player i.
        spent: The price of each player's bundle.
        budgets: Each player's budget.
    """
    own_bundle_values = np.diag(values)
    prefers = values > tolerance.preference_threshold(own_bundle_values)
    can_afford = tolerance.affordable(spent[:, None], budgets)
    return int(np.count_nonzero(prefers & can_afford))
