"""Type names for NumPy arrays, and two helpers for them.

The four names tell the reader what an array holds. The type checker treats them as the same, because NumPy's type
stubs lose the dtype in most arithmetic.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]
Words: TypeAlias = NDArray[Any]  # unsigned 64-bit integers, mostly bundles with a bit for each good


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view of the array that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def offsets(counts: Ints) -> Ints:
    """Return where each list starts when lists of these lengths are stored end to end.

    The result has one more entry, where the last list ends. For example, `[2, 3]` gives `[0, 2, 5]`.
    """
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))
