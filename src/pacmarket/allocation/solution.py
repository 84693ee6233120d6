"""`Solution`: the allocation and the prices that a solver returns.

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
        was_short: After tâtonnement, a mask of the bidders who at some of its prices could afford no bundle that keeps
            their rules. It is None if the solver used another method.
        player_budgets: Each player's budget, if the solver put equal budgets in another order.
    """

    held: Bools
    gifted: Bools
    prices: Ints
    prices_by_kind: Ints
    overruled: bool = False
    unproved: tuple[str, ...] = ()
    was_short: Bools | None = None
    player_budgets: Ints | None = None

    @staticmethod
    def from_row_prices(problem: Problem, held: Bools, gifted: Bools, row_prices: Ints) -> "Solution":
        """Return the solution in which each of the problem's shared constraints has this price."""
        shared = problem.shared
        public_prices = shared.weights @ np.where(shared.for_all, row_prices, 0)
        return Solution(held, gifted, public_prices, problem.prices_by_kind(row_prices))

    def without_gifts(self, problem: Problem) -> "Solution":
        """Return the solution with all prices lowered so far that everybody can pay for what they hold."""
        solution = self._replace(gifted=np.zeros(self.held.shape, bool))
        while (share := problem.affordable_share(solution.prices_by_kind, self.held)) < 1:
            solution = solution._replace(
                prices=np.trunc(solution.prices * share).astype(np.int64),
                prices_by_kind=np.trunc(solution.prices_by_kind * share).astype(np.int64),
            )
        return solution

    def with_closed_goods(self, problem: Problem, is_closed: Bools) -> "Solution":
        """Return the solution with the marked goods priced so high that nobody can afford them.

        Goods with negative prices add to a budget, so the price also exceeds the most that those could bring in.
        """
        if not is_closed.any():
            return self
        other_goods = max(int(problem.max_goods.max()) - 1, 0)
        largest_payments = -np.sort(np.minimum(self.prices_by_kind, 0), axis=1)[:, :other_goods]
        largest_budget = problem.player_budgets.max() + problem.allowances(self.prices_by_kind).max()
        unaffordable = int(largest_budget + largest_payments.sum(axis=1).max()) + 1
        return self._replace(
            prices=np.where(is_closed, unaffordable, self.prices),
            prices_by_kind=np.where(is_closed, unaffordable, self.prices_by_kind),
        )


class SearchResult(NamedTuple):
    """A solution, with how it came about.

    Attributes:
        problem: The problem as it was solved, with the players' duties and any constraints that keep reserved seats.
        solution: The allocation and the prices.
        solver: The name of the solver that found it.
    """

    problem: Problem
    solution: Solution
    solver: str
