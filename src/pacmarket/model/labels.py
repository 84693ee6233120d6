"""Finding the players or goods that a rule refers to.

A rule may name a single player or good, or use a *label* for several: a cohort of players such as 'senior', or a tag
on goods such as 'night'. The name of a workshop is a label for its sessions.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.util.arrays import Ints
from pacmarket.util.errors import InputError
from pacmarket.util.names import NameIndex, did_you_mean, fold_name, quoted

# Reserved seats as in 'majors:10' or 'majors = 10'.
_COHORT_THEN_SEATS = re.compile(r"(?P<cohort>.+?)\s*[:=]\s*(?P<seats>\d+)")
# Reserved seats as in '10 majors', '10:majors' or '10 for majors'.
_SEATS_THEN_COHORT = re.compile(r"(?P<seats>\d+)(?:\s*:\s*| for | )(?P<cohort>.+)")


class Labels:
    """An index of a market's players, or of its goods, by label and by name. Case does not matter.

    Args:
        names: The players or the goods.
        label_kind: What their labels are called in messages: "cohort" or "tag".
        labels: The labels of each player or good.
    """

    def __init__(self, names: NameIndex, label_kind: str, labels: Iterable[Sequence[str]]) -> None:
        self._names = names
        self._label_kind = label_kind
        self._first_spelling: dict[str, str] = {}
        self._members: dict[str, list[int]] = defaultdict(list)
        for position, member_labels in enumerate(labels):
            for label in filter(None, member_labels):
                self._first_spelling.setdefault(fold_name(label), label)
                self._members[fold_name(label)].append(position)

    def is_label(self, text: str) -> bool:
        """Return whether the text is a label, and not only a name."""
        return fold_name(text) in self._members

    def find(self, texts: Sequence[str], place: str) -> Ints:
        """Return the sorted positions of all that these labels or names stand for. No text at all means all.

        Raises:
            InputError: A text is neither a label nor a name. The message starts with `place`.
        """
        if not texts:
            return np.arange(len(self._names.names))
        positions: set[int] = set()
        for text in texts:
            matches = list(self._members.get(fold_name(text), ()))
            named = self._names.match(text)
            if named is not None:
                matches.append(named)
            if not matches:
                raise InputError(f"{place}: {self._unknown_message(text)}")
            positions.update(matches)
        return np.array(sorted(positions), np.int64)

    def _unknown_message(self, text: str) -> str:
        hint = did_you_mean(text, [*self._first_spelling.values(), *self._names.names])
        lists_known_names = all(
            self.is_label(part) or self._names.match(part) is not None
            for part in map(str.strip, text.split(","))
        )
        if "," in text and (lists_known_names or not hint):
            hint = " Put semicolons between several."
        return f"{quoted(text)} is no {self._names.kind} and no {self._label_kind}.{hint} Correct it."


class Reservation(NamedTuple):
    """Seats in a good that a cohort has first. Others get them only if the cohort does not want them.

    Attributes:
        good: The good's position.
        cohort: The cohort, as it was written.
        players: The positions of its members.
        seats: How many copies are reserved.
    """

    good: int
    cohort: str
    players: Ints
    seats: int

    @staticmethod
    def parse(text: str, good: int, copies: int, cohorts: Labels, place: str) -> "Reservation":
        """Return the reservation in one entry of the column `reserved`.

        Args:
            text: The entry, such as 'majors:10'. A cohort without a number reserves all the copies.
            good: The good's position.
            copies: How many copies the good has.
            cohorts: The index of the market's players.
            place: Says whose entry it is, for messages.
        """
        cohort = text
        seats = copies
        if not cohorts.is_label(text):
            match = _COHORT_THEN_SEATS.fullmatch(text) or _SEATS_THEN_COHORT.fullmatch(text)
            if match is None:
                raise InputError(
                    f"{place}: {quoted(text)} is no cohort. Write a cohort and its seats, as in majors:10."
                )
            cohort = match["cohort"]
            seats = int(match["seats"])
        return Reservation(good, cohort, cohorts.find([cohort], place), seats)
