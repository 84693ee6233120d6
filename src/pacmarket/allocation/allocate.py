"""`allocate`: read each player's answers, search, audit, return."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from pacmarket.allocation.problem import Wishes
from pacmarket.allocation.readings.fitting import readings_of
from pacmarket.allocation.solvers.solve import gained_by_never, solve
from pacmarket.audit.exactness import Exactness
from pacmarket.audit.favours import unfair_gifts
from pacmarket.audit.feasibility import faults
from pacmarket.engine.threads import one_blas_thread
from pacmarket.model.aims import Aim, Remarks
from pacmarket.model.answers import Answers, Reading, require_answers
from pacmarket.model.constraints import constraints
from pacmarket.model.lottery import draw_ticks
from pacmarket.model.market import Market, require_market
from pacmarket.model.outcome import AllocatedOutcome, Outcome, require_whole
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.errors import AuditError, InputError, PacMarketWarning
from pacmarket.util.numbers import as_money, in_full, whole
from pacmarket.util.versions import versions

# With fewer ticks than this, a price cannot be set to within 1% of the smallest budget.
_FEW_TICKS = 100
# Shares that agree to so many digits are left to the lottery.
_SHARE_DIGITS = 6


def allocate(
    market: Market,
    answers: Answers | Mapping[Any, Any],
    seed: int = 0,
    aim: str = "wanted",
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
    seed = whole(seed, "seed")
    chosen = Aim.of(aim, min_choices, worst_rank, () if after is None else tiers_after(after, market))
    wording = market.provenance.wording.saying(words, language)._replace(scale=answers.convention.scale)
    with one_blas_thread():
        outcome = decide(market, read(market, answers), seed, chosen)
    outcome = audited(replace(outcome, wording=wording), answers)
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


def require_allocated(outcome: Outcome, place: str) -> AllocatedOutcome:
    """Refuse anything but the organiser's own outcome of `allocate` or `amend`."""
    require_whole(outcome)
    if not isinstance(outcome, AllocatedOutcome):
        raise InputError(
            f"{place}: this outcome was made by `learn`. Give one that `allocate` or `amend` wrote."
        )
    return outcome


def require_allocatable(market: Market) -> None:
    """Refuse a market whose files had a column that may be a rule, and was passed over."""
    require_market(market)
    if market.provenance.refusal:
        raise InputError(market.provenance.refusal)


def read(market: Market, answers: Answers) -> tuple[Reading, ...]:
    """Every player's reading. Somebody must have answered."""
    responses = answers.of(market)
    if not any(responses):
        raise InputError("answers: there are none. Give at least one player's ratings, ranking or values.")
    return tuple(readings_of(market, responses, answers.convention.blank))


def decide(market: Market, readings: tuple[Reading, ...], seed: int, aim: Aim) -> AllocatedOutcome:
    """The mechanism itself, without its audit. It sees the goods by name, so no file's order can matter."""
    tick, ticks = draw_ticks(market, seed, aim.after)
    notes = []
    if ticks.min() < _FEW_TICKS:
        notes.append(
            f"Money is counted in ticks of {in_full(float(tick), tick)}, which is coarse for the smallest budget. "
            "Bring the budgets closer together."
        )
    players = _searched(market, readings, ticks)
    wishes, position = wishes_by_name(market, readings, players, ticks, aim)
    wishes, solution, budgets = solve(wishes, ticks[players], seed)
    gained = players[gained_by_never(wishes, solution, ticks[players], seed)]
    ticks[players] = budgets

    allocation, gifted = np.zeros((2, market.n_players, market.n_goods), bool)
    allocation[players] = solution.held[wishes.team_of][:, position]
    gifted[players] = solution.gifted[wishes.team_of][:, position]
    # A good that is assigned to one member of a team is free for all of them.
    gifted[players] |= (wishes.assigned[wishes.team_of] & ~wishes.market.marks("assigned"))[:, position]
    surcharges = None
    if (solution.faced != solution.prices).any():
        by_kind = np.array([as_money(own[position], tick) for own in solution.faced - solution.prices])
        surcharges = np.zeros(allocation.shape)
        surcharges[players] = by_kind[wishes.shared.kind[wishes.team_of]]
    outcome = AllocatedOutcome.of(
        market,
        allocation,
        as_money(solution.prices[position], tick),
        as_money(ticks, tick),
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


def wishes_by_name(
    market: Market, readings: Sequence[Reading], players: Ints, ticks: Ints, aim: Aim
) -> tuple[Wishes, Ints]:
    """These players' wishes with the goods sorted by name, and where each of the market's goods then stands."""
    goods = market.name_order[1]
    position = np.argsort(goods)
    ordered = [readings[i].moved(position.tolist()) for i in players]
    return Wishes.of(market.reordered(players, goods), ordered, ticks[players], aim), position


def _without_gifts(outcome: AllocatedOutcome) -> AllocatedOutcome:
    """Lower all prices until everything is paid for. It is better to be inexact than to look like a favour."""
    paying = replace(outcome, gifted=np.zeros(outcome.allocation.shape, bool))
    share = float((outcome.budgets / np.maximum(paying.spent, outcome.budgets)).min())

    def lowered(amounts: Floats) -> Floats:
        return as_money(np.floor(amounts * share / float(outcome.tick)), outcome.tick)

    closed = np.isin(outcome.market.goods, outcome.cancelled) | (outcome.market.copies == 0)
    surcharges = None if outcome.surcharges is None else np.array(list(map(lowered, outcome.surcharges)))
    return replace(
        paying, prices=np.where(closed, outcome.prices, lowered(outcome.prices)), surcharges=surcharges
    )


def audited(outcome: AllocatedOutcome, answers: Answers) -> AllocatedOutcome:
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
    for constraint in constraints(market):
        if constraint.is_minimum:
            needed[constraint.players] = True
    # What is closed is priced beyond the largest budget.
    needed[ticks.argmax()] = True
    order = np.argsort(-ticks)
    return np.asarray(order[needed[order]])
