"""From a market and its players' readings to all that the search knows of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW, OwnConstraints, SharedConstraints
from pacmarket.engine.solvers.integer import scale_to_integers
from pacmarket.model.aims import Aim
from pacmarket.model.answers import Reading
from pacmarket.model.constraints import (
    Constraint,
    count_choices,
    market_constraints,
    prerequisites_of_wanted,
    teams,
)
from pacmarket.model.market import Market
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.names import quoted

# Values are cut to this many bits, so that the search sees the same numbers on any scale of answers.
_BITS = 38
# Each bidder's best good is worth about 1, and bundles this close are tied.
VALUE_TOLERANCE = tolerance.VALUE / 2
# Values count to this many parts of a bidder's best good when bidders are weighed against each other.
VALUE_RESOLUTION = 1000
RAISE_RANK = "raise --worst-rank"

PairValues = dict[tuple[int, int], float]


@dataclass(frozen=True)
class Problem:
    """Arrays are by bidder, richest first. A team bids with its poorest member's budget."""

    market: Market
    readings: Sequence[Reading]  # by player
    aim: Aim
    bidder_of: Ints  # (players,): each one's bidder
    budgets: Ints  # in ticks
    good_values: Floats  # (bidders, goods), on each one's own scale
    pairs: list[PairValues]
    allowed: Bools
    assigned: Bools
    burden: Ints  # (bidders, goods): for how many of its players a good would count as unwanted
    constraints: list[Constraint]  # but for bars, which `allowed` has taken in
    own: OwnConstraints
    shared: SharedConstraints

    @staticmethod
    def from_readings(market: Market, readings: Sequence[Reading], ticks: Ints, aim: Aim) -> "Problem":
        """`ticks` are the players' budgets."""
        k = market.n_goods
        bidders = sorted(teams(market), key=lambda team: -ticks[team].min())
        team_of = np.zeros(market.n_players, np.int64)
        for bidder, team in enumerate(bidders):
            team_of[team] = bidder
        worth = np.array([tolerance.round_to_bits(own.row(k) / own.unit, _BITS) for own in readings])
        wanted = worth > 0
        needed = prerequisites_of_wanted(market, wanted)
        assigned = market.marks("assigned")
        barred = ~np.array([own.allows(k) for own in readings])
        kept = []
        for constraint in (
            *market_constraints(market),
            *_within_rank(market, readings, aim, needed | assigned),
        ):
            if constraint.is_bar:
                barred[np.ix_(constraint.players, constraint.goods)] = True
            else:
                kept.append(constraint)
        protected = count_choices(market, wanted) >= aim.min_choices
        unwanted = ~wanted & ~needed & ~assigned & protected[:, None]

        def by_team(by_player: Floats) -> Floats:
            if len(bidders) == market.n_players:
                return np.asarray(by_player[[team[0] for team in bidders]])
            return np.array([by_player[team].sum(axis=0) for team in bidders])

        return Problem(
            market=market,
            readings=readings,
            aim=aim,
            bidder_of=team_of,
            budgets=np.array([ticks[team].min() for team in bidders]),
            good_values=by_team(worth),
            pairs=[_pairs([readings[i] for i in team]) for team in bidders],
            allowed=by_team(barred) == 0,
            assigned=by_team(assigned) > 0,
            burden=by_team(unwanted.astype(np.int8)),
            constraints=kept,
            own=OwnConstraints.from_constraints([one for one in kept if one.own], team_of, k),
            shared=SharedConstraints.from_constraints([one for one in kept if not one.own], team_of, k),
        )

    def with_aim(self, aim: Aim) -> "Problem":
        """The same market and readings, for another aim."""
        return Problem.from_readings(self.market, self.readings, self.budgets[self.bidder_of], aim)

    def without_never(self) -> "Problem":
        """As if every `never` had only been 'not wanted'."""
        readings = [reading._replace(never=frozenset()) for reading in self.readings]
        return Problem.from_readings(self.market, readings, self.budgets[self.bidder_of], self.aim)

    def with_constraints(self, kept: list[Constraint]) -> "Problem":
        """The same problem under other constraints."""
        k = self.market.n_goods
        return replace(
            self,
            constraints=kept,
            own=OwnConstraints.from_constraints([one for one in kept if one.own], self.bidder_of, k),
            shared=SharedConstraints.from_constraints(
                [one for one in kept if not one.own], self.bidder_of, k
            ),
        )

    @cached_property
    def max_goods(self) -> Ints:
        """How many goods each bidder may hold."""
        return np.asarray(np.minimum(self.own.high[self.own.kind, COUNT_ROW], self.market.n_goods))

    @cached_property
    def may_be_forced(self) -> Bools:
        """(bidders, goods): where a constraint could be a reason to hold a good that is not wanted."""
        own = self.own
        shared = self.shared
        helps_low = (own.weights > 0).astype(np.int64) @ (own.low > 0).T.astype(np.int64)
        forced = (helps_low.T > 0)[own.kind]
        forced |= (own.weights < 0).sum(axis=1) > 0
        covering = (shared.members > 0) & (shared.low > 0)
        forced |= ((shared.weights @ covering.T.astype(np.int64)).T > 0)[shared.kind]
        return np.asarray(forced)

    @cached_property
    def candidates(self) -> Bools:
        """(bidders, goods): what a bidder may hold, and might have any reason to."""
        considered = (self.good_values > 0) | self.may_be_forced
        for i, pairs in enumerate(self.pairs):
            considered[i, [good for pair, extra in pairs.items() if extra > 0 for good in pair]] = True
        return np.asarray(considered & self.allowed)

    @cached_property
    def integer_values(self) -> tuple[Ints, list[dict[tuple[int, int], int]], Floats]:
        """The worth and the pairs in whole numbers, for integer programs; and what 1 stands for, by bidder."""
        k = self.market.n_goods
        worth = np.zeros(self.good_values.shape, np.int64)
        pairs = []
        units = np.zeros(len(worth))
        for i, own in enumerate(self.pairs):
            numbers, units[i] = scale_to_integers(np.append(self.good_values[i], list(own.values())))
            worth[i] = numbers[:k]
            pairs.append(dict(zip(own, numbers[k:].tolist(), strict=True)))
        return worth, pairs, units

    def bundle_value(self, i: int, bundle: Bools) -> float:
        """What a bundle is worth to bidder i."""
        together = sum(extra for pair, extra in self.pairs[i].items() if bundle[list(pair)].all())
        return float(self.good_values[i, bundle].sum() + together)

    def bundle_values(self, held: Bools) -> Floats:
        """What each bidder's bundle is worth to them."""
        values = np.where(held, self.good_values, 0.0).sum(axis=1)
        for i, pairs in enumerate(self.pairs):
            if pairs:
                values[i] = self.bundle_value(i, held[i])
        return np.asarray(values)

    def integer_bundle_values(self, held: Bools) -> Ints:
        """The same, in the numbers of `whole`."""
        worth, pairs, _ = self.integer_values
        together = [
            sum(extra for pair, extra in own.items() if held[i, pair].all()) for i, own in enumerate(pairs)
        ]
        return np.asarray(np.where(held, worth, 0).sum(axis=1) + np.array(together, np.int64))

    def prices_by_kind(self, prices: Ints) -> Ints:
        """(kinds, goods): what each good costs in whole ticks, given each shared row's price."""
        return np.floor(self.shared.prices_by_kind(prices) + tolerance.VALUE).astype(np.int64)

    def costs(self, faced: Ints, paid: Bools) -> Ints:
        """What each bidder pays for the marked goods. Assigned ones are free."""
        bidders, goods = np.nonzero(paid & ~self.assigned)
        costs = np.zeros(len(paid), np.int64)
        np.add.at(costs, bidders, faced[self.shared.kind[bidders], goods])
        return costs

    def is_feasible(self, held: Bools) -> bool:
        """Whether an allocation keeps every constraint."""
        own = self.own
        shared = self.shared
        loads = (own.weights.T @ held.T.astype(np.int64)).T
        totals = shared.totals(held)
        supplied = ((shared.low <= totals) & (totals <= shared.high)) | shared.lapsed(held)
        within = (own.low[own.kind] <= loads) & (loads <= own.high[own.kind])
        return bool(supplied.all() and within.all() and not (held & ~self.allowed).any())


def _pairs(readings: Sequence[Reading]) -> PairValues:
    pairs: PairValues = {}
    for reading in readings:
        for pair, extra in reading.pairs.items():
            pairs[pair] = pairs.get(pair, 0.0) + float(
                tolerance.round_to_bits(np.array(extra / reading.unit), _BITS)
            )
    return pairs


def _within_rank(market: Market, readings: Sequence[Reading], aim: Aim, exempt: Bools) -> list[Constraint]:
    """`worst_rank` as constraints: no later choice, and not nothing either."""
    found: list[Constraint] = []
    if aim.worst_rank is None:
        return found
    ones = np.ones(market.n_goods, np.int64)
    for i, reading in enumerate(readings):
        places = reading.places
        if not places:
            continue
        later = ~exempt[i]
        later[[good for good, place in places.items() if place <= aim.worst_rank]] = False
        statement = f"{quoted(market.players[i])} must get one of their first {aim.worst_rank} choices"
        limit = partial(Constraint, np.array([i]), own=True, statement=statement, remedy=RAISE_RANK)
        found.append(limit(np.flatnonzero(later), ones[later], high=0))
        found.append(limit(np.arange(market.n_goods), ones, low=1))
    return found
