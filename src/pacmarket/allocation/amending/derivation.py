"""Deriving an amended outcome from its parent, the outcome before the market changed.

`reallocate` decides who now holds what. This module adds the rest. Prices, budgets and allowances stay as they
were, since the lottery is not drawn again. Latecomers come last in the draw, and get no allowance. A good that a player
has gained and cannot pay for is recorded as a *gift*. Each player whose goods changed gets a `Change` that says why.

`check` runs this same function again to confirm an amendment.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pacmarket.allocation.amending.reallocation import Reallocation, reallocate
from pacmarket.allocation.parameters import parameters_for
from pacmarket.allocation.problem import problem_in_name_order
from pacmarket.model.aims import Remarks, SearchOptions
from pacmarket.model.amendments import Amendment, Change, edits_between
from pacmarket.model.details import Details
from pacmarket.model.edits import UNLISTED, EditKind
from pacmarket.model.lottery import ticket
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.reading import Reading
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.names import NameIndex
from pacmarket.util.numbers import money_to_ticks, ticks_to_money
from pacmarket.util.versions import versions

# Stands for the position in the parent of a player or a good that is new.
_NEW = -1
# What an amended outcome records as its solver.
_SOLVER = "amendment"


def derive_amendment(
    parent: AllocatedOutcome,
    market: Market,
    readings: tuple[Reading, ...],
    request: Amendment,
    effort: float,
    *,
    allow_gaps: bool,
    details: Details,
    unlisted: Collection[str],
) -> AllocatedOutcome:
    """Return the amended outcome, without the breaches and standings that the audit adds.

    Args:
        parent: The outcome that is amended.
        market: The market after the changes.
        readings: The valuation that fits each player's present answers.
        request: Says who has left, who is placed by hand, and whether to make swaps. Its other fields are ignored.
        effort: Multiplies every limit on work.
        allow_gaps: Whether to allow gaps even if the parent did not.
        details: The details as they are now, which include the rooms.
        unlisted: Those who are leaving because the market no longer lists them.
    """
    aim = parent.aim._replace(allow_gaps=parent.aim.allow_gaps or bool(allow_gaps))
    parent_rows = _positions_in(parent.market.player_names, market.players)
    parent_columns = _positions_in(parent.market.good_names, market.goods)
    is_late = parent_rows == _NEW
    before = _carry_over(parent.allocation, parent_rows, parent_columns)
    budgets = _budgets_in_ticks(parent, market, parent_rows)
    earlier_losers = parent.amendment.first if parent.amendment else ()

    # The search works on bidders, which are players or teams, richest first. It sees the goods sorted by name.
    richest_first = np.argsort(-budgets, kind="stable")
    options = SearchOptions(effort, request.swaps)
    problem, good_columns = problem_in_name_order(
        market, readings, richest_first, budgets, aim, parameters_for(options)
    )
    bidder_of = problem.bidder_of[np.argsort(richest_first)]
    # The members of a new team may have held different goods. The team starts from those of its richest member.
    _, first_members = np.unique(problem.bidder_of, return_index=True)
    leaders = richest_first[first_members]
    _, goods_by_name = market.name_order
    result = reallocate(
        problem,
        before=before[leaders][:, goods_by_name],
        is_late=is_late[leaders],
        heads_list=np.isin(market.players, earlier_losers)[leaders],
    )
    allocation = result.held[bidder_of][:, good_columns]

    edits = [
        edit._replace(before=UNLISTED) if edit.kind is EditKind.REMOVED and edit.name in unlisted else edit
        for edit in edits_between(parent.market, market, parent.details, details, request.placed)
    ]
    earlier_edits = parent.amendment.history if parent.amendment else ()
    amendment = request._replace(parent=parent.digest, history=(*earlier_edits, tuple(edits)))
    has_moved = (allocation != before).any(axis=1) | is_late
    is_rescheduled = allocation[:, np.isin(market.goods, list(amendment.rescheduled))].any(axis=1)
    changes = _leavers_changes(parent, market)
    changes += [
        Change(market.players[i], (), (), "rescheduled") for i in np.flatnonzero(is_rescheduled & ~has_moved)
    ]
    for i in np.flatnonzero(has_moved).tolist():
        player = market.players[i]
        bidder = int(bidder_of[i])
        lost = market.named(before[i] & ~allocation[i])
        gained = market.named(allocation[i] & ~before[i])
        had_to_follow_team = not is_late[i] and (before[i] != before[leaders[bidder]]).any()
        if had_to_follow_team:
            changes.append(Change(player, lost, gained, "needed", worse_off=True))
        else:
            is_placed = any((player, good) in request.placed for good in gained)
            reason = _reason(result, bidder, is_late=bool(is_late[i]), is_placed=is_placed)
            changes.append(Change(player, lost, gained, reason, worse_off=bool(result.worse_off[bidder])))
    losers = {change.player for change in changes if change.worse_off}.union(earlier_losers)

    surcharges = None
    if parent.surcharges is not None:
        surcharges = _carry_over(parent.surcharges, parent_rows, parent_columns)
    allowances = np.zeros(market.n_players, np.int64)
    if parent.allowances is not None:
        allowances[~is_late] = money_to_ticks(parent.allowances, parent.tick)[parent_rows[~is_late]]
    outcome = AllocatedOutcome.from_allocation(
        market,
        allocation,
        prices=_prices(parent, parent_columns, allocation),
        budgets=ticks_to_money(budgets + allowances, parent.tick),
        seed=parent.seed,
        tick=parent.tick,
        readings=readings,
        aim=aim,
        surcharges=surcharges,
        allowances=ticks_to_money(allowances, parent.tick) if allowances.any() else None,
        solver=_SOLVER,
        search_options=options,
        remarks=Remarks(unproved=result.unproved, unread_rules=market.provenance.unread_rules),
        versions=versions(),
        details=details,
        wording=parent.wording,
        amendment=amendment._replace(
            changes=tuple(sorted(changes)),
            first=tuple(sorted(losers.intersection(market.players))),
        ),
    )
    earlier_gifts = np.zeros(allocation.shape, bool)
    if parent.gifted is not None:
        earlier_gifts = _carry_over(parent.gifted, parent_rows, parent_columns)
    return replace(outcome, gifted=_gifts(outcome, before, earlier_gifts))


def _positions_in(parent_index: NameIndex, names: tuple[str, ...]) -> Ints:
    """Return the position that each name had in the parent, or `_NEW`."""
    positions = [parent_index.find(name) for name in names]
    return np.array([_NEW if position is None else position for position in positions])


def _carry_over(matrix: Bools | Floats, parent_rows: Ints, parent_columns: Ints) -> Bools | Floats:
    """Return a (players, goods) matrix of the parent in the new market's order, with 0 for whatever is new."""
    # `_NEW` is -1, so it selects the last row and column, which the padding fills with zeros.
    padded = np.pad(matrix, (0, 1))
    return np.asarray(padded[np.ix_(parent_rows, parent_columns)])


