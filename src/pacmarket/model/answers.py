"""`Answers`: what everybody said they want, which is the input of `allocate`.

Answers are held by name, and are independent of any market. `Answers.of` matches them to a market's players and goods.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pacmarket.model.arguments import require_list
from pacmarket.model.layout import Layout
from pacmarket.model.market import Market
from pacmarket.model.responses import NEVER, PREFERS, BundleValue, Comparison, Response
from pacmarket.util import limits
from pacmarket.util.errors import InputError, raise_problems
from pacmarket.util.names import NameIndex, count_with_noun, quoted, require_choice
from pacmarket.util.numbers import as_float

# What it can mean that a player did not mention a good.
BLANKS = ("unwanted", "unknown", "never")

# Finding the closest known name is slow, so only this many unknown names get a suggestion.
_MAX_SUGGESTIONS = 50


class Convention(NamedTuple):
    """How the organiser asked for the answers to be read. An outcome records it, so that `check` reads them alike.

    Attributes:
        blank: What a good that a player did not mention is. One of `BLANKS`.
        scale: The scale of the answers, such as "no,maybe,yes", if one was given.
        ranks: Whether numbers are ranks, in which 1 is best, or ratings. None leaves it to the reader.
        ignore: The headers of columns that are not read.
        columns: Roles that were given to columns, each as 'HEADER=ROLE'.
        layouts: The layout by which each table was read.
    """

    blank: str = "unwanted"
    scale: str | None = None
    ranks: bool | None = None
    ignore: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    layouts: tuple[Layout, ...] = ()


@dataclass(frozen=True, init=False, repr=False)
class Answers:
    """What people say they want, by name. Use `read_answers` to get them from a file.

    `earlier + later` joins two sets of answers. Where a player answered about a good in both, the later counts.

    Args:
        given: For each player, either `{good: rating}` or a list of goods from best to worst. A rating may be
            "never". In a list, an inner list holds goods that are tied.
        values: Values of whole bundles, as `(player, bundle, value)`.
        comparisons: Comparisons of bundles, as `(player, first bundle, second bundle, prefers)`, where `prefers`
            is "first", "second" or "same".
        blank: What a good that a player did not mention is: "unwanted", "unknown" or "never".

    Attributes:
        responses: All that each player said, by the player's name.
        goods: All the goods that were offered, even those that nobody mentioned.
        convention: How the answers were to be read.
        understood: A sentence for each file on how it was read.

    Raises:
        InputError: An entry cannot be used. The message says which.
    """

    responses: dict[str, Response]
    goods: tuple[str, ...]
    convention: Convention
    understood: tuple[str, ...]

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
            str(player): _parse_response(entry, f"answers of {quoted(player)}")
            for player, entry in (given or {}).items()
        }
        for index, entry in enumerate(require_list(values, "values")):
            _add_response(responses, *_parse_value(entry, f"values[{index}]"))
        for index, entry in enumerate(require_list(comparisons, "comparisons")):
            _add_response(responses, *_parse_comparison(entry, f"comparisons[{index}]"))
        # The class is frozen, so its fields can only be set through `__dict__`.
        self.__dict__.update(Answers.assemble(responses, (), Convention(blank)).__dict__)

    @staticmethod
    def assemble(
        responses: dict[str, Response],
        goods: Iterable[str],
        convention: Convention,
        understood: Iterable[str] = (),
    ) -> "Answers":
        """Return answers made of parts that are known to be valid. This is for pacmarket's own use."""
        mentioned = [good for response in responses.values() for good in response.goods]
        answers = object.__new__(Answers)
        answers.__dict__.update(
            responses=responses,
            goods=tuple(dict.fromkeys([*goods, *mentioned])),
            convention=convention,
            understood=tuple(understood),
        )
        return answers

    @property
    def players(self) -> tuple[str, ...]:
        """Everybody who has an entry, even an empty one."""
        return tuple(self.responses)

    def __add__(self, later: "Answers") -> "Answers":
        responses = dict(self.responses)
        for player, response in later.responses.items():
            _add_response(responses, player, response)
        return Answers.assemble(
            responses, self.goods + later.goods, self.convention, self.understood + later.understood
        )

    def of(self, market: Market) -> list[Response]:
        """Return a response for each of the market's players, in its order, with goods spelt as the market does.

        A player without answers gets an empty response. An answer about a workshop holds for each of its
        sessions that has no answer of its own.

        Raises:
            InputError: The answers name players or goods that the market does not have.
        """
        problems: dict[str, None] = {}  # a dict keeps them in order and drops repeats

        def position_of(name: str, index: NameIndex) -> int:
            """Return the name's position. For an unknown name, note the problem and go on with 0."""
            position = index.match(name)
            if position is not None:
                return position
            problem = index.unknown_message(name) if len(problems) < _MAX_SUGGESTIONS else name
            problems[f"answers: {problem}"] = None
            return 0

        known_goods = market.answerable
        mentioned = {good for response in self.responses.values() for good in response.goods}
        spelling = {
            good: known_goods.names[position_of(good, known_goods)]
            for good in self.goods
            if good in mentioned
        }
        needs_renaming = any(typed != known for typed, known in spelling.items())
        responses = [Response()] * market.n_players
        for player, response in self.responses.items():
            i = position_of(player, market.player_names)
            # Renaming also sorts each bundle, so it is needed wherever there are bundles.
            if needs_renaming or response.values or response.comparisons:
                response = response.renamed(spelling.__getitem__)
            responses[i] = responses[i].updated_with(response)
        raise_problems(list(problems))

        if not market.sessions:
            return responses
        sessions = {name: [market.goods[good] for good in goods] for name, goods in market.sessions.items()}
        return [response.by_session(sessions, market.good_names) for response in responses]

    def of_those(self, market: Market, left: Sequence[str]) -> "Answers":
        """Return the answers without those of the players who `left` the market.

        Names are matched among the leavers and the remaining players together. A leaver's answers are therefore
        never taken for those of a remaining player with a similar name.
        """
        everybody = NameIndex("player", [*market.players, *left])

        def has_left(player: str) -> bool:
            position = everybody.match(player)
            return position is not None and position >= market.n_players

        responses = {player: response for player, response in self.responses.items() if not has_left(player)}
        return Answers.assemble(responses, self.goods, self.convention, self.understood)

    def without(self, dropped: Callable[[Comparison], bool]) -> "Answers":
        """Return the answers without the comparisons for which the function `dropped` is true."""
        responses = {}
        for player, response in self.responses.items():
            comparisons = tuple(comparison for comparison in response.comparisons if not dropped(comparison))
            responses[player] = replace(response, comparisons=comparisons)
        return Answers.assemble(responses, self.goods, self.convention, self.understood)

    def __repr__(self) -> str:
        players = count_with_noun(len(self.responses), "player")
        return f"Answers({players}, {count_with_noun(len(self.goods), 'good')})"


