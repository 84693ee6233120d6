"""Goods that run only with enough takers. Which of them run is no matter of price, so it is decided apart."""

from dataclasses import replace

import numpy as np

from pacmarket.allocation.problem import PARTS, Wishes
from pacmarket.allocation.program import Program
from pacmarket.util.arrays import Bools


def cancelled(wishes: Wishes, held: Bools) -> Bools:
    """The optional goods that nobody holds."""
    shared = wishes.shared
    return np.asarray((shared.weights @ shared.lapsed(held)) > 0)


def decided(wishes: Wishes, held: Bools) -> Wishes:
    """The wishes in which what runs in this allocation has to, and what does not is closed."""
    closed = cancelled(wishes, held)
    kept = [
        one._replace(optional=False)
        for one in wishes.constraints
        if not (one.optional and closed[one.goods].all())
    ]
    return replace(wishes.under(kept), allowed=wishes.allowed & ~closed)


def revived(wishes: Wishes, held: Bools) -> Bools:
    """Run each cancelled good that enough bidders would move to, if somebody gains by it and nobody loses."""
    worth, pairs, _ = wishes.whole
    for good in np.flatnonzero(cancelled(wishes, held)):
        takers = wishes.allowed[:, good] & (wishes.worth[:, good] > 0)
        if not takers.any():
            continue
        candidates = held.copy()
        candidates[:, good] = takers
        program = Program(wishes, candidates, takers, held)
        values = program.by_bidder(worth, pairs)[np.flatnonzero(takers)]
        floors = wishes.whole_values(held)[takers]
        program.add_rows(values, low=floors)
        program.add_rows(values.sum(axis=0)[None, :], low=floors.sum() + 1)
        program.add_rows(program.cost_of(np.where(candidates & ~held, 1, 0))[None, :], low=1)
        if program.minimise(program.cost_of(-np.round(wishes.worth * PARTS).astype(np.int64))).x is not None:
            return revived(wishes, program.allocation())
    return held
