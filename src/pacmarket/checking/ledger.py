"""The running record of one check. Each step adds to it, and at the end it becomes the `Audit` that is returned."""

from dataclasses import dataclass, field

from pacmarket.audit.violations import Violation


@dataclass
class Ledger:
    """What a check has found so far. The user sees each list in the order in which it was filled.

    Attributes:
        faults: What is wrong with the outcome itself. Sampled or drawn bundles that players prefer are kept apart,
            since an honest outcome may have some.
        verified: A sentence for each claim that was verified.
        unverified: A sentence for each claim that could not be, often with what the user should give for that.
        reasons: A few words on each cause of that, for the first line of the result.
        warnings: A sentence for each thing that is doubtful, but no fault.
        how_answers_were_read: If a single player is checked, what was made of their answers.
    """

    faults: list[Violation] = field(default_factory=list)
    verified: list[str] = field(default_factory=list)
    unverified: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    how_answers_were_read: str = ""

    def record(self, claim: str, faults: list[Violation]) -> None:
        """Record the test of a claim: the faults that it found, or the claim as verified if there were none."""
        self.faults += faults
        if not faults:
            self.verified.append(claim)

    def leave_open(self, reason: str, claim: str) -> None:
        """Record that a claim could not be verified. `reason` is a short clause, and `claim` is a sentence."""
        self.unverified.append(claim)
        if reason not in self.reasons:
            self.reasons.append(reason)
