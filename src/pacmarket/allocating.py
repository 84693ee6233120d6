"""`allocate`: read each player's answers, search, audit, return."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pacmarket.allocators.solving import solve
from pacmarket.audit.exactness import Exactness
from pacmarket.audit.feasibility import faults
from pacmarket.estimates.readings import readings_of
from pacmarket.model.answers import Answers, Response, require_answers
from pacmarket.model.lottery import draw_ticks
from pacmarket.model.market import Market, require_market
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.support.arrays import Ints
from pacmarket.support.errors import AuditError, InputError, PacMarketWarning
from pacmarket.support.numbers import as_money, in_full, whole
from pacmarket.support.threads import one_blas_thread


def allocate(market: Market, answers: Answers | Mapping[Any, Any], seed: int = 0) -> Outcome:
    """An allocation and prices at which players hold the best bundle that they can afford, by their own answers.

    Each player's answers become a *reading*, on a scale of their own. Prices then follow excess demand until the
    market nearly clears, and what stays unsold goes out as gifts. An audit that shares no logic with that
    search finds who is *exact*; see `Outcome.exact`. `seed` decides the lottery among equal budgets.

    Raises `InfeasibleError` if the market's rules cannot all hold.

    Args:
        market: the players and goods.
        answers: `Answers`, or the dict that makes them.
        seed: the same seed and input give the same result.
    """
    require_market(market)
    if market.provenance.refusal:
        raise InputError(market.provenance.refusal)
    answers = require_answers(answers)
    seed = whole(seed, "seed")
    responses = answers.of(market)
    if not any(responses):
        raise InputError("answers: there are none. Give at least one player's ratings, ranking or values.")
    tick, ticks = draw_ticks(market, seed)
    notes = []
    if ticks.min() < 100:
        notes.append(
            f"Money is counted in ticks of {in_full(float(tick), tick)}, which is coarse for the smallest budget. "
            "Bring the budgets closer together."
        )

    players = _searched(market, responses, ticks)
    goods = market.name_order[1]
    with one_blas_thread():
        readings = readings_of(market, responses, answers.convention.blank)
        position = np.argsort(goods)
        ordered = [readings[i].moved(position.tolist()) for i in players]
        solution = solve(market.reordered(players, goods), ordered, ticks[players], seed)
    allocation, gifted = np.zeros((2, market.n_players, market.n_goods), bool)
    allocation[players] = solution.allocation[:, position]
    gifted[players] = solution.gifted[:, position]
    outcome = AllocatedOutcome.of(
        market,
        allocation,
        as_money(solution.prices[position], tick),
        as_money(ticks, tick),
        seed=seed,
        warnings=tuple(notes),
        tick=tick,
        gifted=gifted,
        readings=tuple(readings),
        convention=answers.convention,
        understood=answers.understood,
    )
    audit = Exactness(outcome)
    for fault in (*faults(outcome), *audit.faults()):
        raise AuditError(
            f"The outcome failed its audit, so it was not returned. {fault} This is a fault in pacmarket, not in "
            "your input. Please report it; another seed may avoid it."
        )
    for note in notes:
        warnings.warn(note, PacMarketWarning, stacklevel=2)
    return replace(outcome, standings=audit.standings())


def _searched(market: Market, responses: Sequence[Response], ticks: Ints) -> Ints:
    """The players, richest first, without those who did not answer and whom no minimum can need."""
    needed = np.array(list(map(bool, responses))) | any(market.rule("min_copies"))
    for rule in ("min_goods", "min_credits", "assigned"):
        needed |= list(map(bool, market.rule(rule)))
    # What is closed is priced beyond the largest budget.
    needed[ticks.argmax()] = True
    order = np.argsort(-ticks)
    return np.asarray(order[needed[order]])
