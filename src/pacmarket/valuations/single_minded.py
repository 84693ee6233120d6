"""Single-minded values: a bundle has one fixed value if it contains the desired set, and none otherwise."""

from functools import cached_property

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import contains, pack, unpack
from pacmarket.model.guarantee import NO_PROOF, Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Words
from pacmarket.valuations.monotone import Monotone


class SingleMinded(Monotone):
    meaning = "a bundle has one fixed value if it contains the player's desired set, and none otherwise"
    weaker_class = "monotone"

    @cached_property
    def desired(self) -> Bools:
        """(players, goods): the intersection of each player's valued samples, which holds their desired set."""
        panel = self.panel
        return unpack(_intersections(panel.packed, panel.high, self.noise), panel.n_goods)

    @property
    def desired_values(self) -> Floats:
        """A lower bound on what the desired set is worth; 0 if no sample is known to contain it."""
        return np.maximum(self.panel.largest - self.noise, 0.0)

    def misfit(self) -> Floats:
        """The least noise with which one desired set explains each player's answers."""
        panel = self.panel
        misfit = _misfits(panel.packed, panel.high, panel.low, pack(self.desired))
        misfit = np.minimum(misfit, panel.largest)
        for column in np.flatnonzero(misfit > self.noise):
            # More noise lets low answers count as zero, so the desired set is some top samples' intersection.
            high = panel.high[:, [column]].copy()
            low = panel.low[:, [column]].copy()
            chain = np.bitwise_and.accumulate(panel.packed[np.argsort(-high[:, 0], kind="stable")])
            for desired in np.unique(chain, axis=0):
                misfit[column] = min(misfit[column], _misfits(panel.packed, high, low, desired[None, :])[0])
        return np.asarray(misfit)

    def prove(self, held: Bools, thorough: bool) -> list[Proof]:
        """A bundle that holds the learned set is worth what that is."""
        worth = self.desired_values
        satisfied = (worth > 0) & (held >= self.desired).all(axis=1)
        return [
            Proof(
                float(worth[column]),
                "desired",
                (
                    Term(
                        tuple(np.flatnonzero(self.desired[column]).tolist()),
                        float(self.panel.largest[column]),
                    ),
                ),
            )
            if satisfied[column]
            else NO_PROOF
            for column in range(len(held))
        ]


@kernel
def _intersections(packed: Words, values: Floats, noise: float) -> Words:
    desired = ~np.zeros((values.shape[1], packed.shape[1]), np.uint64)
    for s in range(len(packed)):
        for i in range(values.shape[1]):
            if values[s, i] > noise:
                for w in range(packed.shape[1]):
                    desired[i, w] &= packed[s, w]
    return desired


@kernel
def _misfits(packed: Words, high: Floats, low: Floats, desired: Words) -> Floats:
    """The noise that each player's answers need if this is their desired set."""
    n = len(desired)
    misfit = np.zeros(n)
    most = np.zeros(n)
    least = np.full(n, np.inf)
    for s in range(len(packed)):
        for i in range(n):
            if contains(packed, s, desired, i):
                most[i] = max(most[i], high[s, i])
                least[i] = min(least[i], low[s, i])
            else:
                misfit[i] = max(misfit[i], high[s, i])
    for i in range(n):
        spread = (most[i] - least[i] * (1 + tolerance.VALUE)) / 2
        if desired[i].any():
            misfit[i] = max(misfit[i], spread)
        else:
            misfit[i] = np.inf
    return misfit
