"""One good each: an exact and Pareto-efficient equilibrium, ties included.

Players are served in budget order. To make room, earlier ones move along augmenting paths among goods that
they like equally. Goods from which no path leads to a free copy stay sold out for good, and are to be
priced beyond the budget of the first player who finds that.
"""

from collections import defaultdict, deque
from itertools import groupby

import numpy as np

from pacmarket.equilibrium.preferences import Preferences
from pacmarket.util.arrays import Ints


def match(problem: Preferences, pool: Ints, tied: float) -> tuple[Ints, Ints]:
    """Each player's good, and for each good the first player who found it sold out; -1 for none.

    `pool` is the place of each good's pool in `problem.copies`, or -1. Values within the share `tied` of each
    other count as equal.
    """
    matching = _Matching(problem.copies, pool)
    first_refused = np.full(len(pool), -1)
    for i in np.flatnonzero(problem.max_goods > 0).tolist():
        ranked = problem.ranked[i, : problem.liked[i]]
        ranked = ranked[problem.worth[i, ranked] > 0]
        worth = problem.worth[i, ranked]
        tiers = np.cumsum(np.append(False, worth[1:] < worth[:-1] * (1 - tied))).tolist()
        for _, tier in groupby(zip(tiers, ranked.tolist(), strict=False), lambda entry: entry[0]):
            sold_out = matching.serve(i, [good for _, good in tier])
            if sold_out is None:
                break
            first_refused[sold_out] = i
    return np.array([matching.good.get(i, -1) for i in range(len(problem.budgets))]), first_refused


class _Matching:
    """The nodes are goods and then pools, as in `Problem.copies`."""

    def __init__(self, copies: Ints, pools: Ints) -> None:
        self.good: dict[int, int] = {}
        self._pool = pools.tolist()
        self._left = copies.tolist()
        self._members = defaultdict(list)
        for good, pool in enumerate(self._pool):
            self._members[pool].append(good)
        self._holders = [0] * len(self._pool)
        self._tier: dict[int, list[int]] = {}
        # For each good and each other good, the holders of the first who would as soon have the second.
        self._movers: list[dict[int, dict[int, None]]] = [defaultdict(dict) for _ in self._pool]
        self._sold_out: set[int] = set()

    def serve(self, i: int, tier: list[int]) -> list[int] | None:
        """Give player i one of these goods and return None; or else, the goods that proved to be sold out."""
        k = len(self._pool)
        # The roomiest first, which leaves scarce goods to those who have no other.
        starts = sorted(
            (good for good in tier if good not in self._sold_out), key=lambda good: -self._left[good]
        )
        before: dict[int, int] = dict.fromkeys(starts, -1)
        queue = deque(starts)
        while queue:
            node = queue.popleft()
            pool = -1
            if node < k:
                pool = self._pool[node]
            if self._left[node] > 0 and pool < 0:
                self._tier[i] = tier
                self._shift(i, node, before)
                return None
            if node < k:
                onward = [to for to, who in self._movers[node].items() if who]
                if self._left[node] > 0:
                    onward.insert(0, pool)
            else:
                onward = [good for good in self._members[node] if self._holders[good]]
            for other in onward:
                if other not in before and other not in self._sold_out:
                    before[other] = node
                    queue.append(other)
        found = {
            good for node in before for good in ([node] if node < k else self._members[node])
        } - self._sold_out
        self._sold_out |= found | before.keys()
        return sorted(found)

    def _shift(self, i: int, node: int, before: dict[int, int]) -> None:
        while (earlier := before[node]) >= 0:
            if max(earlier, node) < len(self._pool):
                self._move(next(reversed(self._movers[earlier][node])), node)
            node = earlier
        self._move(i, node)

    def _move(self, i: int, to: int) -> None:
        for good, change in ((self.good.get(i, -1), -1), (to, 1)):
            if good >= 0:
                self._holders[good] += change
                self._left[good] -= change
                if self._pool[good] >= 0:
                    self._left[self._pool[good]] -= change
                for other in self._tier[i]:
                    if change > 0:
                        self._movers[good][other][i] = None
                    else:
                        del self._movers[good][other][i]
        self.good[i] = to
