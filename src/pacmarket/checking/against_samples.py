"""Checks an outcome of `learn` against samples.

Such an outcome states a *proven value* for each player, a lower bound on what their bundle is worth, and promises that
nobody can afford a sample that they value above that. What can be verified depends on the samples:

- Those that it was learned from must give its proven values and its guarantee again.
- Fresh ones may refute a proven value. They also bound the *loss*, which is the probability that somebody can afford
  a random bundle and prefers it.

The outcome's *fingerprint*, a record of the samples that it was learned from, tells the two apart. Its verdict on the
given samples is "same", "part" or "extended" if they repeat those more than chance explains, and otherwise None.
"""

from dataclasses import replace

import numpy as np

from pacmarket.audit.bounds import held_out_bound
from pacmarket.audit.consistency import Findings, examine, fresh_bound
from pacmarket.audit.result import Audit
from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.checking.proven_values import check_proven_values, derive_proven_values
from pacmarket.checking.stated_guarantee import check_guarantee
from pacmarket.model.fingerprint import Overlap
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.names import count_with_noun, quoted
from pacmarket.valuations.evidence import Evidence

_ASSUME_FRESH = "If they really are independent draws, say so with --assume-fresh (assume_fresh= in Python)."
# Why samples give no bound, for each verdict of the fingerprint.
_WHY_NOT_FRESH = {
    "same": "these are the samples that the outcome was learned from. Check fresh ones, from a survey with "
    "another --seed, to get a bound.",
    "part": "far more of these than chance explains are among the samples that the outcome was learned from. "
    + _ASSUME_FRESH,
    "extended": "these appear to include the samples that the outcome was learned from. "
    f"Check only the new ones. {_ASSUME_FRESH}",
}
# A proven value that no answer can exceed. It is finite, and stays so when noise and tolerances are added.
_UNBEATABLE_VALUE = np.finfo(float).max / 4


def check_samples(
    outcome: Outcome,
    samples: Samples,
    player: int | None,
    ledger: Ledger,
    *,
    delta: float,
    assume_fresh: bool,
) -> Audit:
    """Check an outcome on these samples, bound its loss if they are fresh, and return the finished audit.

    Args:
        outcome: The organiser's copy or the public one.
        samples: Samples of the outcome's market.
        player: The position of the one player to judge, or None for everybody.
        ledger: What the earlier steps of the check found.
        delta: The probability with which the bound may fail.
        assume_fresh: Whether to give a bound although the samples overlap those that were learned from.
    """
    market = outcome.market
    overlap = Overlap(None)
    if outcome.fingerprint is not None:
        overlap = outcome.fingerprint.overlap(market, samples)
    is_training_set = overlap.verdict == "same"
    judged = np.ones(market.n_players, bool)
    if player is not None:
        judged = np.arange(market.n_players) == player

    outcome = _establish_proven_values(outcome, samples, judged, ledger, is_training_set=is_training_set)
    if outcome.guarantee is not None and is_training_set:
        check_guarantee(outcome, outcome.guarantee, samples, ledger)
    elif outcome.guarantee is not None:
        ledger.leave_open(
            "not all the samples were given",
            "The outcome's own bounds, which take all the answers that it was learned from.",
        )

    if player is not None:
        # This keeps the other players' answers from counting as violations.
        outcome = replace(outcome, proven_values=np.where(judged, outcome.proven_values, _UNBEATABLE_VALUE))
    findings = examine(outcome, samples)

    loss_bound = None
    no_bound = _why_no_bound(outcome, samples, player, overlap, ledger, assume_fresh=assume_fresh)
    if no_bound is None:
        is_new = None if assume_fresh else overlap.new
        loss_bound = _bound_loss(outcome, samples, findings, is_new, delta)
    return Audit(
        violations=replace(findings.violations, faults=tuple(ledger.faults)),
        loss_bound=loss_bound,
        no_bound=no_bound,
        delta=delta,
        tally=findings.tally,
        burnt=outcome.burnt,
        noise=outcome.noise,
        warnings=tuple(ledger.warnings),
        verified=tuple(ledger.verified),
        unverified=tuple(ledger.unverified),
        reasons=tuple(ledger.reasons),
        empty_for=outcome.empty_for,
    )


