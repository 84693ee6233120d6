"""What `check` found."""

from collections.abc import Sequence
from dataclasses import dataclass

from pacmarket.audit.violations import Violation
from pacmarket.model.guarantee import Tally
from pacmarket.util.display import Displayed

NO_SAMPLES = Tally(0, 0, "pair", 0, 0.0, 0.0)


@dataclass(frozen=True, repr=False)
class Audit(Displayed):
    """`loss_bound` is None where the answers give no bound, and `no_bound` says why.

    `verified` and `unverified` say in words what these answers could and could not show.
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
    of_samples: bool = True  # or else of people's answers, for which the tally is that of a spot check
    # For how many of how many players the noise leaves nothing to promise.
    empty_for: tuple[int, int] = (0, 0)
    reading: str = ""  # with `player`: how their answers were read
    stated: tuple[str, ...] = ()  # after `allocate`: the aim, the gifts and the cancellations

    @property
    def passed(self) -> bool:
        """Whether nothing was found wrong. See `unverified` for what could not be checked."""
        return not self.violations

    @property
    def loss(self) -> float:
        """The share of the samples on which somebody can afford more than their proven value."""
        return self.tally.loss

    @property
    def affordable_share(self) -> float:
        """The share of the samples that somebody who valued them can afford and hold."""
        return self.tally.affordable_share
