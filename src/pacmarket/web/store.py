"""The questionnaire's database. A change is on disk before it is acknowledged, or it raises `StorageError`."""

import hashlib
import json
import os
import secrets
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pacmarket.files.disk import shown
from pacmarket.files.stored.outcomes import market_from, market_record
from pacmarket.model.answers import Comparison
from pacmarket.model.market import Market
from pacmarket.support.errors import InputError, OutputError

FORMAT = 1
FILE = "questionnaire.db"
_SCHEMA = (
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE players (name TEXT PRIMARY KEY, link TEXT NOT NULL UNIQUE, ratings TEXT)",
    "CREATE TABLE comparisons (player TEXT NOT NULL, first TEXT NOT NULL, second TEXT NOT NULL,"
    " draw TEXT NOT NULL, prefers TEXT NOT NULL, PRIMARY KEY (player, first, second, draw))",
    f"PRAGMA user_version = {FORMAT}",
)
# 192 bits cannot be guessed.
_LINK_BYTES = 24

Ratings = dict[str, float | str]


class StorageError(OutputError):
    """Nothing was saved."""


class StateError(InputError):
    """The questionnaire is not in the state that this step needs."""


class Setup(NamedTuple):
    market: Market
    scale: str
    title: str
    flags: str  # those that `allocate` needs beside the files, to get the same market


def _digest(link: str) -> bytes:
    """Links are looked up by their digest, so that the time of a comparison tells nothing of them."""
    return hashlib.sha256(link.encode(errors="replace")).digest()


