"""Telling whoever is listening how far long work has come."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")

progress_listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)


def report_progress(stage: str, done: int = 0, total: int = 0) -> None:
    """Report that so much of a stage is done."""
    listen = progress_listener.get()
    if listen is not None:
        listen(stage, done, total)


def with_progress(stage: str, items: Sequence[Item]) -> Iterator[Item]:
    """The items, with each one announced."""
    for done, item in enumerate(items):
        report_progress(stage, done, len(items))
        yield item


@cache
def say_compiling(then: str) -> None:
    """Said once, on standard error, since the wait would otherwise look like a hang."""
    with suppress(OSError):
        print(f"Compiling for speed, which can take half a minute. {then}", file=sys.stderr, flush=True)


confirmation_handler: ContextVar[Callable[[str], bool] | None] = ContextVar("asker", default=None)


def confirm(question: str) -> bool | None:
    """The user's yes or no, or None if nobody is there to be asked."""
    ask = confirmation_handler.get()
    if ask is None:
        return None
    return ask(question)
