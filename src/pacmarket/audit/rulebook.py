"""The audit's own account of what a market's rules mean.

The searches get the rules from `model/constraints.py`. This module reads them from the market a second time, on
purpose and in other terms, so that a rule that is mistranslated there is caught here. A new kind of rule has to be
added to both.

Rules are sorted into those that bind one player's bundle, which make up that player's `ChoiceSet`, and *quotas*,
which count several players' goods together. A *team* is a set of players who must all get the same goods. A player's
*reading* is the valuation that was fitted to their answers. It matters here because it holds their marks of `never`
and the order of their choices.

A *soft* rule has a penalty, and may be broken. In the rulebook of an outcome, each part of it is widened as far as the
outcome breaks it, and no further. So nobody is said to miss a bundle or a copy that would cost a further penalty.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.audit.branch_and_bound import UNLIMITED
from pacmarket.audit.choice_set import BundleConstraint, ChoiceSet
from pacmarket.audit.clauses import Clause
from pacmarket.audit.time_rules import CREDIT_PARTS, TimeRule, in_parts
from pacmarket.audit.violations import Violation
from pacmarket.model.last_rota import LastRota
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome
from pacmarket.model.reading import Reading
from pacmarket.model.stated_rules import StatedRule
from pacmarket.model.timetable import DAYS_A_WEEK, parse_days
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.names import format_bundle, quoted

# The rule columns that have an entry for each player, and that bear on what they may choose.
_PLAYER_COLUMNS = ("cohort", "barred", "assigned", "min_goods", "min_credits", "max_credits")


class Quota(NamedTuple):
    """A limit on how many copies of some goods some players hold between them.

    Attributes:
        sentence: The organiser's sentence for the rule, in quotes. It is empty for the limit of a pool.
        players: A mask of the players who count.
        goods: The positions of the goods that count.
        low: The least count.
        high: The greatest count.
        is_private: Whether the rule keeps named players apart, and so must not be shown to players.
        lapses_if_cancelled: Whether it is about one optional good, and does not apply if nobody holds that.
        rule: The stated rule that it comes from, if any.
        first_day: The first day of its window, if it has one.
    """

    sentence: str
    players: Bools
    goods: Ints
    low: int
    high: int
    is_private: bool = False
    lapses_if_cancelled: bool = False
    rule: StatedRule | None = None
    first_day: int | None = None

    def count_in(self, allocation: Bools) -> int:
        """Return how many of its goods its players hold in a (players, goods) allocation."""
        return int(allocation[:, self.goods][self.players].sum())


class Rulebook:
    """What each player may hold, and what the players may hold between them.

    Args:
        market: The market whose rules these are.
        worst_rank: If it is set, everybody who listed anything must get one of their first so many choices.
        effort: Multiplies the limit on the work of each search for a player's best bundle.
        last_rota: What counts toward rest and runs from before the first day.
        allocation: If it is given, the soft rules allow what this (players, goods) mask holds.

    Attributes:
        credits: Each good's credits, in thousandths.
        clash: A (goods, goods) mask of the pairs that nobody may hold together. Its diagonal means nothing.
        quotas: The limits of the pools, and those of the stated rules that count several players together.
    """

    def __init__(
        self,
        market: Market,
        worst_rank: int | None = None,
        effort: float = 1.0,
        last_rota: LastRota | None = None,
        allocation: Bools | None = None,
    ) -> None:
        self._last_rota = last_rota
        self._allocation = allocation
        self._effort = effort
        self._market = market
        self._worst_rank = worst_rank
        self.credits = np.array(
            [in_parts(credits, CREDIT_PARTS) for credits in market.rule("credits")], np.int64
        )
        self.clash = np.zeros((market.n_goods, market.n_goods), bool)
        for group in market.exclusive:
            self.clash[np.ix_(group, group)] = True

        everybody = np.ones(market.n_players, bool)
        self.quotas = [Quota("", everybody, goods, 0, copies) for _, goods, copies in market.pooled]
        # Each constraint on single bundles, with a mask of the players whom it binds.
        self._constraints: list[tuple[Bools, BundleConstraint]] = []
        # Each rule that takes the form of clauses, with the same mask and the clauses that all those players have.
        self._time_rules: list[tuple[Bools, TimeRule, list[Clause]]] = []
        self._clauses_by_player: dict[int, tuple[Clause, ...]] = {}
        for rule in market.stated:
            self._add_stated_rule(rule)
        # For each good, all the goods that can meet one of its requirements.
        self._prerequisites: dict[int, list[int]] = {}
        for good, label, options in market.requirements:
            self._prerequisites.setdefault(good, []).extend(options.tolist())
            self._constraints.append((everybody, _requirement_constraint(market, good, label, options)))

        self._teams = _find_teams(market)
        self._admitted_cohorts = {
            good: set(map(str.casefold, cohorts))
            for good, cohorts in enumerate(market.rule("open_to"))
            if cohorts
        }
        self._columns = {name: market.rule(name) for name in _PLAYER_COLUMNS}

    @staticmethod
    def from_outcome(outcome: Outcome) -> "Rulebook":
        """Return the rules of the outcome's market, with all that the organiser's options add to them."""
        return Rulebook(
            outcome.market, outcome.worst_rank, outcome.effort, outcome.last_rota, outcome.allocation
        )

    def _add_stated_rule(self, rule: StatedRule) -> None:
        """Add a row of the rules file, as a constraint or a quota for each set of goods that it counts."""
        market = self._market
        player_positions, goods = market.scope_of(rule)
        players = np.isin(np.arange(market.n_players), player_positions)
        if rule.per == "player" and not (rule.counts_goods and rule.penalty is None):
            time_rule = TimeRule(market, rule)
            self._time_rules.append((players, time_rule, time_rule.clauses()))
            return
        low = int(rule.min or 0)
        high = UNLIMITED if rule.max is None else int(rule.max)
        sentence = quoted(rule.rule)

        counted_sets: Sequence[tuple[Ints, int | None]]
        if rule.per == "good":
            # A good without copies is closed, and so is exempt.
            counted_sets = [(np.array([good]), None) for good in goods if market.copies[good]]
        elif rule.within_days is not None:
            counted_sets = _goods_by_window(market, goods, rule.within_days)
            if rule.penalty is None:
                # A hard limit need not be tested twice on the same goods.
                counted_sets = list(
                    {counted.tobytes(): (counted, day) for counted, day in counted_sets}.values()
                )
        else:
            counted_sets = [(goods, None)]

        for counted, first_day in counted_sets:
            if rule.per == "player":
                weights = np.bincount(counted, minlength=market.n_goods)
                self._constraints.append((players, BundleConstraint(weights, low, high, sentence)))
            else:
                lapses = rule.per == "good" and rule.penalty is None and market.rule("optional")[counted[0]]
                quota = Quota(
                    sentence, players, counted, low, high, market.is_private(rule), lapses, rule, first_day
                )
                if rule.penalty is not None and self._allocation is not None:
                    count = quota.count_in(self._allocation)
                    quota = quota._replace(low=min(low, count), high=max(high, count))
                self.quotas.append(quota)

    def clauses_of(self, i: int) -> tuple[Clause, ...]:
        """Return the clauses of player i's rules about time, and of their soft rules."""
        if not self._time_rules:
            return ()
        if i not in self._clauses_by_player:
            clauses = []
            for players, time_rule, common_clauses in self._time_rules:
                if players[i]:
                    clauses += common_clauses
                    if self._last_rota is not None:
                        clauses += time_rule.clauses_after(self._last_rota, self._market.players[i])
            if self._allocation is not None:
                held = set(np.flatnonzero(self._allocation[i]).tolist())
                clauses = [
                    clause if clause.rule.penalty is None else clause.allowing(held) for clause in clauses
                ]
            self._clauses_by_player[i] = tuple(clauses)
        return self._clauses_by_player[i]

    def team(self, i: int) -> list[int]:
        """Return player i's team, in the market's order. A player who is in no team makes a team of one."""
        return self._teams.get(i, [i])

    def is_alone(self, i: int) -> bool:
        """Return whether player i chooses for themselves only."""
        return len(self.team(i)) == 1

    def prerequisites_of(self, goods: Sequence[int]) -> set[int]:
        """Return the goods that can meet a requirement of these goods, or in turn a requirement of those."""
        prerequisites: set[int] = set()
        unvisited = list(goods)
        while unvisited and self._prerequisites:
            new_goods = set(self._prerequisites.get(unvisited.pop(), ())) - prerequisites
            prerequisites |= new_goods
            unvisited += new_goods
        return prerequisites

    def wanted_or_needed(self, reading: Reading) -> Bools:
        """Return a mask of the goods that a player wants, or may need for one that they want."""
        mask: Bools = reading.row(self._market.n_goods) > 0
        mask[list(self.prerequisites_of(np.flatnonzero(mask).tolist()))] = True
        return mask

    def unwanted_goods(self, i: int, reading: Reading, held: Sequence[int]) -> list[int]:
        """Return the `held` goods that player i does not want, was not assigned, and needs for no wanted one."""
        wanted = [good for good in held if reading.values.get(good, 0) > 0]
        accounted_for = {*wanted, *self.prerequisites_of(wanted), *self._assigned_to(i)}
        return [good for good in held if good not in accounted_for]

    def _assigned_to(self, i: int) -> list[int]:
        return self._market.positions(self._columns["assigned"][i], "assigned")

    def chooser(self, i: int, reading: Reading) -> ChoiceSet:
        """Return the bundles that player i may hold, leaving aside any team that they are in."""
        market = self._market
        columns = self._columns
        assigned = tuple(self._assigned_to(i))
        min_goods = columns["min_goods"][i]

        allowed = market.copies > 0
        allowed[[*reading.never, *market.positions(columns["barred"][i], "barred")]] = False
        cohorts = set(map(str.casefold, columns["cohort"][i]))
        closed = [good for good, admitted in self._admitted_cohorts.items() if not admitted & cohorts]
        allowed[closed] = False
        if self._worst_rank is not None and (places := reading.places):
            early_choices = [good for good, place in places.items() if place <= self._worst_rank]
            acceptable = [*early_choices, *assigned, *self.prerequisites_of(list(places))]
            allowed &= np.isin(np.arange(market.n_goods), acceptable)
            min_goods = max(min_goods, 1)

        return ChoiceSet(
            reading=reading,
            allowed=allowed,
            assigned=assigned,
            clash=self.clash,
            credits=self.credits,
            min_goods=min_goods,
            max_goods=int(market.max_goods[i]),
            min_credits=in_parts(columns["min_credits"][i], CREDIT_PARTS),
            max_credits=in_parts(columns["max_credits"][i], CREDIT_PARTS),
            constraints=tuple(constraint for players, constraint in self._constraints if players[i]),
            effort=self._effort,
            clauses=self.clauses_of(i),
        )

    def team_choice_set(self, team: Sequence[int], readings: Sequence[Reading]) -> ChoiceSet:
        """Return the bundles that every member of a team may hold, valued by all of them together.

        Args:
            team: The members' positions. For a team of one, the result is that player's own choice set.
            readings: The readings of all the market's players.
        """
        members = [self.chooser(i, readings[i]) for i in team]
        if len(members) == 1:
            return members[0]
        return ChoiceSet(
            reading=_joint_reading([member.reading for member in members]),
            allowed=np.all([member.allowed for member in members], axis=0),
            assigned=tuple(sorted({good for member in members for good in member.assigned})),
            clash=self.clash,
            credits=self.credits,
            min_goods=max(member.min_goods for member in members),
            max_goods=min(member.max_goods for member in members),
            min_credits=max(member.min_credits for member in members),
            max_credits=min(member.max_credits for member in members),
            constraints=tuple(constraint for member in members for constraint in member.constraints),
            effort=self._effort,
            clauses=tuple(clause for member in members for clause in member.clauses),
        )

    def bundle_violations(self, i: int, reading: Reading, held: list[int]) -> Iterator[Violation]:
        """Yield a violation for each rule that player i would break by holding these goods.

        Only rules on their own bundle are tested. Clashes and `max_goods` are left to the caller.
        """
        choices = self.chooser(i, reading)

        def violation(kind: str, complaint: str) -> Violation:
            player = self._market.players[i]
            bundle = tuple(self._market.goods[good] for good in held)
            message = f"The player {quoted(player)} holds {format_bundle(bundle)}, {complaint}."
            return Violation(kind, message, player, bundle)

        if not choices.allowed[held].all():
            yield violation("barred", "with a good that they may not have")
        if not set(choices.assigned) <= set(held):
            yield violation("assigned", "without a good that was assigned to them")
        if len(held) < choices.min_goods:
            yield violation("too-few", "fewer than their min_goods")
        if not choices.min_credits <= self.credits[held].sum() <= choices.max_credits:
            yield violation("credits", "outside their limits on credits")
        for sentence in choices.rules_broken_by(held):
            yield violation("rule", f"against the rule {sentence}")


