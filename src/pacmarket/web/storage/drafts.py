"""The part of the questionnaire's `Store` that keeps the organiser's files, and their edits to the set-up.

The set-up consists of files, such as the list of players, and of terms, such as the rating scale. The organiser
edits a *draft* of both. Players see nothing of it until `Store.apply` puts it into force.
"""

from collections.abc import Mapping

from pacmarket.web.storage.lifecycle import Lifecycle
from pacmarket.web.terms import Terms
from pacmarket.web.uploads import Upload


class Drafts(Lifecycle):
    """A questionnaire's files, by their kind, such as "players". Each has a version in force and a draft."""

    def files(self, *, is_draft: bool = False) -> dict[str, Upload]:
        """Return the files that are in force, or those of the draft, by kind."""
        rows = self._query("SELECT kind, name, content FROM files WHERE is_draft = ?", is_draft)
        return {kind: Upload(name, content) for kind, name, content in rows}

    def save_draft(self, terms: Terms, files: Mapping[str, Upload | None]) -> None:
        """Change the draft.

        Args:
            terms: The draft's new terms.
            files: The files to replace, by kind. None removes a file. Kinds that are not mentioned stay.
        """
        with self._transaction():
            self._set(draft=terms._asdict())
            for kind, upload in files.items():
                self._connection.execute("DELETE FROM files WHERE kind = ? AND is_draft", (kind,))
                if upload is not None:
                    self._connection.execute(
                        "INSERT INTO files VALUES (?, 1, ?, ?)", (kind, upload.name, upload.content)
                    )

    def _replace_files(self, files: Mapping[str, Upload]) -> None:
        """Make these both the files in force and those of the draft. The caller must be in a transaction."""
        self._connection.execute("DELETE FROM files")
        rows = [
            (kind, is_draft, upload.name, upload.content)
            for kind, upload in files.items()
            for is_draft in (False, True)
        ]
        self._connection.executemany("INSERT INTO files VALUES (?, ?, ?, ?)", rows)
