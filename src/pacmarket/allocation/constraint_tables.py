"""The constraints of a market as sparse tables, which the searches can evaluate quickly.

Every constraint has the form `low <= sum of weight[good] over the goods held <= high`. *Own* constraints hold for each
bidder separately, and limit what that bidder may buy. *Shared* constraints add up several bidders, and get prices.
A *bidder* is a player, or a team of players who must get the same goods.

Two things keep the tables small. Constraints that weigh the same goods in the same way are merged into one *row*, so a
shift's minimum and maximum staff share one row and one price. And bidders who are subject to the same limits form one
*kind*, so those limits are stored once.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.model.constraints import Constraint
from pacmarket.util.arrays import Bools, Floats, Ints

# The first own row always counts a bidder's goods, even if nothing limits their number.
COUNT_ROW = 0

# The key of the group of players that is all of them.
_EVERYBODY = b"all"


class _RowLimit(NamedTuple):
    """The limits that one constraint puts on one own row."""

    row: int
    low: int
    high: int


class OwnConstraints(NamedTuple):
    """The constraints that hold for each bidder separately.

    Attributes:
        weights: A sparse (goods, rows) matrix of each good's weight in each row.
        kind: For each bidder, their kind.
        low: A (kinds, rows) array of the least total, or `-NO_LIMIT`.
        high: A (kinds, rows) array of the greatest total, or `NO_LIMIT`.
        sources: For each row, the constraints that were merged into it, for messages.
    """

    weights: Any
    kind: Ints
    low: Ints
    high: Ints
    sources: list[list[Constraint]]

    @staticmethod
    def from_constraints(
        constraints: Sequence[Constraint], bidder_of: Ints, n_goods: int
    ) -> "OwnConstraints":
        """Return the table for these own constraints. `bidder_of` gives each player's bidder."""
        count_terms = (np.arange(n_goods), np.ones(n_goods, np.int64))
        terms_by_key = {_row_key(*count_terms): count_terms}
        sources_by_key: dict[bytes, list[Constraint]] = defaultdict(list)
        for constraint in constraints:
            key = _row_key(constraint.goods, constraint.weights)
            terms_by_key.setdefault(key, (constraint.goods, constraint.weights))
            sources_by_key[key].append(constraint)
        sources = [sources_by_key[key] for key in terms_by_key]

        limits_for_all = []
        limits_by_bidder: list[list[_RowLimit]] = [[] for _ in range(bidder_of.max() + 1)]
        for row, row_constraints in enumerate(sources):
            for constraint in row_constraints:
                limit = _RowLimit(row, constraint.low, constraint.high)
                if len(constraint.players) == len(bidder_of):
                    limits_for_all.append(limit)
                else:
                    for bidder in bidder_of[constraint.players].tolist():
                        limits_by_bidder[bidder].append(limit)

        # Each distinct list of limits is a kind, numbered in the order in which it first appears.
        kinds: dict[tuple[_RowLimit, ...], int] = {}
        kind_of = np.array([kinds.setdefault(tuple(limits), len(kinds)) for limits in limits_by_bidder])
        low = np.full((len(kinds), len(sources)), -NO_LIMIT)
        high = np.full((len(kinds), len(sources)), NO_LIMIT)
        for limit in limits_for_all:
            low[:, limit.row] = np.maximum(low[:, limit.row], limit.low)
            high[:, limit.row] = np.minimum(high[:, limit.row], limit.high)
        for limits, kind in kinds.items():
            for limit in limits:
                low[kind, limit.row] = max(low[kind, limit.row], limit.low)
                high[kind, limit.row] = min(high[kind, limit.row], limit.high)
        return OwnConstraints(
            _weight_matrix(list(terms_by_key.values()), n_goods), kind_of, low, high, sources
        )


