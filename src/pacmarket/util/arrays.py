"""Names for the kinds of array that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The dtypes are left open: NumPy's stubs lose them in most arithmetic.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]
Words: TypeAlias = NDArray[Any]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view


def offsets(counts: Ints) -> Ints:
    """Where each run starts, and the last ends, when runs of these lengths are laid end to end."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))
