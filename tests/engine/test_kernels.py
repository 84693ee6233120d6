"""Kernels give the same bits whether they are interpreted or compiled, and a small market compiles none."""

import os
import subprocess
import sys

import pytest

import pacmarket as pm
from pacmarket.engine.kernels import Kernel
from tests.support.small_allocations import Small


def both_ways(monkeypatch, work):
    """Return what `work` gives with interpreted kernels, and what it gives with compiled ones."""
    results = []
    for way in ("interpreted", "compiled"):
        monkeypatch.setattr(Kernel, "mode", way)
        results.append(work())
    return results


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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
