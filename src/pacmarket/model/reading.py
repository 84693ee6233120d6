"""A player's *reading*: the valuation that best fits their own answers.

`allocate` needs a value for every bundle, but people give only ratings, ranks, or a few answers about bundles. The
reading fills that gap. Everything that is claimed about a player, such as that they can afford nothing better, is
claimed of their reading. `allocation/readings/` fits it.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.names import join_with_and
from pacmarket.util.numbers import format_number, format_percent


class Reading(NamedTuple):
    """One player's valuation, on their own scale. Goods are given by their position in the market.

    A bundle is worth the sum of its goods' `values`, plus the entry in `pairs` of each pair that it holds.

    Attributes:
        kind: "ratings" or "ranks" if the answers were taken as they are, "fitted" if they include bundle values
            or comparisons, and "none" if the player did not answer.
        values: The value of each good. A good that is missing is worth 0.
        pairs: What two goods add when held together. It is positive for complements, and negative for substitutes.
        never: The goods that the player must not be given.
        error: How far the player's typical bundle value is from the reading, as a share of that value.
        overruled: How many of the player's comparisons the reading contradicts.
        typos: A description of each bundle value that was set aside as a likely typing error.
    """

    kind: str
    values: dict[int, float]
    pairs: dict[tuple[int, int], float]
    never: frozenset[int]
    error: float = 0.0
    overruled: int = 0
    typos: tuple[str, ...] = ()

    def value(self, goods: Iterable[int]) -> float:
        """Return what a bundle is worth. The sum is exact, so the order of the goods does not matter."""
        held = set(goods)
        single_values = [self.values.get(good, 0.0) for good in held]
        pair_values = [extra for pair, extra in self.pairs.items() if held >= set(pair)]
        return math.fsum(single_values + pair_values)

    @property
    def unit(self) -> float:
        """The largest value of a good or a pair, ignoring signs, or 1 if all are 0. It sets the player's scale."""
        values = [0.0, *self.values.values(), *self.pairs.values()]
        return max(max(values), -min(values)) or 1.0

    @property
    def places(self) -> dict[int, int]:
        """For each wanted good, which choice it is: 1 for the first choice. Goods of equal value share a place."""
        wanted = {good: value for good, value in self.values.items() if value > 0}
        best_first = sorted(set(wanted.values()), reverse=True)
        place_of_value = {value: place for place, value in enumerate(best_first, 1)}
        return {good: place_of_value[value] for good, value in wanted.items()}

    def row(self, goods: int) -> Floats:
        """Return the goods' values as an array. `goods` is how many the market has."""
        values = np.zeros(goods)
        count = len(self.values)
        values[np.fromiter(self.values, np.int64, count)] = np.fromiter(
            self.values.values(), np.float64, count
        )
        return values

    def allows(self, goods: int) -> Bools:
        """Return a mask that is false for the goods marked `never`. `goods` is how many the market has."""
        allowed = np.ones(goods, bool)
        allowed[list(self.never)] = False
        return allowed

    def moved(self, position: list[int]) -> "Reading":
        """Return the reading for a market with the goods in another order, in which good g is at `position[g]`."""
        values = dict(zip(map(position.__getitem__, self.values), self.values.values(), strict=True))
        pairs = {}
        for (first, second), extra in self.pairs.items():
            lower, higher = sorted((position[first], position[second]))
            pairs[lower, higher] = extra
        return self._replace(
            values={good: values[good] for good in sorted(values)},
            pairs=dict(sorted(pairs.items())),
            never=frozenset(position[good] for good in self.never),
        )

    def shortfall(self, value: float, best: float) -> str:
        """Return a phrase that compares a bundle's `value` with that of a better one, such as 'worth 20% less'.

        A percentage would mean nothing for ranks or for negative values, so those get other words.
        """
        if self.kind == "ranks":
            return "lower in the ranking"
        if value < 0 or best <= 0:
            return f"worth {format_number(value, 4)} against {format_number(best, 4)}"
        return f"worth {format_percent(1 - value / best)} less"

    def in_words(self, goods: Sequence[str], most: int = 6) -> str:
        """Return a phrase such as 'wants Clay most, then Radio, and never Judo'.

        Args:
            goods: The names of the market's goods.
            most: How many places to list, and about how many goods to name in each.
        """
        goods_by_place: dict[int, list[str]] = {}
        for good, place in self.places.items():
            goods_by_place.setdefault(place, []).append(goods[good])
        choices = [join_with_and(goods_by_place[place], most) for place in sorted(goods_by_place)]
        text = "wants nothing"
        if choices:
            text = ", then ".join([f"wants {choices[0]} most", *choices[1:most]])
        if len(choices) > most:
            unlisted = sum(len(names) for place, names in goods_by_place.items() if place > most)
            text += f", then {unlisted:,} more"
        if self.never:
            text += f", and never {join_with_and(sorted(goods[good] for good in self.never), most)}"
        return text


NO_ANSWER = Reading("none", {}, {}, frozenset())
