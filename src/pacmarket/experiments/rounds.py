"""An experiment on follow-up questions: solve, ask, let simulated people answer, and solve again.

Every round's outcome is judged by the people's true values, which neither the learner nor the chooser of questions
sees. The result shows how much each further question gains.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import polars as pl

from pacmarket.allocation.allocate import allocate
from pacmarket.audit.feasibility import feasibility_violations
from pacmarket.experiments.custom_learners import outcome_from_result
from pacmarket.experiments.measures import count_false_proofs
from pacmarket.experiments.respondents import Respondents, TrueValues
from pacmarket.learning.learn import learn
from pacmarket.model.answers import Answers
from pacmarket.model.outcome import Outcome
from pacmarket.model.responses import CHOSEN
from pacmarket.model.samples import Samples
from pacmarket.questions.follow_ups import ask
from pacmarket.questions.question import Question
from pacmarket.questions.survey import draw_survey
from pacmarket.util.errors import AuditError, InputError
from pacmarket.util.names import require_choice
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.seeds import seed_for


def run_rounds(
    respondents: Respondents,
    start: Answers | Samples,
    *,
    kind: str = "compare",
    rounds: int = 2,
    questions: int = 5,
    learner: Callable[..., Any] | None = None,
    chooser: Callable[..., Iterable[Question]] | str = "chosen",
    valuation: str = "monotone",
    seed: int = 0,
) -> pl.DataFrame:
    """Alternate between finding an outcome and asking simulated people more, and judge each outcome by the truth.

    The result has these columns:

    - `round`: from 0, which uses only the first answers.
    - `questions`: how many have been asked so far, on average for each player.
    - `welfare`, `worst_off`: the sum and the least of the players' true values for their bundles.
    - `regret`: the mean share by which a player's bundle falls short of the best that they can afford.
    - `false_proofs`: for how many players the outcome claims to have proved more than the true value.

    Args:
        respondents: The simulated people.
        start: Their first answers.
        kind: The kind of question, "compare" or "value". With `Samples` it must be "value".
        rounds: How often to ask.
        questions: The most for each player in each round.
        learner: A function from `(market, answers)` to an `Outcome` or `(allocation, prices)`. By default it is
            `allocate` for `Answers`, and `learn` for `Samples`. It never sees the truth.
        chooser: What picks the questions: "chosen" for `ask`, "random" for random bundles, or your own function of
            `(outcome, answers, kind, questions, seed)`.
        valuation: The class of values that `learn` assumes.
        seed: The same seed and input give the same result.

    Returns:
        A table with a row for each round.

    Raises:
        InputError: An argument cannot be used.
        AuditError: The learner's outcome is not feasible.
    """
    require_choice("kind", kind, ("value",) if isinstance(start, Samples) else ("compare", "value"))
    choose_questions = _resolve_chooser(chooser)
    if not isinstance(start, Answers | Samples):
        raise InputError(f"start: a {type(start).__name__} cannot be used. Pass Answers or Samples.")
    market = respondents.truth.market
    answers = start
    num_asked = 0
    rows = []
    for round_number in range(require_whole_number(rounds, "rounds") + 1):
        if learner is not None:
            outcome = outcome_from_result(learner(market, answers), market, seed)
        elif isinstance(answers, Samples):
            outcome = learn(market, answers, valuation, seed=seed)
        else:
            outcome = allocate(market, answers, seed)
        measures = _judge(outcome, respondents.truth)
        rows.append({"round": round_number, "questions": num_asked / market.n_players, **measures})

        if round_number < rounds:
            new_questions = list(
                choose_questions(outcome, answers, kind, questions, seed_for(seed, round_number))
            )
            if isinstance(answers, Samples):
                answers = answers + respondents.samples(new_questions)
            else:
                answers = answers + respondents.answers(new_questions)
            num_asked += len(new_questions)
    return pl.DataFrame(rows)


def _resolve_chooser(chooser: Callable[..., Iterable[Question]] | str) -> Callable[..., Iterable[Question]]:
    """Return the function that picks the questions, or raise `InputError` for an unknown name."""
    if callable(chooser):
        return chooser
    require_choice("chooser", chooser, ("chosen", "random"))
    return ask if chooser == "chosen" else _random_questions


def _judge(outcome: Outcome, truth: TrueValues) -> dict[str, float]:
    """Return an outcome's measures by the true values, or raise `AuditError` if it is not feasible."""
    fault = next(feasibility_violations(outcome), None)
    if fault is not None:
        raise AuditError(f"The outcome cannot be measured, since it is not feasible. {fault}")
    held_values = np.array([truth.value(i, bundle) for i, bundle in enumerate(outcome.allocation)])
    # A player may hold more than they can afford, through a gift. Their regret is then 0.
    best_values = np.maximum(truth.best_affordable(outcome.prices, outcome.budgets), held_values)
    has_value = best_values > 0
    regrets = 1 - held_values[has_value] / best_values[has_value]
    return {
        "welfare": float(held_values.sum()),
        "worst_off": float(held_values.min()),
        "regret": float(regrets.sum() / len(held_values)),
        "false_proofs": count_false_proofs(outcome, held_values),
    }


def _random_questions(
    outcome: Outcome, _answers: object, kind: str, questions: int, seed: int
) -> list[Question]:
    """Return questions about random bundles, with the same arguments as `ask`.

    The bundles are as large as a player may hold, or have 1 to 3 goods if there is no limit.
    """
    market = outcome.market
    distribution = "size:1-3"
    if "max_goods" in market.extensions:
        distribution = f"size:{market.max_goods.max()}"
    bundles_per_question = 2 if kind == "compare" else 1
    survey = draw_survey(market, questions * bundles_per_question, distribution, per_player=True, seed=seed)
    if kind == "value":
        return [Question(str(player), goods, None, CHOSEN) for player, goods in survey.questions]
    consecutive_pairs = zip(survey.questions[::2], survey.questions[1::2], strict=True)
    return [
        Question(str(player), first, second, CHOSEN) for (player, first), (_, second) in consecutive_pairs
    ]
