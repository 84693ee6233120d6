"""The market as rationing sees it: flat arrays, richest player first, and no budget above 1."""

from typing import NamedTuple

import numpy as np

from pacmarket.equilibrium.preferences import Pairs
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.valuations.knapsack import Clashes


class RationingProblem(NamedTuple):
    """The players' readings, what they may hold, and what there is."""

    budgets: Floats
    max_goods: Ints
    copies: Ints  # of each good, and then of each pool
    pool: Ints  # (goods,): the place in `copies` of a good's pool, or -1
    tick: float  # a power of two, so that sums of prices are exact
    worth: Floats  # (players, goods), with each player's best at 1
    ranked: Ints
    liked: Ints
    clashes: Clashes
    pairs: Pairs
    weights: Ints  # by good, such as credits
    capacity: Ints  # by player: the most that those may add up to
    thrift: float  # see `Load`


class Plan(NamedTuple):
    """An allocation and prices under construction."""

    prices: Floats
    held: Bools
    left: Ints  # the unsold part of `RationingProblem.copies`
    spent: Floats
    value: Floats
    gift: Ints  # (players,): a good that is held without paying, or -1
    # Room for kernels, which compile sooner if they allocate none.
    bundle: Ints
    other_bundle: Ints
    members: Ints
    barred: Bools
    work: Ints  # one counter of the steps taken, which bounds the search

    @staticmethod
    def empty(problem: RationingProblem, prices: Floats) -> "Plan":
        """Nobody holds anything yet."""
        n, k = problem.worth.shape
        return Plan(
            prices=prices.copy(),
            held=np.zeros((n, k), bool),
            left=problem.copies.copy(),
            spent=np.zeros(n),
            value=np.zeros(n),
            gift=np.full(n, -1),
            bundle=np.zeros(k, np.int64),
            other_bundle=np.zeros(k, np.int64),
            members=np.zeros(k, np.int64),
            barred=np.zeros(k, bool),
            work=np.zeros(1, np.int64),
        )

    def copy(self) -> "Plan":
        """A plan that can be changed without touching this one."""
        return Plan(*(array.copy() for array in self))


def spare(problem: RationingProblem, plan: Plan) -> Ints:
    """How many more copies of each good could be handed out."""
    left = plan.left[: len(problem.pool)]
    return np.where(problem.pool >= 0, np.minimum(left, plan.left[problem.pool]), left)
