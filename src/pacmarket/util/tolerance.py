"""The one tolerance policy. Every tolerance is relative, so the units of money and value do not matter."""

from typing import Any

import numpy as np

from pacmarket.util.arrays import Floats

# Above the worst rounding error of adding up the most goods that a market may have, in any order.
PRICE = 1e-12
# Budgets closer than this cannot be told apart by a price.
BUDGET_GAP = 10 * PRICE
# What `certified` adds to a budget to put a bundle out of reach; wide enough for an LP solver.
MARGIN = 1e-7
# Values closer than this are the same value.
VALUE = 1e-9
# Taken off a value derived by arithmetic, per unit of the terms that went into it.
ROUNDING = 1e-15


def affordable(cost: Any, budget: Any) -> Any:
    """Whether some order of summation could bring the cost within the budget."""
    return cost <= budget * (1 + PRICE)


def preference_threshold(value: Any) -> Any:
    """What another value has to exceed to be preferred to this one."""
    return value * (1 + VALUE)


def even_price(budget: float, goods: int) -> float:
    """The price at which this many goods use up the budget, and exceed it in no order of summation."""
    if goods == 1:
        return budget
    return budget * (1 - PRICE) / goods


def round_to_bits(values: Floats, bits: int = 24) -> Floats:
    """Values cut to a few bits, so that a search sees the same numbers after a change of units."""
    mantissa, exponent = np.frexp(values)
    rounded: Floats = np.ldexp(np.round(np.ldexp(mantissa, bits)), exponent - bits)
    return rounded
