"""`Audit`: the record that `check` returns. `report/organiser/audit_text.py` says how it prints."""

from collections.abc import Sequence
from dataclasses import dataclass

from pacmarket.audit.violations import Violation
from pacmarket.model.guarantee import Tally
from pacmarket.util.display import Displayed

# The tally of a check that had neither samples nor a spot check.
NO_SAMPLES = Tally(samples=0, answers=0, unit="pair", violations=0, loss=0.0, affordable_share=0.0)


@dataclass(frozen=True, repr=False)
class Audit(Displayed):
    """What `check` found wrong with an outcome, what it verified, and what it could not verify.

    It prints as a summary. That an outcome `passed` does not mean that everything was verified. Only
    `complete` says that.

    Attributes:
        violations: Everything that was found wrong. The faults of the outcome itself come before the sampled or
            drawn bundles that a player can afford and prefers.
        loss_bound: An upper bound on the loss, which is the probability that a player can afford a fresh random
            bundle and prefers it to their own. None unless the answers are fresh random draws.
        no_bound: Why there is no `loss_bound`, or None if there is one.
        delta: The probability with which `loss_bound` may fail.
        tally: How the outcome fared on the samples or in the spot check. It has `samples`, `violations`, `loss` and
            `affordable_share`, which are all 0 if there was neither.
        burnt: The goods that are priced so that nobody can buy them.
        noise: The error that was allowed for in each sampled value.
        warnings: A sentence for each thing that is doubtful, but no violation.
        verified: A sentence for each claim that was verified.
        unverified: A sentence for each claim that could not be verified with what `check` was given.
        of_samples: True if the outcome was checked on `Samples`, and False if on `Answers`.
        empty_for: For how many players the noise is so large that nothing is promised, and out of how many.
        reading: If one player's answers were checked against an outcome of `allocate`, how they were understood.
        stated: For an outcome of `allocate`, sentences on its aim, its gifts, its cancellations and any amendment.
        breaches: For such an outcome, a sentence for each gap and each broken rule with a penalty that it lists.
        reasons: A few words on each cause of what is `unverified`.
    """

    violations: Sequence[Violation]
    loss_bound: float | None
    no_bound: str | None
    delta: float
    tally: Tally
    burnt: tuple[str, ...]
    noise: float
    warnings: tuple[str, ...]
    verified: tuple[str, ...] = ()
    unverified: tuple[str, ...] = ()
    of_samples: bool = True
    empty_for: tuple[int, int] = (0, 0)
    reading: str = ""
    stated: tuple[str, ...] = ()
    breaches: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether nothing was found wrong. See `unverified` for what could not be checked."""
        return not self.violations

    @property
    def complete(self) -> bool:
        """Whether the outcome is fully verified: nothing was found wrong, and nothing was left unverified."""
        return self.passed and not self.unverified

    @property
    def loss(self) -> float:
        """The share of the samples, or of a spot check's draws, that a player can afford and prefers."""
        return self.tally.loss

    @property
    def affordable_share(self) -> float:
        """The share of the samples that somebody who valued them can afford and may hold."""
        return self.tally.affordable_share
