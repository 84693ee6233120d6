"""Finds the reasons that a player is given for their result, each from a condition that can be checked on the outcome.

Nothing here is worded. If no condition holds, no reason is given. A *team* is players who must get the same goods.
"""

from enum import Enum, auto

import numpy as np

from pacmarket.audit.branch_and_bound import UNLIMITED
from pacmarket.model.amendments import Change
from pacmarket.report.players.context import ExplanationContext
from pacmarket.util import tolerance


class Cause(Enum):
    """Why a player holds a good that they did not ask for."""

    TEAM = auto()  # a teammate asked for it, or was given it by the organiser
    COVER = auto()  # without them, it would have fewer holders than its `min_copies`
    RULE = auto()  # without it, another rule would be broken
    UNKNOWN = auto()


def cause_of_unwanted(context: ExplanationContext, i: int, good: int) -> Cause:
    """Return the first cause that applies."""
    if teammates_who_want(context, i, good):
        return Cause.TEAM
    if is_needed_as_cover(context, i, good):
        return Cause.COVER
    return Cause.RULE if _is_needed_by_a_rule(context, i, good) else Cause.UNKNOWN


def teammates_who_want(context: ExplanationContext, i: int, good: int) -> list[int]:
    """Return the other members of player i's team who rated a good above 0, or to whom it was assigned."""
    outcome = context.outcome
    is_assigned = context.assigned[:, good]
    return [
        member
        for member in context.rulebook.team(i)
        if member != i and (is_assigned[member] or outcome.readings[member].values.get(good, 0) > 0)
    ]


def is_needed_as_cover(context: ExplanationContext, i: int, good: int) -> bool:
    """Return whether a good would have fewer holders than it needs without player i's team."""
    outcome = context.outcome
    n_others = outcome.allocation[:, good].sum() - len(context.rulebook.team(i))
    return bool(n_others < outcome.market.rule("min_copies")[good])


def _is_needed_by_a_rule(context: ExplanationContext, i: int, good: int) -> bool:
    """Return whether player i's team would break a rule, or break a soft one further, by giving up a good."""
    outcome = context.outcome
    rulebook = context.rulebook
    team = rulebook.team(i)
    others = [other for other in np.flatnonzero(outcome.allocation[i]).tolist() if other != good]
    if any(any(rulebook.bundle_violations(member, outcome.readings[member], others)) for member in team):
        return True
    return any(
        good in quota.goods and quota.count_in(outcome.allocation) - quota.players[team].sum() < quota.low
        for quota in rulebook.quotas
    )


def came_too_late(context: ExplanationContext, i: int, goods: list[int]) -> bool:
    """Return whether a player who takes one good missed these only to players who came earlier in the draw."""
    outcome = context.outcome
    is_by_draw = outcome.amendment is None and not outcome.aim.seeks_optimum
    if not is_by_draw or outcome.market.max_goods[i] != 1 or not context.rulebook.is_alone(i):
        return False
    is_holder = outcome.allocation[:, goods].any(axis=1)
    return bool((outcome.drawn_budgets[is_holder] > outcome.drawn_budgets[i]).all())


def holders_by_aim(context: ExplanationContext, goods: list[int]) -> list[int]:
    """Return who holds these goods, if an aim that seeks an optimum chose them all. Otherwise the list is empty."""
    outcome = context.outcome
    if outcome.amendment is not None or not outcome.aim.seeks_optimum:
        return []
    if context.assigned[:, goods].any():
        return []
    return np.flatnonzero(outcome.allocation[:, goods].any(axis=1)).tolist()


def cannot_gain_alone(context: ExplanationContext, i: int) -> bool:
    """Return whether a player who is in no team has no better bundle to move to, while all others keep theirs."""
    if not context.rulebook.is_alone(i):
        return False
    moves = context.moves
    choices = context.rulebook.chooser(i, context.outcome.readings[i])
    return moves.best_move([i], choices, moves.empty_copies > 0, UNLIMITED) is None


def gain_from(context: ExplanationContext, i: int, change: Change) -> int:
    """Return 1, 0 or -1 if, by their own answers, a change left player i better off, as well off, or worse off."""
    outcome = context.outcome
    reading = outcome.readings[i]
    held = set(np.flatnonzero(outcome.allocation[i]).tolist())
    gained, lost = (outcome.market.positions(goods, "changes") for goods in (change.gained, change.lost))
    gain = reading.value(sorted(held)) - reading.value(sorted(held.difference(gained).union(lost)))
    return int(np.sign(gain)) if abs(gain) > tolerance.VALUE * reading.unit else 0


def has_new_team(context: ExplanationContext, i: int) -> bool:
    """Return whether the members of player i's team held different goods before an amendment."""
    players = context.outcome.market.players
    changes = [context.changes.get(players[member]) for member in context.rulebook.team(i)]
    moves = {(change.lost, change.gained) if change else ((), ()) for change in changes}
    return len(moves) > 1
