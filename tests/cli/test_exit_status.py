"""Each kind of failure ends the command with its own exit status, and a message that says what to do."""

import os

import pytest

import pacmarket as pm
from tests.support.command_line import LEARN, linux_only, start_command

BOUND = "bound --players 5 --goods 3 --epsilon 0.1"


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        pytest.param(MemoryError(), 2, "too little memory", id="memory"),
        pytest.param(pm.SolverError("the solver gave up."), 3, "Error: the solver gave up.", id="solver"),
        pytest.param(ZeroDivisionError(), 3, "a fault in pacmarket", id="fault"),
    ],
)
def test_a_failure_gets_its_status_and_only_a_fault_gets_a_traceback(
    here, run, monkeypatch, error, status, words
):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(pm, "learn", fail)
    message = run(LEARN, status=status).stderr
    assert words in message
    assert ("Traceback" in message) == isinstance(error, ZeroDivisionError)


@pytest.mark.slow
@linux_only
def test_output_to_a_full_disk_is_reported():
    with open("/dev/full", "w") as full_disk:
        process = start_command("", *BOUND.split(), stdout=full_disk)
    _, message = process.communicate()
    assert process.returncode == 2
    assert "send the output elsewhere" in message
    assert "Traceback" not in message


@pytest.mark.slow
@linux_only
def test_a_closed_pipe_ends_the_command_in_silence():
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    process = start_command("", *BOUND.split(), stdout=writing_end)
    os.close(writing_end)
    _, message = process.communicate()
    assert process.returncode == 141
    assert message == ""
