"""Helpers for the tests that run the `pacmarket` command."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

# Learns from the files that the `here` fixture writes, and saves outcome.json.
LEARN = "learn samples.csv --players players.csv --valuation additive"
# Names that a spreadsheet, a terminal, a browser or a plot would take for something other than text.
AWKWARD_NAMES = ["=1+1", "+x", "-2", "@sum", "'=quoted", "[bold]b[/bold]", '<i>"q"</i>', "$a_$", "007"]

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and resource limits")


def start_command(set_up, *arguments, **options):
    """Start the real command in a process of its own, after the Python code in `set_up` has run there."""
    script = f"{set_up}\nfrom pacmarket.cli import main\nmain()"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", script, *arguments], **pipes | options)


def unwrap(text):
    """Return the text on one line, so that a phrase is found wherever the terminal broke it."""
    return " ".join(text.split())


def saved_outcome():
    """Return outcome.json of the working folder as a dictionary."""
    return json.loads(Path("outcome.json").read_text())


def advised_flags(result):
    """Return each run of --column and --ignore flags that a refusal proposes, as a shell would split it."""
    flag = r"--(?:column|ignore) (?:'[^']*'|[^\s;,]*[^\s;,.])"
    return [shlex.split(flags) for flags in re.findall(rf"{flag}(?: {flag})*", result.stderr)]


def folder_contents(folder):
    """Return the bytes of each file in a folder, by name. A subfolder has None."""
    return {path.name: path.read_bytes() if path.is_file() else None for path in Path(folder).iterdir()}
