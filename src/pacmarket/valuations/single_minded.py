"""Single-minded values: a bundle has one fixed value if it contains the player's desired set, and none otherwise.

Every sample that a player values at all contains their desired set, so the intersection of those samples does too.
That intersection is the *learned* set. It may be larger than the true one, but whoever holds it is certainly
satisfied. So learned sets never overstate a value, which is what the paper's treatment of this class rests on.

The answers come as a panel: a table with a row for each bundle and a `column` for each player. `high` and `low` are
the highest and lowest answer for a bundle, and each answer may be up to `noise` from the truth. Packed bundles have
a bit for each good.
"""

from functools import cached_property

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import contains, pack, unpack
from pacmarket.model.guarantee import NO_PROOF, Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Words
from pacmarket.valuations.monotone import Monotone


class SingleMinded(Monotone):
    """What one panel's answers imply, if each player wants just one set of goods."""

    meaning = "a bundle has one fixed value if it contains the player's desired set, and none otherwise"
    weaker_class = "monotone"

    @cached_property
    def desired(self) -> Bools:
        """The learned sets, with shape (players, goods). For a player who valued no sample, it is all the goods."""
        panel = self.panel
        return unpack(_intersect_valued_samples(panel.packed, panel.high, self.noise), panel.n_goods)

    @property
    def desired_values(self) -> Floats:
        """A lower bound on the value of each player's desired set. It is 0 if no sample is known to contain it."""
        return np.maximum(self.panel.largest - self.noise, 0.0)

    def misfit(self) -> Floats:
        """Return, for each player, a noise with which one desired set explains their answers.

        If the learned set needs more than `noise`, other sets are tried, and the figure is the least possible.
        """
        panel = self.panel
        misfit = _noise_needed(panel.packed, panel.high, panel.low, pack(self.desired))
        # With noise as large as the largest answer, every sample may be worth nothing.
        misfit = np.minimum(misfit, panel.largest)
        for column in np.flatnonzero(misfit > self.noise):
            # More noise lets low answers count as zero. So try the intersection of the best sample, of the best
            # two, of the best three, and so on.
            high = panel.high[:, [column]].copy()
            low = panel.low[:, [column]].copy()
            best_first = np.argsort(-high[:, 0], kind="stable")
            intersections = np.bitwise_and.accumulate(panel.packed[best_first])
            for desired in np.unique(intersections, axis=0):
                needed = _noise_needed(panel.packed, high, low, desired[None, :])[0]
                misfit[column] = min(misfit[column], needed)
        return np.asarray(misfit)

    def prove(self, held: Bools, thorough: bool) -> list[Proof]:
        """Prove each player's row of `held` to be worth their desired set, if it contains their learned set."""
        desired_values = self.desired_values
        is_satisfied = (desired_values > 0) & (held >= self.desired).all(axis=1)
        proofs = [NO_PROOF] * len(held)
        for column in np.flatnonzero(is_satisfied).tolist():
            goods = tuple(np.flatnonzero(self.desired[column]).tolist())
            term = Term(goods, float(self.panel.largest[column]))
            proofs[column] = Proof(float(desired_values[column]), "desired", (term,))
        return proofs


@kernel
def _intersect_valued_samples(packed: Words, values: Floats, noise: float) -> Words:
    """Return, for each player, the packed intersection of the samples that they value above the noise."""
    desired = ~np.zeros((values.shape[1], packed.shape[1]), np.uint64)
    for sample in range(len(packed)):
        for i in range(values.shape[1]):
            if values[sample, i] > noise:
                for word in range(packed.shape[1]):
                    desired[i, word] &= packed[sample, word]
    return desired


@kernel
def _noise_needed(packed: Words, high: Floats, low: Floats, desired: Words) -> Floats:
    """Return the noise that each player's answers need, if their row of `desired` is their true desired set.

    Samples that contain the set must all have one value, and the others must be worth 0. No noise can make up for
    an empty set.
    """
    n_players = len(desired)
    needed = np.zeros(n_players)
    max_satisfied = np.zeros(n_players)
    min_satisfied = np.full(n_players, np.inf)
    for sample in range(len(packed)):
        for i in range(n_players):
            if contains(packed, sample, desired, i):
                max_satisfied[i] = max(max_satisfied[i], high[sample, i])
                min_satisfied[i] = min(min_satisfied[i], low[sample, i])
            else:
                needed[i] = max(needed[i], high[sample, i])
    for i in range(n_players):
        half_spread = (max_satisfied[i] - min_satisfied[i] * (1 + tolerance.VALUE)) / 2
        if desired[i].any():
            needed[i] = max(needed[i], half_spread)
        else:
            needed[i] = np.inf
    return needed
