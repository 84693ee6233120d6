"""An outcome of `allocate` against people's answers: the readings and the standings are derived again."""

import math
from dataclasses import replace

import numpy as np

from pacmarket.allocation.readings.fitting import fit_all_readings, reading_of
from pacmarket.audit.best import Chooser
from pacmarket.audit.exactness import Exactness, Till, standing_of
from pacmarket.audit.rules import Rulebook, broken_rules
from pacmarket.audit.violations import Violation
from pacmarket.audit.waste import Moves
from pacmarket.checking.ledger import Ledger
from pacmarket.checking.rerun import CLAIM, check_rerun
from pacmarket.model.answers import Reading, Response
from pacmarket.model.guarantee import Standing
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.names import count_with_noun, format_bundle, quoted
from pacmarket.util.numbers import format_money

# A fit may round otherwise on another machine, by up to this share of the player's scale.
_FITTED = 0.002
_BLOCKED_BY_PRIVATE_RULES = ("empty-copy", "cancelled", "reserved")


def check_everybody(
    outcome: AllocatedOutcome, responses: list[Response], given: Market | None, ledger: Ledger, *, rerun: bool
) -> None:
    """Derive every reading and standing again, and compare them with the outcome's. `given` is the real market."""
    market = outcome.market
    if any(responses):
        derived = fit_all_readings(market, responses, outcome.convention.blank)
        pairs = zip(market.players, outcome.readings, derived, strict=False)
        faults = [_misread(player) for player, stored, own in pairs if not _agree(stored, own)]
        ledger.settle("Every player's reading was derived again from these answers.", faults)
        read_again = replace(outcome, readings=tuple(derived))
        if not rerun:
            ledger.unverified.append(f"{CLAIM}, since running it again was skipped (--no-rerun).")
        elif not faults:
            check_rerun(read_again, given, ledger)
        if faults or outcome.published:
            outcome = read_again
    elif outcome.published is None:
        ledger.unverified.append(
            "That the readings follow from the players' answers, and that the mechanism gives this outcome. "
            "Give those answers."
        )
    if not outcome.readings or (outcome.published and outcome.published.withheld):
        ledger.unverified.append(
            "Who is exact, since the file does not say who gets what. Use --player and --holds."
        )
        return
    # Only now are the marks of `never` known, if this is the public copy.
    ledger.settle(
        "Nobody holds a good that they marked `never`.",
        [fault for fault in broken_rules(outcome) if fault not in ledger.faults],
    )
    audit = Exactness(outcome)
    faults = list(audit.faults())
    if outcome.published and outcome.published.private_rules:
        faults = [fault for fault in faults if fault.kind not in _BLOCKED_BY_PRIVATE_RULES]
        ledger.unverified.append(
            "Empty copies and cancellations, since rules that are not public may explain them."
        )
        ledger.settle(
            "Everybody can pay, in exact arithmetic, and the gifts are of a kind that the method allows.",
            faults,
        )
    else:
        ledger.settle(
            "Everybody can pay, in exact arithmetic, and nobody would rather have a copy that stays empty. The gifts "
            "and cancellations are of a kind that the method allows.",
            faults,
        )
    if outcome.amendment is not None and not faults:
        hurt = count_with_noun(sum(change.worse_off for change in outcome.changes), "player")
        ledger.verified.append(
            f"Nobody who stayed is worse off, but for {hurt} whom the changes name, with a cause."
        )
    found = audit.standings()
    faults = [
        _misjudged(outcome, i, own, outcome.readings[i])
        for i, (own, stated) in enumerate(zip(found, outcome.standings, strict=False))
        if not _same(own, stated)
    ]
    exact = sum(own.exact for own in found)
    if outcome.published is not None and len(found) - exact > outcome.published.inexact:
        faults += [
            _misjudged(outcome, i, own, outcome.readings[i]) for i, own in enumerate(found) if not own.exact
        ]
    claim = (
        f"{exact:,} of {count_with_noun(len(found), 'player')} hold the best bundle that they can afford, "
        "out of all bundles"
    )
    ledger.settle(claim + (", as the outcome says." if exact < len(found) else "."), faults)