class SharedConstraints(NamedTuple):
    """The constraints that add up the goods of several bidders. Bidders of one kind pay the same prices.

    Attributes:
        weights: A sparse (goods, rows) matrix of each good's weight in each row.
        kind: For each bidder, their kind.
        members: A (kinds, rows) array of how many players of such a bidder the row counts.
        size: For each kind, how many players such a bidder consists of.
        low: Each row's least total, or `-NO_LIMIT`.
        high: Each row's greatest total, or `NO_LIMIT`.
        optional: Marks the rows that need not hold if nobody at all has their goods.
        priced: Marks the rows that may have a price. Optional and private ones may not.
        for_all: Marks the rows that count every player.
        sources: For each row, the constraints that were merged into it, for messages.
    """

    weights: Any
    kind: Ints
    members: Ints
    size: Ints
    low: Ints
    high: Ints
    optional: Bools
    priced: Bools
    for_all: Bools
    sources: list[list[Constraint]]

    @staticmethod
    def from_constraints(
        constraints: Sequence[Constraint], bidder_of: Ints, n_goods: int
    ) -> "SharedConstraints":
        """Return the table for these shared constraints. `bidder_of` gives each player's bidder."""
        n_players = len(bidder_of)
        rows: dict[tuple[bytes, bytes, bool, bool], list[Constraint]] = defaultdict(list)
        for constraint in constraints:
            terms_key = _row_key(constraint.goods, constraint.weights)
            rows[
                _group_key(constraint, n_players), terms_key, constraint.optional, constraint.private
            ].append(constraint)
        sources = list(rows.values())
        # The constraints of one row differ only in their limits, so the first can stand for all.
        firsts = [row_constraints[0] for row_constraints in sources]

        # For each group of players that some row counts: how many of its players each bidder has.
        members_by_group = {_EVERYBODY: np.bincount(bidder_of)}
        group_keys = [_group_key(constraint, n_players) for constraint in firsts]
        for key, constraint in zip(group_keys, firsts, strict=True):
            if key not in members_by_group:
                members_by_group[key] = np.bincount(
                    bidder_of[constraint.players], minlength=bidder_of.max() + 1
                )
        group_numbers = {key: number for number, key in enumerate(members_by_group)}
        group_of_row = np.array([group_numbers[key] for key in group_keys], np.int64)
        # Bidders who have the same number of players in every group are of one kind.
        members_by_kind, kind_of = np.unique(
            np.column_stack(list(members_by_group.values())), axis=0, return_inverse=True
        )

        optional = np.array([constraint.optional for constraint in firsts], bool)
        private = np.array([constraint.private for constraint in firsts], bool)
        return SharedConstraints(
            weights=_weight_matrix(
                [(constraint.goods, constraint.weights) for constraint in firsts], n_goods
            ),
            kind=kind_of.ravel(),
            members=members_by_kind[:, group_of_row],
            size=members_by_kind[:, group_numbers[_EVERYBODY]],
            low=np.array([max(constraint.low for constraint in row) for row in sources], np.int64),
            high=np.array([min(constraint.high for constraint in row) for row in sources], np.int64),
            optional=optional,
            priced=~optional & ~private,
            for_all=group_of_row == group_numbers[_EVERYBODY],
            sources=sources,
        )

    def totals(self, held: Bools) -> Ints:
        """Return each row's total in an allocation, which is a (bidders, goods) mask."""
        bidders, goods = np.nonzero(held)
        holders = np.zeros((len(self.size), held.shape[1]), np.int64)
        np.add.at(holders, (self.kind[bidders], goods), 1)
        return self.totals_by_kind(holders)

    def totals_by_kind(self, holders: Ints) -> Ints:
        """Return each row's total, given a (kinds, goods) array of how many bidders hold each good."""
        return np.asarray(((self.weights.T @ holders.T).T * self.members).sum(axis=0))

    def lapsed(self, held: Bools) -> Bools:
        """Mark the optional rows that need not hold in an allocation, because nobody has their goods."""
        goods_in_use = self.weights.T @ held.any(axis=0).astype(np.int64)
        return np.asarray(self.optional & (goods_in_use == 0))

    def prices_by_kind(self, row_prices: Floats) -> Floats:
        """Return a (kinds, goods) array of what each good costs, given each row's price.

        A good costs the sum of the prices of the rows that count it. The members of a team split that evenly.
        """
        shares = self.members / self.size[:, None]
        return np.ascontiguousarray((self.weights @ (shares * row_prices).T).T)


def _row_key(goods: Ints, weights: Ints) -> bytes:
    """Return a key that is equal for constraints that weigh the same goods in the same way."""
    return np.asarray(goods, np.int64).tobytes() + np.asarray(weights, np.int64).tobytes()


def _group_key(constraint: Constraint, n_players: int) -> bytes:
    """Return a key that is equal for constraints that count the same players."""
    if len(constraint.players) < n_players:
        return np.sort(constraint.players).tobytes()
    return _EVERYBODY


def _weight_matrix(rows: Sequence[tuple[Ints, Ints]], n_goods: int) -> Any:
    """Return a sparse (goods, rows) matrix, given the goods and the weights of each row."""
    from scipy import sparse

    # Starting from an empty array lets this work when there is no row.
    empty = np.zeros(0, np.int64)
    goods = np.concatenate([empty, *(row_goods for row_goods, _ in rows)])
    weights = np.concatenate([empty, *(row_weights for _, row_weights in rows)])
    row_numbers = np.repeat(np.arange(len(rows)), [len(row_goods) for row_goods, _ in rows]).astype(np.int64)
    matrix = sparse.csr_array((weights, (goods, row_numbers)), (n_goods, len(rows)))
    matrix.eliminate_zeros()
    return matrix
