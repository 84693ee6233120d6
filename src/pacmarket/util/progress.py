"""How library code talks to a user during long work: progress reports, and questions with a yes or a no.

The library does not know whether it runs in a terminal, a web server or a script. The command and the server put
their own handlers in the two context variables below. Without a handler, nothing is shown and nothing is asked.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")

# Is called with the arguments of `report_progress`.
progress_listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)
# Is called with a question, and returns the user's answer.
confirmation_handler: ContextVar[Callable[[str], bool] | None] = ContextVar("confirmation", default=None)


def report_progress(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell the listener that `done` of the `total` steps of a stage are finished. A total of 0 means unknown."""
    listener = progress_listener.get()
    if listener is not None:
        listener(stage, done, total)


def with_progress(stage: str, items: Sequence[Item]) -> Iterator[Item]:
    """Yield the items, and report each one as a step of the stage."""
    for done, item in enumerate(items):
        report_progress(stage, done, len(items))
        yield item


def confirm(question: str) -> bool | None:
    """Return the user's yes or no to a question, or None if there is nobody to ask."""
    handler = confirmation_handler.get()
    if handler is None:
        return None
    return handler(question)


@cache
def say_compiling(advice: str) -> None:
    """Say on standard error that code is being compiled, since the wait would otherwise look like a hang.

    The cache ensures that each message is printed only once in a process.
    """
    with suppress(OSError):
        print(f"Compiling for speed, which can take half a minute. {advice}", file=sys.stderr, flush=True)
