"""Simulated people, who answer questions from their true values, and make errors as real people do.

They let an experiment run whole rounds of asking and allocating. Each error is drawn from the seed and the question
alone, so methods that ask different questions, or ask them in another order, still meet the same people.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from pacmarket.engine.packed_bundles import pack
from pacmarket.model.answers import Answers, Convention
from pacmarket.model.market import Market
from pacmarket.model.responses import Comparison, Response
from pacmarket.model.samples import Samples
from pacmarket.questions.question import Question
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.numbers import require_non_negative
from pacmarket.util.seeds import rng_for

# A typo multiplies a value by one of these: the value is lost, or gains a digit.
_TYPO_FACTORS = [0, 10]


class TrueValues(Protocol):
    """A market's true values. Both `Truth` and `Complements` fit this protocol."""

    @property
    def market(self) -> Market:
        """The market that the values are for."""

    @property
    def weights(self) -> Floats:
        """An array (players, goods) of what each good is worth alone."""

    def value(self, player: int, bundle: Bools) -> float:
        """Return what the bundle of the marked goods is worth to the player at this position."""

    def best_affordable(self, prices: Floats, budgets: Floats) -> Floats:
        """Return the value of each player's best bundle within their budget."""


@dataclass(frozen=True)
class Respondents:
    """Simulated people, who answer from their true values with normal errors.

    An error depends only on the seed and the question, so different methods meet the same people.

    Attributes:
        truth: Their true values: a `Truth`, or what `students_with_complements` returned.
        rating_error: The standard deviation of the error in a rating, in the units of the values.
        blank: The share of the goods that each person leaves unrated. They are those that the person rates lowest.
        comparison_error: The standard deviation of the error in the difference between two bundles.
        value_error: The standard deviation of the error in a bundle's value, as a share of that value.
        typos: The share of bundle values that are written as 0, or ten times too large.
        seed: The same seed and question give the same answer.

    Raises:
        InputError: An error is negative, or `blank` or `typos` is not between 0 and 1.
    """

    truth: TrueValues = field(repr=False)
    rating_error: float = 0.0
    blank: float = 0.0
    comparison_error: float = 0.0
    value_error: float = 0.0
    typos: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        for deviation in ("rating_error", "comparison_error", "value_error"):
            require_non_negative(getattr(self, deviation), deviation)
        for share in ("blank", "typos"):
            require_non_negative(getattr(self, share), share, 1.0)

    def ratings(self) -> Answers:
        """Have everybody rate the single goods.

        Returns:
            The ratings, none of which is below 0.
        """
        market = self.truth.market
        weights = self.truth.weights
        noisy_values = weights + rng_for(self.seed, "ratings").normal(0, self.rating_error, weights.shape)
        num_rated = market.n_goods - int(self.blank * market.n_goods)
        rated_goods = np.argsort(-noisy_values, axis=1)[:, :num_rated]
        ratings = {}
        for i, player in enumerate(market.players):
            ratings[player] = {market.goods[good]: max(noisy_values[i, good], 0.0) for good in rated_goods[i]}
        return Answers(ratings)

    def answers(self, questions: Iterable[Question]) -> Answers:
        """Answer questions of any kind.

        Args:
            questions: What `ask` returned, or any other questions.

        Returns:
            The answers, for `allocate`, or for `check` after a spot check.
        """
        values = []
        comparisons: dict[str, list[Comparison]] = {}
        for player, first, second, draw in questions:
            if second is None:
                values.append((player, first, self._stated_value(player, first)))
            else:
                prefers = self._stated_preference(player, first, second)
                comparisons.setdefault(player, []).append(Comparison(first, second, prefers, draw=draw))
        # The constructor of `Answers` would drop each comparison's `draw`, by which `check` knows a spot check.
        responses = {
            player: Response(comparisons=tuple(answered)) for player, answered in comparisons.items()
        }
        return Answers(values=values) + Answers.assemble(responses, (), Convention())

    def samples(self, questions: Iterable[Question]) -> Samples:
        """Answer questions for the values of bundles.

        Args:
            questions: What `ask` returned for the kind "value".

        Returns:
            The answers as samples for `learn`. They are marked as chosen, so they count for no bound on the loss.
        """
        market = self.truth.market
        asked = list(questions)
        # The arrays are reshaped so that they have two dimensions even if there is no question.
        bundles = np.array([np.isin(market.goods, question.first) for question in asked], bool)
        bundles = bundles.reshape(-1, market.n_goods)
        values = np.array([self._stated_value(question.player, question.first) for question in asked])
        values = values.reshape(-1, 1)
        players = np.array([self._position(question.player) for question in asked], np.int64)
        return Samples.assemble(
            pack(bundles), market.n_goods, values, players, market.n_players, chosen=np.ones(len(asked), bool)
        )

    def _position(self, player: str) -> int:
        """Return a player's position in the market."""
        return self.truth.market.player_names.position(player, "questions")

    def _true_value(self, player: str, goods: tuple[str, ...]) -> float:
        """Return what the bundle of the named goods is truly worth to a player."""
        market = self.truth.market
        bundle = np.zeros(market.n_goods, bool)
        bundle[market.positions(goods, "questions")] = True
        return self.truth.value(self._position(player), bundle)

    def _stated_value(self, player: str, goods: tuple[str, ...]) -> float:
        """Return what a player says that a bundle is worth, with their error and perhaps a typo."""
        rng = rng_for(self.seed, player, goods)
        value = max(self._true_value(player, goods) * (1 + rng.normal(0, self.value_error)), 0.0)
        if rng.random() < self.typos:
            return float(value * rng.choice(_TYPO_FACTORS))
        return float(value)

    def _stated_preference(self, player: str, first: tuple[str, ...], second: tuple[str, ...]) -> str:
        """Return which of two bundles a player says that they prefer: "first", "second" or "same"."""
        error = rng_for(self.seed, player, first, second).normal(0, self.comparison_error)
        difference = self._true_value(player, first) - self._true_value(player, second) + error
        if difference > 0:
            return "first"
        if difference < 0:
            return "second"
        return "same"
