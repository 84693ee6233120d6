"""Finding which bundles are subsets of which, among very many.

Comparing every pair would be too slow. The method is an inverted index: for each good, a row of bits says which
bundles have it. The supersets of a bundle are then the bitwise AND of the rows of its goods, which tests 64 bundles
in each operation.

Bundles are packed into 64-bit words, with a bit for each good. Functions marked `@kernel` or `@subroutine` are plain
loops, because Numba compiles them for large inputs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.engine.packed_bundles import ONE, bundle_sizes, lowest_bit, to_lists
from pacmarket.engine.threads import map_in_threads, split_range
from pacmarket.util.arrays import Bools, Ints, Words

# Whole rows are combined for this many of a bundle's goods. By then nearly every word is 0, so the remaining goods
# are tested only in the words that are not.
_GOODS_BY_WHOLE_ROWS = 12
# A batch compares about this many pairs of bundles, which bounds the memory for its result.
_PAIRS_PER_BATCH = 30_000_000
# A smaller batch would spend its time on calls and not on comparing.
_MIN_BATCH_SIZE = 16
# About how many pairs one elementary step compares, for deciding whether threads pay.
_PAIRS_PER_STEP = 16


class Nesting(NamedTuple):
    """Pairs of nested bundles: row `inner[j]` is a proper subset of each row in `outer[start[j]:start[j + 1]]`."""

    inner: Ints
    start: Ints
    outer: Ints


def nestings(packed: Words, among: Bools | None = None) -> Iterator[Nesting]:
    """Yield, in batches, every pair of bundles of which one is a proper subset of the other.

    Args:
        packed: The bundles. None may be empty.
        among: Marks the only bundles whose supersets are wanted. By default, those of all are.

    Yields:
        Batches in which the inner bundles come smallest first, and in the order of their rows within one size.
    """
    sizes = bundle_sizes(packed)
    if not len(sizes) or sizes.min() == sizes.max():
        return
    # With the bundles sorted by size, the proper supersets of each are among those from `first_larger` on.
    order = np.argsort(sizes.astype(np.int16), kind="stable")
    start, goods = to_lists(packed[order])
    index = index_by_good(start, goods, 64 * packed.shape[1])
    first_larger = np.cumsum(np.bincount(sizes))[sizes[order]]

    is_wanted = sizes < sizes.max()
    if among is not None:
        is_wanted &= among
    inner = np.flatnonzero(is_wanted[order])

    def search_batch(span: tuple[int, int]) -> Nesting:
        batch = inner[span[0] : span[1]]
        return Nesting(order[batch], *_supersets_of_each(index, start, goods, first_larger, order, batch))

    batches = split_range(len(inner), max(_MIN_BATCH_SIZE, _PAIRS_PER_BATCH // len(sizes)))
    yield from map_in_threads(search_batch, batches, len(inner) * len(sizes) / _PAIRS_PER_STEP)


@kernel
def index_by_good(start: Ints, goods: Ints, n_goods: int) -> Words:
    """Return the inverted index: a row of bits for each good, with bit `s` set if bundle `s` has that good.

    The goods of bundle `s` are `goods[start[s]:start[s + 1]]`.
    """
    n_bundles = len(start) - 1
    index = np.zeros((n_goods, (n_bundles + 63) // 64), np.uint64)
    for bundle in range(n_bundles):
        for position in range(start[bundle], start[bundle + 1]):
            index[goods[position], bundle // 64] |= ONE << np.uint64(bundle % 64)
    return index


@subroutine
def supersets(index: Words, goods: Ints, first: int, scratch: Words, result: Ints) -> int:
    """Find the bundles that have all of these goods, and return how many there are.

    Args:
        index: What `index_by_good` returned.
        goods: The positions of at least one good.
        first: Bundles before this one are left out.
        scratch: Working space, as long as a row of the index.
        result: Receives the bundles that are found. It must have room for all bundles.
    """
    skipped_words = first // 64
    words = scratch[skipped_words:]
    row = index[goods[0], skipped_words:]
    for w in range(len(words)):
        words[w] = row[w]
    for good in goods[1:_GOODS_BY_WHOLE_ROWS]:
        row = index[good, skipped_words:]
        for w in range(len(words)):
            words[w] &= row[w]
    count = 0
    for w in range(len(words)):
        word = words[w]
        position = _GOODS_BY_WHOLE_ROWS
        while word and position < len(goods):
            word &= index[goods[position], skipped_words + w]
            position += 1
        while word:
            result[count] = 64 * (skipped_words + w) + lowest_bit(word)
            # The first word may hold bundles before `first`. The next one that is found overwrites such a bundle.
            count += result[count] >= first
            word &= word - ONE
    return count


@kernel
def _supersets_of_each(
    index: Words, start: Ints, goods: Ints, first_larger: Ints, original_row: Ints, inner: Ints
) -> tuple[Ints, Ints]:
    """Return the fields `start` and `outer` of the `Nesting` for the `inner` bundles.

    All arguments number the bundles in order of size. `original_row` converts the result to the caller's rows.
    """
    scratch = np.empty(index.shape[1], np.uint64)
    ends = np.zeros(len(inner) + 1, np.int64)
    outer = np.empty(8 * len(start), np.int32)
    total = 0
    for j, bundle in enumerate(inner):
        # Double the array whenever the next bundle's supersets might not fit.
        if len(outer) - total < len(start):
            outer = np.concatenate((outer, outer))
        bundle_goods = goods[start[bundle] : start[bundle + 1]]
        total += supersets(index, bundle_goods, first_larger[bundle], scratch, outer[total:])
        ends[j + 1] = total
    for position in range(total):
        outer[position] = original_row[outer[position]]
    return ends, outer[:total]
