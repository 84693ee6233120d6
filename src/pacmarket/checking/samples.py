"""An outcome of `learn` against samples: its proofs and bounds are derived again, and fresh samples bound its loss."""

from dataclasses import replace

import numpy as np

from pacmarket.audit.bounds import held_out_bound, sample_bound
from pacmarket.audit.consistency import Findings, examine, fresh_bound
from pacmarket.audit.result import Audit
from pacmarket.audit.violations import Violation, Violations
from pacmarket.checking.ledger import Ledger
from pacmarket.model.fingerprint import Overlap, split_holdout
from pacmarket.model.guarantee import Guarantee
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.names import count_with_noun, format_bundle, quoted
from pacmarket.valuations.evidence import Evidence

_ASSUME_FRESH = "If they really are independent draws, say so with --assume-fresh (assume_fresh= in Python)."
_REUSE = {
    "same": "these are the samples that the outcome was learned from. Check fresh ones, from a survey with "
    "another --seed, to get a bound.",
    "part": "far more of these than chance explains are among the samples that the outcome was learned from. "
    + _ASSUME_FRESH,
    "extended": "these appear to include the samples that the outcome was learned from. "
    f"Check only the new ones. {_ASSUME_FRESH}",
}
# Two derivations of one bound differ by up to this share of the player's largest answer.
_ROUNDING = 1e-6


def check_samples(
    outcome: Outcome, samples: Samples, delta: float, assume_fresh: bool, player: int | None, ledger: Ledger
) -> Audit:
    """Audit an outcome of `learn` on these samples, and bound its loss if they are fresh."""
    market = outcome.market
    if outcome.fingerprint is None:
        overlap = Overlap(None)
    else:
        overlap = outcome.fingerprint.overlap(market, samples)
    if player is None:
        whom = np.ones(market.n_players, bool)
    else:
        whom = np.arange(market.n_players) == player
    evidence = Evidence(market, samples, outcome.valuation, outcome.noise)
    evidence.require_repeats_to_agree()
    if (misfits := (evidence.misfits() > outcome.noise) & whom).any():
        ledger.warnings.append(
            f"The answers of {count_with_noun(int(misfits.sum()), 'player')}, first "
            f"{quoted(market.players[misfits.argmax()])}, contradict the class {outcome.valuation}, on which "
            "the proven values rest. Learn again with a weaker class, or with --noise."
        )
    if outcome.published is None:
        _check_proofs(outcome, evidence, whom, overlap.verdict == "same", ledger)
        if overlap.verdict == "same" and misfits.any():
            ledger.faults.append(
                Violation(
                    "false-proof", "The answers that the outcome was learned from contradict its class."
                )
            )
    else:
        outcome = replace(outcome, proven_values=_derive(outcome, evidence, _needed(outcome, samples), whom))
        ledger.verified.append("What each bundle is worth at least was derived from these answers.")
    if outcome.fingerprint is None and outcome.published is None and not outcome.edited:
        ledger.warnings.append(
            "The outcome does not record its samples. Its proven values, and that these samples are "
            "fresh, are taken on trust."
        )
    if outcome.guarantee is not None and overlap.verdict == "same":
        _check_guarantee(outcome, outcome.guarantee, samples, ledger)
    elif outcome.guarantee is not None:
        ledger.unverified.append(
            "The outcome's own bounds, which take all the answers that it was learned from."
        )

    if player is not None:
        # Nobody else is judged.
        outcome = replace(
            outcome, proven_values=np.where(whom, outcome.proven_values, np.finfo(float).max / 4)
        )
    findings = examine(outcome, samples)
    found = findings.violations
    violations = Violations(outcome, samples, tuple(ledger.faults), found.rows, found.players, found.costs)
    no_bound = None
    if overlap.verdict == "same" or (overlap.verdict and not assume_fresh):
        no_bound = _REUSE[overlap.verdict]
    if ledger.faults:
        no_bound = "the outcome itself is faulty."
    elif player is not None or outcome.published is not None:
        no_bound = "that takes everybody's fresh answers, and the organiser's outcome file."
    elif not no_bound and len(samples) and not len(samples.drawn):
        no_bound = "these questions were chosen, and not drawn at random."
    return Audit(
        violations,
        None
        if no_bound
        else _bound(outcome, samples, findings, None if assume_fresh else overlap.new, delta),
        no_bound,
        delta,
        findings.tally,
        outcome.burnt,
        outcome.noise,
        tuple(ledger.warnings),
        tuple(ledger.verified),
        tuple(ledger.unverified),
        empty_for=outcome.empty_for,
    )


