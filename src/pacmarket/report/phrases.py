"""English phrases about an outcome of `allocate` that several of its texts share.

A player is *exact* if they can afford no bundle that they prefer. That is judged by their *reading*, the valuation that
was fitted to their answers, and is recorded in their *standing*.
"""

from collections.abc import Iterable

from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.names import count_with_noun, join_with_and

# So many names fit a line or two.
MAX_NAMED = 8
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")


def ordinal(place: int) -> str:
    """Return 'first' for 1, and so on to 'tenth', and then '11th' or '23rd'."""
    if place <= len(_ORDINALS):
        return _ORDINALS[place - 1]
    if place % 100 in (11, 12, 13):
        return f"{place}th"
    ending = {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"{place}{ending}"


def name_players(outcome: AllocatedOutcome, players: Iterable[int], predicate: str) -> list[str]:
    """Return a list with one sentence, such as '2 players got nothing: Ann and Bo.' It is empty for no players."""
    names = [outcome.market.players[i] for i in players]
    if not names:
        return []
    return [f"{count_with_noun(len(names), 'player')} {predicate}: {join_with_and(names, MAX_NAMED)}."]


def explain_cancellation(outcome: AllocatedOutcome, name: str) -> str:
    """Return a sentence that says why the good with this name was cancelled."""
    good = outcome.market.goods.index(name)
    min_copies = outcome.market.rule("min_copies")[good]
    n_wanting = sum(reading.values.get(good, 0) > 0 for reading in outcome.readings)
    if n_wanting < min_copies:
        return (
            f"{name} was cancelled for too few takers ({n_wanting:,} wanted it, and it needs {min_copies:,})."
        )
    return (
        f"{name} was cancelled although {n_wanting:,} wanted it: too few of them could move to it without somebody "
        "doing worse, or a rule being broken."
    )


def describe_shortfall(outcome: AllocatedOutcome, i: int) -> str:
    """Return a phrase such as 'worth 20% less', which compares an inexact player's bundle with the better one."""
    reading = outcome.readings[i]
    standing = outcome.standings[i]
    better_value = reading.value(standing.better)
    if better_value <= standing.value:
        # Players who must get the same goods are judged together, so a bundle can be better only for the others.
        return "worse for the team"
    return reading.shortfall(standing.value, better_value)


def describe_what_came_first(outcome: AllocatedOutcome) -> str:
    """Return a phrase for what took priority over the budgets, and so is the reason why somebody is not exact."""
    if outcome.amendment is not None:
        return "the amended result"
    if outcome.aim.seeks_optimum:
        return f"the aim '{outcome.aim.name}'"
    if outcome.remarks.overruled:
        return "the fewest unwanted goods"
    return "the rules"