def _establish_proven_values(
    outcome: Outcome, samples: Samples, judged: Bools, ledger: Ledger, *, is_training_set: bool
) -> Outcome:
    """Check the proven values of the `judged` players, or derive them for a public copy, which states none.

    Returns:
        The outcome, with the proven values against which the samples are to be tested.
    """
    market = outcome.market
    evidence = Evidence(market, samples, outcome.valuation, outcome.noise)
    evidence.require_repeats_to_agree()
    contradicts_class = (evidence.misfits() > outcome.noise) & judged
    if contradicts_class.any():
        ledger.warnings.append(
            f"The answers of {count_with_noun(int(contradicts_class.sum()), 'player')}, first "
            f"{quoted(market.players[contradicts_class.argmax()])}, contradict the class {outcome.valuation}, on which "
            "the proven values rest. Learn again with a weaker class, or with --noise."
        )

    if outcome.published is not None:
        derived = derive_proven_values(outcome, evidence, _values_needed(outcome, samples), judged)
        ledger.verified.append("What each bundle is worth at least was derived from these answers.")
        return replace(outcome, proven_values=derived)

    check_proven_values(outcome, evidence, judged, ledger, is_training_set=is_training_set)
    if is_training_set and contradicts_class.any():
        ledger.faults.append(
            Violation("false-proof", "The answers that the outcome was learned from contradict its class.")
        )
    if outcome.fingerprint is None and not outcome.edited:
        ledger.warnings.append(
            "The outcome does not record its samples. Its proven values, and that these samples are "
            "fresh, are taken on trust."
        )
    return outcome


def _values_needed(public_copy: Outcome, samples: Samples) -> Floats:
    """Return the proven value that each player needs in order to prefer no sample that they can afford."""
    # The proven values of a public copy are all 0, so every affordable sample of any value shows as a violation.
    affordable = examine(public_copy, samples).violations
    # If each sample was valued by one player only, the table has a single column.
    columns = affordable.players if samples.who is None else 0
    values = samples.table[affordable.rows, columns]
    needed = np.zeros(public_copy.market.n_players)
    np.maximum.at(needed, affordable.players, values - public_copy.noise)
    return needed


def _why_no_bound(
    outcome: Outcome,
    samples: Samples,
    player: int | None,
    overlap: Overlap,
    ledger: Ledger,
    *,
    assume_fresh: bool,
) -> str | None:
    """Return the reason why these samples give no bound on the loss, or None if they do give one."""
    if ledger.faults:
        return "the outcome itself is faulty."
    if player is not None or outcome.published is not None:
        return "that takes everybody's fresh answers, and the organiser's outcome file."
    if overlap.verdict == "same" or (overlap.verdict and not assume_fresh):
        return _WHY_NOT_FRESH[overlap.verdict]
    if len(samples) and not len(samples.drawn):
        return "these questions were chosen, and not drawn at random."
    return None


def _bound_loss(
    outcome: Outcome, samples: Samples, findings: Findings, is_new: Bools | None, delta: float
) -> float:
    """Return the bound on the loss, from those of the samples that were drawn at random.

    Args:
        outcome: The outcome.
        samples: Samples that pass as fresh.
        findings: The result of testing the outcome on all of them.
        is_new: A mask of those that the outcome was not learned from, or None to treat all as new.
        delta: The probability with which the bound may fail.
    """
    if samples.chosen is not None:
        findings = examine(outcome, samples.drawn)
    bound = fresh_bound(findings, delta)
    fingerprint = outcome.fingerprint
    if is_new is None or is_new.all() or fingerprint is None:
        return bound

    # Repeats of old samples may be chance, or reuse that is too slight to detect. So they must not lower the bound.
    # The loss is also the chance that a draw is new, times the loss on new draws. That chance is about the share of
    # the old samples that came up exactly once (the Good-Turing estimate).
    chance_of_new = held_out_bound(fingerprint.once, fingerprint.samples, delta)
    new_samples = samples.take(np.flatnonzero(is_new)).drawn
    bound_on_new = fresh_bound(examine(outcome, new_samples), delta)
    return max(bound, chance_of_new * bound_on_new)
