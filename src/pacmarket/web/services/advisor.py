"""What a player's "Compare" page shows: their best bundles so far, and the next pair of bundles to compare.

Ratings of single goods are rough, and cannot say that two goods go well together. So a player who takes several
goods may go on to compare bundles. The comparisons are chosen as `pacmarket ask` chooses them. First come the
*rivals*, the bundles that might be the player's best affordable one. Then comes the pair of them whose comparison
is expected to tell most.

There is no result yet, so what a player can afford is judged at *provisional prices*. Those are 0 at first, and later
come from trial allocations that run in the background.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pacmarket.model.answers import Answers
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome
from pacmarket.model.responses import Response
from pacmarket.questions.interviewer import Interviewer
from pacmarket.questions.question import Question
from pacmarket.questions.rivals import Rivals
from pacmarket.util.arrays import Bools, Floats
from pacmarket.web.services.current_answers import comparisons_among, ratings_in_market
from pacmarket.web.storage.store import Store

# The most comparisons that a player may answer. It bounds the work that one player can cause.
MAX_COMPARISONS = 50
# This many bundles fit on a phone's screen.
_SHOWN_BUNDLES = 3
# Rivals are found by drawing plausible valuations. Fewer are drawn than by `ask`, since somebody is waiting.
_VALUATION_DRAWS = 12
# Finding rivals is slow, and one answer changes them little. They are found anew after this many answers.
_ANSWERS_BETWEEN_SEARCHES = 10
# A fixed seed, so that reloading the page shows the same question.
_SEED = 0


class Advice(NamedTuple):
    """What one player's "Compare" page shows.

    Attributes:
        bundles: Their best few bundles at the provisional prices, best first. It is empty if none is within reach.
        question: The next comparison, or None if there is nothing more to ask.
        num_answered: How many comparisons they have answered.
    """

    bundles: list[tuple[str, ...]]
    question: Question | None
    num_answered: int


class _ProvisionalPrices(NamedTuple):
    """The prices and budgets of one trial allocation.

    Attributes:
        prices_for: Gives what each good costs the player at a position.
        budgets: One for each player.
    """

    prices_for: Callable[[int], Floats]
    budgets: Floats


class _RivalSearch(NamedTuple):
    """One search for a player's rivals, which is kept so that it need not be repeated for every question.

    Attributes:
        prices: The prices at the time.
        response: The player's answers at the time.
        marks: The rivals that were found, as `Rivals.marks`.
    """

    prices: _ProvisionalPrices
    response: Response
    marks: Bools

    def is_reusable(self, prices: _ProvisionalPrices, response: Response) -> bool:
        """Return whether nothing has changed since, except that a few more comparisons were answered."""
        earlier = self.response
        num_new_answers = len(response.comparisons) - len(earlier.comparisons)
        return (
            self.prices is prices
            and earlier.ratings == response.ratings
            and earlier.never == response.never
            and set(earlier.goods) == set(response.goods)
            and 0 <= num_new_answers < _ANSWERS_BETWEEN_SEARCHES
        )


class Advisor:
    """Advises the players of one market. A change to the market needs a new advisor."""

    def __init__(self, store: Store, market: Market) -> None:
        """Start with every good free."""
        self._store = store
        self._market = market
        self._interviewer = Interviewer(market, blank="unwanted", num_draws=_VALUATION_DRAWS)
        zero_prices = np.zeros(market.n_goods)
        self._prices = _ProvisionalPrices(lambda _: zero_prices, market.budgets)
        self._last_search: dict[str, _RivalSearch] = {}

    def use_prices_of(self, outcome: Outcome) -> None:
        """Take the prices and budgets of a trial allocation as the provisional ones."""
        self._prices = _ProvisionalPrices(outcome.prices_for, outcome.budgets)

    def advise(self, player: str) -> Advice:
        """Return a player's best bundles at the provisional prices, and the comparison that would tell most."""
        i = self._market.player_names.position(player, "player")
        response = self._saved_response(player)
        num_answered = len(response.comparisons)
        rivals = self._find_rivals(i, player, response)
        if rivals is None:
            return Advice([], None, num_answered)
        question = None
        if num_answered < MAX_COMPARISONS:
            question = next(self._interviewer.comparison_questions(i, response, rivals), None)
        best_bundles = [self._interviewer.names_of(bundle) for bundle in rivals.bundles[:_SHOWN_BUNDLES]]
        return Advice(best_bundles, question, num_answered)

    def _saved_response(self, player: str) -> Response:
        """Return the ratings and comparisons that a player has saved about the market's goods."""
        comparisons = comparisons_among(set(self._market.goods), self._store.comparisons(player))
        ratings = self._store.ratings(player)
        if ratings:
            ratings = ratings_in_market(self._market, ratings, comparisons)
        response = Answers({player: ratings}).responses[player]
        return response.updated_with(Response(comparisons=tuple(comparisons)))

    def _find_rivals(self, i: int, player: str, response: Response) -> Rivals | None:
        """Return the rivals of the player at position i, or None if their answers show nothing that they want."""
        # Another thread may replace the prices at any time, so they are read once.
        prices = self._prices
        last_search = self._last_search.get(player)
        known_marks = None
        if last_search is not None and last_search.is_reusable(prices, response):
            known_marks = last_search.marks
        rivals = self._interviewer.find_rivals(
            i, response, prices.prices_for(i), prices.budgets[i], _SEED, known_marks
        )
        if rivals is not None and known_marks is None:
            self._last_search[player] = _RivalSearch(prices, response, rivals.marks)
        return rivals
