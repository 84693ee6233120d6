"""An outcome against the one that it comes from: an amendment's parent, or the round before."""

import numpy as np

from pacmarket.allocation.allocate import tiers_after
from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.amendments import Amendment, change_market
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_allocated, require_unedited
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted


def as_amended(given: Market, outcome: AllocatedOutcome) -> Market:
    """The market of the organiser's files, with what an amendment openly says that it changed in them."""
    if outcome.amendment is None:
        return given
    stated = outcome.market
    closed = [good for good, copies in zip(stated.goods, stated.copies, strict=True) if not copies]
    market = change_market(given, without=outcome.amendment.left, copies=dict.fromkeys(closed, 0))
    placed = [pair for pair in outcome.amendment.placed if pair[1] in market.goods]
    return change_market(market, placed=placed)


def check_parent(
    outcome: AllocatedOutcome, parent: Outcome | None, ledger: Ledger
) -> AllocatedOutcome | None:
    """Returns the parent of an amendment, if it was given and is the right one."""
    if outcome.amendment is None:
        _check_after(outcome, parent, ledger)
        return None
    if parent is None:
        ledger.unverified.append(
            "That the list of changes is whole, and that the budgets are the parent's. Give --parent."
        )
        return None
    require_unedited(parent)
    if not isinstance(parent, AllocatedOutcome) or parent.digest != outcome.amendment.parent:
        ledger.faults.append(Violation("parent", "The given parent is not the outcome that this one amends."))
        return None
    if outcome.published is None or not outcome.published.withheld:
        ledger.settle(
            "The changes that it lists are all that differ from its parent, and the budgets are the same.",
            _unlisted(outcome, outcome.amendment, parent),
        )
    return parent


def _unlisted(outcome: AllocatedOutcome, amendment: Amendment, parent: AllocatedOutcome) -> list[Violation]:
    before = amendment.before(outcome.bundles)
    bundles = parent.bundles
    budgets = dict(zip(parent.market.players, parent.budgets.tolist(), strict=True))
    faults = []
    for player, budget in zip(outcome.market.players, outcome.budgets.tolist(), strict=True):
        if player in bundles:
            is_right = before.get(player) == set(bundles[player]) and budget == budgets[player]
        else:
            is_right = player not in before and budget < np.min(parent.budgets)
        if not is_right:
            message = (
                f"The amendment misstates what {quoted(player)} held before, or their place in the draw."
            )
            faults.append(Violation("parent", message, player))
    return faults


def _check_after(outcome: AllocatedOutcome, last: Outcome | None, ledger: Ledger) -> None:
    if not outcome.aim.after and last is not None:
        raise InputError("parent: this outcome follows no other. Leave out --parent.")
    if not outcome.aim.after:
        return
    if last is None:
        ledger.unverified.append("Who did worst last time. Give that outcome with --parent.")
        return
    faults = []
    if sorted(tiers_after(require_allocated(last, "parent"), outcome.market)) != list(outcome.aim.after):
        faults.append(
            Violation("parent", "The order among equal budgets does not follow from the last outcome.")
        )
    ledger.settle("Among equal budgets, those who did worst in the last outcome came first.", faults)
