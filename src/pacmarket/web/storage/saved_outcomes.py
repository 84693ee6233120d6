"""The part of the questionnaire's `Store` that keeps the result, and publishes it.

An outcome is stored as the text of its outcome.json. The current one is the setting `outcome`. When a published
outcome is *amended*, that is, adjusted to a later change such as a new player, it moves to the table `outcomes` and
is called the *parent* of the new one.

A questionnaire is *closed* when it takes no more answers, but its outcome is not yet published. The base classes
supply `get` and `_set` for settings, and `_transaction_in`, which raises `StateError` in any state but those named.
"""

from collections.abc import Sequence

from pacmarket.model.responses import Comparison
from pacmarket.web.storage.lifecycle import StateError
from pacmarket.web.storage.saved_answers import SavedAnswers

OUTCOME_CHANGED = "The outcome has changed. Look at it again before you publish it."


class SavedOutcomes(SavedAnswers):
    """A questionnaire's current outcome and its earlier ones."""

    def save_outcome(self, outcome_text: str, revision: int) -> None:
        """Store a new outcome, while the questionnaire is closed.

        Args:
            outcome_text: The outcome as JSON.
            revision: What the setting `revision` was when the answers were read for this outcome. It rises with
                every change to the market or to the answers that an allocation uses.

        Raises:
            StateError: The questionnaire is not closed, or the answers or the market have changed since then.
        """
        with self._transaction_in("closed"):
            if revision != self.get("revision"):
                raise StateError("Answers came in while this was worked out. Allocate again.")
            self._set(outcome=outcome_text)

    def publish(self, outcome_text: str, spot_questions: Sequence[tuple[str, Comparison]]) -> None:
        """Publish the current outcome.

        Args:
            outcome_text: The outcome that the caller means to publish, as JSON.
            spot_questions: Unanswered comparisons that test the outcome, each with the player who is to answer it.

        Raises:
            StateError: The questionnaire is not closed, or another outcome has taken this one's place.
        """
        with self._transaction_in("closed"):
            if outcome_text != self.get("outcome"):
                raise StateError(OUTCOME_CHANGED)
            self._write_comparisons(spot_questions)
            self._set(state="published")
            self._log("Published.")

    def parent_outcome_text(self) -> str | None:
        """Return the outcome that the current one amends, as JSON, or None if there has been no amendment."""
        rows = self._query("SELECT text FROM outcomes ORDER BY rowid DESC LIMIT 1")
        if not rows:
            return None
        return str(rows[0][0])

    def _archive_outcome(self, outcome_text: str) -> None:
        """Keep the current outcome as the parent of an amendment. The caller must be in a transaction.

        Raises:
            StateError: `outcome_text`, from which the amendment was worked out, is no longer the current outcome.
        """
        if outcome_text != self.get("outcome"):
            raise StateError("The result has changed meanwhile. Look at the preview again.")
        self._connection.execute("INSERT INTO outcomes VALUES (?)", (outcome_text,))
