"""`Problem`: all that a search knows of a market and of what its players want, as arrays.

The search does not work on players but on *bidders*. A bidder is one player, or a team of players who must get the
same goods. Bidders are numbered from the richest down, and money is in whole *ticks*.

Each player's values come from their *reading*, the valuation that was fitted to their answers. They are scaled so that
the player's largest value is about 1, which makes the result independent of the scale that anybody answered on. A
team's values are the sums of its members' values.

An allocation is always a (bidders, goods) mask, called `held`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW, OwnConstraints, SharedConstraints
from pacmarket.allocation.parameters import DEFAULT_PARAMETERS, Parameters
from pacmarket.engine.solvers import scale_to_integers
from pacmarket.model.aims import Aim
from pacmarket.model.allowances import Duties
from pacmarket.model.constraints import market_constraints, teams
from pacmarket.model.linear_constraint import Constraint
from pacmarket.model.market import Market
from pacmarket.model.reading import Reading
from pacmarket.model.stated_rules import RUNS
from pacmarket.model.timetable import parse_days
from pacmarket.model.wanted_goods import count_choices, prerequisites_of_wanted
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.names import quoted

# Values are rounded to this many bits, so that the search sees the same numbers on any scale of answers.
_VALUE_BITS = 38
# Bundles whose scaled values are this close are tied. It is half of the audit's tolerance, to leave a margin.
VALUE_TOLERANCE = tolerance.VALUE / 2
# Whole numbers stand for a bidder's values exactly if none is off by this much, which no bundle can add up to a tie.
_MAX_ROUNDING = VALUE_TOLERANCE / 50
# Integer programs that weigh bidders against each other count values in thousandths.
VALUE_RESOLUTION = 1000

# What each pair of goods adds to a bundle that holds both.
PairValues = dict[tuple[int, int], float]


class IntegerValues(NamedTuple):
    """Each bidder's values as whole numbers, for integer programs that compare one bidder's own bundles.

    Attributes:
        goods: A (bidders, goods) array of the values of single goods. Its type may be too narrow to calculate in.
        pairs: Each bidder's values of pairs.
        units: For each bidder, the value that 1 stands for.
        is_exact: Marks the bidders whose values did not have to be rounded.
    """

    goods: Ints
    pairs: list[dict[tuple[int, int], int]]
    units: Floats
    is_exact: Bools


@dataclass(frozen=True)
class Problem:
    """A market and its players' values, in the form that the searches use.

    Attributes:
        market: The market, with its players and goods in the order that the arrays use.
        readings: Each player's reading.
        aim: The aim and its options.
        bidder_of: For each player, their bidder.
        budgets: Each bidder's budget from the lottery, without any allowance. A team has the budget of its poorest
            member.
        player_budgets: Each player's budget from the lottery.
        good_values: A (bidders, goods) array of scaled values.
        pairs: Each bidder's scaled values of pairs of goods.
        allowed: A (bidders, goods) mask that is false where a rule or a `never` bars the good.
        assigned: A (bidders, goods) mask of the goods that were assigned beforehand. They cost nothing.
        burden: A (bidders, goods) array of how many of the bidder's players would count the good as unwanted.
        constraints: The constraints, except those that are already expressed by `allowed`.
        own: The hard constraints on single bidders, as a table.
        shared: The constraints that add up several bidders, as a table.
        parameters: What tunes the search.
        duties: What the players' allowances are worked out from, or None if they have none.
    """

    market: Market
    readings: Sequence[Reading]
    aim: Aim
    bidder_of: Ints
    budgets: Ints
    player_budgets: Ints
    good_values: Floats
    pairs: list[PairValues]
    allowed: Bools
    assigned: Bools
    burden: Ints
    constraints: list[Constraint]
    own: OwnConstraints
    shared: SharedConstraints
    parameters: Parameters
    duties: Duties | None = None

    @staticmethod
    def from_readings(
        market: Market,
        readings: Sequence[Reading],
        budgets: Ints,
        aim: Aim,
        parameters: Parameters = DEFAULT_PARAMETERS,
    ) -> "Problem":
        """Return the problem for a market, given each player's reading and their budget in ticks."""
        n_goods = market.n_goods
        bidders = sorted(teams(market), key=lambda team: -budgets[team].min())
        bidder_of = np.zeros(market.n_players, np.int64)
        for bidder, team in enumerate(bidders):
            bidder_of[team] = bidder

        values = np.zeros((market.n_players, n_goods))
        for i, reading in enumerate(readings):
            values[i] = _scale(reading.row(n_goods), reading)
        wanted = values > 0
        assigned = market.marks("assigned")
        # These goods never count as unwanted, or as too late a choice.
        exempt = prerequisites_of_wanted(market, wanted) | assigned
        is_protected = count_choices(market, wanted) >= aim.min_choices
        unwanted = ~wanted & ~exempt & is_protected[:, None]

        barred = ~np.array([reading.allows(n_goods) for reading in readings])
        constraints = []
        rules = market_constraints(market, allow_gaps=aim.allow_gaps, last_rota=aim.last_rota)
        for constraint in (*rules, *_rank_constraints(market, readings, aim, exempt)):
            if constraint.is_bar:
                barred[np.ix_(constraint.players, constraint.goods)] = True
            else:
                constraints.append(constraint)
        own, shared = _constraint_tables(constraints, bidder_of, n_goods)

        return Problem(
            market=market,
            readings=readings,
            aim=aim,
            bidder_of=bidder_of,
            budgets=np.array([budgets[team].min() for team in bidders]),
            player_budgets=budgets,
            good_values=_sum_by_bidder(values, bidders),
            pairs=[_team_pair_values([readings[i] for i in team]) for team in bidders],
            allowed=_sum_by_bidder(barred, bidders) == 0,
            assigned=_sum_by_bidder(assigned, bidders).astype(bool, copy=False),
            burden=_sum_by_bidder(unwanted.astype(np.int8), bidders),
            constraints=constraints,
            own=own,
            shared=shared,
            parameters=parameters,
        )

    def with_aim(self, aim: Aim) -> "Problem":
        """Return the problem for the same market and readings under another aim."""
        return Problem.from_readings(self.market, self.readings, self.player_budgets, aim, self.parameters)

    def without_never(self) -> "Problem":
        """Return the problem as if every good that a player marked `never` were only unwanted."""
        readings = [reading._replace(never=frozenset()) for reading in self.readings]
        return Problem.from_readings(self.market, readings, self.player_budgets, self.aim, self.parameters)

    def with_constraints(self, constraints: list[Constraint]) -> "Problem":
        """Return the problem with these constraints in place of its present ones."""
        own, shared = _constraint_tables(constraints, self.bidder_of, self.market.n_goods)
        return replace(self, constraints=constraints, own=own, shared=shared)

    @cached_property
    def soft_constraints(self) -> list[Constraint]:
        """The constraints that may be broken. Only `soft_rules` heeds them, until it has made them hard."""
        return [constraint for constraint in self.constraints if constraint.is_soft]

    @cached_property
    def max_goods(self) -> Ints:
        """How many goods each bidder may hold."""
        return np.asarray(np.minimum(self.own.high[self.own.kind, COUNT_ROW], self.market.n_goods))

    @cached_property
    def day_numbers(self) -> Ints:
        """For each good, a number for its first day. The days that have goods are numbered from 0, in order."""
        first_days = [min(parse_days(text), default=0) for text in self.market.rule("days")]
        return np.asarray(np.unique(first_days, return_inverse=True)[1])

    @property
    def max_fit_rounds(self) -> int:
        """How many linear programs one fit of prices may solve."""
        if self.has_shortest_runs:
            return self.parameters.fit_rounds_with_runs
        return self.parameters.rota_fit_rounds if self.has_time_rules else self.parameters.max_fit_rounds

    @property
    def has_time_rules(self) -> bool:
        """Whether a rule counts something other than goods, such as rest or days in a row."""
        return not all(rule.counts_goods for rule in self.market.stated)

    @property
    def has_shortest_runs(self) -> bool:
        """Whether a rule sets a least length for runs. Fractions of goods are then a poor guide to whole ones."""
        return any(rule.count in RUNS and (rule.min or 0) > 1 for rule in self.market.stated)

    @property
    def tie_work(self) -> float:
        """The limit on the work of an integer program that only settles ties."""
        return self.parameters.rota_tie_work if self.market.has_rota_rules else self.parameters.small_work

    @property
    def has_one_good_each(self) -> bool:
        """Whether nobody may hold more than one good."""
        return bool(self.max_goods.max() <= 1)

    @property
    def may_be_forced(self) -> Bools:
        """A (bidders, goods) mask of the goods that a constraint could make a bidder hold against their wishes."""
        own = self.own
        shared = self.shared
        # The good counts toward one of the bidder's own minimums. This and the last array are (goods, kinds).
        own_minimums = (own.weights > 0).astype(np.int64) @ (own.low > 0).T.astype(np.int64)
        # Another good requires it, or it continues a run. Those give it a negative weight.
        is_required = (own.weights < 0).sum(axis=1) > 0
        # It counts toward a shared minimum that the bidder can help to meet.
        can_help = (shared.members > 0) & (shared.low > 0)
        shared_minimums = shared.weights @ can_help.T.astype(np.int64)
        may_be_forced = ((own_minimums.T > 0) | is_required)[own.kind]
        may_be_forced |= (shared_minimums.T > 0)[shared.kind]
        # The same goes for what the tables do not show.
        for constraint in self.constraints:
            if (constraint.is_soft or constraint.indicators) and constraint.demands_goods:
                may_be_forced[np.ix_(self.bidder_of[constraint.players], constraint.all_goods)] = True
        return np.asarray(may_be_forced)

    @cached_property
    def candidates(self) -> Bools:
        """A (bidders, goods) mask of the goods that a bidder may hold, and could have some reason to."""
        candidates = (self.good_values > 0) | self.may_be_forced
        if self.aim.seeks_optimum and len(self.budgets) < len(self.readings):
            # These aims add up the ratings as they were given, so a good may count although a team's value for it is 0.
            for bidder, reading in zip(self.bidder_of.tolist(), self.readings, strict=True):
                candidates[bidder, list(reading.places)] = True
        for bidder, pairs in enumerate(self.pairs):
            complements = [good for pair, extra in pairs.items() if extra > 0 for good in pair]
            candidates[bidder, complements] = True
        return np.asarray(candidates & self.allowed)

    @property
    def rounded_values(self) -> Ints:
        """`good_values` in whole thousandths, for integer programs that add up the values of several bidders."""
        return np.asarray(np.round(self.good_values * VALUE_RESOLUTION).astype(np.int64))

    @cached_property
    def integer_values(self) -> IntegerValues:
        """Each bidder's values as whole numbers, on a scale of their own that keeps their proportions."""
        n_goods = self.market.n_goods
        # This is among the largest arrays, so it gets a wider type only if it needs one.
        goods: Ints = np.zeros(self.good_values.shape, np.int8)
        pairs = []
        units = np.zeros(len(goods))
        is_exact = np.zeros(len(goods), bool)
        for bidder, pair_values in enumerate(self.pairs):
            values = np.append(self.good_values[bidder], list(pair_values.values()))
            integers, unit = scale_to_integers(values)
            if np.abs(integers).max() > np.iinfo(goods.dtype).max:
                goods = goods.astype(np.int32)
            goods[bidder] = integers[:n_goods]
            pairs.append(dict(zip(pair_values, integers[n_goods:].tolist(), strict=True)))
            units[bidder] = unit
            is_exact[bidder] = np.abs(integers * unit - values).max() < _MAX_ROUNDING
        return IntegerValues(goods, pairs, units, is_exact)

    @cached_property
    def min_gains(self) -> Floats:
        """For each bidder, the least by which the values of two bundles can differ if they are not tied."""
        values = self.integer_values
        return np.where(values.is_exact, values.units - VALUE_TOLERANCE, VALUE_TOLERANCE)

    @cached_property
    def has_pairs(self) -> Bools:
        """Marks the bidders to whom some pairs of goods are worth more, or less, than their sum."""
        return np.array([bool(pairs) for pairs in self.pairs])

    @property
    def has_ties(self) -> Bools:
        """Marks the bidders whose bundles are tied exactly if their `integer_values` add up to the same."""
        return np.asarray(self.integer_values.is_exact & ~self.has_pairs)

    @cached_property
    def typical_price(self) -> float:
        """The mean budget, divided by the mean number of goods that a bidder would take."""
        loads = np.minimum(self.max_goods, np.maximum((self.good_values > 0).sum(axis=1), 1))
        return float(self.budgets.mean() / max(loads.mean(), 1.0))

    def bundle_value(self, bidder: int, bundle: Bools) -> float:
        """Return what a bundle, given as a mask of goods, is worth to one bidder."""
        from_pairs = sum(extra for pair, extra in self.pairs[bidder].items() if bundle[list(pair)].all())
        return float(self.good_values[bidder, bundle].sum() + from_pairs)

    def bundle_values(self, held: Bools) -> Floats:
        """Return what each bidder's bundle in an allocation is worth to them."""
        values = self.good_values.sum(axis=1, where=held)
        for bidder, pairs in enumerate(self.pairs):
            if pairs:
                values[bidder] = self.bundle_value(bidder, held[bidder])
        return np.asarray(values)

    def integer_bundle_values(self, held: Bools) -> Ints:
        """Return what each bidder's bundle is worth to them, in the units of `integer_values`."""
        from_pairs = [
            sum(extra for pair, extra in pairs.items() if held[bidder, pair].all())
            for bidder, pairs in enumerate(self.integer_values.pairs)
        ]
        from_goods = self.integer_values.goods.sum(axis=1, where=held, dtype=np.int64)
        return np.asarray(from_goods + np.array(from_pairs, np.int64))

    @property
    def score_scale(self) -> int:
        """A factor so large that the smallest gain in value outweighs any number of unwanted goods."""
        return int(self.max_goods.max()) + 1

    def scores(self, held: Bools) -> Ints:
        """Return a number for each bidder that falls if they lose value, or gain none and get more unwanted goods."""
        unwanted_counts = (held & (self.burden > 0)).sum(axis=1)
        return np.asarray(self.score_scale * self.integer_bundle_values(held) - unwanted_counts)

    def prices_by_kind(self, row_prices: Ints) -> Ints:
        """Return what each kind of bidder pays for each good in whole ticks, given each shared constraint's price.

        Bidders are of one kind if the same shared constraints count them. `shared.kind` gives each bidder's kind.
        """
        # The tolerance keeps a share such as 3 * (1 / 3) from being rounded down to 0.
        return np.floor(self.shared.prices_by_kind(row_prices) + tolerance.VALUE).astype(np.int64)

    def allowances(self, prices_by_kind: Ints) -> Ints:
        """Return each bidder's allowance at these prices."""
        allowances = np.zeros(len(self.budgets), np.int64)
        if self.duties is not None:
            prices_by_class = prices_by_kind[self.shared.kind[self.bidder_of[self.duties.examples]]]
            by_class = self.duties.allowances(prices_by_class)
            allowances[self.bidder_of] = by_class[self.duties.class_of]
        return allowances

    def budgets_at(self, prices_by_kind: Ints) -> Ints:
        """Return what each bidder may spend at these prices: their budget and their allowance."""
        return np.asarray(self.budgets + self.allowances(prices_by_kind))

    def can_pay(self, prices_by_kind: Ints, paid: Bools) -> Bools:
        """Mark the bidders who can afford the goods that `paid` marks, and whose allowance leaves them a budget."""
        return np.asarray(np.maximum(self.costs(prices_by_kind, paid), 1) <= self.budgets_at(prices_by_kind))

    def affordable_share(self, prices_by_kind: Ints, paid: Bools) -> float:
        """Return about the largest share of these prices, up to 1, at which everybody can afford the `paid` goods."""
        # Allowances shrink along with the prices.
        needed = np.maximum(self.costs(prices_by_kind, paid), 1) - self.allowances(prices_by_kind)
        return float((self.budgets / np.maximum(needed, self.budgets)).min())

    def costs(self, prices_by_kind: Ints, paid: Bools) -> Ints:
        """Return what each bidder pays for the goods that `paid` marks. Assigned goods are free."""
        bidders, goods = np.nonzero(paid)
        prices = prices_by_kind[self.shared.kind[bidders], goods]
        costs = np.zeros(len(paid), np.int64)
        np.add.at(costs, bidders, np.where(self.assigned[bidders, goods], 0, prices))
        return costs

    def breaks_own_rule(self, held: Bools) -> Bools:
        """Return, for each bidder, whether their bundle breaks one of their own constraints or has a barred good."""
        own = self.own
        totals = own.sums.totals(held)
        is_out_of_range = (totals < own.low[own.kind]) | (totals > own.high[own.kind])
        return np.asarray(is_out_of_range.any(axis=1) | (held & ~self.allowed).any(axis=1))

    def is_feasible(self, held: Bools) -> bool:
        """Return whether an allocation keeps every hard constraint."""
        shared = self.shared
        totals = shared.totals(held)
        is_kept = ((shared.low <= totals) & (totals <= shared.high)) | shared.lapsed(held)
        return bool(is_kept.all() and not self.breaks_own_rule(held).any())


