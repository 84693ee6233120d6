"""Recognising the samples that an outcome was learned from, so that they never pass as fresh."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import ONE, first_equal, lowest_bit
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.util.arrays import Bools, Ints, Words

# Up to this many distinct samples, every one is recorded.
_SKETCH = 100_000
# Version 0.1 recorded this many.
_FIRST_SKETCH = 256
# Samples count as reused if chance would give so few new ones this rarely.
_CHANCE = 1e-5
# With none new at all, less evidence is needed.
_CHANCE_OF_NONE = 0.02


class Overlap(NamedTuple):
    verdict: str | None  # "same", "part", "extended", or None if chance explains it
    new: Bools | None = None  # the samples that were not learned from, where that is known


@dataclass(frozen=True)
class Fingerprint:
    """Depends on who was asked about which bundles, by name; not on order, layout or values."""

    digest: str
    by_pair: bool
    sketch: tuple[int, ...]  # the hashes of the distinct samples; of very many, the smallest
    samples: int
    once: int  # how many distinct samples were drawn exactly once
    twice: int

    @staticmethod
    def from_samples(market: Market, samples: Samples) -> "Fingerprint":
        """Record which samples an outcome was learned from."""
        by_pair = samples.who is not None
        bundles = bundle_hashes(market, samples)
        hashes, counts = np.unique(_draw_hashes(market, samples, bundles, by_pair)[1], return_counts=True)
        once = int((counts == 1).sum())
        twice = int((counts == 2).sum())
        digest = _digest(market, samples, bundles)
        return Fingerprint(digest, by_pair, tuple(hashes[:_SKETCH].tolist()), len(samples), once, twice)

    def overlap(self, market: Market, samples: Samples) -> Overlap:
        """Whether these samples are the recorded ones, or share more with them than chance would."""
        if not self.samples or not len(samples):
            return Overlap(None)
        bundles = bundle_hashes(market, samples)
        if _digest(market, samples, bundles) == self.digest:
            return Overlap("same")
        rows, hashes = _draw_hashes(market, samples, bundles, self.by_pair)
        sketch = np.array(self.sketch, np.int64)
        whole = len(self.sketch) not in (_SKETCH, _FIRST_SKETCH)
        whole |= len(self.sketch) >= self.samples
        seen = np.isin(hashes, sketch)
        # A part of the hashes, up to the largest recorded, is a random part of the samples.
        if whole:
            judged = seen
        else:
            judged = seen[hashes <= sketch[-1]]
        verdict = self._verdict(len(judged), int((~judged).sum()), np.isin(sketch, hashes), len(hashes))
        new = np.bincount(rows, ~seen, len(samples)) > 0
        return Overlap(verdict, new if whole else None)

    def _verdict(self, draws: int, new: int, met_again: Bools, all_draws: int) -> str | None:
        from scipy.stats import betabinom

        if not self.once or not draws:
            return None
        # How many new samples to expect, given how many of the old ones came up only once.
        chance = betabinom.cdf(new, draws, self.once / 2, (self.samples - self.once) / 2 + 1)
        # Fresh draws would also miss many of the old samples, unless there are very few to draw from.
        covers = self.once >= 3 and met_again.mean() >= 0.75
        if chance < _CHANCE or (
            not new and all_draws <= self.samples and (chance < _CHANCE_OF_NONE or covers)
        ):
            if met_again.all() and new:
                return "extended"
            return "part"
        # And how many of those should by chance not have come up again.
        hit = 2 * (self.twice + 4 * math.sqrt(self.twice) + 4) / (self.samples * self.once)
        expected = len(met_again) * self.once / self.samples * math.exp(-hit * all_draws)
        if expected >= 8 and (~met_again).sum() < expected / 10:
            return "extended"
        return None


def bundle_hashes(market: Market, samples: Samples) -> Words:
    """A hash of each sample's goods by name, whatever their order."""
    return _bundle_hashes(samples.packed, _name_hashes(market.goods))


def canonical_order(market: Market, samples: Samples) -> Ints:
    """The samples in an order that depends on names and values, and not on how a file lists them."""
    players = _name_hashes(market.players)
    if samples.who is not None:
        return np.lexsort((samples.table[:, 0], players[samples.who], bundle_hashes(market, samples)))
    bundles = bundle_hashes(market, samples)
    repeated = np.flatnonzero(
        np.isin(bundles, bundles[first_equal(samples.packed) != np.arange(len(bundles))])
    )
    content = np.zeros(len(bundles), np.uint64)
    for player, column in zip(players, samples.table.T, strict=True):
        content[repeated] += player * np.nan_to_num(column[repeated], nan=-1.0).view(np.uint64)
    return np.lexsort((content, bundles))


def split_holdout(market: Market, samples: Samples, count: int, seed: int) -> tuple[Samples, Samples]:
    """The samples to learn from, and `count` draws to hold out. The order of a file does not change which."""
    draws = samples.draws
    ordered = draws[canonical_order(market, samples)]
    ordered = ordered[np.sort(np.unique(ordered, return_index=True)[1])]
    digest = int(_digest(market, samples, bundle_hashes(market, samples)), 16)
    held = np.isin(draws, np.random.default_rng([seed, 1, digest]).permutation(ordered)[:count])
    return samples.take(np.flatnonzero(~held)), samples.take(np.flatnonzero(held))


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


def _draw_hashes(market: Market, samples: Samples, bundles: Words, by_pair: bool) -> tuple[Ints, Words]:
    """Each draw's sample, and 48 bits for it, which any JSON reader keeps exactly."""
    rows = np.arange(len(samples))
    if by_pair:
        rows, who, _ = samples.pairs()
        bundles = bundles[rows] * _name_hashes(market.players)[who]
    return rows, (bundles >> np.uint64(16)).astype(np.int64)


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
