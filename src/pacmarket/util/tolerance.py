"""How floating-point prices and values are compared. This is the only place that sets such tolerances.

Rounding errors could otherwise break a guarantee. For example, three prices of budget / 3 can add up to more than
the budget. Every tolerance is relative, so results do not depend on the units of money or of value.
"""

from typing import Any

import numpy as np

from pacmarket.util.arrays import Floats

# Costs closer than this are equal. It is above the worst rounding error in the price of the largest possible bundle.
PRICE = 1e-12
# Budgets closer than this cannot be told apart by a price.
BUDGET_GAP = 10 * PRICE
# The `certified` method prices a bundle this far above a budget to put it out of reach. An LP solver can keep to it.
MARGIN = 1e-7
# Values closer than this are the same value.
VALUE = 1e-9
# A value that is proved by arithmetic is lowered by this share of its terms, so that rounding cannot overstate it.
ROUNDING = 1e-15


def affordable(cost: Any, budget: Any) -> Any:
    """Return whether a cost is within a budget, allowing for rounding in the sum. It works on arrays too."""
    return cost <= budget * (1 + PRICE)


def preference_threshold(value: Any) -> Any:
    """Return the number that another value must exceed in order to count as better than this one."""
    return value * (1 + VALUE)


def even_price(budget: float, goods: int) -> float:
    """Return the price at which so many goods use up the budget, but exceed it in no order of summation."""
    if goods == 1:
        return budget
    return budget * (1 - PRICE) / goods


def round_to_bits(values: Floats, bits: int = 24) -> Floats:
    """Round values to so many significant bits.

    Scaling all values, as a change of units does, alters their last bits. Dropping those bits lets a search see the
    same numbers, and so make the same choices, on any scale.
    """
    mantissa, exponent = np.frexp(values)
    rounded: Floats = np.ldexp(np.round(np.ldexp(mantissa, bits)), exponent - bits)
    return rounded
