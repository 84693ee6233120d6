"""Kernels: loops that run as Python on small inputs, and compiled by Numba on large ones.

Both ways must give the same bits. So a kernel adds floats in a loop and never with `sum`, and uses no
function that libraries round differently, such as a power.

Inner loops use `np.fmin` and `np.fmax`: `min` and `max` become masked stores, three times slower on AMD.
"""

import os
import threading
import time
from collections.abc import Callable
from functools import cached_property, update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# A kernel is compiled again for each kind of integer that it is passed, literals included.
as_int64 = cast(Callable[[Any], int], np.int64)

# Likewise for Python's True and False, so kernels pass each other these.
TRUE = cast(bool, np.True_)
FALSE = cast(bool, np.False_)

# The seconds of interpreting after which loading Numba pays.
_WORTH_LOADING = 0.3
# And those after which compiling does.
_WORTH_COMPILING = 8.0
# A call on more numbers than this is not even tried in Python, since it could not be broken off.
_LARGE = 60_000
_building = threading.RLock()


def trailing_zeros(word: Any) -> int:
    """The position of the lowest bit that is set. Compiled kernels get a faster one."""
    return (int(word) & -int(word)).bit_length() - 1


class Kernel:
    way = os.environ.get("PACMARKET_KERNELS", "")  # "interpreted" or "compiled" forces one
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        way = "interpreted"
    interpreted_seconds = 0.0
    met_large = False

    def __init__(self, function: Any, called_from_python: bool) -> None:
        update_wrapper(self, function)
        self._function = function
        self._called_from_python = called_from_python
        self._uses_compiled = False
        self._seconds = 0.0

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if Kernel.way != "interpreted" and (self._uses_compiled or self._worth_compiling(arguments)):
            self._uses_compiled = True
            return self.compiled(*arguments, **keywords)
        start = time.thread_time()
        with np.errstate(all="ignore"):
            result = self.interpreted(*arguments, **keywords)
        seconds = time.thread_time() - start
        self._seconds += seconds
        Kernel.interpreted_seconds += seconds
        return result

    def _worth_compiling(self, arguments: tuple[Any, ...]) -> bool:
        seconds = Kernel.interpreted_seconds
        large = _size(arguments) > _LARGE
        Kernel.met_large |= large
        return (
            Kernel.way == "compiled"
            or seconds > _WORTH_COMPILING
            or large
            or (Kernel.met_large and self._seconds > _WORTH_LOADING)
            or ((seconds > _WORTH_LOADING or Kernel.met_large) and self._is_cached)
        )

    @cached_property
    def _is_cached(self) -> bool:
        from pacmarket.engine import compiler

        return compiler.is_cached(self.compiled)

    @cached_property
    def interpreted(self) -> Any:
        """The function as plain Python, calling other kernels likewise."""
        return self._calling(lambda callee: callee.interpreted, trailing_zeros)

    @cached_property
    def compiled(self) -> Any:
        """The function as Numba compiles it."""
        from pacmarket.engine import compiler

        with _building:
            function = self._calling(lambda callee: callee.compiled, compiler.trailing_zeros())
            return compiler.dispatcher(function, self._called_from_python)

    def _calling(self, version: Callable[["Kernel"], Any], count_zeros: Any) -> Any:
        """A copy of the function that calls this version of the other kernels."""
        function = self._function
        scope = dict(function.__globals__, trailing_zeros=count_zeros)
        for name in function.__code__.co_names:
            if isinstance(scope.get(name), Kernel):
                scope[name] = version(scope[name])
        return FunctionType(function.__code__, scope, function.__name__, function.__defaults__)


def _size(argument: Any) -> int:
    if isinstance(argument, tuple):
        return sum(map(_size, argument))
    return getattr(argument, "size", 0)


def kernel(function: Function) -> Function:
    """Mark a function that Python code calls, and that is compiled once that pays."""
    return cast(Function, Kernel(function, True))


def subroutine(function: Function) -> Function:
    """A kernel that only other kernels call. It needs no machine code of its own, so it compiles sooner."""
    return cast(Function, Kernel(function, False))
