"""`allocate`: read each player's answers, search, audit, return."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.readings.fitting import fit_all_readings
from pacmarket.allocation.solvers.solve import gained_by_never, solve
from pacmarket.audit.exactness import Exactness
from pacmarket.audit.favours import unfair_gifts
from pacmarket.audit.feasibility import faults
from pacmarket.engine.threads import one_blas_thread
from pacmarket.model.aim_registry import DEFAULT_AIM
from pacmarket.model.aims import Aim, Remarks
from pacmarket.model.answers import Answers, Reading, require_answers
from pacmarket.model.constraints import market_constraints
from pacmarket.model.lottery import draw_ticks
from pacmarket.model.market import Market, require_market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_allocated
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.errors import AuditError, InputError, PacMarketWarning
from pacmarket.util.numbers import format_money, require_whole_number, ticks_to_money
from pacmarket.util.versions import versions

# With fewer ticks than this, a price cannot be set to within 1% of the smallest budget.
_FEW_TICKS = 100
# Shares that agree to so many digits are left to the lottery.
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
) -> AllocatedOutcome:
    """An allocation and prices at which players hold the best bundle that they can afford, by their own answers.

    Each player's answers become a *reading*, on a scale of their own. Prices then follow excess demand until the
    market nearly clears. An audit that shares no logic with that search finds who is *exact*; see `Outcome.exact`.

    Raises `InfeasibleError` if the market's rules cannot all hold.

    Args:
        market: the players, the goods and the rules.
        answers: `Answers`, or the dict that makes them.
        seed: decides the lottery among equal budgets.
        aim: "wanted", "market", "total", "firsts" or "worst-off". Announce it before people answer.
        min_choices: a player who wants fewer goods than this gets no protection from unwanted ones.
        worst_rank: nobody gets a later choice than this, or nothing.
        after: the last round's outcome. Among equal budgets, those who did worst in it come first.
        words: what the pages call a player, a good and a copy, such as "pupil,workshop,place".
        language: of the players' pages, such as "de".
    """
    require_allocatable(market)
    answers = require_answers(answers)
    seed = require_whole_number(seed, "seed")
    chosen = Aim.from_arguments(
        aim, min_choices, worst_rank, () if after is None else tiers_after(after, market)
    )
    wording = market.provenance.wording.updated(words, language)._replace(scale=answers.convention.scale)
    with one_blas_thread():
        outcome = run_mechanism(market, fit_readings(market, answers), seed, chosen)
    outcome = audit_outcome(replace(outcome, wording=wording), answers)
    for note in outcome.warnings:
        warnings.warn(note, PacMarketWarning, stacklevel=2)
    return outcome


def tiers_after(last: Outcome, market: Market) -> list[tuple[str, int]]:
    """The smaller a player's share of their best bundle was, the higher their tier. A newcomer stands in the middle."""
    shares = {}
    for player, own in zip(require_allocated(last, "after").market.players, last.standings, strict=True):
        at = market.player_names.match(player)
        if at is not None and own.ideal > 0:
            shares[market.players[at]] = round(own.value / own.ideal, _SHARE_DIGITS)
    if not shares:
        raise InputError(
            "after: none of these players answered in that round. Give the outcome of the last one."
        )
    levels = np.unique(list(shares.values()))
    middle = np.searchsorted(levels, np.median(list(shares.values())))
    return [(player, int(middle - np.searchsorted(levels, share))) for player, share in shares.items()]


def require_allocatable(market: Market) -> None:
    """Refuse a market whose files had a column that may be a rule, and was passed over."""
    require_market(market)
    if market.provenance.refusal:
        raise InputError(market.provenance.refusal)


def fit_readings(market: Market, answers: Answers) -> tuple[Reading, ...]:
    """Every player's reading. Somebody must have answered."""
    responses = answers.of(market)
    if not any(responses):
        raise InputError("answers: there are none. Give at least one player's ratings, ranking or values.")
    return tuple(fit_all_readings(market, responses, answers.convention.blank))


