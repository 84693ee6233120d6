"""Simulated people, who answer from their true values, with errors."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from pacmarket.engine.packed_bundles import pack
from pacmarket.model.answers import Answers, Comparison, Convention, Response
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.questions.question import Question
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.numbers import require_non_negative
from pacmarket.util.seeds import rng_for


class Valuations(Protocol):
    """True values, as `Truth` and `Complements` have them."""

    @property
    def market(self) -> Market:
        """The market that the values are for."""

    @property
    def weights(self) -> Floats:
        """(players, goods): what each good is worth alone."""

    def value(self, player: int, bundle: Bools) -> float:
        """What a bundle is truly worth to a player."""

    def best_affordable(self, prices: Floats, budgets: Floats) -> Floats:
        """The value of each player's best bundle within their budget."""


@dataclass(frozen=True)
class Respondents:
    """An error depends on the seed and the question alone, so different methods meet the same people.

    Args:
        rating_error: the deviation of a rating.
        blank: the share of their lowest ratings that people leave blank.
        comparison_error: the deviation of the difference between two bundles.
        value_error: the deviation of a bundle's value, as a share of it.
        typos: the share of values that are 0 or ten times too large.
    """

    truth: Valuations = field(repr=False)
    rating_error: float = 0.0
    blank: float = 0.0
    comparison_error: float = 0.0
    value_error: float = 0.0
    typos: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("rating_error", "comparison_error", "value_error", "blank", "typos"):
            require_non_negative(getattr(self, name), name, 1.0 if name in ("blank", "typos") else 1e100)

    def ratings(self) -> Answers:
        """Everybody's rough ratings of single goods."""
        market = self.truth.market
        weights = self.truth.weights
        noisy = weights + rng_for(self.seed, "ratings").normal(0, self.rating_error, weights.shape)
        rated = np.argsort(-noisy, axis=1)[:, : market.n_goods - int(self.blank * market.n_goods)]
        return Answers(
            {
                player: {market.goods[g]: max(noisy[i, g], 0.0) for g in rated[i]}
                for i, player in enumerate(market.players)
            }
        )

    def answers(self, questions: Iterable[Question]) -> Answers:
        """For `allocate`, or for `check` after a spot check."""
        values = []
        compared = dict[str, list[Comparison]]()
        for player, first, second, draw in questions:
            if second is None:
                values.append((player, first, self._stated(player, first)))
            else:
                error = rng_for(self.seed, player, first, second).normal(0, self.comparison_error)
                gap = self._true(player, first) - self._true(player, second) + error
                if gap > 0:
                    prefers = "first"
                elif gap < 0:
                    prefers = "second"
                else:
                    prefers = "same"
                compared.setdefault(player, []).append(Comparison(first, second, prefers, "", draw))
        responses = {player: Response(comparisons=tuple(own)) for player, own in compared.items()}
        return Answers(values=values) + Answers.assemble(responses, (), Convention())

    def samples(self, questions: Iterable[Question]) -> Samples:
        """Values of chosen bundles, for `learn`."""
        market = self.truth.market
        asked = list(questions)
        bundles = np.array([np.isin(market.goods, one.first) for one in asked], bool).reshape(
            -1, market.n_goods
        )
        values = np.array([self._stated(one.player, one.first) for one in asked]).reshape(-1, 1)
        who = np.array([market.player_names.position(one.player, "questions") for one in asked], np.int64)
        return Samples.assemble(
            pack(bundles), market.n_goods, values, who, market.n_players, chosen=np.ones(len(asked), bool)
        )

    def _true(self, player: str, goods: tuple[str, ...]) -> float:
        market = self.truth.market
        bundle = np.zeros(self.truth.market.n_goods, bool)
        bundle[market.positions(goods, "questions")] = True
        return self.truth.value(market.player_names.position(player, "questions"), bundle)

    def _stated(self, player: str, goods: tuple[str, ...]) -> float:
        rng = rng_for(self.seed, player, goods)
        value = max(self._true(player, goods) * (1 + rng.normal(0, self.value_error)), 0.0)
        return float(value * rng.choice([0, 10]) if rng.random() < self.typos else value)
