"""Allowances: the part of a budget that pays for the duties which the rules put on a player.

With minimums, equal budgets can be unfair, and there may be no equilibrium at all. A nurse who must work twelve shifts
needs more tokens than one who must work seven. A senior who is paid for covering nights needs fewer. The remedy is the
endowment of Echenique, Miralles and Zhang (American Economic Review 111, 2021).

A player's *duties* are their shares of the goods in the most even fractional allocation that keeps the rules. Those
follow from the rules alone, and not from anybody's answers. The player's *allowance* is what their duties cost at their
prices, less the mean of that over all players. It is added to the budget from the lottery, and may be negative.
The search ends only at prices at which everybody still has at least one tick to spend.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.util.arrays import Bools, Ints

# Shares are whole millionths, so that allowances can be worked out without rounding errors.
WHOLE_SHARE = 1_000_000


class Duties(NamedTuple):
    """Everybody's duties. Players who are under the same rules form a *class*, and have the same duties.

    Attributes:
        shares: A (classes, goods) array in millionths. It is 0 for assigned goods, which are free.
        class_of: For each player, their class.
        examples: For each class, one of its players.
    """

    shares: Ints
    class_of: Ints
    examples: Ints

    def split_by(self, labels: Ints) -> "Duties":
        """Return the same duties in finer classes, whose players all have the same label."""
        keys = self.class_of * (labels.max() + 1) + labels
        _, examples, class_of = np.unique(keys, return_index=True, return_inverse=True)
        return Duties(self.shares[self.class_of[examples]], class_of, examples)

    def without_goods(self, is_closed: Bools) -> "Duties":
        """Return the duties without the marked goods. Nobody is paid for a good that does not run."""
        return self._replace(shares=np.where(is_closed, 0, self.shares))

    def allowances(self, prices_by_class: Ints) -> Ints:
        """Return each class's allowance in ticks, given a (classes, goods) array of what all its players pay."""
        costs = (self.shares * prices_by_class).sum(axis=1) / WHOLE_SHARE
        return np.asarray(np.round(costs - costs[self.class_of].mean()).astype(np.int64))
