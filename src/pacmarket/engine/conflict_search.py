"""Finding a few conditions that conflict, among many that cannot all hold.

An error message should name the handful of rules or samples that contradict each other, and not all of them. The
method is a deletion filter: drop a block of conditions, and keep it dropped if the rest still conflict. The blocks
start at half of the conditions and halve in each pass, so a small conflict is found in few trials.
"""

from collections.abc import Callable

import numpy as np

from pacmarket.util.arrays import Ints


def small_conflict(count: int, has_conflict: Callable[[Ints], bool], max_trials: int) -> Ints:
    """Return the positions of a small set of conditions that conflict.

    Args:
        count: How many conditions there are. Together they must conflict.
        has_conflict: Says whether the conditions at some positions conflict.
        max_trials: How often `has_conflict` may be called. If that is too few, the set is larger than it need be.
    """
    remaining = np.arange(count)
    block_size = count
    trials = 0
    while block_size > 1:
        block_size = (min(block_size, len(remaining)) + 1) // 2
        # Go from the end, so that dropping a block does not move the blocks that are still to be tried.
        block_end = len(remaining)
        while block_end > 0 and trials < max_trials:
            block_start = max(block_end - block_size, 0)
            without_block = np.concatenate([remaining[:block_start], remaining[block_end:]])
            trials += 1
            if len(without_block) and has_conflict(without_block):
                remaining = without_block
            block_end -= block_size
    return remaining
