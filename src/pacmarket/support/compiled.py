"""Compiling loops with Numba, and sharing them between cores.

Inner loops use `np.fmin` and `np.fmax`: `min` and `max` become masked stores, three times slower on AMD.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from threadpoolctl import ThreadpoolController

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

# Below this many steps, starting threads costs more than it saves.
WORTH_THREADS = 3_000_000

# A kernel is compiled again for each kind of integer that it is passed, literals included.
widen = cast(Callable[[Any], int], np.int64)


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A cache whose failure, as on a full disk, costs a compilation and nothing else."""

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is anywhere to write it."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):
        compiled._cache = _OptionalCache(function)
    return cast(Function, compiled)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threaded(work: Callable[[Item], Result], items: Sequence[Item], steps: float) -> Iterator[Result]:
    """Map a kernel over the items in order, on all cores if the number of steps makes that worthwhile.

    Plain threads are used because Numba's own pools do not survive a fork.
    """
    if steps < WORTH_THREADS or min(cores(), len(items)) < 2:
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


def spans(count: int, length: int) -> list[tuple[int, int]]:
    """`range(count)` cut into pieces; the cuts do not depend on the number of cores."""
    return [(start, min(start + length, count)) for start in range(0, count, length)]


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager[Any]:
    """BLAS rounds differently on different numbers of threads, and results must not depend on the cores."""
    return cast(AbstractContextManager[Any], _blas().limit(limits=1))
