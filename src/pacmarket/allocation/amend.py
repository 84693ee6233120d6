"""`amend`: carry an outcome over to a changed market, and take nothing from anybody that need not be taken.

This module works out the changed market from the caller's arguments, and guards against mistakes such as a wrong
file. `amending/` then finds the new outcome, and the audit checks it. The old outcome is called the *parent*.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pacmarket.allocation.allocate import audit_outcome, fit_readings, require_allocatable
from pacmarket.allocation.amending.derivation import derive_amendment
from pacmarket.engine.threads import one_blas_thread
from pacmarket.model.aims import SearchOptions
from pacmarket.model.amendments import Amendment, change_market, find_newcomers, players_are_alike
from pacmarket.model.answers import Answers, require_answers
from pacmarket.model.arguments import require_list
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_allocated
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.names import NameIndex, count_with_noun, join_with_and, quoted
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.progress import progress_part

# A player, and the good that the organiser gives them by hand.
Placement = tuple[str, str]


def amend(
    outcome: Outcome,
    answers: Answers | Mapping[Any, Any],
    market: Market | None = None,
    *,
    leave: Iterable[Any] = (),
    place: Mapping[Any, Any] | Iterable[tuple[Any, Any]] = (),
    copies: Mapping[Any, int] | None = None,
    swaps: bool = False,
    effort: float = 1.0,
    allow_gaps: bool = False,
) -> AllocatedOutcome:
    """Change an outcome as little as possible after players have left or joined, or goods have changed.

    Every hard rule holds afterwards, and gaps and breaches of soft rules are mended as far as they now can be. If the
    rules force somebody to be worse off, as few players as possible are. Copies that become free go to those who would
    rather have them, in the order of the lottery.

    Args:
        outcome: What `allocate`, `amend` or `load_outcome` returned.
        answers: Everybody's answers as they are now. Those of players who have left are ignored.
        market: The market as it is now. A player who is missing from it has left, and a missing good is closed.
            By default it is the outcome's market, with anybody who is new in the answers added.
        leave: Further players who have left.
        place: `{player: good}`, or a list of such pairs, for those whom the organiser places by hand.
        copies: `{good: copies}` for goods whose number of copies has changed. 0 cancels a good.
        swaps: Whether to also make the exchanges that help somebody and hurt nobody.
        effort: As for `allocate`.
        allow_gaps: As for `allocate`. If the outcome allowed gaps, so does its amendment.

    Returns:
        The new outcome. Its `changes` say whose goods changed, and why.

    Raises:
        InputError: An argument cannot be used, somebody's answers are missing, or a placement has no room.
        InfeasibleError: The rules of the changed market cannot all hold.
    """
    parent = require_allocated(outcome, "outcome")
    answers = require_answers(answers)
    if market is None:
        market = _market_with_newcomers(parent, answers)
    require_allocatable(market)

    leavers = _find_leavers(parent, market, leave)
    market = change_market(market, without=leavers, copies=_changed_copies(parent, market, copies or {}))
    earlier_placements = parent.amendment.placed if parent.amendment else ()
    placements = _all_placements(market, earlier_placements, place)
    market = change_market(market, placed=placements)
    answers = answers.of_those(market, leavers)
    _require_continuity(parent, market, answers)

    request = Amendment(parent="", swaps=swaps, left=leavers, placed=placements)
    options = SearchOptions.from_arguments(effort, swaps)
    with one_blas_thread(), progress_part(0.0, 1.0):
        with progress_part(0.0, 0.1):
            readings = fit_readings(market, answers)
        with progress_part(0.1, 0.8):
            amended = derive_amendment(
                parent, market, readings, request, options.effort, allow_gaps=allow_gaps
            )
        _require_room(amended, [placement for placement in placements if placement not in earlier_placements])
        with progress_part(0.8, 1.0):
            return audit_outcome(amended, answers)


def _market_with_newcomers(parent: AllocatedOutcome, answers: Answers) -> Market:
    """Return the parent's market, with everybody added who is new in the answers."""
    known = NameIndex("player", [*parent.market.players, *parent.leavers])
    newcomers = find_newcomers(answers.players, known.names)
    if newcomers and not players_are_alike(parent.market):
        raise InputError(
            f"answers: {known.unknown_message(newcomers[0])} Players differ in their budgets or rules, "
            "so give all with --players."
        )
    return change_market(parent.market, joining=newcomers)


