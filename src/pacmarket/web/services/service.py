"""`Service`: the running questionnaire, which the web server's routes and background threads share.

It holds the database, and what is worked out from the market once and then kept in memory, such as the goods that
each player is offered. The other modules of this package take a `Service`, and do one job each with it.
"""

import threading
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

import numpy as np

from pacmarket.allocation.readings.fitting import fit_all_readings
from pacmarket.io.answers.scale import Scale
from pacmarket.io.disk import write_files
from pacmarket.io.formats.outcome_loading import outcome_from
from pacmarket.io.formats.sheets import as_csv
from pacmarket.model.answers import Answers
from pacmarket.model.constraints import allowed_goods
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report import allocation_facts
from pacmarket.report.localiser import Localiser
from pacmarket.report.schedule import Schedule
from pacmarket.util.arrays import Ints
from pacmarket.web.services.advisor import Advisor
from pacmarket.web.services.current_answers import who_answered
from pacmarket.web.services.upload_reading import read_uploads
from pacmarket.web.storage.lifecycle import StateError
from pacmarket.web.storage.saved_answers import PlayerRatings
from pacmarket.web.storage.store import Store

# links.csv holds everybody's secret link, so only its owner may read it.
_OWNER_ONLY = 0o600
# Rounding to this many decimals removes the error of a subtraction such as 0.3 - 0.1.
_RATING_DECIMALS = 9


@dataclass
class AllocationStatus:
    """How the allocation that runs in the background is getting on.

    Attributes:
        stage: Its current stage, and how many of how many steps are done. It is None if no allocation is running.
        failure: Why the last allocation failed, or "" if it did not. It means nothing while one is running.
        start_lock: Held while an allocation is being started, so that two never run at once.
    """

    stage: tuple[str, int, int] | None = None
    failure: str = ""
    start_lock: threading.Lock = field(default_factory=threading.Lock)


