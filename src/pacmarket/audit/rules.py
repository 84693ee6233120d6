"""The market's rules, checked one by one and in other terms than the search uses."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from pacmarket.audit.best import Chooser, Sum
from pacmarket.audit.enumeration import UNLIMITED
from pacmarket.audit.violations import Violation
from pacmarket.model.answers import NO_ANSWER, Reading
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.model.stated import StatedRule
from pacmarket.model.timetable import DAYS_A_WEEK, parse_days
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.names import format_bundle, join_with_and, quoted


class Quota(NamedTuple):
    """A limit on how many copies of some goods some players hold between them."""

    sentence: str  # the organiser's own, in quotes; empty for a pool
    players: Bools
    goods: Ints
    low: int
    high: int
    private: bool = False
    lapses: bool = False  # whether its minimum is off if nobody holds its one good

    def count(self, allocation: Bools) -> int:
        """How many they hold."""
        return int(allocation[:, self.goods][self.players].sum())


def _thousandths(credits: float | None) -> int:
    if credits is None:
        return UNLIMITED
    return int((Decimal(repr(credits)) * 1000).to_integral_value())


def _runs(market: Market, goods: Ints, length: int) -> list[Ints]:
    """These goods by every run of so many days that lies within the market's calendar."""
    days = [set(parse_days(text)) for text in market.rule("days")]
    by_weekday = max(days[goods[0]]) < DAYS_A_WEEK
    calendar = {day for own in days for day in own if (day < DAYS_A_WEEK) == by_weekday}
    starts = [day for day in range(min(calendar), max(calendar)) if day + length - 1 <= max(calendar)]
    if length == 1:
        starts.append(max(calendar))
    runs = {
        tuple(good for good in goods if days[good] & set(range(day, day + length)))
        for day in starts or [min(calendar)]
    }
    return [np.array(run, np.int64) for run in sorted(runs)]


def _teams(market: Market) -> dict[int, list[int]]:
    """For each player who is in a team, all its members."""
    if "with" not in market.rules:
        return {}
    from scipy.sparse import coo_array, csgraph

    links = [(i, market.players.index(friend)) for i, own in enumerate(market.rule("with")) for friend in own]
    graph = coo_array((np.ones(len(links)), tuple(np.array(links).T)), (market.n_players,) * 2)
    labels = csgraph.connected_components(graph, directed=False)[1]
    return {i: np.flatnonzero(labels == labels[i]).tolist() for link in links for i in link}


