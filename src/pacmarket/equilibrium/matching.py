"""An equilibrium for markets in which each player takes at most one good.

The method is serial dictatorship with ties. Players are served from richest to poorest, and each gets a good from
their best tier that can still be had. A tier is a set of goods that the player likes equally. If all the goods of a
tier are taken, earlier players may make room by moving within their own tiers, along an augmenting path as in
bipartite matching. So nobody's indifference keeps a good from somebody who needs it, and the result is Pareto
efficient.

If no path leads from a good to a free copy, none ever will, and the good is sold out. A price just above the budget
of the first player who was refused it keeps it from all later players too. Setting those prices is left to the caller.

A pool is a supply that several goods draw on, such as one supervisor's places across all their projects.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from pacmarket.equilibrium.preferences import Rankings
from pacmarket.util.arrays import Ints


def match(problem: Rankings, pool: Ints, tie_tolerance: float) -> tuple[Ints, Ints]:
    """Give each player, richest first, one of the best goods that they can still get.

    Args:
        problem: The players and the supply.
        pool: For each good, the position of its pool in `problem.copies`, or -1 if it has none.
        tie_tolerance: A value that is within this share of the next better one counts as equal to it.

    Returns:
        Each player's good, and for each good the first player who found it sold out. Both use -1 for none.
    """
    matching = _Matching(problem.copies, pool)
    first_refused = np.full(len(pool), -1)
    for i in np.flatnonzero(problem.max_goods > 0).tolist():
        for tier in _tiers(problem, i, tie_tolerance):
            newly_sold_out = matching.serve(i, tier)
            if newly_sold_out is None:
                break
            first_refused[newly_sold_out] = i
    goods = np.array([matching.good_of.get(i, -1) for i in range(len(problem.budgets))])
    return goods, first_refused


def _tiers(problem: Rankings, i: int, tie_tolerance: float) -> Iterator[list[int]]:
    """Yield the goods that player i wants in groups of equal value, best group first."""
    ranked = problem.ranked[i, : problem.liked[i]]
    ranked = ranked[problem.worth[i, ranked] > 0]
    values = problem.worth[i, ranked]
    starts_new_tier = np.append(False, values[1:] < values[:-1] * (1 - tie_tolerance))
    tier_numbers = np.cumsum(starts_new_tier).tolist()
    for _, members in groupby(zip(tier_numbers, ranked.tolist(), strict=False), itemgetter(0)):
        yield [good for _, good in members]


class _Matching:
    """Who holds which good so far, and the graph in which augmenting paths are sought.

    The nodes are the goods and then the pools, numbered as in `Rankings.copies`. There are three kinds of edge:

    - from a good to another good, if a holder of the first likes the second as much;
    - from a good with a free copy to its pool, since using that copy takes a place in the pool;
    - from a pool to each of its goods that has a holder, since that holder's leaving frees a place.

    Attributes:
        good_of: The good of each player who has been served.
    """

    def __init__(self, copies: Ints, pools: Ints) -> None:
        self.good_of: dict[int, int] = {}
        self._n_goods = len(pools)
        self._pool_of = pools.tolist()
        self._free_copies = copies.tolist()
        self._goods_in_pool = defaultdict(list)
        for good, pool in enumerate(self._pool_of):
            self._goods_in_pool[pool].append(good)
        self._n_holders = [0] * self._n_goods
        self._tier_of: dict[int, list[int]] = {}
        # `_movers[a][b]` has the holders of good a who like good b as much. A dict serves as an ordered set.
        self._movers: list[dict[int, dict[int, None]]] = [defaultdict(dict) for _ in range(self._n_goods)]
        self._sold_out: set[int] = set()

    def serve(self, i: int, tier: list[int]) -> list[int] | None:
        """Try to give player i a good of this tier, by breadth-first search for an augmenting path.

        Returns:
            None if the player was served. Otherwise, the goods that this search has newly shown to be sold out.
        """
        open_goods = [good for good in tier if good not in self._sold_out]
        # Goods with many free copies are tried first, which leaves scarce ones to those who have no alternative.
        open_goods.sort(key=lambda good: -self._free_copies[good])
        predecessor: dict[int, int] = dict.fromkeys(open_goods, -1)
        queue = deque(open_goods)
        while queue:
            node = queue.popleft()
            draws_on_pool = node < self._n_goods and self._pool_of[node] >= 0
            if self._free_copies[node] > 0 and not draws_on_pool:
                self._tier_of[i] = tier
                self._augment(i, node, predecessor)
                return None
            for neighbour in self._neighbours(node):
                if neighbour not in predecessor and neighbour not in self._sold_out:
                    predecessor[neighbour] = node
                    queue.append(neighbour)
        return self._mark_sold_out(set(predecessor))

    def _neighbours(self, node: int) -> list[int]:
        """Return the nodes that edges lead to, from a node at which a path cannot end."""
        if node >= self._n_goods:
            return [good for good in self._goods_in_pool[node] if self._n_holders[good]]
        neighbours = [good for good, movers in self._movers[node].items() if movers]
        if self._free_copies[node] > 0:
            neighbours.insert(0, self._pool_of[node])
        return neighbours

    def _mark_sold_out(self, nodes: set[int]) -> list[int]:
        """Mark these nodes, and all goods of the pools among them. Return the goods that were not marked before."""
        goods = set()
        for node in nodes:
            if node < self._n_goods:
                goods.add(node)
            else:
                goods.update(self._goods_in_pool[node])
        newly_sold_out = goods - self._sold_out
        self._sold_out |= goods | nodes
        return sorted(newly_sold_out)

    def _augment(self, i: int, node: int, predecessor: dict[int, int]) -> None:
        """Walk the path back from its last node, moving holders forward, and give its first good to player i."""
        while (previous := predecessor[node]) >= 0:
            # Nobody moves along an edge to or from a pool.
            if previous < self._n_goods and node < self._n_goods:
                latest_mover = next(reversed(self._movers[previous][node]))
                self._move(latest_mover, node)
            node = previous
        self._move(i, node)

    def _move(self, i: int, good: int) -> None:
        """Give player i this good, in place of the one that they hold, if any."""
        if i in self.good_of:
            old_good = self.good_of[i]
            self._change_holders(old_good, -1)
            for alternative in self._tier_of[i]:
                del self._movers[old_good][alternative][i]
        self._change_holders(good, 1)
        for alternative in self._tier_of[i]:
            self._movers[good][alternative][i] = None
        self.good_of[i] = good

    def _change_holders(self, good: int, change: int) -> None:
        """Add `change` to the number of a good's holders, and take it from the free copies of the good and its pool."""
        self._n_holders[good] += change
        self._free_copies[good] -= change
        if self._pool_of[good] >= 0:
            self._free_copies[self._pool_of[good]] -= change
