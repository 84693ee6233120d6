"""`amend`: carry an outcome over to a changed market, and take nothing from anybody that need not be taken."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pacmarket.allocation.allocate import (
    audit_outcome,
    fit_readings,
    problem_in_name_order,
    require_allocatable,
)
from pacmarket.allocation.amending import reallocation as search
from pacmarket.audit.exactness import Till, in_ticks
from pacmarket.engine.threads import one_blas_thread
from pacmarket.model.aims import Remarks
from pacmarket.model.amendments import Amendment, Change, change_market, find_newcomers, players_are_alike
from pacmarket.model.answers import Answers, Reading, require_answers
from pacmarket.model.lottery import ticket
from pacmarket.model.market import Market, require_list
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_allocated
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.names import NameIndex, count_with_noun, join_with_and, quoted
from pacmarket.util.numbers import require_whole_number, ticks_to_money
from pacmarket.util.versions import versions

Placements = Sequence[tuple[str, str]]


def amend(
    outcome: Outcome,
    answers: Answers | Mapping[Any, Any],
    market: Market | None = None,
    *,
    leave: Iterable[Any] = (),
    place: Mapping[Any, Any] | Iterable[tuple[Any, Any]] = (),
    copies: Mapping[Any, int] | None = None,
    swaps: bool = False,
) -> AllocatedOutcome:
    """The outcome after some changes. Its `changes` say whose goods changed, and why.

    Every rule holds. Nobody who stays is worse off, unless their own good was cut or a minimum needs them. Nobody
    would rather have a copy that stays empty, and nobody is moved needlessly.

    Args:
        outcome: what `allocate`, `amend` or `load_outcome` returned.
        answers: everybody's answers as they are now. Those of players who left are passed over.
        market: the market as it is now. Whoever is missing from it has left, and a missing good is closed.
        leave: more players who left.
        place: `{player: good}`, or pairs, for those whom the organiser places by hand.
        copies: `{good: copies}`, where 0 cancels a good.
        swaps: also make the exchanges that help somebody and hurt nobody.
    """
    parent = require_allocated(outcome, "outcome")
    answers = require_answers(answers)
    earlier = parent.amendment or Amendment("")
    if market is None:
        market = _with_newcomers(parent.market, answers, earlier.left)
    require_allocatable(market)
    everybody = NameIndex(
        "player", list(dict.fromkeys([*market.players, *parent.market.players, *earlier.left]))
    )
    leaving = [
        everybody.names[everybody.require_match(name, "leave")]
        for name in require_list([leave] if isinstance(leave, str) else leave, "leave")
    ]
    left = [
        name for name in everybody.names if name not in market.players or name in (*leaving, *earlier.left)
    ]
    supply = dict.fromkeys((good for good in parent.market.goods if good not in market.goods), 0)
    for good, count in (copies or {}).items():
        supply[market.goods[market.good_names.require_match(good, "copies")]] = require_whole_number(
            count, f"copies of {quoted(good)}"
        )
    market = change_market(market, without=left, copies=supply)
    pairs = place.items() if isinstance(place, Mapping) else require_list(place, "place")
    placed = _placements(market, earlier.placed, pairs)
    market = change_market(market, placed=placed)
    answers = answers.of_those(market, left)
    _require_continuity(parent, market, answers)
    with one_blas_thread():
        amended = derive_amendment(
            parent, market, fit_readings(market, answers), Amendment("", (), swaps, tuple(left), placed)
        )
    _require_room(amended, set(placed) - set(earlier.placed))
    return audit_outcome(amended, answers)


def _with_newcomers(market: Market, answers: Answers, left: Sequence[str]) -> Market:
    """Without a list of players, whoever is new in the answers has joined."""
    known = NameIndex("player", [*market.players, *left])
    new = find_newcomers(answers.players, known.names)
    if new and not players_are_alike(market):
        raise InputError(
            f"answers: {known.unknown_message(new[0])} Players differ in their budgets or rules, so give "
            "all with --players."
        )
    return change_market(market, joining=new)


def _placements(market: Market, earlier: Placements, new: Iterable[Any]) -> tuple[tuple[str, str], ...]:
    """An earlier placement lapses with its player or its good."""
    placed = [
        (
            market.players[market.player_names.require_match(player, "place")],
            market.goods[market.good_names.require_match(good, "place")],
        )
        for player, good in new
    ]
    raise_problems(
        [
            f"place: {quoted(good)} is closed, so {quoted(player)} cannot have it. Give it a copy."
            for player, good in placed
            if not market.copies[market.goods.index(good)]
        ]
    )
    kept = [
        (player, good)
        for player, good in earlier
        if player in market.players and market.copies[market.goods.index(good)]
    ]
    return tuple(dict.fromkeys([*kept, *placed]))


def _require_continuity(parent: AllocatedOutcome, market: Market, answers: Answers) -> None:
    """A file that was given by mistake must not cost anybody their goods or their place in the draw."""
    with_rows = {market.player_names.match(player) for player in answers.players}
    problems = []
    for player, budget, reading in zip(
        parent.market.players, parent.market.budgets, parent.readings, strict=True
    ):
        at = market.player_names.find(player)
        if at is not None and reading.kind != "none" and at not in with_rows:
            problems.append(
                f"answers: those of {quoted(player)} are missing. Give everybody's, or add --leave if they left."
            )
        if at is not None and market.budgets[at] != budget:
            problems.append(
                f"budget of {quoted(player)}: it was {budget:g}, and cannot change after the draw. Put it back."
            )
    raise_problems(problems)


def _require_room(amended: AllocatedOutcome, placed: Iterable[tuple[str, str]]) -> None:
    for player, good in placed:
        ousted = [one.player for one in amended.changes if one.worse_off and good in one.lost]
        if ousted:
            raise InputError(
                f"place: {quoted(good)} is full, so {quoted(player)} could have it only at the cost of "
                f"{join_with_and([quoted(name) for name in ousted])}. Give it more than "
                f"{count_with_noun(int(amended.market.copies[amended.market.goods.index(good)]), 'copy', 'copies')}."
            )


def derive_amendment(
    parent: AllocatedOutcome, market: Market, readings: tuple[Reading, ...], asked: Amendment
) -> AllocatedOutcome:
    """The amendment itself, without its audit. `asked` has who left, who is placed, and whether to swap."""
    rows = np.array([_position(parent.market.player_names, player) for player in market.players])
    columns = np.array([_position(parent.market.good_names, good) for good in market.goods])
    late = rows < 0
    before = _carried(parent.allocation, rows, columns) > 0
    ticks = _budgets(parent, market, rows)
    earlier: tuple[str, ...] = ()
    if parent.amendment is not None:
        earlier = parent.amendment.first

    # As in `allocate`, the search sees the goods by name, so that no file's order can matter.
    players = np.argsort(-ticks, kind="stable")
    goods = market.name_order[1]
    problem, position = problem_in_name_order(market, readings, players, ticks, parent.aim)
    bidder_of = problem.bidder_of[np.argsort(players)]
    # A team goes on from what its first member in the draw held.
    leaders = players[np.unique(problem.bidder_of, return_index=True)[1]]
    first = np.isin(market.players, earlier)
    found = search.amend(problem, before[leaders][:, goods], late[leaders], first[leaders], swaps=asked.swaps)
    allocation = found.held[bidder_of][:, position]

    changes = _departures(parent, market)
    for i in np.flatnonzero((allocation != before).any(axis=1) | late).tolist():
        lost = market.named(before[i] & ~allocation[i])
        gained = market.named(allocation[i] & ~before[i])
        is_placed = any((market.players[i], good) in asked.placed for good in gained)
        reason = _reason(found, int(bidder_of[i]), is_late=bool(late[i]), is_placed=is_placed)
        is_worse_off = bool(found.worse_off[bidder_of[i]])
        if (before[i] != before[leaders[bidder_of[i]]]).any() and not late[i]:
            reason = "needed"
            is_worse_off = True
        changes.append(Change(market.players[i], lost, gained, reason, is_worse_off))
    hurt = {one.player for one in changes if one.worse_off}
    amendment = asked._replace(
        parent=parent.digest,
        changes=tuple(sorted(changes)),
        first=tuple(sorted(hurt.union(earlier).intersection(market.players))),
    )
    outcome = AllocatedOutcome.from_allocation(
        market,
        allocation,
        _prices(parent, columns, allocation),
        ticks_to_money(ticks, parent.tick),
        seed=parent.seed,
        tick=parent.tick,
        readings=readings,
        aim=parent.aim,
        surcharges=None if parent.surcharges is None else _carried(parent.surcharges, rows, columns),
        remarks=Remarks(unproved=found.unproved, unread_rules=market.provenance.unread_rules),
        versions=versions(),
        details=parent.details.updated(market.provenance.details),
        wording=parent.wording,
        amendment=amendment,
    )
    gifts = np.zeros(parent.allocation.shape, bool) if parent.gifted is None else parent.gifted
    return replace(outcome, gifted=_unpaid(outcome, before, _carried(gifts, rows, columns) > 0))


def _position(names: NameIndex, name: str) -> int:
    """-1 for a name that is new."""
    at = names.find(name)
    return -1 if at is None else at


def _carried(matrix: Bools | Floats, rows: Ints, columns: Ints) -> Floats:
    """A (players, goods) matrix of the parent's in the new order, with 0 for whatever is new."""
    return np.asarray(np.pad(matrix, (0, 1))[np.ix_(rows, columns)])


