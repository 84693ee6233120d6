"""What the pages ask of the library: provisional prices, the next question, the outcome and the downloads."""

import contextvars
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pacmarket.allocating import allocate
from pacmarket.estimates.readings import readings_of
from pacmarket.files.answers.scale import Scale
from pacmarket.files.disk import write_files
from pacmarket.files.stored.exports import outcome_tables
from pacmarket.files.stored.outcomes import outcome_from, outcome_json, public_copy
from pacmarket.files.stored.sheets import as_csv
from pacmarket.files.tables.lists import separator_for
from pacmarket.model.answers import CHOSEN, Answers, Comparison, Response
from pacmarket.model.constraints import may_hold
from pacmarket.model.outcome import Outcome
from pacmarket.questions.follow_ups import Interviewer, ask
from pacmarket.questions.question import Question
from pacmarket.report import results
from pacmarket.report.page import report_html
from pacmarket.support import progress
from pacmarket.support.arrays import Bools, Floats, Ints
from pacmarket.support.errors import PacMarketError
from pacmarket.web.store import Ratings, StateError, Store

# Bounds what one player can make the server fit.
MOST_COMPARISONS = 50
DOWNLOADS = ("ratings.csv", "comparisons.csv", "spot-check.csv", "links.csv")
OUTCOME_DOWNLOADS = (
    "outcome.json",
    "public-outcome.json",
    "report.html",
    "allocation.csv",
    "prices.csv",
    "holders.csv",
    "outcome.xlsx",
)
# So many fit a phone's screen.
_SHOWN_BUNDLES = 3
# Fewer valuations are drawn than `ask` draws, since somebody is waiting.
_DRAWS = 12
# The fewest seconds between refreshes of the provisional prices.
_PAUSE = 5.0
# A pause is also this many times what the last refresh took, which leaves the cores to the players.
_PAUSE_FACTOR = 15.0


class Outlook(NamedTuple):
    bundles: list[tuple[str, ...]]
    question: Question | None
    answered: int


class _Prices(NamedTuple):
    prices: Callable[[int], Floats]  # by player
    budgets: Floats