def require_answers(answers: Any) -> Answers:
    """Return a caller's argument as `Answers`. It may be those already, or the dict that makes them."""
    if isinstance(answers, Answers):
        return answers
    return Answers(answers)


def _add_response(responses: dict[str, Response], player: str, later: Response) -> None:
    """Add a later response to whatever the player has in `responses`."""
    responses[player] = responses.get(player, Response()).updated_with(later)


def _parse_response(entry: Any, place: str) -> Response:
    """Return the response in one player's entry, which is a dict of ratings, a ranking, or None."""
    if entry is None:
        return Response()
    if isinstance(entry, Mapping):
        return _parse_ratings(entry, place)
    return _parse_ranking(entry, place)


def _parse_ranking(ranking: Any, place: str) -> Response:
    """Return the response in a list of goods, best first. A set has no order, so all its goods are tied."""
    is_ordered = not isinstance(ranking, set | frozenset)
    ranks: dict[str, float] = {}
    for rank, item in enumerate(require_list(ranking, place), 1):
        tied_goods = item if isinstance(item, list | tuple | set | frozenset) else [item]
        for good in tied_goods:
            ranks.setdefault(str(good), rank if is_ordered else 1)
    return Response(ranks=ranks)


def _parse_ratings(entry: Mapping[Any, Any], place: str) -> Response:
    """Return the response in `{good: rating}`. A key that is a tuple of goods gives a bundle's value."""
    ratings = {}
    never = set()
    values = []
    for good, rating in entry.items():
        rating_place = f"{place}, {quoted(good)}"
        if isinstance(rating, str) and rating.strip().casefold() == NEVER:
            never.add(str(good))
        elif rating is None or (isinstance(rating, float) and math.isnan(rating)):
            continue
        elif isinstance(good, tuple | frozenset):
            bundle = _parse_bundle(good, rating_place)
            values.append(BundleValue(bundle, _parse_number(rating, rating_place), rating_place))
        else:
            ratings[str(good)] = _parse_number(rating, rating_place)
    return Response(ratings, never=frozenset(never), values=tuple(values))


def _parse_value(entry: Any, place: str) -> tuple[str, Response]:
    """Return the player and the response in a `(player, bundle, value)`."""
    _require_length(entry, 3, place)
    player, bundle, number = entry
    value = BundleValue(_parse_bundle(bundle, place), _parse_number(number, place), place)
    return str(player), Response(values=(value,))


def _parse_comparison(entry: Any, place: str) -> tuple[str, Response]:
    """Return the player and the response in a `(player, first, second, prefers)`."""
    _require_length(entry, 4, place)
    player, first, second, prefers = entry
    require_choice(place, prefers, PREFERS)
    comparison = Comparison(_parse_bundle(first, place), _parse_bundle(second, place), prefers, place)
    return str(player), Response(comparisons=(comparison,))


def _require_length(entry: Any, length: int, place: str) -> None:
    if len(require_list(entry, place)) != length:
        raise InputError(f"{place}: {quoted(entry)} cannot be used. Give {length} items, the player first.")


def _parse_number(number: Any, place: str) -> float:
    if not abs(as_float(number)) <= limits.LARGEST_NUMBER:
        raise InputError(f"{place}: {quoted(number)} cannot be used. Give a finite number.")
    return as_float(number)


def _parse_bundle(bundle: Any, place: str) -> tuple[str, ...]:
    """Return the names in a bundle that is given as a collection of goods, or as text such as 'a;b'."""
    goods = bundle.split(";") if isinstance(bundle, str) else require_list(bundle, place)
    names = [str(good).strip() for good in goods]
    return tuple(name for name in names if name)
