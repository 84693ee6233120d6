"""Fitting players' values as the sum of a bundle's best few goods."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pacmarket.model import tolerance
from pacmarket.model.arrays import Floats, Ints
from pacmarket.model.bundles import members, pack, unpack
from pacmarket.model.compiled import kernel, spans, threaded
from pacmarket.model.panels import Panel

_REFITS = 6
_GRAM_CELLS = 1_000_000


class Model(NamedTuple):
    """A bundle is worth its `reach` best goods, no two from one nest. `ridge` is the pull toward the prior."""

    reach: int
    ridge: float
    nests: Ints


class Answers(NamedTuple):
    """Some of a panel's answers, over just the goods that the panel has seen."""

    players: Ints
    seen: Ints
    start: Ints
    goods: Ints  # positions in `seen`
    values: Floats  # (players, samples)

    @staticmethod
    def of(panel: Panel, rows: Ints, scale: float) -> "Answers":
        seen = np.flatnonzero(panel.seen)
        start, goods = members(pack(unpack(panel.packed[rows], panel.n_goods)[:, seen]))
        values = tolerance.coarse((panel.high[rows] + panel.low[rows]).T / (2 * scale))
        return Answers(panel.players, seen, start, goods, np.ascontiguousarray(values))

    @property
    def size(self) -> int:
        return len(self.start) - 1

    def part(self, first: int, last: int) -> "Answers":
        return self._replace(start=self.start[first : last + 1], values=self.values[:, first:last].copy())

    def only(self, columns: Ints | slice) -> "Answers":
        return self._replace(players=self.players[columns], values=self.values[columns])

    def level(self, reach: int) -> Floats:
        """Each player's mean value per good that counts."""
        return np.asarray(self.values.sum(axis=1) / max(np.minimum(np.diff(self.start), reach).sum(), 1))


def fit(answers: Answers, model: Model, taste: Floats) -> Floats:
    """(players, seen goods). Where the answers say little, a good stays near the player's level times `taste`."""
    nests, s = model.nests[answers.seen], len(answers.seen)
    sizes = np.diff(answers.start)
    prior = np.outer(answers.level(model.reach), taste[answers.seen])
    if model.reach >= sizes.max(initial=0) and len(np.unique(nests)) == s:
        return _non_negative_ridge(answers, prior, model.ridge)

    # Which goods count depends on their order, and a plain regression gets that order about right.
    centred = answers.values - np.outer(answers.level(model.reach), np.minimum(sizes, model.reach))
    start = prior + _ridge(answers._replace(values=centred), np.zeros_like(prior), 1.0)[0]

    def refit(span: tuple[int, int]) -> Floats:
        some = slice(*span)
        worth = start[some]
        for _ in range(_REFITS):
            grams, totals = _normal_equations(
                answers.start, answers.goods, answers.values[some], worth, model.reach, nests
            )
            counts = grams.reshape(len(grams), -1)[:, :: s + 1]
            # A good that counts nowhere must stay below those that do, or it would count next time.
            pull = np.where(counts > 0, prior[some], np.minimum(prior[some], worth))
            counts += model.ridge
            worth = np.maximum(np.linalg.solve(grams, (totals + model.ridge * pull)[..., None])[..., 0], 0.0)
        return worth

    steps = (sizes.sum() + s**3 / 20) * len(prior) * _REFITS
    return np.concatenate(
        list(threaded(refit, spans(len(prior), max(1, min(16, _GRAM_CELLS // s**2))), steps))
    )


def _ridge(answers: Answers, prior: Floats, ridge: float) -> tuple[Floats, Floats]:
    marks = np.zeros((answers.size, len(answers.seen)))
    rows = np.repeat(np.arange(answers.size), np.diff(answers.start))
    marks[rows, answers.goods[answers.start[0] : answers.start[-1]]] = 1.0
    gram = marks.T @ marks + ridge * np.eye(len(answers.seen))
    return np.linalg.solve(gram, (answers.values @ marks + ridge * prior).T).T, gram


def _non_negative_ridge(answers: Answers, prior: Floats, ridge: float) -> Floats:
    worth, gram = _ridge(answers, prior, ridge)
    negative = np.flatnonzero(worth.min(axis=1, initial=0.0) < -0.02 * worth.max(axis=1, initial=0.0))
    if len(negative):
        from scipy.optimize import nnls

        root = np.linalg.cholesky(gram).T
        for i in negative:
            with suppress(RuntimeError):
                worth[i] = nnls(root, root @ worth[i])[0]
    return np.maximum(worth, 0.0)


def residuals(answers: Answers, worth: Floats, model: Model) -> Floats:
    """(players, samples): the answers, less what the model makes of them."""
    nests = model.nests[answers.seen]
    return _residuals(
        answers.start, answers.goods, answers.values, np.ascontiguousarray(worth), model.reach, nests
    )


@kernel
def counted_goods(
    goods: Ints, first: int, last: int, worth: Floats, reach: int, nests: Ints, best: Ints
) -> int:
    """Write to `best` the `reach` best of `goods[first:last]`, no two from one nest, and count them."""
    count = 0
    for member in range(first, last):
        good = goods[member]
        if count == reach and worth[good] <= worth[best[count - 1]]:
            continue
        at = 0
        while at < count and nests[best[at]] != nests[good]:
            at += 1
        if at < count and worth[good] <= worth[best[at]]:
            continue
        at = min(at, reach - 1)
        count = max(count, at + 1)
        while at and worth[good] > worth[best[at - 1]]:
            best[at] = best[at - 1]
            at -= 1
        best[at] = good
    return count


@kernel
def _residuals(start: Ints, goods: Ints, values: Floats, worth: Floats, reach: int, nests: Ints) -> Floats:
    errors, best = values.copy(), np.empty(len(nests), np.int64)
    for i in range(len(worth)):
        own = worth[i]
        for s in range(len(start) - 1):
            for at in range(counted_goods(goods, start[s], start[s + 1], own, reach, nests, best)):
                errors[i, s] -= own[best[at]]
    return errors


@kernel
def _normal_equations(
    start: Ints, goods: Ints, values: Floats, worth: Floats, reach: int, nests: Ints
) -> tuple[Floats, Floats]:
    """Each player's least squares on the goods that count in each sample at the present `worth`."""
    k = len(nests)
    grams, totals, best = np.zeros((len(worth), k, k)), np.zeros((len(worth), k)), np.empty(k, np.int64)
    for i in range(len(worth)):
        own = worth[i]
        for s in range(len(start) - 1):
            count = counted_goods(goods, start[s], start[s + 1], own, reach, nests, best)
            for first in range(count):
                totals[i, best[first]] += values[i, s]
                for second in range(count):
                    grams[i, best[first], best[second]] += 1.0
    return grams, totals
