"""What an outcome of `learn` promises, and the evidence for it.

An outcome is *consistent* with samples if no player can afford a sampled bundle that they prefer to their own. Its
*loss* is the probability that a random bundle breaks this for somebody. A player's own bundle has usually not been
sampled, so "prefer" is judged against a *proven value*: the least that the bundle can be worth, given the samples.
"""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Tally:
    """How an outcome fared on one set of samples.

    Attributes:
        samples: How many independent draws there were.
        answers: How many values players gave for them.
        unit: "bundle" if everybody valued every sample, and otherwise "pair", for a player with a bundle.
        violations: In how many cases a player can afford a sample that they prefer to their own bundle.
        loss: The share of the bundles or of the pairs, as `unit` says, that have a violation.
        affordable_share: The share of the samples that somebody who valued them can afford and may hold. If it is
            small, a low loss says little.
    """

    samples: int
    answers: int
    unit: str
    violations: int
    loss: float
    affordable_share: float


@dataclass(frozen=True)
class Guarantee:
    """What `learn` verified, and its bounds on the loss over bundles that were not sampled.

    Each bound on the loss holds with probability 1 - `delta`. A bound of 1 says nothing.

    Attributes:
        delta: The probability with which each bound may fail.
        learned: How the outcome fared on the samples that it was learned from. It has `samples`, `violations`,
            `loss` and `affordable_share`.
        sample_bound: The bound that follows from the number of samples. None if the outcome is not consistent.
        held_out: How the outcome fared on the samples that were held out, if any were.
        held_out_bound: The bound that follows from those samples.
        efficiency_bound: The share of the optimal welfare that the paper proves for this method, if it proves one.
        efficiency_condition: The condition under which that share is proved.
    """

    delta: float
    learned: Tally
    sample_bound: float | None
    held_out: Tally | None
    held_out_bound: float | None
    efficiency_bound: float | None
    efficiency_condition: str


class Term(NamedTuple):
    """One fact that a proof uses.

    Attributes:
        goods: The positions of the goods in a bundle.
        value: That bundle's value.
        weight: What the value is multiplied by in the proof. It may be negative.
    """

    goods: tuple[int, ...]
    value: float
    weight: float = 1.0


class Proof(NamedTuple):
    """A proof that a player's bundle is worth at least some value.

    Attributes:
        value: The proven value.
        rule: The name of the argument that gives it. The valuation classes define these.
        terms: The facts that the argument uses.
    """

    value: float
    rule: str
    terms: tuple[Term, ...] = ()


# No bundle is worth less than 0, so this needs no evidence.
NO_PROOF = Proof(0.0, "nothing")
