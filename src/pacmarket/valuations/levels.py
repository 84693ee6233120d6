"""Exact unit-demand answers, grouped by value.

A unit-demand player values a bundle at its best good, so with k goods their answers take at most k different values.
The samples that share one value are a *level*. If the player values no two goods equally, the good that gives a
level its value is in every sample of the level, and in no lower-valued sample. The goods that pass this test are the
level's *candidates*. They are the set B of the paper's Algorithm 2.

One pass over the samples finds the union and the intersection of each level, and all else follows from those. That
is much faster than going through every good of every sample, so the unit-demand class tries it first.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import ONE, lowest_bit
from pacmarket.engine.threads import map_in_threads, split_range
from pacmarket.util.arrays import Floats, Words
from pacmarket.valuations.panels import Panel

# Eight players' answers for one sample fill a cache line.
_PLAYERS_AT_ONCE = 8
# About how many elementary steps one answer takes. It only decides whether threads are worth starting.
_STEPS_PER_ANSWER = 10
# A hash table has at least this many slots for each value that it may hold, so that collisions are rare.
_SLOTS_PER_LEVEL = 8
# 2**64 over the golden ratio, the multiplier of Fibonacci hashing.
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Levels(NamedTuple):
    """What the levels show about each good.

    Attributes:
        ceilings: The value of the lowest-valued sample that contains the good, or infinity. Shape (goods, players).
        candidate_values: The value of the level for which the good is a candidate, or -1. Shape (players, goods).
    """

    ceilings: Floats
    candidate_values: Floats


def find_levels(panel: Panel) -> Levels | None:
    """Group the answers of a panel, a table of players who valued the same bundles, by value.

    Returns:
        None if some player gave one bundle two values, or has a level without a candidate. Their answers are
        then inexact, or tied, or not unit-demand.
    """
    if panel.low is not panel.high:
        return None
    n_players = len(panel.players)
    ceilings = np.full((n_players, panel.n_goods), np.inf)
    candidate_values = np.full(ceilings.shape, -1.0)
    block_succeeded = map_in_threads(
        lambda block: _fill_levels(panel.packed, panel.high, *block, ceilings, candidate_values),
        split_range(n_players, _PLAYERS_AT_ONCE),
        _STEPS_PER_ANSWER * panel.high.size,
    )
    if all(list(block_succeeded)):
        return Levels(np.ascontiguousarray(ceilings.T), candidate_values)
    return None


@kernel
def _fill_levels(
    packed: Words, values: Floats, first: int, last: int, ceilings: Floats, candidate_values: Floats
) -> bool:
    """Fill the rows `first:last` of the two results, and return whether every level has a candidate.

    Args:
        packed: The samples, with a bit for each good and 64 goods to a word.
        values: The answers, with shape (samples, players).
        first: The first player to handle.
        last: One past the last.
        ceilings: Receives the ceilings, with shape (players, goods).
        candidate_values: Receives the candidates' values, with the same shape.
    """
    n_goods = ceilings.shape[1]
    n_words = packed.shape[1]
    # Each player has a hash table, with linear probing, from a value to the number of its level.
    bits = 4
    while (1 << bits) < _SLOTS_PER_LEVEL * n_goods:
        bits += 1
    level_in_slot = np.full((last - first, 1 << bits), -1, np.int16)
    n_levels = np.zeros(last - first, np.int64)
    level_values = np.empty((last - first, n_goods))
    union = np.zeros((last - first, n_goods, n_words), np.uint64)
    intersection = ~union
    for sample in range(len(packed)):
        for i in range(last - first):
            # Adding zero turns -0.0 into 0.0, which has other bits.
            value = values[sample, first + i] + 0.0
            slot = np.int64(np.float64(value).view(np.uint64) * _HASH_MULTIPLIER >> np.uint64(64 - bits))
            while level_in_slot[i, slot] >= 0 and level_values[i, level_in_slot[i, slot]] != value:
                slot = (slot + 1) & ((1 << bits) - 1)
            if level_in_slot[i, slot] < 0:
                if n_levels[i] == n_goods:
                    # There are more values than goods to give them.
                    return False
                level_in_slot[i, slot] = n_levels[i]
                level_values[i, n_levels[i]] = value
                n_levels[i] += 1
            level = level_in_slot[i, slot]
            for word in range(n_words):
                union[i, level, word] |= packed[sample, word]
                intersection[i, level, word] &= packed[sample, word]

    # Going up from the lowest level, a good's ceiling is the value of the level in which it first appears.
    for i in range(last - first):
        in_lower_level = np.zeros(n_words, np.uint64)
        for level in np.argsort(level_values[i, : n_levels[i]]):
            has_candidate = False
            for word in range(n_words):
                new_goods = union[i, level, word] & ~in_lower_level[word]
                in_lower_level[word] |= new_goods
                while new_goods:
                    bit = lowest_bit(new_goods)
                    good = 64 * word + bit
                    ceilings[first + i, good] = level_values[i, level]
                    if intersection[i, level, word] >> np.uint64(bit) & ONE:
                        candidate_values[first + i, good] = level_values[i, level]
                        has_candidate = True
                    new_goods &= new_goods - ONE  # clears the lowest bit
            if not has_candidate:
                return False
    return True