def _requirement_constraint(market: Market, good: int, label: str, options: Ints) -> BundleConstraint:
    """Return the constraint that whoever holds `good` also holds one of the `options`, which `label` names."""
    # The number of options held, less 1 if the good is held, must not be negative.
    weights = np.bincount(options, minlength=market.n_goods)
    weights[good] = 0 if good in options else -1
    sentence = f"that {quoted(market.goods[good])} requires {quoted(label)}"
    return BundleConstraint(weights, 0, UNLIMITED, sentence)


def _goods_by_window(market: Market, goods: Ints, length: int) -> list[tuple[Ints, int]]:
    """Return those of these goods that fall within each window of `length` days in a row, and its first day.

    Windows lie between the market's first and last day. If that span is too short, one window covers all of it.
    """
    days_of_good = [set(parse_days(text)) for text in market.rule("days")]
    # A day below 7 is a weekday, and any other is a date. The rule's goods all have the same kind.
    by_weekday = max(days_of_good[goods[0]]) < DAYS_A_WEEK
    calendar = {day for days in days_of_good for day in days if (day < DAYS_A_WEEK) == by_weekday}
    first_day = min(calendar)
    last_start = max(max(calendar) - length + 1, first_day)
    windows: list[tuple[Ints, int]] = []
    for start in range(first_day, last_start + 1):
        window = range(start, start + length)
        inside = np.array(
            [good for good in goods if any(day in window for day in days_of_good[good])], np.int64
        )
        windows.append((inside, start))
    return windows


def _find_teams(market: Market) -> dict[int, list[int]]:
    """Return the team of each player whom the column `with` links to anybody. Teams are its connected components."""
    if "with" not in market.rules:
        return {}
    from scipy.sparse import coo_array, csgraph

    links = [
        (i, market.players.index(friend))
        for i, friends in enumerate(market.rule("with"))
        for friend in friends
    ]
    link_ends = tuple(np.array(links).T)
    graph = coo_array((np.ones(len(links)), link_ends), (market.n_players, market.n_players))
    _, component_of = csgraph.connected_components(graph, directed=False)
    return {i: np.flatnonzero(component_of == component_of[i]).tolist() for link in links for i in link}


def _joint_reading(readings: Sequence[Reading]) -> Reading:
    """Return the sum of a team's readings. Each is scaled to a largest value of 1, so that all count equally."""
    values: dict[int, float] = {}
    pairs: dict[tuple[int, int], float] = {}
    for reading in readings:
        unit = reading.unit
        for good, value in reading.values.items():
            values[good] = values.get(good, 0.0) + value / unit
        for pair, extra in reading.pairs.items():
            pairs[pair] = pairs.get(pair, 0.0) + extra / unit
    return Reading("ratings", values, pairs, frozenset())
