"""`serve` refuses a start that is probably a mistake."""

import socket
from pathlib import Path

import pytest

from tests.support.command_line import folder_contents
from tests.support.questionnaires import ELECTIVES_OPTIONS


def test_a_folder_with_other_files_is_refused_and_left_as_it_is(here, run):
    before = folder_contents(here)
    assert "holds no questionnaire, and other files" in run("serve . --port 0", status=2).stderr
    assert folder_contents(here) == before


def test_a_port_that_is_in_use_is_refused(here, run):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        _, port = listener.getsockname()
        message = run(f"serve site --port {port}", *ELECTIVES_OPTIONS, status=2).stderr
    assert "Choose another with --port" in message


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        pytest.param("--goods goods.csv", "needs both --goods and --players", id="no players"),
        pytest.param("--url choices", "no web address", id="address without a scheme"),
    ],
)
def test_incomplete_options_are_refused_before_anything_is_stored(here, run, flags, words):
    assert words in run(f"serve site --port 0 {flags}", status=2).stderr
    assert not Path("site").exists()
