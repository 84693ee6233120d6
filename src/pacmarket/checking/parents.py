"""Checks an outcome against its *parent*, the earlier outcome that it follows from.

There are two kinds of parent. An outcome of `amend` has the one that it amends: it must list every change from that,
and keep its budgets. An outcome of `allocate --after` has the previous round: among equal budgets, those who did
worst in that must come first. `chain` checks the parents themselves.
"""

from collections.abc import Iterable

from pacmarket.allocation.allocate import priorities_after
from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.amendments import Amendment, edits_between
from pacmarket.model.edits import EDITED_RULES_FILE, Edit, EditKind
from pacmarket.model.last_rota import last_rota_before
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_allocated
from pacmarket.util.errors import InputError
from pacmarket.util.names import quoted


def check_parent(outcome: AllocatedOutcome, parent: AllocatedOutcome, ledger: Ledger) -> None:
    """Compare an amendment with the outcome that it amends."""
    amendment = outcome.amendment
    assert amendment is not None
    faults = _unlisted_changes(outcome, amendment, parent)
    if outcome.seed != parent.seed or outcome.aim.name != parent.aim.name:
        faults.append(Violation("parent", "The amendment states another seed or aim than its parent."))
    if not outcome.predates_edits and not _lists_all_edits(outcome, amendment, parent):
        faults.append(Violation("parent", "The amendment misstates what the organiser changed by hand."))
    ledger.record(
        "The changes that it lists are all that differ from its parent, and the budgets are the same.", faults
    )


def edits_from(parent: AllocatedOutcome, outcome: AllocatedOutcome) -> list[Edit]:
    """Return the organiser's edits, as the markets of an amendment and of its parent show them."""
    assert outcome.amendment is not None
    return edits_between(
        parent.market, outcome.market, parent.details, outcome.details, outcome.amendment.placed
    )


def _lists_all_edits(outcome: AllocatedOutcome, amendment: Amendment, parent: AllocatedOutcome) -> bool:
    """Return whether an amendment's history is its parent's, followed by the edits that the two markets show."""
    is_public = outcome.published is not None or parent.published is not None

    def comparable(edits: Iterable[Edit]) -> set[Edit]:
        """Leave out how a player was removed. A public copy cannot show every edit of the rules file."""
        visible = [edit for edit in edits if not (is_public and edit == EDITED_RULES_FILE)]
        return {edit._replace(before="") if edit.kind is EditKind.REMOVED else edit for edit in visible}

    if not amendment.history or amendment.history[:-1] != (
        parent.amendment.history if parent.amendment else ()
    ):
        return False
    return comparable(amendment.history[-1]) == comparable(edits_from(parent, outcome))


def _unlisted_changes(
    outcome: AllocatedOutcome, amendment: Amendment, parent: AllocatedOutcome
) -> list[Violation]:
    """Undo the listed changes, and return a violation for each player who then differs from the parent."""
    claimed_bundles = amendment.before(outcome.bundles)
    parent_bundles = parent.bundles
    parent_budgets = _budgets_by_player(parent)
    violations = []
    for player, (budget, drawn_budget) in _budgets_by_player(outcome).items():
        if player in parent_bundles:
            has_same_goods = claimed_bundles.get(player) == set(parent_bundles[player])
            is_right = has_same_goods and (budget, drawn_budget) == parent_budgets[player]
        else:
            # A newcomer must be listed as one, comes after everybody else in the draw, and has no allowance.
            is_right = player not in claimed_bundles and budget == drawn_budget < parent.drawn_budgets.min()
        if not is_right:
            message = (
                f"The amendment misstates what {quoted(player)} held before, or their place in the draw."
            )
            violations.append(Violation("parent", message, player))
    return violations


def _budgets_by_player(outcome: AllocatedOutcome) -> dict[str, tuple[float, float]]:
    """Return each player's budget with their allowance, and without it."""
    budgets = zip(outcome.budgets.tolist(), outcome.drawn_budgets.tolist(), strict=True)
    return dict(zip(outcome.market.players, budgets, strict=True))


def check_previous_round(outcome: AllocatedOutcome, previous: Outcome | None, ledger: Ledger) -> None:
    """Check that the priorities in the outcome's lottery are those that players earned in the `previous` round."""
    stated_priorities = list(outcome.aim.after)
    if not stated_priorities and outcome.last_rota is None:
        if previous is not None:
            raise InputError("parent: this outcome follows no other. Leave out --parent.")
        return
    if previous is None:
        claim = "Who did worst last time" + (", and who worked when" if outcome.last_rota else "")
        ledger.leave_open("the previous round was not given", f"{claim}. Give that outcome with --parent.")
        return
    earned_priorities = sorted(priorities_after(require_allocated(previous, "parent"), outcome.market))
    faults = []
    if earned_priorities != stated_priorities:
        faults.append(
            Violation("parent", "The order among equal budgets does not follow from the last outcome.")
        )
    ledger.record("Among equal budgets, those who did worst in the last outcome came first.", faults)
    _check_last_rota(outcome, previous, ledger)


def _check_last_rota(outcome: AllocatedOutcome, previous: Outcome, ledger: Ledger) -> None:
    """Check that the shifts which count toward rest and runs from before are those of the `previous` round."""
    last_rota = last_rota_before(outcome.market, previous.market, previous.allocation)
    is_withheld = outcome.published is not None and outcome.published.withheld
    if is_withheld or (last_rota is None and outcome.last_rota is None):
        return
    faults = []
    if last_rota != outcome.last_rota:
        faults.append(
            Violation("parent", "The shifts that count toward rest and runs are not the last outcome's.")
        )
    ledger.record("The end of the last outcome counts toward rest and runs.", faults)
