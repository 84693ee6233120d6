"""Writing amounts of tokens in English. `Localiser.format_money` writes them in the players' language.

After `allocate`, every amount is a whole number of *ticks*, a power of ten such as 0.01, and is written to the last
tick. After `learn`, amounts are any real numbers, and are either rounded or written in full.
"""

import math
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from pacmarket.util.numbers import format_number

# Outside this range, a fixed number of decimals would make a column too wide.
_MIN_ALIGNED = 1e-3
_MAX_ALIGNED = 1e15


def count_decimals(tick: Decimal) -> int:
    """Return how many decimals to write for amounts that are multiples of this tick."""
    decimals = max(-tick.adjusted(), 0)
    if decimals == 3:
        # Many languages would read 100.903 as a hundred thousand.
        return 4
    return decimals


def format_tokens(amount: float, tick: Decimal) -> str:
    """Return an amount to the last tick."""
    # Adding 0.0 turns -0.0 into 0.0.
    return f"{amount + 0.0:,.{count_decimals(tick)}f}"


def format_in_full(amount: float) -> str:
    """Return an amount with every digit that it has."""
    return np.format_float_positional(amount, trim="-")


def column_formatter(largest: float) -> Callable[[float], str]:
    """Return a function that gives all the numbers of a column the same decimals.

    There are enough to show four digits of the `largest` number, and at least two if that is below 1,000.
    """
    if not _MIN_ALIGNED <= largest < _MAX_ALIGNED:
        return format_number
    decimals = max(0, 3 - math.floor(math.log10(largest)))
    if largest < 1000:
        decimals = max(decimals, 2)
    return lambda number: f"{number:,.{decimals}f}"
