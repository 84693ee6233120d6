"""The numbers that an outcome promises, and the evidence for each player's proven value."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Tally:
    """How an outcome fared on one set of samples."""

    samples: int  # independent draws
    answers: int
    unit: str  # what `loss` is a share of: "bundle", or "pair" where players valued different bundles
    violations: int
    loss: float
    affordable_share: float  # of the samples, those that somebody who valued them can afford and hold


@dataclass(frozen=True)
class Guarantee:
    """What `learn` verified. Each bound holds with probability 1 - delta; a bound of 1 is empty."""

    delta: float
    learned: Tally
    sample_bound: float | None  # None if the outcome is not consistent
    held_out: Tally | None
    held_out_bound: float | None
    efficiency_bound: float | None
    efficiency_condition: str


class Term(NamedTuple):
    """A bundle, by the positions of its goods, and a value for it that enters a proof with this weight."""

    goods: tuple[int, ...]
    value: float
    weight: float = 1.0


class Proof(NamedTuple):
    """A lower bound on the value of a player's bundle, and the rule that gives it."""

    value: float
    rule: str
    terms: tuple[Term, ...] = ()


NO_PROOF = Proof(0.0, "nothing")


class Standing(NamedTuple):
    """How one player fares by their own reading, as the audit of `allocate` found it."""

    value: float  # of their bundle
    ideal: float  # of the best bundle that they may hold, at any price
    regret: float  # the share by which their bundle falls short of the best that they can afford
    better: tuple[int, ...] = ()  # that bundle, if it is better than their own
    envied: tuple[int, ...] = ()  # the poorer players whose bundles they prefer
    decided: bool = True  # false if there were too many bundles to rule out a better one

    @property
    def exact(self) -> bool:
        """Whether no better bundle is affordable."""
        return self.decided and not self.regret
