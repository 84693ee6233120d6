"""`aims`: every aim, and taking turns, on the same answers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pacmarket.allocation.allocate import audit_outcome, fit_readings, require_allocatable, run_mechanism
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solvers.draft import draft
from pacmarket.audit.exactness import Exactness, in_ticks
from pacmarket.engine.threads import one_blas_thread
from pacmarket.model.aim_registry import AIMS
from pacmarket.model.aims import Aim, Remarks
from pacmarket.model.answers import Answers, require_answers
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.display import Displayed
from pacmarket.util.numbers import require_whole_number


@dataclass(frozen=True, repr=False)
class Aims(Displayed):
    """What `aims` returns. It prints as a table."""

    outcomes: dict[str, AllocatedOutcome]  # by aim
    turns: AllocatedOutcome  # it has no prices, so it is only for comparison


def aims(
    market: Market,
    answers: Answers | Mapping[Any, Any],
    seed: int = 0,
    *,
    min_choices: int = 0,
    worst_rank: int | None = None,
) -> Aims:
    """Allocate under each aim, to learn what they trade off.

    Use earlier answers or a trial's. An aim must be announced before people answer, since they answer with it in mind.

    Args:
        market: the players, the goods and the rules.
        answers: `Answers`, or the dict that makes them.
        seed: decides the lottery among equal budgets.
        min_choices: as for `allocate`.
        worst_rank: as for `allocate`.
    """
    require_allocatable(market)
    answers = require_answers(answers)
    seed = require_whole_number(seed, "seed")
    terms = Aim.from_arguments("market", min_choices, worst_rank)
    with one_blas_thread():
        readings = fit_readings(market, answers)
        outcomes = {
            name: audit_outcome(run_mechanism(market, readings, seed, terms._replace(name=name)), answers)
            for name in AIMS
        }
        priced = outcomes["market"]
        problem = Problem.from_readings(market, readings, in_ticks(priced.budgets, priced.tick), terms)
        taken = draft(problem, np.random.default_rng([seed, 4]))[problem.bidder_of]
    turns = replace(
        priced, allocation=taken, prices=0 * priced.prices, gifted=None, surcharges=None, remarks=Remarks()
    )
    return Aims(outcomes, replace(turns, standings=Exactness(turns).standings()))
