"""`allocate`: divide goods by people's own answers.

This module checks the arguments, fits a valuation to each player's answers, runs the mechanism, and has the audit
check the result. No outcome is returned that the audit has not passed.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from pacmarket.allocation.mechanism import run_mechanism
from pacmarket.allocation.readings.fitting import fit_all_readings
from pacmarket.audit.allocation_audit import AllocationAudit
from pacmarket.audit.breaches import find_breaches
from pacmarket.audit.feasibility import feasibility_violations
from pacmarket.engine.threads import one_blas_thread
from pacmarket.model.aim_registry import DEFAULT_AIM
from pacmarket.model.aims import Aim, SearchOptions
from pacmarket.model.answers import Answers, require_answers
from pacmarket.model.last_rota import last_rota_before
from pacmarket.model.market import Market, require_market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_allocated
from pacmarket.model.reading import Reading
from pacmarket.model.rule_limits import enforce_size_of_rules, enforce_window
from pacmarket.util.errors import AuditError, InputError, PacMarketWarning
from pacmarket.util.names import quoted
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.progress import progress_part

# Players whose last results agree to this many digits did equally well, and are left to the lottery.
_SHARE_DIGITS = 6


def allocate(
    market: Market,
    answers: Answers | Mapping[Any, Any],
    seed: int = 0,
    aim: str = DEFAULT_AIM,
    *,
    min_choices: int = 0,
    worst_rank: int | None = None,
    after: Outcome | None = None,
    words: str | Sequence[str] | None = None,
    language: str | None = None,
    effort: float = 1.0,
    swaps: bool = False,
    allow_gaps: bool = False,
) -> AllocatedOutcome:
    """Find an allocation and prices at which players hold the best bundle that they can afford.

    Each player is judged by their own answers. A player who can afford nothing better is called *exact*. Prices at
    which everybody is exact do not always exist, so `Outcome.exact` says who is. The market's hard rules are always
    kept. `breaches` on the outcome lists each soft rule that is broken, and each gap.

    Args:
        market: The players, the goods and the rules.
        answers: `Answers`, or a dict from which they can be made.
        seed: Decides the lottery among equal budgets. The same input and seed give the same outcome.
        aim: What to prefer among the allocations that keep the rules: "wanted", "market", "total", "firsts" or
            "worst-off". Announce it before people answer.
        min_choices: Under the aim "wanted", a player who wants fewer goods than this is not protected from
            unwanted ones.
        worst_rank: If it is given, everybody who listed anything gets one of their first `worst_rank` choices.
        after: The outcome of the last round. Among equal budgets, those who did worst in it come first. Its last days
            count toward the rules about rest and runs.
        words: What the pages call a player, a good and a copy, such as "pupil,workshop,place".
        language: The language of the players' pages, such as "de".
        effort: Multiplies every limit on the work of the search. More may make more players exact, or prove an
            optimum. It must be between 0.1 and 100.
        swaps: Whether to end with the exchanges that help somebody and hurt nobody.
        allow_gaps: Whether goods may get fewer holders than their `min_copies`, by as few places as possible.

    Returns:
        The outcome, which has passed an audit that shares no logic with the search.

    Raises:
        InputError: An argument cannot be used.
        InfeasibleError: The market's rules cannot all hold.
        SolverError: The limit on work was reached before any allocation was found.
    """
    require_allocatable(market)
    for rule in market.stated:
        enforce_window(rule, f"the rule {quoted(rule.rule)}")
    answers = require_answers(answers)
    seed = require_whole_number(seed, "seed")
    priorities = []
    last_rota = None
    if after is not None:
        priorities = priorities_after(after, market)
        last_rota = last_rota_before(market, after.market, after.allocation)
    chosen_aim = Aim.from_arguments(aim, min_choices, worst_rank, priorities, allow_gaps, last_rota)
    wording = market.provenance.wording.updated(words, language)._replace(scale=answers.convention.scale)
    options = SearchOptions.from_arguments(effort, swaps)
    with one_blas_thread(), progress_part(0.0, 1.0):
        with progress_part(0.0, 0.05):
            readings = fit_readings(market, answers)
        with progress_part(0.05, 0.9):
            outcome = run_mechanism(market, readings, seed, chosen_aim, options)
        with progress_part(0.9, 1.0):
            outcome = audit_outcome(replace(outcome, wording=wording), answers)
    for message in outcome.warnings:
        warnings.warn(message, PacMarketWarning, stacklevel=2)
    return outcome


def priorities_after(last_round: Outcome, market: Market) -> list[tuple[str, int]]:
    """Return a priority for each player who took part in the last round. The worse they did, the higher it is.

    How well a player did is their bundle's value as a share of the best that they could have held. The median
    player gets priority 0, which is also what a newcomer has.
    """
    last_round = require_allocated(last_round, "after")
    shares = {}
    for player, standing in zip(last_round.market.players, last_round.standings, strict=True):
        position = market.player_names.match(player)
        if position is not None and standing.ideal > 0:
            shares[market.players[position]] = round(standing.value / standing.ideal, _SHARE_DIGITS)
    if not shares:
        raise InputError(
            "after: none of these players answered in that round. Give the outcome of the last one."
        )
    levels = np.unique(list(shares.values()))
    median_level = np.searchsorted(levels, np.median(list(shares.values())))
    return [(player, int(median_level - np.searchsorted(levels, share))) for player, share in shares.items()]


def require_allocatable(market: Market) -> None:
    """Raise `InputError` if the argument is no market, has too many rules, or had a column like an unread rule."""
    require_market(market)
    if market.provenance.refusal:
        raise InputError(market.provenance.refusal)
    enforce_size_of_rules(market)


def fit_readings(market: Market, answers: Answers) -> tuple[Reading, ...]:
    """Return the valuation that fits each player's answers. Raise `InputError` if nobody answered."""
    responses = answers.of(market)
    if not any(responses):
        raise InputError("answers: there are none. Give at least one player's ratings, ranking or values.")
    return tuple(fit_all_readings(market, responses, answers.convention.blank))


def audit_outcome(outcome: AllocatedOutcome, answers: Answers) -> AllocatedOutcome:
    """Audit an outcome, and return it with its breaches, each player's standing, and how the answers were read.

    Raises:
        AuditError: The outcome breaks a rule or a promise.
    """
    outcome = replace(outcome, breaches=find_breaches(outcome))
    audit = AllocationAudit(outcome)
    fault = next(chain(feasibility_violations(outcome), audit.violations()), None)
    if fault is not None:
        raise AuditError(
            f"The outcome failed its audit, so it was not returned. {fault} This is a fault in pacmarket, not in "
            "your input. Please report it; another seed may avoid it."
        )
    return replace(
        outcome, standings=audit.standings(), convention=answers.convention, understood=answers.understood
    )
