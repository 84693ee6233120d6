"""What a learner is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pacmarket.model.guarantee import Proof
from pacmarket.model.market import Market
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted
from pacmarket.valuations.evidence import Evidence

NORMALISED = "if each player's best good is worth exactly their budget"


class Task(NamedTuple):
    market: Market
    budgets: Floats  # after the lottery
    evidence: Evidence
    top_value_floor: Floats
    seed: int

    @property
    def order(self) -> list[int]:
        """The paper's players 1 to n: richest first."""
        return richest_first(self.budgets)

    @property
    def rank(self) -> Ints:
        """Each player's place in `order`."""
        return np.argsort(self.order)


@dataclass
class Proposal:
    """An outcome that has not been audited. It starts with nothing allocated and every price 0."""

    allocation: Bools
    prices: Floats
    proofs: dict[int, Proof] = field(default_factory=dict)  # by player: what the learner itself proved
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    efficiency: tuple[float | None, str] = (None, "")  # a bound on the efficiency ratio, and its condition
    estimates: tuple[float | None, float | None] = (None, None)  # welfare and regret

    @staticmethod
    def empty(players: int, goods: int) -> "Proposal":
        """Nobody holds anything, and everything is free."""
        return Proposal(np.zeros((players, goods), bool), np.zeros(goods))

    def sell(self, player: int, goods: Bools, budget: float) -> None:
        """Allocate the goods at equal prices that add up to the budget."""
        if goods.any():
            self.allocation[player] |= goods
            self.prices[goods] = tolerance.even_price(budget, int(np.count_nonzero(goods)))

    @property
    def leftovers(self) -> Bools:
        """The goods that are neither held nor burnt."""
        return np.asarray(~self.allocation.any(axis=0) & np.isfinite(self.prices))


class Learner(NamedTuple):
    propose: Callable[[Task], Proposal]
    promises_consistency: bool = True
    paper_markets_only: bool = True  # single copies, no holding limits, complete and exact samples


def richest_first(budgets: Floats) -> list[int]:
    """The players' positions by falling budget."""
    order: list[int] = np.argsort(-budgets, kind="stable").tolist()
    return order


def require_separate_budgets(market: Market, budgets: Floats) -> None:
    """The paper's algorithms price a bundle at one budget to keep it from the next."""
    order = np.array(richest_first(budgets))
    close = np.flatnonzero(budgets[order[:-1]] <= budgets[order[1:]] * (1 + tolerance.BUDGET_GAP))
    if len(close):
        first, second = (quoted(market.players[i]) for i in order[close[0] : close[0] + 2])
        raise InputError(
            f"budgets: those of {first} and {second} differ only by rounding, so no price can tell them apart. "
            "Make them equal, so that the lottery decides, or use the method 'certified'."
        )
