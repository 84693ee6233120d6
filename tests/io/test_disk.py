"""Writing files never loses what was there before."""

import errno
import os

import pytest

from tests.support.command_line import LEARN, folder_contents


@pytest.mark.parametrize(
    ("step", "failure", "status"),
    [
        pytest.param("fsync", OSError(errno.ENOSPC, "No space left"), 2, id="full disk"),
        pytest.param("fsync", KeyboardInterrupt(), 130, id="Ctrl-C"),
        pytest.param("replace", OSError(errno.EACCES, "Denied"), 2, id="no permission"),
    ],
)
@pytest.mark.parametrize(
    "command",
    [
        pytest.param(f"{LEARN} --seed 1", id="learn"),
        pytest.param("report outcome.json --export . --title New", id="report"),
        pytest.param(
            "simulate --valuation additive --distribution size:2 --samples 3 --out .", id="simulate"
        ),
    ],
)
def test_a_failed_write_loses_nothing(here, run, monkeypatch, step, failure, status, command):
    run(LEARN)
    run("report outcome.json")
    before = folder_contents(here)

    def fail(*_):
        raise failure

    monkeypatch.setattr(os, step, fail)
    run(command, status=status)
    assert folder_contents(here) == before


@pytest.mark.parametrize(
    "out",
    [
        pytest.param("samples.csv", id="an input"),
        pytest.param("./players.csv", id="an input by another path"),
        pytest.param(".", id="a folder"),
        pytest.param("samples.csv/outcome.json", id="inside a file"),
    ],
)
def test_an_output_that_would_lose_something_is_refused(here, run, out):
    before = folder_contents(here)
    assert "Error" in run(f"{LEARN} --out {out}", status=2).stderr
    assert folder_contents(here) == before
