"""What the pages ask of the library: provisional prices, the next question, the outcome and the downloads."""

import contextvars
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pacmarket.allocation.allocate import allocate
from pacmarket.allocation.readings.fitting import fit_all_readings
from pacmarket.io.answers.scale import Scale
from pacmarket.io.disk import write_files
from pacmarket.io.formats.outcomes import outcome_from, outcome_json, public_copy
from pacmarket.io.formats.sheets import as_csv
from pacmarket.io.tables.lists import separator_for
from pacmarket.model.answers import CHOSEN, Answers, Comparison, Response
from pacmarket.model.constraints import allowed_goods
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.questions.follow_ups import Interviewer, ask
from pacmarket.questions.question import Question
from pacmarket.report.organiser import results
from pacmarket.report.organiser.handouts import exports
from pacmarket.report.page import report_html
from pacmarket.report.schedule import Schedule
from pacmarket.report.voice import Voice
from pacmarket.util import progress
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.errors import InputError, PacMarketError
from pacmarket.web.store import Ratings, StateError, Store, fingerprint
from pacmarket.web.terms import understand

# Bounds what one player can make the server fit.
MOST_COMPARISONS = 50
DOWNLOADS = ("ratings.csv", "comparisons.csv", "spot-check.csv", "links.csv", "not-answered.csv")
OUTCOME_DOWNLOADS = (
    "outcome.json",
    "public-outcome.json",
    "report.html",
    "allocation.csv",
    "prices.csv",
    "holders.csv",
    "outcome.xlsx",
    "lists.html",
    "waiting.csv",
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
        self.address = address.rstrip("/")
        self.stage: tuple[str, int, int] | None = None  # of the allocation that is running
        self.failure = ""
        self.stopped = threading.Event()
        self.changing = threading.RLock()  # held while the market is replaced
        self._folder = folder
        self._lock = threading.Lock()
        self._loaded: tuple[str, Outcome] | None = None
        self.reload()

    def reload(self) -> None:
        """Take up the store's market and terms."""
        scale = Scale.parse(self.store.terms.scale)
        # Answers are kept as their distance from the lowest step, so that the download needs no flag.
        self.steps = {
            step: scale.words[step] if scale.words else round(float(step) - scale.lowest, 9)
            for step in scale.steps
        }
        self.uploaded: Answers | None = None
        self._loaded = None
        if self.store.market is None:
            return
        market = self.store.market
        files = self.store.files()
        if "answers" in files:
            self.uploaded = understand(files, self.store.terms, None, self.store.ever_listed()).answers
        self.offered = allowed_goods(market) & ~market.marks("assigned")
        nothing = np.zeros(market.n_goods)
        self._interviewer = Interviewer(market, "unwanted", draws=_DRAWS)
        self._provisional = _Prices(lambda _: nothing, market.budgets)
        self._rivals: dict[str, tuple[_Prices, Response, Bools]] = {}
        blank = AllocatedOutcome.from_allocation(
            market, np.zeros(self.offered.shape, bool), nothing, market.budgets
        )
        blank = replace(blank, wording=market.provenance.wording, details=market.provenance.details)
        self.voice = Voice(blank)
        self.schedule = Schedule(blank, self.voice)
        self.write_links()

    @property
    def market(self) -> Market:
        """The market, which exists once the set-up is done."""
        if self.store.market is None:
            raise StateError("The questionnaire is not set up yet.")
        return self.store.market

    def addresses(self) -> dict[str, str]:
        """The players' e-mail addresses, from the first column of details that holds some."""
        columns = self.market.provenance.details.players.values()
        return next((dict(cells) for cells in columns if any("@" in cell for cell in cells.values())), {})

    def answered(self, ratings: Mapping[str, Ratings]) -> set[str]:
        """Those who saved ratings, or whose answers were uploaded."""
        uploaded = self.uploaded.responses if self.uploaded else {}
        return {*ratings, *(player for player, own in uploaded.items() if own)}.intersection(
            self.market.players
        )

    def everything(self, market: Market) -> tuple[int, dict[str, Ratings], dict[str, list[Comparison]]]:
        """The store's revision and answers, less whatever is about players or goods that are not in this market."""
        revision, ratings, comparisons = self.store.everything()
        goods = set(market.goods)
        comparisons = {
            player: [one for one in comparisons[player] if goods.issuperset(one.first + one.second)]
            for player in market.players
            if player in comparisons
        }
        ratings = {
            player: _current(ratings[player], comparisons.get(player, []), market)
            for player in market.players
            if player in ratings
        }
        return revision, ratings, comparisons

    def answers(self, market: Market, uploaded: Answers | None) -> tuple[int, Answers]:
        """The revision, and all the answers. What somebody saved here replaces what was uploaded for them."""
        revision, ratings, comparisons = self.everything(market)
        chosen = [
            (player, *one[:3]) for player, own in comparisons.items() for one in own if one.draw == CHOSEN
        ]
        answers = Answers(ratings, comparisons=chosen)
        if uploaded is not None:
            responses = uploaded.responses | answers.responses
            answers = Answers.assemble(responses, uploaded.goods, uploaded.convention, uploaded.understood)
        return revision, answers

    def link(self, kind: str, secret: str) -> str:
        """The address of a player's ('p') or the organiser's pages."""
        return f"{self.address}/{kind}/{secret}/"

    def write_links(self) -> None:
        """Write links.csv, for its owner's eyes only."""
        path = self._folder / "links.csv"
        with suppress(OSError):
            path.touch(0o600)
        write_files({path: self.download("links.csv")})

    def compares(self, player: str) -> bool:
        """Whether the player takes several goods, so that comparing bundles can help."""
        return bool(self.market.max_goods[self.market.player_names.position(player, "player")] > 1)

    def outlook(self, player: str) -> Outlook:
        """The player's best bundles at the provisional prices, and the comparison that would tell most."""
        i = self.market.player_names.position(player, "player")
        now = self._provisional
        goods = set(self.market.goods)
        compared = [one for one in self.store.comparisons(player) if goods.issuperset(one.first + one.second)]
        ratings = self.store.ratings(player)
        rated = Answers({player: ratings and _current(ratings, compared, self.market)}).responses[player]
        response = rated.updated_with(Response(comparisons=tuple(compared)))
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
        while not self.stopped.wait(pause):
            start = time.monotonic()
            market = self.store.market
            is_open = self.store.get("state") == "open" and self.store.get("revision") != done
            if is_open and market is not None and (market.max_goods > 1).any():
                with suppress(PacMarketError):
                    done, answers = self.answers(market, self.uploaded)
                    outcome = allocate(market, answers, 0)
                    if market is self.store.market:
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
        progress.progress_listener.set(lambda *stage: setattr(self, "stage", stage))
        self.failure = "This is a fault in pacmarket; the terminal has the details. Please report it."
        try:
            with self.changing:
                market = self.market
                terms = self.store.terms
                revision, answers = self.answers(market, self.uploaded)
            outcome = allocate(
                market, answers, self.store.get("seed"), terms.aim, min_choices=terms.min_choices
            )
            if self.uploaded is None and not terms.ranking:
                outcome = replace(outcome, wording=outcome.wording._replace(scale=terms.scale))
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

    def publish(self, spot_questions: int, seen: str | None) -> None:
        """Publish the result, if it is the one that was `seen`, with so many spot questions for each player."""
        outcome = self.require_outcome()
        text = self.store.get("outcome")
        if seen not in (None, fingerprint(text)):
            raise StateError("The outcome has changed. Look at it again before you publish it.")
        asked: Iterable[Any]
        if spot_questions:
            asked = ask(outcome, None, "spot", spot_questions)
        else:
            asked = ()
        spot = [(one.player, Comparison(one.first, one.second or (), "", "", one.draw)) for one in asked]
        self.store.publish(text, spot)

    def demand(self, ratings: dict[str, Ratings]) -> Ints:
        """How many players have each good among their favourites."""
        answers = Answers(ratings) if self.uploaded is None else self.uploaded + Answers(ratings)
        readings = fit_all_readings(self.market, answers.of(self.market), "unwanted")
        return results.demand(readings, self.market.max_goods, self.market.n_goods)

    def download(self, name: str) -> bytes:
        """The content of one of the organiser's files."""
        for own in self.store.files().values():
            if own.name == name:
                return own.content
        if name in ("links.csv", "not-answered.csv"):
            addresses = self.addresses()
            done = self.answered(self.store.everything()[1]) if name != "links.csv" else set()
            links = [
                (player, self.link("p", link), addresses.get(player))
                for player, link in self.store.links().items()
                if player not in done
            ]
            if addresses:
                return as_csv([("player", "link", "e-mail"), *links])
            return as_csv([("player", "link"), *(row[:2] for row in links)])
        if name in DOWNLOADS:
            _, ratings, comparisons = self.everything(self.market)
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
            "report.html": lambda: report_html(outcome, self.store.terms.title, True),
        }
        if name in makers:
            self.store.show_seed()
            return makers[name]()
        if name == "parent.json":
            return (self.store.parent() or "").encode()
        if name.endswith(".html"):
            self.store.show_seed()
        found = exports(outcome, "", self.store.terms.title).get(Path(name))
        if found is None:
            raise InputError("There is no such download.")
        return found


def _current(ratings: Ratings, comparisons: list[Comparison], market: Market) -> Ratings:
    """The ratings of this market's goods. One that was compared and is not wanted gets its 0, so that it stays so."""
    compared = {good for one in comparisons if one.draw == CHOSEN for good in one.first + one.second}
    known = {good: rating for good, rating in ratings.items() if market.good_names.find(good) is not None}
    return dict.fromkeys(sorted(compared) or (() if known else market.goods[:1]), 0.0) | known


def _still_hold(known: tuple[_Prices, Response, Bools], now: _Prices, response: Response) -> bool:
    """New rivals are drawn for new prices or ratings, and after every few answers."""
    prices, earlier, _ = known
    same = (earlier.ratings, earlier.never, set(earlier.goods)) == (
        response.ratings,
        response.never,
        set(response.goods),
    )
    return prices is now and same and 0 <= len(response.comparisons) - len(earlier.comparisons) < 10
