"""`Solution`: the allocation and the prices that a search returns.

Its arrays are by *bidder*, which is a player or a team, and its money is in whole *ticks*. Bidders of one *kind* are
counted by the same rules, and so pay the same prices.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.util.arrays import Bools, Ints


class Solution(NamedTuple):
    """An allocation and prices for a `Problem`.

    Attributes:
        held: A (bidders, goods) mask of who holds what.
        gifted: A (bidders, goods) mask of what is held without paying.
        prices: Each good's public price, which comes from the rules that count everybody.
        prices_by_kind: A (kinds, goods) array of what each kind of bidder pays, under all the rules that count them.
        overruled: Whether keeping unwanted goods from people changed what the lottery would have given.
        unproved: A sentence for each limit on work that was reached.
        overspent: Marks the bidders who could not afford their bundle at the prices that tâtonnement found, before
            those were fitted to the allocation. It is None if the search used another method.
    """

    held: Bools
    gifted: Bools
    prices: Ints
    prices_by_kind: Ints
    overruled: bool = False
    unproved: tuple[str, ...] = ()
    overspent: Bools | None = None

    @staticmethod
    def from_row_prices(problem: Problem, held: Bools, gifted: Bools, row_prices: Ints) -> "Solution":
        """Return the solution in which each of the problem's shared constraints has this price."""
        shared = problem.shared
        public_prices = shared.weights @ np.where(shared.for_all, row_prices, 0)
        return Solution(held, gifted, public_prices, problem.prices_by_kind(row_prices))

    def with_closed_goods(self, problem: Problem, is_closed: Bools) -> "Solution":
        """Return the solution with the marked goods priced so high that nobody can afford them.

        Goods with negative prices add to a budget, so the price also exceeds the most that those could bring in.
        """
        if not is_closed.any():
            return self
        other_goods = max(int(problem.max_goods.max()) - 1, 0)
        largest_payments = -np.sort(np.minimum(self.prices_by_kind, 0), axis=1)[:, :other_goods]
        unaffordable = int(problem.budgets.max() + largest_payments.sum(axis=1).max()) + 1
        return self._replace(
            prices=np.where(is_closed, unaffordable, self.prices),
            prices_by_kind=np.where(is_closed, unaffordable, self.prices_by_kind),
        )


class SearchResult(NamedTuple):
    """A solution, with the two things that solving may have changed.

    Attributes:
        problem: The problem as it was solved, which may have further constraints that keep reserved seats.
        solution: The allocation and the prices.
        budgets: Each player's budget. An aim that seeks an optimum may put equal budgets in another order.
    """

    problem: Problem
    solution: Solution
    budgets: Ints
