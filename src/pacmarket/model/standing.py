"""How well one player does in an outcome of `allocate`, as the audit found it."""

from typing import NamedTuple


class Standing(NamedTuple):
    """How one player fares. All values come from the valuation that was fitted to the player's own answers.

    Attributes:
        value: The value of the bundle that they hold.
        ideal: The value of the best bundle that the rules let them hold, at any price.
        regret: The share by which their bundle falls short of the best bundle that they can afford.
        better: The positions of the goods in that best affordable bundle, if it is better than theirs.
        envied: The positions of the poorer players whose bundles they prefer.
        decided: False if there were too many bundles for the audit to rule out a better one.
    """

    value: float
    ideal: float
    regret: float
    better: tuple[int, ...] = ()
    envied: tuple[int, ...] = ()
    decided: bool = True

    @property
    def exact(self) -> bool:
        """Whether it is proved that the player can afford no bundle that they prefer."""
        return self.decided and not self.regret
