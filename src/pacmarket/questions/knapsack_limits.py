"""The players' own constraints in the form that a knapsack search takes, where they are simple enough for that."""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW, OwnConstraints
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Ints
from pacmarket.valuations.knapsack import Clashes


class KnapsackLimits(NamedTuple):
    """What each player may still choose, after the goods that were assigned to them beforehand.

    Attributes:
        is_open: A (players, goods) mask of the goods that a player could add.
        slots: How many goods each player may add.
        weights: Each good's weight in the one further maximum, such as its credits.
        capacity: What is left of that maximum for each player, or `NO_LIMIT`.
        clashes: Which goods exclude each other.
    """

    is_open: Bools
    slots: Ints
    weights: Ints
    capacity: Ints
    clashes: Clashes

    @staticmethod
    def from_constraints(own: OwnConstraints, allowed: Bools, assigned: Bools) -> "KnapsackLimits | None":
        """Return the limits, or None unless the constraints are a count, clashes and at most one further maximum."""
        n_players, n_goods = assigned.shape
        rows = own.weights.T.toarray()
        used = (own.weights.T @ assigned.T.astype(np.int64)).T
        if own.sums.indicators or (rows < 0).any() or (own.low[own.kind] > used).any():
            return None
        is_clash = (rows.max(axis=1) == 1) & (own.high == 1).all(axis=0)
        is_further = ~is_clash & (own.high < NO_LIMIT).any(axis=0)
        is_clash[COUNT_ROW] = False
        is_further[COUNT_ROW] = False
        if is_further.sum() > 1:
            return None
        weights = np.zeros(n_goods, np.int64)
        capacity = np.full(n_players, NO_LIMIT)
        for row in np.flatnonzero(is_further):
            weights = rows[row]
            high = own.high[own.kind, row]
            capacity = np.where(high < NO_LIMIT, high - used[:, row], NO_LIMIT)
        clashes = Clashes.of(rows[is_clash] > 0)
        slots = np.minimum(own.high[own.kind, COUNT_ROW], n_goods) - used[:, COUNT_ROW]
        is_open = allowed & (weights <= capacity[:, None]) & (slots > 0)[:, None]
        for i in np.flatnonzero(used[:, COUNT_ROW]):
            is_open[i] &= ~clashes.pairs[assigned[i]].any(axis=0)
        return KnapsackLimits(is_open, slots, weights, capacity, clashes)
