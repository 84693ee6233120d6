"""`aims`: allocate the same answers under every aim, and by taking turns, so that the results can be compared."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pacmarket.allocation.allocate import audit_outcome, fit_readings, require_allocatable
from pacmarket.allocation.mechanism import run_mechanism
from pacmarket.allocation.problem import Problem
from pacmarket.allocation.solvers.draft import draft
from pacmarket.audit.allocation_audit import AllocationAudit
from pacmarket.audit.breaches import find_breaches
from pacmarket.engine.threads import one_blas_thread
from pacmarket.model.aim_registry import AIMS
from pacmarket.model.aims import Aim, Remarks, SearchOptions
from pacmarket.model.answers import Answers, require_answers
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.display import Displayed
from pacmarket.util.numbers import money_to_ticks, require_whole_number
from pacmarket.util.progress import progress_part

# Mixed into the seed for taking turns, so that its random choices are independent of the search's.
_DRAFT_STREAM = 4


@dataclass(frozen=True, repr=False)
class Aims(Displayed):
    """What `aims` returns. It prints as a table.

    Attributes:
        outcomes: The outcome under each aim, by the aim's name.
        turns: The result of taking turns. It has no prices, so it serves only for comparison.
    """

    outcomes: dict[str, AllocatedOutcome]
    turns: AllocatedOutcome


def aims(
    market: Market,
    answers: Answers | Mapping[Any, Any],
    seed: int = 0,
    *,
    min_choices: int = 0,
    worst_rank: int | None = None,
    effort: float = 1.0,
    allow_gaps: bool = False,
) -> Aims:
    """Allocate under each aim, to see what the aims trade off against each other.

    Use this on earlier answers or on a trial. The real aim must be announced before people answer, because they
    answer with it in mind.

    Args:
        market: The players, the goods and the rules.
        answers: `Answers`, or a dict from which they can be made.
        seed: Decides the lottery among equal budgets.
        min_choices: As for `allocate`.
        worst_rank: As for `allocate`.
        effort: As for `allocate`.
        allow_gaps: As for `allocate`.

    Returns:
        An object that prints as a table. Its `outcomes` has the outcome under each aim, by name.
    """
    require_allocatable(market)
    answers = require_answers(answers)
    seed = require_whole_number(seed, "seed")
    choices = [Aim.from_arguments(name, min_choices, worst_rank, allow_gaps=allow_gaps) for name in AIMS]
    options = SearchOptions.from_arguments(effort)
    outcomes = {}
    with one_blas_thread(), progress_part(0.0, 1.0):
        with progress_part(0.0, 0.0):
            readings = fit_readings(market, answers)
        for number, aim in enumerate(choices):
            with progress_part(number / len(choices), (number + 1) / len(choices)):
                outcomes[aim.name] = audit_outcome(
                    run_mechanism(market, readings, seed, aim, options), answers
                )
        return Aims(outcomes, _by_taking_turns(outcomes["market"]))


def _by_taking_turns(market_outcome: AllocatedOutcome) -> AllocatedOutcome:
    """Return the result of taking turns in the order of the lottery that this outcome drew."""
    budgets = money_to_ticks(market_outcome.drawn_budgets, market_outcome.tick)
    problem = Problem.from_readings(
        market_outcome.market, market_outcome.readings, budgets, market_outcome.aim
    )
    held = draft(problem, np.random.default_rng([market_outcome.seed, _DRAFT_STREAM]))
    outcome = replace(
        market_outcome,
        allocation=held[problem.bidder_of],
        prices=np.zeros(market_outcome.market.n_goods),
        gifted=None,
        surcharges=None,
        budgets=market_outcome.drawn_budgets,
        allowances=None,
        solver="",
        remarks=Remarks(),
    )
    return replace(outcome, standings=AllocationAudit(outcome).standings(), breaches=find_breaches(outcome))
