"""Bundles of goods as rows of bits, which is how millions of samples fit in memory.

A set of bundles comes in three forms, and this module converts between them:

- a *mask*: a boolean array (bundles, goods);
- *packed*: an array of 64-bit words (bundles, words), in which good g is bit `g % 64` of word `g // 64`;
- `BundleLists`: the positions of each bundle's goods, for loops that visit only the goods that are present.

Functions marked `@kernel` or `@subroutine` are plain loops, because Numba compiles them for large inputs.
"""

from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine.kernels import as_int64, kernel, subroutine, trailing_zeros
from pacmarket.util.arrays import Bools, Floats, Ints, Words, offsets

# Mixing an unsigned word with a plain 1 would give a float, so bit operations use this.
ONE = np.uint64(1)
# 2**64 divided by the golden ratio. Multiplying by it spreads keys evenly over a hash table (Fibonacci hashing).
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class BundleLists(NamedTuple):
    """Bundles as lists that are stored end to end: the goods of bundle `s` are `goods[start[s]:start[s + 1]]`."""

    start: Ints
    goods: Ints


def word_count(n_goods: int) -> int:
    """Return how many words one packed bundle takes in a market with so many goods."""
    return max(1, (n_goods + 63) // 64)


def pack(mask: Bools) -> Words:
    """Return the packed form of a (bundles, goods) mask."""
    n_bundles, n_goods = mask.shape
    as_bytes = np.zeros((n_bundles, 8 * word_count(n_goods)), np.uint8)
    as_bytes[:, : (n_goods + 7) // 8] = np.packbits(mask, axis=1, bitorder="little")
    return as_bytes.view(np.uint64)


def pack_lists(bundles: list[list[int]], n_goods: int) -> Words:
    """Return the packed form of bundles that are given as lists of their goods' positions."""
    packed = np.zeros((len(bundles), word_count(n_goods)), np.uint64)
    rows = np.repeat(np.arange(len(bundles)), [len(bundle) for bundle in bundles])
    goods = np.array([good for bundle in bundles for good in bundle], np.uint64)
    words = (goods // 64).astype(np.int64)
    np.bitwise_or.at(packed, (rows, words), ONE << (goods % 64))
    return packed


def unpack(packed: Words, n_goods: int) -> Bools:
    """Return packed bundles as a (bundles, goods) mask."""
    as_bytes = np.ascontiguousarray(packed).view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=n_goods, bitorder="little").view(np.bool_)


def bundle_sizes(packed: Words) -> Ints:
    """Return how many goods each bundle has."""
    sizes: Ints = np.bitwise_count(packed).sum(axis=1, dtype=np.int64)
    return sizes


def to_lists(packed: Words) -> BundleLists:
    """Return packed bundles as lists of their goods' positions."""
    start = offsets(bundle_sizes(packed))
    return BundleLists(start, _list_goods(packed, start[-1]))


@subroutine
def lowest_bit(word: Any) -> Any:
    """Return the position of the lowest bit that is set in a word, which must not be 0."""
    return np.int64(trailing_zeros(word))


@subroutine
def write_goods(packed: Words, row: int, goods: Ints, position: int) -> int:
    """Write the goods of one bundle into `goods`, starting at `position`, and return the next free position."""
    for w in range(packed.shape[1]):
        word = packed[row, w]
        while word:
            goods[position] = 64 * w + lowest_bit(word)
            word &= word - ONE  # clears the lowest bit
            position += 1
    return position


@kernel
def _list_goods(packed: Words, total_size: int) -> Ints:
    """Return the goods of all the bundles, one bundle after another."""
    goods = np.empty(total_size, np.int32)
    position = as_int64(0)
    for row in range(len(packed)):
        position = write_goods(packed, row, goods, position)
    return goods


@kernel
def bundle_costs(start: Ints, goods: Ints, prices: Floats) -> Floats:
    """Return the total price of each bundle in the `BundleLists` that `start` and `goods` make up.

    A price may be infinite. Multiplying a mask by the prices would then give NaN, since 0 * inf is NaN.
    """
    costs = np.empty(len(start) - 1)
    for bundle in range(len(costs)):
        total = 0.0
        for position in range(start[bundle], start[bundle + 1]):
            total += prices[goods[position]]
        costs[bundle] = total
    return costs


@subroutine
def contains(outer: Words, outer_row: int, inner: Words, inner_row: int) -> bool:
    """Return whether the bundle `outer[outer_row]` has every good of the bundle `inner[inner_row]`."""
    missing = np.uint64(0)
    for w in range(outer.shape[1]):
        missing |= inner[inner_row, w] & ~outer[outer_row, w]
    return bool(missing == 0)


@kernel
def first_equal(packed: Words) -> Ints:
    """Return, for each row, the first row that holds the same bundle.

    This uses a hash table with linear probing, which is ten times faster than `np.unique`.
    """
    # The table is at least twice as large as the number of rows, so that probes stay short.
    table_bits = 2
    while (1 << table_bits) < 2 * len(packed):
        table_bits += 1
    table = np.full(1 << table_bits, -1, np.int64)
    first = np.empty(len(packed), np.int64)
    for row in range(len(packed)):
        key = np.uint64(0)
        for word in packed[row]:
            key = (key ^ word ^ (word >> np.uint64(32))) * _HASH_MULTIPLIER
        slot = np.int64(key >> np.uint64(64 - table_bits))
        # Step past the slots that other bundles have taken.
        while table[slot] >= 0 and not (
            contains(packed, row, packed, table[slot]) and contains(packed, table[slot], packed, row)
        ):
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot] = row
        first[row] = table[slot]
    return first


def distinct_rows(packed: Words) -> tuple[Ints, Ints]:
    """Find the distinct bundles.

    Returns:
        The row in which each distinct bundle first appears, and for every row the number of its distinct bundle.
        For the bundles a, b, a these are `[0, 1]` and `[0, 1, 0]`.
    """
    first = first_equal(packed)
    is_first = first == np.arange(len(first))
    numbers = np.cumsum(is_first) - 1
    return np.flatnonzero(is_first), numbers[first]


@kernel
def select_rows(packed: Words, rows: Ints, goods: Bools, overlapping: bool) -> Ints:
    """Return those of the `rows` that have one of the marked `goods` if `overlapping`, or else those with none."""
    packed_goods = np.zeros(packed.shape[1], np.uint64)
    for good in range(len(goods)):
        packed_goods[good // 64] |= np.uint64(goods[good]) << np.uint64(good % 64)
    selected = np.empty(len(rows), np.int64)
    count = 0
    for row in rows:
        common = np.uint64(0)
        for w in range(len(packed_goods)):
            common |= packed[row, w] & packed_goods[w]
        # Writing every row and advancing only past the selected ones avoids a branch that is hard to predict.
        selected[count] = row
        count += (common != 0) == overlapping
    return selected[:count]
