"""How a subcommand ends: its errors and warnings become messages on standard error, and an exit status.

A user sees a traceback only for a fault in pacmarket itself.
"""

import functools
import io
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec

import typer

from pacmarket.cli.terminal import is_computing, note
from pacmarket.util.errors import InputError, OutputError, PacMarketError, PacMarketWarning

Arguments = ParamSpec("Arguments")

VIOLATIONS_FOUND = 1
# The user can mend it: the input is bad, or the output cannot be written.
_BAD_INPUT = 2
# pacmarket, a solver or a cluster failed.
_FAILED = 3
# Only with `check --strict`.
NOT_FULLY_VERIFIED = 4
# By the shells' convention, these are 128 plus the numbers of the signals SIGINT and SIGPIPE.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def with_exit_status(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Wrap a subcommand so that it prints its warnings, and ends any error with a message and an exit status."""

    @functools.wraps(command)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        try:
            with _printing_warnings():
                try:
                    command(*args, **kwargs)
                finally:
                    # If the output cannot be written, that must show here, where it can still be reported.
                    sys.stdout.flush()
        except typer.Exit:
            raise
        except Exception as error:
            raise typer.Exit(_report_error(error)) from None
        except KeyboardInterrupt:
            message = "Stopped. No file is left half-written."
            if command.__name__ == "experiment":
                message += " Run the same command to resume."
            note(message)
            if is_computing():
                # That thread cannot be stopped, and Python may crash if it shuts down around a running solver.
                os._exit(_INTERRUPTED)
            raise typer.Exit(_INTERRUPTED) from None

    return run


@contextmanager
def _printing_warnings() -> Iterator[None]:
    """Print each warning as one plain line. Those of pacmarket are printed even if they come up repeatedly."""
    with warnings.catch_warnings(action="always", category=PacMarketWarning):
        warnings.showwarning = lambda message, *_: note(f"Warning: {message}")
        yield


def _report_error(error: Exception) -> int:
    """Print the message for the error that is being handled, and return the exit status."""
    if isinstance(error, PacMarketError):
        note(f"Error: {error}")
        return _BAD_INPUT if isinstance(error, InputError | OutputError) else _FAILED
    if isinstance(error, MemoryError):
        note(
            "Error: this machine has too little memory for this input. Use fewer samples, or a larger machine."
        )
        return _BAD_INPUT
    if isinstance(error, OSError):
        # The library reports its own files, so this is standard output. What is left in its buffer would fail again
        # when Python exits, so the stream is replaced.
        sys.stdout = io.StringIO()
        if isinstance(error, BrokenPipeError):
            # The reader has had enough, as `head` does, which needs no message.
            return _BROKEN_PIPE
        note(f"Error: {error}. Free some space, or send the output elsewhere.")
        return _BAD_INPUT
    # Left to itself, Python would exit with 1, which means that `check` found violations.
    note(
        f"{traceback.format_exc()}Error: this is a fault in pacmarket. Please report it, with the lines above."
    )
    return _FAILED
