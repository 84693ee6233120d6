"""Results on standard output; progress, warnings and errors on standard error."""

import contextvars
import functools
import io
import os
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, ParamSpec, TypeVar

import typer

from pacmarket.util import progress
from pacmarket.util.errors import InputError, OutputError, PacMarketError, PacMarketWarning

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Work that ends sooner would only make a bar flicker.
_QUIET_SECONDS = 0.5
# Without a terminal, a sign of life this often is enough, and does not flood a log.
_LINE_SECONDS = 10.0
_WORKER = "pacmarket-work"


def reserve_standard_output() -> None:
    """Keep the real standard output for results, and send whatever a solver prints to standard error."""
    with suppress(OSError, AttributeError, io.UnsupportedOperation):
        if sys.stdout.fileno() == 1:
            sys.stdout.flush()
            results = open(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace")  # noqa: SIM115
            os.dup2(2, 1)
            sys.stdout = results


def note(message: str) -> None:
    """Write to standard error, at once."""
    print(message, file=sys.stderr, flush=True)


def guarded(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Turn the library's errors and warnings into messages and exit statuses."""

    @functools.wraps(command)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        try:
            with warnings.catch_warnings(action="always", category=PacMarketWarning):
                warnings.showwarning = lambda message, *_: note(f"Warning: {message}")
                try:
                    command(*args, **kwargs)
                finally:
                    sys.stdout.flush()
        except PacMarketError as error:
            note(f"Error: {error}")
            raise typer.Exit(2 if isinstance(error, InputError | OutputError) else 3) from None
        except MemoryError:
            note(
                "Error: this machine has too little memory for this input. Use fewer samples, or a larger machine."
            )
            raise typer.Exit(2) from None
        except OSError as error:
            if not isinstance(error, BrokenPipeError):
                note(f"Error: {error}. Free some space, or send the output elsewhere.")
            # What is left in the buffer would fail again when Python exits.
            sys.stdout = io.StringIO()
            raise typer.Exit(141 if isinstance(error, BrokenPipeError) else 2) from None
        except typer.Exit:
            raise
        except Exception:
            # Python would exit with 1, which means that `check` found violations.
            note(
                f"{traceback.format_exc()}Error: this is a fault in pacmarket. Please report it, with the lines above."
            )
            raise typer.Exit(3) from None
        except KeyboardInterrupt:
            stopped = "Stopped. No file is left half-written."
            if command.__name__ == "experiment":
                stopped += " Run the same command to resume."
            note(stopped)
            if any(thread.name == _WORKER for thread in threading.enumerate()):
                os._exit(130)
            raise typer.Exit(130) from None

    return run


@contextmanager
def _logging_progress() -> Iterator[None]:
    """The lines come from a thread of their own, since a solver may say nothing for a long while."""
    latest = "Reading"
    start = time.monotonic()
    finished = threading.Event()

    def listen(stage: str, done: int, total: int) -> None:
        nonlocal latest
        latest = stage
        if total > 1:
            latest += f", {done / total:.0%}"

    def log() -> None:
        while not finished.wait(_LINE_SECONDS):
            with suppress(OSError, ValueError):
                note(f"Still working after {time.monotonic() - start:.0f} s: {latest}")

    token = progress.progress_listener.set(listen)
    threading.Thread(target=log, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
        progress.progress_listener.reset(token)


@contextmanager
def showing_progress() -> Iterator[None]:
    """A bar with the time left, once the work has taken a moment. Without a terminal, a line now and then."""
    if not sys.stderr.isatty():
        with _logging_progress():
            yield
        return
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        SpinnerColumn,
        TaskProgressColumn,
        TextColumn,
        TimeRemainingColumn,
    )

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
    )
    bar = Progress(
        *columns, TimeRemainingColumn(), console=Console(stderr=True), transient=True, redirect_stdout=False
    )
    task = bar.add_task("Starting", total=None)
    shown = ""
    since = 0.0

    def listen(stage: str, done: int, total: int) -> None:
        nonlocal task, shown, since
        if stage != shown:
            bar.remove_task(task)
            task = bar.add_task(stage, total=total if total > 1 else None)
            shown = stage
        if time.monotonic() - since > 0.05:
            since = time.monotonic()
            bar.update(task, completed=done)

    def ask(question: str) -> bool:
        timer.cancel()
        timer.join()
        was_shown = bar.live.is_started
        bar.stop()
        answer = ""
        while answer not in ("y", "yes", "n", "no"):
            print(f"{question} [y/n] ", end="", file=sys.stderr, flush=True)
            answer = (sys.stdin.readline() or "y").strip().casefold()
        if was_shown:
            bar.start()
        return answer.startswith("y")

    timer = threading.Timer(_QUIET_SECONDS, bar.start)
    asking = progress.confirmation_handler.set(ask if sys.stdin.isatty() else None)
    token = progress.progress_listener.set(listen)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        progress.confirmation_handler.reset(asking)
        progress.progress_listener.reset(token)
        if bar.live.is_started:
            bar.stop()


def compute(work: Callable[[], Result]) -> Result:
    """Do work that writes nothing in a thread, since Ctrl-C cannot interrupt a solver or compiled code."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    with showing_progress():
        thread = threading.Thread(
            target=contextvars.copy_context().run, args=(run,), name=_WORKER, daemon=True
        )
        thread.start()
        while not future.done():
            with suppress(TimeoutError):
                future.exception(0.1)
    result: Result = future.result()
    return result
