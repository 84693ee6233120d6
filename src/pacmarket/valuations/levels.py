"""Unit-demand answers grouped by value. Exact ones take at most one value per good, so this shrinks them a lot."""

from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import ONE, lowest_bit
from pacmarket.engine.threads import map_in_threads, split_range
from pacmarket.util.arrays import Floats, Words
from pacmarket.valuations.panels import Panel

# Eight values fill a cache line.
_PLAYERS_AT_ONCE = 8


class Levels(NamedTuple):
    ceilings: Floats  # (goods, players), as in `Panel`
    candidate_values: Floats  # (players, goods): c for the goods in the paper's set B at the value c, else -1


def distinct_levels(panel: Panel) -> Levels | None:
    """None unless, for each player and value, some good is in every sample of that value and in no cheaper one."""
    if panel.low is not panel.high:
        return None
    ceilings = np.full((len(panel.players), panel.n_goods), np.inf)
    carried = np.full(ceilings.shape, -1.0)
    explained = map_in_threads(
        lambda span: _group(panel.packed, panel.high, *span, ceilings, carried),
        split_range(len(ceilings), _PLAYERS_AT_ONCE),
        10 * panel.high.size,
    )
    if all(list(explained)):
        return Levels(np.ascontiguousarray(ceilings.T), carried)
    return None


@kernel
def _group(packed: Words, values: Floats, first: int, last: int, ceilings: Floats, carried: Floats) -> bool:
    k = ceilings.shape[1]
    words = packed.shape[1]
    bits = 4
    while (1 << bits) < 8 * k:
        bits += 1
    table = np.full((last - first, 1 << bits), -1, np.int16)
    counts = np.zeros(last - first, np.int64)
    level = np.empty((last - first, k))
    union = np.zeros((last - first, k, words), np.uint64)
    common = ~union
    for s in range(len(packed)):
        for i in range(last - first):
            value = values[s, first + i] + 0.0
            slot = np.int64(
                np.float64(value).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - bits)
            )
            while table[i, slot] >= 0 and level[i, table[i, slot]] != value:
                slot = (slot + 1) & ((1 << bits) - 1)
            if table[i, slot] < 0:
                if counts[i] == k:
                    return False
                table[i, slot] = counts[i]
                level[i, counts[i]] = value
                counts[i] += 1
            at = table[i, slot]
            for w in range(words):
                union[i, at, w] |= packed[s, w]
                common[i, at, w] &= packed[s, w]

    for i in range(last - first):
        cheaper = np.zeros(words, np.uint64)
        for at in np.argsort(level[i, : counts[i]]):
            has_candidate = False
            for w in range(words):
                new = union[i, at, w] & ~cheaper[w]
                cheaper[w] |= new
                while new:
                    bit = lowest_bit(new)
                    ceilings[first + i, 64 * w + bit] = level[i, at]
                    if common[i, at, w] >> np.uint64(bit) & ONE:
                        carried[first + i, 64 * w + bit] = level[i, at]
                        has_candidate = True
                    new &= new - ONE
            if not has_candidate:
                return False
    return True
