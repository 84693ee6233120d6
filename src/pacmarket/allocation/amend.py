"""`amend`: carry an outcome over to a changed market, and take nothing from anybody that need not be taken.

This module works out the changed market from the caller's arguments, and guards against mistakes such as a wrong
file. `amending/` then finds the new outcome, and the audit checks it. The old outcome is called the *parent*.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pacmarket.allocation.allocate import audit_outcome, fit_readings, require_allocatable
from pacmarket.allocation.amending.derivation import derive_amendment
from pacmarket.allocation.amending.placements import Placement, require_no_harm
from pacmarket.engine.threads import one_blas_thread
from pacmarket.model.aims import SearchOptions
from pacmarket.model.amendments import Amendment, change_market, find_newcomers, players_are_alike
from pacmarket.model.answers import Answers, require_answers
from pacmarket.model.arguments import require_list
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_allocated
from pacmarket.util.errors import InputError, raise_problems, warn
from pacmarket.util.names import NameIndex, join_with_and, quoted
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.progress import progress_part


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
    rejoin: Iterable[Any] = (),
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
        rejoin: Players who left in an earlier amendment, and are back. They come last, like any latecomer.

    Returns:
        The new outcome. Its `changes` say whose goods changed, and why.

    Raises:
        InputError: An argument cannot be used, somebody's answers are missing, or a placement would cost somebody else.
        InfeasibleError: The rules of the changed market cannot all hold.
    """
    parent = require_allocated(outcome, "outcome")
    answers = require_answers(answers)
    returning = _find_returning(parent, rejoin)
    if market is None:
        newcomers = find_newcomers(answers.players, _everybody_so_far(parent))
        market = _with_players(parent, parent.market, newcomers, "answers")
    require_allocatable(market)
    market = _with_players(
        parent, market, [player for player in returning if player not in market.players], "rejoin"
    )

    leavers, unlisted = _find_leavers(parent, market, leave, returning)
    new_copies = _changed_copies(parent, market, copies or {})
    market = change_market(market, without=leavers, copies=new_copies, limits_from=parent.market)
    earlier_placements = parent.amendment.placed if parent.amendment else ()
    kept_placements = _all_placements(market, earlier_placements, ())
    placements = _all_placements(market, earlier_placements, place)
    answers = answers.of_those(market, leavers)
    _require_continuity(parent, market, answers)
    options = SearchOptions.from_arguments(effort, swaps)

    def derive(placed: tuple[Placement, ...]) -> AllocatedOutcome:
        return derive_amendment(
            parent,
            change_market(market, placed=placed),
            readings,
            Amendment(parent="", swaps=swaps, left=leavers, placed=placed),
            options.effort,
            allow_gaps=allow_gaps,
            details=parent.details.updated(market.provenance.details),
            unlisted=unlisted,
        )

    with one_blas_thread(), progress_part(0.0, 1.0):
        with progress_part(0.0, 0.1):
            readings = fit_readings(market, answers)
        with progress_part(0.1, 0.6):
            amended = derive(placements)
        new_placements = [placement for placement in placements if placement not in kept_placements]
        with progress_part(0.6, 0.8):
            require_no_harm(amended, new_placements, lambda: derive(kept_placements))
        with progress_part(0.8, 1.0):
            return audit_outcome(amended, answers)


def _everybody_so_far(parent: AllocatedOutcome) -> list[str]:
    return [*parent.market.players, *parent.leavers]


def _find_returning(parent: AllocatedOutcome, rejoin: Iterable[Any]) -> list[str]:
    """Return the players whom `rejoin` names. Raise `InputError` for one who has not left."""
    index = NameIndex("player", _everybody_so_far(parent))
    returning = [index.names[index.require_match(name, "rejoin")] for name in _as_list(rejoin, "rejoin")]
    raise_problems(
        [
            f"rejoin: {quoted(name)} has not left. Leave out --rejoin."
            for name in returning
            if name not in parent.leavers
        ]
    )
    return list(dict.fromkeys(returning))


def _as_list(names: Iterable[Any], place: str) -> list[Any]:
    return [names] if isinstance(names, str) else list(require_list(names, place))


def _with_players(parent: AllocatedOutcome, market: Market, newcomers: Sequence[str], place: str) -> Market:
    """Return the market with these players added. Raise `InputError` if it is unclear what their rules are."""
    if newcomers and not players_are_alike(market, parent.amendment):
        cause = market.player_names.unknown_message(newcomers[0])
        if newcomers[0] in parent.leavers:
            cause = f"the outcome no longer has the rules of {quoted(newcomers[0])}."
        raise InputError(
            f"{place}: {cause} Players differ in their budgets or rules, so give all with --players."
        )
    return change_market(market, joining=newcomers)


def _find_leavers(
    parent: AllocatedOutcome, market: Market, leave: Iterable[Any], returning: Sequence[str]
) -> tuple[tuple[str, ...], set[str]]:
    """Return all who are now gone, and those of them who are gone only because the market does not list them.

    Somebody who was dropped from the list of players is back once it has them again. Somebody who was named as having
    left stays out, since the organiser may go on using the same list.
    """
    everybody = list(dict.fromkeys([*market.players, *_everybody_so_far(parent)]))
    index = NameIndex("player", everybody)
    named = {everybody[index.require_match(name, "leave")] for name in _as_list(leave, "leave")}
    named_earlier = (
        set(parent.leavers) - set(returning) - (parent.amendment.unlisted if parent.amendment else set())
    )
    if still_listed := sorted(named_earlier.intersection(market.players) - named):
        warn(
            f"players: left out again, since they left earlier: {join_with_and(list(map(quoted, still_listed)))}. "
            "To bring somebody back, use --rejoin NAME."
        )
    missing = set(everybody) - set(market.players)
    leavers = named | named_earlier | missing
    return tuple(player for player in everybody if player in leavers), missing - named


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
