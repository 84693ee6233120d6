"""A market's rules as an integer program, with a variable for each good that a player might hold."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pacmarket.model.market import Market
from pacmarket.model.rules import Constraint, constraints
from pacmarket.support.arrays import Bools, Floats, Ints, offsets
from pacmarket.support.names import joined, quoted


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
        self.blocks = [*map(self._rows, constraints(market)), *self._groups(market)]

    def _rows(self, constraint: Constraint) -> Rows:
        if constraint.player is None:
            assert constraint.goods is not None
            columns = np.concatenate([self._by_good[good] for good in constraint.goods])
        else:
            columns = np.arange(*self._by_player[constraint.player : constraint.player + 2])
            if constraint.goods is not None:
                columns = columns[np.isin(self.goods[columns], constraint.goods)]
        weights = (
            np.ones(len(columns)) if constraint.weights is None else constraint.weights[self.goods[columns]]
        )
        first = np.zeros(len(columns), np.int64)
        if constraint.optional:
            runs, self.width = self.width, self.width + 1
            return Rows(
                constraint,
                np.concatenate([first, first + 1, [0, 1]]),
                np.concatenate([columns, columns, [runs, runs]]),
                np.concatenate([-weights, weights, [constraint.limit, -weights.sum()]]),
                np.zeros(2),
            )
        sign = -1.0 if constraint.is_minimum else 1.0
        return Rows(constraint, first, columns, sign * weights, np.array([sign * constraint.limit]))

    def _groups(self, market: Market) -> Iterator[Rows]:
        for group in market.exclusive:
            columns = np.concatenate([self._by_good[good] for good in np.flatnonzero(group)])
            columns = columns[np.bincount(self.players[columns])[self.players[columns]] > 1]
            players, rows = np.unique(self.players[columns], return_inverse=True)
            statement = f"{joined([quoted(good) for good in market.named(group)], 4)} exclude each other"
            constraint = Constraint(None, None, 1, False, statement, "lift a clash")
            yield Rows(constraint, rows, columns, np.ones(len(columns)), np.ones(len(players)))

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
    holders = held.sum(axis=0)
    for constraint in constraints(market):
        counts = holders if constraint.player is None else held[constraint.player]
        counts = counts if constraint.weights is None else counts * constraint.weights
        total = float((counts if constraint.goods is None else counts[constraint.goods]).sum())
        gap = constraint.limit - total if constraint.is_minimum else total - constraint.limit
        if gap > 1e-6 and not (constraint.optional and not total):
            return False
    return True
