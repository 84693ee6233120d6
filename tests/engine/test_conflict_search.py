"""`small_conflict` finds the few conditions that conflict among many."""

import numpy as np
import pytest

from pacmarket.engine.conflict_search import small_conflict


@pytest.mark.parametrize("size", [1, 2, 5])
def test_exactly_the_conflicting_conditions_are_found(size):
    for seed in range(20):
        conflict = set(np.random.default_rng(seed).choice(200, size, replace=False).tolist())
        assert set(small_conflict(200, conflict.issubset, max_trials=200)) == conflict


@pytest.mark.parametrize("max_trials", [0, 1, 5])
def test_with_too_few_trials_the_set_is_larger_but_still_conflicts(max_trials):
    trials = []

    def has_conflict(positions):
        trials.append(positions)
        return {3, 150}.issubset(positions)

    assert set(small_conflict(200, has_conflict, max_trials)) > {3, 150}
    assert len(trials) == max_trials
