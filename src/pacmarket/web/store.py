"""The questionnaire's database. A change is on disk before it is acknowledged, or it raises `StorageError`."""

import hashlib
import json
import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from pacmarket.io.disk import shown
from pacmarket.io.formats.outcomes import market_from, market_record
from pacmarket.model.answers import Comparison
from pacmarket.model.details import Details
from pacmarket.model.market import Market, Provenance
from pacmarket.model.wording import Wording
from pacmarket.util.errors import InputError, OutputError
from pacmarket.web.terms import Terms, Upload

FORMAT = 2
FILE = "questionnaire.db"
_SCHEMA = (
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE players (name TEXT PRIMARY KEY, link TEXT NOT NULL UNIQUE, ratings TEXT)",
    "CREATE TABLE comparisons (player TEXT NOT NULL, first TEXT NOT NULL, second TEXT NOT NULL,"
    " draw TEXT NOT NULL, prefers TEXT NOT NULL, PRIMARY KEY (player, first, second, draw))",
)
_SINCE_FORMAT_2 = (
    "CREATE TABLE files (kind TEXT, is_draft INTEGER, name TEXT NOT NULL, content BLOB NOT NULL,"
    " PRIMARY KEY (kind, is_draft))",
    "CREATE TABLE log (at TEXT NOT NULL, text TEXT NOT NULL)",
    "CREATE TABLE mail (player TEXT NOT NULL, kind TEXT NOT NULL, state TEXT NOT NULL, PRIMARY KEY (player, kind))",
    "CREATE TABLE outcomes (text TEXT NOT NULL)",  # those that were published, and then amended
    f"PRAGMA user_version = {FORMAT}",
)
# 192 bits cannot be guessed.
_LINK_BYTES = 24
# Seconds within which a repeated request is taken for the same click.
_DOUBLE_CLICK = 30

Ratings = dict[str, float | str]


class StorageError(OutputError):
    """Nothing was saved."""


class StateError(InputError):
    """The questionnaire is not in the state that this step needs."""


class Setup(NamedTuple):
    market: Market
    terms: Terms
    files: Mapping[str, Upload]


def _digest(link: str) -> bytes:
    """Links are looked up by their digest, so that the time of a comparison tells nothing of them."""
    return hashlib.sha256(link.encode(errors="replace")).digest()


def fingerprint(content: object) -> str:
    """What a form carries to show which state of things it was made from."""
    return hashlib.sha256(repr(content).encode(errors="replace")).hexdigest()[:32]


