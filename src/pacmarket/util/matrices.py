"""Checking the two arrays that a caller passes to `Samples`: the bundles and their values.

An error names each bad cell by its row and column.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import SHOWN_PROBLEMS, InputError, raise_problems
from pacmarket.util.names import quoted
from pacmarket.util.numbers import as_float

# NumPy's codes for arrays of booleans, integers, unsigned integers and floats.
_NUMERIC_KINDS = "biuf"


def as_matrix(rows: ArrayLike, name: str, shape: str) -> Any:
    """Return a caller's argument as an array with two dimensions, or raise `InputError`.

    Args:
        rows: What the caller passed.
        name: The argument's name, for messages.
        shape: The shape that is expected, in words, for messages.

    Returns:
        A numeric array, or an array of objects if some cells are not numbers.
    """
    try:
        array = np.asarray(rows)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length. Give an array of shape {shape}.") from None
    if array.shape == (0,):
        return array.reshape(0, 0)
    if array.ndim != 2:
        raise InputError(f"{name}: its shape is {array.shape}. Give an array of shape {shape}.")
    if array.dtype.kind in _NUMERIC_KINDS:
        return array
    # One string would otherwise turn every number into a string, and hide which cell is wrong.
    return np.asarray(rows, dtype=object)


def as_marks(matrix: Any) -> Bools:
    """Return a matrix of bundles as booleans, or raise `InputError` if a cell is neither 0 nor 1."""
    if matrix.dtype != np.bool_:
        is_bad = (matrix != 0) & (matrix != 1)
        _raise_for_cells("bundles", matrix, is_bad, "Mark each good True or False, 1 or 0.")
    return np.asarray(matrix, np.bool_)


def as_values(matrix: Any) -> Floats:
    """Return a matrix of values as floats, with NaN for no answer.

    Raises:
        InputError: A cell is negative, too large, or not a number.
    """
    remedy = "Give a finite number, 0 or more, or NaN for no answer."
    if matrix.dtype == object:
        values = np.vectorize(as_float, otypes=[np.float64])(matrix)
        may_be_blank = np.vectorize(_may_be_blank, otypes=[np.bool_])(matrix)
        _raise_for_cells("values", matrix, np.isnan(values) & ~may_be_blank, remedy)
    else:
        values = np.array(matrix, np.float64, order="C")
    # The quick test needs no array as large as the values. It also fails on NaN, which the full test allows.
    is_in_range = values.min(initial=0.0) >= 0 and values.max(initial=0.0) <= limits.LARGEST_NUMBER
    if not is_in_range:
        _raise_for_cells("values", matrix, (values < 0) | (values > limits.LARGEST_NUMBER), remedy)
    return np.ascontiguousarray(values)


def _may_be_blank(cell: object) -> bool:
    """Return whether a cell is of a type that can stand for no answer: None, or a float such as NaN."""
    return cell is None or isinstance(cell, float)


def _raise_for_cells(name: str, matrix: Any, is_bad: Bools, remedy: str) -> None:
    """Raise one `InputError` that names the bad cells, if there are any."""
    cells = np.argwhere(is_bad)
    problems = [
        f"{name}[{row}, {column}]: {quoted(matrix[row, column])} cannot be used. {remedy}"
        for row, column in cells[:SHOWN_PROBLEMS]
    ]
    raise_problems(problems, len(cells))
