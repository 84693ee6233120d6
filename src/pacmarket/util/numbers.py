"""Checking the numbers that callers pass, and writing numbers for people."""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, Context, Decimal
from numbers import Real

import numpy as np

from pacmarket.util import limits
from pacmarket.util.arrays import Floats
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted


def as_float(number: object) -> float:
    """The number as a float; NaN for anything that is not a number."""
    if isinstance(number, bool) or not isinstance(number, Real | Decimal):
        return math.nan
    try:
        return float(number)
    except (OverflowError, ValueError):
        return math.inf


def require_non_negative(number: object, place: str, most: float = limits.LARGEST_NUMBER) -> float:
    """A caller's number, which must lie between 0 and `most`."""
    if not 0 <= as_float(number) <= most:
        raise InputError(f"{place}: {quoted(number)} cannot be used. Give a finite number, 0 or more.")
    return as_float(number)


def require_whole_number(number: object, place: str, least: int = 0) -> int:
    """A caller's number, which must be whole and at least `least`."""
    if not (as_float(number).is_integer() and least <= as_float(number) < 2**63):
        raise InputError(f"{place}: {quoted(number)} cannot be used. Give a whole number, {least} or more.")
    if isinstance(number, int):
        return number
    return int(as_float(number))


def require_fraction(number: object, place: str) -> float:
    """A caller's number, which must lie strictly between 0 and 1."""
    if not 0 < as_float(number) < 1:
        raise InputError(f"{place}: {quoted(number)} cannot be used. Give a number above 0 and below 1.")
    return as_float(number)


def format_number(number: float, digits: int = 6) -> str:
    """Enough significant digits to read, few enough to hide rounding. Only extremes get an exponent."""
    rounded = f"{number:.{digits}g}"
    if not 1e-9 <= abs(number) < 1e15:
        return rounded
    if abs(number) >= 10 ** (digits - 1):
        return f"{number:,.0f}"
    return f"{Decimal(rounded):,f}"


def round_up(number: float, digits: int = 3) -> float:
    """Bounds are shown rounded up, so that what is shown is still true."""
    return float(Context(prec=digits, rounding=ROUND_CEILING).create_decimal(repr(float(number))))


def format_percent(fraction: float) -> str:
    """A share for a message, with more digits close to 100%."""
    if fraction > 0.999:
        return f"{100 * fraction:.6g}%"
    return f"{100 * fraction:.3g}%"


def ticks_to_money(ticks: Iterable[float], tick: Decimal) -> Floats:
    """Whole numbers of ticks as the floats that print as those very decimals."""
    return np.array([float(int(count) * tick) for count in ticks])


def format_money(amount: float, tick: Decimal) -> str:
    """An amount of money with every digit that the tick gives it."""
    return f"{Decimal(repr(float(amount))):,.{max(-tick.adjusted(), 0)}f}"
