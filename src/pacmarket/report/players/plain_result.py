"""One player's result after `allocate`, in their own terms: what they got, why, and what they can do now.

This is what a player reads first, so it does not mention tokens or prices. Every sentence goes through `say`, which
translates it into the players' language. What the player wanted is taken from their *reading*, the valuation that was
fitted to their answers. `reasons` decides which reasons are true of them.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pacmarket.model.amendments import Change
from pacmarket.report.allocation_facts import got_their_best
from pacmarket.report.players import reasons
from pacmarket.report.players.context import ExplanationContext
from pacmarket.report.players.reasons import Cause
from pacmarket.report.schedule import Appointment

# A player is told of only so many goods that they are waiting for, which can be taken in at one reading.
_MAX_WAITING_LISTS = 3
# The same goes for those who hold such goods.
_MAX_HOLDERS_NAMED = 3


class PlainResult(NamedTuple):
    """One player's result. A text that does not apply is empty.

    Attributes:
        tone: "best", "fair" or "poor". It sets the colour of the result on their page.
        got: A sentence on what they got.
        appointments: The same goods, with their times and places.
        change: A text on what an amendment changed for them.
        why: A text on how the result relates to their choices.
        next_steps: A text on their places on waiting lists, and on what they can do now.
    """

    tone: str
    got: str
    appointments: list[Appointment]
    change: str
    why: str
    next_steps: str


def describe_result(context: ExplanationContext, i: int) -> PlainResult:
    """Return the sentences that explain player i's result."""
    outcome = context.outcome
    localiser = context.localiser
    appointments = context.schedule.appointments_of(i)
    change = context.changes.get(outcome.market.players[i])
    got_best = got_their_best(outcome, i)

    is_worse_off = change is not None and change.worse_off
    if not appointments or i in context.unwanted or is_worse_off:
        tone = "poor"
    elif got_best:
        tone = "best"
    else:
        tone = "fair"

    if appointments:
        things = localiser.join_names(map(_format_appointment, appointments))
        got = localiser.say("You have {things}.", things=things)
    else:
        got = localiser.say("We are sorry: nothing could be given to you this time.")

    waiting_places = []
    if not got_best:
        waiting_places = context.waiting_places.get(i, [])[:_MAX_WAITING_LISTS]
    full_goods = [good for good, _ in waiting_places]
    why = [
        *_compare_with_choices(context, i, full_goods, got_best=got_best),
        *_describe_circumstances(context, i),
        *_explain_unwanted_goods(context, i),
        *_describe_broken_rules(context, i),
    ]
    return PlainResult(
        tone=tone,
        got=got,
        appointments=appointments,
        change="" if change is None else _describe_change(context, i, change),
        why=" ".join(why),
        next_steps=" ".join(_next_steps(context, waiting_places)),
    )


def _format_appointment(appointment: Appointment) -> str:
    """Return a good's name, followed by its time and place in brackets if it has either."""
    when_and_where = ", ".join(text for text in (appointment.when, appointment.where) if text)
    if when_and_where:
        return f"{appointment.name} ({when_and_where})"
    return appointment.name


def _join_goods(context: ExplanationContext, goods: Iterable[int]) -> str:
    """Return the names of these goods as 'a, b and c', in the players' language."""
    return context.localiser.join_names(context.outcome.market.goods[good] for good in goods)


def _join_players(context: ExplanationContext, players: Iterable[int]) -> str:
    """Return the names of these players as 'a, b and c', in the players' language."""
    return context.localiser.join_names(context.outcome.market.players[i] for i in players)


def _compare_with_choices(
    context: ExplanationContext, i: int, full_goods: list[int], *, got_best: bool
) -> list[str]:
    """Return sentences on how player i's goods compare with what they asked for.

    Args:
        context: The outcome.
        i: The player's position.
        full_goods: Goods that they would gain from, but that have no copy left.
        got_best: Whether they hold the best bundle that the rules allow them.
    """
    outcome = context.outcome
    say = context.localiser.say
    reading = outcome.readings[i]
    if reading.kind == "none":
        return [say("You did not answer.")]
    places = reading.places
    if not places:
        return [say("You marked nothing as wanted.")]

    held = np.flatnonzero(outcome.allocation[i]).tolist()
    sentences = []
    if outcome.market.max_goods[i] == 1 and held and held[0] in places:
        choice = context.localiser.format_choice(places[held[0]])
        sentences.append(say("That is your {choice}.", choice=choice))
    elif got_best and context.rulebook.is_alone(i):
        sentences.append(say("Nothing that is open to you suits your answers better."))
    elif got_best:
        sentences.append(say("Nothing that is open to your team suits your answers better."))
    if got_best:
        return sentences

    if full_goods:
        sentences += _explain_full_goods(context, i, full_goods)
    elif held and reasons.cannot_gain_alone(context, i):
        sentences.append(
            say("With the rules and with what others have, no free place would suit you better.")
        )
    return sentences


def _explain_full_goods(context: ExplanationContext, i: int, full_goods: list[int]) -> list[str]:
    """Return sentences on why player i did not get these goods, which they would have liked."""
    outcome = context.outcome
    say = context.localiser.say
    things = _join_goods(context, full_goods)
    if reasons.came_too_late(context, i, full_goods):
        turn = int((outcome.drawn_budgets >= outcome.drawn_budgets[i]).sum())
        return [
            say("There was no room left in {things} when your turn came.", things=things),
            say("You were number {number} of {all} in the draw.", number=turn, all=len(outcome.budgets)),
        ]
    if holders := reasons.holders_by_aim(context, full_goods):
        if context.names_holders and len(holders) <= _MAX_HOLDERS_NAMED:
            people = _join_players(context, holders)
        else:
            people = say("others")
        message = say(
            "You also wanted {things}. The organiser's aim, which weighs everybody's answers and comes before the "
            "draw, gave {things} to {people}.",
            things=things,
            people=people,
        )
        return [message]
    if (outcome.market.copies[full_goods] == 1).all():
        return [say("You also wanted {things}, which somebody else has.", things=things)]
    return [say("You also wanted {things}, but there was not room for everybody.", things=things)]


