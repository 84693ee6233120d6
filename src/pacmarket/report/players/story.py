"""One player's result in their own terms: what they got, why, and what they can do now. It has no word of money."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pacmarket.audit.amendments import waiting_lists
from pacmarket.model.amendments import Change
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.organiser import results
from pacmarket.report.schedule import Appointment, Schedule
from pacmarket.report.voice import Voice

# So many goods can be taken in at one reading.
_NAMED = 3


class Story(NamedTuple):
    tone: str  # "best", "fair" or "poor"
    got: str
    appointments: list[Appointment]
    change: str
    why: str
    next: str


class Storyteller:
    def __init__(self, outcome: AllocatedOutcome) -> None:
        self.voice = Voice(outcome)
        self.schedule = Schedule(outcome, self.voice)
        self._outcome = outcome
        self._unwanted = results.unwanted(outcome)
        # Nobody waits for an heirloom.
        market = outcome.market
        self._is_an_estate = (market.copies == 1).all() and (market.max_goods == market.n_goods).all()
        self._is_an_estate &= not market.rules
        self._changes = {change.player: change for change in outcome.changes}

    @cached_property
    def _waiting(self) -> dict[int, dict[int, int]]:
        """By player: their number on the waiting list of each good, their favourite first."""
        places = defaultdict(list)
        for good, waiting in waiting_lists(self._outcome).items():
            for number, one in enumerate(waiting, 1):
                places[one.player].append((-one.gain, number, good))
        return {i: {good: number for _, number, good in sorted(own)[:_NAMED]} for i, own in places.items()}

    def story(self, i: int) -> Story:
        """Player i's."""
        outcome = self._outcome
        say = self.voice.say
        appointments = self.schedule.of(i)
        change = self._changes.get(outcome.market.players[i])
        is_best = results.got_their_best(outcome, i)
        tone = "best" if is_best else "fair"
        if not appointments or i in self._unwanted or (change and change.worse_off):
            tone = "poor"
        got = say("We are sorry: nothing could be given to you this time.")
        if appointments:
            got = say("You have {things}.", things=self.voice.listed(map(_in_a_line, appointments)))
        waiting = {} if is_best else self._waiting.get(i, {})
        steps = [
            say(
                "You are number {number} on the waiting list for {thing}.",
                number=number,
                thing=self._names([good]),
            )
            for good, number in waiting.items()
            if not self._is_an_estate
        ]
        steps.append(say("If something is wrong, or changes for you, tell the organiser."))
        why = [*self._wishes(i, list(waiting), is_best=is_best), *self._circumstances(i)]
        return Story(tone, got, appointments, self._change(change), " ".join(why), " ".join(steps))

    def _names(self, goods: list[int]) -> str:
        return self.voice.listed(self._outcome.market.goods[good] for good in goods)

    def choice(self, place: int) -> str:
        """As in 'second choice'."""
        say = self.voice.say
        early = (say("first choice"), say("second choice"), say("third choice"))
        if place <= len(early):
            return early[place - 1]
        return say("choice number {number}", number=place)

    def _wishes(self, i: int, full: list[int], *, is_best: bool) -> list[str]:
        outcome = self._outcome
        say = self.voice.say
        reading = outcome.readings[i]
        if reading.kind == "none":
            return [say("You did not answer.")]
        places = reading.places
        if not places:
            return [say("You marked nothing as wanted.")]
        held = np.flatnonzero(outcome.allocation[i]).tolist()
        takes_one = outcome.market.max_goods[i] == 1
        lines = []
        if takes_one and held and held[0] in places:
            lines.append(say("That is your {choice}.", choice=self.choice(places[held[0]])))
        elif is_best:
            lines.append(say("Nothing that is open to you suits your answers better."))
        if is_best:
            return lines
        if full and takes_one and outcome.standings[i].exact and outcome.amendment is None:
            lines.append(
                say("There was no room left in {things} when your turn came.", things=self._names(full))
            )
            turn = int((outcome.budgets >= outcome.budgets[i]).sum())
            lines.append(
                say("You were number {number} of {all} in the draw.", number=turn, all=len(outcome.budgets))
            )
        elif full and (outcome.market.copies[full] == 1).all():
            lines.append(say("You also wanted {things}, which somebody else has.", things=self._names(full)))
        elif full:
            lines.append(
                say(
                    "You also wanted {things}, but there was not room for everybody.",
                    things=self._names(full),
                )
            )
        elif held:
            lines.append(say("The rules, and what others have, left no way to give you more of your wishes."))
        return lines

    def _circumstances(self, i: int) -> list[str]:
        outcome = self._outcome
        market = outcome.market
        say = self.voice.say
        lines = []
        cancelled = [good for good in outcome.readings[i].places if market.goods[good] in outcome.cancelled]
        if cancelled:
            lines.append(say("Cancelled: {things}.", things=self._names(cancelled)))
        if assigned := market.rule("assigned")[i]:
            lines.append(say("The organiser gave you {things}.", things=self.voice.listed(assigned)))
        if friends := [name for name in market.rule("with")[i] if name != market.players[i]]:
            lines.append(say("You are together with {people}.", people=self.voice.listed(friends)))
        unwanted = self.schedule.in_order(self._unwanted.get(i, ()))
        holders = outcome.allocation[:, unwanted].sum(axis=0)
        to_cover = [
            good
            for good, count in zip(unwanted, holders, strict=True)
            if count <= market.rule("min_copies")[good]
        ]
        if to_cover:
            lines.append(
                say(
                    "You did not ask for {things}, but somebody was needed there.",
                    things=self._names(to_cover),
                )
            )
        if others := [good for good in unwanted if good not in to_cover]:
            lines.append(
                say(
                    "You did not ask for {things}, but the rules left you nothing better.",
                    things=self._names(others),
                )
            )
        return lines

    def _change(self, change: Change | None) -> str:
        if change is None:
            return ""
        say = self.voice.say
        reasons = {
            "joined": say("You joined after the first result, so others came before you."),
            "placed": say("The organiser made this change by hand."),
            "cut": say("What you had was reduced, cancelled or is no longer open to you."),
            "needed": say("The rules could not be kept in any other way."),
            "freed": say("A place that you prefer became free."),
            "moved": say("This made room for somebody else, and by your answers it is no worse for you."),
            "swapped": say("This was an exchange that leaves nobody worse off."),
        }
        lines = []
        if change.gained:
            lines.append(say("New for you: {things}.", things=self.voice.listed(change.gained)))
        if change.lost:
            lines.append(say("You no longer have {things}.", things=self.voice.listed(change.lost)))
        return " ".join([*lines, reasons[change.reason]])


def _in_a_line(one: Appointment) -> str:
    particulars = ", ".join(filter(None, (one.when, one.where)))
    if particulars:
        return f"{one.name} ({particulars})"
    return one.name
