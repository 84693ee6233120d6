"""The players' preferences, in the form that the price searches of `learn` and `allocate` both read.

A player has a value for each good, and may have an extra value for some pairs of goods: positive for
complements, negative for substitutes. Players and goods are positions in arrays, and the richest player comes
first. The functions marked `@subroutine` are called from loops that Numba compiles.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pacmarket.engine.kernels import subroutine
from pacmarket.util.arrays import Floats, Ints, offsets
from pacmarket.valuations.knapsack import Clashes


class Rankings(Protocol):
    """The fields that a problem must have for `matching` to work on it."""

    @property
    def budgets(self) -> Floats:
        """Each player's budget, largest first. For `tatonnement`, none is above 1."""

    @property
    def max_goods(self) -> Ints:
        """How many goods each player may hold."""

    @property
    def copies(self) -> Ints:
        """The copies of each good, followed by those of each pool (a supply that several goods draw on)."""

    @property
    def worth(self) -> Floats:
        """Each good's value to each player, with shape (players, goods)."""

    @property
    def ranked(self) -> Ints:
        """Each player's goods from best to worst, with shape (players, goods)."""

    @property
    def liked(self) -> Ints:
        """How many goods at the head of their row of `ranked` each player would consider taking."""


class Preferences(Rankings, Protocol):
    """The fields that a problem must have for `tatonnement` to work on it."""

    @property
    def clashes(self) -> Clashes:
        """Which goods cannot be in one bundle."""


class Pairs(NamedTuple):
    """The pairs of goods that are worth more, or less, together than apart, for all players in one table.

    Attributes:
        first: Player i's pairs are the rows `first[i]:first[i + 1]` of the other two arrays.
        goods: The two goods of each pair, with shape (pairs, 2).
        worth: What holding both goods adds to the sum of their separate values.
    """

    first: Ints
    goods: Ints
    worth: Floats

    @staticmethod
    def of(pairs: Sequence[Mapping[tuple[int, int], float]]) -> "Pairs":
        """Return the table for a list that has a mapping `{(good, good): extra value}` for each player."""
        goods = [pair for player_pairs in pairs for pair in player_pairs]
        extra_values = [extra for player_pairs in pairs for extra in player_pairs.values()]
        return Pairs(
            first=offsets(np.array([len(player_pairs) for player_pairs in pairs])),
            goods=np.array(goods, np.int64).reshape(-1, 2),
            worth=np.array(extra_values, np.float64),
        )


@subroutine
def sort_best_first(values: Floats, bundle: Ints) -> None:
    """Sort a bundle's goods in place by falling value, using insertion sort.

    Callers add up values in this order, so that the rounding of a sum does not depend on how the bundle was found.
    """
    for n_sorted in range(1, len(bundle)):
        good = bundle[n_sorted]
        position = n_sorted
        while position and values[good] > values[bundle[position - 1]]:
            bundle[position] = bundle[position - 1]
            position -= 1
        bundle[position] = good


@subroutine
def plus_pairs(pairs: Pairs, i: int, bundle: Ints, value: float) -> float:
    """Return `value` plus the extra value of each of player i's pairs that lies inside the bundle."""
    for pair in range(pairs.first[i], pairs.first[i + 1]):
        n_held = 0
        for good in bundle:
            if good == pairs.goods[pair, 0] or good == pairs.goods[pair, 1]:
                n_held += 1
        if n_held == 2:
            value += pairs.worth[pair]
    return value
