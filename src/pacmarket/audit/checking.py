"""`check`: an outcome against samples, with a bound on its loss if they are fresh."""

from collections.abc import Sequence
from dataclasses import dataclass

from pacmarket.audit.bounds import held_out_bound
from pacmarket.audit.consistency import Findings, examine
from pacmarket.audit.violations import Violation
from pacmarket.model.guarantee import Tally
from pacmarket.model.outcome import Outcome, require_outcome
from pacmarket.model.samples import Samples, require_samples
from pacmarket.support.compiled import one_blas_thread
from pacmarket.support.display import Displayed
from pacmarket.support.names import counted, quoted
from pacmarket.support.numbers import share
from pacmarket.valuations.evidence import Evidence

_ASSUME_FRESH = "If they really are independent draws, say so with --assume-fresh (assume_fresh= in Python)."
_REUSE = {
    "same": "these are the samples that the outcome was learned from. Check fresh ones to get a bound.",
    "part": f"these appear to be taken from the samples that the outcome was learned from. {_ASSUME_FRESH}",
    "extended": "these appear to include the samples that the outcome was learned from. "
    f"Check only the new ones. {_ASSUME_FRESH}",
}


@dataclass(frozen=True, repr=False)
class Audit(Displayed):
    """What `check` found. `loss_bound` is None where the samples give no bound, and `no_bound` says why."""

    violations: Sequence[Violation]
    loss_bound: float | None
    no_bound: str | None
    delta: float
    tally: Tally
    burnt: tuple[str, ...]
    noise: float
    warnings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.violations

    @property
    def loss(self) -> float:
        """The share of the samples on which somebody can afford more than their proven value."""
        return self.tally.loss

    @property
    def affordable_share(self) -> float:
        return self.tally.affordable_share


def fresh_bound(findings: Findings, delta: float) -> float:
    """The Clopper-Pearson bound. Answers about one drawn bundle are not independent, so they count once."""
    tally = findings.tally
    bound = held_out_bound(findings.violated_samples, tally.samples, delta)
    if tally.unit == "pair":
        bound = max(bound, held_out_bound(tally.violations, tally.answers, delta))
    return bound


def check(outcome: Outcome, samples: Samples, delta: float = 0.05, *, assume_fresh: bool = False) -> Audit:
    """Recheck supply, budgets and every sample, and bound the loss if the samples are fresh.

    The bound holds with probability 1 - `delta`. It is withheld for the samples that the outcome was
    learned from, and, unless `assume_fresh`, for samples that overlap those far beyond chance.
    """
    require_outcome(outcome)
    delta, market = share(delta, "delta"), outcome.market
    samples = require_samples(samples, market)
    with one_blas_thread():
        evidence = Evidence(market, samples, outcome.valuation, outcome.noise)
        evidence.require_repeats_to_agree()
        misfits = evidence.misfits() > outcome.noise
        findings = examine(outcome, samples)

    warnings = []
    if misfits.any():
        warnings.append(
            f"The answers of {counted(int(misfits.sum()), 'player')}, first "
            f"{quoted(market.players[misfits.argmax()])}, contradict the class {outcome.valuation}, on which "
            "the proven values rest. Learn again with a weaker class, or with --noise."
        )
    if outcome.fingerprint is None and not outcome.edited:
        warnings.append(
            "The outcome does not record its samples. Its proven values, and that these samples are "
            "fresh, are taken on trust."
        )
    reuse = outcome.fingerprint and outcome.fingerprint.reuse(market, samples)
    no_bound = _REUSE[reuse] if reuse == "same" or (reuse and not assume_fresh) else None
    if findings.violations.faults:
        no_bound = "the outcome itself is faulty."
    bound = None if no_bound else fresh_bound(findings, delta)
    return Audit(
        findings.violations,
        bound,
        no_bound,
        delta,
        findings.tally,
        outcome.burnt,
        outcome.noise,
        tuple(warnings),
    )
