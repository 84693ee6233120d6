"""Checks an outcome of `allocate` or `amend` against everybody's answers.

First each player's *reading*, the valuation that fits their answers, is fitted again, and the allocation is run again
on those readings. Then the audit is repeated. It tests the promises, and finds each player's *standing*, which says
whether they are *exact*: whether they can afford no bundle that they prefer.

The organiser's copy of an outcome states the readings and the standings, so they can be compared one by one. The
public copy states only how many players are not exact.
"""

from dataclasses import replace

from pacmarket.allocation.readings.fitting import fit_all_readings
from pacmarket.audit.allocation_audit import AllocationAudit
from pacmarket.audit.broken_rules import broken_rules
from pacmarket.checking.ledger import Ledger
from pacmarket.checking.player_claims import (
    reading_violation,
    readings_agree,
    standing_violation,
    standings_agree,
)
from pacmarket.checking.public_claims import false_count, misstated_counts
from pacmarket.checking.rerun import RERUN_CLAIM, check_rerun
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.responses import Response
from pacmarket.util.names import count_with_noun
from pacmarket.util.progress import progress_part
from pacmarket.util.versions import versions

# These kinds of violation say that somebody could have had or kept a copy. A rule that is not public may have forbidden
# it.
_EXPLAINED_BY_PRIVATE_RULES = ("empty-copy", "cancelled", "reserved", "worse-off")


def check_all_players(
    outcome: AllocatedOutcome,
    responses: list[Response],
    ledger: Ledger,
    *,
    parent: AllocatedOutcome | None,
    rerun: bool,
) -> None:
    """Work out every reading and standing again, and compare them with the outcome's.

    Args:
        outcome: The organiser's copy or the public one.
        responses: Each player's answers. If all are empty, the outcome's own readings are taken on trust.
        ledger: Where the results are recorded.
        parent: The outcome that this one amends, if it was given and is the right one.
        rerun: Whether to run the allocation again.
    """
    if any(responses):
        with progress_part(0.0, 0.05):
            readings = fit_all_readings(outcome.market, responses, outcome.convention.blank)
        refitted = replace(outcome, readings=tuple(readings))
        false_counts = list(misstated_counts(refitted))
        ledger.faults += false_counts
        readings_are_right = _check_readings(outcome, refitted, ledger)
        if not rerun:
            ledger.leave_open(
                "the second run was skipped",
                f"{RERUN_CLAIM}, since running it again was skipped (--no-rerun).",
            )
        elif readings_are_right and not false_counts:
            with progress_part(0.05, 0.9):
                check_rerun(refitted, parent, ledger)
        # Stated readings that are right stay in use, since the stated standings match them to the last digit.
        if not readings_are_right or outcome.published is not None:
            outcome = refitted
    elif outcome.published is None:
        ledger.leave_open(
            "the answers were not given",
            "That the readings follow from the players' answers, and that the mechanism gives this outcome. "
            "Give those answers.",
        )

    is_withheld = outcome.published is not None and outcome.published.withheld
    if not outcome.readings or is_withheld:
        ledger.leave_open(
            "the file does not say who gets what",
            "Who is exact, since the file does not say who gets what. Use --player and --holds.",
        )
        return
    # The rules were tested before, but for a public copy the marks of `never` are known only now.
    new_faults = [fault for fault in broken_rules(outcome) if fault not in ledger.faults]
    ledger.record("Nobody holds a good that they marked `never`.", new_faults)
    with progress_part(0.9, 1.0):
        repeat_audit(outcome, ledger)


def repeat_audit(outcome: AllocatedOutcome, ledger: Ledger) -> None:
    """Test the promises and the standings of an outcome, by the readings that it has."""
    audit = AllocationAudit(outcome)
    _check_promises(outcome, audit, ledger)
    _check_standings(outcome, audit, ledger)


def _check_readings(outcome: AllocatedOutcome, refitted: AllocatedOutcome, ledger: Ledger) -> bool:
    """Compare the readings that the outcome states, if any, with those fitted again. Return whether all agree."""
    rows = zip(outcome.market.players, outcome.readings, refitted.readings, strict=False)
    faults = [
        reading_violation(player) for player, stated, derived in rows if not readings_agree(stated, derived)
    ]
    ledger.record("Every player's reading was derived again from these answers.", faults)
    return not faults


def _check_promises(outcome: AllocatedOutcome, audit: AllocationAudit, ledger: Ledger) -> None:
    """Check the spending, the empty copies, the gifts, the cancellations, and the losses in an amendment."""
    faults = list(audit.violations())
    has_private_rules = outcome.published is not None and outcome.published.private_rules
    if has_private_rules:
        faults = [fault for fault in faults if fault.kind not in _EXPLAINED_BY_PRIVATE_RULES]
        ledger.leave_open(
            "some rules are not public",
            "Empty copies, cancellations and losses, since rules that are not public may explain them.",
        )
        claim = "Everybody can pay, in exact arithmetic, and the gifts are of a kind that the method allows."
    else:
        claim = (
            "Everybody can pay, in exact arithmetic, and nobody would rather have a copy that stays empty. The gifts "
            "and cancellations are of a kind that the method allows."
        )
    ledger.record(claim, faults)
    if outcome.amendment is not None and not faults and not has_private_rules:
        worse_off = count_with_noun(sum(change.worse_off for change in outcome.changes), "player")
        claim = "Nobody who stayed is worse off."
        if any(change.worse_off for change in outcome.changes):
            claim = f"The changes name everybody who stayed and is worse off, which is {worse_off}, each with a cause."
        ledger.verified.append(claim)


def _check_standings(outcome: AllocatedOutcome, audit: AllocationAudit, ledger: Ledger) -> None:
    """Check that the outcome says truly who is exact, or for a public copy how many are not."""
    standings = audit.standings()
    misstated_players = [
        i
        for i, (stated, derived) in enumerate(zip(outcome.standings, standings, strict=False))
        if not standings_agree(stated, derived)
    ]
    inexact_players = [i for i, standing in enumerate(standings) if not standing.exact]
    if outcome.published is not None and len(inexact_players) > outcome.published.inexact:
        # A public copy does not say whom it counts, so all of them are reported.
        misstated_players += inexact_players
    faults = [standing_violation(outcome, i, standings[i], outcome.readings[i]) for i in misstated_players]
    # Another version may have given up on a player for whom this one can decide.
    is_same_version = outcome.versions == versions()
    if outcome.published is not None and len(inexact_players) < outcome.published.inexact and is_same_version:
        faults.append(false_count("players are not exact", outcome.published.inexact, len(inexact_players)))

    n_exact = len(standings) - len(inexact_players)
    claim = (
        f"{n_exact:,} of {count_with_noun(len(standings), 'player')} hold the best bundle that they can afford, "
        "out of all bundles"
    )
    ending = ", as the outcome says." if inexact_players else "."
    ledger.record(claim + ending, faults)