def _bound(outcome: Outcome, samples: Samples, findings: Findings, new: Bools | None, delta: float) -> float:
    """Repeats of samples that were learned from may be chance, or reuse too slight to tell. So they must not help.

    The loss is the chance of a new sample, times the share of new ones that are violated.
    """
    bound = fresh_bound(findings if samples.chosen is None else examine(outcome, samples.drawn), delta)
    if new is None or new.all() or outcome.fingerprint is None:
        return bound
    unseen = held_out_bound(outcome.fingerprint.once, outcome.fingerprint.samples, delta)
    return max(bound, unseen * fresh_bound(examine(outcome, samples.take(np.flatnonzero(new)).drawn), delta))


def _needed(outcome: Outcome, samples: Samples) -> Floats:
    """What each bundle must be proved worth for no affordable sample to beat it."""
    found = examine(outcome, samples).violations
    needed = np.zeros(outcome.market.n_players)
    np.maximum.at(
        needed,
        found.players,
        samples.table[found.rows, found.players if samples.who is None else 0] - outcome.noise,
    )
    return needed


def _derive(outcome: Outcome, evidence: Evidence, claimed: Floats, whom: Bools) -> Floats:
    """Each claim if the answers prove it, and else the most that they do prove."""
    held = outcome.allocation & whom[:, None]
    derived = np.zeros(len(claimed))
    slack = _ROUNDING * evidence.per_player(lambda part: part.panel.largest)
    for thorough in (False, True):
        proofs = evidence.prove(held & (derived < claimed - slack)[:, None], thorough)
        derived = np.maximum(derived, [proof.value for proof in proofs])
    for part in evidence.parts:
        for column, i in enumerate(part.panel.players.tolist()):
            least = claimed[i] - slack[i]
            if (
                held[i].any()
                and derived[i] < least
                and part.confirm(column, held[i], least, outcome.method == "direct")
            ):
                derived[i] = least
    return np.where(derived >= claimed - slack, np.maximum(derived, claimed), derived)


def _check_proofs(
    outcome: Outcome, evidence: Evidence, whom: Bools, learned_from: bool, ledger: Ledger
) -> None:
    market = outcome.market
    claimed = outcome.proven_values
    faults = []
    open_claims = 0
    derived = _derive(outcome, evidence, claimed, whom)
    floors = 0
    for part in evidence.parts:
        for column, i in enumerate(part.panel.players.tolist()):
            held = outcome.allocation[i]
            player = market.players[i]
            if not whom[i] or not held.any() or not claimed[i]:
                continue
            bundle = format_bundle(market.named(held))
            said = f"The bundle {bundle} of {quoted(player)} is said to be worth {claimed[i]:.10g}"
            if len(part.panel):
                most = part.at_most(column, held)
            else:
                most = np.inf
            by_floor = (
                outcome.method == "direct" and bool(outcome.proofs) and outcome.proofs[i].rule == "floor"
            )
            if claimed[i] > tolerance.preference_threshold(most) + _ROUNDING * part.panel.largest[column]:
                faults.append(
                    Violation(
                        "refuted",
                        f"{said}, but their answers put it at {most:.10g} or less.",
                        player,
                        market.named(held),
                        value=most,
                        proven_value=float(claimed[i]),
                    )
                )
            elif derived[i] >= claimed[i]:
                continue
            elif (
                by_floor
                and held[tolerance.preference_threshold(part.panel.ceilings[:, column]) >= claimed[i]].all()
            ):
                floors += 1
            elif learned_from:
                faults.append(
                    Violation(
                        "false-proof",
                        f"{said}, but their answers prove only {derived[i]:.10g}.",
                        player,
                        market.named(held),
                        proven_value=float(claimed[i]),
                    )
                )
            else:
                open_claims += 1
    ledger.faults += faults
    if floors:
        ledger.unverified.append(
            f"The top_value_floor on which {count_with_noun(floors, 'proven value')} rest."
        )
    if open_claims:
        ledger.unverified.append(
            f"{count_with_noun(open_claims, 'proven value')}, which these answers neither prove nor refute. "
            "Give all those that the outcome was learned from."
        )
    elif not faults and floors:
        ledger.verified.append("Every other proven value was derived again from these answers.")
    elif not faults:
        ledger.verified.append("Every proven value was derived again from these answers.")


