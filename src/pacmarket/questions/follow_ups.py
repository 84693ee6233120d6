"""`ask`: the next few questions for each player, once there is an outcome.

Questions are either *chosen*, to improve the next outcome, or drawn at random for a *spot check*, which tests this
one. Chosen questions are about a player's *rivals*: the bundles that might be their best at the outcome's prices.

`learn` counts a bundle only at its *proven value*: the least that the samples allow it to be worth. So after `learn`,
questions for values start with the bundles that it would hand out if it could trust its estimates, but whose proven
value is well below the most that they could be worth.
"""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from pacmarket.engine.packed_bundles import unpack
from pacmarket.engine.threads import one_blas_thread
from pacmarket.learning.certified.likely_allocations import likely_allocations
from pacmarket.learning.learner import Task
from pacmarket.model.answers import Answers, require_answers
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome, require_organisers_copy
from pacmarket.model.responses import BundleValue, Response
from pacmarket.model.samples import Samples, require_samples
from pacmarket.questions.interviewer import Interviewer
from pacmarket.questions.question import QUESTION_KINDS, Question, Questions
from pacmarket.questions.rivals import Bundle
from pacmarket.questions.spot_draws import Draws, spot_questions, tag
from pacmarket.util import limits
from pacmarket.util.errors import InputError
from pacmarket.util.names import require_choice
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.progress import with_progress
from pacmarket.valuations.evidence import Evidence

# A bundle whose proven value is at least this share of the most that it could be worth needs no question.
_PROVEN_ENOUGH = 0.99


def ask(
    outcome: Outcome,
    answers: Answers | Samples | Mapping[Any, Any] | None = None,
    kind: str = "compare",
    questions: int = 5,
    seed: int = 0,
) -> Questions:
    """Return the next few questions for each player.

    The kinds "compare" and "value" ask which of two bundles a player prefers, or what one bundle is worth. They choose
    the questions that are most likely to change what the player should get at the outcome's prices, and repeat none
    that is among the answers.

    The kind "spot" draws random comparisons of a player's bundle with others that they can afford. From the answers
    to those, `check` bounds the loss. Take its seed from somewhere that nobody controls, once the outcome is public.

    Args:
        outcome: What `learn`, `allocate` or `load_outcome` returned.
        answers: All the answers so far. A spot check needs none.
        kind: "compare", "value" or "spot".
        questions: The most questions for one player.
        seed: The same seed and input give the same result.

    Returns:
        The questions, with the players who are asked nothing. `write_questions` turns them into a file to fill in.

    Raises:
        InputError: An argument cannot be used, the answers are missing or do not fit the market, or the outcome was
            edited or is the public copy, which holds nothing from anybody's answers.
        LimitError: There would be too many questions.
    """
    require_organisers_copy(outcome)
    require_choice("kind", kind, QUESTION_KINDS)
    market = outcome.market
    per_player = require_whole_number(questions, "questions", 1)
    seed = require_whole_number(seed, "seed")
    # The limit on the number of samples serves for questions too.
    limits.SAMPLES.enforce(per_player * market.n_players, "questions")
    with one_blas_thread():
        if kind == "spot":
            # The tag is a digest of the outcome, by which `check` knows which outcome the answers test.
            all_questions = tuple(spot_questions(outcome, Draws(tag(outcome), per_player, seed)))
        else:
            all_questions = tuple(_choose_questions(outcome, answers, kind, per_player, seed))
    asked_players = {question.player for question in all_questions}
    unasked_players = tuple(player for player in market.players if player not in asked_players)
    return Questions(kind, all_questions, unasked_players, market.goods)


def _choose_questions(
    outcome: Outcome, answers: Any, kind: str, per_player: int, seed: int
) -> Iterator[Question]:
    """Yield each player's most informative questions of the kind "compare" or "value"."""
    market = outcome.market
    if answers is None:
        raise InputError(
            "answers: there are none. Give the answers so far, from which the questions are chosen."
        )
    unproved_bundles: list[list[Bundle]] = [[] for _ in market.players]
    if isinstance(answers, Samples):
        samples = require_samples(answers, market)
        responses = _responses_from_samples(market, samples)
        # A good that is in none of a player's samples has an unknown value. It is not taken to be unwanted.
        interviewer = Interviewer(market, blank="unknown", values_are_exact=not outcome.noise)
        if kind == "value" and outcome.command == "learn":
            unproved_bundles = _find_unproved_bundles(outcome, samples)
    else:
        answers = require_answers(answers)
        responses = answers.of(market)
        # The answers themselves say what it means if a player left a good blank.
        interviewer = Interviewer(market, blank=answers.convention.blank)

    for i, response in enumerate(with_progress("Choosing questions", responses)):
        rivals = interviewer.find_rivals(i, response, outcome.prices_for(i), outcome.budgets[i], seed)
        if kind == "compare":
            most_informative_first = interviewer.comparison_questions(i, response, rivals)
        else:
            most_informative_first = interviewer.value_questions(i, response, rivals, unproved_bundles[i])
        yield from islice(most_informative_first, per_player)


def _responses_from_samples(market: Market, samples: Samples) -> list[Response]:
    """Return each player's samples as their stated values of bundles. A repeated bundle keeps its last value."""
    bundles = [market.named(bundle) for bundle in unpack(samples.packed, market.n_goods)]
    responses = []
    for i in range(market.n_players):
        rows, values = samples.answers_of(i)
        value_of = {bundles[row]: value for row, value in zip(rows.tolist(), values.tolist(), strict=True)}
        responses.append(
            Response(values=tuple(BundleValue(bundle, value) for bundle, value in value_of.items()))
        )
    return responses


def _find_unproved_bundles(outcome: Outcome, samples: Samples) -> list[list[Bundle]]:
    """Return, for each player, the bundles that they might get and whose values the samples leave open.

    The likeliest bundles come first.
    """
    market = outcome.market
    evidence = Evidence(market, samples, outcome.valuation, outcome.noise)
    # A task is the input of a learner. Only the paper's Algorithm 5 reads its `top_value_floor`, so 0 will do.
    task = Task(
        market, outcome.budgets, evidence, top_value_floor=np.zeros(market.n_players), seed=outcome.seed
    )
    # A panel is a table of answers from players who valued the same bundles, with a column for each player. The
    # evidence has a part for each panel, which says what those answers imply.
    part_and_column = {
        i: (part, column) for part in evidence.parts for column, i in enumerate(part.panel.players.tolist())
    }
    unproved: list[list[Bundle]] = [[] for _ in market.players]
    # These are the allocations that `learn` would consider if it could trust its estimates of the values.
    for allocation in likely_allocations(task, outcome.prices):
        for i, proof in enumerate(evidence.prove(allocation, thorough=False)):
            part, column = part_and_column[i]
            has_samples = len(part.panel) > 0
            if not allocation[i].any() or not has_samples:
                continue
            max_value = part.at_most(column, allocation[i])
            # Noise leaves a gap of twice its size that no answer could close.
            if proof.value < _PROVEN_ENOUGH * max_value - 2 * outcome.noise:
                unproved[i].append(tuple(np.flatnonzero(allocation[i]).tolist()))
    return [list(dict.fromkeys(bundles)) for bundles in unproved]
