"""What a bundle is worth to a player, as the `certified` search reckons it. There are two figures.

The *proven* value is a lower bound that follows from the player's answers, and decides whether a plan is consistent.
It is in the units of the answers. The *estimated* value comes from a fitted model, and decides which bundle the player
would like. It is in units of the problem's `value_scale`.

A bundle is an array of goods. Numba compiles these functions, and only compiled code may call a `@subroutine`.
"""

from typing import Any

import numpy as np

from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.equilibrium.preferences import plus_pairs, sort_best_first
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.util.arrays import Floats, Ints

# An estimate has to rise by this share to count as a gain. That is far above its rounding error.
MIN_GAIN = 1e-6


@kernel
def estimated_value(problem: SearchProblem, i: int, bundle: Ints) -> float:
    """Return player i's estimated value for a bundle. As a side effect, the bundle is sorted best good first.

    It is the sum of the `max_counted` best goods, leaving out any that has a better substitute in the bundle, plus
    the values of pairs.
    """
    values = problem.worth[i]
    substitute_group = problem.substitute_group
    sort_best_first(values, bundle)
    total = 0.0
    n_counted = 0
    for position in range(len(bundle)):
        counts = n_counted < problem.max_counted[i]
        for better in range(position):
            counts &= substitute_group[bundle[better]] != substitute_group[bundle[position]]
        if counts:
            total += values[bundle[position]]
            n_counted += 1
    return plus_pairs(problem.pairs, i, bundle, total)


@subroutine
def value_from_floors(floors: Floats, is_additive: bool, bundle: Ints) -> float:
    """Return a bundle's proven value from lower bounds on its goods: their sum if additive, or else the largest."""
    total = 0.0
    for good in bundle:
        if is_additive:
            total = total + floors[good]
        else:
            total = max(total, floors[good])
    return total


@subroutine
def raise_to_proven(value_scale: float, estimated: float, proven: float) -> float:
    """Return the estimated value, or the proven value in the same units if that is higher."""
    # Single precision drops the last bits, so that a change of units leaves the result alone.
    scaled_proven: Any = np.float64(np.float32(proven / value_scale))
    return float(max(estimated, scaled_proven))