def _check_guarantee(outcome: Outcome, stated: Guarantee, samples: Samples, ledger: Ledger) -> None:
    market = outcome.market
    drawn = samples.drawn
    delta = stated.delta
    tallies = [tally for tally in (stated.learned, stated.held_out) if tally is not None]
    whole = examine(outcome, drawn).tally
    wrong = []
    # Version 0.1 took each row for a draw of its own.
    counts = {whole.samples, len(drawn)}
    if (
        sum(tally.samples for tally in tallies) not in counts
        or sum(tally.answers for tally in tallies) != whole.answers
    ):
        wrong.append("the number of samples")
    if sum(tally.violations for tally in tallies) != whole.violations:
        wrong.append("the number of violations")
    if stated.sample_bound is not None and (
        stated.learned.violations
        or stated.sample_bound < sample_bound(market, stated.learned.samples, delta) * (1 - 1e-9)
    ):
        wrong.append("the bound from the number of samples")
    if stated.held_out_bound is not None and not wrong:
        if stated.held_out_bound < _held_out(outcome, stated, drawn, ledger) * (1 - 1e-9):
            wrong.append("the held-out bound")
    if not wrong and sum(tally.samples for tally in tallies) > whole.samples:
        ledger.warnings.append(
            f"The outcome's bounds count {len(drawn):,} draws. If players were asked about the same bundles, there "
            f"were only {whole.samples:,}, and the bounds are too low. Learn again for safe ones."
        )
    faults = [Violation("false-bound", f"The outcome's guarantee misstates {what}.") for what in wrong]
    ledger.settle("The outcome's counts and bounds were computed again.", faults)
    ledger.unverified.append(
        "That the samples were drawn at random, and that the answers are true to the declared class."
    )


def _held_out(outcome: Outcome, stated: Guarantee, drawn: Samples, ledger: Ledger) -> float:
    """The least that the held-out bound can be."""
    held = stated.held_out
    if held is None:
        return np.inf
    ledger.unverified.append("That the held-out samples were kept from the learner.")
    # The second is how version 0.1 split them, by the order of the file.
    by_rows = np.random.default_rng([outcome.seed, 1]).permutation(len(drawn))[: held.samples]
    parts = (
        split_holdout(outcome.market, drawn, held.samples, outcome.seed)[1],
        drawn.take(np.sort(by_rows)),
    )
    found = [again for again in (examine(outcome, part) for part in parts) if again.tally == held]
    if found:
        return min(fresh_bound(again, stated.delta) for again in found)
    if held.violations:
        ledger.unverified.append("That the violated samples are those that were held out.")
    if held.unit == "bundle":
        violated = round(held.loss * held.samples)
    else:
        violated = min(held.violations, 1)
    by_pairs = 0.0
    if held.unit == "pair":
        by_pairs = held_out_bound(held.violations, held.answers, stated.delta)
    return max(held_out_bound(max(violated, min(held.violations, 1)), held.samples, stated.delta), by_pairs)
