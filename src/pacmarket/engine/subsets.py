"""Finding which bundles lie inside which, 64 bundles per word operation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.engine.packed_bundles import ONE, bundle_sizes, lowest_bit, to_lists
from pacmarket.engine.threads import map_in_threads, split_range
from pacmarket.util.arrays import Bools, Ints, Words

# After this many goods hardly a word is left standing, so the rest are tested word by word.
_SWEPT_GOODS = 12


@kernel
def index_by_good(start: Ints, goods: Ints, n_goods: int) -> Words:
    """A row of bits per good, with bit `s` set if bundle `s` contains that good."""
    index = np.zeros((n_goods, (len(start) + 62) // 64), np.uint64)
    for s in range(len(start) - 1):
        for at in range(start[s], start[s + 1]):
            index[goods[at], s // 64] |= ONE << np.uint64(s % 64)
    return index


@subroutine
def supersets(index: Words, goods: Ints, first: int, scratch: Words, found: Ints) -> int:
    """Write to `found` the bundles from `first` on that contain all these goods, and count them."""
    skipped = first // 64
    words = scratch[skipped:]
    row = index[goods[0], skipped:]
    for w in range(len(words)):
        words[w] = row[w]
    for good in goods[1:_SWEPT_GOODS]:
        row = index[good, skipped:]
        for w in range(len(words)):
            words[w] &= row[w]
    count = 0
    for w in range(len(words)):
        word = words[w]
        at = _SWEPT_GOODS
        while word and at < len(goods):
            word &= index[goods[at], skipped + w]
            at += 1
        while word:
            found[count] = 64 * (skipped + w) + lowest_bit(word)
            count += found[count] >= first
            word &= word - ONE
    return count


class Nesting(NamedTuple):
    """Row `inner[j]` is a proper subset of each of the rows `outer[start[j]:start[j + 1]]`."""

    inner: Ints
    start: Ints
    outer: Ints


@kernel
def _nesting(
    index: Words, start: Ints, goods: Ints, larger: Ints, order: Ints, inner: Ints
) -> tuple[Ints, Ints]:
    scratch = np.empty(index.shape[1], np.uint64)
    ends = np.zeros(len(inner) + 1, np.int64)
    outer = np.empty(8 * len(start), np.int32)
    total = 0
    for j, t in enumerate(inner):
        if len(outer) - total < len(start):
            outer = np.concatenate((outer, outer))
        total += supersets(index, goods[start[t] : start[t + 1]], larger[t], scratch, outer[total:])
        ends[j + 1] = total
    for at in range(total):
        outer[at] = order[outer[at]]
    return ends, outer[:total]


def nestings(packed: Words, among: Bools | None = None) -> Iterator[Nesting]:
    """Every pair of rows of which one is a proper subset of the other, in batches.

    The bundles must not be empty. Inner rows come smallest first, then earliest first; `among`
    marks the only ones wanted.
    """
    size = bundle_sizes(packed)
    if not len(size) or size.min() == size.max():
        return
    order = np.argsort(size.astype(np.int16), kind="stable")
    start, goods = to_lists(packed[order])
    index = index_by_good(start, goods, 64 * packed.shape[1])
    larger = np.cumsum(np.bincount(size))[size[order]]

    inner = np.flatnonzero(((size < size.max()) & (True if among is None else among))[order])

    def search(span: tuple[int, int]) -> Nesting:
        some = inner[span[0] : span[1]]
        return Nesting(order[some], *_nesting(index, start, goods, larger, order, some))

    yield from map_in_threads(
        search, split_range(len(inner), max(16, 30_000_000 // len(size))), len(inner) * len(size) / 16
    )
