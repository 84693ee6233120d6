"""The scale on which people rate goods: a range of numbers such as 1-7, or words such as no,maybe,yes."""

import re
from typing import NamedTuple

import numpy as np

from pacmarket.util.errors import InputError
from pacmarket.util.names import fold_name, quoted

_NUMBER = r"-?\d+(?:\.\d+)?"
# Such as '1-7', '1..7' or '1 to 7'.
_RANGE = re.compile(rf"\s*({_NUMBER})\s*(?:-|\u2013|\.\.|to)\s*({_NUMBER})\s*")
# A range up to this long is offered in steps of 1. More steps would not suit a drop-down list.
_MAX_SPAN_IN_WHOLE_STEPS = 20
# Any other range is offered in tenths, which with both its ends are this many steps.
_N_EVEN_STEPS = 11


class Scale(NamedTuple):
    """A scale of ratings, whose lowest step means "not wanted".

    Attributes:
        lowest: The worst rating.
        highest: The best rating.
        words: For a scale of words, each word's rating, counted from 0. It is empty for a scale of numbers.
    """

    lowest: float
    highest: float
    words: dict[str, float]

    @property
    def steps(self) -> list[str]:
        """The answers that a form offers, from worst to best."""
        if self.words:
            return list(self.words)
        span = self.highest - self.lowest
        n_steps = _N_EVEN_STEPS
        if span.is_integer() and 1 < span <= _MAX_SPAN_IN_WHOLE_STEPS:
            n_steps = int(span) + 1
        return [f"{step:g}" for step in np.linspace(self.lowest, self.highest, n_steps)]

    @staticmethod
    def parse(text: str) -> "Scale":
        """Return the scale that a text describes from worst to best, as in `1-7`, `1,2,3` or `no,maybe,yes`.

        Of a list of numbers, only the two ends are kept.

        Raises:
            InputError: If there are fewer than two steps, a word is repeated or empty, or numbers do not rise.
        """
        steps = [fold_name(step) for step in text.split(",")]
        if match := _RANGE.fullmatch(text):
            lowest, highest = float(match[1]), float(match[2])
            if lowest < highest:
                return Scale(lowest, highest, {})
        elif all(re.fullmatch(_NUMBER, step) for step in steps):
            numbers = [float(step) for step in steps]
            if len(numbers) > 1 and numbers == sorted(set(numbers)):
                return Scale(numbers[0], numbers[-1], {})
        elif len(steps) > 1 and all(steps) and len(set(steps)) == len(steps):
            return Scale(0.0, len(steps) - 1.0, {step: float(rating) for rating, step in enumerate(steps)})
        raise InputError(
            f"scale: {quoted(text)} cannot be used. Give it from worst to best, as in 1-7 or no,maybe,yes."
        )
