"""Sharing work between cores, so that no result depends on how many there are."""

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
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_in_threads(work: Callable[[Item], Result], items: Sequence[Item], steps: float) -> Iterator[Result]:
    """Map a kernel over the items in order, on all cores if the number of steps makes that worthwhile.

    Plain threads are used because Numba's own pools do not survive a fork.
    """
    if steps < MIN_STEPS_FOR_THREADS or min(cores(), len(items)) < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(cores()) as pool:
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > cores():
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def split_range(count: int, length: int) -> list[tuple[int, int]]:
    """`range(count)` cut into pieces; the cuts do not depend on the number of cores."""
    return [(start, min(start + length, count)) for start in range(0, count, length)]


@cache
def _blas() -> Any:
    # SciPy brings a BLAS of its own, and only one that is loaded can be limited.
    import_module("scipy.linalg")
    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager[Any]:
    """BLAS rounds differently on different numbers of threads, and results must not depend on the cores."""
    return cast(AbstractContextManager[Any], _blas().limit(limits=1))
