"""The interface between `learn` and its methods: a `Learner` turns a `Task` into a `Proposal`.

A learner only has to find an allocation and prices. `learn` checks the arguments before, and afterwards proves each
player's value and audits the result.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pacmarket.model.guarantee import Proof
from pacmarket.model.market import Market
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.valuations.evidence import Evidence

# The condition under which the paper bounds the welfare of its Algorithms 2, 4 and 5.
IF_NORMALISED = "if each player's best good is worth exactly their budget"


class Task(NamedTuple):
    """What a learner is given. Arrays follow the market's order of players.

    Attributes:
        market: The players and goods.
        budgets: Each player's budget, after a lottery has made equal ones differ.
        evidence: The samples, and what they prove under the declared class of valuations.
        top_value_floor: A lower bound on each player's value for their best good, or 0. Only Algorithm 5 uses it.
        seed: Decides any random choices.
    """

    market: Market
    budgets: Floats
    evidence: Evidence
    top_value_floor: Floats
    seed: int

    @property
    def order(self) -> list[int]:
        """The players from richest to poorest, which is how the paper numbers them from 1 to n."""
        return richest_first(self.budgets)

    @property
    def rank(self) -> Ints:
        """Each player's position in `order`. Indexing with it takes an array back to the market's order."""
        return np.argsort(self.order)


@dataclass
class Proposal:
    """What a learner returns: an outcome that has not been audited yet.

    Attributes:
        allocation: Who holds what, with shape (players, goods).
        prices: Each good's price. A *burnt* good has an infinite price, and nobody holds it.
        proofs: The lower bounds on players' values that the learner itself proved, by player.
        assumptions: A sentence for each thing that it assumed beyond the declared class.
        warnings: A sentence for each thing that the user should be warned of.
        efficiency_bound: The share of the best equilibrium's welfare that the outcome is sure to reach, if known.
        efficiency_condition: When that bound holds, or why there is none, in words.
        estimated_welfare: The sum of the players' estimated values, if the learner makes estimates.
        estimated_regret: Likewise, the mean share by which a player falls short of their best affordable bundle.
    """

    allocation: Bools
    prices: Floats
    proofs: dict[int, Proof] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    efficiency_bound: float | None = None
    efficiency_condition: str = ""
    estimated_welfare: float | None = None
    estimated_regret: float | None = None

    @staticmethod
    def empty(n_players: int, n_goods: int) -> "Proposal":
        """Return a proposal in which nobody holds anything, and everything is free."""
        return Proposal(np.zeros((n_players, n_goods), bool), np.zeros(n_goods))

    def sell(self, player: int, goods: Bools, budget: float) -> None:
        """Give the marked goods to a player, at equal prices that add up to their budget.

        With several goods the sum stays a hair below the budget, so that rounding cannot leave the owner short.
        """
        if goods.any():
            self.allocation[player] |= goods
            self.prices[goods] = tolerance.even_price(budget, int(np.count_nonzero(goods)))

    @property
    def leftovers(self) -> Bools:
        """Marks the goods that are neither held nor burnt."""
        return np.asarray(~self.allocation.any(axis=0) & np.isfinite(self.prices))


class Learner(NamedTuple):
    """One way of finding an outcome, with what it needs and promises.

    Attributes:
        propose: The algorithm.
        promises_consistency: Whether it is a fault if a player can afford a sample that they value above what
            their own bundle is proved to be worth.
        paper_markets_only: Whether it needs the paper's setting: single copies, no limits on what a player may
            hold, and an exact value from every player for every sample.
    """

    propose: Callable[[Task], Proposal]
    promises_consistency: bool = True
    paper_markets_only: bool = True


def richest_first(budgets: Floats) -> list[int]:
    """Return the players' positions in order of falling budget. Of equals, the earlier comes first."""
    order: list[int] = np.argsort(-budgets, kind="stable").tolist()
    return order
