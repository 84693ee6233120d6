"""The waiting lists of an outcome of `allocate`: for each full good, who would gain from one more copy.

A player is on a good's list if they could take it, perhaps giving up other goods, and so be better off within the
rules while everybody else keeps what they hold. That is judged by their *reading*, the valuation that was fitted to
their answers. Those whom an amendment made worse off come first, and then the richest. Reports show these lists.
They are made here because they use the audit's search for such moves.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pacmarket.audit.rulebook import Rulebook
from pacmarket.audit.waste import MoveSearch
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.arrays import Bools


class WaitingPlayer(NamedTuple):
    """One entry of a waiting list.

    Attributes:
        player: The player's position.
        gain: What they would gain, on a scale on which their largest value is 1.
    """

    player: int
    gain: float


def waiting_lists(outcome: AllocatedOutcome) -> dict[int, list[WaitingPlayer]]:
    """Return the waiting list of each good that has one, by the good's position."""
    # A report asks for the lists several times, and an outcome never changes. So they are stored on it, as a cached
    # property would be.
    cache = vars(outcome)
    if "waiting_lists" not in cache:
        cache["waiting_lists"] = _make_waiting_lists(outcome)
    return dict(cache["waiting_lists"])


def _make_waiting_lists(outcome: AllocatedOutcome) -> dict[int, list[WaitingPlayer]]:
    market = outcome.market
    rulebook = Rulebook.from_outcome(outcome)
    moves = MoveSearch(outcome, rulebook)
    is_full = (outcome.unsold <= 0) & (market.copies > 0)
    made_worse_off = outcome.amendment.first if outcome.amendment else ()

    def turn(i: int) -> tuple[bool, float]:
        """Return a key that sorts the players into the order of the lists. A team has its smallest budget."""
        budget = float(outcome.drawn_budgets[rulebook.team(i)].min())
        return market.players[i] not in made_worse_off, -budget

    lists: dict[int, list[WaitingPlayer]] = {good: [] for good in np.flatnonzero(is_full).tolist()}
    for i in sorted(range(market.n_players), key=turn):
        for good, gain in _gains_from_full_goods(outcome, rulebook, moves, i, is_full):
            lists[good].append(WaitingPlayer(i, gain))
    return {good: waiting for good, waiting in lists.items() if waiting}


def _gains_from_full_goods(
    outcome: AllocatedOutcome, rulebook: Rulebook, moves: MoveSearch, i: int, is_full: Bools
) -> Iterator[tuple[int, float]]:
    """Yield each full good from which player i, or their team, would gain, and how much."""
    team = rulebook.team(i)
    standing = outcome.standings[i]
    has_their_ideal = standing.ideal <= standing.value
    if has_their_ideal and len(team) == 1:
        return
    choices = rulebook.team_choice_set(team, outcome.readings)
    reading = choices.reading
    held = np.flatnonzero(outcome.allocation[i]).tolist()
    value = reading.value(held)
    # If values add up, somebody who has no room for another good gains only by one that beats their worst.
    value_to_beat = 0.0
    if held and len(held) >= choices.max_goods and not reading.pairs:
        value_to_beat = min(reading.values.get(good, 0.0) for good in held)

    for good in reading.places:
        if not is_full[good] or outcome.allocation[i, good] or reading.values[good] <= value_to_beat:
            continue
        better = moves.best_move_to(good, team, choices)
        if better is not None:
            yield good, (reading.value(better) - value) / reading.unit