def run_mechanism(market: Market, readings: tuple[Reading, ...], seed: int, aim: Aim) -> AllocatedOutcome:
    """The mechanism itself, without its audit. It sees the goods by name, so no file's order can matter."""
    tick, ticks = draw_ticks(market, seed, aim.after)
    notes = []
    if ticks.min() < _FEW_TICKS:
        notes.append(
            f"Money is counted in ticks of {format_money(float(tick), tick)}, which is coarse for the smallest budget. "
            "Bring the budgets closer together."
        )
    players = _searched(market, readings, ticks)
    problem, position = problem_in_name_order(market, readings, players, ticks, aim)
    problem, solution, budgets = solve(problem, ticks[players], seed)
    gained = players[gained_by_never(problem, solution, ticks[players], seed)]
    ticks[players] = budgets

    allocation, gifted = np.zeros((2, market.n_players, market.n_goods), bool)
    allocation[players] = solution.held[problem.bidder_of][:, position]
    gifted[players] = solution.gifted[problem.bidder_of][:, position]
    # A good that is assigned to one member of a team is free for all of them.
    gifted[players] |= (problem.assigned[problem.bidder_of] & ~problem.market.marks("assigned"))[:, position]
    surcharges = None
    if (solution.prices_by_kind != solution.prices).any():
        by_kind = np.array(
            [ticks_to_money(own[position], tick) for own in solution.prices_by_kind - solution.prices]
        )
        surcharges = np.zeros(allocation.shape)
        surcharges[players] = by_kind[problem.shared.kind[problem.bidder_of]]
    outcome = AllocatedOutcome.from_allocation(
        market,
        allocation,
        ticks_to_money(solution.prices[position], tick),
        ticks_to_money(ticks, tick),
        seed=seed,
        warnings=tuple(notes),
        tick=tick,
        gifted=gifted,
        readings=readings,
        aim=aim,
        surcharges=surcharges,
        remarks=Remarks(
            overruled=solution.overruled,
            gained_by_never=tuple(sorted(market.players[i] for i in gained)),
            unproved=solution.unproved,
            unread_rules=market.provenance.unread_rules,
        ),
        versions=versions(),
        details=market.provenance.details,
    )
    if any(unfair_gifts(outcome)):
        return _without_gifts(outcome)
    return outcome


def problem_in_name_order(
    market: Market, readings: Sequence[Reading], players: Ints, ticks: Ints, aim: Aim
) -> tuple[Problem, Ints]:
    """These players' problem with the goods sorted by name, and where each of the market's goods then stands."""
    goods = market.name_order[1]
    position = np.argsort(goods)
    ordered = [readings[i].moved(position.tolist()) for i in players]
    return Problem.from_readings(market.reordered(players, goods), ordered, ticks[players], aim), position


def _without_gifts(outcome: AllocatedOutcome) -> AllocatedOutcome:
    """Lower all prices until everything is paid for. It is better to be inexact than to look like a favour."""
    paying = replace(outcome, gifted=np.zeros(outcome.allocation.shape, bool))
    share = float((outcome.budgets / np.maximum(paying.spent, outcome.budgets)).min())

    def lowered(amounts: Floats) -> Floats:
        return ticks_to_money(np.floor(amounts * share / float(outcome.tick)), outcome.tick)

    closed = np.isin(outcome.market.goods, outcome.cancelled) | (outcome.market.copies == 0)
    surcharges = None if outcome.surcharges is None else np.array(list(map(lowered, outcome.surcharges)))
    return replace(
        paying, prices=np.where(closed, outcome.prices, lowered(outcome.prices)), surcharges=surcharges
    )


def audit_outcome(outcome: AllocatedOutcome, answers: Answers) -> AllocatedOutcome:
    """The outcome with its standings, and how its answers were read. Raises `AuditError` if it has a fault."""
    audit = Exactness(outcome)
    for fault in chain(faults(outcome), audit.faults()):
        raise AuditError(
            f"The outcome failed its audit, so it was not returned. {fault} This is a fault in pacmarket, not in "
            "your input. Please report it; another seed may avoid it."
        )
    return replace(
        outcome, standings=audit.standings(), convention=answers.convention, understood=answers.understood
    )


def _searched(market: Market, readings: Sequence[Reading], ticks: Ints) -> Ints:
    """The players, richest first, without those who did not answer and whom no rule can need."""
    needed = np.array([reading.kind != "none" for reading in readings])
    # Rules that name players need them to be there.
    needed |= bool(market.stated or market.rules.keys() & {"with", "reserved"})
    for constraint in market_constraints(market):
        if constraint.is_minimum:
            needed[constraint.players] = True
    # What is closed is priced beyond the largest budget.
    needed[ticks.argmax()] = True
    order = np.argsort(-ticks)
    return np.asarray(order[needed[order]])
