"""Bundles packed 64 goods to a word, a row per bundle."""

from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine.kernels import as_int64, kernel, subroutine, trailing_zeros
from pacmarket.util.arrays import Bools, Floats, Ints, Words, offsets

ONE = np.uint64(1)


class BundleLists(NamedTuple):
    """The same bundles as lists: bundle `s` is `goods[start[s]:start[s + 1]]`."""

    start: Ints
    goods: Ints


def word_count(goods: int) -> int:
    """How many words a bundle of so many goods takes."""
    return max(1, -(-goods // 64))


def pack(bundles: Bools) -> Words:
    """From (bundles, goods) marks to 64 goods a word."""
    rows, goods = bundles.shape
    packed = np.zeros((rows, 8 * word_count(goods)), np.uint8)
    packed[:, : -(-goods // 8)] = np.packbits(bundles, axis=1, bitorder="little")
    return packed.view(np.uint64)


def pack_lists(lists: list[list[int]], goods: int) -> Words:
    """The same, from each bundle's positions."""
    packed = np.zeros((len(lists), word_count(goods)), np.uint64)
    rows = np.repeat(np.arange(len(lists)), [len(bundle) for bundle in lists])
    flat = np.array([good for bundle in lists for good in bundle], np.uint64)
    np.bitwise_or.at(packed, (rows, (flat // 64).astype(np.int64)), ONE << (flat % 64))
    return packed


def unpack(packed: Words, goods: int) -> Bools:
    """From words back to marks."""
    as_bytes = np.ascontiguousarray(packed).view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=goods, bitorder="little").view(np.bool_)


def bundle_sizes(packed: Words) -> Ints:
    """How many goods each bundle has."""
    counts: Ints = np.bitwise_count(packed).sum(axis=1, dtype=np.int64)
    return counts


def to_lists(packed: Words) -> BundleLists:
    """Each bundle's goods, as positions."""
    start = offsets(bundle_sizes(packed))
    return BundleLists(start, _list_goods(packed, start[-1]))


@subroutine
def lowest_bit(word: Any) -> Any:
    """The position of a word's lowest good."""
    return np.int64(trailing_zeros(word))


@subroutine
def write_goods(packed: Words, row: int, goods: Ints, at: int) -> int:
    """Write one bundle's goods to `goods` from position `at` on, and return the next free position."""
    for w in range(packed.shape[1]):
        word = packed[row, w]
        while word:
            goods[at] = 64 * w + lowest_bit(word)
            word &= word - ONE
            at += 1
    return at


@kernel
def _list_goods(packed: Words, total: int) -> Ints:
    goods = np.empty(total, np.int32)
    at = as_int64(0)
    for row in range(len(packed)):
        at = write_goods(packed, row, goods, at)
    return goods


@kernel
def bundle_costs(start: Ints, goods: Ints, prices: Floats) -> Floats:
    """Each bundle's price. Adds and never multiplies, so a burnt good gives infinity, not NaN."""
    costs = np.empty(len(start) - 1)
    for s in range(len(costs)):
        total = 0.0
        for at in range(start[s], start[s + 1]):
            total += prices[goods[at]]
        costs[s] = total
    return costs


@subroutine
def contains(outer: Words, s: int, inner: Words, t: int) -> bool:
    """Whether row `s` of `outer` has every good of row `t` of `inner`."""
    missing = np.uint64(0)
    for w in range(outer.shape[1]):
        missing |= inner[t, w] & ~outer[s, w]
    return bool(missing == 0)


@kernel
def first_equal(packed: Words) -> Ints:
    """For each row, the first row that holds the same bundle. Hashing is ten times faster than `unique`."""
    bits = 2
    while (1 << bits) < 2 * len(packed):
        bits += 1
    table = np.full(1 << bits, -1, np.int64)
    first = np.empty(len(packed), np.int64)
    for row in range(len(packed)):
        key = np.uint64(0)
        for word in packed[row]:
            key = (key ^ word ^ (word >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(key >> np.uint64(64 - bits))
        while table[slot] >= 0 and not (
            contains(packed, row, packed, table[slot]) and contains(packed, table[slot], packed, row)
        ):
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot] = row
        first[row] = table[slot]
    return first


def distinct_rows(packed: Words) -> tuple[Ints, Ints]:
    """The rows where a bundle first appears, and each row's position among those."""
    first = first_equal(packed)
    is_first = first == np.arange(len(first))
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first]


@kernel
def select_rows(packed: Words, rows: Ints, marks: Bools, meeting: bool) -> Ints:
    """Those of the rows that contain one of the marked goods, or those that do not."""
    goods = np.zeros(packed.shape[1], np.uint64)
    for good in range(len(marks)):
        goods[good // 64] |= np.uint64(marks[good]) << np.uint64(good % 64)
    kept = np.empty(len(rows), np.int64)
    count = 0
    for row in rows:
        common = np.uint64(0)
        for w in range(len(goods)):
            common |= packed[row, w] & goods[w]
        kept[count] = row
        count += (common != 0) == meeting
    return kept[:count]
