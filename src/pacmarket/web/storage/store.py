"""`Store`: the one object through which the web server reads and changes a questionnaire's database.

It inherits the methods for answers, outcomes, drafts, links and e-mail from one class each. This module adds the
steps that concern all of them: creating the database, upgrading one of an older format, and putting a set-up into
force. A *set-up* is the market, the organiser's settings (the *terms*) and the files that the market was read from.

Every change is one transaction, which is on disk before its method returns.
"""

import secrets
import sqlite3
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from pacmarket.io.disk import shown
from pacmarket.io.formats.market_record import market_from, market_record
from pacmarket.model.details import Details
from pacmarket.model.market import Market, Provenance
from pacmarket.model.wording import Wording
from pacmarket.util.errors import InputError
from pacmarket.web.storage.drafts import Drafts
from pacmarket.web.storage.links import Links, new_link
from pacmarket.web.storage.mail_queue import MailQueue
from pacmarket.web.storage.saved_outcomes import SavedOutcomes
from pacmarket.web.storage.schema import FILE_NAME, FORMAT, upgrade_statements
from pacmarket.web.terms import Terms
from pacmarket.web.uploads import Upload

# The lottery's seed is too large to guess, and short enough to type after `--seed`.
_SEED_BITS = 48
# The salt keeps anybody from finding the seed by trying every one against the digest that the pages show.
_SALT_BYTES = 16


class Setup(NamedTuple):
    """All that the organiser decides about a questionnaire.

    Attributes:
        market: The players, goods and rules.
        terms: The settings, such as the rating scale and the deadline.
        files: The files that the market was read from, by kind, such as "players".
    """

    market: Market
    terms: Terms
    files: Mapping[str, Upload]


class Store(SavedOutcomes, Drafts, Links, MailQueue):
    """A questionnaire's database. Any thread may use it."""

    def __init__(self, folder: Path, setup: Setup | None) -> None:
        """Open the folder's database, and create or upgrade it if need be.

        Args:
            folder: Where the database is kept.
            setup: If it is given, a new questionnaire starts with it and is open at once. An existing one ignores it.

        Raises:
            InputError: The database cannot be opened, or its format is too new.
        """
        try:
            super().__init__(folder)
            if self._format_when_opened < FORMAT:
                self._upgrade(self._format_when_opened, setup)
            self._load()
        except (sqlite3.Error, OSError) as error:
            raise InputError(
                f"{shown(folder / FILE_NAME)}: it cannot be opened ({error}). Free some space, or restore a backup."
            ) from None

    def _upgrade(self, stored_format: int, setup: Setup | None) -> None:
        """Bring a new or older database to the current format. A crash midway leaves the old format whole."""
        with self._transaction():
            for statement in upgrade_statements(stored_format):
                self._connection.execute(statement)
            if stored_format == 0:
                self._start_questionnaire(setup)
            else:
                # Format 1 had only these two terms, each as a setting of its own.
                self._set(terms=Terms(self.get("title"), self.get("scale"))._asdict())

    def _start_questionnaire(self, setup: Setup | None) -> None:
        """Fill in the settings of a new database. The caller must be in a transaction."""
        self._set(
            terms=Terms(aim="", never=False)._asdict(),
            organiser=new_link(),
            seed=secrets.randbits(_SEED_BITS),
            salt=secrets.token_hex(_SALT_BYTES),
            state="setup",
            revision=0,
        )
        if setup is not None:
            self._install(setup)
            self._set(state="open")

    def _load(self) -> None:
        """Refresh what is held in memory: the terms, the market and the links."""
        self.terms = Terms(**self.get("terms"))
        self.market = None
        record = self.get("market")
        if record is not None:
            wording = Wording().updated(self.get("words"), self.terms.language)
            details = Details.from_record(self.get("details") or {})
            self.market = market_from(record).read_as(Provenance(details=details, wording=wording))
        self._load_links()

    def _install(self, setup: Setup) -> None:
        """Write a set-up over the one in force, and clear the draft. The caller must be in a transaction."""
        market, terms, files = setup
        self._add_players(market.players)
        self._replace_files(files)
        self._set(
            market=market_record(market),
            details=market.provenance.details.to_record(),
            words=market.provenance.wording.updated(terms.words or None).words,
            terms=terms._asdict(),
            draft=None,
        )
        self._increment_revision()
        # Without one of these files, no command could repeat the allocation.
        if "players" in files or "answers" in files:
            self._set(flags=terms.allocate_arguments(files))

    def apply(
        self, setup: Setup, expected_state: str, log_text: str, amendment: tuple[str, str] | None = None
    ) -> None:
        """Put a set-up into force. The first one opens the questionnaire, and a later one replaces any outcome.

        Args:
            setup: The new set-up.
            expected_state: The state in which the caller examined the set-up.
            log_text: What changed, for the organiser's log.
            amendment: After publication, the published outcome and the amended one that replaces it, both as JSON.
                With None, an outcome that exists is discarded.

        Raises:
            StateError: The state or the published outcome has changed meanwhile.
        """
        new_state = "open" if expected_state == "setup" else expected_state
        with self._lock:
            with self._transaction_in(expected_state):
                new_outcome_text = None
                if amendment is not None:
                    parent_text, new_outcome_text = amendment
                    self._archive_outcome(parent_text)
                    self._forget_result_mail()
                self._install(setup)
                self._set(outcome=new_outcome_text, state=new_state)
                self._log(log_text)
            self._load()

    def set_title(self, title: str) -> None:
        """Change the pages' heading, both in the terms in force and in the organiser's draft."""
        with self._lock:
            with self._transaction():
                self._set(
                    terms=self.terms._replace(title=title)._asdict(),
                    draft=self.draft._replace(title=title)._asdict(),
                )
            self._load()

    def set_public_address(self, address: str) -> None:
        """Remember how links start, so that a restart writes the same links."""
        with self._transaction():
            self._set(address=address)