class Service:
    def __init__(self, folder: Path, store: Store, address: str) -> None:
        self.store = store
        self.market = store.setup.market
        self._folder = folder
        self._address = address.rstrip("/")
        scale = Scale.parse(store.setup.scale)
        # Answers are kept as their distance from the lowest step, so that the download needs no flag.
        self.steps = {
            step: scale.words[step] if scale.words else round(float(step) - scale.lowest, 9)
            for step in scale.steps
        }
        self.offered = may_hold(self.market) & ~self.market.marks("assigned")
        self.stage: tuple[str, int, int] | None = None  # of the allocation that is running
        self.failure = ""
        self._interviewer = Interviewer(self.market, "unwanted", draws=_DRAWS)
        self._lock = threading.Lock()
        self._provisional = _Prices(lambda _: np.zeros(self.market.n_goods), self.market.budgets)
        self._rivals: dict[str, tuple[_Prices, Response, Bools]] = {}
        self._loaded: tuple[str, Outcome] | None = None
        self.stopped = threading.Event()
        self.write_links()

    def link(self, kind: str, secret: str) -> str:
        """The address of a player's ('p') or the organiser's pages."""
        return f"{self._address}/{kind}/{secret}/"

    def write_links(self) -> None:
        """Write links.csv, for its owner's eyes only."""
        path = self._folder / "links.csv"
        with suppress(OSError):
            path.touch(0o600)
        write_files({path: self.download("links.csv")})

    def compares(self, player: str) -> bool:
        """Whether the player takes several goods, so that comparing bundles can help."""
        return bool(self.market.max_goods[self.market.player_names.position(player, "player")] > 1)

    def _answers(self, ratings: dict[str, Ratings], comparisons: dict[str, list[Comparison]]) -> Answers:
        chosen = [
            (player, *one[:3]) for player, own in comparisons.items() for one in own if one.draw == CHOSEN
        ]
        return Answers(ratings, comparisons=chosen)

    def outlook(self, player: str) -> Outlook:
        """The player's best bundles at the provisional prices, and the comparison that would tell most."""
        i = self.market.player_names.position(player, "player")
        now = self._provisional
        rated = Answers({player: self.store.ratings(player)}).responses[player]
        response = rated.then(Response(comparisons=tuple(self.store.comparisons(player))))
        known = self._rivals.get(player)
        fresh = known is None or not _still_hold(known, now, response)
        rivals = self._interviewer.rivals(
            i, response, now.prices(i), now.budgets[i], 0, None if fresh or known is None else known[2]
        )
        if rivals is None:
            return Outlook([], None, len(response.comparisons))
        if fresh:
            self._rivals[player] = (now, response, rivals.marks)
        more = len(response.comparisons) < MOST_COMPARISONS
        question = None
        if more:
            question = next(self._interviewer.comparisons(i, response, rivals), None)
        return Outlook(
            list(map(self._interviewer.named, rivals.bundles[:_SHOWN_BUNDLES])),
            question,
            len(response.comparisons),
        )

    def refresh_prices(self) -> None:
        """Runs until the server stops. The seed is not the lottery's, which provisional prices would give away."""
        done = 0
        pause = 0.0
        while (self.market.max_goods > 1).any() and not self.stopped.wait(pause):
            start = time.monotonic()
            if self.store.get("state") == "open" and self.store.get("revision") != done:
                done, ratings, comparisons = self.store.everything()
                with suppress(PacMarketError):
                    outcome = allocate(self.market, self._answers(ratings, comparisons), 0)
                    self._provisional = _Prices(outcome.prices_for, outcome.budgets)
            pause = max(_PAUSE, _PAUSE_FACTOR * (time.monotonic() - start))

    def start_allocating(self) -> None:
        """Allocate in a thread of its own, unless one is at it already."""
        with self._lock:
            if self.store.get("state") != "closed":
                raise StateError("Close the questionnaire before you allocate.")
            if self.stage is None:
                self.stage = ("Starting", 0, 0)
                self.failure = ""
                threading.Thread(
                    target=contextvars.Context().run, args=(self._allocate,), daemon=True
                ).start()

    def _allocate(self) -> None:
        progress.listener.set(lambda *stage: setattr(self, "stage", stage))
        self.failure = "This is a fault in pacmarket; the terminal has the details. Please report it."
        try:
            revision, ratings, comparisons = self.store.everything()
            outcome = allocate(self.market, self._answers(ratings, comparisons), self.store.get("seed"))
            self.store.save_outcome(outcome_json(outcome).decode(), revision)
            self.failure = ""
        except PacMarketError as error:
            self.failure = str(error)
        finally:
            self.stage = None

    @property
    def outcome(self) -> Outcome | None:
        """The result, if there is one."""
        if self._loaded is None or self.store.get("state") != "published":
            text = self.store.get("outcome")
            if text is None:
                self._loaded = None
            elif self._loaded is None or self._loaded[0] != text:
                self._loaded = (text, outcome_from(text.encode(), "the stored outcome"))
        return self._loaded and self._loaded[1]

    def require_outcome(self) -> Outcome:
        """The result, which must exist."""
        if (outcome := self.outcome) is None:
            raise StateError("There is no outcome yet. Close the questionnaire, and allocate.")
        return outcome

    def publish(self, spot_questions: int) -> None:
        """Publish the result, with so many spot questions for each player."""
        outcome = self.require_outcome()
        asked: Iterable[Any]
        if spot_questions:
            asked = ask(outcome, None, "spot", spot_questions)
        else:
            asked = ()
        spot = [(one.player, Comparison(one.first, one.second or (), "", "", one.draw)) for one in asked]
        self.store.publish(outcome_json(outcome).decode(), spot)

    def demand(self, ratings: dict[str, Ratings]) -> Ints:
        """How many players have each good among their favourites."""
        readings = readings_of(self.market, Answers(ratings).of(self.market), "unwanted")
        return results.demand(readings, self.market.max_goods, self.market.n_goods)

    def download(self, name: str) -> bytes:
        """The content of one of the organiser's files."""
        if name == "links.csv":
            return as_csv(
                [
                    ("player", "link"),
                    *((player, self.link("p", link)) for player, link in self.store.links().items()),
                ]
            )
        if name in DOWNLOADS:
            _, ratings, comparisons = self.store.everything()
            join = (separator_for(self.market.goods) + " ").join
            if name == "ratings.csv":
                return as_csv(
                    [
                        ("player", "good", "rating"),
                        *((player, *entry) for player, own in ratings.items() for entry in own.items()),
                    ]
                )
            rows = [
                (player, join(one.first), join(one.second), one.prefers, one.draw)
                for player, own in comparisons.items()
                for one in own
                if (one.draw == CHOSEN) == (name == "comparisons.csv")
            ]
            return as_csv([("player", "first", "second", "prefers", "draw"), *rows])
        outcome = self.require_outcome()
        makers: dict[str, Callable[[], bytes]] = {
            "outcome.json": lambda: outcome_json(outcome),
            "public-outcome.json": lambda: outcome_json(public_copy(outcome, False)),
            "report.html": lambda: report_html(outcome, self.store.setup.title, True),
        }
        if name in makers:
            return makers[name]()
        return outcome_tables(outcome, "")[Path(name)]


def _still_hold(known: tuple[_Prices, Response, Bools], now: _Prices, response: Response) -> bool:
    """New rivals are drawn for new prices or ratings, and after every few answers."""
    prices, earlier, _ = known
    same = (earlier.ratings, earlier.never, set(earlier.goods)) == (
        response.ratings,
        response.never,
        set(response.goods),
    )
    return prices is now and same and 0 <= len(response.comparisons) - len(earlier.comparisons) < 10
