"""The bounds on the loss agree with their formulas, and hold at their stated rates."""

import math

import numpy as np
import pytest
from scipy.stats import binom

import pacmarket as pm


def test_the_sample_bound_is_its_formula():
    def formula(n, k, m, thresholds):
        return 2 / m * math.log2(2 * thresholds * sum(math.comb(2 * m, j) for j in range(k + 1)) * 20)

    market = pm.Market(np.arange(1, 51), 30)
    assert (
        pm.sample_bound(market, 5120)
        == pytest.approx(formula(50, 30, 5120, 51**30))
        == pytest.approx(0.18, abs=0.005)
    )
    assert pm.sample_bound(pm.Market(np.arange(1, 51), 30, copies=2), 5120) == pytest.approx(
        formula(50, 30, 5120, 10241**50)
    )
    assert pm.sample_bound(pm.Market([2, 1], 40), 5000) == pytest.approx(formula(2, 40, 5000, 10001**2))
    assert pm.sample_bound(market, 0) == pm.sample_bound(market, 100) == 1
    needed = pm.samples_needed(market, 0.05)
    assert pm.sample_bound(market, needed) <= 0.05 < pm.sample_bound(market, needed - 1)


@pytest.mark.parametrize("m", [1, 2, 5, 20, 1000])
def test_the_held_out_bound_is_exact_and_holds_at_every_loss(m):
    bounds = np.array([pm.held_out_bound(x, m, 0.05) for x in range(m + 1)])
    assert binom.cdf(np.arange(m), m, bounds[:-1]) == pytest.approx(0.05)
    for loss in np.linspace(0.001, 0.999, 60):
        assert binom.pmf(np.arange(m + 1), m, loss)[bounds < loss].sum() <= 0.05 + 1e-12
    assert (
        pm.held_out_bound(0, pm.held_out_needed(0.01))
        <= 0.01
        < pm.held_out_bound(0, pm.held_out_needed(0.01) - 1)
    )
