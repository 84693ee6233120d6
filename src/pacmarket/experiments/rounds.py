"""Rounds of questions: solve, ask, answer, and solve again, with each outcome judged by the truth."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import polars as pl

from pacmarket.allocation.allocate import allocate
from pacmarket.audit.feasibility import faults
from pacmarket.experiments.respondents import Respondents, Valuations
from pacmarket.experiments.sweep import as_outcome
from pacmarket.learning.learn import learn
from pacmarket.model.answers import CHOSEN, Answers
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.questions.follow_ups import ask
from pacmarket.questions.question import Question
from pacmarket.questions.survey import draw_survey
from pacmarket.util import tolerance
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
    """A row per round, from round 0 on the answers to `start` with: questions asked, welfare and regret.

    Args:
        respondents: the simulated people.
        start: their first answers.
        kind: the kind of question, as in `ask`.
        rounds: how often to ask.
        questions: for each player in each round.
        valuation: the class of the players' values.
        seed: the same seed and input give the same result.
        learner: `(market, answers)` to an `Outcome` or `(allocation, prices)`. By default `allocate` for
            `Answers`, and `learn` with this `valuation` for `Samples`. It never sees the truth.
        chooser: "chosen" for `ask`; "random"; or your own `(outcome, answers, kind, questions, seed)`.
    """
    require_choice("kind", kind, ("value",) if isinstance(start, Samples) else ("compare", "value"))
    if not callable(chooser):
        require_choice("chooser", chooser, ("chosen", "random"))
    if not isinstance(start, Answers | Samples):
        raise InputError(f"start: a {type(start).__name__} cannot be used. Pass Answers or Samples.")
    if callable(chooser):
        choose = chooser
    elif chooser == "chosen":
        choose = ask
    else:
        choose = random_questions
    market = respondents.truth.market
    given = start
    asked = 0
    rows = []
    for round_ in range(require_whole_number(rounds, "rounds") + 1):
        if learner is not None:
            outcome = as_outcome(learner(market, given), market, seed)
        else:
            if isinstance(given, Samples):
                outcome = learn(market, given, valuation, seed=seed)
            else:
                outcome = allocate(market, given, seed)
        rows.append(
            {"round": round_, "questions": asked / market.n_players, **judge(outcome, respondents.truth)}
        )
        if round_ < rounds:
            new = list(choose(outcome, given, kind, questions, seed_for(seed, round_)))
            if isinstance(given, Samples):
                given = given + respondents.samples(new)
            else:
                given = given + respondents.answers(new)
            asked += len(new)
    return pl.DataFrame(rows)


def judge(outcome: Outcome, truth: Valuations) -> dict[str, float]:
    """How good a feasible outcome is by the true values."""
    for fault in faults(outcome):
        raise AuditError(f"The outcome cannot be measured, since it is not feasible. {fault}")
    own = np.array([truth.value(i, bundle) for i, bundle in enumerate(outcome.allocation)])
    best = np.maximum(truth.best_affordable(outcome.prices, outcome.budgets), own)
    return {
        "welfare": float(own.sum()),
        "worst_off": float(own.min()),
        "regret": float((1 - own[best > 0] / best[best > 0]).sum() / len(own)),
        "false_proofs": int((outcome.proven_values > tolerance.preference_threshold(own)).sum()),
    }


def random_questions(outcome: Outcome, _: object, kind: str, questions: int, seed: int) -> list[Question]:
    """Bundles that are as large as a player may hold, or of 1 to 3 goods where there is no limit."""
    market = outcome.market
    sizes = "size:1-3"
    if "max_goods" in market.extensions:
        sizes = f"size:{market.max_goods.max()}"
    drawn = draw_survey(
        market, questions * (1 + (kind == "compare")), sizes, per_player=True, seed=seed
    ).questions
    if kind == "value":
        return [Question(str(player), goods, None, CHOSEN) for player, goods in drawn]
    return [
        Question(str(player), first, second, CHOSEN)
        for (player, first), (_, second) in zip(drawn[::2], drawn[1::2], strict=True)
    ]
