"""Tests two promises of `allocate` about copies that somebody should have had.

1. No copy stays empty that a player would rather have, and may take.
2. A seat that is reserved for a cohort goes to an outsider only if no member of the cohort would rather have it.

Both are tested by searching for a *move*: one player, or one team that must get the same goods, takes some new goods
and perhaps gives up others, while everybody else keeps what they hold. The move must keep every rule, and make the
mover better off by their *reading*, the valuation that was fitted to their answers. Prices play no part.
"""

from collections.abc import Sequence

import numpy as np

from pacmarket.audit.branch_and_bound import UNLIMITED
from pacmarket.audit.choice_set import BundleConstraint, ChoiceSet
from pacmarket.audit.rulebook import Rulebook
from pacmarket.audit.violations import Violation
from pacmarket.model.labels import Reservation
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.arrays import Bools
from pacmarket.util.names import join_with_and, quoted


class MoveSearch:
    """Finds what one player or team could gain while everybody else keeps what they hold.

    Args:
        outcome: The allocation to start from.
        rulebook: Its rules.
        may_leave_short: Whether a move may leave an optional good with fewer holders than its `min_copies`. That
            makes sense in a series of moves, in which the other holders may follow.

    Attributes:
        empty_copies: How many copies of each good could still be taken. A cancelled good has none.
    """

    def __init__(
        self, outcome: AllocatedOutcome, rulebook: Rulebook, *, may_leave_short: bool = False
    ) -> None:
        market = outcome.market
        self._outcome = outcome
        self._rulebook = rulebook
        self._holders = outcome.allocation.sum(axis=0)
        self._min_holders = np.array(market.rule("min_copies"))
        if may_leave_short:
            self._min_holders[market.may_be_cancelled] = 0
        is_cancelled = np.isin(market.goods, outcome.cancelled)
        self.empty_copies = np.where(is_cancelled, 0, market.copies - self._holders)
        self._quota_counts = [quota.count_in(outcome.allocation) for quota in rulebook.quotas]

    def best_move(
        self, team: Sequence[int], choices: ChoiceSet, offered: Bools, max_new_goods: int
    ) -> tuple[int, ...] | None:
        """Return the best bundle that a team can move to, or None if no move is found that gains.

        Args:
            team: The members' positions. They all hold the same goods.
            choices: The team's valuation, and the rules on its own bundle.
            offered: A mask of the goods that it may take. Whether these have copies left is not tested.
            max_new_goods: How many of those it may take. It must take at least one.
        """
        holds = self._outcome.allocation[team[0]]
        held = np.flatnonzero(holds).tolist()
        reading = choices.reading
        offered = offered & choices.allowed & ~holds
        if not reading.pairs:
            # Values add up, so some new good has to be worth more than nothing, or more than a good that is held.
            values = reading.row(len(holds))
            if not (values[offered] > values[held].min(initial=0.0)).any():
                return None

        # Work out what the others' goods leave of each limit that is shared with them.
        must_keep = holds & (self._holders - len(team) < self._min_holders)
        constraints = list(choices.constraints)
        for quota, count in zip(self._rulebook.quotas, self._quota_counts, strict=True):
            counted_members = int(quota.players[list(team)].sum())
            if not counted_members:
                continue
            if len(quota.goods) == 1:
                # A quota on one good needs no constraint. It only says whether that may be taken, or given up.
                offered[quota.goods] &= count + counted_members <= quota.high
                must_keep[quota.goods] |= holds[quota.goods] & (count - counted_members < quota.low)
            else:
                held_by_others = count - counted_members * int(holds[quota.goods].sum())
                weights = np.zeros(len(holds), np.int64)
                weights[quota.goods] = counted_members
                constraints.append(
                    BundleConstraint(weights, quota.low - held_by_others, quota.high - held_by_others)
                )
        if not offered.any():
            return None

        constraints.append(BundleConstraint(offered.astype(np.int64), 1, max_new_goods))
        best = choices._replace(constraints=tuple(constraints)).best_at_any_price(
            reading.value(held),
            among=[*held, *np.flatnonzero(offered).tolist()],
            required_goods=np.flatnonzero(must_keep).tolist(),
        )
        return best.goods

    def best_move_to(self, good: int, team: Sequence[int], choices: ChoiceSet) -> tuple[int, ...] | None:
        """Return the best bundle that a team can move to by taking this one good, or None if that gains nothing."""
        offered = np.arange(self._outcome.market.n_goods) == good
        return self.best_move(team, choices, offered, max_new_goods=1)

    def empty_copy_violation(
        self, team: Sequence[int], choices: ChoiceSet, wanted: Bools
    ) -> Violation | None:
        """Return a violation if the team would rather have copies that stay empty.

        Args:
            team: The members' positions.
            choices: The team's valuation, and the rules on its own bundle.
            wanted: A mask of the goods that no member would count as unwanted. If the aim is to hand out few
                unwanted goods, it may leave a copy empty whose taking would hand out another.
        """
        outcome = self._outcome
        market = outcome.market
        offered = self.empty_copies >= len(team)
        if outcome.aim.avoids_unwanted and len(team) > 1:
            offered &= wanted
        better = self.best_move(team, choices, offered, max_new_goods=1)

        # Outcomes of version 0.2, which record no versions, promised this of single goods only. So does an aim that
        # seeks an optimum, since it may rank one good above two. Since 0.4, no amendment does.
        is_recent_amendment = outcome.amendment is not None and not outcome.predates_edits
        covers_several_goods = is_recent_amendment or (
            bool(outcome.versions) and not outcome.aim.seeks_optimum
        )
        if better is None and covers_several_goods:
            if outcome.aim.avoids_unwanted:
                offered &= wanted
            better = self.best_move(team, choices, offered, max_new_goods=UNLIMITED)
        if better is None:
            return None

        player = market.players[team[0]]
        new_goods = tuple(market.goods[good] for good in better if not outcome.allocation[team[0], good])
        names = join_with_and([quoted(good) for good in new_goods])
        message = f"The player {quoted(player)} would rather have an empty copy of {names}."
        return Violation("empty-copy", message, player, new_goods)

    def reservation_violation(self, reservation: Reservation) -> Violation | None:
        """Return a violation if a cohort's member would rather have a reserved seat that an outsider could give up."""
        outcome = self._outcome
        market = outcome.market
        good = reservation.good
        is_holder = outcome.allocation[:, good]
        if is_holder[reservation.players].sum() >= reservation.seats:
            return None
        # An outsider is in none of the cohorts for which this good has reserved seats.
        insiders = np.concatenate([other.players for other in market.reservations if other.good == good])
        outside_holders = np.setdiff1d(np.flatnonzero(is_holder), insiders).tolist()
        if not any(self._can_give_up(i, good) for i in outside_holders):
            return None

        for i in reservation.players.tolist():
            reading = outcome.readings[i]
            wants_it = reading.values.get(good, 0) > 0
            if not wants_it or not self._rulebook.is_alone(i):
                continue
            if self.best_move_to(good, [i], self._rulebook.chooser(i, reading)) is not None:
                player = market.players[i]
                message = (
                    f"The player {quoted(player)} would rather have a seat of {quoted(market.goods[good])} that is "
                    f"reserved for {quoted(reservation.cohort)}, and that went to somebody else."
                )
                return Violation("reserved", message, player, (market.goods[good],))
        return None

    def _can_give_up(self, i: int, good: int) -> bool:
        """Return whether player i could simply do without a good: no team, quota or rule of their own needs it."""
        rulebook = self._rulebook
        if not rulebook.is_alone(i):
            return False
        if any(quota.low and quota.players[i] and good in quota.goods for quota in rulebook.quotas):
            return False
        remaining = [other for other in np.flatnonzero(self._outcome.allocation[i]).tolist() if other != good]
        return not any(rulebook.bundle_violations(i, self._outcome.readings[i], remaining))
