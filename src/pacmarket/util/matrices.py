"""Checking the arrays that callers pass."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import SHOWN_PROBLEMS, InputError, raise_problems
from pacmarket.util.names import quoted
from pacmarket.util.numbers import as_float


def as_matrix(given: ArrayLike, name: str, shape: str) -> Any:
    """A caller's array, which must have two dimensions."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length. Give an array of shape {shape}.") from None
    if array.shape == (0,):
        return array.reshape(0, 0)
    if array.ndim != 2:
        raise InputError(f"{name}: its shape is {array.shape}. Give an array of shape {shape}.")
    if array.dtype.kind in "biuf":
        return array
    return np.asarray(given, dtype=object)


def _refuse_cells(name: str, array: Any, bad: Bools, remedy: str) -> None:
    cells = np.argwhere(bad)
    raise_problems(
        [
            f"{name}[{r}, {c}]: {quoted(array[r, c])} cannot be used. {remedy}"
            for r, c in cells[:SHOWN_PROBLEMS]
        ],
        len(cells),
    )


def as_marks(marks: Any) -> Bools:
    """A caller's bundles, which must be all 0 or 1."""
    if marks.dtype != np.bool_:
        _refuse_cells("bundles", marks, (marks != 0) & (marks != 1), "Mark each good True or False, 1 or 0.")
    return np.asarray(marks, np.bool_)


def as_values(given: Any) -> Floats:
    """A caller's values, with NaN for no answer."""
    remedy = "Give a finite number, 0 or more, or NaN for no answer."
    if given.dtype == object:
        values = np.vectorize(as_float, otypes=[np.float64])(given)
        blank = np.vectorize(lambda cell: cell is None or isinstance(cell, float), otypes=[np.bool_])(given)
        _refuse_cells("values", given, np.isnan(values) & ~blank, remedy)
    else:
        values = np.array(given, np.float64, order="C")
    if not (values.min(initial=0.0) >= 0 and values.max(initial=0.0) <= limits.LARGEST_NUMBER):
        _refuse_cells("values", given, (values < 0) | (values > limits.LARGEST_NUMBER), remedy)
    return np.ascontiguousarray(values)
