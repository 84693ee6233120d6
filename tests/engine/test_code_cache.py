"""No state of the cache of compiled code, or of Numba, changes a result."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pacmarket as pm

pytestmark = pytest.mark.slow


@pytest.fixture
def run_kernel(tmp_path):
    """Run a kernel in a new process, in a copy of the package with a cache of its own, and return stdout and stderr.

    The kernel calls a subroutine in another file. `before` is Python code that the process runs first.
    """
    shutil.copytree(
        Path(pm.__file__).parent, tmp_path / "pacmarket", ignore=shutil.ignore_patterns("__pycache__")
    )
    program = """
import numpy as np
from pacmarket.model.sample_hashes import _hash_bundles
print(_hash_bundles(np.array([[1]], np.uint64), np.array([5, 7], np.uint64))[0])
"""

    def run(before="", cache=tmp_path / "cache"):
        places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(cache))
        environment = os.environ | places | {"PACMARKET_KERNELS": "compiled"}
        done = subprocess.run(
            [sys.executable, "-c", before + program],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return done.stdout, done.stderr

    return run


def test_a_damaged_cache_is_compiled_again(run_kernel, tmp_path):
    expected, message = run_kernel()
    assert "Compiling" in message
    assert run_kernel() == (expected, "")
    for pattern, kept in (("*.nbi", 0), ("*.nbc", 1000)):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:kept])
        assert run_kernel() == (expected, message)
    assert run_kernel() == (expected, "")


def test_old_code_never_runs_after_a_change_or_a_failed_save(run_kernel, tmp_path):
    old_output, _ = run_kernel()
    source = tmp_path / "pacmarket" / "engine" / "packed_bundles.py"
    source.write_text(source.read_text().replace("trailing_zeros(word))", "trailing_zeros(word)) + 1"))
    fail_to_save = (
        "from numba.core.caching import IndexDataCacheFile as F; F._save_data = lambda *_: open('/')"
    )
    new_output, _ = run_kernel(fail_to_save)
    assert new_output != old_output
    assert run_kernel()[0] == new_output


def test_a_message_says_so_if_compiled_code_cannot_be_kept(run_kernel, tmp_path):
    """Files stand where the cache folders would go, which stops even root from writing there."""
    for folder in [path.parent for path in tmp_path.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    output, message = run_kernel(cache=tmp_path / "pacmarket" / "__pycache__" / "x")
    assert int(output)
    assert "set NUMBA_CACHE_DIR" in message
    assert "Later runs" not in message


@pytest.mark.parametrize(
    "damage",
    [
        "import numba.core.caching as c; del c.IndexDataCacheFile",
        "import numba.core.caching as c; c.FunctionCache.__init__ = lambda *_: None",
        "import numba; numba.njit(lambda: 1)(); del numba.core.caching.NullCache"
        ", numba.cpython.unsafe.numbers.trailing_zeros",
    ],
)
def test_a_kernel_runs_without_numbas_private_parts_and_says_so(run_kernel, damage):
    output, message = run_kernel(damage)
    assert output == run_kernel()[0]
    assert "every run compiles again" in message


def test_a_kernel_runs_with_numba_switched_off(run_kernel):
    assert run_kernel("import os; os.environ['NUMBA_DISABLE_JIT'] = '1'") == (run_kernel()[0], "")
