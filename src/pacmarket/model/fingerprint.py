"""Recognising the samples that an outcome was learned from, so that they never pass as fresh ones.

A bound on the loss holds only for samples that were drawn independently of the outcome. On the samples that it was
learned from, an outcome has no violation by construction, and a bound from those would be false. So each outcome
stores a fingerprint of its samples, and `check` compares new samples with it.

Some overlap is natural when there are few bundles to draw from, so the comparison is a statistical test. It rests on
the Good-Turing estimate: the chance that a fresh draw is a bundle not seen before is about the share of the old
draws whose bundle came up exactly once.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pacmarket.model.market import Market
from pacmarket.model.sample_hashes import (
    bundle_hashes,
    draw_hashes,
    questions_digest,
)
from pacmarket.model.samples import Samples
from pacmarket.util.arrays import Bools

# A fingerprint records at most this many distinct samples, which keeps an outcome file small.
_MAX_SKETCH = 100_000
# The same limit in outcomes of version 0.1.
_MAX_SKETCH_IN_0_1 = 256
# Samples count as reused if fresh draws would contain so few new ones with less than this probability.
_SIGNIFICANCE = 1e-5
# If not a single sample is new, weaker evidence is enough.
_SIGNIFICANCE_IF_NONE_NEW = 0.02
# It is also enough that they repeat this share of the old samples, provided that a few of those were rare.
_SUSPICIOUS_COVERAGE = 0.75
_MIN_RARE_SAMPLES = 3
# Fresh draws miss some of the old samples. That is tested only if at least this many should be missing.
_MIN_EXPECTED_MISSING = 8
# Samples count as reused if the number that are missing is this many times too small.
_SUSPICIOUS_SHORTFALL = 10


class Overlap(NamedTuple):
    """How some samples relate to those that an outcome was learned from.

    Attributes:
        verdict: "same" for the same samples, "part" if they largely repeat them, "extended" for the old samples
            with more added, and None if chance explains the overlap.
        new: Marks the samples that were not learned from. It is None where that is not known.
    """

    verdict: str | None
    new: Bools | None = None


@dataclass(frozen=True)
class Fingerprint:
    """A record of who was asked about which bundles. It does not depend on their order, or on the values.

    Attributes:
        digest: One hash of all the questions that were answered.
        by_pair: Whether a draw is a player with a bundle, and not a bundle that everybody valued.
        sketch: The sorted hashes of the distinct draws. Of very many, only the smallest are kept.
        samples: How many samples there were.
        once: How many distinct draws came up exactly once.
        twice: How many came up exactly twice.
    """

    digest: str
    by_pair: bool
    sketch: tuple[int, ...]
    samples: int
    once: int
    twice: int

    @staticmethod
    def from_samples(market: Market, samples: Samples) -> "Fingerprint":
        """Return the fingerprint of these samples."""
        by_pair = samples.who is not None
        bundles = bundle_hashes(market, samples)
        _, hashes = draw_hashes(market, samples, bundles, by_pair)
        distinct_hashes, counts = np.unique(hashes, return_counts=True)
        return Fingerprint(
            digest=questions_digest(market, samples, bundles),
            by_pair=by_pair,
            sketch=tuple(distinct_hashes[:_MAX_SKETCH].tolist()),
            samples=len(samples),
            once=int((counts == 1).sum()),
            twice=int((counts == 2).sum()),
        )

    def overlap(self, market: Market, samples: Samples) -> Overlap:
        """Return whether these samples are the recorded ones, or share more with them than chance would."""
        if not self.samples or not len(samples):
            return Overlap(None)
        bundles = bundle_hashes(market, samples)
        if questions_digest(market, samples, bundles) == self.digest:
            return Overlap("same")

        rows, hashes = draw_hashes(market, samples, bundles, self.by_pair)
        sketch = np.array(self.sketch, np.int64)
        is_old = np.isin(hashes, sketch)
        came_again = np.isin(sketch, hashes)
        if self._is_complete:
            is_new = np.bincount(rows, ~is_old, len(samples)) > 0
            return Overlap(self._verdict(is_old, came_again, len(hashes)), is_new)
        # Only hashes up to the largest that was recorded can be judged. They are a random part of the draws.
        can_be_judged = hashes <= sketch[-1]
        return Overlap(self._verdict(is_old[can_be_judged], came_again, len(hashes)))

    @property
    def _is_complete(self) -> bool:
        """Whether the sketch has every distinct draw, and was not cut short."""
        return len(self.sketch) not in (_MAX_SKETCH, _MAX_SKETCH_IN_0_1) or len(self.sketch) >= self.samples

    def _verdict(self, is_old: Bools, came_again: Bools, total_draws: int) -> str | None:
        """Return the verdict of an `Overlap`.

        Args:
            is_old: For each new draw that can be judged, whether it is in the sketch.
            came_again: For each hash in the sketch, whether it is among the new draws.
            total_draws: How many new draws there are, judged or not.
        """
        if not self.once or not len(is_old):
            return None
        if self._has_too_few_new(is_old, came_again, total_draws):
            if came_again.all() and not is_old.all():
                return "extended"
            return "part"
        if self._has_too_few_missing(came_again, total_draws):
            return "extended"
        return None

    def _has_too_few_new(self, is_old: Bools, came_again: Bools, total_draws: int) -> bool:
        """Return whether fewer of the draws are new than independent draws would give."""
        from scipy.stats import betabinom

        new_draws = int((~is_old).sum())
        # The chance of a new draw is itself uncertain, so it gets a beta distribution around once / samples.
        p_value = betabinom.cdf(new_draws, len(is_old), self.once / 2, (self.samples - self.once) / 2 + 1)
        if p_value < _SIGNIFICANCE:
            return True
        if new_draws or total_draws > self.samples:
            return False
        # Fresh draws would also miss many of the old samples, unless there are very few bundles to draw from.
        covers_old = self.once >= _MIN_RARE_SAMPLES and came_again.mean() >= _SUSPICIOUS_COVERAGE
        return bool(p_value < _SIGNIFICANCE_IF_NONE_NEW or covers_old)

    def _has_too_few_missing(self, came_again: Bools, total_draws: int) -> bool:
        """Return whether nearly all the old samples came up again, although fresh draws would miss many."""
        # By Good-Turing, a sample that came up once has the probability 2 * twice / (samples * once).
        # `twice` is raised by four standard deviations, so that chance is given the benefit of the doubt.
        probability = 2 * (self.twice + 4 * math.sqrt(self.twice) + 4) / (self.samples * self.once)
        expected_missing = len(came_again) * self.once / self.samples * math.exp(-probability * total_draws)
        missing = (~came_again).sum()
        return bool(
            expected_missing >= _MIN_EXPECTED_MISSING and missing < expected_missing / _SUSPICIOUS_SHORTFALL
        )
