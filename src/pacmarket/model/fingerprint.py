"""Recognising the samples that an outcome was learned from, so that they never pass as fresh."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.support.arrays import Words
from pacmarket.support.bundles import ONE, lowest_bit
from pacmarket.support.compiled import kernel

_SKETCH = 256
# A part counts as reused when chance would have given this many differences, and hardly any are found.
_EXPECTED_DIFFERENCES = 20


@dataclass(frozen=True)
class Fingerprint:
    """Depends on who was asked about which bundles, by name; not on order, layout or values."""

    digest: str
    by_pair: bool
    sketch: tuple[int, ...]  # the smallest hashes of the distinct samples: a random part of them
    samples: int
    once: int  # how many distinct samples were drawn exactly once
    twice: int

    @staticmethod
    def of(market: Market, samples: Samples) -> "Fingerprint":
        by_pair = samples.who is not None
        bundles = _bundle_hashes(samples.packed, _name_hashes(market.goods))
        hashes, counts = np.unique(_draw_hashes(market, samples, bundles, by_pair), return_counts=True)
        once, twice = int((counts == 1).sum()), int((counts == 2).sum())
        digest = _digest(market, samples, bundles)
        return Fingerprint(digest, by_pair, tuple(hashes[:_SKETCH].tolist()), len(samples), once, twice)

    def reuse(self, market: Market, samples: Samples) -> str | None:
        """How these samples overlap the fingerprinted ones: 'same', 'part', 'extended', or not visibly."""
        if not self.samples or not len(samples):
            return None
        bundles = _bundle_hashes(samples.packed, _name_hashes(market.goods))
        if _digest(market, samples, bundles) == self.digest:
            return "same"
        if len(samples) > self.samples:
            for rows in (np.arange(self.samples), np.arange(-self.samples, 0)):
                # Among few possible bundles, a fresh run can begin like the old one by chance.
                if self.once >= 8 and _digest(market, samples.take(rows), bundles[rows]) == self.digest:
                    return "extended"
        if not self.once or not self.sketch:
            return None
        hashes = np.unique(_draw_hashes(market, samples, bundles, self.by_pair))
        if len(self.sketch) == _SKETCH:
            hashes = hashes[hashes <= self.sketch[-1]]
        common = int(np.isin(hashes, self.sketch).sum())
        # Good-Turing: the chance that a fresh draw is new, and that it hits a given once-seen sample.
        new = self.once / self.samples
        hit = 2 * (self.twice + 4 * math.sqrt(self.twice) + 4) / (self.samples * self.once)
        missed = new * math.exp(-hit * len(samples))
        for verdict, pool, chance in (("part", len(hashes), new), ("extended", len(self.sketch), missed)):
            expected = pool * chance
            if expected >= _EXPECTED_DIFFERENCES and pool - common < expected / 10 and self.once > 64:
                return verdict
        return None


@lru_cache(maxsize=8)
def _name_hashes(names: Sequence[str]) -> Words:
    digests = b"".join(hashlib.sha256(name.encode(errors="replace")).digest()[:8] for name in names)
    return np.frombuffer(digests, "<u8").astype(np.uint64) | ONE


def _digest(market: Market, samples: Samples, bundles: Words) -> str:
    """The sum over all answers of hash(player) * hash(bundle), modulo 2**64."""
    players = _name_hashes(market.players)
    if samples.who is not None:
        askers = players[samples.who]
    elif samples.full:
        askers = players.sum(keepdims=True)
    else:
        askers = np.zeros(len(samples), np.uint64)
        for player, column in zip(players, samples.table.T, strict=True):
            askers[~np.isnan(column)] += player
    return f"{int((askers * bundles).sum()):016x}"


def _draw_hashes(market: Market, samples: Samples, bundles: Words, by_pair: bool) -> Words:
    """48 bits per draw, which any JSON reader keeps exactly."""
    if by_pair:
        rows, who = np.nonzero(~np.isnan(samples.table))
        bundles = bundles[rows] * _name_hashes(market.players)[who if samples.who is None else samples.who]
    return (bundles >> np.uint64(16)).astype(np.int64)


@kernel
def _bundle_hashes(packed: Words, goods: Words) -> Words:
    hashes = np.empty(len(packed), np.uint64)
    for row in range(len(packed)):
        key = ONE
        for w in range(packed.shape[1]):
            word = packed[row, w]
            while word:
                key += goods[64 * w + lowest_bit(word)]
                word &= word - ONE
        # Mixing keeps sums of hashes from telling only how often each good appears.
        key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        hashes[row] = key ^ (key >> np.uint64(31))
    return hashes
