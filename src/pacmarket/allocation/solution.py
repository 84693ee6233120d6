"""What a search gives back."""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import Wishes
from pacmarket.util.arrays import Bools, Ints


class Solution(NamedTuple):
    """By bidder, with money in ticks."""

    held: Bools
    gifted: Bools
    prices: Ints  # (goods,): what the constraints on everybody come to
    faced: Ints  # (kinds, goods): what each kind of bidder pays in all
    overruled: bool = False  # see `Remarks`
    unproved: tuple[str, ...] = ()
    # Who holds more than their budget bought at the auction's prices, if there was one.
    overspent: Bools | None = None

    @staticmethod
    def at(wishes: Wishes, held: Bools, gifted: Bools, prices: Ints) -> "Solution":
        """From a price for each shared row."""
        shared = wishes.shared
        return Solution(
            held, gifted, shared.weights @ np.where(shared.for_all, prices, 0), wishes.faced(prices)
        )

    def closing(self, wishes: Wishes, goods: Bools) -> "Solution":
        """With these goods beyond everybody, even one who is paid for all else that they hold."""
        if not goods.any():
            return self
        paying = -np.sort(np.minimum(self.faced, 0), axis=1)[:, : max(int(wishes.most.max()) - 1, 0)]
        beyond = int(wishes.budgets.max() + paying.sum(axis=1).max()) + 1
        return self._replace(
            prices=np.where(goods, beyond, self.prices), faced=np.where(goods, beyond, self.faced)
        )