class Rulebook:
    """What each player may hold, and what the players may hold between them."""

    def __init__(self, market: Market, worst_rank: int | None = None) -> None:
        self.market = market
        self.credits = np.array([_thousandths(credits) for credits in market.rule("credits")], np.int64)
        self.clash = np.zeros((market.n_goods,) * 2, bool)
        for group in market.exclusive:
            self.clash[np.ix_(group, group)] = True
        everybody = np.ones(market.n_players, bool)
        self.quotas = [Quota("", everybody, goods, 0, copies) for pool, goods, copies in market.pooled]
        self._worst_rank = worst_rank
        self._sums: list[tuple[Bools, Sum]] = []
        for rule in market.stated:
            self._add(rule)
        self._requires: dict[int, list[int]] = {}
        for good, label, options in market.requirements:
            self._requires.setdefault(good, []).extend(options.tolist())
            weights = np.bincount(options, minlength=market.n_goods)
            weights[good] = 0 if good in options else -1
            sentence = f"that {quoted(market.goods[good])} requires {quoted(label)}"
            self._sums.append((everybody, Sum(weights, 0, UNLIMITED, sentence)))
        self._teams = _teams(market)
        self._open_to = [
            (good, set(map(str.casefold, own))) for good, own in enumerate(market.rule("open_to")) if own
        ]
        self._rules = {
            name: market.rule(name)
            for name in ("cohort", "barred", "assigned", "min_goods", "min_credits", "max_credits")
        }

    def _add(self, rule: StatedRule) -> None:
        market = self.market
        who, goods = market.scope_of(rule)
        players = np.isin(np.arange(market.n_players), who)
        low = rule.min or 0
        high = UNLIMITED if rule.max is None else rule.max
        parts = [goods]
        if rule.per == "good":
            parts = [np.array([good]) for good in goods if market.copies[good]]
        elif rule.within_days is not None:
            parts = _runs(market, goods, rule.within_days)
        for part in parts:
            if rule.per == "player":
                weights = np.bincount(part, minlength=market.n_goods)
                self._sums.append((players, Sum(weights, low, high, quoted(rule.rule))))
            else:
                lapses = rule.per == "good" and market.rule("optional")[part[0]]
                self.quotas.append(
                    Quota(quoted(rule.rule), players, part, low, high, market.is_private(rule), lapses)
                )

    @staticmethod
    def of(outcome: Outcome) -> "Rulebook":
        """The market's rules, and what the outcome's aim added to them."""
        if isinstance(outcome, AllocatedOutcome):
            return Rulebook(outcome.market, outcome.aim.worst_rank)
        return Rulebook(outcome.market)

    def team(self, i: int) -> Sequence[int]:
        """The players who must get the same goods as player i, who is among them."""
        return self._teams.get(i, [i])

    def needed_for(self, goods: Sequence[int]) -> set[int]:
        """The goods that these require."""
        needed: set[int] = set()
        waiting = list(goods)
        while waiting and self._requires:
            more = set(self._requires.get(waiting.pop(), ())) - needed
            needed |= more
            waiting += more
        return needed

    def welcome(self, reading: Reading) -> Bools:
        """The goods that a player wants, or needs for one that they want."""
        welcome: Bools = reading.row(self.market.n_goods) > 0
        welcome[list(self.needed_for(np.flatnonzero(welcome).tolist()))] = True
        return welcome

    def unwanted(self, i: int, reading: Reading, held: Sequence[int]) -> list[int]:
        """The goods that player i holds without wanting them, and without needing them for one that they want."""
        wanted = [good for good in held if reading.values.get(good, 0) > 0]
        spared = {
            *wanted,
            *self.needed_for(wanted),
            *self.market.positions(self._rules["assigned"][i], "assigned"),
        }
        return [good for good in held if good not in spared]

    def chooser(self, i: int, reading: Reading) -> Chooser:
        """What player i may choose from."""
        market = self.market
        own = {name: entries[i] for name, entries in self._rules.items()}
        allowed = market.copies > 0
        cohorts = set(map(str.casefold, own["cohort"]))
        allowed[[*reading.never, *market.positions(own["barred"], "barred")]] = False
        allowed[[good for good, admitted in self._open_to if not admitted & cohorts]] = False
        assigned = tuple(market.positions(own["assigned"], "assigned"))
        least = own["min_goods"]
        if self._worst_rank is not None and (places := reading.places):
            early = [good for good, place in places.items() if place <= self._worst_rank]
            allowed &= np.isin(np.arange(market.n_goods), [*early, *assigned, *self.needed_for(list(places))])
            least = max(least, 1)
        limits = (
            least,
            int(market.max_goods[i]),
            *map(_thousandths, (own["min_credits"], own["max_credits"])),
        )
        sums = tuple(one for players, one in self._sums if players[i])
        return Chooser(reading, allowed, assigned, self.clash, self.credits, limits, sums)

    def joint_chooser(self, team: Sequence[int], readings: Sequence[Reading]) -> Chooser:
        """What a team may choose from. Its members' readings, given in order, each count on their own scale."""
        members = [self.chooser(i, reading) for i, reading in zip(team, readings, strict=True)]
        if len(members) == 1:
            return members[0]
        values: dict[int, float] = {}
        pairs: dict[tuple[int, int], float] = {}
        for reading in readings:
            for good, value in reading.values.items():
                values[good] = values.get(good, 0.0) + value / reading.unit
            for pair, extra in reading.pairs.items():
                pairs[pair] = pairs.get(pair, 0.0) + extra / reading.unit
        least, most, least_credits, most_credits = zip(*(member.limits for member in members), strict=True)
        return members[0]._replace(
            reading=Reading("ratings", values, pairs, frozenset()),
            allowed=np.all([member.allowed for member in members], axis=0),
            assigned=tuple(sorted({good for member in members for good in member.assigned})),
            limits=(max(least), min(most), max(least_credits), min(most_credits)),
            sums=tuple(one for member in members for one in member.sums),
        )

    def own_faults(self, i: int, reading: Reading, held: list[int]) -> Iterator[Violation]:
        """The rules that player i's bundle breaks by itself."""
        chooser = self.chooser(i, reading)
        market = self.market
        least, _, least_credits, most_credits = chooser.limits
        credits = self.credits[held].sum()
        for kind, failed, what in (
            ("barred", not chooser.allowed[held].all(), "with a good that they may not have"),
            ("assigned", not set(chooser.assigned) <= set(held), "without a good that was assigned to them"),
            ("too-few", len(held) < least, "fewer than their min_goods"),
            ("credits", not least_credits <= credits <= most_credits, "outside their limits on credits"),
            *(("rule", not one.holds(held), f"against the rule {one.sentence}") for one in chooser.sums),
        ):
            if failed:
                player = market.players[i]
                bundle = tuple(market.goods[good] for good in held)
                yield Violation(
                    kind,
                    f"The player {quoted(player)} holds {format_bundle(bundle)}, {what}.",
                    player,
                    bundle,
                )


