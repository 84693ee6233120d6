"""What the readers of answers are given beside a file, and what they return for it."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from pacmarket.io.answers.roster import Roster
from pacmarket.model.answers import Convention
from pacmarket.model.details import Details, names_by_id
from pacmarket.model.responses import Response


class Context(NamedTuple):
    """What is known before the answers are read.

    Attributes:
        players: The players that answers may name.
        goods: The goods that answers may name.
        convention: What the organiser said about the answers, such as their scale and what a blank means.
        settled: Whether these answers have been read before, for an outcome that exists. Doubts about their
            layout are then not raised again. They could not be judged anyway from the single row with which a
            player checks their own result.
    """

    players: Roster
    goods: Roster
    convention: Convention
    settled: bool = False

    @staticmethod
    def from_names(
        players: Sequence[str] | None,
        goods: Sequence[str] | None,
        convention: Convention,
        details: Details,
        *,
        settled: bool = False,
    ) -> "Context":
        """Return the context for these lists of names. Where a list is None, any name is accepted.

        The `details` are the other columns of those lists. Answers may use their ids and addresses for names.
        """
        return Context(
            Roster("player", players, names_by_id(details.players)),
            Roster("good", goods, names_by_id(details.goods)),
            convention,
            settled,
        )

    def is_listed(self, text: str) -> bool:
        """Return whether a text names one of the listed players or goods."""
        return self.goods.has(text) or self.players.has(text)


class ParsedAnswers(NamedTuple):
    """What one file or data frame says.

    Attributes:
        responses: Each player's answers, by name. A player who has a row but gave no answer has an empty response.
        goods: The goods that were offered, if the source shows that. The responses may name others.
        layout: How the source was understood, in words for the user, such as "a row per player, with ...".
        only_bars: Whether the source asks only what people cannot take, and not what they want.
        rows: How many rows were read, or 0 for answers that were given as Python objects.
        details: People's e-mail addresses and ids, by header and then by player.
    """

    responses: dict[str, Response]
    goods: Sequence[str]
    layout: str
    only_bars: bool = False
    rows: int = 0
    details: Mapping[str, Mapping[str, str]] = MappingProxyType({})

    @staticmethod
    def without_rows() -> "ParsedAnswers":
        """Return what a table with nothing below its header says."""
        return ParsedAnswers({}, (), "a header and no rows")