class Service:
    """One questionnaire that is being served.

    The last four attributes exist only once the set-up is done.

    Attributes:
        store: The database.
        address: How links start, such as "https://example.org/choices".
        allocation: The status of the allocation in the background.
        stopped: Set when the server stops, which ends the background threads.
        market_lock: Held while the market is replaced, and by whoever needs it to agree with the terms and uploads.
        rating_values: The rating that is stored for each step of the scale, by the step's label, from worst to best.
        uploaded_answers: The answers that the organiser collected elsewhere, or None.
        offered: (players, goods). Marks what each player is asked to rate: all that they may hold, unless the
            organiser has assigned it to them already.
        advisor: Chooses the bundles that players compare.
        localiser: Words sentences in the players' language, with the organiser's words for players and goods.
        schedule: Says when and where each good meets.
    """

    def __init__(self, folder: Path, store: Store, address: str) -> None:
        """Load the questionnaire from its store. `folder` is where links.csv is written."""
        self.store = store
        self.address = address.rstrip("/")
        self.allocation = AllocationStatus()
        self.stopped = threading.Event()
        self.market_lock = threading.RLock()
        self._folder = folder
        self.reload()

    def reload(self) -> None:
        """Work out again all that depends on the store's market and terms, and write links.csv."""
        store = self.store
        self.rating_values = _rating_values(Scale.parse(store.terms.scale))
        self.uploaded_answers: Answers | None = None
        # The stored outcome's text, and the outcome that was parsed from it.
        self._outcome_cache: tuple[str, AllocatedOutcome] | None = None
        market = store.market
        if market is None:
            return
        files = store.files()
        if "answers" in files:
            self.uploaded_answers = read_uploads(files, store.terms, None, store.ever_listed()).answers
        self.offered = allowed_goods(market) & ~market.marks("assigned")
        self.advisor = Advisor(store, market)
        # These two are made from an outcome, but the form needs them before there is one.
        empty_outcome = _empty_outcome(market)
        self.localiser = Localiser(empty_outcome)
        self.schedule = Schedule(empty_outcome, self.localiser)
        self.write_links()

    @property
    def market(self) -> Market:
        """The players, goods and rules. Before the set-up is done, this raises `StateError`."""
        if self.store.market is None:
            raise StateError("The questionnaire is not set up yet.")
        return self.store.market

    @property
    def outcome(self) -> AllocatedOutcome | None:
        """The result, or None if there is none. It is parsed again only when the stored text has changed."""
        # A published outcome changes only by an amendment, and `reload` then clears the cache.
        if self._outcome_cache is None or self.store.state != "published":
            text = self.store.get("outcome")
            if text is None:
                self._outcome_cache = None
            elif self._outcome_cache is None or self._outcome_cache[0] != text:
                # Only `allocate` and `amend` make the outcomes that the server stores.
                outcome = cast(AllocatedOutcome, outcome_from(text.encode(), "the stored outcome"))
                self._outcome_cache = (text, outcome)
        cache = self._outcome_cache
        return None if cache is None else cache[1]

    def require_outcome(self) -> AllocatedOutcome:
        """Return the result, or raise `StateError` if there is none."""
        outcome = self.outcome
        if outcome is None:
            raise StateError("There is no outcome yet. Close the questionnaire, and allocate.")
        return outcome

    def may_compare(self, player: str) -> bool:
        """Return whether a player may take several goods, so that comparing bundles can help them."""
        i = self.market.player_names.position(player, "player")
        return bool(self.market.max_goods[i] > 1)

    def players_who_answered(self) -> set[str]:
        """Return the players who have saved ratings, or whose answers were uploaded."""
        return who_answered(self.market, self.store.everything().ratings, self.uploaded_answers)

    def count_favourites(self, saved_ratings: dict[str, PlayerRatings]) -> Ints:
        """Return, for each good, how many players have it among as many favourites as they may take."""
        answers = Answers(saved_ratings)
        if self.uploaded_answers is not None:
            answers = self.uploaded_answers + answers
        market = self.market
        valuations = fit_all_readings(market, answers.of(market), "unwanted")
        return allocation_facts.demand(valuations, market.max_goods, market.n_goods)

    def email_addresses(self) -> dict[str, str]:
        """Return the players' addresses, from the first of their extra columns that has an "@" in it."""
        for column in self.market.provenance.details.players.values():
            if any("@" in cell for cell in column.values()):
                return dict(column)
        return {}

    def player_url(self, link: str) -> str:
        """Return the address of the pages of the player who has this secret link."""
        return f"{self.address}/p/{link}/"

    def organiser_url(self) -> str:
        """Return the address of the organiser's pages."""
        return f"{self.address}/o/{self.store.get('organiser')}/"

    def links_csv(self, left_out: Collection[str] = ()) -> bytes:
        """Return a table of the players and their links, with their e-mail addresses if there are any."""
        urls = {
            player: self.player_url(link)
            for player, link in self.store.links().items()
            if player not in left_out
        }
        addresses = self.email_addresses()
        if not addresses:
            return as_csv([("player", "link"), *urls.items()])
        rows = [(player, url, addresses.get(player)) for player, url in urls.items()]
        return as_csv([("player", "link", "e-mail"), *rows])

    def write_links(self) -> None:
        """Write links.csv to the questionnaire's folder."""
        path = self._folder / "links.csv"
        # `write_files` keeps the permissions of a file that exists, and reports any error itself.
        with suppress(OSError):
            path.touch(_OWNER_ONLY)
        write_files({path: self.links_csv()})


def _rating_values(scale: Scale) -> dict[str, float]:
    """Return the rating to store for each step of a scale, by the step's label.

    A numeric step is stored as its distance from the lowest one. Then 0 always means "not wanted", and the
    downloaded ratings can be read without knowing the scale.
    """
    if scale.words:
        return {step: scale.words[step] for step in scale.steps}
    return {step: round(float(step) - scale.lowest, _RATING_DECIMALS) for step in scale.steps}


def _empty_outcome(market: Market) -> AllocatedOutcome:
    """Return an outcome in which nobody holds anything, with the market's wording and extra columns."""
    nothing_held = np.zeros((market.n_players, market.n_goods), bool)
    outcome = AllocatedOutcome.from_allocation(market, nothing_held, np.zeros(market.n_goods), market.budgets)
    return replace(outcome, wording=market.provenance.wording, details=market.provenance.details)