class Store:
    """The state goes from "open" to "closed" and back, and from "closed" to "published" for good."""

    def __init__(self, folder: Path, setup: Setup | None) -> None:
        self._path = folder / FILE
        self._lock = threading.RLock()
        try:
            os.close(os.open(self._path, os.O_CREAT | os.O_RDWR, 0o600))
            self._database = sqlite3.connect(self._path, isolation_level=None, check_same_thread=False)
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise InputError(
                    f"{shown(self._path)}: it has format {version}, which is newer than this version "
                    "reads. Upgrade pacmarket."
                )
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("PRAGMA synchronous = FULL")
            if not version:
                self._create(setup)
            self.setup = Setup(
                market_from(self.get("market")), self.get("scale"), self.get("title"), self.get("flags")
            )
            self._owners = {_digest(link): name for name, link in self.links().items()}
            self._organiser = _digest(self.get("organiser"))
        except (sqlite3.Error, OSError) as error:
            raise InputError(
                f"{shown(self._path)}: it cannot be opened ({error}). Free some space, or restore a backup."
            ) from None

    def _create(self, setup: Setup | None) -> None:
        if setup is None:
            raise InputError(
                f"{shown(self._path)}: it holds no questionnaire yet. Start one with --goods and --players."
            )
        with self._changing() as database:
            for statement in _SCHEMA:
                database.execute(statement)
            links = [(name, secrets.token_urlsafe(_LINK_BYTES)) for name in setup.market.players]
            database.executemany("INSERT INTO players (name, link) VALUES (?, ?)", links)
            self._set(
                **setup._asdict() | {"market": market_record(setup.market)},
                organiser=secrets.token_urlsafe(_LINK_BYTES),
                seed=secrets.randbits(48),
                salt=secrets.token_hex(16),
                state="open",
                revision=0,
            )

    def close(self) -> None:
        """Close the database."""
        with self._lock:
            self._database.close()

    @contextmanager
    def _changing(self, *states: str) -> Iterator[sqlite3.Connection]:
        """The state is tested inside the change, so an answer that races the close is counted or refused."""
        with self._lock:
            try:
                self._database.execute("BEGIN IMMEDIATE")
                if states and (state := self.get("state")) not in states:
                    raise StateError(f"The questionnaire is {state}, so this was not done.")
                yield self._database
                self._database.execute("COMMIT")
            except sqlite3.Error as error:
                raise StorageError(
                    f"The server could not store this ({error}), so nothing has changed. Try again later."
                ) from None
            finally:
                if self._database.in_transaction:
                    with suppress(sqlite3.Error):
                        self._database.execute("ROLLBACK")

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._lock:
            return self._database.execute(query, values).fetchall()

    def get(self, name: str) -> Any:
        """One setting, or None."""
        return next(
            (json.loads(value) for (value,) in self._rows("SELECT value FROM settings WHERE name = ?", name)),
            None,
        )

    def _set(self, **settings: Any) -> None:
        self._database.executemany(
            "REPLACE INTO settings VALUES (?, ?)",
            [(name, json.dumps(value)) for name, value in settings.items()],
        )

    def address(self, given: str | None) -> str | None:
        """The public address that was last given, so that a restart writes the same links."""
        if given is not None:
            with self._changing():
                self._set(address=given)
        found: str | None = self.get("address")
        return found

    @property
    def commitment(self) -> str:
        """A digest of the seed, shown beforehand so that the seed cannot be chosen afterwards."""
        return hashlib.sha256(f"{self.get('seed')}:{self.get('salt')}".encode()).hexdigest()

    def owner(self, link: str) -> str | None:
        """The player whose link this is, if any."""
        return self._owners.get(_digest(link))

    def is_organiser(self, link: str) -> bool:
        """Whether this is the organiser's link."""
        return _digest(link) == self._organiser

    def links(self) -> dict[str, str]:
        """Each player's link."""
        return dict(self._rows("SELECT name, link FROM players ORDER BY rowid"))

    def reissue(self, player: str | None) -> str:
        """A new link for a player, or for the organiser. The old one opens nothing from now on."""
        link = secrets.token_urlsafe(_LINK_BYTES)
        with self._lock:
            with self._changing() as database:
                if player is None:
                    self._set(organiser=link)
                else:
                    database.execute("UPDATE players SET link = ? WHERE name = ?", (link, player))
            self._owners = {_digest(own): name for name, own in self.links().items()}
            self._organiser = _digest(self.get("organiser"))
        return link

    def ratings(self, player: str) -> Ratings | None:
        """A player's ratings, or None if they have given none."""
        ((text,),) = self._rows("SELECT ratings FROM players WHERE name = ?", player)
        if text is None:
            return None
        return dict(json.loads(text))

    def comparisons(self, player: str) -> list[Comparison]:
        """A player's comparisons, oldest first."""
        rows = self._rows(
            "SELECT first, second, prefers, draw FROM comparisons WHERE player = ? ORDER BY rowid", player
        )
        return [
            Comparison(tuple(json.loads(first)), tuple(json.loads(second)), prefers, "", draw)
            for first, second, prefers, draw in rows
        ]

    def everything(self) -> tuple[int, dict[str, Ratings], dict[str, list[Comparison]]]:
        """The revision, and all the answers as they stood at it."""
        with self._lock:
            rated = self._rows("SELECT name, ratings FROM players WHERE ratings IS NOT NULL ORDER BY rowid")
            compared = {
                player: self.comparisons(player)
                for (player,) in self._rows("SELECT DISTINCT player FROM comparisons")
            }
            revision = self.get("revision")
        return revision, {player: json.loads(text) for player, text in rated}, compared

    def save_ratings(self, player: str, ratings: Ratings) -> None:
        """Replace a player's ratings, while the questionnaire is open."""
        with self._changing("open") as database:
            database.execute("UPDATE players SET ratings = ? WHERE name = ?", (json.dumps(ratings), player))
            self._set(revision=self.get("revision") + 1)

    def save_comparison(self, player: str, one: Comparison) -> None:
        """Add a comparison, while the questionnaire is open."""
        with self._changing("open"):
            self._put([(player, one)])
            self._set(revision=self.get("revision") + 1)

    def save_spot(self, player: str, one: Comparison) -> None:
        """Add an answer to a spot check, after publication."""
        with self._changing("published"):
            self._put([(player, one)])

    def _put(self, comparisons: Sequence[tuple[str, Comparison]]) -> None:
        self._database.executemany(
            "INSERT INTO comparisons VALUES (?, ?, ?, ?, ?) ON CONFLICT (player, first, second, "
            "draw) DO UPDATE SET prefers = excluded.prefers",
            [
                (player, json.dumps(one.first), json.dumps(one.second), one.draw, one.prefers)
                for player, one in comparisons
            ],
        )

    def forget_comparisons(self, player: str) -> None:
        """Delete a player's comparisons, while the questionnaire is open."""
        with self._changing("open") as database:
            database.execute("DELETE FROM comparisons WHERE player = ?", (player,))
            self._set(revision=self.get("revision") + 1)

    def set_open(self, is_open: bool) -> None:
        """Open or close the questionnaire. Opening drops the result."""
        with self._changing("open", "closed"):
            self._set(state="open" if is_open else "closed", **{"outcome": None} if is_open else {})

    def save_outcome(self, text: str, revision: int) -> None:
        """Keep a result, unless the answers have changed since this revision."""
        with self._changing("closed"):
            if revision != self.get("revision"):
                raise StateError("Answers came in while this was worked out. Allocate again.")
            self._set(outcome=text)

    def publish(self, text: str, spot: Sequence[tuple[str, Comparison]]) -> None:
        """Publish this result, unless another has taken its place."""
        with self._changing("closed"):
            if text != self.get("outcome"):
                raise StateError("The outcome has changed. Look at it again before you publish it.")
            self._put(spot)
            self._set(state="published")
