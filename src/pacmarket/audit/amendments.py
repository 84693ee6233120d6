"""The promise of `amend` that nobody loses without a cause, and the waiting lists that it follows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.audit.rules import Rulebook
from pacmarket.audit.violations import Violation
from pacmarket.audit.waste import Moves
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools
from pacmarket.util.names import quoted


def needless_losses(outcome: AllocatedOutcome) -> Iterator[Violation]:
    """A player may be worse off only if the amendment says so, and only if their old bundle could not stay."""
    if outcome.amendment is None:
        return
    market = outcome.market
    book = Rulebook.of(outcome)
    before = np.zeros(outcome.allocation.shape, bool)
    for player, goods in outcome.amendment.before(outcome.bundles).items():
        before[market.players.index(player), market.positions(goods, "changes")] = True
    # Which players a minimum needs takes a search to tell, so only a second run can verify that.
    may_be_needed = market.has_minimums or market.may_be_cancelled.any()
    for change in outcome.changes:
        if change.reason in ("left", "joined"):
            continue
        i = market.player_names.position(change.player, "changes")
        team = book.team(i)
        reading = book.joint_chooser(team, [outcome.readings[member] for member in team]).reading
        old = np.flatnonzero(before[i]).tolist()
        loss = reading.value(old) - reading.value(np.flatnonzero(outcome.allocation[i]).tolist())
        has_cause = may_be_needed or _could_not_stay(outcome, book, before, team)
        if loss > tolerance.VALUE * reading.unit and not (change.worse_off and has_cause):
            message = f"The player {quoted(change.player)} is worse off than before, without a cause."
            yield Violation("worse-off", message, change.player, change.lost)


def _could_not_stay(outcome: AllocatedOutcome, book: Rulebook, before: Bools, team: Sequence[int]) -> bool:
    market = outcome.market
    wished = before | market.marks("assigned")
    for i in team:
        goods = np.flatnonzero(before[i]).tolist()
        breaks_own = (
            any(book.own_faults(i, outcome.readings[i], goods))
            or len(goods) > market.max_goods[i]
            or np.triu(book.clash[np.ix_(goods, goods)], 1).any()
            or (before[i] != before[team[0]]).any()
        )
        is_oversold = (wished[:, goods].sum(axis=0) > market.copies[goods]).any()
        is_over_a_quota = any(
            quota.players[i] and before[i, quota.goods].any() and quota.count(wished) > quota.high
            for quota in book.quotas
        )
        if breaks_own or is_oversold or is_over_a_quota:
            return True
    return False


class Waiting(NamedTuple):
    player: int
    gain: float  # on their own scale, on which their best good is worth 1


def waiting_lists(outcome: AllocatedOutcome) -> dict[int, list[Waiting]]:
    """For each full good, who would gain from a copy of it. Those who lost by an amendment come first."""
    # A report asks for them several times, and an outcome never changes.
    if "waiting_lists" not in vars(outcome):
        vars(outcome)["waiting_lists"] = _waiting_lists(outcome)
    return dict(vars(outcome)["waiting_lists"])


def _waiting_lists(outcome: AllocatedOutcome) -> dict[int, list[Waiting]]:
    market = outcome.market
    book = Rulebook.of(outcome)
    moves = Moves(outcome, book)
    full = (outcome.unsold <= 0) & (market.copies > 0)
    first = outcome.amendment.first if outcome.amendment else ()
    lists: dict[int, list[Waiting]] = {good: [] for good in np.flatnonzero(full).tolist()}

    def turn(i: int) -> tuple[bool, float]:
        return market.players[i] not in first, -float(outcome.budgets[list(book.team(i))].min())

    for i in sorted(range(market.n_players), key=turn):
        team = book.team(i)
        chooser = book.joint_chooser(team, [outcome.readings[member] for member in team])
        reading = chooser.reading
        value = reading.value(np.flatnonzero(outcome.allocation[i]).tolist())
        if outcome.standings[i].ideal <= outcome.standings[i].value and len(team) == 1:
            continue
        held = np.flatnonzero(outcome.allocation[i]).tolist()
        # Whoever has no room gains only by a good that beats their worst, if values add up.
        least = 0.0
        if held and len(held) >= chooser.limits[1] and not reading.pairs:
            least = min(reading.values.get(good, 0.0) for good in held)
        for good in (good for good in reading.places if full[good] and not outcome.allocation[i, good]):
            if reading.values[good] <= least:
                continue
            better = moves.best(team, chooser, np.arange(market.n_goods) == good, 1)
            if better is not None:
                lists[good].append(Waiting(i, (reading.value(better) - value) / reading.unit))
    return {good: own for good, own in lists.items() if own}
