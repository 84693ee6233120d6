"""Checking the numbers that callers pass, and writing numbers for people.

Each `require_...` function returns the number, or raises an `InputError` that starts with `place`, the name of the
argument or cell that the number came from.
"""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, Context, Decimal
from numbers import Real

import numpy as np

from pacmarket.util import limits
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted

# Far more ticks than any real amount has, and few enough that their sums fit in 64 bits.
_MAX_TICKS = 2**40


def as_float(number: object) -> float:
    """Return a number as a float. Anything else, a bool included, gives NaN, which fails every comparison."""
    if isinstance(number, bool) or not isinstance(number, Real | Decimal):
        return math.nan
    try:
        return float(number)
    except (OverflowError, ValueError):
        return math.inf


def require_non_negative(number: object, place: str, maximum: float = limits.LARGEST_NUMBER) -> float:
    """Return the number as a float. It must be 0 or more, and at most `maximum`."""
    if not 0 <= as_float(number) <= maximum:
        raise InputError(f"{place}: {quoted(number)} cannot be used. Give a finite number, 0 or more.")
    return as_float(number)


def require_whole_number(number: object, place: str, minimum: int = 0) -> int:
    """Return the number as an int. It must be whole, at least `minimum`, and small enough for 64 bits."""
    if not (as_float(number).is_integer() and minimum <= as_float(number) < 2**63):
        raise InputError(f"{place}: {quoted(number)} cannot be used. Give a whole number, {minimum} or more.")
    if isinstance(number, int):
        return number
    return int(as_float(number))


def require_fraction(number: object, place: str) -> float:
    """Return the number as a float. It must lie strictly between 0 and 1."""
    if not 0 < as_float(number) < 1:
        raise InputError(f"{place}: {quoted(number)} cannot be used. Give a number above 0 and below 1.")
    return as_float(number)


def format_number(number: float, digits: int = 6) -> str:
    """Return a number for people to read, rounded to `digits` significant digits.

    Rounding hides errors such as 0.30000000000000004. A large number keeps all the digits before its decimal point,
    and only a huge or a tiny one gets an exponent.
    """
    rounded = f"{number:.{digits}g}"
    if not 1e-9 <= abs(number) < 1e15:
        return rounded
    if abs(number) >= 10 ** (digits - 1):
        return f"{number:,.0f}"
    return f"{Decimal(rounded):,f}"


def round_up(number: float, digits: int = 3) -> float:
    """Round up to `digits` significant digits. An upper bound that is shown in this way is still true."""
    return float(Context(prec=digits, rounding=ROUND_CEILING).create_decimal(repr(float(number))))


def format_percent(fraction: float) -> str:
    """Return a fraction as a percentage. Close to 100% it gets more digits, so that it does not round to 100%."""
    if fraction > 0.999:
        return f"{100 * fraction:.6g}%"
    return f"{100 * fraction:.3g}%"


def ticks_to_money(ticks: Iterable[float], tick: Decimal) -> Floats:
    """Convert whole numbers of ticks to amounts of money.

    A *tick* is an outcome's smallest unit of money, such as 0.01. Multiplying as decimals makes each float print as
    the exact amount: 3 ticks of 0.1 give 0.3, and not 0.30000000000000004.
    """
    return np.array([float(int(count) * tick) for count in ticks])


def money_to_ticks(amounts: Floats, tick: Decimal) -> Ints:
    """Convert an outcome's amounts of money to whole numbers of ticks, in which sums have no rounding error.

    Raises:
        InputError: An amount is not a whole number of ticks, which means that the outcome's file was changed.
    """
    counts = [Decimal(repr(amount)) / tick for amount in amounts.tolist()]
    if not all(count.is_finite() and count == int(count) and abs(count) < _MAX_TICKS for count in counts):
        raise InputError(
            f"outcome: not every price and budget is a whole number of ticks of {tick}. Restore the file."
        )
    return np.array([int(count) for count in counts], np.int64)


def format_money(amount: float, tick: Decimal) -> str:
    """Return an amount of money with as many decimals as the tick, its smallest unit, has."""
    decimals = max(-tick.adjusted(), 0)
    return f"{Decimal(repr(float(amount))):,.{decimals}f}"
