"""What people say that they want, and the valuation that is read from it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pacmarket.model.layout import Layout
from pacmarket.model.market import Market, require_list
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.names import NameIndex, count_with_noun, join_with_and, quoted, require_choice
from pacmarket.util.numbers import as_float, format_number, format_percent

BLANKS = ("unwanted", "unknown", "never")
PREFERS = ("first", "second", "same")
NEVER = "never"
# In the `draw` column of a file, the mark of a question that was chosen and not drawn at random.
CHOSEN = "chosen"

# So many unknown names get a suggestion, which is slow to find.
_WORDED = 50


class BundleValue(NamedTuple):
    goods: tuple[str, ...]
    value: float
    place: str = ""  # where the user can find it


class Comparison(NamedTuple):
    first: tuple[str, ...]
    second: tuple[str, ...]
    prefers: str  # one of `PREFERS`, or empty if it was left unanswered
    place: str = ""
    draw: str = ""


@dataclass(frozen=True)
class Response:
    """All that one player said."""

    ratings: dict[str, float] = field(default_factory=dict)
    ranks: dict[str, float] = field(default_factory=dict)  # 1 is best; ties share a rank
    never: frozenset[str] = frozenset()
    values: tuple[BundleValue, ...] = ()  # NaN if left unanswered
    comparisons: tuple[Comparison, ...] = ()

    @property
    def goods(self) -> list[str]:
        """Every good that the player mentioned."""
        bundles = [*(one.goods for one in self.values), *(one.first + one.second for one in self.comparisons)]
        return list(
            dict.fromkeys([*self.ratings, *self.ranks, *sorted(self.never), *(g for b in bundles for g in b)])
        )

    def __bool__(self) -> bool:
        return bool(self.ratings or self.ranks or self.never) or any(
            [*(not math.isnan(one.value) for one in self.values), *(one.prefers for one in self.comparisons)]
        )

    def updated_with(self, later: "Response") -> "Response":
        """With later answers, which replace what these said about the same goods."""
        again = {*later.ratings, *later.ranks, *later.never}
        return Response(
            {} if later.ranks else {g: x for g, x in self.ratings.items() if g not in again} | later.ratings,
            later.ranks or ({} if later.ratings else {g: x for g, x in self.ranks.items() if g not in again}),
            self.never - again | later.never,
            self.values + later.values,
            self.comparisons + later.comparisons,
        )

    def by_session(self, sessions: Mapping[str, Sequence[str]], goods: NameIndex) -> "Response":
        """With what was said of a workshop said of its sessions."""
        mentioned = {*self.ratings, *self.ranks, *self.never}

        def spread(given: Mapping[str, float]) -> dict[str, float]:
            inherited = {
                good: x
                for name, x in given.items()
                for good in sessions.get(name, ())
                if good not in mentioned
            }
            return inherited | {good: x for good, x in given.items() if goods.find(good) is not None}

        bundles = [
            *((one.goods, one.place) for one in self.values),
            *((one.first + one.second, one.place) for one in self.comparisons),
        ]
        raise_problems(
            [
                f"{place or 'answers'}: a bundle holds one session of {quoted(name)}. "
                f"Name it, as in {quoted(sessions[name][0])}."
                for bundle, place in bundles
                for name in bundle
                if goods.find(name) is None
            ]
        )
        never = frozenset(spread(dict.fromkeys(self.never, 0.0)))
        return replace(self, ratings=spread(self.ratings), ranks=spread(self.ranks), never=never)

    def renamed(self, name: Callable[[str], str]) -> "Response":
        """With each good under the name that the function gives."""

        def bundle(goods: Iterable[str]) -> tuple[str, ...]:
            return tuple(sorted(set(map(name, goods))))

        return Response(
            {name(good): rating for good, rating in self.ratings.items()},
            {name(good): rank for good, rank in self.ranks.items()},
            frozenset(bundle(self.never)),
            tuple(one._replace(goods=bundle(one.goods)) for one in self.values),
            tuple(
                one._replace(first=bundle(one.first), second=bundle(one.second)) for one in self.comparisons
            ),
        )


class Convention(NamedTuple):
    """What the organiser said about the answers. An outcome records it, so that `check` reads them alike."""

    blank: str = "unwanted"
    scale: str | None = None
    ranks: bool | None = None
    ignore: tuple[str, ...] = ()  # columns
    columns: tuple[str, ...] = ()  # as in HEADER=ROLE
    layouts: tuple[Layout, ...] = ()  # by which the tables were read


@dataclass(frozen=True, init=False, repr=False)
class Answers:
    """People's answers, by name.

    Args:
        given: for each player, either `{good: rating}` or a list of goods from best to worst. A rating may
            be "never". In a list, an inner list holds goods that are tied.
        values: `(player, bundle, value)` triples.
        comparisons: `(player, first bundle, second bundle, "first" | "second" | "same")`.
        blank: what a good that a player did not mention is: "unwanted", "unknown" or "never".

    `earlier + later` puts two sets of answers together.
    """

    responses: dict[str, Response]
    goods: tuple[str, ...]  # all that were offered, even if nobody mentioned them
    convention: Convention
    understood: tuple[str, ...]  # how each file was read

    def __init__(
        self,
        given: Mapping[Any, Any] | None = None,
        *,
        values: Iterable[tuple[Any, Any, Any]] = (),
        comparisons: Iterable[tuple[Any, Any, Any, str]] = (),
        blank: str = "unwanted",
    ) -> None:
        require_choice("blank", blank, BLANKS)
        if not isinstance(given, Mapping | None):
            raise InputError(
                f"answers: a {type(given).__name__} cannot be used. Give {{player: {{good: rating}}}}, "
                "or read a file or a frame with read_answers."
            )
        responses = {
            str(player): _response(own, f"answers of {quoted(player)}")
            for player, own in (given or {}).items()
        }
        for kind, entries, width in (("values", values, 3), ("comparisons", comparisons, 4)):
            for at, entry in enumerate(require_list(entries, kind)):
                place = f"{kind}[{at}]"
                if len(require_list(entry, place)) != width:
                    raise InputError(
                        f"{place}: {quoted(entry)} cannot be used. Give {width} items, the player first."
                    )
                player, bundle, *rest = entry
                if kind == "values":
                    new = Response(
                        values=(BundleValue(_bundle(bundle, place), _number(rest[0], place), place),)
                    )
                else:
                    require_choice(place, rest[1], PREFERS)
                    new = Response(
                        comparisons=(
                            Comparison(_bundle(bundle, place), _bundle(rest[0], place), rest[1], place),
                        )
                    )
                responses[str(player)] = responses.get(str(player), Response()).updated_with(new)
        self.__dict__.update(Answers.assemble(responses, (), Convention(blank)).__dict__)

    @staticmethod
    def assemble(
        responses: dict[str, Response],
        goods: Iterable[str],
        convention: Convention,
        understood: Iterable[str] = (),
    ) -> "Answers":
        """Answers from parts that are already valid. Not part of the public surface."""
        answers = object.__new__(Answers)
        named = dict.fromkeys([*goods, *(good for own in responses.values() for good in own.goods)])
        answers.__dict__.update(
            responses=responses, goods=tuple(named), convention=convention, understood=tuple(understood)
        )
        return answers

    @property
    def players(self) -> tuple[str, ...]:
        """Everybody who has a row, even an empty one."""
        return tuple(self.responses)

    def __add__(self, later: "Answers") -> "Answers":
        responses = dict(self.responses)
        for player, own in later.responses.items():
            responses[player] = responses.get(player, Response()).updated_with(own)
        return Answers.assemble(
            responses, self.goods + later.goods, self.convention, self.understood + later.understood
        )

    def of(self, market: Market) -> list[Response]:
        """Each of the market's players' response, under the market's own names.

        An answer about a workshop holds for each of its sessions that has no answer of its own.
        """
        problems: dict[str, None] = {}

        def position(name: str, names: NameIndex) -> int:
            at = names.match(name)
            if at is None:
                problems[f"answers: {names.unknown_message(name) if len(problems) < _WORDED else name}"] = (
                    None
                )
            return at or 0

        names = market.answerable
        used = {good for own in self.responses.values() for good in own.goods}
        goods = {good: names.names[position(good, names)] for good in self.goods if good in used}
        is_respelt = any(given != spelt for given, spelt in goods.items())
        sessions = {name: [market.goods[good] for good in own] for name, own in market.sessions.items()}
        responses = [Response()] * market.n_players
        for player, own in self.responses.items():
            i = position(player, market.player_names)
            if is_respelt or own.values or own.comparisons:
                own = own.renamed(goods.__getitem__)
            responses[i] = responses[i].updated_with(own)
        raise_problems(list(problems))
        if sessions:
            return [own.by_session(sessions, market.good_names) for own in responses]
        return responses

    def of_those(self, market: Market, left: Sequence[str]) -> "Answers":
        """Without the answers of players who left. Their names are never taken for those of others."""
        names = NameIndex("player", [*market.players, *left])
        responses = {
            player: own
            for player, own in self.responses.items()
            if (names.match(player) or 0) < market.n_players
        }
        return Answers.assemble(responses, self.goods, self.convention, self.understood)

    def without(self, dropped: Callable[[Comparison], bool]) -> "Answers":
        """These answers, less the comparisons that the function marks."""
        responses = {
            player: replace(own, comparisons=tuple(one for one in own.comparisons if not dropped(one)))
            for player, own in self.responses.items()
        }
        return Answers.assemble(responses, self.goods, self.convention, self.understood)

    def __repr__(self) -> str:
        return f"Answers({count_with_noun(len(self.responses), 'player')}, {count_with_noun(len(self.goods), 'good')})"


def require_answers(answers: Any) -> Answers:
    """`Answers` as they are, or made from a dict."""
    if isinstance(answers, Answers):
        return answers
    return Answers(answers)


def _number(given: Any, place: str) -> float:
    if not abs(as_float(given)) <= limits.LARGEST_NUMBER:
        raise InputError(f"{place}: {quoted(given)} cannot be used. Give a finite number.")
    return as_float(given)


def _bundle(given: Any, place: str) -> tuple[str, ...]:
    if isinstance(given, str):
        goods = given.split(";")
    else:
        goods = require_list(given, place)
    return tuple(name for good in goods if (name := str(good).strip()))


def _response(given: Any, place: str) -> Response:
    if given is None:
        return Response()
    if not isinstance(given, Mapping):
        ranks: dict[str, float] = {}
        for rank, tier in enumerate(require_list(given, place), 1):
            for good in tier if isinstance(tier, list | tuple | set | frozenset) else [tier]:
                ranks.setdefault(str(good), 1 if isinstance(given, set | frozenset) else rank)
        return Response(ranks=ranks)
    ratings = {}
    never = set()
    values = []
    for good, rating in given.items():
        where = f"{place}, {quoted(good)}"
        if isinstance(rating, str) and rating.strip().casefold() == NEVER:
            never.add(str(good))
        elif rating is None or (isinstance(rating, float) and math.isnan(rating)):
            continue
        elif isinstance(good, tuple | frozenset):
            values.append(BundleValue(_bundle(good, where), _number(rating, where), where))
        else:
            ratings[str(good)] = _number(rating, where)
    return Response(ratings, never=frozenset(never), values=tuple(values))


class Reading(NamedTuple):
    """The valuation that best fits one player's answers, in their own units. Goods are given by position.

    A bundle is worth the sum of its goods' `values`, plus the `pairs` that it holds.
    """

    kind: str  # "ratings", "ranks", "fitted", or "none" for a player who did not answer
    values: dict[int, float]  # a good that is missing is worth 0
    pairs: dict[tuple[int, int], float]  # above 0 for complements, below for substitutes
    never: frozenset[int]
    error: float = 0.0  # how far a typical bundle value is off, as a share
    overruled: int = 0  # comparisons that the reading goes against
    typos: tuple[str, ...] = ()

    def value(self, goods: Iterable[int]) -> float:
        """What a bundle is worth."""
        held = set(goods)
        return math.fsum(
            [
                *(self.values.get(good, 0.0) for good in held),
                *(x for pair, x in self.pairs.items() if held >= set(pair)),
            ]
        )

    @property
    def unit(self) -> float:
        """The player's own scale."""
        return max(map(abs, [*self.values.values(), *self.pairs.values()]), default=0.0) or 1.0

    def row(self, goods: int) -> Floats:
        """The value of each of so many goods."""
        row = np.zeros(goods)
        row[list(self.values)] = list(self.values.values())
        return row

    @property
    def places(self) -> dict[int, int]:
        """Which choice each wanted good is, from 1. Goods that are rated alike are one choice."""
        levels = sorted({value for value in self.values.values() if value > 0}, reverse=True)
        place = {value: at for at, value in enumerate(levels, 1)}
        return {good: place[value] for good, value in self.values.items() if value > 0}

    def shortfall(self, value: float, best: float) -> str:
        """How a bundle compares with a better one, in words that the answers can bear."""
        if self.kind == "ranks":
            return "lower in the ranking"
        if value < 0 or best <= 0:
            return f"worth {format_number(value, 4)} against {format_number(best, 4)}"
        return f"worth {format_percent(1 - value / best)} less"

    def in_words(self, goods: Sequence[str], most: int = 6) -> str:
        """As in 'wants Clay most, then Radio, and never Judo'."""
        tiers: dict[int, list[str]] = {}
        for good, place in self.places.items():
            tiers.setdefault(place, []).append(goods[good])
        named = [join_with_and(tiers[place], most) for place in sorted(tiers)]
        text = "wants nothing"
        if named:
            text = ", then ".join([f"wants {named[0]} most", *named[1:most]])
        if len(named) > most:
            text += f", then {sum(len(own) for place, own in tiers.items() if place > most):,} more"
        if self.never:
            text += f", and never {join_with_and(sorted(goods[good] for good in self.never), most)}"
        return text

    def allows(self, goods: int) -> Bools:
        """False for each good that the player marked `never`."""
        row = np.ones(goods, bool)
        row[list(self.never)] = False
        return row

    def moved(self, position: list[int]) -> "Reading":
        """With each good g at `position[g]`."""
        pairs = {
            (min(position[g], position[h]), max(position[g], position[h])): x
            for (g, h), x in self.pairs.items()
        }
        return self._replace(
            values=dict(sorted((position[good], value) for good, value in self.values.items())),
            pairs=dict(sorted(pairs.items())),
            never=frozenset(position[good] for good in self.never),
        )


NO_ANSWER = Reading("none", {}, {}, frozenset())
