"""The records that `ask` returns: one question for a player, and a whole round of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pacmarket.util.display import Displayed

QUESTION_KINDS = ("compare", "value", "spot")


class Question(NamedTuple):
    """One question: what a bundle is worth to a player, or which of two bundles they prefer.

    Attributes:
        player: The name of the player who is asked.
        first: The names of the bundle's goods.
        second: Those of the bundle to compare it with, or None if the question is what `first` is worth.
        draw: How the question came about. It is "chosen" for one that was picked to be informative. For a random
            question of a spot check, it is a text from which `check` can repeat the draw.
    """

    player: str
    first: tuple[str, ...]
    second: tuple[str, ...] | None
    draw: str


@dataclass(frozen=True, repr=False)
class Questions(Displayed):
    """A round of questions, as `ask` returns it. Iterate over it for each `Question`. It prints as a summary.

    Attributes:
        kind: "compare", "value" or "spot".
        questions: All the questions, player by player.
        settled: The players who are asked nothing. Either no answer is likely to change their bundle, or they have
            not answered yet, or, in a spot check, no other bundle was found that they can afford.
        goods: The names of all the market's goods.
    """

    kind: str
    questions: tuple[Question, ...]
    settled: tuple[str, ...]
    goods: tuple[str, ...]

    def __iter__(self) -> Iterator[Question]:
        return iter(self.questions)

    def __len__(self) -> int:
        return len(self.questions)
