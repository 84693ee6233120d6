"""The constraints of a market as sparse tables, which the searches can evaluate quickly.

Every constraint has the form `low <= sum of weight[good] over the goods held <= high`. *Own* constraints hold for each
bidder separately, and limit what that bidder may buy. *Shared* constraints add up several bidders, and get prices.
A *bidder* is a player, or a team of players who must get the same goods.

Two things keep the tables small. Constraints that weigh the same goods in the same way are merged into one *row*, so a
shift's minimum and maximum staff share one row and one price. And bidders who are subject to the same limits form one
*kind*, so those limits are stored once.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.model.linear_constraint import Constraint, Indicator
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


class Sums(NamedTuple):
    """Some sums over a bundle, each of which is a row.

    Attributes:
        weights: A sparse (goods, rows) matrix of each good's weight in each row.
        indicators: The indicators that any row has.
        indicator_weights: A sparse (indicators, rows) matrix of their weights.
    """

    weights: Any
    indicators: list[Indicator]
    indicator_weights: Any

    @staticmethod
    def of(constraints: Sequence[Constraint], n_goods: int) -> "Sums":
        """Return the sums that these constraints limit."""
        numbers: dict[Indicator, int] = {}
        indicator_terms = []
        for constraint in constraints:
            positions = [
                numbers.setdefault(indicator, len(numbers)) for indicator, _ in constraint.indicators
            ]
            weights = [weight for _, weight in constraint.indicators]
            indicator_terms.append((np.array(positions, np.int64), np.array(weights, np.int64)))
        good_terms = [(constraint.goods, constraint.weights) for constraint in constraints]
        return Sums(
            weight_matrix(good_terms, n_goods), list(numbers), weight_matrix(indicator_terms, len(numbers))
        )

    @property
    def indicator_goods(self) -> Any:
        """A sparse (goods, indicators) matrix of how often each good counts toward each indicator's threshold."""
        return count_matrix([indicator.goods for indicator in self.indicators], self.weights.shape[0])

    @property
    def thresholds(self) -> Ints:
        """How many of its goods make each indicator 1."""
        return np.array([indicator.threshold for indicator in self.indicators], np.int64)

    @property
    def has_indicators(self) -> Bools:
        """Marks the rows that have any."""
        return np.asarray(abs(self.indicator_weights).sum(axis=0) > 0)

    def totals(self, bundles: Bools) -> Ints:
        """Return a (bundles, rows) array of the sums, given a (bundles, goods) mask."""
        from scipy import sparse

        matrix = sparse.csr_array(bundles)
        totals = (matrix @ self.weights).toarray()
        if self.indicators:
            totals += ((matrix @ self.indicator_goods).toarray() >= self.thresholds) @ self.indicator_weights
        return np.asarray(totals)


class Links(NamedTuple):
    """Limits on sums that hold only if a variable for each indicator has the indicator's value."""

    sums: Sums
    low: Ints
    high: Ints


def indicator_links(indicators: list[Indicator], n_goods: int) -> Links:
    """Return the rows by which an integer program ties its variables for these indicators to those for the goods."""
    # Each row says: low <= (how many of its goods are held) - (the indicator's 0-or-1 variable) <= high.
    # It is stored as its goods, the indicator's number, low and high.
    rows: list[tuple[Sequence[int], int, int, int]] = []
    for number, indicator in enumerate(indicators):
        if indicator.needs_all:
            rows += [(part, number, 0, NO_LIMIT) for part in indicator.parts]
            rows.append((indicator.goods, number, -NO_LIMIT, indicator.threshold - 1))
        else:
            rows += [(part, number, -NO_LIMIT, 0) for part in indicator.parts]
            rows.append((indicator.goods, number, 0, NO_LIMIT))
    variables = count_matrix([[number] for _, number, _, _ in rows], len(indicators))
    sums = Sums(count_matrix([goods for goods, _, _, _ in rows], n_goods), indicators, -variables)
    low = np.array([low for _, _, low, _ in rows], np.int64)
    high = np.array([high for _, _, _, high in rows], np.int64)
    return Links(sums, low, high)


