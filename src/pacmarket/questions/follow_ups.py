"""`ask`: the next few questions for each player."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np

from pacmarket.allocation.readings.fitting import fit_of
from pacmarket.engine.packed_bundles import unpack
from pacmarket.engine.threads import one_blas_thread
from pacmarket.learning.certified.prospects import prospects
from pacmarket.learning.learner import Task
from pacmarket.model.answers import CHOSEN, Answers, BundleValue, Response, require_answers
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_organisers_copy
from pacmarket.model.samples import Samples, require_samples
from pacmarket.questions.menu import Menu
from pacmarket.questions.question import KINDS, Question, Questions
from pacmarket.questions.rivals import DRAWS, Bundle, Rivals
from pacmarket.questions.spot import Draws, spot_questions, tag
from pacmarket.util import limits
from pacmarket.util.arrays import Bools, Floats
from pacmarket.util.errors import InputError
from pacmarket.util.names import require_choice
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.progress import with_progress
from pacmarket.util.seeds import rng_for
from pacmarket.valuations.evidence import Evidence


def ask(
    outcome: Outcome,
    answers: Answers | Samples | Mapping[Any, Any] | None = None,
    kind: str = "compare",
    questions: int = 5,
    seed: int = 0,
) -> Questions:
    """Up to `questions` for each player, none of which is among the `answers` so far.

    "compare" and "value" choose those most likely to change what the player should get at the outcome's prices.
    "spot" draws random comparisons, from which `check` bounds the loss; it needs no answers.
    Take its seed from somewhere that nobody controls, once the outcome is public.

    Args:
        outcome: what `learn`, `allocate` or `load_outcome` returned.
        answers: all that were given so far.
        kind: "compare", "value" or "spot".
        questions: the most for one player.
        seed: the same seed and input give the same result.
    """
    require_organisers_copy(outcome)
    require_choice("kind", kind, KINDS)
    market = outcome.market
    each = require_whole_number(questions, "questions", 1)
    seed = require_whole_number(seed, "seed")
    limits.SAMPLES.enforce(each * market.n_players, "questions")
    with one_blas_thread():
        found = tuple(
            spot_questions(outcome, Draws(tag(outcome), each, seed))
            if kind == "spot"
            else _chosen(outcome, answers, kind, each, seed)
        )
    asked = {question.player for question in found}
    return Questions(
        kind, found, tuple(player for player in market.players if player not in asked), market.goods
    )


class Interviewer:
    """Chooses one player's questions at a time."""

    def __init__(self, market: Market, blank: str, exact: bool = False, draws: int = DRAWS) -> None:
        self._market = market
        self._blank = blank
        self._exact = exact
        self._draws = draws
        self._menu = Menu(market)

    def rivals(
        self,
        i: int,
        response: Response,
        prices: Floats,
        budget: float,
        seed: int,
        earlier: Bools | None = None,
    ) -> Rivals | None:
        """The bundles that might be player i's best, or None if their answers say nothing."""
        fit = None
        if response:
            fit = fit_of(self._market, response, self._blank, exact=self._exact)
        if fit is None or not len(fit.goods):
            return None
        rng = rng_for(seed, "ask", self._market.players[i], len(response.values), len(response.comparisons))
        return Rivals(fit, self._menu, i, prices, budget, rng, earlier, self._draws)

    def comparisons(self, i: int, response: Response, rivals: Rivals) -> Iterator[Question]:
        """The comparisons that player i has not answered, the most telling first."""
        asked = {frozenset(map(self.bundle, one[:2])) for one in response.comparisons}
        for pair in rivals.comparisons(asked):
            # The likely winner must not always come first.
            first, second = pair[:: 1 if rng_for(i, *pair).random() < 0.5 else -1]
            yield Question(self._market.players[i], self.named(first), self.named(second), CHOSEN)

    def bundle(self, goods: tuple[str, ...]) -> Bundle:
        """From names to positions."""
        return tuple(sorted(self._market.positions(goods, "answers")))

    def named(self, bundle: Bundle) -> tuple[str, ...]:
        """From positions to names."""
        return tuple(self._market.goods[good] for good in bundle)


def _chosen(outcome: Outcome, answers: Any, kind: str, each: int, seed: int) -> Iterator[Question]:
    market = outcome.market
    unproved = [list[Bundle]() for _ in outcome.market.players]
    if answers is None:
        raise InputError(
            "answers: there are none. Give the answers so far, from which the questions are chosen."
        )
    if isinstance(answers, Samples):
        samples = require_samples(answers, market)
        responses = _as_responses(market, samples)
        interviewer = Interviewer(market, "unknown", not outcome.noise)
        if kind == "value" and not isinstance(outcome, AllocatedOutcome):
            unproved = _unproved(outcome, samples)
    else:
        answers = require_answers(answers)
        responses = answers.of(market)
        interviewer = Interviewer(market, answers.convention.blank)
    for i, response in enumerate(with_progress("Choosing questions", responses)):
        rivals = interviewer.rivals(i, response, outcome.prices_for(i), outcome.budgets[i], seed)
        if kind == "compare":
            yield from islice(interviewer.comparisons(i, response, rivals) if rivals else (), each)
            continue
        asked = {interviewer.bundle(one.goods) for one in response.values}
        asked |= {interviewer.bundle((good,)) for good in response.ratings}
        first = [bundle for bundle in unproved[i] if bundle not in asked]
        for bundle in islice(chain(first, rivals.values({*asked, *first}) if rivals else ()), each):
            yield Question(market.players[i], interviewer.named(bundle), None, CHOSEN)


def _as_responses(market: Market, samples: Samples) -> list[Response]:
    bundles = [market.named(bundle) for bundle in unpack(samples.packed, market.n_goods)]
    answers = (samples.answers_of(i) for i in range(market.n_players))
    return [
        Response(
            values=tuple(
                {
                    bundles[row]: BundleValue(bundles[row], value)
                    for row, value in zip(rows.tolist(), values.tolist(), strict=True)
                }.values()
            )
        )
        for rows, values in answers
    ]


def _unproved(outcome: Outcome, samples: Samples) -> list[list[Bundle]]:
    """For each player, the bundles that they might get and whose values the answers leave open."""
    market = outcome.market
    found = [dict[Bundle, None]() for _ in outcome.market.players]
    evidence = Evidence(market, samples, outcome.valuation, outcome.noise)
    task = Task(market, outcome.budgets, evidence, np.zeros(market.n_players), outcome.seed)
    part_of = {
        i: (part, column) for part in evidence.parts for column, i in enumerate(part.panel.players.tolist())
    }
    for held in prospects(task, outcome.prices):
        for i, proof in enumerate(evidence.prove(held, thorough=False)):
            part, column = part_of[i]
            if (
                held[i].any()
                and len(part.panel)
                and proof.value < 0.99 * part.at_most(column, held[i]) - 2 * outcome.noise
            ):
                found[i][tuple(np.flatnonzero(held[i]).tolist())] = None
    return [list(own) for own in found]
