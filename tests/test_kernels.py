"""Kernels give the same bits either way, and no state of their cache does harm."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pacmarket as pm
from pacmarket.engine.kernels import Kernel
from tests.support.small_allocations import Small


def both_ways(monkeypatch, work):
    results = []
    for way in ("interpreted", "compiled"):
        monkeypatch.setattr(Kernel, "mode", way)
        results.append(work())
    return results


@pytest.mark.parametrize("valuation", ["unit-demand", "single-minded", "additive", "submodular"])
def test_learning_is_the_same_either_way(monkeypatch, valuation):
    def work():
        market, samples, truth = pm.simulate(valuation, "size:1-4", 110, ratings=pm.synthetic_ratings(3, 9))
        outcomes = [pm.learn(market, samples, valuation, method) for method in ("certified", "direct")]
        return (
            outcomes,
            pm.measure(outcomes[0], truth, samples, samples),
            pm.check(outcomes[1], samples).verified,
        )

    interpreted, compiled = both_ways(monkeypatch, work)
    assert interpreted == compiled


def test_allocating_and_asking_are_the_same_either_way(monkeypatch):
    def work():
        people = pm.Respondents(pm.students_with_complements(5, 7, copies=2, max_goods=3), 10, 0, 10)
        market, answers = people.truth.market, people.ratings()
        asked = pm.ask(pm.allocate(market, answers), answers)
        cases = (case for case in (Small(seed, rules=True) for seed in range(25)) if case.allocations())
        return (
            asked,
            pm.allocate(market, answers + people.answers(asked)),
            [pm.allocate(case.market, case.ratings) for case in cases],
        )

    interpreted, compiled = both_ways(monkeypatch, work)
    assert interpreted == compiled


@pytest.fixture
def copy(tmp_path):
    """Runs a kernel that calls one of another file, in a copy of the package with a cache of its own."""
    shutil.copytree(
        Path(pm.__file__).parent, tmp_path / "pacmarket", ignore=shutil.ignore_patterns("__pycache__")
    )
    program = """
import numpy as np
from pacmarket.model.fingerprint import _bundle_hashes
print(_bundle_hashes(np.array([[1]], np.uint64), np.array([5, 7], np.uint64))[0])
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


def test_a_damaged_cache_is_compiled_again(copy, tmp_path):
    right, said = copy()
    assert "Compiling" in said
    assert copy() == (right, "")
    for pattern, kept in (("*.nbi", 0), ("*.nbc", 1000)):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:kept])
        assert copy() == (right, said)
    assert copy() == (right, "")


def test_old_code_never_runs_after_a_change_or_a_failed_save(copy, tmp_path):
    old, source = copy()[0], tmp_path / "pacmarket" / "support" / "bundles.py"
    source.write_text(source.read_text().replace("trailing_zeros(word))", "trailing_zeros(word)) + 1"))
    new = copy("from numba.core.caching import IndexDataCacheFile as F; F._save_data = lambda *_: open('/')")[
        0
    ]
    assert old != new == copy()[0]


def test_it_says_so_where_compiled_code_cannot_be_kept(copy, tmp_path):
    """Files stand where the cache folders would go, which stops even root from writing there."""
    for folder in [path.parent for path in tmp_path.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    output, said = copy(cache=tmp_path / "pacmarket" / "__pycache__" / "x")
    assert int(output)
    assert "set NUMBA_CACHE_DIR" in said
    assert "Later runs" not in said


@pytest.mark.parametrize(
    "damage",
    [
        "import numba.core.caching as c; del c.IndexDataCacheFile",
        "import numba.core.caching as c; c.FunctionCache.__init__ = lambda *_: None",
        "import numba; numba.njit(lambda: 1)(); del numba.core.caching.NullCache"
        ", numba.cpython.unsafe.numbers.trailing_zeros",
    ],
)
def test_it_runs_without_numbas_private_parts_and_says_so(copy, damage):
    output, said = copy(damage)
    assert output == copy()[0]
    assert "every run compiles again" in said


def test_it_runs_with_numba_switched_off(copy):
    assert copy("import os; os.environ['NUMBA_DISABLE_JIT'] = '1'") == (copy()[0], "")


def test_a_small_market_compiles_nothing(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PACMARKET_KERNELS"}
    done = subprocess.run(
        [sys.executable, "-m", "pacmarket", "demo"],
        cwd=tmp_path,
        env=environment | {"NUMBA_CACHE_DIR": "cache"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "got their first choice" in done.stdout
    assert not list(tmp_path.rglob("*.nbc"))


def test_every_blas_is_held_to_one_thread():
    program = """
from threadpoolctl import threadpool_info
from pacmarket.engine.threads import one_blas_thread
with one_blas_thread():
    import scipy.optimize
    print({pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"})
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert (
        subprocess.check_output([sys.executable, "-c", program], env=environment, text=True).strip() == "{1}"
    )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_reading_in_a_forked_child_is_refused_and_does_not_hang(here):
    program = """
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
    assert "get_context('spawn')" in subprocess.check_output([sys.executable, "-c", program], text=True)


def test_players_who_answered_nothing_stay_out_of_the_search(monkeypatch):
    from pacmarket.learning.certified import propose

    sizes, search = [], propose.search
    monkeypatch.setattr(
        propose,
        "search",
        lambda problem, *more: sizes.append(len(problem.budgets)) or search(problem, *more),
    )
    market = pm.Market(np.arange(300, 0, -1), 3, copies=2, max_goods=1)
    outcome = pm.learn(
        market, pm.Samples.from_observations(market, [(299, [g], 3 - g) for g in range(3)]), "additive"
    )
    assert sizes == [1]
    assert outcome.bundles["p300"] == ("g1",)
    assert not outcome.unsold.any()
    assert outcome.bundles["p1"]
