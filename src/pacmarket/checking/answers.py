"""An outcome of `allocate` against people's answers: the readings and the standings are derived again."""

import math
from dataclasses import replace

import numpy as np

from pacmarket.audit.exactness import Exactness, Till, in_ticks, standing_of
from pacmarket.audit.rules import Rulebook
from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.estimates.readings import reading_of, readings_of
from pacmarket.model.answers import Reading, Response
from pacmarket.model.guarantee import Standing
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.support.names import braced, counted, quoted
from pacmarket.support.numbers import in_full, percent

# A fit may round otherwise on another machine, by up to this share of the player's scale.
_FITTED = 0.002


def check_everybody(outcome: AllocatedOutcome, responses: list[Response], ledger: Ledger) -> None:
    """Derive every reading and standing again, and compare them with the outcome's."""
    market = outcome.market
    if any(responses):
        derived = readings_of(market, responses, outcome.convention.blank)
        pairs = zip(market.players, outcome.readings, derived, strict=False)
        faults = [_misread(player) for player, stored, own in pairs if not _agree(stored, own)]
        ledger.settle("Every player's reading was derived again from these answers.", faults)
        if faults or outcome.published:
            outcome = replace(outcome, readings=tuple(derived))
    elif outcome.published is None:
        ledger.unverified.append("That the readings follow from the players' answers. Give those answers.")
    if not outcome.readings or (outcome.published and outcome.published.withheld):
        ledger.unverified.append(
            "Who is exact, since the file does not say who gets what. Use --player and --holds."
        )
        return
    audit = Exactness(outcome)
    ledger.settle(
        "Everybody can pay, in exact arithmetic, and nobody would rather have a copy that stays empty.",
        list(audit.faults()),
    )
    found = audit.standings()
    faults = [
        _misjudged(outcome, i, own)
        for i, (own, stated) in enumerate(zip(found, outcome.standings, strict=False))
        if not _same(own, stated)
    ]
    exact = sum(own.exact for own in found)
    if outcome.published is not None and len(found) - exact > outcome.published.inexact:
        faults += [_misjudged(outcome, i, own) for i, own in enumerate(found) if not own.exact]
    claim = (
        f"{exact:,} of {counted(len(found), 'player')} hold the best bundle that they can afford, "
        "out of all bundles"
    )
    ledger.settle(claim + (", as the outcome says." if exact < len(found) else "."), faults)


def check_one(outcome: AllocatedOutcome, i: int, response: Response, ledger: Ledger) -> None:
    """From the public part of the outcome and this player's answers alone."""
    market = outcome.market
    player = outcome.market.players[i]
    book = Rulebook.of(outcome)
    reading = reading_of(market, response, outcome.convention.blank)
    held = np.flatnonzero(outcome.allocation[i]).tolist()
    if outcome.readings:
        ledger.settle(
            f"The outcome's reading of {player} follows from these answers.",
            [] if _agree(outcome.readings[i], reading) else [_misread(player)],
        )
    prices = Till(outcome).prices(i)
    budget = int(in_ticks(outcome.budgets[[i]], outcome.tick)[0])
    faults = list(book.own_faults(i, reading, held))
    bundle = braced(market.named(outcome.allocation[i]))
    if outcome.published and outcome.published.withheld:
        ledger.unverified.append(
            "That the bundle is paid for, since the file does not say which goods were gifts."
        )
    elif prices[outcome.paid_for[i]].sum() > budget:
        faults.append(
            Violation("over-budget", f"The player {quoted(player)} cannot afford {bundle}.", player)
        )
    own = standing_of(book.chooser(i, reading), held, prices, budget)
    if not own.decided:
        ledger.unverified.append(
            "That no better bundle is affordable, since there are too many to go through."
        )
        ledger.faults += faults
        return
    if not own.exact:
        faults.append(_misjudged(outcome, i, own))
    ledger.settle(
        f"{player} holds {bundle}, and by their answers can afford no better bundle with "
        f"{in_full(outcome.budgets[i], outcome.tick)}.",
        faults,
    )


def _agree(stored: Reading, derived: Reading) -> bool:
    margin = (_FITTED if derived.kind == "fitted" else 1e-12) * derived.unit
    terms: list[dict[object, float]] = [{**own.values, **own.pairs} for own in (stored, derived)]  # type: ignore[dict-item]
    gaps = (abs(terms[0].get(key, 0.0) - terms[1].get(key, 0.0)) for key in terms[0] | terms[1])
    return stored.never == derived.never and all(gap <= margin for gap in gaps)


def _same(found: Standing, stated: Standing) -> bool:
    numbers = zip(found[:3], stated[:3], strict=True)
    return (found.exact, found.envied) == (stated.exact, stated.envied) and all(
        math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-300) for a, b in numbers
    )


def _misread(player: str) -> Violation:
    return Violation(
        "false-reading",
        f"The outcome's reading of {quoted(player)} does not follow from these answers.",
        player,
    )


def _misjudged(outcome: AllocatedOutcome, i: int, own: Standing) -> Violation:
    player = outcome.market.players[i]
    better = tuple(outcome.market.goods[good] for good in own.better)
    if not own.regret:
        return Violation(
            "false-standing", f"The outcome misstates how {quoted(player)} fares, or whom they envy.", player
        )
    message = (
        f"The player {quoted(player)} can afford {braced(better)}, and their own bundle is "
        f"worth {percent(own.regret)} less to them."
    )
    return Violation(
        "preferred",
        message,
        player,
        better,
        float(outcome.prices_for(i)[list(own.better)].sum()),
        float(outcome.budgets[i]),
    )
