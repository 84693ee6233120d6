"""`Constraint`: the one form into which every rule of a market is translated.

Let x[i, g] be 1 if player i holds good g, and 0 otherwise. Every constraint has the form

    low <= sum of weight[g] * x[i, g] <= high

over some players and some goods. An *own* constraint holds for each of its players separately, such as a limit on
one player's load. A *shared* constraint adds up several players, such as a limit on the copies of a good. The search
keeps own constraints when it finds what a player would buy, and gives each shared constraint a price.

Working on a weekend counts once, however many shifts that takes. So the sum of an own constraint may also have
*indicators*, which are 1 if the player holds any of some goods.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Ints

# The penalty for a *gap*, which is a place by which a good falls short of its minimum. It outweighs all others.
GAP_PENALTY = math.inf


class Indicator(NamedTuple):
    """A term that is 1 if a player holds a good from any of its parts, and 0 otherwise.

    Attributes:
        parts: Each has the positions of some goods, of which the rules let the player hold at most one.
        needs_all: Whether it takes a good from every part, and not just from one.
    """

    parts: tuple[tuple[int, ...], ...]
    needs_all: bool = False

    @property
    def goods(self) -> list[int]:
        """The goods of all its parts."""
        return [good for part in self.parts for good in part]

    @property
    def threshold(self) -> int:
        """How many of those goods make it 1."""
        return len(self.parts) if self.needs_all else 1


class Constraint(NamedTuple):
    """A limit on the total weight of the goods that some players hold.

    Attributes:
        players: The positions of the players whose goods count.
        goods: The positions of the goods that count.
        weights: A whole number for each of those goods. It may be negative.
        own: Whether the limit holds for each of the players separately, and not for their total.
        statement: The constraint in words, for the message that is given if the rules conflict.
        remedy: What the organiser can do to loosen it, for the same message.
        low: The least total.
        high: The greatest total.
        optional: Whether it need not hold if nobody at all has its goods, as for a workshop that can be cancelled.
        private: Whether it must not be given a price, because the price would reveal the rule.
        indicators: The further terms of an own constraint, each with its weight.
        penalty: If the constraint is *soft*, the cost of each unit by which its total is out of range.
    """

    players: Ints
    goods: Ints
    weights: Ints
    own: bool
    statement: str
    remedy: str
    low: int = -NO_LIMIT
    high: int = NO_LIMIT
    optional: bool = False
    private: bool = False
    indicators: tuple[tuple[Indicator, int], ...] = ()
    penalty: float | None = None

    @property
    def is_soft(self) -> bool:
        """Whether it may be broken."""
        return self.penalty is not None

    @property
    def is_minimum(self) -> bool:
        """Whether somebody has to hold something in order to meet it."""
        return self.low > 0

    @property
    def demands_goods(self) -> bool:
        """Whether somebody may have to hold a good in order to meet it, if only because they hold another."""
        has_negative_weight = (self.weights < 0).any() or any(weight < 0 for _, weight in self.indicators)
        return self.is_minimum or bool(has_negative_weight)

    @property
    def all_goods(self) -> Ints:
        """The positions of its goods, and of those of its indicators."""
        indicator_goods = [good for indicator, _ in self.indicators for good in indicator.goods]
        return np.append(self.goods, np.array(indicator_goods, np.int64))

    def inlined(self) -> "Constraint":
        """Return the same constraint with each indicator that has only one part written as the sum of its goods."""
        if all(len(indicator.parts) > 1 for indicator, _ in self.indicators):
            return self
        weight_of = Counter(dict(zip(self.goods.tolist(), self.weights.tolist(), strict=True)))
        remaining = []
        for indicator, weight in self.indicators:
            if len(indicator.parts) > 1:
                remaining.append((indicator, weight))
            else:
                weight_of.update(dict.fromkeys(indicator.goods, weight))
        goods, weights = np.array(sorted(weight_of.items()), np.int64).T
        return self._replace(goods=goods, weights=weights, indicators=tuple(remaining))

    @property
    def is_plain_maximum(self) -> bool:
        """Whether it is a hard own constraint that has no indicators and demands no goods."""
        return self.own and not (self.is_soft or self.indicators or self.demands_goods)

    @property
    def is_bar(self) -> bool:
        """Whether it says only that these players may have none of these goods."""
        return self.high == 0 and self.is_plain_maximum