def _budgets(parent: AllocatedOutcome, market: Market, rows: Ints) -> Ints:
    """Those who stay keep their budgets. Latecomers get less than any, in the order of their own lottery."""
    old = in_ticks(parent.budgets, parent.tick)
    ticks = old[rows]
    late = sorted(
        np.flatnonzero(rows < 0).tolist(),
        key=lambda i: (market.budgets[i], ticket(parent.seed, market.players[i])),
        reverse=True,
    )
    ticks[late] = np.maximum(old.min() - 1 - np.arange(len(late)), 0)
    return np.asarray(ticks)


def _prices(parent: AllocatedOutcome, columns: Ints, allocation: Bools) -> Floats:
    """The old prices stand. A good that is new, or runs for the first time, has none."""
    was_off = np.isin(parent.market.goods, parent.cancelled) | (parent.market.copies == 0)
    opened = np.append(was_off, False)[columns] & allocation.any(axis=0)
    return np.where(opened, 0.0, np.append(parent.prices, 0.0)[columns])


def _unpaid(outcome: AllocatedOutcome, before: Bools, gifts: Bools) -> Bools:
    """The old gifts, and as much as a budget does not cover: what is new first, and the dearest first."""
    held = outcome.allocation & ~outcome.market.marks("assigned")
    unpaid = gifts & held
    till = Till(outcome)
    budgets = till.budgets
    for i in range(len(held)):
        prices = till.prices(i)
        if prices[held[i] & ~unpaid[i]].sum() <= budgets[i]:
            continue
        for good in np.lexsort((-prices, before[i])).tolist():
            if held[i, good] and prices[good] > 0 and prices[held[i] & ~unpaid[i]].sum() > budgets[i]:
                unpaid[i, good] = True
    return np.asarray(unpaid)


def _departures(parent: AllocatedOutcome, market: Market) -> list[Change]:
    return [
        Change(player, goods, (), "left")
        for player, goods in parent.bundles.items()
        if market.player_names.find(player) is None
    ]


def _reason(found: search.Amended, bidder: int, *, is_late: bool, is_placed: bool) -> str:
    if is_late:
        return "joined"
    if is_placed:
        return "placed"
    if found.mended[bidder] and found.affected[bidder]:
        return "cut"
    if found.worse_off[bidder]:
        return "needed"
    if found.served[bidder]:
        return "freed"
    if found.mended[bidder]:
        return "moved"
    return "swapped"
