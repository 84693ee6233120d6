"""How the command behaves in a terminal and in a pipe: its start, its progress, and Ctrl-C."""

import io
import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest

from pacmarket.cli import terminal
from pacmarket.util.progress import confirm, report_progress
from tests.support.command_line import LEARN, linux_only, start_command

# Makes `learn` report progress, and then stay in native code for many minutes.
STUCK = """
import hashlib, sys, pacmarket.learning.learn as learning
from pacmarket.util.progress import report_progress
def stuck(*_):
    report_progress("Searching", 1, 4)
    print("working", flush=True)
    hashlib.pbkdf2_hmac("sha256", b"a", b"b", 2_000_000_000)
learning.draw_budgets = stuck
"""


@pytest.mark.parametrize("arguments", [["--help"], ["learn", "--help"], ["--version"]])
def test_help_loads_no_numerical_library(arguments):
    output, loaded = start_command(
        "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))", *arguments
    ).communicate()
    assert "pacmarket" in output
    assert "typer" in loaded.split()
    assert not {"numpy", "scipy", "numba", "polars", "matplotlib", "joblib"} & set(loaded.split())


@pytest.mark.slow
def test_json_is_only_json_whatever_a_solver_prints_and_a_pipe_stays_quiet(here):
    noisy = """
import ctypes, pacmarket.learning.learn as learning
draw = learning.draw_budgets
learning.draw_budgets = lambda *arguments: ctypes.CDLL(None).printf(b"solver chatter") and draw(*arguments)
"""
    output, errors = start_command(noisy, *LEARN.split(), "--json").communicate()
    assert json.loads(output) == json.loads(Path("outcome.json").read_text())
    assert errors == "solver chatter"


@pytest.mark.slow
@linux_only
def test_a_terminal_shows_progress_and_ctrl_c_stops_native_code(here):
    ours, theirs = os.openpty()
    process = start_command(STUCK, *LEARN.split(), stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    try:
        shown = b""
        while b"Searching" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
    assert sorted(path.name for path in here.iterdir()) == ["goods.csv", "players.csv", "samples.csv"]


def test_progress_is_shown_in_lines_when_there_is_no_terminal(monkeypatch):
    lines = []

    def work_until_progress_is_shown():
        report_progress("Searching for prices", 1, 4)
        while not any("Searching" in line for line in lines):
            time.sleep(0.01)

    monkeypatch.setattr(terminal, "_LINE_SECONDS", 0.01)
    monkeypatch.setattr(terminal, "note", lines.append)
    terminal.compute(work_until_progress_is_shown)
    assert "Searching for prices, 25%" in lines[-1]


@pytest.mark.parametrize(
    ("typed", "answer", "times_asked"),
    [("y\n", True, 1), (" NO \n", False, 1), ("perhaps\n\nn\n", False, 3), ("", True, 1)],
    ids=["yes", "no", "unclear at first", "end of input"],
)
def test_a_terminal_repeats_a_question_until_it_gets_yes_or_no(monkeypatch, typed, answer, times_asked):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdin", Terminal(typed))
    monkeypatch.setattr(sys, "stderr", Terminal())
    with terminal.showing_progress():
        assert confirm("Is that right?") is answer
    assert sys.stderr.getvalue().count("Is that right? [y/n]") == times_asked
    assert confirm("Is anybody still there?") is None
