"""A market's rules as an integer program, with a variable for each good that a player might hold."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pacmarket.model.constraints import Constraint, constraints
from pacmarket.model.market import Market
from pacmarket.support.arrays import Bools, Floats, Ints, offsets


class Rows(NamedTuple):
    """One constraint as rows of `matrix @ x <= most`."""

    constraint: Constraint
    rows: Ints
    columns: Ints
    entries: Floats
    most: Floats


class Program:
    """The variables are the `candidates` (players, goods), and then one per optional good: whether it runs."""

    def __init__(self, market: Market, candidates: Bools) -> None:
        self.shape = candidates.shape
        self.players, self.goods = np.nonzero(candidates)
        self.width = len(self.players)
        self._by_player = offsets(candidates.sum(axis=1))
        self._by_good = np.split(np.argsort(self.goods, kind="stable"), offsets(candidates.sum(axis=0))[1:-1])
        self.blocks = [self._rows(constraint) for constraint in constraints(market) if not constraint.is_bar]

    def _rows(self, constraint: Constraint) -> Rows:
        if len(constraint.players) == 1 and constraint.own:
            columns = np.arange(*self._by_player[constraint.players[0] : constraint.players[0] + 2])
            columns = columns[np.isin(self.goods[columns], constraint.goods)]
        else:
            columns = np.concatenate([self._by_good[good] for good in constraint.goods])
            columns = columns[np.isin(self.players[columns], constraint.players)]
        by_good = np.zeros(self.shape[1])
        by_good[constraint.goods] = constraint.weights
        weights = by_good[self.goods[columns]]
        rows = np.zeros(len(columns), np.int64)
        if constraint.optional:
            runs = self.width
            self.width += 1
            return Rows(
                constraint,
                np.concatenate([rows, rows + 1, [0, 1]]),
                np.concatenate([columns, columns, [runs, runs]]),
                np.concatenate([-weights, weights, [constraint.low, -weights.sum()]]),
                np.zeros(2),
            )
        if constraint.is_minimum:
            return Rows(constraint, rows, columns, -weights, np.array([-constraint.low], np.float64))
        count = 1
        if constraint.own and len(constraint.players) > 1:
            binding = np.bincount(self.players[columns], weights)[self.players[columns]] > constraint.high
            columns = columns[binding]
            weights = weights[binding]
            players, rows = np.unique(self.players[columns], return_inverse=True)
            count = len(players)
        return Rows(constraint, rows, columns, weights, np.full(count, float(constraint.high)))

    def matrix(self, blocks: Sequence[Rows], more_columns: int = 0) -> tuple[Any, Floats]:
        from scipy import sparse

        starts = offsets(np.array([len(block.most) for block in blocks]))
        rows = np.concatenate([block.rows + start for block, start in zip(blocks, starts, strict=False)])
        columns, entries, most = (np.concatenate([block[at] for block in blocks]) for at in (2, 3, 4))
        return sparse.csr_array((entries, (rows, columns)), (len(most), self.width + more_columns)), most

    def allocation(self, solution: Bools) -> Bools:
        held = np.zeros(self.shape, bool)
        held[self.players, self.goods] = solution[: len(self.players)]
        return held


def obeys(market: Market, held: Bools) -> bool:
    """Whether an allocation satisfies the market's `constraints`."""
    return all(constraint.holds(held) for constraint in constraints(market))
