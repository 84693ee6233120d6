"""Envy: preferring another player's bundle, and being able to afford it."""

import numpy as np

from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats


def envious_pairs(values: Floats, spent: Floats, budgets: Floats) -> int:
    """`values[j, i]` is what player j's bundle is worth to player i, and `spent[j]` its price."""
    prefers = values > tolerance.preference_threshold(np.diag(values))
    return int(np.count_nonzero(prefers & tolerance.affordable(spent[:, None], budgets)))
