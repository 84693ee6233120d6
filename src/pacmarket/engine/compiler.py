"""Compiling a function with Numba. Importing this module loads Numba, so it is done only when that pays.

Some private parts of Numba are used, to make compiling faster and to cache its result. A later version of Numba may
lack them. Each use therefore has a fallback that is slower but gives the same results.
"""

from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import numba

from pacmarket.util.progress import say_compiling

# A function that mentions none of these NumPy functions creates no array.
_ALLOCATING_FUNCTIONS = frozenset({"empty", "zeros", "ones", "full", "argsort", "copy"})
# Release the GIL so that threads run side by side, and divide by zero as NumPy does, without an exception.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
# What is raised when a private part of Numba has moved or changed.
_NUMBA_CHANGED = (ImportError, AttributeError, TypeError)


def make_dispatcher(function: Any, called_from_python: bool) -> Any:
    """Return Numba's dispatcher for a function. It compiles the function when it is first called.

    Args:
        function: The function to compile.
        called_from_python: Whether Python calls it, and not only other compiled code. Only then is it cached.
    """
    shortcuts = {
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": not called_from_python,
        # Counting references to each array in a large tuple makes up most of the compiled code, and only a
        # function that creates arrays needs it.
        "_nrt": bool(_ALLOCATING_FUNCTIONS.intersection(function.__code__.co_names)),
    }
    supported = {option: value for option, value in shortcuts.items() if _supports(option)}
    dispatcher = numba.njit(**_OPTIONS, **supported)(function)
    if called_from_python:
        try:
            import_module("pacmarket.engine.code_cache").attach(dispatcher, function)
        except _NUMBA_CHANGED:
            say_compiling(
                f"Numba {numba.__version__} does not let the code be kept, so every run compiles again."
            )
    return dispatcher


def is_cached(dispatcher: Any) -> bool:
    """Return whether the dispatcher's code can be loaded from disk without compiling."""
    with suppress(*_NUMBA_CHANGED):
        return bool(import_module("pacmarket.engine.code_cache").is_cached(dispatcher))
    return False


@cache
def trailing_zeros() -> Any:
    """Return a compiled function that counts a word's trailing zero bits: one instruction, if Numba offers it."""
    try:
        return import_module("numba.cpython.unsafe.numbers").trailing_zeros
    except _NUMBA_CHANGED:
        return numba.njit(**_OPTIONS)(_count_trailing_zeros)


def _count_trailing_zeros(word: Any) -> int:
    count = 0
    while count < 64 and not (word >> numba.uint64(count)) & numba.uint64(1):
        count += 1
    return count


@cache
def _supports(option: str) -> bool:
    """Return whether this version of Numba has a compiler option."""
    try:
        return hasattr(import_module("numba.core.cpu").CPUTargetOptions, option)
    except _NUMBA_CHANGED:
        return False
