"""Sharing work between cores in such a way that no result depends on how many there are.

Work is cut into pieces of a fixed size, and the results are collected in order. Compiled kernels release the GIL, so
plain threads run them side by side. Numba's own thread pools are not used, because they do not survive a fork.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module
from typing import Any, TypeVar, cast

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# Below this many steps, starting threads costs more than it saves.
MIN_STEPS_FOR_THREADS = 3_000_000


def cores() -> int:
    """Return how many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_in_threads(work: Callable[[Item], Result], items: Sequence[Item], steps: float) -> Iterator[Result]:
    """Yield `work(item)` for each item, in order, using all cores if the work is large enough.

    Args:
        work: A function that spends its time in compiled code.
        items: The pieces of the work.
        steps: About how many elementary steps the whole work takes.
    """
    if steps < MIN_STEPS_FOR_THREADS or min(cores(), len(items)) < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(cores()) as pool:
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(pool.submit(work, item))
            # Results can be large, so only a few are computed ahead of the caller.
            if len(running) > cores():
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def split_range(count: int, length: int) -> list[tuple[int, int]]:
    """Cut `range(count)` into pieces of at most `length`, and return the start and the stop of each."""
    return [(start, min(start + length, count)) for start in range(0, count, length)]


@cache
def _blas() -> Any:
    """Return a controller for the BLAS libraries, which do the linear algebra of NumPy and SciPy."""
    # SciPy brings a BLAS of its own, and only one that is loaded can be limited.
    import_module("scipy.linalg")
    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager[Any]:
    """Return a context in which linear algebra runs on one thread.

    BLAS rounds differently on different numbers of threads, which would make results depend on the machine.
    """
    return cast(AbstractContextManager[Any], _blas().limit(limits=1))
