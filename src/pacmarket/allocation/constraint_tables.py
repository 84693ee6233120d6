"""The constraints as tables: own ones for demand, and shared ones for prices.

A *bidder* is a player, or a team of players who get the same goods. Constraints that weigh the same goods in the
same way are merged, so a good's copies and its cover are one row with one price.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine.solvers.model import NO_LIMIT
from pacmarket.model.constraints import Constraint
from pacmarket.util.arrays import Bools, Floats, Ints

# The first own row always counts a bidder's goods.
COUNT_ROW = 0


class OwnConstraints(NamedTuple):
    """Each row weighs the goods in one way. Bidders of one kind have the same limits on every row."""

    weights: Any  # sparse (goods, rows)
    kind: Ints  # (bidders,)
    low: Ints  # (kinds, rows)
    high: Ints
    sources: list[list[Constraint]]  # by row

    @staticmethod
    def from_constraints(constraints: Sequence[Constraint], team_of: Ints, goods: int) -> "OwnConstraints":
        """`team_of` is each player's bidder."""
        everything = np.arange(goods)
        ones = np.ones(goods, np.int64)
        rows = {_key(everything, ones): (everything, ones)}
        sources: dict[bytes, list[Constraint]] = defaultdict(list)
        for constraint in constraints:
            key = _key(constraint.goods, constraint.weights)
            rows.setdefault(key, (constraint.goods, constraint.weights))
            sources[key].append(constraint)
        common = []
        special: list[list[tuple[int, int, int]]] = [[] for _ in range(team_of.max() + 1)]
        for row, key in enumerate(rows):
            for constraint in sources[key]:
                limit = (row, constraint.low, constraint.high)
                if len(constraint.players) == len(team_of):
                    common.append(limit)
                    continue
                for bidder in team_of[constraint.players].tolist():
                    special[bidder].append(limit)
        kinds: dict[tuple[tuple[int, int, int], ...], int] = {}
        kind = np.array([kinds.setdefault(tuple(limits), len(kinds)) for limits in special])
        low = np.full((len(kinds), len(rows)), -NO_LIMIT)
        high = np.full((len(kinds), len(rows)), NO_LIMIT)
        for row, least, most in common:
            low[:, row] = np.maximum(low[:, row], least)
            high[:, row] = np.minimum(high[:, row], most)
        for at, limits in enumerate(kinds):
            for row, least, most in limits:
                low[at, row] = max(low[at, row], least)
                high[at, row] = min(high[at, row], most)
        return OwnConstraints(
            _by_good(list(rows.values()), goods), kind, low, high, [sources[key] for key in rows]
        )


class SharedConstraints(NamedTuple):
    """Each row adds up several bidders' goods. Bidders of one kind count in the same rows, so face the same prices."""

    weights: Any  # sparse (goods, rows)
    kind: Ints  # (bidders,)
    members: Ints  # (kinds, rows): how many of such a bidder's players the row counts
    size: Ints  # (kinds,): how many players such a bidder is
    low: Ints
    high: Ints
    optional: Bools  # whether it lapses if nobody at all holds its goods
    priced: Bools
    for_all: Bools  # whether it counts every player
    sources: list[list[Constraint]]

    @staticmethod
    def from_constraints(constraints: Sequence[Constraint], team_of: Ints, goods: int) -> "SharedConstraints":
        """`team_of` is each player's bidder."""
        merged: dict[tuple[bytes, bytes, bool, bool], list[Constraint]] = defaultdict(list)
        for constraint in constraints:
            who = b"all"
            if len(constraint.players) < len(team_of):
                who = np.sort(constraint.players).tobytes()
            what = _key(constraint.goods, constraint.weights)
            merged[who, what, constraint.optional, constraint.private].append(constraint)
        sources = list(merged.values())
        groups = {b"all": np.bincount(team_of)}
        for (who, *_), own in merged.items():
            if who not in groups:
                groups[who] = np.bincount(team_of[own[0].players], minlength=team_of.max() + 1)
        counts, kind = np.unique(np.column_stack(list(groups.values())), axis=0, return_inverse=True)
        place = {who: at for at, who in enumerate(groups)}
        group = np.array([place[key[0]] for key in merged], np.int64)
        optional = np.array([own[0].optional for own in sources], bool)
        return SharedConstraints(
            weights=_by_good([(own[0].goods, own[0].weights) for own in sources], goods),
            kind=kind.ravel(),
            members=counts[:, group],
            size=counts[:, 0],
            low=np.array([max(one.low for one in own) for own in sources], np.int64),
            high=np.array([min(one.high for one in own) for own in sources], np.int64),
            optional=optional,
            priced=~optional & ~np.array([own[0].private for own in sources], bool),
            for_all=group == 0,
            sources=sources,
        )

    def totals(self, held: Bools) -> Ints:
        """What each row adds up to in an allocation of (bidders, goods)."""
        bidders, goods = np.nonzero(held)
        by_kind = np.zeros((len(self.size), held.shape[1]), np.int64)
        np.add.at(by_kind, (self.kind[bidders], goods), 1)
        return self.totals_by_kind(by_kind)

    def lapsed(self, held: Bools) -> Bools:
        """The optional rows whose goods nobody holds."""
        return np.asarray(self.optional & (self.weights.T @ held.any(axis=0).astype(np.int64) == 0))

    def totals_by_kind(self, counts: Ints) -> Ints:
        """The same, from how many bidders of each kind hold each good."""
        return np.asarray(((self.weights.T @ counts.T).T * self.members).sum(axis=0))

    def prices_by_kind(self, prices: Floats) -> Floats:
        """(kinds, goods): what each good costs, given each row's price. A team's members split theirs evenly."""
        shares = self.members / self.size[:, None]
        return np.ascontiguousarray((self.weights @ (shares * prices).T).T)


def _key(goods: Ints, weights: Ints) -> bytes:
    return np.asarray(goods, np.int64).tobytes() + np.asarray(weights, np.int64).tobytes()


def _by_good(rows: Sequence[tuple[Ints, Ints]], goods: int) -> Any:
    from scipy import sparse

    nothing = np.zeros(0, np.int64)
    places = np.repeat(np.arange(len(rows)), [len(own) for own, _ in rows]).astype(np.int64)
    weights = np.concatenate([nothing, *(own for _, own in rows)])
    matrix = sparse.csr_array(
        (weights, (np.concatenate([nothing, *(own for own, _ in rows)]), places)), (goods, len(rows))
    )
    matrix.eliminate_zeros()
    return matrix