def problem_in_name_order(
    market: Market,
    readings: Sequence[Reading],
    players: Ints,
    budgets: Ints,
    aim: Aim,
    parameters: Parameters,
) -> tuple[Problem, Ints]:
    """Build a problem with the goods sorted by name, so that the order of a file cannot change the result.

    Args:
        market: The whole market.
        readings: The reading of each of its players.
        players: The positions of the players to include, in the order that the problem is to have.
        budgets: The budget of each of the market's players, in ticks.
        aim: The aim and its options.
        parameters: What tunes the search.

    Returns:
        The problem, and for each of the market's goods its column in the problem's arrays.
    """
    _, goods_by_name = market.name_order
    good_columns = np.argsort(goods_by_name)
    new_positions = good_columns.tolist()
    sorted_readings = [readings[i].moved(new_positions) for i in players]
    sorted_market = market.reordered(players, goods_by_name)
    return Problem.from_readings(
        sorted_market, sorted_readings, budgets[players], aim, parameters
    ), good_columns


def _scale(values: Floats, reading: Reading) -> Floats:
    """Return some of a player's values on the scale on which their largest is 1."""
    return tolerance.round_to_bits(values / reading.unit, _VALUE_BITS)


def _sum_by_bidder(by_player: Floats, bidders: list[list[int]]) -> Floats:
    """Return a (players, goods) array as (bidders, goods), with the rows of each team added up."""
    if len(bidders) == len(by_player):
        order = [team[0] for team in bidders]
        # Players usually come richest first already, and a copy would double the memory.
        return by_player if order == sorted(order) else np.asarray(by_player[order])
    return np.array([by_player[team].sum(axis=0) for team in bidders])


