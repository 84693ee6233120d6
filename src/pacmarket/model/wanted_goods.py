"""What a market's rules imply about the goods that players want.

Both functions take `wanted`, a (players, goods) mask of the goods that each player values above 0.
"""

import numpy as np

from pacmarket.model.market import Market
from pacmarket.util.arrays import Bools, Ints


def count_choices(market: Market, wanted: Bools) -> Ints:
    """Return how many choices each player made. Several sessions of one workshop count as one choice."""
    counts: Ints = wanted.sum(axis=1)
    for sessions in market.sessions.values():
        counts -= np.maximum(wanted[:, sessions].sum(axis=1) - 1, 0)
    return counts


def prerequisites_of_wanted(market: Market, wanted: Bools) -> Bools:
    """Return a mask of the goods that a player does not want, but may need in order to hold one that they do.

    An example is the lab that a wanted course requires. Such a good is not counted as an unwanted one.
    """
    needed = wanted.copy()
    previous_count = -1
    # A required good may require others in turn, so repeat until nothing is added.
    while market.requirements and needed.sum() > previous_count:
        previous_count = int(needed.sum())
        for good, _, options in market.requirements:
            needed[:, options] |= needed[:, [good]]
    return np.asarray(needed & ~wanted)