class OwnConstraints(NamedTuple):
    """The hard constraints that hold for each bidder separately.

    Attributes:
        sums: What each row adds up, with as few indicators as possible. That suits the search for a bidder's demand.
        stated_sums: The same sums with all their indicators. An integer solver does far better with a variable for
            working on a day than with only those for the day's shifts.
        kind: For each bidder, their kind.
        low: A (kinds, rows) array of the least total, or `-NO_LIMIT`.
        high: A (kinds, rows) array of the greatest total, or `NO_LIMIT`.
        sources: For each row, the constraints that were merged into it, for messages.
    """

    sums: Sums
    stated_sums: Sums
    kind: Ints
    low: Ints
    high: Ints
    sources: list[list[Constraint]]

    @staticmethod
    def from_constraints(
        constraints: Sequence[Constraint], bidder_of: Ints, n_goods: int
    ) -> "OwnConstraints":
        """Return the table for the hard ones among these own constraints. `bidder_of` gives each player's bidder."""
        count = Constraint(bidder_of, np.arange(n_goods), np.ones(n_goods, np.int64), True, "", "")
        # The constraints of one row differ only in their players and limits, so the first can stand for all.
        firsts = {_row_key(count): count}
        sources_by_key: dict[Hashable, list[Constraint]] = defaultdict(list)
        for constraint in constraints:
            if not constraint.is_soft:
                key = _row_key(constraint)
                firsts.setdefault(key, constraint)
                sources_by_key[key].append(constraint)
        sources = [sources_by_key[key] for key in firsts]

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
        stated_sums = Sums.of(list(firsts.values()), n_goods)
        sums = stated_sums
        if stated_sums.indicators:
            sums = Sums.of([constraint.inlined() for constraint in firsts.values()], n_goods)
        return OwnConstraints(sums, stated_sums, kind_of, low, high, sources)

    @property
    def weights(self) -> Any:
        """A sparse (goods, rows) matrix of each good's weight in each row."""
        return self.sums.weights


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
        """Return the table for these shared constraints. `bidder_of` gives each player's bidder.

        A soft constraint gets a row but sets no limit. So the rows and the kinds stay the same when it is made hard.
        """
        n_players = len(bidder_of)
        rows: dict[Hashable, list[Constraint]] = defaultdict(list)
        for constraint in constraints:
            terms_key = _row_key(constraint)
            rows[
                _group_key(constraint, n_players), terms_key, constraint.optional, constraint.private
            ].append(constraint)
        sources = [[constraint for constraint in row if not constraint.is_soft] for row in rows.values()]
        # The constraints of one row differ only in their limits, so the first can stand for all.
        firsts = [row_constraints[0] for row_constraints in rows.values()]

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
            weights=weight_matrix([(constraint.goods, constraint.weights) for constraint in firsts], n_goods),
            kind=kind_of.ravel(),
            members=members_by_kind[:, group_of_row],
            size=members_by_kind[:, group_numbers[_EVERYBODY]],
            low=np.array(
                [max((constraint.low for constraint in row), default=-NO_LIMIT) for row in sources], np.int64
            ),
            high=np.array(
                [min((constraint.high for constraint in row), default=NO_LIMIT) for row in sources], np.int64
            ),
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


def _row_key(constraint: Constraint) -> Hashable:
    """Return a key that is equal for constraints that weigh the same goods in the same way."""
    goods = np.asarray(constraint.goods, np.int64)
    weights = np.asarray(constraint.weights, np.int64)
    return goods.tobytes(), weights.tobytes(), constraint.indicators


def _group_key(constraint: Constraint, n_players: int) -> bytes:
    """Return a key that is equal for constraints that count the same players."""
    if len(constraint.players) < n_players:
        return np.sort(constraint.players).tobytes()
    return _EVERYBODY


def count_matrix(rows: Sequence[Sequence[int]], n_goods: int) -> Any:
    """Return a sparse (goods, rows) matrix of how often each row lists each good."""
    return weight_matrix(
        [(np.array(goods, np.int64), np.ones(len(goods), np.int64)) for goods in rows], n_goods
    )


def weight_matrix(rows: Sequence[tuple[Ints, Ints]], n_goods: int) -> Any:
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
