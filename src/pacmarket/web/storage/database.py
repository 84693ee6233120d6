"""The connection to a questionnaire's SQLite file, with transactions and a table of named settings.

This is the base of `Store`, through which the server reads and writes everything. A change is on disk before it is
acknowledged, or else it raises `StorageError` and leaves the database as it was. All threads share one connection,
and a lock lets one of them use it at a time.
"""

import json
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pacmarket.io.disk import shown
from pacmarket.util.errors import InputError, OutputError
from pacmarket.web.storage.schema import FILE_NAME, FORMAT

# The database holds everybody's secret link, so only its owner may read it.
_OWNER_ONLY = 0o600


class StorageError(OutputError):
    """A change could not be written, perhaps because the disk is full. Nothing was saved."""


class Database:
    """An open database. The methods with a leading underscore are for its subclasses."""

    def __init__(self, folder: Path) -> None:
        """Open the database in a folder, or create an empty one there.

        Raises:
            InputError: A later version of pacmarket wrote it, in a newer format.
        """
        path = folder / FILE_NAME
        self._lock = threading.RLock()
        # SQLite itself would create the file with wider permissions.
        os.close(os.open(path, os.O_CREAT | os.O_RDWR, _OWNER_ONLY))
        # With `isolation_level=None`, Python starts no transaction by itself. `_transaction` does that.
        self._connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        # SQLite keeps one free integer in a file's header. It holds the format's number, and is 0 in a new file.
        (self._format_when_opened,) = self._connection.execute("PRAGMA user_version").fetchone()
        if self._format_when_opened > FORMAT:
            raise InputError(
                f"{shown(path)}: it has format {self._format_when_opened}, which is newer than this version "
                "reads. Upgrade pacmarket."
            )
        # With these, a commit is one append to the write-ahead log, and it waits until that is on disk.
        self._connection.execute("PRAGMA journal_mode = WAL")
        self._connection.execute("PRAGMA synchronous = FULL")
        # A backup may have been restored with wider permissions. The pattern also covers SQLite's side files.
        for database_file in folder.glob(f"{FILE_NAME}*"):
            database_file.chmod(_OWNER_ONLY)

    def close(self) -> None:
        """Close the database, once no other thread is using it."""
        with self._lock:
            self._connection.close()

    def get(self, name: str) -> Any:
        """Return the value of a setting, or None if it was never set. The module `schema` lists the settings."""
        rows = self._query("SELECT value FROM settings WHERE name = ?", name)
        if not rows:
            return None
        return json.loads(rows[0][0])

    def _set(self, **settings: Any) -> None:
        """Store these settings as JSON. The caller must be in a transaction."""
        self._connection.executemany(
            "REPLACE INTO settings VALUES (?, ?)",
            [(name, json.dumps(value)) for name, value in settings.items()],
        )

    def _query(self, sql: str, *parameters: Any) -> list[Any]:
        """Return all the rows that a query selects, each as a tuple."""
        with self._lock:
            return self._connection.execute(sql, parameters).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        """Commit all the changes that the block makes, or none of them if it raises.

        Raises:
            StorageError: SQLite failed.
        """
        with self._lock:
            try:
                self._connection.execute("BEGIN IMMEDIATE")
                yield
                self._connection.execute("COMMIT")
            except sqlite3.Error as error:
                raise StorageError(
                    f"The server could not store this ({error}), so nothing has changed. Try again later."
                ) from None
            finally:
                if self._connection.in_transaction:
                    with suppress(sqlite3.Error):
                        self._connection.execute("ROLLBACK")
