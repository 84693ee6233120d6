"""What the labels in a market's rules stand for: cohorts, tags, sessions and names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pacmarket.util.arrays import Ints
from pacmarket.util.errors import InputError
from pacmarket.util.names import NameIndex, did_you_mean, fold_name, quoted

# As in 'majors:10', 'majors = 10', '10 majors' or '10 for majors'.
_SEATS = (
    re.compile(r"(?P<label>.+?)\s*[:=]\s*(?P<seats>\d+)"),
    re.compile(r"(?P<seats>\d+)(?:\s*:\s*| for | )(?P<label>.+)"),
)


class Labels:
    """Finds players by cohort or name, or goods by tag, `session_of` or name."""

    def __init__(self, names: NameIndex, what: str, labels: Iterable[Sequence[str]]) -> None:
        """`labels` are each player's or good's own, and `what` is their kind, for messages."""
        self._names = names
        self._what = what
        self._spelt: dict[str, str] = {}
        self._members: dict[str, list[int]] = defaultdict(list)
        for at, own in enumerate(labels):
            for label in filter(None, own):
                self._spelt.setdefault(fold_name(label), label)
                self._members[fold_name(label)].append(at)

    def is_label(self, label: str) -> bool:
        """Whether it stands for a group, and not only for one name."""
        return fold_name(label) in self._members

    def find(self, labels: Sequence[str], place: str) -> Ints:
        """The positions of all that these stand for; of everything if there are none."""
        if not labels:
            return np.arange(len(self._names.names))
        found: set[int] = set()
        for label in labels:
            members = list(self._members.get(fold_name(label), ()))
            if (at := self._names.match(label)) is not None:
                members.append(at)
            if not members:
                hint = did_you_mean(label, [*self._spelt.values(), *self._names.names])
                if "," in label and not hint:
                    hint = " Put semicolons between several."
                raise InputError(
                    f"{place}: {quoted(label)} is no {self._names.kind} and no {self._what}.{hint} Correct it."
                )
            found.update(members)
        return np.array(sorted(found), np.int64)


class Reservation(NamedTuple):
    """Copies of a good that a cohort has first."""

    good: int
    cohort: str
    players: Ints
    seats: int

    @staticmethod
    def parse(text: str, good: int, copies: int, cohorts: Labels, place: str) -> "Reservation":
        """A cohort without a number has all the copies first."""
        cohort = text
        seats = copies
        if not cohorts.is_label(text):
            match = _SEATS[0].fullmatch(text) or _SEATS[1].fullmatch(text)
            if match is None:
                raise InputError(
                    f"{place}: {quoted(text)} is no cohort. Write a cohort and its seats, as in majors:10."
                )
            cohort = match["label"]
            seats = int(match["seats"])
        return Reservation(good, cohort, cohorts.find([cohort], place), seats)
