"""The command's use of the terminal: results go to standard output, and everything else to standard error.

The library reports its progress, and asks its rare yes-or-no questions, through the context variables of
`util.progress`. This module listens to those while work runs. On a terminal it shows a bar. Elsewhere, as in a log,
it prints a line now and then.
"""

import contextvars
import io
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TypeVar

from pacmarket.util import progress

Result = TypeVar("Result")

# The bar appears only after this long, since quicker work would only make it flicker.
_QUIET_SECONDS = 0.5
# The bar is updated at most this often, so that frequent reports do not slow the work.
_UPDATE_SECONDS = 0.05
# Without a terminal, a line this often is enough of a sign of life, and does not flood a log.
_LINE_SECONDS = 10.0
# The main thread wakes this often while it waits, since on some systems Ctrl-C cannot end a wait.
_WAKE_SECONDS = 0.1
_WORK_THREAD_NAME = "pacmarket-work"
# The file descriptors of standard output and standard error.
_STDOUT = 1
_STDERR = 2


def reserve_standard_output() -> None:
    """Keep the real standard output for `print`, and send whatever compiled code writes to standard error.

    Solvers write straight to the file descriptor, which would spoil the output of `--json`.
    """
    # If standard output is closed or is no real file, there is nothing to protect.
    with suppress(OSError, AttributeError, io.UnsupportedOperation):
        if sys.stdout.fileno() == _STDOUT:
            sys.stdout.flush()
            results = open(os.dup(_STDOUT), "w", encoding=sys.stdout.encoding, errors="backslashreplace")  # noqa: SIM115
            os.dup2(_STDERR, _STDOUT)
            sys.stdout = results


def note(message: str) -> None:
    """Print a line on standard error, at once."""
    print(message, file=sys.stderr, flush=True)


def compute(work: Callable[[], Result]) -> Result:
    """Return what `work` returns or raise what it raises, and show its progress meanwhile.

    The work runs in a thread of its own. Ctrl-C cannot interrupt a solver or compiled code, but it does interrupt
    the main thread's wait, and the process then ends at once. So the work must not write any file.
    """
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    with showing_progress():
        # The thread gets a copy of this context, in which the listener for progress has just been set.
        context = contextvars.copy_context()
        threading.Thread(target=context.run, args=(run,), name=_WORK_THREAD_NAME, daemon=True).start()
        while not future.done():
            with suppress(TimeoutError):
                future.exception(timeout=_WAKE_SECONDS)
    return future.result()


def is_computing() -> bool:
    """Return whether work that `compute` started is still running."""
    return any(thread.name == _WORK_THREAD_NAME for thread in threading.enumerate())


def showing_progress() -> AbstractContextManager[None]:
    """Return a context in which the library's progress is shown: as a bar on a terminal, and otherwise as lines."""
    if sys.stderr.isatty():
        return _showing_bar()
    return _printing_lines()


@contextmanager
def _printing_lines() -> Iterator[None]:
    """Print the latest stage now and then. A thread does it, since a solver may report nothing for a long while."""
    latest_stage = "Reading"
    start = time.monotonic()
    finished = threading.Event()

    def remember_stage(stage: str, done: int, total: int) -> None:
        nonlocal latest_stage
        latest_stage = stage
        if total > 1:
            latest_stage += f", {done / total:.0%}"

    def print_until_finished() -> None:
        while not finished.wait(_LINE_SECONDS):
            # Standard error may be full or closed, which is no reason to stop.
            with suppress(OSError, ValueError):
                note(f"Still working after {time.monotonic() - start:.0f} s: {latest_stage}")

    listener_token = progress.progress_listener.set(remember_stage)
    threading.Thread(target=print_until_finished, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
        progress.progress_listener.reset(listener_token)


@contextmanager
def _showing_bar() -> Iterator[None]:
    """Show a progress bar, and let the library ask questions if somebody is at the keyboard."""
    bar = _ProgressBar()
    question_token = progress.confirmation_handler.set(bar.ask_yes_or_no if sys.stdin.isatty() else None)
    listener_token = progress.progress_listener.set(bar.update)
    bar.show_soon()
    try:
        yield
    finally:
        progress.confirmation_handler.reset(question_token)
        progress.progress_listener.reset(listener_token)
        bar.hide()


class _ProgressBar:
    """A bar on standard error, with the current stage and the time that is left. It vanishes when it is hidden."""

    def __init__(self) -> None:
        # Rich is slow to load, and `--help` does not need it.
        from rich.console import Console
        from rich.progress import (
            BarColumn,
            Progress,
            SpinnerColumn,
            TaskProgressColumn,
            TextColumn,
            TimeRemainingColumn,
        )

        self._display = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._display.add_task("Starting", total=None)
        self._stage = ""
        self._last_update = 0.0
        self._show_timer = threading.Timer(_QUIET_SECONDS, self._display.start)

    def show_soon(self) -> None:
        """Show the bar after a moment, unless it is hidden before then."""
        self._show_timer.start()

    def hide(self) -> None:
        """Remove the bar, or keep it from appearing."""
        self._cancel_timer()
        if self._display.live.is_started:
            self._display.stop()

    def _cancel_timer(self) -> None:
        """Make sure that the timer does not show the bar from now on."""
        self._show_timer.cancel()
        self._show_timer.join()

    def update(self, stage: str, done: int, total: int) -> None:
        """Show that so many of a stage's steps are done. A stage of at most one step gets no percentage."""
        if stage != self._stage:
            # A new task starts the estimate of the time afresh.
            self._display.remove_task(self._task)
            self._task = self._display.add_task(stage, total=total if total > 1 else None, completed=done)
            self._stage = stage
        if time.monotonic() - self._last_update > _UPDATE_SECONDS:
            self._last_update = time.monotonic()
            self._display.update(self._task, completed=done)

    def ask_yes_or_no(self, question: str) -> bool:
        """Ask until the answer is yes or no, with the bar out of the way. The end of the input counts as yes."""
        self._cancel_timer()
        was_visible = self._display.live.is_started
        self._display.stop()
        answer = ""
        while answer not in ("y", "yes", "n", "no"):
            print(f"{question} [y/n] ", end="", file=sys.stderr, flush=True)
            answer = (sys.stdin.readline() or "y").strip().casefold()
        if was_visible:
            self._display.start()
        return answer.startswith("y")
