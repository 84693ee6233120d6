"""Tests the promise that every outcome makes: it is feasible.

No good is oversold, everybody holds a bundle that the rules allow, and everybody can pay. None of this depends on
what anybody values, so each test is a count or a sum over the allocation. `broken_rules` tests the rules that only
`allocate` can keep.
"""

from collections.abc import Iterator

import numpy as np

from pacmarket.audit.breaches import misstated_breaches
from pacmarket.audit.broken_rules import broken_rules
from pacmarket.audit.violations import Violation
from pacmarket.model.lottery import LARGEST_RAISE
from pacmarket.model.market import Market
from pacmarket.model.outcome import EDITED, AllocatedOutcome, Outcome
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools
from pacmarket.util.names import format_bundle, quoted


def has_clash(market: Market, bundles: Bools) -> Bools:
    """Return, for each row of a (bundles, goods) mask, whether it has two goods that exclude each other."""
    clashes = np.zeros(len(bundles), bool)
    for group in market.exclusive:
        clashes |= bundles[:, group].sum(axis=1) > 1
    return clashes


def feasibility_violations(outcome: Outcome) -> Iterator[Violation]:
    """Yield whatever is wrong with an outcome regardless of anybody's values."""
    if outcome.edited:
        yield Violation("edited", EDITED)
    yield from _oversold_goods(outcome)
    yield from broken_rules(outcome)
    if isinstance(outcome, AllocatedOutcome):
        yield from misstated_breaches(outcome)
    yield from _faults_of_players(outcome)


def _oversold_goods(outcome: Outcome) -> Iterator[Violation]:
    """Yield a violation for each good that has more holders than copies."""
    market = outcome.market
    holders = outcome.allocation.sum(axis=0)
    for good in np.flatnonzero(holders > market.copies):
        name = market.goods[good]
        message = f"The good {quoted(name)} is oversold: {holders[good]} hold it, of {market.copies[good]}."
        yield Violation("oversold", message, bundle=(name,))


def _faults_of_players(outcome: Outcome) -> Iterator[Violation]:
    """Yield the violations in single players' spending, bundles, budgets and proven values, kind by kind."""
    market = outcome.market
    allocation = outcome.allocation
    budgets = outcome.budgets
    spent = np.where(allocation, outcome.prices, 0.0).sum(axis=1)

    def violations(kind: str, failed: Bools, complaint: str) -> Iterator[Violation]:
        """Yield a violation for each player who `failed`. The complaint may have blanks for their figures."""
        for i in np.flatnonzero(failed):
            player = market.players[i]
            bundle = market.named(allocation[i])
            price = float(spent[i])
            budget = float(budgets[i])
            text = complaint.format(
                bundle=format_bundle(bundle), price=f"{price:.10g}", budget=f"{budget:.10g}"
            )
            yield Violation(kind, f"The player {quoted(player)} {text}.", player, bundle, price, budget)

    # Money that comes in whole ticks is tested in exact arithmetic elsewhere: the spending by `allocation_audit`,
    # and the budgets by `check`, which draws the lottery again.
    money_is_continuous = outcome.tick is None

    if money_is_continuous:
        overspent = ~tolerance.affordable(spent, budgets)
        yield from violations("over-budget", overspent, "cannot afford {bundle}: {price} against {budget}")

    has_too_many = allocation.sum(axis=1) > market.max_goods
    yield from violations("too-many", has_too_many, "holds {bundle}, more than their max_goods")
    yield from violations(
        "clash", has_clash(market, allocation), "holds {bundle}, with two goods of one group"
    )

    if money_is_continuous:
        too_low = budgets < market.budgets
        too_high = ~tolerance.affordable(budgets, market.budgets * (1 + LARGEST_RAISE))
        yield from violations(
            "lottery", too_low | too_high, "has a budget of {budget}, which no lottery can give them"
        )

    values_nothing = ~allocation.any(axis=1) & (outcome.proven_values > 0)
    yield from violations("false-proof", values_nothing, "holds nothing, yet has a positive proven value")
