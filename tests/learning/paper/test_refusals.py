"""The paper's algorithms refuse a market that lies outside the paper's model."""

import numpy as np
import pytest

import pacmarket as pm


def test_budgets_that_only_rounding_separates_are_refused():
    market, samples = pm.Market([0.1 + 0.2, 0.3], 1), pm.Samples([[1]], [[1, 1]])
    with pytest.raises(pm.InputError, match="differ only by rounding"):
        pm.learn(market, samples, "unit-demand", "direct")
    assert pm.check(pm.learn(market, samples), samples).passed


@pytest.mark.parametrize("options", [{"copies": 2}, {"groups": [["g1", "g2"]]}, {"max_goods": 1}, {}])
def test_the_papers_methods_refuse_copies_groups_limits_and_blanks(options):
    samples = pm.Samples([[1, 0]], [[1, 1 if options else np.nan]])
    with pytest.raises(pm.InputError, match=f"{next(iter(options), 'missing values')}.*'certified'"):
        pm.learn(pm.Market([2, 1], 2, **options), samples, "additive", "direct")
