"""A player's best bundle within a budget, found without the search's own demand, and in whole ticks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pacmarket.audit.enumeration import Items, best_of
from pacmarket.model.answers import Reading
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Ints


class Best(NamedTuple):
    goods: tuple[int, ...] | None  # None if nothing beats the given value
    decided: bool = True


class Sum(NamedTuple):
    """A further condition on one bundle: its goods' weights add up to between `low` and `high`."""

    weights: Ints  # by good
    low: int
    high: int
    sentence: str = ""

    def holds(self, goods: list[int]) -> bool:
        """Whether a bundle meets it."""
        return bool(self.low <= self.weights[goods].sum() <= self.high)


class Chooser(NamedTuple):
    """One player or team, and the rules that bind them alone."""

    reading: Reading
    allowed: Bools
    assigned: tuple[int, ...]
    clash: Bools  # (goods, goods)
    credits: Ints
    limits: tuple[int, ...]  # the fewest and most goods, and the fewest and most credits
    sums: tuple[Sum, ...] = ()

    def better(
        self,
        than: float,
        prices: Ints,
        money: int,
        among: Iterable[int] | None = None,
        keeping: Iterable[int] = (),
    ) -> Best:
        """The best bundle that is worth more `than` that. It holds what is assigned, and is `keeping` more."""
        reading = self.reading
        fixed = sorted({*self.assigned, *keeping})
        least, most, least_credits, most_credits = self.limits
        used = int(self.credits[fixed].sum())
        if len(fixed) > most or used > most_credits or np.triu(self.clash[np.ix_(fixed, fixed)], 1).any():
            return Best(None)
        goods = self._open(prices, money, among, fixed)
        alone = reading.row(len(prices))
        for (first, second), extra in reading.pairs.items():
            alone[[first, second]] += extra * np.isin([second, first], fixed)
        goods = goods[np.lexsort((prices[goods], -alone[goods]))]
        place = {good: at for at, good in enumerate(goods.tolist())}
        together = np.zeros((len(goods),) * 2 if reading.pairs else (0, 0))
        for (first, second), extra in reading.pairs.items():
            if first in place and second in place:
                together[place[first], place[second]] = together[place[second], place[first]] = extra
        weights = np.array([one.weights for one in self.sums], np.int64).reshape(len(self.sums), len(prices))
        taken = weights[:, fixed].sum(axis=1)
        items = Items(
            alone=alone[goods],
            together=together,
            prices=np.ascontiguousarray(prices[goods], np.int64),
            credits=self.credits[goods],
            clash=self.clash[np.ix_(goods, goods)],
            weights=np.ascontiguousarray(weights[:, goods]),
            low=np.array([one.low for one in self.sums], np.int64) - taken,
            high=np.array([one.high for one in self.sums], np.int64) - taken,
            least=int(least - len(fixed)),
            slots=int(min(most - len(fixed), len(goods))),
            least_credits=int(least_credits - used),
            most_credits=int(most_credits - used),
            money=int(money),
        )
        chosen, decided = best_of(items, than - reading.value(fixed), tolerance.VALUE * reading.unit)
        if chosen is None:
            return Best(None, decided)
        return Best(tuple(sorted([*fixed, *goods[chosen].tolist()])), decided)

    def _open(self, prices: Ints, money: int, among: Iterable[int] | None, fixed: list[int]) -> Ints:
        """The goods that could be in a better bundle."""
        is_open = self.allowed & (prices <= money - np.minimum(prices, 0).sum())
        is_open[fixed] = False
        least, _, least_credits, _ = self.limits
        if among is None and not (least or least_credits or self.sums):
            wanted = (good for good, value in self.reading.values.items() if value > 0)
            among = {
                *wanted,
                *(good for pair in self.reading.pairs for good in pair),
                *np.flatnonzero(prices < 0),
            }
        if among is not None:
            listed = np.zeros(len(prices), bool)
            listed[list(among)] = True
            is_open &= listed
        return np.flatnonzero(is_open & ~self.clash[fixed].any(axis=0))