def _find_leavers(parent: AllocatedOutcome, market: Market, leave: Iterable[Any]) -> tuple[str, ...]:
    """Return all who have left: those named in `leave`, those missing from the market, and earlier leavers."""
    everybody = list(dict.fromkeys([*market.players, *parent.market.players, *parent.leavers]))
    index = NameIndex("player", everybody)
    typed_names = [leave] if isinstance(leave, str) else require_list(leave, "leave")
    leavers = {everybody[index.require_match(name, "leave")] for name in typed_names}
    leavers |= set(parent.leavers)
    leavers |= set(everybody) - set(market.players)
    return tuple(player for player in everybody if player in leavers)


def _changed_copies(parent: AllocatedOutcome, market: Market, copies: Mapping[Any, int]) -> dict[str, int]:
    """Return the new numbers of copies by name. A good that the market no longer lists gets 0."""
    changed = {good: 0 for good in parent.market.goods if good not in market.goods}
    for name, count in copies.items():
        number = require_whole_number(count, f"copies of {quoted(name)}")
        changed[market.goods[market.good_names.require_match(name, "copies")]] = number
    return changed


def _all_placements(
    market: Market, earlier: Sequence[Placement], place: Mapping[Any, Any] | Iterable[tuple[Any, Any]]
) -> tuple[Placement, ...]:
    """Return the earlier placements and the new ones. An earlier one ends if its player left or its good closed."""

    def is_open(good: str) -> bool:
        return bool(market.copies[market.goods.index(good)])

    pairs = place.items() if isinstance(place, Mapping) else require_list(place, "place")
    new = []
    for typed_player, typed_good in pairs:
        player = market.players[market.player_names.require_match(typed_player, "place")]
        good = market.goods[market.good_names.require_match(typed_good, "place")]
        new.append((player, good))
    raise_problems(
        [
            f"place: {quoted(good)} is closed, so {quoted(player)} cannot have it. Give it a copy."
            for player, good in new
            if not is_open(good)
        ]
    )
    still_valid = [(player, good) for player, good in earlier if player in market.players and is_open(good)]
    return tuple(dict.fromkeys([*still_valid, *new]))


def _require_continuity(parent: AllocatedOutcome, market: Market, answers: Answers) -> None:
    """Raise `InputError` if a remaining player's answers are missing, or if their budget has changed.

    A file that was given by mistake must not cost anybody their goods or their place in the lottery.
    """
    has_answers = {market.player_names.match(player) for player in answers.players}
    problems = []
    for player, budget, reading in zip(
        parent.market.players, parent.market.budgets, parent.readings, strict=True
    ):
        position = market.player_names.find(player)
        if position is None:
            continue
        if reading.kind != "none" and position not in has_answers:
            problems.append(
                f"answers: those of {quoted(player)} are missing. Give everybody's, or add --leave if they left."
            )
        if market.budgets[position] != budget:
            problems.append(
                f"budget of {quoted(player)}: it was {budget:g}, and cannot change after the draw. Put it back."
            )
    raise_problems(problems)


def _require_room(amended: AllocatedOutcome, new_placements: Iterable[Placement]) -> None:
    """Raise `InputError` if a new placement took its good from somebody else and left them worse off."""
    for player, good in new_placements:
        displaced = [
            quoted(change.player) for change in amended.changes if change.worse_off and good in change.lost
        ]
        if displaced:
            copies = int(amended.market.copies[amended.market.goods.index(good)])
            raise InputError(
                f"place: {quoted(good)} is full, so {quoted(player)} could have it only at the cost of "
                f"{join_with_and(displaced)}. Give it more than {count_with_noun(copies, 'copy', 'copies')}."
            )