class Store:
    """The state goes from "setup" to "open", from there to "closed" and back, and on to "published" for good.

    The organiser edits a draft of the files and the terms. Players see it only once it is applied.
    """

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
            # A backup may have been restored with wider permissions.
            for path in folder.glob(f"{FILE}*"):
                path.chmod(0o600)
            if version < FORMAT:
                self._upgrade(version, setup)
            self._former_organiser = (b"", "", 0.0)
            self._load()
        except (sqlite3.Error, OSError) as error:
            raise InputError(
                f"{shown(self._path)}: it cannot be opened ({error}). Free some space, or restore a backup."
            ) from None

    def _upgrade(self, version: int, setup: Setup | None) -> None:
        """Create the tables, or add those of format 2. It is one change, so a crash leaves the old format whole."""
        with self._changing() as database:
            for statement in _SINCE_FORMAT_2 if version else (*_SCHEMA, *_SINCE_FORMAT_2):
                database.execute(statement)
            if version:
                self._set(terms=Terms(self.get("title"), self.get("scale"))._asdict())
                return
            self._set(
                terms=Terms(aim="", never=False)._asdict(),
                organiser=secrets.token_urlsafe(_LINK_BYTES),
                seed=secrets.randbits(48),
                salt=secrets.token_hex(16),
                state="setup",
                revision=0,
            )
            if setup is not None:
                self._install(setup)
                self._set(state="open")

    def _load(self) -> None:
        self.terms = Terms(**self.get("terms"))
        self.market = None
        if (record := self.get("market")) is not None:
            wording = Wording().updated(self.get("words"), self.terms.language)
            provenance = Provenance(details=Details.from_record(self.get("details") or {}), wording=wording)
            self.market = market_from(record).read_as(provenance)
        self._owners = {_digest(link): name for name, link in self.links().items()}
        self._organiser = _digest(self.get("organiser"))

    def _install(self, setup: Setup) -> None:
        """Whoever is no longer listed keeps their row, so that their link and answers return if they do."""
        market, terms, files = setup
        links = [(name, secrets.token_urlsafe(_LINK_BYTES)) for name in market.players]
        self._database.executemany("INSERT OR IGNORE INTO players (name, link) VALUES (?, ?)", links)
        self._database.execute("DELETE FROM files")
        rows = [(kind, is_draft, *own) for kind, own in files.items() for is_draft in (0, 1)]
        self._database.executemany("INSERT INTO files VALUES (?, ?, ?, ?)", rows)
        self._set(
            market=market_record(market),
            details=market.provenance.details.to_record(),
            words=market.provenance.wording.updated(terms.words or None).words,
            terms=terms._asdict(),
            draft=None,
            revision=self.get("revision") + 1,
        )
        if "players" in files or "answers" in files:
            self._set(flags=terms.flags(files))

    def files(self, *, is_draft: bool = False) -> dict[str, Upload]:
        """The organiser's files, by kind."""
        rows = self._rows("SELECT kind, name, content FROM files WHERE is_draft = ?", is_draft)
        return {kind: Upload(name, content) for kind, name, content in rows}

    @property
    def draft(self) -> Terms:
        """The terms as the organiser last left them."""
        return Terms(**self.get("draft") or self.get("terms"))

    def save_draft(self, terms: Terms, files: Mapping[str, Upload | None]) -> None:
        """Keep these terms, and put these files in place of those of their kinds."""
        with self._changing() as database:
            self._set(draft=terms._asdict())
            for kind, own in files.items():
                database.execute("DELETE FROM files WHERE kind = ? AND is_draft", (kind,))
                if own is not None:
                    database.execute("INSERT INTO files VALUES (?, 1, ?, ?)", (kind, *own))

    def apply(self, setup: Setup, state: str, what: str, amended: tuple[str, str] | None = None) -> None:
        """Make the draft the questionnaire's. After publication, `amended` has the result and its amendment."""
        with self._lock:
            with self._changing(state) as database:
                if amended is not None and amended[0] != self.get("outcome"):
                    raise StateError("The result has changed meanwhile. Look at the preview again.")
                if amended is not None:
                    database.execute("INSERT INTO outcomes VALUES (?)", amended[:1])
                    database.execute("DELETE FROM mail WHERE kind = 'result' AND state != 'waiting'")
                self._install(setup)
                self._set(outcome=amended and amended[1], state="open" if state == "setup" else state)
                self._log(what)
            self._load()

    def retitle(self, title: str) -> None:
        """Change the pages' heading."""
        with self._lock:
            with self._changing():
                self._set(
                    terms=self.terms._replace(title=title)._asdict(),
                    draft=self.draft._replace(title=title)._asdict(),
                )
            self._load()

    def parent(self) -> str | None:
        """The result that the present one amends."""
        return next(
            (text for (text,) in self._rows("SELECT text FROM outcomes ORDER BY rowid DESC LIMIT 1")), None
        )

    def _log(self, text: str) -> None:
        now = datetime.now().astimezone().isoformat(" ", "minutes")
        self._database.execute("INSERT INTO log VALUES (?, ?)", (now, text))

    def log(self) -> list[tuple[str, str]]:
        """Every change that the organiser made, the last first."""
        return self._rows("SELECT at, text FROM log ORDER BY rowid DESC")

    @property
    def is_due(self) -> bool:
        """Whether the deadline has passed."""
        return (
            bool(self.terms.deadline)
            and datetime.fromisoformat(self.terms.deadline).timestamp() <= time.time()
        )

    def close_if_due(self) -> None:
        """Close the questionnaire once its deadline has passed."""
        with self._lock:
            if self.is_due and self.get("state") == "open":
                with self._changing():
                    self._set(state="closed")
                    self._log("Closed at the deadline.")

    def show_seed(self) -> None:
        """Whoever knows the seed could fit answers to the draw, so from now on there is no reopening."""
        if self.get("state") == "closed" and not self.get("seed_shown"):
            with self._changing():
                self._set(seed_shown=True)
                self._log("A file that shows the seed was downloaded.")

    def queue_mail(self, kind: str, players: Sequence[str]) -> None:
        """Note whom to write to. A reminder may go out again, and anything else only where it failed."""
        with self._changing() as database:
            database.executemany(
                "INSERT INTO mail VALUES (?, ?, 'waiting') ON CONFLICT DO UPDATE SET state = 'waiting' "
                "WHERE state != 'sent' OR kind = 'reminder'",
                [(player, kind) for player in players],
            )
            self._log(f"E-mail was ordered: {kind}.")

    def mail(self) -> list[tuple[str, str, str]]:
        """Each message's player and kind, and 'waiting', 'sent' or why it failed."""
        return self._rows("SELECT player, kind, state FROM mail ORDER BY rowid")

    def mark_mail(self, player: str, kind: str, state: str) -> None:
        """Record what became of a message."""
        with self._changing() as database:
            database.execute("UPDATE mail SET state = ? WHERE player = ? AND kind = ?", (state, player, kind))

    def close(self) -> None:
        """Close the database."""
        with self._lock:
            self._database.close()

    @contextmanager
    def _changing(self, *states: str) -> Iterator[sqlite3.Connection]:
        """The state is tested inside the change, so an answer that races the close is counted or refused."""
        with self._lock:
            if "open" in states:
                self.close_if_due()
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
        links = dict(self._rows("SELECT name, link FROM players"))
        return {player: links[player] for player in (self.market.players if self.market else ())}

    def ever_listed(self) -> list[str]:
        """The players, with those who have since been taken off the list."""
        return [name for (name,) in self._rows("SELECT name FROM players")]

    def reissue(self, player: str | None, click: str = "") -> str:
        """A new link for a player, or for the organiser, whose `click` is a secret of the page that asked for it."""
        link = secrets.token_urlsafe(_LINK_BYTES)
        with self._lock:
            if player is None and (again := self.reissued(None, click)):
                return again
            with self._changing() as database:
                if player is None:
                    self._set(organiser=link)
                else:
                    database.execute("UPDATE players SET link = ? WHERE name = ?", (link, player))
                self._log(f"The link of {player or 'the organiser'} was replaced.")
            if player is None:
                self._former_organiser = (self._organiser, click, time.monotonic())
            self._owners = {_digest(own): name for name, own in self.links().items()}
            self._organiser = _digest(self.get("organiser"))
        return link

    def reissued(self, link: str | None, click: str) -> str | None:
        """The organiser's new link, for the second half of the double click that replaced the old one."""
        former, first_click, when = self._former_organiser
        is_same = (
            bool(click)
            and _digest(click) == _digest(first_click)
            and (link is None or _digest(link) == former)
        )
        if is_same and time.monotonic() - when < _DOUBLE_CLICK:
            return str(self.get("organiser"))
        return None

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

    def save_ratings(self, player: str, ratings: Ratings, seen: str | None = None) -> None:
        """Replace a player's ratings, while the questionnaire is open and they are those that the form showed."""
        with self._changing("open") as database:
            # A double click sends the same ratings twice, which is no conflict.
            if seen not in (None, fingerprint(self.ratings(player))) and ratings != self.ratings(player):
                raise StateError(
                    "They were changed on another page meanwhile. Save again to keep those below."
                )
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
        with self._lock:
            with self._changing("open", "closed"):
                if is_open and self.get("seed_shown"):
                    raise StateError(
                        "A download has shown the seed, so it cannot be reopened. Publish, and then amend."
                    )
                self._set(state="open" if is_open else "closed", **{"outcome": None} if is_open else {})
                if is_open and self.is_due:
                    self._set(terms=self.terms._replace(deadline="")._asdict())
                    self._set(draft=self.draft._replace(deadline="")._asdict())
                self._log("Reopened." if is_open else "Closed.")
            self.terms = Terms(**self.get("terms"))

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
            self._log("Published.")
