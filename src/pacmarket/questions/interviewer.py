"""Choosing one player's next questions from their answers so far. Both `ask` and the web server do it this way.

There are two steps. `find_rivals` fits a belief about the player's values to their answers, and finds the *rivals*:
the bundles that might be the best that they can afford. `comparison_questions` or `value_questions` then yields the
questions about those bundles, with the most informative first.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

from pacmarket.allocation.readings.fitting import fit_model
from pacmarket.model.market import Market
from pacmarket.model.responses import CHOSEN, Response
from pacmarket.questions.menu import Menu
from pacmarket.questions.question import Question
from pacmarket.questions.rivals import DEFAULT_NUM_DRAWS, Bundle, Rivals
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.seeds import rng_for


class Interviewer:
    """Chooses questions for the players of one market.

    In every method, `i` is a player's position, and `response` is all that they have answered so far.
    """

    def __init__(
        self,
        market: Market,
        blank: str,
        *,
        values_are_exact: bool = False,
        num_draws: int = DEFAULT_NUM_DRAWS,
    ) -> None:
        """Prepare to interview the market's players.

        Args:
            market: The players, goods and rules.
            blank: What a good that a player did not mention is: "unwanted", "unknown" or "never".
            values_are_exact: Whether the players' stated values of bundles have no errors.
            num_draws: How many plausible valuations are tried in the search for a player's rivals.
        """
        self._market = market
        self._blank = blank
        self._values_are_exact = values_are_exact
        self._num_draws = num_draws
        self._menu = Menu(market)

    def find_rivals(
        self,
        i: int,
        response: Response,
        prices: Floats,
        budget: float,
        seed: int,
        known_marks: Bools | None = None,
    ) -> Rivals | None:
        """Return the bundles that might be a player's best, or None if their answers show nothing that they want.

        `known_marks` may be the `marks` of their earlier rivals at the same prices, which spares the search.
        """
        if not response:
            return None
        fit = fit_model(self._market, response, self._blank, exact=self._values_are_exact)
        if not len(fit.goods):
            return None
        # The counts of answers make each round draw other valuations, even with the same seed.
        rng = rng_for(seed, "ask", self._market.players[i], len(response.values), len(response.comparisons))
        return Rivals(fit, self._menu, i, prices, budget, rng, known_marks, self._num_draws)

    def comparison_questions(self, i: int, response: Response, rivals: Rivals | None) -> Iterator[Question]:
        """Yield comparisons that the player has not been asked, the most informative first."""
        if rivals is None:
            return
        already_asked = {
            frozenset((self._bundle_of(comparison.first), self._bundle_of(comparison.second)))
            for comparison in response.comparisons
        }
        for first, second in rivals.pairs_to_compare(already_asked):
            # The likely winner must not always stand first, so a coin decides. It falls the same way every time.
            if rng_for(i, first, second).random() >= 0.5:
                first, second = second, first
            yield Question(self._market.players[i], self.names_of(first), self.names_of(second), CHOSEN)

    def value_questions(
        self, i: int, response: Response, rivals: Rivals | None, priority_bundles: Sequence[Bundle]
    ) -> Iterator[Question]:
        """Yield questions for values that the player has not given: of the `priority_bundles`, and then of rivals."""
        already_asked = {self._bundle_of(answer.goods) for answer in response.values}
        already_asked |= {self._bundle_of((good,)) for good in response.ratings}
        first_bundles = [bundle for bundle in priority_bundles if bundle not in already_asked]
        later_bundles = () if rivals is None else rivals.bundles_to_value({*already_asked, *first_bundles})
        for bundle in chain(first_bundles, later_bundles):
            yield Question(self._market.players[i], self.names_of(bundle), None, CHOSEN)

    def names_of(self, bundle: Bundle) -> tuple[str, ...]:
        """Return the names of the goods at these positions."""
        return tuple(self._market.goods[good] for good in bundle)

    def _bundle_of(self, names: tuple[str, ...]) -> Bundle:
        """Return the sorted positions of the goods with these names."""
        return tuple(sorted(self._market.positions(names, "answers")))
