"""Hashes of samples, which depend on the names of players and goods and not on their order in a file.

They serve three purposes: recognising samples again, putting samples in an order that no file can change, and
choosing which samples to hold out. Outcome files store these hashes, so their definition must never change.
Arithmetic on them wraps around modulo 2**64.
"""

import hashlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import ONE, first_equal, lowest_bit
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.util.arrays import Ints, Words

# Mixed into the seed of the holdout, so that it is independent of other draws from the same seed.
_HOLDOUT_STREAM = 1
# Dropping these bits leaves 48, which every JSON reader can hold exactly.
_DROPPED_BITS = 16


def bundle_hashes(market: Market, samples: Samples) -> Words:
    """Return a hash of each sample's bundle."""
    return _hash_bundles(samples.packed, _name_hashes(market.goods))


def questions_digest(market: Market, samples: Samples, bundles: Words) -> str:
    """Return one hash of who answered about which bundles. It ignores the values.

    It is the sum, over all answers, of hash(player) * hash(bundle). `bundles` is what `bundle_hashes` returned.
    """
    players = _name_hashes(market.players)
    if samples.who is not None:
        respondents = players[samples.who]
    elif samples.full:
        respondents = players.sum(keepdims=True)
    else:
        respondents = np.zeros(len(samples), np.uint64)
        for player, values in zip(players, samples.table.T, strict=True):
            respondents[~np.isnan(values)] += player
    return f"{int((respondents * bundles).sum()):016x}"


def draw_hashes(market: Market, samples: Samples, bundles: Words, by_pair: bool) -> tuple[Ints, Ints]:
    """Return the row of each random draw in the samples, and a short hash of that draw.

    Args:
        market: The market that names the players.
        samples: The samples.
        bundles: What `bundle_hashes` returned.
        by_pair: Whether a draw is a player with a bundle, and not a bundle alone.
    """
    rows = np.arange(len(samples))
    hashes = bundles
    if by_pair:
        rows, players, _ = samples.pairs()
        hashes = bundles[rows] * _name_hashes(market.players)[players]
    return rows, (hashes >> np.uint64(_DROPPED_BITS)).astype(np.int64)


def canonical_order(market: Market, samples: Samples) -> Ints:
    """Return the rows of the samples in an order that depends only on names and values."""
    players = _name_hashes(market.players)
    bundles = bundle_hashes(market, samples)
    if samples.who is not None:
        return np.lexsort((samples.table[:, 0], players[samples.who], bundles))
    # Rows with the same bundle are ordered by a hash of their values. Other rows do not need one.
    is_repeat = first_equal(samples.packed) != np.arange(len(bundles))
    tied_rows = np.flatnonzero(np.isin(bundles, bundles[is_repeat]))
    value_hashes = np.zeros(len(bundles), np.uint64)
    for player, values in zip(players, samples.table.T, strict=True):
        value_hashes[tied_rows] += player * np.nan_to_num(values[tied_rows], nan=-1.0).view(np.uint64)
    return np.lexsort((value_hashes, bundles))


def split_holdout(market: Market, samples: Samples, count: int, seed: int) -> tuple[Samples, Samples]:
    """Hold out `count` random draws. Return the samples to learn from, and those that are held out."""
    draws = samples.draws
    ordered_draws = draws[canonical_order(market, samples)]
    _, first_places = np.unique(ordered_draws, return_index=True)
    distinct_draws = ordered_draws[np.sort(first_places)]
    digest = int(questions_digest(market, samples, bundle_hashes(market, samples)), 16)
    rng = np.random.default_rng([seed, _HOLDOUT_STREAM, digest])
    is_held_out = np.isin(draws, rng.permutation(distinct_draws)[:count])
    return samples.take(np.flatnonzero(~is_held_out)), samples.take(np.flatnonzero(is_held_out))


@lru_cache(maxsize=8)
def _name_hashes(names: Sequence[str]) -> Words:
    """Return a 64-bit hash of each name. Each is odd, so that multiplying by it loses no bits."""
    digests = b"".join(hashlib.sha256(name.encode(errors="replace")).digest()[:8] for name in names)
    return np.frombuffer(digests, "<u8").astype(np.uint64) | ONE


@kernel
def _hash_bundles(packed: Words, good_hashes: Words) -> Words:
    """Return a hash of each packed bundle: the sum of its goods' hashes, scrambled."""
    hashes = np.empty(len(packed), np.uint64)
    for row in range(len(packed)):
        key = ONE
        for w in range(packed.shape[1]):
            word = packed[row, w]
            while word:
                key += good_hashes[64 * w + lowest_bit(word)]
                word &= word - ONE
        # This is the finaliser of SplitMix64. Without it, a sum of hashes would tell only how often each good occurs.
        key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        hashes[row] = key ^ (key >> np.uint64(31))
    return hashes
