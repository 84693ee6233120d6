"""Fitting players' values as the sum of a bundle's best few goods.

With the goods that count in each sample held fixed, this is ridge regression. Which goods count depends on
the values, so the two steps alternate.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.engine.packed_bundles import ONE, lowest_bit, pack, unpack
from pacmarket.engine.threads import map_in_threads, split_range
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.valuations.panels import Panel

# Which goods count in each sample depends on the fit, and settles within a few rounds.
_REFITS = 6
# Players are fitted in blocks whose matrices fit the processor's cache.
_GRAM_CELLS = 1_000_000


class Model(NamedTuple):
    """A bundle is worth its `reach` best goods, no two of them substitutes. `ridge` is the pull toward the prior."""

    reach: int
    ridge: float
    substitutes: Ints


@dataclass(frozen=True, eq=False)
class Observations:
    """Some of a panel's answers, over just the goods that the panel has seen."""

    players: Ints
    seen: Ints
    marks: Bools  # (samples, seen goods)
    values: Floats  # (players, samples)

    @staticmethod
    def of(panel: Panel, rows: Ints, scale: float) -> "Observations":
        """These rows of a panel, with values in units of `scale`."""
        seen = np.flatnonzero(panel.is_sampled)
        values = tolerance.round_to_bits((panel.high[rows] + panel.low[rows]).T / (2 * scale))
        return Observations(
            panel.players,
            seen,
            unpack(panel.packed[rows], panel.n_goods)[:, seen],
            np.ascontiguousarray(values),
        )

    def __len__(self) -> int:
        return len(self.marks)

    @cached_property
    def sizes(self) -> Ints:
        """How many goods each sample has."""
        return np.asarray(self.marks.sum(axis=1))

    @cached_property
    def by_good(self) -> Words:
        """For each good, a bit per sample."""
        return pack(self.marks.T)

    def part(self, first: int, last: int) -> "Observations":
        """A run of the samples."""
        return Observations(
            self.players, self.seen, self.marks[first:last], self.values[:, first:last].copy()
        )

    def only(self, columns: Ints | slice) -> "Observations":
        """Some of the players."""
        return Observations(self.players[columns], self.seen, self.marks, self.values[columns])

    def level(self, reach: int) -> Floats:
        """Each player's mean value per good that counts."""
        return np.asarray(self.values.sum(axis=1) / max(np.minimum(self.sizes, reach).sum(), 1))

    def arguments(self, worth: Floats, model: Model) -> tuple[Words, Floats, Ints, int, Ints]:
        """What the kernels need to tell which goods count in each sample."""
        substitutes = np.unique(model.substitutes[self.seen], return_inverse=True)[1]
        ranked = np.argsort(-worth, axis=1, kind="stable")
        return (
            self.by_good,
            np.ascontiguousarray(worth),
            ranked,
            min(model.reach, int(self.sizes.max())),
            substitutes,
        )


