"""Checks one player's result in an outcome of `allocate`, from their own answers and the public copy alone.

Their *reading*, the valuation that fits their answers, is fitted again. By that reading, their bundle must keep their
rules, be paid for, and be at least as good as any other that they can afford or could make with an empty copy, unless
the outcome admits that they are not exact. Whatever depends on the other players' answers is listed as not verified.
"""

import numpy as np

from pacmarket.allocation.readings.fitting import fit_reading
from pacmarket.audit.choice_set import ChoiceSet
from pacmarket.audit.rulebook import Rulebook
from pacmarket.audit.standings import standing_of
from pacmarket.audit.ticks import Money
from pacmarket.audit.violations import Violation
from pacmarket.audit.waste import MoveSearch
from pacmarket.checking.ledger import Ledger
from pacmarket.checking.player_claims import reading_violation, readings_agree, standing_violation
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.reading import Reading
from pacmarket.model.responses import Response
from pacmarket.util.names import format_bundle, quoted
from pacmarket.util.numbers import format_money


def check_one_player(outcome: AllocatedOutcome, i: int, response: Response, ledger: Ledger) -> None:
    """Check player i's result against their `response`.

    If the outcome withholds who gets what, the caller must have filled in this player's goods.
    """
    player = outcome.market.players[i]
    rulebook = Rulebook.from_outcome(outcome)
    reading = _check_reading(outcome, i, response, ledger)
    ledger.leave_open(
        "only one player was checked",
        "What one player cannot: that the others' answers were taken as they gave them, that gifts and cancellations "
        "were fair, and that the mechanism gives this very outcome. Those take everybody's answers.",
    )

    held = np.flatnonzero(outcome.allocation[i]).tolist()
    bundle = format_bundle(outcome.market.named(outcome.allocation[i]))
    money = Money(outcome)
    faults = [fault for fault in rulebook.bundle_violations(i, reading, held) if fault not in ledger.faults]
    # A copy that withholds who gets what also hides the gifts, which are not paid for, and the empty copies.
    is_withheld = outcome.published is not None and outcome.published.withheld
    if is_withheld:
        ledger.leave_open(
            "the file does not say who gets what",
            "That the bundle is paid for, and that no wanted copy is empty, since the file does not say who gets what.",
        )
    elif money.overspends(i):
        faults.append(
            Violation("over-budget", f"The player {quoted(player)} cannot afford {bundle}.", player)
        )

    if not rulebook.is_alone(i):
        ledger.leave_open(
            "the player is in a team",
            "That no better bundle is affordable or empty, since a team chooses by all its members' answers.",
        )
        ledger.faults += faults
        return
    choices = rulebook.chooser(i, reading)
    if not is_withheld:
        _check_empty_copies(outcome, rulebook, i, choices, ledger)

    standing = standing_of(choices, held, money.prices(i), int(money.budgets[i]))
    if not standing.decided:
        ledger.leave_open(
            "there are too many bundles",
            "That no better bundle is affordable, since there are too many to go through.",
        )
        ledger.faults += faults
        return
    if not standing.exact and is_withheld and outcome.last_rota is not None:
        ledger.leave_open(
            "the file does not say who gets what",
            "That no better bundle is affordable. One seems to be, but the end of the last rota may rule it out, and "
            "this file does not say who worked then.",
        )
        ledger.faults += faults
        return
    if not standing.exact:
        _check_inexact(outcome, i, standing_violation(outcome, i, standing, reading), ledger)
        ledger.faults += faults
        return
    budget = format_money(outcome.budgets[i], outcome.tick)
    ledger.record(
        f"{player} holds {bundle}, and by their answers can afford no better bundle with {budget}.", faults
    )


def _check_inexact(outcome: AllocatedOutcome, i: int, finding: Violation, ledger: Ledger) -> None:
    """Record that player i can afford a better bundle. That is a fault only if the outcome denies it."""
    public = outcome.published
    if public is None and not outcome.standings[i].exact:
        ledger.verified.append(f"{finding} So they are not exact, as the outcome says.")
    elif public is not None and public.inexact:
        ledger.verified.append(
            f"{finding} So they are not exact. The outcome says that of {public.inexact:,} in all."
        )
        ledger.leave_open(
            "the file does not say who is not exact",
            "That this player is among those whom the outcome counts as not exact. That takes everybody's answers.",
        )
    else:
        ledger.faults.append(finding)


def _check_reading(outcome: AllocatedOutcome, i: int, response: Response, ledger: Ledger) -> Reading:
    """Fit player i's reading again and return it. If the outcome states readings, compare it with theirs."""
    player = outcome.market.players[i]
    reading = fit_reading(outcome.market, response, outcome.convention.blank)
    ledger.how_answers_were_read = _describe_reading(outcome, player, reading)
    if outcome.readings:
        faults = [] if readings_agree(outcome.readings[i], reading) else [reading_violation(player)]
        ledger.record(f"The outcome's reading of {player} follows from these answers.", faults)
    return reading


def _describe_reading(outcome: AllocatedOutcome, player: str, reading: Reading) -> str:
    """Return sentences on how the answers were understood.

    `check` reads them with the organiser's options. So a player can spot a wrong option, such as ranks that were read
    as ratings, only by seeing what it made of their answers.
    """
    convention = outcome.convention
    if convention.scale is not None:
        how = f"on the scale {convention.scale}, from worst to best"
    elif reading.kind == "ranks":
        how = "as ranks, where 1 is best"
    elif reading.kind == "ratings":
        how = "as ratings, where more is better"
    else:
        how = "as they fit best"
    if convention.ranks is not None or convention.scale is not None:
        how += ", as the organiser said"
    return (
        f"These answers were read {how}. So {player} {reading.in_words(outcome.market.goods)}. "
        "If that is not what you meant, nothing below holds for you: tell the organiser."
    )


def _check_empty_copies(
    outcome: AllocatedOutcome, rulebook: Rulebook, i: int, choices: ChoiceSet, ledger: Ledger
) -> None:
    """Check that no copy stays empty that player i would rather have."""
    wanted = rulebook.wanted_or_needed(choices.reading)
    fault = MoveSearch(outcome, rulebook).empty_copy_violation([i], choices, wanted)
    has_private_rules = outcome.published is not None and outcome.published.private_rules
    if fault is not None and has_private_rules:
        ledger.leave_open(
            "some rules are not public",
            f"{fault} A rule that is not public may explain that. Ask the organiser.",
        )
        return
    faults = [] if fault is None else [fault]
    ledger.record(f"No copy that {outcome.market.players[i]} would rather have stays empty.", faults)
