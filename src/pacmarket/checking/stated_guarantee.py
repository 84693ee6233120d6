"""Checks the guarantee that an outcome of `learn` states, given all the samples that `learn` was given.

The guarantee counts the samples and the violations, separately for the samples that were learned from and for those
that were *held out* from the learner. From these counts it gives up to two bounds on the loss over unseen bundles. The
counts are made again here and must match, and a stated bound must not be lower than the one that they give.
"""

import numpy as np

from pacmarket.audit.bounds import held_out_bound, sample_bound
from pacmarket.audit.consistency import examine, fresh_bound
from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.guarantee import Guarantee, Tally
from pacmarket.model.outcome import Outcome
from pacmarket.model.sample_hashes import split_holdout
from pacmarket.model.samples import Samples

# A stated bound may be too low by this share, since machines round differently.
_BOUND_TOLERANCE = 1e-9


def check_guarantee(outcome: Outcome, guarantee: Guarantee, samples: Samples, ledger: Ledger) -> None:
    """Count again what the outcome's `guarantee` states, and compute its bounds again."""
    # Samples that somebody chose count toward no bound.
    drawn = samples.drawn
    recount = examine(outcome, drawn).tally
    tallies = [tally for tally in (guarantee.learned, guarantee.held_out) if tally is not None]
    stated_samples = sum(tally.samples for tally in tallies)
    stated_answers = sum(tally.answers for tally in tallies)
    stated_violations = sum(tally.violations for tally in tallies)

    misstated = []
    # Version 0.1 took each row for a draw of its own, so that count is accepted too.
    if stated_samples not in (recount.samples, len(drawn)) or stated_answers != recount.answers:
        misstated.append("the number of samples")
    if stated_violations != recount.violations:
        misstated.append("the number of violations")
    if _sample_bound_is_false(outcome, guarantee):
        misstated.append("the bound from the number of samples")
    if guarantee.held_out_bound is not None and not misstated:
        min_bound = _min_held_out_bound(outcome, guarantee, drawn, ledger)
        if guarantee.held_out_bound < min_bound * (1 - _BOUND_TOLERANCE):
            misstated.append("the held-out bound")

    if not misstated and stated_samples > recount.samples:
        ledger.warnings.append(
            f"The outcome's bounds count {len(drawn):,} draws. If players were asked about the same bundles, there "
            f"were only {recount.samples:,}, and the bounds are too low. Learn again for safe ones."
        )
    faults = [Violation("false-bound", f"The outcome's guarantee misstates {part}.") for part in misstated]
    ledger.record("The outcome's counts and bounds were computed again.", faults)
    ledger.leave_open(
        "no file can show how the samples were drawn",
        "That the samples were drawn at random, and that the answers are true to the declared class.",
    )


def _sample_bound_is_false(outcome: Outcome, guarantee: Guarantee) -> bool:
    """Return whether a bound from the number of samples is stated that is too low, or that does not apply."""
    if guarantee.sample_bound is None:
        return False
    if guarantee.learned.violations:
        # This bound holds only for an outcome that violates none of the samples that it was learned from.
        return True
    true_bound = sample_bound(outcome.market, guarantee.learned.samples, guarantee.delta)
    return guarantee.sample_bound < true_bound * (1 - _BOUND_TOLERANCE)


def _min_held_out_bound(outcome: Outcome, guarantee: Guarantee, drawn: Samples, ledger: Ledger) -> float:
    """Return the least that the held-out bound can be, and note in the ledger what that takes on trust."""
    stated = guarantee.held_out
    if stated is None:
        # Without held-out samples, any such bound is false.
        return np.inf
    ledger.leave_open(
        "no file can show that samples were held out", "That the held-out samples were kept from the learner."
    )

    # The seed says which samples were held out. Version 0.1 picked them by their rows in the file.
    _, held_out = split_holdout(outcome.market, drawn, stated.samples, outcome.seed)
    rows_in_0_1 = np.random.default_rng([outcome.seed, 1]).permutation(len(drawn))[: stated.samples]
    held_out_in_0_1 = drawn.take(np.sort(rows_in_0_1))
    recounts = [examine(outcome, held_out), examine(outcome, held_out_in_0_1)]
    bounds = [fresh_bound(findings, guarantee.delta) for findings in recounts if findings.tally == stated]
    if bounds:
        return min(bounds)

    # Neither split gives the stated counts, so all that can be checked is the step from those to the bound.
    if stated.violations:
        ledger.leave_open(
            "no file can show that samples were held out",
            "That the violated samples are those that were held out.",
        )
    return _min_bound_from_tally(stated, guarantee.delta)


def _min_bound_from_tally(tally: Tally, delta: float) -> float:
    """Return the least bound that a tally allows. It does not say in how many draws its violations fall."""
    violated_draws = min(tally.violations, 1)
    bound_over_answers = 0.0
    if tally.unit == "bundle":
        violated_draws = max(round(tally.loss * tally.samples), violated_draws)
    elif tally.unit == "pair":
        bound_over_answers = held_out_bound(tally.violations, tally.answers, delta)
    return max(held_out_bound(violated_draws, tally.samples, delta), bound_over_answers)
