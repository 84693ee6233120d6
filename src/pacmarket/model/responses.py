"""What one player said they want: ratings, ranks, values of bundles, and comparisons of bundles.

Goods are given by name here, as the player wrote them. `Answers` holds a `Response` for each player.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pacmarket.util.errors import raise_problems
from pacmarket.util.names import NameIndex, quoted

# The possible answers to a comparison.
PREFERS = ("first", "second", "same")
# In place of a rating, this word means that the player must not be given the good.
NEVER = "never"
# In a file's `draw` column, this word marks a question that was chosen and not drawn at random.
CHOSEN = "chosen"


class BundleValue(NamedTuple):
    """What a player said that one bundle is worth.

    Attributes:
        goods: The bundle.
        value: Its value, or NaN if the question was left unanswered.
        place: Where the user can find this answer, for messages.
    """

    goods: tuple[str, ...]
    value: float
    place: str = ""


class Comparison(NamedTuple):
    """Which of two bundles a player prefers.

    Attributes:
        first: One bundle.
        second: The other.
        prefers: One of `PREFERS`, or an empty string if the question was left unanswered.
        place: Where the user can find this answer, for messages.
        draw: The file's `draw` cell, which says how the question was picked. It identifies a spot check.
    """

    first: tuple[str, ...]
    second: tuple[str, ...]
    prefers: str
    place: str = ""
    draw: str = ""


@dataclass(frozen=True)
class Response:
    """All that one player said. It is false if they answered nothing.

    Attributes:
        ratings: A number for each rated good. More is better.
        ranks: A rank for each ranked good. 1 is best, and tied goods share a rank.
        never: The goods that the player must not be given.
        values: The values that they gave to bundles.
        comparisons: Their comparisons of bundles.
    """

    ratings: dict[str, float] = field(default_factory=dict)
    ranks: dict[str, float] = field(default_factory=dict)
    never: frozenset[str] = frozenset()
    values: tuple[BundleValue, ...] = ()
    comparisons: tuple[Comparison, ...] = ()

    @property
    def goods(self) -> list[str]:
        """Every good that the player mentioned, once each."""
        in_bundles = [good for bundle, _ in self._bundles() for good in bundle]
        return list(dict.fromkeys([*self.ratings, *self.ranks, *sorted(self.never), *in_bundles]))

    def _bundles(self) -> list[tuple[tuple[str, ...], str]]:
        """Return the goods of each bundle value and each comparison, with the place of that answer."""
        valued = [(value.goods, value.place) for value in self.values]
        compared = [
            (comparison.first + comparison.second, comparison.place) for comparison in self.comparisons
        ]
        return valued + compared

    def __bool__(self) -> bool:
        if self.ratings or self.ranks or self.never:
            return True
        has_value = any(not math.isnan(answer.value) for answer in self.values)
        return has_value or any(comparison.prefers for comparison in self.comparisons)

    def updated_with(self, later: "Response") -> "Response":
        """Return this response together with a later one, which overrides it where both mention a good.

        A later ranking replaces all earlier ratings and ranks, and later ratings replace an earlier ranking, since
        the two cannot be put on one scale. Bundle values and comparisons are all kept.
        """
        overridden = {*later.ratings, *later.ranks, *later.never}
        ratings = {good: rating for good, rating in self.ratings.items() if good not in overridden}
        ratings |= later.ratings
        ranks = {good: rank for good, rank in self.ranks.items() if good not in overridden}
        if later.ranks:
            ratings = {}
            ranks = later.ranks
        elif later.ratings:
            ranks = {}
        return Response(
            ratings=ratings,
            ranks=ranks,
            never=(self.never - overridden) | later.never,
            values=self.values + later.values,
            comparisons=self.comparisons + later.comparisons,
        )

    def by_session(self, sessions: Mapping[str, Sequence[str]], goods: NameIndex) -> "Response":
        """Return the response with each answer about a workshop copied to that workshop's sessions.

        A workshop that runs several times is several goods, called its sessions. An answer about one session
        overrides the answer about its workshop.

        Args:
            sessions: The names of the sessions of each workshop.
            goods: The market's goods.

        Raises:
            InputError: A bundle names a workshop, so it is unclear which session is meant.
        """
        raise_problems(
            [
                f"{place or 'answers'}: a bundle holds one session of {quoted(name)}. "
                f"Name it, as in {quoted(sessions[name][0])}."
                for bundle, place in self._bundles()
                for name in bundle
                if goods.find(name) is None
            ]
        )
        mentioned = {*self.ratings, *self.ranks, *self.never}

        def copy_to_sessions(numbers: Mapping[str, float]) -> dict[str, float]:
            inherited = {
                session: number
                for name, number in numbers.items()
                for session in sessions.get(name, ())
                if session not in mentioned
            }
            direct = {name: number for name, number in numbers.items() if goods.find(name) is not None}
            return inherited | direct

        return replace(
            self,
            ratings=copy_to_sessions(self.ratings),
            ranks=copy_to_sessions(self.ranks),
            never=frozenset(copy_to_sessions(dict.fromkeys(self.never, 0.0))),
        )

    def renamed(self, new_name: Callable[[str], str]) -> "Response":
        """Return the response with every good renamed by the function, and with each bundle sorted by name."""

        def rename_bundle(goods: Iterable[str]) -> tuple[str, ...]:
            return tuple(sorted(set(map(new_name, goods))))

        return Response(
            ratings={new_name(good): rating for good, rating in self.ratings.items()},
            ranks={new_name(good): rank for good, rank in self.ranks.items()},
            never=frozenset(rename_bundle(self.never)),
            values=tuple(value._replace(goods=rename_bundle(value.goods)) for value in self.values),
            comparisons=tuple(
                comparison._replace(
                    first=rename_bundle(comparison.first), second=rename_bundle(comparison.second)
                )
                for comparison in self.comparisons
            ),
        )
