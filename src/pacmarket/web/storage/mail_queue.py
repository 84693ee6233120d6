"""The part of the questionnaire's `Store` that remembers which e-mails are to be sent, and what became of them.

The organiser's page adds messages to the queue, and a background thread sends them. Since the queue is in the
database, sending carries on after a restart.
"""

from collections.abc import Sequence
from typing import NamedTuple

from pacmarket.web.storage.change_log import ChangeLog


class QueuedMail(NamedTuple):
    """One message in the queue. Its text is only written when it is sent.

    Attributes:
        player: To whom it goes.
        kind: "invitation", "reminder" or "result".
        state: "waiting", "sent", or "failed: " followed by the reason.
    """

    player: str
    kind: str
    state: str


class MailQueue(ChangeLog):
    """A questionnaire's e-mails. There is at most one of each kind for each player."""

    def queue_mail(self, kind: str, players: Sequence[str]) -> None:
        """Queue a message for each of these players. One that was sent is not sent again, unless it is a reminder."""
        with self._transaction():
            self._connection.executemany(
                "INSERT INTO mail VALUES (?, ?, 'waiting') ON CONFLICT DO UPDATE SET state = 'waiting' "
                "WHERE state != 'sent' OR kind = 'reminder'",
                [(player, kind) for player in players],
            )
            self._log(f"E-mail was ordered: {kind}.")

    def queued_mail(self) -> list[QueuedMail]:
        """Return all the messages, sent or not, in the order in which they were first queued."""
        return [
            QueuedMail(*row) for row in self._query("SELECT player, kind, state FROM mail ORDER BY rowid")
        ]

    def set_mail_state(self, mail: QueuedMail, state: str) -> None:
        """Record that a message was sent, or why it failed."""
        with self._transaction():
            self._connection.execute(
                "UPDATE mail SET state = ? WHERE player = ? AND kind = ?", (state, mail.player, mail.kind)
            )

    def _forget_result_mail(self) -> None:
        """Allow the results to be sent again, after they have changed. The caller must be in a transaction."""
        self._connection.execute("DELETE FROM mail WHERE kind = 'result' AND state != 'waiting'")
