"""What the searches of both doors know of the players: a worth for each good, and for some pairs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pacmarket.engine.kernels import subroutine
from pacmarket.util.arrays import Floats, Ints, offsets
from pacmarket.valuations.knapsack import Clashes


class Preferences(Protocol):
    """The part of a problem that the shared methods read. Players come richest first."""

    @property
    def budgets(self) -> Floats:
        """None is above 1."""

    @property
    def max_goods(self) -> Ints:
        """How many goods each player may hold."""

    @property
    def copies(self) -> Ints:
        """Of each good, and then of each pool."""

    @property
    def worth(self) -> Floats:
        """(players, goods): each good's value to each player."""

    @property
    def ranked(self) -> Ints:
        """Each player's goods, best first."""

    @property
    def liked(self) -> Ints:
        """How many of their `ranked` goods each player considers."""

    @property
    def clashes(self) -> Clashes:
        """Which goods exclude each other."""


class Pairs(NamedTuple):
    """Goods that are worth more, or less, together. Player i's are `first[i]:first[i + 1]`."""

    first: Ints
    goods: Ints  # (pairs, 2)
    worth: Floats

    @staticmethod
    def of(pairs: Sequence[Mapping[tuple[int, int], float]]) -> "Pairs":
        """From each player's `{(good, good): extra worth}`."""
        return Pairs(
            first=offsets(np.array([len(own) for own in pairs])),
            goods=np.array([pair for own in pairs for pair in own], np.int64).reshape(-1, 2),
            worth=np.array([worth for own in pairs for worth in own.values()], np.float64),
        )


@subroutine
def sort_best_first(worth: Floats, bundle: Ints) -> None:
    """Values are added in this order, so that a sum does not depend on how its bundle was found."""
    for start in range(1, len(bundle)):
        good = bundle[start]
        at = start
        while at and worth[good] > worth[bundle[at - 1]]:
            bundle[at] = bundle[at - 1]
            at -= 1
        bundle[at] = good


@subroutine
def plus_pairs(pairs: Pairs, i: int, bundle: Ints, value: float) -> float:
    """The value, plus the worth of each of player i's pairs that the bundle holds."""
    for pair in range(pairs.first[i], pairs.first[i + 1]):
        held = 0
        for good in bundle:
            if good == pairs.goods[pair, 0] or good == pairs.goods[pair, 1]:
                held += 1
        if held == 2:
            value += pairs.worth[pair]
    return value
