"""The bundles that might be a player's best at given prices, and the questions that would tell them apart.

The rivals are the best bundles of valuations drawn from the belief, and the near neighbours of the present best.
A question is worth its knowledge gradient: by how much the best rival is expected to improve once it is answered.
"""

import math
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice
from statistics import NormalDist

import numpy as np

from pacmarket.allocation.readings.belief import COMPARISON_ERROR, bundle_values
from pacmarket.allocation.readings.fitting import Fit
from pacmarket.questions.menu import Menu
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats

# Valuations drawn from the belief. Each costs a knapsack.
DRAWS = 32
# Near neighbours of the best bundle, which the draws often miss.
_NEIGHBOURS = 24
# Goods further down a player's list are in no best bundle.
_GOODS = 30
# Every comparison has one of this many best rivals on one side.
_LEADERS = 6
# A player is settled when no rival is expected to improve on their best by this share.
_SETTLED = 0.003
# An expected gain is averaged over these points of the normal distribution.
_QUANTILES = np.array([NormalDist().inv_cdf((at + 0.5) / 10) for at in range(10)])

Bundle = tuple[int, ...]


class Rivals:
    def __init__(
        self,
        fit: Fit,
        menu: Menu,
        i: int,
        prices: Floats,
        budget: float,
        rng: np.random.Generator,
        earlier: Bools | None = None,
        draws: int = DRAWS,
    ) -> None:
        """`earlier` are the `marks` of rivals at the same prices, which spares drawing new ones."""
        self._fit = fit
        self._menu = menu
        self._i = i
        self._prices = np.array(prices)
        self._money = float(budget * (1 + tolerance.PRICE))
        self._open = menu.addable(i, menu.assigned[i])[fit.goods]
        self._open &= prices[fit.goods] <= self._money - np.minimum(prices, 0).sum()
        self._fixed = menu.assigned[i, fit.goods]
        # What the player does not want may still be needed, to meet a minimum or for a good that requires it.
        self._fillers = np.full(len(prices), menu.needs_fillers)
        self._fillers[[*fit.goods, *fit.never]] = False
        marks = earlier
        if marks is None:
            means = fit.belief.terms()
            best = self._demand(*means)
            drawn = [self._demand(*fit.belief.terms(rng)) for _ in range(draws)]
            found = np.vstack([best, *drawn, *self._neighbours(best, *means)])
            marks = np.array(list({own.tobytes(): own for own in found}.values()))
        whole = [self._whole(own) if own.any() else None for own in marks]
        kept = [bundle for bundle in whole if bundle is not None]
        self.marks = marks[[bundle is not None for bundle in whole]]
        mean, covariance = fit.belief.about(self.marks.astype(np.float64))
        order = np.argsort(-mean, kind="stable")
        self._mean = mean[order]
        self._covariance = covariance[np.ix_(order, order)]
        self.bundles: list[Bundle] = [tuple(np.flatnonzero(kept[at]).tolist()) for at in order]

    def _whole(self, marks: Bools) -> Bools | None:
        """The bundle that these of the fit's goods make, with whatever else it needs."""
        bundle = np.zeros(len(self._prices), bool)
        bundle[self._fit.goods[marks]] = True
        return self._menu.completed(self._i, bundle, self._fillers, self._prices, self._money)

    def _demand(self, alone: Floats, pairs: Floats) -> Bools:
        goods = self._fit.goods
        together = pairs + pairs.T
        alone = alone + together[self._fixed].sum(axis=0)
        order = np.argsort(-alone, kind="stable")
        order = order[self._open[order]][:_GOODS]
        firsts, seconds = np.nonzero(np.triu(together[np.ix_(order, order)]))
        listed = np.column_stack([goods[order[firsts]], goods[order[seconds]]])
        worth = np.zeros(len(self._prices))
        worth[goods] = alone
        among = self._fillers.copy()
        among[goods[order]] = True
        extras = (listed, together[order[firsts], order[seconds]])
        bundle = self._menu.best(self._i, worth, extras, among, self._prices, self._money)
        if bundle is None:
            return np.asarray(self._fixed)
        return np.asarray(bundle[goods])

    def _neighbours(self, best: Bools, alone: Floats, pairs: Floats) -> Iterator[Bools]:
        """The best of the bundles that differ from this one by a good in, a good out, or both."""
        eye = np.eye(len(best) + 1, len(best), dtype=bool)
        inward = np.flatnonzero(self._open & ~best)
        inward = np.append(inward[np.argsort(-alone[inward], kind="stable")][:_GOODS], len(best))
        outward = np.append(np.flatnonzero(best & ~self._fixed), len(best))
        near = ((best & ~self._fixed & ~eye[outward])[:, None] | eye[inward]).reshape(-1, len(best))
        if not self._menu.needs_fillers:
            bundles = np.tile(self._menu.assigned[self._i], (len(near), 1))
            bundles[:, self._fit.goods] |= near
            costs = np.where(near, self._prices[self._fit.goods], 0.0).sum(axis=1)
            near = near[self._menu.admits(self._i, bundles) & (costs <= self._money)]
        near |= self._fixed
        ranked = near[np.argsort(-bundle_values(near, alone, pairs), kind="stable")]
        return islice((own for own in ranked if self._whole(own) is not None), _NEIGHBOURS)

    @cached_property
    def settled(self) -> bool:
        """Whether no answer is likely to change the best bundle."""
        if len(self.bundles) < 2:
            return True
        covariance = self._covariance
        normal = NormalDist()
        spreads = np.sqrt(np.maximum(np.diag(covariance) + covariance[0, 0] - 2 * covariance[0], 1e-18))
        gaps = (self._mean - self._mean[0]) / spreads
        improvement = max(
            s * (z * normal.cdf(z) + normal.pdf(z))
            for s, z in zip(spreads.tolist(), gaps.tolist(), strict=True)
        )
        return bool(improvement < _SETTLED * abs(self._mean[0]))

    def comparisons(self, asked: Collection[frozenset[Bundle]]) -> Iterator[tuple[Bundle, Bundle]]:
        """Pairs that have not been `asked`, the most telling first."""
        count = len(self.bundles)
        eye = np.eye(len(self.bundles))
        pairs = [
            (first, second)
            for first in range(min(_LEADERS, count))
            for second in range(first + 1, count)
            if frozenset((self.bundles[first], self.bundles[second])) not in asked
        ]
        contrasts = eye[[first for first, _ in pairs]] - eye[[second for _, second in pairs]]
        # Of a difference, a comparison tells only the sign.
        for at in self._most_telling(contrasts, np.full(len(pairs), COMPARISON_ERROR**2), 2 / math.pi):
            yield self.bundles[pairs[at][0]], self.bundles[pairs[at][1]]

    def values(self, asked: Collection[Bundle]) -> Iterator[Bundle]:
        """Bundles whose value has not been `asked`, the most telling first."""
        new = [at for at, bundle in enumerate(self.bundles) if bundle not in asked]
        noise = (self._fit.belief.error * self._mean[new]) ** 2 + 1e-9
        return (
            self.bundles[new[at]] for at in self._most_telling(np.eye(len(self.bundles))[new], noise, 1.0)
        )

    def _most_telling(self, contrasts: Floats, noise: Floats, share: float) -> Iterator[int]:
        """Each next question is chosen as if those before it had been answered."""
        covariance = self._covariance.copy()
        left = np.ones(len(noise), bool)
        while left.any() and not self.settled:
            links = contrasts @ covariance
            shifts = (
                links * np.sqrt(share / (np.maximum((links * contrasts).sum(axis=1), 0.0) + noise))[:, None]
            )
            gains = (
                (self._mean[:, None, None] + shifts.T[:, None, :] * _QUANTILES[:, None])
                .max(axis=0)
                .mean(axis=0)
            )
            # Where no single answer could change the best, the one that teaches most still counts.
            at = int(np.where(left, gains + 0.1 * shifts.std(axis=1), -np.inf).argmax())
            covariance -= np.outer(shifts[at], shifts[at])
            left[at] = False
            yield at
