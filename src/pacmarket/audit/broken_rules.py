"""Tests the promise that an allocation keeps the organiser's rules, such as minimums, pools, teams and a rules file.

These are the rules beyond copies, groups and `max_goods`, which `feasibility` tests. Each is tested by counting goods
in the allocation, against the audit's own account of it in the `Rulebook`.
"""

from collections.abc import Iterator

import numpy as np

from pacmarket.audit.rulebook import Rulebook
from pacmarket.audit.violations import Violation
from pacmarket.model.outcome import Outcome
from pacmarket.model.reading import NO_ANSWER
from pacmarket.util.names import join_with_and, quoted

# A rule may count hundreds of goods, and a message names only the first few.
_MAX_NAMED_GOODS = 3


def broken_rules(outcome: Outcome) -> Iterator[Violation]:
    """Yield a violation for each rule that the allocation breaks, other than copies, groups and `max_goods`."""
    has_never_marks = any(reading.never for reading in outcome.readings)
    if not (outcome.market.beyond_learning or outcome.worst_rank is not None or has_never_marks):
        # There are no such rules, so the slow loop over the players can be saved.
        return
    rulebook = Rulebook.from_outcome(outcome)
    for i, bundle in enumerate(outcome.allocation):
        # A public copy has no readings, and so does not show who marked what as `never`.
        reading = outcome.readings[i] if outcome.readings else NO_ANSWER
        yield from rulebook.bundle_violations(i, reading, np.flatnonzero(bundle).tolist())
    yield from _uncovered_goods(outcome)
    yield from _oversold_pools(outcome)
    yield from _broken_quotas(outcome, rulebook)
    yield from _split_teams(outcome, rulebook)


def _uncovered_goods(outcome: Outcome) -> Iterator[Violation]:
    """Yield a violation for each good with fewer holders than its `min_copies`, unless it is closed or cancelled.

    A gap that the organiser allowed is no violation, but a breach.
    """
    market = outcome.market
    holders = outcome.allocation.sum(axis=0)
    optional = market.rule("optional")
    for good, min_copies in enumerate(market.rule("min_copies")):
        is_closed = not market.copies[good]
        is_cancelled = optional[good] and not holders[good]
        may_have_gap = outcome.allows_gaps and not optional[good]
        if holders[good] < min_copies and not (is_closed or is_cancelled or may_have_gap):
            name = market.goods[good]
            message = f"The good {quoted(name)} has {holders[good]} holders, and needs {min_copies}."
            yield Violation("uncovered", message, bundle=(name,))


def _oversold_pools(outcome: Outcome) -> Iterator[Violation]:
    """Yield a violation for each pool whose goods together have more holders than it has copies."""
    holders = outcome.allocation.sum(axis=0)
    for pool, goods, copies in outcome.market.pooled:
        count = holders[goods].sum()
        if count > copies:
            message = f"The pool {quoted(pool)} is oversold: {count} of its {copies} copies are held."
            yield Violation("pool", message)


def _broken_quotas(outcome: Outcome, rulebook: Rulebook) -> Iterator[Violation]:
    """Yield a violation for each stated limit on several players together that is not kept."""
    allocation = outcome.allocation
    for quota in rulebook.quotas:
        is_pool = not quota.sentence
        has_lapsed = quota.lapses_if_cancelled and not allocation[:, quota.goods].any()
        if is_pool or has_lapsed:
            continue
        count = quota.count_in(allocation)
        if not quota.low <= count <= quota.high:
            goods = tuple(outcome.market.goods[good] for good in quota.goods)
            names = join_with_and([quoted(good) for good in goods], _MAX_NAMED_GOODS)
            message = f"The rule {quota.sentence} is broken: it counts {count:,} in {names}."
            yield Violation("rule", message, bundle=goods)


def _split_teams(outcome: Outcome, rulebook: Rulebook) -> Iterator[Violation]:
    """Yield a violation for each player whose goods differ from those of the first member of their team."""
    players = outcome.market.players
    for i, player in enumerate(players):
        first_member = rulebook.team(i)[0]
        if (outcome.allocation[i] != outcome.allocation[first_member]).any():
            friend = quoted(players[first_member])
            message = f"The player {quoted(player)} must get the same goods as {friend}, and does not."
            yield Violation("team", message, player)