def fit(answers: Observations, model: Model, taste: Floats) -> Floats:
    """(players, seen goods). Where the answers say little, a good stays near the player's level times `taste`."""
    marks = answers.marks.astype(np.float64)
    level = answers.level(model.reach)
    s = len(answers.seen)
    prior = np.outer(level, taste[answers.seen])
    gram = marks.T @ marks
    if model.reach >= answers.sizes.max() and len(set(model.substitutes[answers.seen].tolist())) == s:
        return _non_negative(gram + model.ridge * np.eye(s), answers.values @ marks + model.ridge * prior)

    # Which goods count depends on their order, and a plain regression gets that order about right.
    centred = answers.values - np.outer(level, np.minimum(answers.sizes, model.reach))
    start = prior + np.linalg.solve(gram + np.eye(s), (centred @ marks).T).T
    appearances = np.maximum(np.diag(gram), 1.0)

    def refit(span: tuple[int, int]) -> Floats:
        some = slice(*span)
        worth: Floats = start[some]
        values = answers.values[some]
        for round_ in range(_REFITS):
            if round_ in (2, 3):
                # A good ranked too low never counts, but shows in the errors of the samples that hold it.
                errors = _residuals(values, *answers.arguments(worth, model))
                missing = errors @ marks / appearances
                overlooked = missing > 1.5 * errors.std(axis=1, keepdims=True) / np.sqrt(appearances)
                worth = np.where(overlooked, np.maximum(worth, prior[some]) + missing, worth)
            grams, totals = _normal_equations(values, *answers.arguments(worth, model))
            counts = grams.reshape(len(grams), -1)[:, :: s + 1]
            # A good that counts nowhere must stay below those that do, or it would count next time.
            pull = np.where(counts > 0, prior[some], np.minimum(prior[some], worth))
            counts += model.ridge
            worth = np.maximum(np.linalg.solve(grams, (totals + model.ridge * pull)[..., None])[..., 0], 0.0)
            worth = tolerance.round_to_bits(worth, 30)
        return worth

    steps = (len(answers) * model.reach**2 + s**3 / 20) * len(prior) * _REFITS
    return np.concatenate(
        list(map_in_threads(refit, split_range(len(prior), max(1, min(25, _GRAM_CELLS // s**2))), steps))
    )


def _non_negative(gram: Floats, totals: Floats) -> Floats:
    worth = np.linalg.solve(gram, totals.T).T
    negative = np.flatnonzero(worth.min(axis=1) < -0.02 * worth.max(axis=1))
    if len(negative):
        from scipy.optimize import nnls

        root = np.linalg.cholesky(gram).T
        for i in negative:
            with suppress(RuntimeError):
                worth[i] = nnls(root, root @ worth[i])[0]
    return np.maximum(worth, 0.0)


def residuals(answers: Observations, worth: Floats, model: Model) -> Floats:
    """(players, samples): the answers, less what the model makes of them."""
    return _residuals(answers.values, *answers.arguments(worth, model))


@subroutine
def counted_goods(by_good: Words, ranked: Ints, substitutes: Ints, best: Ints, counts: Ints) -> None:
    """Fill each sample's row of `best` with its best goods, no two of them substitutes, 64 samples at a time."""
    closed = np.zeros((substitutes.max() + 2, by_good.shape[1]), np.uint64)
    full = len(closed) - 1
    counts[:] = 0
    for good in ranked:
        for w in range(by_good.shape[1]):
            word = by_good[good, w] & ~(closed[substitutes[good], w] | closed[full, w])
            closed[substitutes[good], w] |= word
            while word:
                bit = lowest_bit(word)
                s = 64 * w + bit
                best[s, counts[s]] = good
                counts[s] += 1
                closed[full, w] |= np.uint64(counts[s] == best.shape[1]) << np.uint64(bit)
                word &= word - ONE


@kernel
def _residuals(
    values: Floats, by_good: Words, worth: Floats, ranked: Ints, reach: int, substitutes: Ints
) -> Floats:
    errors = values.copy()
    m = values.shape[1]
    best = np.empty((m, reach), np.int64)
    counts = np.empty(m, np.int64)
    for i in range(len(worth)):
        counted_goods(by_good, ranked[i], substitutes, best, counts)
        for s in range(m):
            for at in range(counts[s]):
                errors[i, s] -= worth[i, best[s, at]]
    return errors


@kernel
def _normal_equations(
    values: Floats, by_good: Words, worth: Floats, ranked: Ints, reach: int, substitutes: Ints
) -> tuple[Floats, Floats]:
    """Each player's least squares on the goods that count in each sample at the present `worth`."""
    n, k = worth.shape
    m = values.shape[1]
    grams = np.zeros((n, k, k))
    totals = np.zeros((n, k))
    best = np.empty((m, reach), np.int64)
    counts = np.empty(m, np.int64)
    for i in range(n):
        counted_goods(by_good, ranked[i], substitutes, best, counts)
        for s in range(m):
            for first in range(counts[s]):
                totals[i, best[s, first]] += values[i, s]
                for second in range(counts[s]):
                    grams[i, best[s, first], best[s, second]] += 1.0
    return grams, totals