def _budgets_in_ticks(parent: AllocatedOutcome, market: Market, parent_rows: Ints) -> Ints:
    """Return the budgets without allowances. Latecomers get the least, in the order of a lottery among themselves."""
    parent_budgets = money_to_ticks(parent.drawn_budgets, parent.tick)
    budgets = parent_budgets[parent_rows]
    latecomers = sorted(
        np.flatnonzero(parent_rows == _NEW).tolist(),
        key=lambda i: (market.budgets[i], ticket(parent.seed, market.players[i])),
        reverse=True,
    )
    budgets[latecomers] = np.maximum(parent_budgets.min() - 1 - np.arange(len(latecomers)), 0)
    return np.asarray(budgets)


def _prices(parent: AllocatedOutcome, parent_columns: Ints, allocation: Bools) -> Floats:
    """Return the parent's prices in the new order. A good that is new, or that runs for the first time, is free."""
    was_closed = np.isin(parent.market.goods, parent.cancelled) | (parent.market.copies == 0)
    # The appended entry is the one that `_NEW` selects.
    has_opened = np.append(was_closed, False)[parent_columns] & allocation.any(axis=0)
    return np.where(has_opened, 0.0, np.append(parent.prices, 0.0)[parent_columns])


def _gifts(outcome: AllocatedOutcome, before: Bools, earlier_gifts: Bools) -> Bools:
    """Return a mask of the goods that are held without paying.

    Those are the earlier gifts, and as many further goods as it takes to bring each player within their budget.
    """
    held = outcome.allocation & ~outcome.market.marks("assigned")
    gifts = earlier_gifts & held
    for i, budget in enumerate(money_to_ticks(outcome.budgets, outcome.tick)):
        goods = np.flatnonzero(held[i] & ~gifts[i])
        prices = money_to_ticks(outcome.prices[goods], outcome.tick)
        if outcome.surcharges is not None:
            prices += money_to_ticks(outcome.surcharges[i, goods], outcome.tick)
        overspent = prices.sum() - budget
        # Goods that the player has just gained become gifts first, and among those the most expensive.
        for index in np.lexsort((-prices, before[i, goods])).tolist():
            if overspent > 0 and prices[index] > 0:
                gifts[i, goods[index]] = True
                overspent -= prices[index]
    return np.asarray(gifts)


def _leavers_changes(parent: AllocatedOutcome, market: Market) -> list[Change]:
    """Return a change for each player of the parent who is no longer in the market."""
    return [
        Change(player, lost=goods, gained=(), reason="left")
        for player, goods in parent.bundles.items()
        if market.player_names.find(player) is None
    ]


def _reason(result: Reallocation, bidder: int, *, is_late: bool, is_placed: bool) -> str:
    """Return why a bidder's goods changed, as a key of `REASONS`."""
    if is_late:
        return "joined"
    if is_placed:
        return "placed"
    if result.moved_for_rules[bidder] and result.affected[bidder]:
        return "cut"
    if result.worse_off[bidder]:
        return "needed"
    if result.took_free_copy[bidder]:
        return "freed"
    if result.moved_for_rules[bidder]:
        return "moved"
    return "swapped"
