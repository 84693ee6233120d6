"""Copies that stay empty although somebody would rather have them, and could."""

from collections.abc import Callable, Sequence

import numpy as np

from pacmarket.audit.best import Chooser, Sum
from pacmarket.audit.enumeration import UNLIMITED
from pacmarket.audit.rules import Rulebook
from pacmarket.audit.violations import Violation
from pacmarket.model.labels import Reservation
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.arrays import Bools
from pacmarket.util.names import join_with_and, quoted


class Moves:
    """What one player or team could change while everybody else keeps what they hold."""

    def __init__(self, outcome: AllocatedOutcome, book: Rulebook, *, may_close: bool = False) -> None:
        """If it `may_close`, a move may leave an optional good short, since others may follow."""
        market = outcome.market
        self._outcome = outcome
        self._book = book
        self._holders = outcome.allocation.sum(axis=0)
        self._least = np.array(market.rule("min_copies"))
        if may_close:
            self._least[market.may_be_cancelled] = 0
        self.empty = np.where(np.isin(market.goods, outcome.cancelled), 0, market.copies - self._holders)
        self._counts = [quota.count(outcome.allocation) for quota in book.quotas]

    def best(
        self, team: Sequence[int], chooser: Chooser, offered: Bools, most_new: int
    ) -> tuple[int, ...] | None:
        """A better bundle of the team's own goods and at least one of those `offered`, which keeps every rule."""
        own = self._outcome.allocation[team[0]]
        held = np.flatnonzero(own).tolist()
        reading = chooser.reading
        offered = offered & chooser.allowed & ~own
        if not reading.pairs:
            # Values add up, so something new has to be worth more than nothing or than something held.
            worth = reading.row(len(own))
            if not (worth[offered] > worth[held].min(initial=0.0)).any():
                return None
        needed = own & (self._holders - len(team) < self._least)
        sums = []
        for quota, count in zip(self._book.quotas, self._counts, strict=True):
            members = int(quota.players[list(team)].sum())
            if members and len(quota.goods) == 1:
                offered[quota.goods] &= count + members <= quota.high
                needed[quota.goods] |= own[quota.goods] & (count - members < quota.low)
            elif members:
                others = count - members * int(own[quota.goods].sum())
                weights = np.zeros(len(own), np.int64)
                weights[quota.goods] = members
                sums.append(Sum(weights, quota.low - others, quota.high - others))
        if not offered.any():
            return None
        chooser = chooser._replace(sums=(*chooser.sums, *sums, Sum(offered.astype(np.int64), 1, most_new)))
        free = np.zeros(len(own), np.int64)
        among = [*held, *np.flatnonzero(offered).tolist()]
        return chooser.better(reading.value(held), free, 0, among, np.flatnonzero(needed).tolist()).goods

    def passed_over(
        self, reservation: Reservation, chooser_of: Callable[[Sequence[int]], Chooser]
    ) -> Violation | None:
        """A member who would rather have a reserved seat, which somebody else holds and could simply give up."""
        outcome = self._outcome
        market = outcome.market
        good = reservation.good
        holders = outcome.allocation[:, good]
        if holders[reservation.players].sum() >= reservation.seats:
            return None
        cohorts = np.concatenate([one.players for one in market.reservations if one.good == good])
        if not any(self._can_leave(i, good) for i in np.setdiff1d(np.flatnonzero(holders), cohorts).tolist()):
            return None
        offered = np.arange(market.n_goods) == good
        for i in reservation.players.tolist():
            wants = outcome.readings[i].values.get(good, 0) > 0 and len(self._book.team(i)) == 1
            if wants and self.best([i], chooser_of([i]), offered, 1) is not None:
                player = market.players[i]
                message = (
                    f"The player {quoted(player)} would rather have a seat of {quoted(market.goods[good])} that is "
                    f"reserved for {quoted(reservation.cohort)}, and that went to somebody else."
                )
                return Violation("reserved", message, player, (market.goods[good],))
        return None

    def _can_leave(self, i: int, good: int) -> bool:
        rest = [other for other in np.flatnonzero(self._outcome.allocation[i]).tolist() if other != good]
        is_counted_on = any(
            quota.low and quota.players[i] and good in quota.goods for quota in self._book.quotas
        )
        is_alone = len(self._book.team(i)) == 1
        return (
            is_alone
            and not is_counted_on
            and not any(self._book.own_faults(i, self._outcome.readings[i], rest))
        )

    def wanted_empties(self, team: Sequence[int], chooser: Chooser, wanted: Bools) -> Violation | None:
        """`wanted` marks the goods that no member would count as unwanted."""
        outcome = self._outcome
        market = outcome.market
        offered = self.empty >= len(team)
        if outcome.aim.avoids_unwanted and len(team) > 1:
            offered &= wanted
        better = self.best(team, chooser, offered, 1)
        # Version 0.2 promised this of single goods only. So does an optimum, which may rank one good above two.
        if better is None and outcome.versions and not outcome.aim.seeks_optimum:
            if outcome.aim.avoids_unwanted:
                offered &= wanted
            better = self.best(team, chooser, offered, UNLIMITED)
        if better is None:
            return None
        player = market.players[team[0]]
        goods = tuple(market.goods[good] for good in better if not outcome.allocation[team[0], good])
        names = join_with_and([quoted(good) for good in goods])
        return Violation(
            "empty-copy",
            f"The player {quoted(player)} would rather have an empty copy of {names}.",
            player,
            goods,
        )