def check_one(outcome: AllocatedOutcome, i: int, response: Response, ledger: Ledger) -> None:
    """From the public part of the outcome and this player's answers alone."""
    market = outcome.market
    player = market.players[i]
    book = Rulebook.of(outcome)
    reading = reading_of(market, response, outcome.convention.blank)
    ledger.reading = _how_read(outcome, player, reading)
    ledger.unverified.append(
        "What one player cannot: that the others' answers were taken as they gave them, that gifts and cancellations "
        "were fair, and that the mechanism gives this very outcome. Those take everybody's answers."
    )
    if outcome.readings:
        ledger.settle(
            f"The outcome's reading of {player} follows from these answers.",
            [] if _agree(outcome.readings[i], reading) else [_misread(player)],
        )
    held = np.flatnonzero(outcome.allocation[i]).tolist()
    till = Till(outcome)
    faults = [fault for fault in book.own_faults(i, reading, held) if fault not in ledger.faults]
    bundle = format_bundle(market.named(outcome.allocation[i]))
    is_withheld = outcome.published is not None and outcome.published.withheld
    if is_withheld:
        ledger.unverified.append(
            "That the bundle is paid for, and that no wanted copy is empty, since the file does not say who gets what."
        )
    elif till.prices(i)[outcome.paid_for[i]].sum() > till.budgets[i]:
        faults.append(
            Violation("over-budget", f"The player {quoted(player)} cannot afford {bundle}.", player)
        )
    if len(book.team(i)) > 1:
        ledger.unverified.append(
            "That no better bundle is affordable or empty, since a team chooses by all its members' answers."
        )
        ledger.faults += faults
        return
    chooser = book.chooser(i, reading)
    if not is_withheld:
        _check_empties(outcome, book, i, chooser, ledger)
    own = standing_of(chooser, held, till.prices(i), int(till.budgets[i]))
    if not own.decided:
        ledger.unverified.append(
            "That no better bundle is affordable, since there are too many to go through."
        )
        ledger.faults += faults
        return
    if not own.exact:
        faults.append(_misjudged(outcome, i, own, reading))
    budget = format_money(outcome.budgets[i], outcome.tick)
    ledger.settle(
        f"{player} holds {bundle}, and by their answers can afford no better bundle with {budget}.", faults
    )


def _how_read(outcome: AllocatedOutcome, player: str, reading: Reading) -> str:
    """A player can spot an organiser's wrong flag only by seeing what it made of their answers."""
    convention = outcome.convention
    how = {"ranks": "as ranks, where 1 is best", "ratings": "as ratings, where more is better"}.get(
        reading.kind, "as they fit best"
    )
    if convention.scale is not None:
        how = f"on the scale {convention.scale}, from worst to best"
    if convention.ranks is not None or convention.scale is not None:
        how += ", as the organiser said"
    return (
        f"These answers were read {how}. So {player} {reading.in_words(outcome.market.goods)}. "
        "If that is not what you meant, nothing below holds for you: tell the organiser."
    )


def _check_empties(
    outcome: AllocatedOutcome, book: Rulebook, i: int, chooser: Chooser, ledger: Ledger
) -> None:
    fault = Moves(outcome, book).wanted_empties([i], chooser, book.welcome(chooser.reading))
    if fault is not None and outcome.published is not None and outcome.published.private_rules:
        ledger.unverified.append(f"{fault} A rule that is not public may explain that. Ask the organiser.")
    else:
        player = outcome.market.players[i]
        ledger.settle(f"No copy that {player} would rather have stays empty.", [fault] if fault else [])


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


def _misjudged(outcome: AllocatedOutcome, i: int, own: Standing, reading: Reading) -> Violation:
    player = outcome.market.players[i]
    better = tuple(outcome.market.goods[good] for good in own.better)
    if not own.regret:
        return Violation(
            "false-standing", f"The outcome misstates how {quoted(player)} fares, or whom they envy.", player
        )
    message = (
        f"The player {quoted(player)} can afford {format_bundle(better)}, and their own bundle is "
        f"{reading.shortfall(own.value, reading.value(own.better))} to them."
    )
    return Violation(
        "preferred",
        message,
        player,
        better,
        float(outcome.prices_for(i)[list(own.better)].sum()),
        float(outcome.budgets[i]),
    )
