"""What a search gives back."""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.util.arrays import Bools, Ints


class Solution(NamedTuple):
    """By bidder, with money in ticks."""

    held: Bools
    gifted: Bools
    prices: Ints  # (goods,): what the constraints on everybody come to
    prices_by_kind: Ints  # (kinds, goods): what each kind of bidder pays in all
    overruled: bool = False  # see `Remarks`
    unproved: tuple[str, ...] = ()
    # Who holds more than their budget bought at the auction's prices, if there was one.
    overspent: Bools | None = None

    @staticmethod
    def from_row_prices(problem: Problem, held: Bools, gifted: Bools, prices: Ints) -> "Solution":
        """From a price for each shared row."""
        shared = problem.shared
        return Solution(
            held, gifted, shared.weights @ np.where(shared.for_all, prices, 0), problem.prices_by_kind(prices)
        )

    def with_closed_goods(self, problem: Problem, goods: Bools) -> "Solution":
        """With these goods beyond everybody, even one who is paid for all else that they hold."""
        if not goods.any():
            return self
        paying = -np.sort(np.minimum(self.prices_by_kind, 0), axis=1)[
            :, : max(int(problem.max_goods.max()) - 1, 0)
        ]
        beyond = int(problem.budgets.max() + paying.sum(axis=1).max()) + 1
        return self._replace(
            prices=np.where(goods, beyond, self.prices),
            prices_by_kind=np.where(goods, beyond, self.prices_by_kind),
        )
