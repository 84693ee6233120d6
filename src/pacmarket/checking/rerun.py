"""Running the mechanism again. Nothing else can show that an outcome is the one that its aim and seed give."""

import numpy as np

from pacmarket.allocation.allocate import run_mechanism
from pacmarket.allocation.amend import derive_amendment
from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.errors import InfeasibleError, SolverError
from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.progress import report_progress
from pacmarket.util.versions import versions

CLAIM = "That the mechanism gives this very outcome"


def check_rerun(outcome: AllocatedOutcome, given: Market | None, ledger: Ledger) -> None:
    """`outcome` has the readings that were derived from the answers. `given` is the real market, if it is known."""
    market = outcome.market
    public = outcome.published
    if public is not None and public.answered not in (
        None,
        sum(own.kind != "none" for own in outcome.readings),
    ):
        ledger.unverified.append(
            f"{CLAIM}, since it was made from the answers of {count_with_noun(public.answered or 0, 'player')}."
        )
        return
    if public is not None and public.private_rules:
        if given is None or given.stated == market.stated or ledger.faults:
            ledger.unverified.append(f"{CLAIM}, since some rules are not public. Give them with --rules.")
            return
        market = given.reordered(*given.name_order)
    if outcome.amendment is not None and (ledger.parent is None or public is not None):
        ledger.unverified.append(f"{CLAIM}, which takes the organiser's copies of it and of its parent.")
        return
    report_progress("Running the mechanism again")
    try:
        if outcome.amendment is not None and ledger.parent is not None:
            found = derive_amendment(ledger.parent, market, outcome.readings, outcome.amendment)
        else:
            found = run_mechanism(market, outcome.readings, outcome.seed, outcome.aim)
        difference = _difference(outcome, found)
    except (InfeasibleError, SolverError):
        difference = "it finds no allocation"
    ran = f"Run again with the aim '{outcome.aim.name}' and the seed {outcome.seed}"
    if not difference:
        ledger.verified.append(f"{ran}, the mechanism gives this very outcome.")
    elif outcome.versions == versions():
        ledger.faults.append(Violation("rerun", f"{ran}, the mechanism gives another outcome: {difference}."))
    else:
        others = [
            f"{name} {version}"
            for name, version in outcome.versions.items()
            if versions().get(name) != version
        ]
        cause = (
            f"it was made with {join_with_and(others)}"
            if others
            else "it does not record the versions that made it"
        )
        ledger.unverified.append(f"{CLAIM}. Here {difference}, but {cause}.")


def _difference(stated: AllocatedOutcome, found: AllocatedOutcome) -> str:
    market = stated.market
    is_withheld = stated.published is not None and stated.published.withheld
    moved = np.flatnonzero((stated.allocation != found.allocation).any(axis=1))
    if len(moved) and not is_withheld:
        names = join_with_and([quoted(market.players[i]) for i in moved], 5)
        return f"{count_with_noun(len(moved), 'player')} would get other goods, namely {names}"
    differs = {
        "prices": any((stated.prices_for(i) != found.prices_for(i)).any() for i in range(market.n_players)),
        "budgets": (stated.budgets != found.budgets).any(),
        "gifts": not is_withheld and stated.gifts != found.gifts,
        "changes": stated.amendment != found.amendment,
        "aim": stated.aim != found.aim,
        "cancellations": set(stated.cancelled) != set(found.cancelled),
        "remarks": stated.published is None
        and stated.remarks._replace(unread_rules=()) != found.remarks._replace(unread_rules=()),
    }
    parts = [part for part, is_different in differs.items() if is_different]
    if parts:
        return f"the {join_with_and(parts)} would differ"
    return ""
