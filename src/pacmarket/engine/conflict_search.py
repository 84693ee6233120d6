"""Narrowing many conditions that conflict down to a few."""

from collections.abc import Callable

import numpy as np

from pacmarket.util.arrays import Ints


def small_conflict(count: int, conflict: Callable[[Ints], bool], most_trials: int) -> Ints:
    """Positions that conflict, found by dropping ever smaller runs while the rest still do."""
    kept = np.arange(count)
    run = count
    trials = 0
    while run > 1:
        run = (min(run, len(kept)) + 1) // 2
        end = len(kept)
        while end > 0 and trials < most_trials:
            rest = np.concatenate([kept[: max(end - run, 0)], kept[end:]])
            trials += 1
            if len(rest) and conflict(rest):
                kept = rest
            end -= run
    return kept
