"""Refusing a placement by hand that would be at somebody else's cost."""

from collections.abc import Callable, Sequence

import numpy as np

from pacmarket.model.constraints import teams
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util import tolerance
from pacmarket.util.errors import InfeasibleError, InputError
from pacmarket.util.names import count_with_noun, join_with_and, quoted

# A player, and the good that the organiser gives them by hand.
Placement = tuple[str, str]


def require_no_harm(
    amended: AllocatedOutcome, placements: Sequence[Placement], without_them: Callable[[], AllocatedOutcome]
) -> None:
    """Raise `InputError` if these placements leave anybody else worse off.

    Args:
        amended: The outcome with the placements.
        placements: The new placements.
        without_them: Gives the outcome with only the organiser's other changes, which may cause losses of their own.
    """
    market = amended.market
    placed = {market.players.index(player) for player, _ in placements}
    own_teams = {market.players[i] for team in teams(market) if placed.intersection(team) for i in team}
    losers = [
        change.player for change in amended.changes if change.worse_off and change.player not in own_teams
    ]
    if not placements or not losers:
        return
    try:
        other = without_them()
    except InfeasibleError:
        return  # the rules hold only with the placements, as when a player must have a good that they did not rank
    harmed = [quoted(player) for player in losers if _does_worse(amended, other, player)]
    if not harmed:
        return

    lost = {good for change in amended.changes if change.player not in own_teams for good in change.lost}
    for player, good in placements:
        position = market.goods.index(good)
        if good in lost and amended.unsold[position] <= 0:
            copies = count_with_noun(int(market.copies[position]), "copy", "copies")
            raise InputError(
                f"place: {quoted(good)} is full, so {quoted(player)} could have it only at the cost of "
                f"{join_with_and(harmed)}. Give it more than {copies}."
            )
    names = join_with_and([f"{quoted(player)} in {quoted(good)}" for player, good in placements])
    raise InputError(
        f"place: with {names}, the rules could hold only at the cost of {join_with_and(harmed)}. "
        "Change the rule that stands in the way, or place them too."
    )


def _does_worse(amended: AllocatedOutcome, other: AllocatedOutcome, player: str) -> bool:
    """Return whether a player who loses in the amended outcome would lose less, or nothing, in the other."""
    if not any(change.player == player and change.worse_off for change in other.changes):
        return True
    i = amended.market.players.index(player)
    reading = amended.readings[i]
    value, other_value = (
        reading.value(np.flatnonzero(each.allocation[i]).tolist()) for each in (amended, other)
    )
    return value < other_value - tolerance.VALUE * reading.unit
