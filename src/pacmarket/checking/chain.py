"""Checks the whole chain of outcomes behind an amendment, since it is only as verified as they are.

The *ancestors* of an amendment are its parent, that outcome's parent, and so on back to one that `allocate` made. Each
is checked by the readings that it states. Those are compared with the answers that were given, which are the present
ones.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from pacmarket.allocation.readings.fitting import fit_all_readings
from pacmarket.audit.feasibility import feasibility_violations
from pacmarket.audit.violations import Violation
from pacmarket.checking.all_players import repeat_audit
from pacmarket.checking.allowances import check_allowances
from pacmarket.checking.ledger import Ledger
from pacmarket.checking.parents import check_parent, check_previous_round, edits_from
from pacmarket.checking.player_claims import readings_agree
from pacmarket.checking.redraw import check_allocated_lottery
from pacmarket.checking.rerun import check_rerun
from pacmarket.model.answers import Answers
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_unedited
from pacmarket.model.reading import Reading
from pacmarket.model.rule_limits import enforce_size_of_rules
from pacmarket.util.names import count_with_noun, join_with_and, quoted
from pacmarket.util.progress import progress_part

# A message names only the first few players whose answers have changed.
_MAX_NAMED = 8


def find_ancestors(
    outcome: AllocatedOutcome, given: Sequence[Outcome], ledger: Ledger
) -> list[AllocatedOutcome]:
    """Return those of the `given` outcomes that are this one's ancestors, parent first, and check how they are linked.

    Any other is taken for the previous round of the first outcome.

    Raises:
        InputError: One of them was edited, or has nothing to do with this outcome.
    """
    for other in given:
        require_unedited(other)
        enforce_size_of_rules(other.market)
    # An outcome and its public copy have the same digest. The organiser's copy shows more.
    allocated = [other for other in given if isinstance(other, AllocatedOutcome)]
    by_digest = {
        other.digest: other for other in sorted(allocated, key=lambda other: other.published is None)
    }
    chain = [outcome]
    while (amendment := chain[-1].amendment) is not None and amendment.parent in by_digest:
        chain.append(by_digest[amendment.parent])
    in_chain = {link.digest for link in chain[1:]}
    others = [
        other for other in given if not isinstance(other, AllocatedOutcome) or other.digest not in in_chain
    ]

    if chain[-1].amendment is None:
        check_previous_round(chain[-1], others[0] if others else None, ledger)
    elif others and len(chain) == 1 and not outcome.aim.after:
        ledger.faults.append(Violation("parent", "The given parent is not the outcome that this one amends."))
    else:
        ledger.leave_open(
            "an outcome that it amends was not given",
            "That the lottery gave these budgets, and that all changes are listed. Give each earlier outcome with "
            "--parent.",
        )
    is_withheld = outcome.published is not None and outcome.published.withheld
    if len(chain) > 1 and not is_withheld:
        check_parent(outcome, chain[1], ledger)
    return chain[1:]


def check_ancestors(ancestors: Sequence[AllocatedOutcome], ledger: Ledger, *, rerun: bool) -> None:
    """Check each ancestor on its own terms. What is wrong or unverified in one is so in the amendment too."""
    own_ledger = Ledger()
    for number, ancestor in enumerate(ancestors):
        parent = ancestors[number + 1] if number + 1 < len(ancestors) else None
        with progress_part(number / len(ancestors), (number + 1) / len(ancestors)):
            _check_ancestor(ancestor, parent, own_ledger, rerun=rerun)

    ledger.faults += [
        Violation("parent", f"An outcome that this one amends fails its own check. {fault}", fault.player)
        for fault in own_ledger.faults
    ]
    ledger.unverified += [f"In an earlier outcome: {claim}" for claim in dict.fromkeys(own_ledger.unverified)]
    ledger.reasons += [f"in an earlier outcome, {reason}" for reason in own_ledger.reasons]
    if ancestors and not own_ledger.faults:
        ledger.verified.append(
            f"No violation was found in {count_with_noun(len(ancestors), 'earlier outcome')}."
        )


def _check_ancestor(
    outcome: AllocatedOutcome, parent: AllocatedOutcome | None, ledger: Ledger, *, rerun: bool
) -> None:
    ledger.faults += feasibility_violations(outcome)
    check_allocated_lottery(outcome, ledger)
    check_allowances(outcome, ledger)
    if parent is not None:
        check_parent(outcome, parent, ledger)
    if outcome.published is not None:
        ledger.leave_open(
            "only the public copy was given", "That the mechanism gives it. That takes the organiser's copy."
        )
        return
    repeat_audit(outcome, ledger)
    if rerun and (parent is not None or outcome.amendment is None):
        check_rerun(outcome, parent, ledger)


def check_earlier_answers(
    outcome: AllocatedOutcome, ancestors: Sequence[AllocatedOutcome], answers: Answers, ledger: Ledger
) -> None:
    """Note whose readings in the ancestors do not follow from the present answers.

    People may change their answers, but an organiser could also have made the earlier ones up.
    """
    ancestors = [ancestor for ancestor in ancestors if ancestor.published is None]
    if not ancestors:
        return
    market = outcome.market
    # A reading depends on no rule, so a plain market will do for those who have left.
    players = dict.fromkeys([*market.players, *outcome.leavers], 1)
    everybody = Market(players, market.goods, session_of=market.rule("session_of"))
    readings = fit_all_readings(everybody, answers.of(everybody), outcome.convention.blank)
    present = dict(zip(everybody.players, readings, strict=True))
    changed = {
        player: None
        for ancestor in ancestors
        for player, reading in zip(ancestor.market.players, ancestor.readings, strict=True)
        if player not in present
        or not readings_agree(reading, _moved(present[player], market, ancestor.market))
    }
    if changed:
        names = join_with_and([quoted(player) for player in changed], _MAX_NAMED)
        ledger.leave_open(
            "an earlier outcome was made from other answers",
            f"That the earlier answers of {names} were as stated. They differ from these, so check the earlier outcome "
            "with its own answers.",
        )


def _moved(reading: Reading, source: Market, target: Market) -> Reading:
    """Return a reading with its goods numbered as in another market, and without those that this lacks."""
    found = {good: target.good_names.find(name) for good, name in enumerate(source.goods)}
    position = {good: other for good, other in found.items() if other is not None}
    pairs = {
        (min(position[first], position[second]), max(position[first], position[second])): extra
        for (first, second), extra in reading.pairs.items()
        if first in position and second in position
    }
    return reading._replace(
        values={position[good]: value for good, value in reading.values.items() if good in position},
        pairs=pairs,
        never=frozenset(position[good] for good in reading.never if good in position),
    )


def with_whole_history(outcome: AllocatedOutcome, ancestors: Sequence[AllocatedOutcome]) -> AllocatedOutcome:
    """Return an amendment with the edits that its ancestors show, in place of those that it states.

    For the part of the chain that was not given, the oldest outcome's own word is all there is.
    """
    if outcome.amendment is None:
        return outcome
    chain = [outcome, *ancestors]
    oldest = chain[-1].amendment
    shown = [tuple(edits_from(parent, child)) for child, parent in pairwise(chain)]
    history = (*(oldest.history if oldest else ()), *reversed(shown))
    swaps = any(link.amendment is not None and link.amendment.swaps for link in chain)
    return replace(outcome, amendment=outcome.amendment._replace(history=history, swaps=swaps))
