"""Kernels: loops that run as plain Python on small inputs, and are compiled by Numba on large ones.

Compiling takes up to half a minute, and even loading Numba takes longer than solving a small market. So a function
that is marked `@kernel` starts out interpreted, and switches to compiled code once enough time has been spent, or
when it gets a large input.

That switch depends on the clock, so both ways must give the same result to the last bit. A kernel therefore adds
floats in a loop and never with `sum`, and it uses no function that libraries round differently, such as a power.

For speed, inner loops use `np.fmin` and `np.fmax`. The built-in `min` and `max` compile to masked stores, which are
three times slower on AMD processors.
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

# Numba compiles a kernel again for each type of argument, and each literal such as 0 or True is a type of its own.
# Kernels pass each other `as_int64(0)`, `TRUE` and `FALSE`, so that each is compiled only once.
as_int64 = cast(Callable[[Any], int], np.int64)
TRUE = cast(bool, np.True_)
FALSE = cast(bool, np.False_)

# After this many seconds of interpreting, it pays to load Numba and use code that was compiled earlier.
_SECONDS_BEFORE_LOADING = 0.3
# After this many, it pays to compile.
_SECONDS_BEFORE_COMPILING = 8.0
# A call with more array elements than this is compiled at once, because an interpreted call cannot be broken off.
_LARGE_INPUT = 60_000

# Threads must not build the compiled version of the same kernel twice.
_build_lock = threading.RLock()


def kernel(function: Function) -> Function:
    """Mark a function that Python code calls, and that is compiled once that pays."""
    return cast(Function, Kernel(function, called_from_python=True))


def subroutine(function: Function) -> Function:
    """Mark a kernel that only other kernels call. It needs no wrapper for Python, so it compiles sooner."""
    return cast(Function, Kernel(function, called_from_python=False))


def trailing_zeros(word: Any) -> int:
    """Return the position of the lowest bit that is set. In compiled kernels, a faster version replaces this."""
    return (int(word) & -int(word)).bit_length() - 1


def _forced_mode() -> str:
    """Return "interpreted" or "compiled" if the environment forces one way, and otherwise an empty string."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "interpreted"
    return os.environ.get("PACMARKET_KERNELS", "")


class Kernel:
    """A function with an interpreted and a compiled version, which picks one of them for each call.

    The class attributes are shared by all kernels, since Numba is loaded once for all of them.

    Attributes:
        mode: "interpreted" or "compiled" to force that version, or empty to choose by time and size.
        interpreted_seconds: The CPU time that all kernels together have spent as plain Python.
        has_seen_large_input: Whether any kernel has been given a large input, which means that Numba is loaded.
    """

    mode = _forced_mode()
    interpreted_seconds = 0.0
    has_seen_large_input = False

    def __init__(self, function: Any, called_from_python: bool) -> None:
        update_wrapper(self, function)
        self._function = function
        self._called_from_python = called_from_python
        self._uses_compiled = False
        self._own_seconds = 0.0

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if Kernel.mode != "interpreted" and (self._uses_compiled or self._should_compile(arguments)):
            self._uses_compiled = True
            return self.compiled(*arguments, **keywords)
        start = time.thread_time()
        # Compiled code does not warn of overflow or of division by zero, so neither may this.
        with np.errstate(all="ignore"):
            result = self.interpreted(*arguments, **keywords)
        seconds = time.thread_time() - start
        self._own_seconds += seconds
        Kernel.interpreted_seconds += seconds
        return result

    def _should_compile(self, arguments: tuple[Any, ...]) -> bool:
        """Return whether to switch to the compiled version, for this call and all later ones."""
        if _count_elements(arguments) > _LARGE_INPUT:
            Kernel.has_seen_large_input = True
            return True
        if Kernel.mode == "compiled" or Kernel.interpreted_seconds > _SECONDS_BEFORE_COMPILING:
            return True
        if Kernel.has_seen_large_input:
            return self._own_seconds > _SECONDS_BEFORE_LOADING or self._is_cached
        return Kernel.interpreted_seconds > _SECONDS_BEFORE_LOADING and self._is_cached

    @cached_property
    def _is_cached(self) -> bool:
        """Whether an earlier run left compiled code on disk. Asking this loads Numba."""
        from pacmarket.engine import compiler

        return compiler.is_cached(self.compiled)

    @cached_property
    def interpreted(self) -> Any:
        """The function as plain Python. The kernels that it calls are interpreted too."""
        return self._with_callees(lambda callee: callee.interpreted, trailing_zeros)

    @cached_property
    def compiled(self) -> Any:
        """The function as Numba compiles it, which happens on its first call."""
        from pacmarket.engine import compiler

        with _build_lock:
            function = self._with_callees(lambda callee: callee.compiled, compiler.trailing_zeros())
            return compiler.make_dispatcher(function, self._called_from_python)

    def _with_callees(self, version_of: Callable[["Kernel"], Any], count_zeros: Any) -> Any:
        """Return a copy of the function in which each kernel that it calls is replaced by one of its versions.

        Only kernels that are called by a bare global name are found.

        Args:
            version_of: Returns the interpreted or the compiled version of a kernel.
            count_zeros: The matching version of `trailing_zeros`.
        """
        function = self._function
        global_names = dict(function.__globals__, trailing_zeros=count_zeros)
        for name in function.__code__.co_names:
            if isinstance(global_names.get(name), Kernel):
                global_names[name] = version_of(global_names[name])
        return FunctionType(function.__code__, global_names, function.__name__, function.__defaults__)


def _count_elements(argument: Any) -> int:
    """Return the size of an array, or the total size of the arrays in nested tuples."""
    if isinstance(argument, tuple):
        return sum(map(_count_elements, argument))
    return getattr(argument, "size", 0)
