"""From the problem to the flat arrays that rationing works on, if its constraints are of the kinds that it knows.

Goods that were assigned beforehand are taken out first, with what they use up of every limit.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW, OwnConstraints
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solvers.rationing.problem import RationingProblem
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.equilibrium.preferences import Pairs
from pacmarket.util.arrays import Bools, Ints
from pacmarket.valuations.knapsack import Clashes


class Room(NamedTuple):
    """What the own constraints leave each bidder to choose, where a knapsack can keep them."""

    open: Bools  # (bidders, goods)
    slots: Ints
    weights: Ints  # by good, such as credits
    capacity: Ints  # by bidder
    clashes: Clashes

    @staticmethod
    def of(own: OwnConstraints, allowed: Bools, assigned: Bools) -> "Room | None":
        """None unless the constraints are a count, clashes and at most one other maximum."""
        k = assigned.shape[1]
        rows = own.weights.T.toarray()
        used = (own.weights.T @ assigned.T.astype(np.int64)).T
        if (rows < 0).any() or (own.low[own.kind] > used).any():
            return None
        is_clash = (rows.max(axis=1) == 1) & (own.high == 1).all(axis=0)
        is_other = ~is_clash & (own.high < NO_LIMIT).any(axis=0)
        is_clash[COUNT_ROW] = False
        is_other[COUNT_ROW] = False
        if is_other.sum() > 1:
            return None
        weights = np.zeros(k, np.int64)
        capacity = np.full(len(assigned), NO_LIMIT)
        for row in np.flatnonzero(is_other):
            weights = rows[row]
            high = own.high[own.kind, row]
            capacity = np.where(high < NO_LIMIT, high - used[:, row], NO_LIMIT)
        clashes = Clashes.of(rows[is_clash] > 0)
        slots = np.minimum(own.high[own.kind, COUNT_ROW], k) - used[:, COUNT_ROW]
        is_open = allowed & (weights <= capacity[:, None]) & (slots > 0)[:, None]
        for i in np.flatnonzero(used[:, COUNT_ROW]):
            is_open[i] &= ~clashes.pairs[assigned[i]].any(axis=0)
        return Room(is_open, slots, weights, capacity, clashes)


def as_rationing_problem(problem: Problem) -> RationingProblem | None:
    """None if the market needs more than rationing can do."""
    n, k = problem.good_values.shape
    room = Room.of(problem.own, problem.candidates, problem.assigned)
    supply = _supply(problem)
    if room is None or supply is None:
        return None
    copies, pool = supply
    worth = problem.good_values.copy()
    lists = []
    pairs = []
    for i, assigned in enumerate(problem.assigned):
        own = {}
        for (first, second), extra in problem.pairs[i].items():
            worth[i, [first, second]] += extra * assigned[[second, first]]
            if not assigned[[first, second]].any() and room.slots[i] > 1:
                own[first, second] = extra
        considered = worth[i] > 0
        considered[[good for pair, extra in own.items() if extra > 0 for good in pair]] = True
        goods = np.flatnonzero(considered & room.open[i])
        lists.append(goods[np.argsort(-worth[i, goods], kind="stable")])
        pairs.append(own)
    liked = np.array([len(goods) for goods in lists])
    ranked = np.zeros((n, max(liked.max(), 1)), np.int64)
    ranked[np.arange(ranked.shape[1]) < liked[:, None]] = np.concatenate(lists)
    tick = 2.0 ** -int(problem.budgets.max()).bit_length()
    return RationingProblem(
        budgets=problem.budgets * tick,
        max_goods=np.minimum(room.slots, liked),
        # A copy beyond what all could take can never be sold, but keeps the good from counting as sold out.
        copies=np.minimum(copies, np.where(np.arange(len(copies)) < k, n, n * k) + 1),
        pool=pool,
        tick=tick,
        worth=worth,
        ranked=ranked,
        liked=liked,
        clashes=room.clashes,
        pairs=Pairs.of(pairs),
        weights=room.weights,
        capacity=room.capacity,
        thrift=0.0,
    )


def _supply(problem: Problem) -> tuple[Ints, Ints] | None:
    """The copies of each good and then of each pool, and each good's pool; None if there is more to the supply."""
    shared = problem.shared
    k = problem.market.n_goods
    rows = shared.weights.tocsc()
    is_plain = (
        shared.for_all.all() and shared.priced.all() and (shared.size == 1).all() and (rows.data == 1).all()
    )
    if not is_plain or (shared.low > 0).any():
        return None
    left = shared.high - shared.totals(problem.assigned)
    copies = [NO_LIMIT] * k
    pool = np.full(k, -1)
    for row, most in enumerate(left.tolist()):
        goods = rows.indices[rows.indptr[row] : rows.indptr[row + 1]]
        if len(goods) == 1:
            copies[goods[0]] = most
        elif (pool[goods] >= 0).any():
            return None
        else:
            pool[goods] = len(copies)
            copies.append(most)
    return np.array(copies), pool
