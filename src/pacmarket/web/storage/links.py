"""The part of the questionnaire's `Store` that keeps the secret links of the players and the organiser.

A link is the only login. Here the word means its random part, as in `/p/LINK/` for a player and `/o/LINK/` for the
organiser. Every request is checked against the links, so they are also held in memory. They are looked up by their
digests, so that the time that a comparison takes tells nothing about them.
"""

import hashlib
import secrets
import time
from collections.abc import Iterable
from typing import NamedTuple

from pacmarket.web.storage.lifecycle import Lifecycle

# 192 bits cannot be guessed.
_LINK_BYTES = 24
# Within this time, a repeated request is taken for the second half of a double click.
_DOUBLE_CLICK_SECONDS = 30


def new_link() -> str:
    """Return a new random secret that can stand in a URL."""
    return secrets.token_urlsafe(_LINK_BYTES)


def _digest(secret: str) -> bytes:
    """Return the SHA-256 of a secret."""
    return hashlib.sha256(secret.encode(errors="replace")).digest()


class _Replacement(NamedTuple):
    """The latest replacement of the organiser's link, which is remembered in order to recognise a double click.

    Attributes:
        old_link_digest: The digest of the link that was replaced.
        click: The random token of the page on which the button was pressed.
        moment: When it happened, by `time.monotonic`.
    """

    old_link_digest: bytes
    click: str
    moment: float


class Links(Lifecycle):
    """A questionnaire's secret links."""

    _player_by_digest: dict[bytes, str]
    _organiser_digest: bytes
    _last_replacement: _Replacement | None = None

    def links(self) -> dict[str, str]:
        """Return the link of each player of the current market, in its order."""
        links = dict(self._query("SELECT name, link FROM players"))
        if self.market is None:
            return {}
        return {player: links[player] for player in self.market.players}

    def ever_listed(self) -> list[str]:
        """Return everybody who was ever given a link, even if they have since been taken off the list."""
        return [name for (name,) in self._query("SELECT name FROM players")]

    def player_with_link(self, link: str) -> str | None:
        """Return the player whose link this is, or None if it is no current player's."""
        return self._player_by_digest.get(_digest(link))

    def is_organiser_link(self, link: str) -> bool:
        """Return whether this is the organiser's link."""
        return _digest(link) == self._organiser_digest

    def replace_player_link(self, player: str) -> str:
        """Give a player a new link, and return it. The old one stops working."""
        link = new_link()
        with self._lock:
            with self._transaction():
                self._connection.execute("UPDATE players SET link = ? WHERE name = ?", (link, player))
                self._log(f"The link of {player} was replaced.")
            self._load_links()
        return link

    def replace_organiser_link(self, click: str) -> str:
        """Give the organiser a new link, and return it. The old one stops working.

        Args:
            click: The random token of the page that asks. If it has just asked, it gets the same new link again.
        """
        link = new_link()
        with self._lock:
            if self._repeats_last_click(click):
                return str(self.get("organiser"))
            with self._transaction():
                self._set(organiser=link)
                self._log("The link of the organiser was replaced.")
            self._last_replacement = _Replacement(self._organiser_digest, click, time.monotonic())
            self._load_links()
        return link

    def link_after_double_click(self, old_link: str, click: str) -> str | None:
        """Return the organiser's new link, if the same page has just replaced `old_link`. Otherwise return None.

        The second request of a double click comes with the link that the first has replaced. The browser shows only
        the second response, so refusing it would lock the organiser out.
        """
        replacement = self._last_replacement
        if replacement is None or _digest(old_link) != replacement.old_link_digest:
            return None
        if not self._repeats_last_click(click):
            return None
        return str(self.get("organiser"))

    def _repeats_last_click(self, click: str) -> bool:
        """Return whether the page with this token replaced the organiser's link a moment ago."""
        replacement = self._last_replacement
        if replacement is None or not click or _digest(click) != _digest(replacement.click):
            return False
        return time.monotonic() - replacement.moment < _DOUBLE_CLICK_SECONDS

    def _add_players(self, players: Iterable[str]) -> None:
        """Give a link to each of these players who has none. The caller must be in a transaction.

        No row is ever deleted, so a player who is taken off the list and put back keeps their link and answers.
        """
        rows = [(player, new_link()) for player in players]
        self._connection.executemany("INSERT OR IGNORE INTO players (name, link) VALUES (?, ?)", rows)

    def _load_links(self) -> None:
        """Refresh the digests that are held in memory."""
        self._player_by_digest = {_digest(link): player for player, link in self.links().items()}
        self._organiser_digest = _digest(self.get("organiser"))