def _team_pair_values(readings: Sequence[Reading]) -> PairValues:
    """Return the sum of the scaled values that a team's members give to each pair of goods."""
    pairs: PairValues = {}
    for reading in readings:
        for pair, extra in reading.pairs.items():
            pairs[pair] = pairs.get(pair, 0.0) + float(_scale(np.array(extra), reading))
    return pairs


def _constraint_tables(
    constraints: Sequence[Constraint], bidder_of: Ints, n_goods: int
) -> tuple[OwnConstraints, SharedConstraints]:
    own = [constraint for constraint in constraints if constraint.own]
    shared = [constraint for constraint in constraints if not constraint.own]
    return (
        OwnConstraints.from_constraints(own, bidder_of, n_goods),
        SharedConstraints.from_constraints(shared, bidder_of, n_goods),
    )


def _rank_constraints(
    market: Market, readings: Sequence[Reading], aim: Aim, exempt: Bools
) -> Iterator[Constraint]:
    """Yield the constraints for `worst_rank`: whoever wants anything gets something, and no later choice.

    `exempt` is a (players, goods) mask of the goods that a player may hold whatever their rank.
    """
    if aim.worst_rank is None:
        return
    ones = np.ones(market.n_goods, np.int64)
    for i, reading in enumerate(readings):
        places = reading.places
        if not places:
            continue
        is_too_late = ~exempt[i]
        is_too_late[[good for good, place in places.items() if place <= aim.worst_rank]] = False
        statement = f"{quoted(market.players[i])} must get one of their first {aim.worst_rank} choices"
        limit = partial(Constraint, np.array([i]), own=True, statement=statement, remedy="raise --worst-rank")
        yield limit(np.flatnonzero(is_too_late), ones[is_too_late], high=0)
        yield limit(np.arange(market.n_goods), ones, low=1)
