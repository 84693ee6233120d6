"""What the explanations of all the players in one outcome of `allocate` have in common.

It is worked out once, since that takes about as long for one player as for all. Money is counted in whole *ticks*, the
outcome's smallest unit, as it is in the audit.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from pacmarket.audit.rulebook import Rulebook
from pacmarket.audit.ticks import Money
from pacmarket.audit.waiting_lists import waiting_lists
from pacmarket.audit.waste import MoveSearch
from pacmarket.model.disclosures import closed_by_hand
from pacmarket.model.hours import credit_unit
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.allocation_facts import unwanted
from pacmarket.report.localiser import Localiser
from pacmarket.report.money import format_tokens
from pacmarket.report.schedule import Schedule
from pacmarket.util.names import join_with_and


class ExplanationContext:
    """An outcome, with the facts and the helpers that are needed to explain it to any of its players.

    Attributes:
        outcome: The organiser's copy of the outcome.
        localiser: Translates sentences into the players' language, and puts in the organiser's nouns.
        schedule: When and where the goods take place.
        names_holders: Whether a player may be told who else holds a good.
        rulebook: What each player may hold.
        money: The prices and the budgets, in ticks.
        assigned: A (players, goods) mask of what the organiser gave out beforehand or by hand.
        unwanted: The goods that each player holds without wanting them, for those who have any.
        changes: What an amendment changed, by the name of each player whom it affected.
        credit_unit: What the market's credits are called.
    """

    def __init__(
        self,
        outcome: AllocatedOutcome,
        localiser: Localiser,
        schedule: Schedule,
        *,
        names_holders: bool = True,
    ) -> None:
        self.outcome = outcome
        self.names_holders = names_holders
        self.localiser = localiser
        self.schedule = schedule
        self.rulebook = Rulebook.from_outcome(outcome)
        self.money = Money(outcome)
        self.assigned = outcome.market.marks("assigned")
        self.unwanted = unwanted(outcome)
        self.changes = {change.player: change for change in outcome.changes}
        self.credit_unit = credit_unit(outcome.market)

    @cached_property
    def waiting_places(self) -> dict[int, list[tuple[int, int]]]:
        """For each player who is on a waiting list: each such good with their number on it, by descending gain."""
        entries_by_player = defaultdict(list)
        for good, waiting_list in waiting_lists(self.outcome).items():
            for number, entry in enumerate(waiting_list, 1):
                entries_by_player[entry.player].append((-entry.gain, number, good))
        return {
            i: [(good, number) for _, number, good in sorted(entries)]
            for i, entries in entries_by_player.items()
        }

    @cached_property
    def moves(self) -> MoveSearch:
        """Finds what one player could gain while everybody else keeps what they hold."""
        return MoveSearch(self.outcome, self.rulebook)

    @cached_property
    def own_rules(self) -> list[list[str]]:
        """For each player, the sentences of the stated rules that limit their own bundle. None of those is private."""
        market = self.outcome.market
        sentences: list[dict[str, None]] = [{} for _ in market.players]
        for rule in market.stated:
            if rule.per == "player":
                for i in market.scope_of(rule)[0].tolist():
                    sentences[i][rule.rule] = None
        return list(map(list, sentences))

    @cached_property
    def cancelled(self) -> set[str]:
        """The optional goods that do not run, and those that the organiser cancelled."""
        return {*self.outcome.cancelled, *closed_by_hand(self.outcome)}

    @cached_property
    def is_estate(self) -> bool:
        """Whether the market looks like an estate: single items, of which anybody may have any number."""
        market = self.outcome.market
        has_single_items = (market.copies == 1).all()
        has_no_limits = (market.max_goods == market.n_goods).all() and not market.rules
        return bool(has_single_items and has_no_limits)

    def format_ticks(self, ticks: int) -> str:
        """Return a number of ticks as an amount of tokens, in English."""
        tick = self.outcome.tick
        return format_tokens(float(int(ticks) * tick), tick)

    def join_labels(self, goods: Iterable[int]) -> str:
        """Return these goods' names for people as 'a, b and c', in English."""
        return join_with_and([self.outcome.market.label(good) for good in goods])

    def surcharge_causes(self, i: int, good: int) -> list[str]:
        """Return a phrase for each public rule that can make player i's price of a good differ from the public one.

        The list is empty if their price is the public one.
        """
        outcome = self.outcome
        if outcome.surcharges is None or not outcome.surcharges[i, good]:
            return []
        team = self.rulebook.team(i)
        causes = []
        for quota in self.rulebook.quotas:
            # A rule that counts everybody goes into the public price.
            singles_them_out = quota.players[team].any() and not quota.players.all()
            if singles_them_out and good in quota.goods and not quota.is_private:
                causes.append(f"the rule {quota.sentence}")
        for reservation in outcome.market.reservations:
            if reservation.good == good and not np.isin(team, reservation.players).all():
                causes.append(f"the seats that are reserved for {reservation.cohort}")
        # One rule may be several quotas, and is named once.
        return list(dict.fromkeys(causes))
