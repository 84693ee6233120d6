"""The audit of an outcome of `allocate` or `amend`, beyond the rules that `feasibility` tests.

It gathers the tests of these promises, most of which have a module of their own:

- Everybody can pay. Money is added up in whole *ticks*, the outcome's smallest unit, so one tick too many is caught.
- No copy stays empty that somebody would rather have, and reserved seats go to their cohorts first (`waste`).
- No good is cancelled needlessly, and no *gift*, a good that is held without paying, is a favour (`favours`).
- After an amendment, nobody is worse off without a cause (`amendment_losses`).
- Each player's *standing*, which says whether they can afford something better, is told truly (`standings`).

What a player would rather have is judged by their *reading*, the valuation that was fitted to their answers.
"""

from collections.abc import Iterator

import numpy as np

from pacmarket.audit.amendment_losses import needless_losses
from pacmarket.audit.favours import needless_cancellations, unfair_gifts
from pacmarket.audit.rulebook import Rulebook
from pacmarket.audit.standings import find_standings, has_preferences
from pacmarket.audit.ticks import Money
from pacmarket.audit.violations import Violation
from pacmarket.audit.waste import MoveSearch
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.standing import Standing
from pacmarket.util.names import format_bundle, quoted


class AllocationAudit:
    """Finds the standings and the violations of one outcome. It must have its readings, which a public copy lacks.

    Raises:
        InputError: A price or a budget is no whole number of ticks.
    """

    def __init__(self, outcome: AllocatedOutcome) -> None:
        self._outcome = outcome
        self._rulebook = Rulebook.from_outcome(outcome)
        self._money = Money(outcome)

    def standings(self) -> tuple[Standing, ...]:
        """Return how each player fares, and whom they envy. The outcome's own standings are not used."""
        return find_standings(self._outcome, self._rulebook, self._money)

    def violations(self) -> Iterator[Violation]:
        """Yield each broken promise. That a player can afford something better is none, and goes in their standing."""
        outcome = self._outcome
        moves = MoveSearch(outcome, self._rulebook)
        if outcome.gifted is not None and (outcome.gifted & ~outcome.allocation).any():
            yield Violation("gift", "A gift is listed that its player does not hold.")
        yield from needless_cancellations(outcome, self._rulebook)

        if outcome.amendment is None:
            yield from unfair_gifts(outcome)
            for reservation in outcome.market.reservations:
                if violation := moves.reservation_violation(reservation):
                    yield violation
        else:
            # An amendment hands out freed copies by the waiting lists, and takes no seat back for a cohort. So it
            # makes neither of those two promises, but one of its own.
            yield from needless_losses(outcome)

        for i in range(outcome.market.n_players):
            if self._money.overspends(i):
                yield self._over_budget_violation(i)
            if violation := self._empty_copy_violation(i, moves):
                yield violation

    def _over_budget_violation(self, i: int) -> Violation:
        market = self._outcome.market
        player = market.players[i]
        bundle = market.named(self._outcome.paid_for[i])
        message = f"The player {quoted(player)} cannot afford {format_bundle(bundle)}."
        return Violation("over-budget", message, player, bundle)

    def _empty_copy_violation(self, i: int, moves: MoveSearch) -> Violation | None:
        """Return a violation if player i would rather have an empty copy. A team is tested at its first member."""
        rulebook = self._rulebook
        readings = self._outcome.readings
        team = rulebook.team(i)
        if team[0] != i or not has_preferences(team, readings) or not moves.empty_copies.any():
            return None
        wanted_by_all = np.all([rulebook.wanted_or_needed(readings[member]) for member in team], axis=0)
        return moves.empty_copy_violation(team, rulebook.team_choice_set(team, readings), wanted_by_all)
