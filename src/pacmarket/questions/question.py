"""Follow-up questions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pacmarket.util.display import Displayed

KINDS = ("compare", "value", "spot")


class Question(NamedTuple):
    """What is `first` worth to the player; or, if there is a `second`, which of the two do they prefer?"""

    player: str
    first: tuple[str, ...]
    second: tuple[str, ...] | None
    draw: str  # "chosen", or the numbers of a spot check's draws


@dataclass(frozen=True, repr=False)
class Questions(Displayed):
    """What `ask` returns. Iterate over it for each `Question`."""

    kind: str
    questions: tuple[Question, ...]
    settled: tuple[str, ...]  # the players who are asked nothing
    goods: tuple[str, ...]

    def __iter__(self) -> Iterator[Question]:
        return iter(self.questions)

    def __len__(self) -> int:
        return len(self.questions)
