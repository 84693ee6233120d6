"""Supply, budgets and what a player may hold."""

from collections.abc import Iterator

import numpy as np

from pacmarket.audit.rules import broken_rules
from pacmarket.audit.violations import Violation
from pacmarket.model.lottery import LARGEST_RAISE
from pacmarket.model.market import Market
from pacmarket.model.outcome import EDITED, AllocatedOutcome, Outcome
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools
from pacmarket.util.names import format_bundle, quoted


def clashes(market: Market, bundles: Bools) -> Bools:
    """Which bundles have two goods of one group."""
    found = np.zeros(len(bundles), bool)
    for group in market.exclusive:
        found |= bundles[:, group].sum(axis=1) > 1
    return found


def faults(outcome: Outcome) -> Iterator[Violation]:
    """Whatever is wrong with an outcome regardless of anybody's values."""
    market = outcome.market
    allocation = outcome.allocation
    if outcome.edited:
        yield Violation("edited", EDITED)
    holders = allocation.sum(axis=0)
    for good in np.flatnonzero(holders > market.copies):
        name = market.goods[good]
        message = f"The good {quoted(name)} is oversold: {holders[good]} hold it, of {market.copies[good]}."
        yield Violation("oversold", message, bundle=(name,))

    yield from broken_rules(outcome)
    # Money in ticks is checked in exact arithmetic instead, with the exactness.
    learned = not isinstance(outcome, AllocatedOutcome)
    spent = np.where(allocation, outcome.prices, 0.0).sum(axis=1)
    given = market.budgets
    raised = outcome.budgets
    checks = {
        "over-budget": (
            ~tolerance.affordable(spent, raised) & learned,
            "cannot afford {bundle}: {price} against {budget}",
        ),
        "too-many": (allocation.sum(axis=1) > market.max_goods, "holds {bundle}, more than their max_goods"),
        "clash": (clashes(market, allocation), "holds {bundle}, with two goods of one group"),
        "lottery": (
            ((raised < given) | ~tolerance.affordable(raised, given * (1 + LARGEST_RAISE))) & learned,
            "has a budget of {budget}, which no lottery can give them",
        ),
        "false-proof": (
            ~allocation.any(axis=1) & (outcome.proven_values > 0),
            "holds nothing, yet has a positive proven value",
        ),
    }
    for kind, (failed, what) in checks.items():
        for i in np.flatnonzero(failed):
            player = market.players[i]
            bundle = market.named(allocation[i])
            price = float(spent[i])
            budget = float(raised[i])
            text = what.format(bundle=format_bundle(bundle), price=f"{price:.10g}", budget=f"{budget:.10g}")
            yield Violation(kind, f"The player {quoted(player)} {text}.", player, bundle, price, budget)
