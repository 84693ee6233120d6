"""Facts about an outcome of `allocate` that several texts need: who got their best, what is unwanted, what is popular.

What a player wants is given by their *reading*, the valuation that was fitted to their answers. A good is *wanted* if
its value in that is above 0.
"""

from collections.abc import Iterable

import numpy as np

from pacmarket.audit.rulebook import Rulebook
from pacmarket.model.outcome import Outcome
from pacmarket.model.reading import Reading
from pacmarket.util import tolerance
from pacmarket.util.arrays import Ints


def is_one_good_each(outcome: Outcome) -> bool:
    """Return whether nobody may hold more than one good."""
    return bool(outcome.market.max_goods.max() == 1)


def got_their_best(outcome: Outcome, i: int) -> bool:
    """Return whether player i values their bundle above 0, and may hold no better one at any price."""
    standing = outcome.standings[i]
    margin = tolerance.VALUE * outcome.readings[i].unit
    return standing.value > 0 and standing.ideal <= standing.value + margin


def unwanted(outcome: Outcome) -> dict[int, list[int]]:
    """Return the goods that each player holds without wanting them, for those players who have any.

    A good that was assigned to them does not count, and nor does one that a wanted good requires.
    """
    rulebook = Rulebook(outcome.market)
    goods_by_player = {}
    for i, bundle in enumerate(outcome.allocation):
        goods = rulebook.unwanted_goods(i, outcome.readings[i], np.flatnonzero(bundle).tolist())
        if goods:
            goods_by_player[i] = goods
    return goods_by_player


def demand(readings: Iterable[Reading], max_goods: Ints, n_goods: int) -> Ints:
    """Return, for each good, how many players have it among their favourites.

    A player's favourites are their best wanted goods, as many as their `max_goods`, and any that tie with those.
    """
    counts = np.zeros(n_goods, np.int64)
    for reading, limit in zip(readings, max_goods.tolist(), strict=True):
        wanted_values = [value for value in reading.values.values() if value > 0]
        best_values = sorted(wanted_values, reverse=True)[:limit]
        if best_values:
            favourites = [good for good, value in reading.values.items() if value >= best_values[-1]]
            counts[favourites] += 1
    return counts
