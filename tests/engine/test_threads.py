"""No result depends on the number of cores."""

import os
import subprocess
import sys

import pytest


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


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs control of the cores")
def test_the_outcome_is_the_same_on_one_core_and_on_all():
    program = """
import os, sys
if sys.argv[1] == "one":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
import pacmarket as pm
for valuation in ("additive", "submodular"):
    market, samples, _ = pm.simulate(valuation, "size:1-10", 9000, ratings=pm.synthetic_ratings(60, 70))
    outcome = pm.learn(market, samples, valuation)
    print(outcome.bundles, outcome.prices.tolist(), outcome.proven_values.tolist())
"""
    one, every = (subprocess.check_output([sys.executable, "-c", program, cores]) for cores in ("one", "all"))
    assert one == every
    assert b"g01" in one
