"""Polars hangs in a forked process, so reading a table there is refused."""

import os
import subprocess
import sys

import pytest

READ_IN_A_FORKED_CHILD = """
import os, signal, pacmarket as pm
pm.read_market("players.csv", "goods.csv")
if os.fork():
    os.wait()
else:
    signal.alarm(60)
    try:
        pm.read_market("players.csv", "goods.csv")
    except pm.PacMarketError as error:
        print(error, flush=True)
    os._exit(0)
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_reading_in_a_forked_child_is_refused_and_does_not_hang(here):
    output = subprocess.check_output([sys.executable, "-c", READ_IN_A_FORKED_CHILD], text=True)
    assert "get_context('spawn')" in output