def _describe_circumstances(context: ExplanationContext, i: int) -> list[str]:
    """Return sentences on player i's cancelled choices, the goods that were assigned to them, and their friends."""
    outcome = context.outcome
    market = outcome.market
    localiser = context.localiser
    sentences = []
    cancelled = [good for good in outcome.readings[i].places if market.goods[good] in context.cancelled]
    if cancelled:
        sentences.append(localiser.say("Cancelled: {things}.", things=_join_goods(context, cancelled)))
    assigned = market.rule("assigned")[i]
    if assigned:
        sentences.append(
            localiser.say("The organiser gave you {things}.", things=localiser.join_names(assigned))
        )
    teammates = [member for member in context.rulebook.team(i) if member != i]
    if teammates:
        sentences.append(
            localiser.say("You are together with {people}.", people=_join_players(context, teammates))
        )
    return sentences


def _explain_unwanted_goods(context: ExplanationContext, i: int) -> list[str]:
    """Return a sentence for each cause for which player i holds goods that they did not ask for."""
    say = context.localiser.say
    goods_by_cause = defaultdict(list)
    for good in context.schedule.in_order(context.unwanted.get(i, ())):
        goods_by_cause[reasons.cause_of_unwanted(context, i, good)].append(good)

    sentences = []
    for cause, goods in goods_by_cause.items():
        things = _join_goods(context, goods)
        wording = {
            Cause.TEAM: say(
                "You did not ask for {things}, but you get the same as your team.", things=things
            ),
            Cause.COVER: say("You did not ask for {things}, but somebody was needed there.", things=things),
            Cause.RULE: say(
                "You did not ask for {things}, but to drop it would break a rule.", things=things
            ),
            Cause.UNKNOWN: say("You did not ask for {things}.", things=things),
        }
        sentences.append(wording[cause])
    return sentences


def _describe_broken_rules(context: ExplanationContext, i: int) -> list[str]:
    """Return a sentence for each rule with a penalty that player i's own goods break."""
    outcome = context.outcome
    rules = dict.fromkeys(
        breach.rule for breach in outcome.breaches if breach.player == outcome.market.players[i]
    )
    return [
        context.localiser.say("In your case, this rule is not kept: {rule}.", rule=rule) for rule in rules
    ]


def _describe_change(context: ExplanationContext, i: int, change: Change) -> str:
    """Return a text on what an amendment changed for player i, and why."""
    outcome = context.outcome
    localiser = context.localiser
    say = localiser.say
    sentences = []
    if change.gained:
        sentences.append(say("New for you: {things}.", things=localiser.join_names(change.gained)))
    if change.lost:
        sentences.append(say("You no longer have {things}.", things=localiser.join_names(change.lost)))
    sentences += _explain_change(context, i, change)
    assert outcome.amendment is not None
    kept = [good for good in outcome.market.named(outcome.allocation[i]) if good not in change.gained]
    if rescheduled := [good for good in kept if good in outcome.amendment.rescheduled]:
        sentences.append(
            say("There is a new time or room for {things}.", things=localiser.join_names(rescheduled))
        )
    return " ".join(sentences)


def _explain_change(context: ExplanationContext, i: int, change: Change) -> list[str]:
    """Return sentences on why an amendment changed player i's goods."""
    say = context.localiser.say
    if change.reason == "rescheduled":
        return []
    if change.reason == "joined":
        return [say("You joined after the first result, so others came before you.")]
    if change.reason == "placed":
        return [say("The organiser made this change by hand.")]
    if reasons.has_new_team(context, i):
        return [say("You now get the same as your team.")]
    if change.reason == "cut":
        return [say("What you had no longer fitted the places or the rules.")]
    if change.reason == "needed":
        sentences = [say("Somebody had to give way, so that the rules are kept.")]
        # The search proves this, unless it says that it reached a limit.
        if not context.outcome.remarks.unproved:
            sentences.append(
                say("That was asked of as few people as possible, and as late in the draw as possible.")
            )
        return sentences

    gain = reasons.gain_from(context, i, change)
    if gain < 0 or (gain == 0 and change.reason == "freed"):
        return [] if context.rulebook.is_alone(i) else [say("Your team moved together.")]
    if change.reason == "freed":
        return [say("A place that you prefer became free.")]
    if change.reason == "moved":
        return [say("This helped to keep the rules, and by your answers it is no worse for you.")]
    return [say("This was an exchange that leaves nobody worse off.")]


def _next_steps(context: ExplanationContext, waiting_places: list[tuple[int, int]]) -> list[str]:
    """Return a sentence for each pair of a good and the player's number on its waiting list, and a closing one."""
    say = context.localiser.say
    sentences = []
    # When single items are divided once, as in an estate, a waiting list makes no sense.
    if not context.is_estate:
        for good, number in waiting_places:
            name = context.outcome.market.goods[good]
            sentences.append(
                say("You are number {number} on the waiting list for {thing}.", number=number, thing=name)
            )
    sentences.append(say("If something is wrong, or changes for you, tell the organiser."))
    return sentences
