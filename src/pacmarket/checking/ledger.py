"""What a check has found so far, and the checks that every outcome gets."""

from dataclasses import dataclass, field

import numpy as np

from pacmarket.audit.violations import Violation
from pacmarket.learning.methods import METHODS
from pacmarket.model.lottery import draw_budgets, draw_ticks
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.model.rules import RULES
from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.numbers import ticks_to_money

_OF_GOODS = {rule.name for rule in RULES if rule.owner == "good"}


@dataclass
class Ledger:
    faults: list[Violation] = field(default_factory=list)
    verified: list[str] = field(default_factory=list)
    unverified: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    reading: str = ""  # how one player's answers were read
    parent: AllocatedOutcome | None = None  # of an amendment, once it is known to be the right one

    def settle(self, claim: str, faults: list[Violation]) -> None:
        """Record the faults, or the claim as verified if there are none."""
        self.faults += faults
        if not faults:
            self.verified.append(claim)


def check_lottery(outcome: Outcome, ledger: Ledger) -> None:
    """Draw the lottery again from the outcome's seed."""
    market = outcome.market
    claim = f"The lottery, drawn again with the seed {outcome.seed}, gives the same budgets."
    if isinstance(outcome, AllocatedOutcome) and outcome.amendment is not None:
        return  # the budgets are its parent's
    if isinstance(outcome, AllocatedOutcome):
        tick, ticks = draw_ticks(market, outcome.seed, outcome.aim.after)
        drawn = ticks_to_money(ticks, tick)
        if outcome.aim.seeks_optimum and market.max_goods.max() == 1:
            # These aims share the drawn budgets out again among equals.
            drawn[np.lexsort((outcome.budgets, market.budgets))] = drawn[np.lexsort((drawn, market.budgets))]
            claim = f"The budgets are the lottery's with the seed {outcome.seed}, reordered among equals by the aim."
    elif outcome.method in METHODS or outcome.guarantee is not None:
        drawn = draw_budgets(market, outcome.seed)
    else:
        ledger.unverified.append("The lottery, since the outcome is another program's.")
        return
    faults = [
        Violation(
            "lottery",
            f"The player {quoted(market.players[i])} has a budget of {outcome.budgets[i]:.10g}, but "
            f"the lottery gives {drawn[i]:.10g}.",
            market.players[i],
        )
        for i in np.flatnonzero(~np.isclose(drawn, outcome.budgets, 1e-13, 0))
    ]
    ledger.settle(claim, faults)


def check_market(stated: Market, given: Market | None, ledger: Ledger) -> None:
    """Compare the market that the outcome states with the real one, if that is given."""
    if given is None:
        ledger.unverified.append(
            "That the market's budgets, copies and rules are the real ones. Give --players and --goods."
        )
        return
    faults = []
    for kind, ours, theirs in (
        ("player", stated.players, given.players),
        ("good", stated.goods, given.goods),
    ):
        if odd := sorted(set(ours) ^ set(theirs)):
            names = join_with_and([quoted(name) for name in odd], 5)
            faults.append(
                Violation(
                    "market",
                    f"Only one of the outcome and the given market has {count_with_noun(len(odd), kind)}: {names}.",
                )
            )
    if not faults:
        one, other = (market.reordered(*market.name_order) for market in (stated, given))
        columns = {
            name: (getattr(one, name).tolist(), getattr(other, name).tolist())
            for name in ("budgets", "copies", "max_goods")
        }
        columns |= {name: (list(one.rule(name)), list(other.rule(name))) for name in one.rules | other.rules}
        for name, (first, second) in columns.items():
            if name == "copies" or name in _OF_GOODS:
                owners = one.goods
            else:
                owners = one.players
            faults += [
                Violation(
                    "market", f"The outcome has {name} {a} for {quoted(owner)}, but the given market has {b}."
                )
                for owner, a, b in zip(owners, first, second, strict=True)
                if a != b
            ]
        if set(one.stated) != set(other.stated):
            faults.append(Violation("market", "The outcome's rules are not those of the given market."))
        for name in (name for name in ("groups", "pools") if getattr(one, name) != getattr(other, name)):
            faults.append(Violation("market", f"The outcome's {name} are not those of the given market."))
    ledger.settle("The outcome's market is the one that was given.", faults)
