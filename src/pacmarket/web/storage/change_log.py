"""The part of the questionnaire's `Store` that logs the organiser's changes, for their overview page."""

from datetime import datetime

from pacmarket.web.storage.database import Database


class ChangeLog(Database):
    """A database with a log. An entry is written in the same transaction as the change that it describes."""

    def log_entries(self) -> list[tuple[str, str]]:
        """Return the time and the text of every entry, the latest first."""
        return self._query("SELECT at, text FROM log ORDER BY rowid DESC")

    def _log(self, text: str) -> None:
        """Add an entry with the server's local time. The caller must be in a transaction."""
        now = datetime.now().astimezone().isoformat(" ", "minutes")
        self._connection.execute("INSERT INTO log VALUES (?, ?)", (now, text))
