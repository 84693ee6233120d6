"""Numba. What is used of its private parts only saves time, and is done without where it is missing."""

from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import numba

from pacmarket.util.progress import say_compiling

_ALLOCATORS = frozenset({"empty", "zeros", "ones", "full", "argsort"})
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_CHANGED = (ImportError, AttributeError, TypeError)


def _count_trailing_zeros(word: Any) -> int:
    count = 0
    while count < 64 and not (word >> numba.uint64(count)) & numba.uint64(1):
        count += 1
    return count


@cache
def trailing_zeros() -> Any:
    """The compiled way to count a word's trailing zeros: one instruction, if Numba offers it."""
    try:
        return import_module("numba.cpython.unsafe.numbers").trailing_zeros
    except _CHANGED:
        return numba.njit(**_OPTIONS)(_count_trailing_zeros)


@cache
def _knows(option: str) -> bool:
    try:
        return hasattr(import_module("numba.core.cpu").CPUTargetOptions, option)
    except _CHANGED:
        return False


def dispatcher(function: Any, called_from_python: bool) -> Any:
    """The function, to be compiled when it is first called."""
    savings = {
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": not called_from_python,
        # Counting references to each array of a large tuple is most of the code, and is needed only to allocate.
        "_nrt": bool(_ALLOCATORS.intersection(function.__code__.co_names)),
    }
    known = {option: value for option, value in savings.items() if _knows(option)}
    compiled = numba.njit(**_OPTIONS, **known)(function)
    if called_from_python:
        try:
            import_module("pacmarket.engine.code_cache").attach(compiled, function)
        except _CHANGED:
            say_compiling(
                f"Numba {numba.__version__} does not let the code be kept, so every run compiles again."
            )
    return compiled


def is_cached(compiled: Any) -> bool:
    """Whether the code can be loaded without compiling."""
    with suppress(*_CHANGED):
        return bool(import_module("pacmarket.engine.code_cache").is_cached(compiled))
    return False