def broken_rules(outcome: Outcome) -> Iterator[Violation]:
    """Every rule beyond copies, groups and `max_goods` that the allocation breaks."""
    market = outcome.market
    holders = outcome.allocation.sum(axis=0)
    is_ranked = isinstance(outcome, AllocatedOutcome) and outcome.aim.worst_rank is not None
    if not (market.beyond_learning or is_ranked or any(reading.never for reading in outcome.readings)):
        return
    book = Rulebook.of(outcome)
    for i, held in enumerate(outcome.allocation):
        reading = outcome.readings[i] if outcome.readings else NO_ANSWER
        yield from book.own_faults(i, reading, np.flatnonzero(held).tolist())
    for good, (least, optional) in enumerate(
        zip(market.rule("min_copies"), market.rule("optional"), strict=True)
    ):
        if holders[good] < least and market.copies[good] and (holders[good] or not optional):
            message = f"The good {quoted(market.goods[good])} has {holders[good]} holders, and needs {least}."
            yield Violation("uncovered", message, bundle=(market.goods[good],))
    for pool, goods, copies in market.pooled:
        if (count := holders[goods].sum()) > copies:
            yield Violation(
                "pool", f"The pool {quoted(pool)} is oversold: {count} of its {copies} copies are held."
            )
    yield from _broken_together(outcome, book)


def _broken_together(outcome: Outcome, book: Rulebook) -> Iterator[Violation]:
    market = outcome.market
    allocation = outcome.allocation
    for quota in book.quotas:
        count = quota.count(allocation)
        is_off = quota.lapses and not allocation[:, quota.goods].any()
        if quota.sentence and not is_off and not quota.low <= count <= quota.high:
            goods = tuple(market.goods[good] for good in quota.goods)
            where = join_with_and([quoted(good) for good in goods], 3)
            yield Violation(
                "rule", f"The rule {quota.sentence} is broken: it counts {count:,} in {where}.", bundle=goods
            )
    for i, player in enumerate(market.players):
        first = book.team(i)[0]
        if (allocation[i] != allocation[first]).any():
            friend = quoted(market.players[first])
            message = f"The player {quoted(player)} must get the same goods as {friend}, and does not."
            yield Violation("team", message, player)
