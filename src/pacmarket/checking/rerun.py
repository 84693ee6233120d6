"""Runs the allocation again, and compares its result with the outcome.

Many outcomes keep all the promises, and a dishonest organiser could pick the one that suits a friend. Only a second
run shows that the outcome is the one that its market, answers, aim and seed give. The messages call the method that
is run the *mechanism*.

A second run is bound to agree only under the same versions of the code. So a difference is a fault if the outcome
records the versions that are running now, and is otherwise reported as not verified.
"""

import numpy as np

from pacmarket.allocation.amending.derivation import derive_amendment
from pacmarket.allocation.mechanism import run_mechanism
from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.amendments import Amendment
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.errors import InfeasibleError, SolverError
from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.progress import report_progress
from pacmarket.util.versions import versions

# The start of each sentence that says why a second run verified nothing.
RERUN_CLAIM = "That the mechanism gives this very outcome"
# A message names only the first few players who would get other goods.
_MAX_NAMED = 5


def check_rerun(outcome: AllocatedOutcome, parent: AllocatedOutcome | None, ledger: Ledger) -> None:
    """Run the allocation or the amendment again, if all that it takes is at hand.

    Args:
        outcome: The outcome, with the readings (the players' valuations) from which it should follow.
        parent: The outcome that this one amends, if it was given and is the right one.
        ledger: Where the result is recorded.
    """
    market = outcome.market
    public = outcome.published
    if public is not None and public.private_rules:
        ledger.leave_open(
            "the file says that some rules are not public, so there was no second run",
            f"{RERUN_CLAIM}, since some rules are not public. Give them with --rules.",
        )
        return
    if outcome.amendment is not None and (
        parent is None or public is not None or parent.published is not None
    ):
        ledger.leave_open(
            "the amendment could not be run again",
            f"{RERUN_CLAIM}, which takes the organiser's copies of it and of its parent.",
        )
        return

    report_progress("Running the mechanism again")
    options = outcome.search_options
    try:
        if outcome.amendment is not None and parent is not None:
            repeated = derive_amendment(
                parent,
                market,
                outcome.readings,
                outcome.amendment,
                options.effort,
                allow_gaps=outcome.allows_gaps,
                details=outcome.details,
                unlisted=outcome.amendment.unlisted,
            )
        else:
            repeated = run_mechanism(market, outcome.readings, outcome.seed, outcome.aim, options)
        difference = _describe_difference(outcome, repeated)
    except (InfeasibleError, SolverError):
        difference = "it finds no allocation"
    _record_result(outcome, difference, ledger)


def _record_result(outcome: AllocatedOutcome, difference: str, ledger: Ledger) -> None:
    """Record the second run as verified, as a fault, or as inconclusive. `difference` is empty if it agreed."""
    opening = f"Run again with the aim '{outcome.aim.name}' and the seed {outcome.seed}"
    if not difference:
        ledger.verified.append(f"{opening}, the mechanism gives this very outcome.")
        return
    running_versions = versions()
    if outcome.versions == running_versions:
        message = f"{opening}, the mechanism gives another outcome: {difference}."
        ledger.faults.append(Violation("rerun", message))
        return
    other_versions = [
        f"{name} {version}"
        for name, version in outcome.versions.items()
        if running_versions.get(name) != version
    ]
    if other_versions:
        excuse = f"it claims to be made with {join_with_and(other_versions)}"
    else:
        excuse = "it does not record the versions that made it"
    ledger.leave_open(
        f"a second run gives another outcome ({excuse})",
        f"{RERUN_CLAIM}. Here {difference}, but {excuse}.",
    )


def _without_new_fields(repeated: AllocatedOutcome, stated: AllocatedOutcome) -> Amendment | None:
    """Return the repeated amendment without what the version that made the stated one did not record."""
    amendment = repeated.amendment
    if amendment is None or not stated.predates_edits:
        return amendment
    changes = tuple(change for change in amendment.changes if change.reason != "rescheduled")
    return amendment._replace(changes=changes, history=())


def _describe_difference(stated: AllocatedOutcome, repeated: AllocatedOutcome) -> str:
    """Return a clause that says how the second run differs, or an empty string. What is not public is left aside."""
    market = stated.market
    is_withheld = stated.published is not None and stated.published.withheld
    moved_players = np.flatnonzero((stated.allocation != repeated.allocation).any(axis=1))
    if len(moved_players) and not is_withheld:
        names = join_with_and([quoted(market.players[i]) for i in moved_players], _MAX_NAMED)
        return f"{count_with_noun(len(moved_players), 'player')} would get other goods, namely {names}"

    # The remarks on unread rules come from reading the files, and not from the mechanism.
    stated_remarks = stated.remarks._replace(unread_rules=())
    repeated_remarks = repeated.remarks._replace(unread_rules=())
    differs = {
        "prices": any(
            (stated.prices_for(i) != repeated.prices_for(i)).any() for i in range(market.n_players)
        ),
        "budgets": (stated.budgets != repeated.budgets).any(),
        "allowances": (stated.drawn_budgets != repeated.drawn_budgets).any(),
        "solver": bool(stated.solver) and stated.solver != repeated.solver,
        "gifts": not is_withheld and stated.gifts != repeated.gifts,
        "changes": _without_new_fields(repeated, stated) != stated.amendment,
        "aim": stated.aim != repeated.aim,
        "cancellations": set(stated.cancelled) != set(repeated.cancelled),
        "remarks": stated.published is None and stated_remarks != repeated_remarks,
    }
    parts = [part for part, is_different in differs.items() if is_different]
    if parts:
        return f"the {join_with_and(parts)} would differ"
    return ""
