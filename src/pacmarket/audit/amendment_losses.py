"""Tests the promise of `amend` that nobody is made worse off without a cause.

An *amendment* changes a published outcome, for example after a good was cut. It lists whose goods changed, so the
earlier allocation can be rebuilt from it. A player may like their new bundle less only if the list admits that, and
if their old bundle could not stay. Bundles are valued by the player's *reading*, the valuation that was fitted to
their answers, or by the joint reading of their team.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pacmarket.audit.rulebook import Rulebook
from pacmarket.audit.violations import Violation
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools
from pacmarket.util.names import quoted


def needless_losses(outcome: AllocatedOutcome) -> Iterator[Violation]:
    """Yield a violation for each player whom an amendment left worse off, unadmitted or without a cause."""
    if outcome.amendment is None:
        return
    market = outcome.market
    rulebook = Rulebook.from_outcome(outcome)
    held_before = np.zeros(outcome.allocation.shape, bool)
    for player, goods in outcome.amendment.before(outcome.bundles).items():
        held_before[market.players.index(player), market.positions(goods, "changes")] = True
    # A minimum can be a cause too. Whom it needs takes a search to tell, so only a second run can verify that.
    minimum_may_be_cause = market.has_minimums or market.may_be_cancelled.any()

    for change in outcome.changes:
        if change.reason in ("left", "joined"):
            continue
        i = market.player_names.position(change.player, "changes")
        team = rulebook.team(i)
        reading = rulebook.team_choice_set(team, outcome.readings).reading
        old_value = reading.value(np.flatnonzero(held_before[i]).tolist())
        new_value = reading.value(np.flatnonzero(outcome.allocation[i]).tolist())
        is_worse_off = old_value - new_value > tolerance.VALUE * reading.unit
        has_cause = minimum_may_be_cause or _could_not_stay(outcome, rulebook, held_before, team)
        if is_worse_off and not (change.worse_off and has_cause):
            message = f"The player {quoted(change.player)} is worse off than before, without a cause."
            yield Violation("worse-off", message, change.player, change.lost)


def _could_not_stay(
    outcome: AllocatedOutcome, rulebook: Rulebook, held_before: Bools, team: Sequence[int]
) -> bool:
    """Return whether a team's old goods would break a rule of the amended market if everybody kept theirs.

    Args:
        outcome: The amended outcome.
        rulebook: The rules of its market.
        held_before: The earlier (players, goods) allocation, in the order of the amended market.
        team: The positions of the players who must get the same goods. It may be a single player.
    """
    market = outcome.market
    # The allocation if nobody gave anything up, and those who were placed by hand got their goods as well.
    claimed = held_before | market.marks("assigned")
    if "with" in market.rules:
        # A new team claims for each member what any of them had.
        claimed = np.array([claimed[rulebook.team(i)].any(axis=0) for i in range(market.n_players)])
    for i in team:
        goods = np.flatnonzero(held_before[i]).tolist()
        breaks_own_rule = any(rulebook.bundle_violations(i, outcome.readings[i], goods))
        has_too_many = len(goods) > market.max_goods[i]
        has_clash = np.triu(rulebook.clash[np.ix_(goods, goods)], 1).any()
        differs_from_team = (held_before[i] != held_before[team[0]]).any()
        if breaks_own_rule or has_too_many or has_clash or differs_from_team:
            return True
        is_oversold = (claimed[:, goods].sum(axis=0) > market.copies[goods]).any()
        exceeds_quota = any(
            quota.players[i] and held_before[i, quota.goods].any() and quota.count_in(claimed) > quota.high
            for quota in rulebook.quotas
        )
        if is_oversold or exceeds_quota:
            return True
    return False
