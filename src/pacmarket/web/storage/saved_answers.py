"""The part of the questionnaire's `Store` that keeps what players answered on their pages.

A player gives one set of ratings, and may compare pairs of bundles. Comparisons are of two kinds, told apart by
their `draw`. *Chosen* ones are answered while the questionnaire is open, and count for the allocation. Those of the
*spot check* are random, are answered after publication, and only test the result.
"""

import json
from collections.abc import Sequence
from typing import NamedTuple

from pacmarket.model.responses import Comparison
from pacmarket.web.storage.fingerprints import fingerprint
from pacmarket.web.storage.lifecycle import Lifecycle, StateError

# One player's ratings, by the good's name. Each is a number, or the word "never".
PlayerRatings = dict[str, float | str]


class AnswerSnapshot(NamedTuple):
    """Everybody's answers as they stood at one moment.

    Attributes:
        revision: The value at that moment of a counter that rises when the market or the answers change.
        ratings: By player, for those who have saved any.
        comparisons: By player, oldest first, for those who have any.
    """

    revision: int
    ratings: dict[str, PlayerRatings]
    comparisons: dict[str, list[Comparison]]


class SavedAnswers(Lifecycle):
    """A questionnaire's ratings and comparisons. A change in the wrong state raises `StateError`."""

    def ratings(self, player: str) -> PlayerRatings | None:
        """Return a player's ratings, or None if they have saved none."""
        ((ratings_json,),) = self._query("SELECT ratings FROM players WHERE name = ?", player)
        if ratings_json is None:
            return None
        return dict(json.loads(ratings_json))

    def comparisons(self, player: str) -> list[Comparison]:
        """Return a player's comparisons of both kinds, oldest first. `prefers` is empty in an unanswered one."""
        rows = self._query(
            "SELECT first, second, prefers, draw FROM comparisons WHERE player = ? ORDER BY rowid", player
        )
        return [
            Comparison(tuple(json.loads(first)), tuple(json.loads(second)), prefers, draw=draw)
            for first, second, prefers, draw in rows
        ]

    def everything(self) -> AnswerSnapshot:
        """Return all the saved answers, even those about players or goods that are no longer listed."""
        with self._lock:
            rating_rows = self._query(
                "SELECT name, ratings FROM players WHERE ratings IS NOT NULL ORDER BY rowid"
            )
            comparisons = {
                player: self.comparisons(player)
                for (player,) in self._query("SELECT DISTINCT player FROM comparisons")
            }
            revision = self.get("revision")
        ratings = {player: json.loads(ratings_json) for player, ratings_json in rating_rows}
        return AnswerSnapshot(revision, ratings, comparisons)

    def save_ratings(self, player: str, ratings: PlayerRatings, seen_fingerprint: str | None = None) -> None:
        """Replace a player's ratings, while the questionnaire is open.

        Args:
            player: Their name.
            ratings: Their new ratings.
            seen_fingerprint: That of the ratings that their form showed when it was loaded, or None to skip the test.

        Raises:
            StateError: The questionnaire is not open, or other ratings were saved after the form was loaded.
        """
        with self._transaction_in("open"):
            stored_ratings = self.ratings(player)
            is_stale = seen_fingerprint not in (None, fingerprint(stored_ratings))
            # A double click sends the same ratings twice, which is no conflict.
            if is_stale and ratings != stored_ratings:
                raise StateError(
                    "They were changed on another page meanwhile. Save again to keep those below."
                )
            self._connection.execute(
                "UPDATE players SET ratings = ? WHERE name = ?", (json.dumps(ratings), player)
            )
            self._increment_revision()

    def save_comparison(self, player: str, comparison: Comparison) -> None:
        """Store the answer to a chosen comparison, while the questionnaire is open."""
        with self._transaction_in("open"):
            self._write_comparisons([(player, comparison)])
            self._increment_revision()

    def forget_comparisons(self, player: str) -> None:
        """Delete a player's comparisons, while the questionnaire is open."""
        with self._transaction_in("open"):
            self._connection.execute("DELETE FROM comparisons WHERE player = ?", (player,))
            self._increment_revision()

    def save_spot_answer(self, player: str, comparison: Comparison) -> None:
        """Store the answer to a question of the spot check, after publication."""
        with self._transaction_in("published"):
            self._write_comparisons([(player, comparison)])

    def _write_comparisons(self, comparisons: Sequence[tuple[str, Comparison]]) -> None:
        """Add each player's comparison, or replace its answer if it is there. The caller must be in a transaction."""
        rows = [
            (
                player,
                json.dumps(comparison.first),
                json.dumps(comparison.second),
                comparison.draw,
                comparison.prefers,
            )
            for player, comparison in comparisons
        ]
        self._connection.executemany(
            "INSERT INTO comparisons VALUES (?, ?, ?, ?, ?) ON CONFLICT (player, first, second, "
            "draw) DO UPDATE SET prefers = excluded.prefers",
            rows,
        )
