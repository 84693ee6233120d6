"""The part of the questionnaire's `Store` that knows its state, and so which changes are allowed.

The state goes from "setup" to "open", from there to "closed" and back, and on to "published" for good::

    setup -> open <-> closed -> published

Players answer while it is open. While it is closed, the organiser allocates and looks at the result.

The seed of the lottery that breaks ties is drawn when the database is created. Whoever knew it could fit answers to
the draw, so the questionnaire cannot be reopened once the seed has been shown.
"""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from pacmarket.model.market import Market
from pacmarket.util.errors import InputError
from pacmarket.web.storage.change_log import ChangeLog
from pacmarket.web.terms import Terms


class StateError(InputError):
    """The questionnaire is not in the state that this step needs, or has changed since the page was loaded."""


class Lifecycle(ChangeLog):
    """A database that holds a questionnaire in one of the four states.

    Attributes:
        terms: The organiser's settings that are in force. `Store` loads them, and the market, after each change.
        market: The players, goods and rules, or None until the set-up is done.
    """

    terms: Terms
    market: Market | None

    @property
    def state(self) -> str:
        """One of "setup", "open", "closed" and "published"."""
        state: str = self.get("state")
        return state

    @property
    def draft(self) -> Terms:
        """The terms as the organiser last edited them. They equal those in force if there are no edits."""
        return Terms(**self.get("draft") or self.get("terms"))

    @contextmanager
    def _transaction_in(self, *allowed_states: str) -> Iterator[None]:
        """Run the block as a transaction, or raise `StateError` if the questionnaire is in none of these states.

        The state is tested inside the transaction. So an answer that arrives just as the questionnaire closes is
        either counted or refused, and never acknowledged and then left out.
        """
        with self._lock:
            if "open" in allowed_states:
                self.close_if_due()
            with self._transaction():
                state = self.state
                if state not in allowed_states:
                    raise StateError(f"The questionnaire is {state}, so this was not done.")
                yield

    def _increment_revision(self) -> None:
        """Record that the market or the answers changed, so that an allocation that is under way is not kept."""
        self._set(revision=self.get("revision") + 1)

    def set_open(self, is_open: bool) -> None:
        """Reopen or close the questionnaire. Reopening discards the result, and a deadline that has passed.

        Raises:
            StateError: It is not set up yet, or is published, or cannot be reopened since the seed was shown.
        """
        with self._lock:
            with self._transaction_in("open", "closed"):
                if is_open:
                    self._reopen()
                else:
                    self._set(state="closed")
                    self._log("Closed.")
            self.terms = Terms(**self.get("terms"))

    def _reopen(self) -> None:
        """Make the changes of a reopening. The caller must be in a transaction."""
        if self.get("seed_shown"):
            raise StateError(
                "A download has shown the seed, so it cannot be reopened. Publish, and then amend."
            )
        self._set(state="open", outcome=None)
        if self._is_past_deadline():
            # Otherwise the questionnaire would close again at once.
            self._set(terms=self.terms._replace(deadline="")._asdict())
            self._set(draft=self.draft._replace(deadline="")._asdict())
        self._log("Reopened.")

    def close_if_due(self) -> None:
        """Close the questionnaire if it is open and its deadline has passed."""
        with self._lock:
            if self._is_past_deadline() and self.state == "open":
                with self._transaction():
                    self._set(state="closed")
                    self._log("Closed at the deadline.")

    def _is_past_deadline(self) -> bool:
        """Return whether there is a deadline, and it has passed."""
        if not self.terms.deadline:
            return False
        return datetime.fromisoformat(self.terms.deadline).timestamp() <= time.time()

    @property
    def salted_seed(self) -> str:
        """The lottery's seed and its salt, as "SEED:SALT". The pages show it after publication."""
        return f"{self.get('seed')}:{self.get('salt')}"

    @property
    def seed_commitment(self) -> str:
        """The digest of `salted_seed`. The pages show it from the start, so the seed cannot change unnoticed."""
        return hashlib.sha256(self.salted_seed.encode()).hexdigest()

    def record_seed_shown(self) -> None:
        """Note that the organiser has downloaded a file with the seed in it, which rules out reopening."""
        if self.state == "closed" and not self.get("seed_shown"):
            with self._transaction():
                self._set(seed_shown=True)
                self._log("A file that shows the seed was downloaded.")
