"""How library code talks to a user during long work: progress reports, and questions with a yes or a no.

The library does not know whether it runs in a terminal, a web server or a script. The command and the server put
their own handlers in the two context variables below. Without a handler, nothing is shown and nothing is asked.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")

# A job's overall fraction is reported in thousandths, which is finer than any bar.
_STEPS_OF_JOB = 1000

# Is called with the name of a stage, the steps that are done, and all steps.
progress_listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)
# Is called with a question, and returns the user's answer.
confirmation_handler: ContextVar[Callable[[str], bool] | None] = ContextVar("confirmation", default=None)


@dataclass
class _Overall:
    """The fraction of a whole job that has been reported as done."""

    fraction: float = 0.0


class _Part(NamedTuple):
    """The part of a job that is being worked on, as the fractions at which it starts and ends."""

    job: _Overall
    start: float
    end: float

    def at(self, share: float) -> float:
        """Return the fraction of the job that is done once this share of the part is."""
        return self.start + share * (self.end - self.start)


_part: ContextVar[_Part | None] = ContextVar("part", default=None)


@contextmanager
def progress_part(start: float, end: float) -> Iterator[None]:
    """Treat the enclosed work as the stretch from `start` to `end` of the work around it, both between 0 and 1.

    The outermost use begins a job. Within a job, the listener is told one overall fraction, which never goes back.
    A stretch of length 0 at the start names its stages, and leaves the whole range to the job that follows.
    """
    outer = _part.get() or _Part(_Overall(), 0.0, 1.0)
    token = _part.set(_Part(outer.job, outer.at(start), outer.at(end)))
    try:
        yield
    finally:
        _part.reset(token)


def report_progress(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell the listener that `done` of the `total` steps of a stage are finished. A total of 0 means unknown."""
    listener = progress_listener.get()
    if listener is None:
        return
    part = _part.get()
    if part is None:
        listener(stage, done, total)
        return
    part.job.fraction = max(part.job.fraction, part.at(done / max(total, 1)))
    listener(stage, int(part.job.fraction * _STEPS_OF_JOB), _STEPS_OF_JOB)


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
