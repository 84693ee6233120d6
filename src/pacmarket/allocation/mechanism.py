"""The mechanism of `allocate`: from a market and its players' valuations to an outcome that is not yet audited.

It draws the lottery, hands the search a `Problem`, and turns the search's `Solution` back into an outcome. The two
number things differently. The search sees *bidders*, which are players or teams, sorted richest first. It sees goods
sorted by name, so that the order of a file cannot change the result. It counts money in whole *ticks*.

`check` runs this same function again to confirm that an outcome is the one that its seed gives.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pacmarket.allocation.problem import Problem, problem_in_name_order
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers.solve import gained_by_never, solve
from pacmarket.audit.favours import unfair_gifts
from pacmarket.model.aims import Aim, Remarks
from pacmarket.model.constraints import market_constraints
from pacmarket.model.lottery import draw_ticks
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.reading import Reading
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.numbers import format_money, ticks_to_money
from pacmarket.util.versions import versions

# With fewer ticks than this in the smallest budget, a price cannot be set to within 1% of it.
_MIN_USEFUL_TICKS = 100


def run_mechanism(market: Market, readings: tuple[Reading, ...], seed: int, aim: Aim) -> AllocatedOutcome:
    """Return the outcome for these valuations, without the standings that the audit adds.

    Args:
        market: The players, the goods and the rules.
        readings: The valuation that was fitted to each player's answers.
        seed: Decides the lottery, and any random choices of the search.
        aim: The aim and its options.
    """
    tick, budgets = draw_ticks(market, seed, aim.after)
    warnings = []
    if budgets.min() < _MIN_USEFUL_TICKS:
        warnings.append(
            f"Money is counted in ticks of {format_money(float(tick), tick)}, which is coarse for the "
            "smallest budget. Bring the budgets closer together."
        )

    players = _players_to_search(market, readings, budgets)
    problem, good_columns = problem_in_name_order(market, readings, players, budgets, aim)
    problem, solution, final_budgets = solve(problem, budgets[players], seed)
    gainers = players[gained_by_never(problem, solution, budgets[players], seed)]
    # An aim that seeks an optimum may have put equal budgets in another order.
    budgets[players] = final_budgets

    def in_market_order(by_searched_player: Bools | Floats) -> Bools | Floats:
        """Return a (players, goods) array in the market's order, with 0 for those who were left out."""
        array = np.zeros((market.n_players, market.n_goods), by_searched_player.dtype)
        array[players] = by_searched_player[:, good_columns]
        return array

    surcharges = None
    surcharge_ticks = solution.prices_by_kind - solution.prices
    if surcharge_ticks.any():
        by_kind = np.array([ticks_to_money(row, tick) for row in surcharge_ticks])
        surcharges = in_market_order(by_kind[problem.shared.kind[problem.bidder_of]])

    outcome = AllocatedOutcome.from_allocation(
        market,
        allocation=in_market_order(solution.held[problem.bidder_of]),
        prices=ticks_to_money(solution.prices[good_columns], tick),
        budgets=ticks_to_money(budgets, tick),
        seed=seed,
        warnings=tuple(warnings),
        tick=tick,
        gifted=in_market_order(_gifts_by_player(problem, solution)),
        readings=readings,
        aim=aim,
        surcharges=surcharges,
        remarks=Remarks(
            overruled=solution.overruled,
            gained_by_never=tuple(sorted(market.players[i] for i in gainers)),
            unproved=solution.unproved,
            unread_rules=market.provenance.unread_rules,
        ),
        versions=versions(),
        details=market.provenance.details,
    )
    if any(unfair_gifts(outcome)):
        return _without_gifts(outcome)
    return outcome


def _players_to_search(market: Market, readings: Sequence[Reading], budgets: Ints) -> Ints:
    """Return the positions of the players that the search needs, richest first.

    Somebody who did not answer gets nothing unless a rule needs them, so leaving them out only saves time.
    """
    is_needed = np.array([reading.kind != "none" for reading in readings])
    # These rules can name any player, and would not be valid without them.
    if market.stated or market.rules.keys() & {"with", "reserved"}:
        is_needed[:] = True
    for constraint in market_constraints(market):
        if constraint.is_minimum:
            is_needed[constraint.players] = True
    # A closed good is priced above every budget, so the search must know the largest.
    is_needed[budgets.argmax()] = True
    richest_first = np.argsort(-budgets)
    return np.asarray(richest_first[is_needed[richest_first]])


def _gifts_by_player(problem: Problem, solution: Solution) -> Bools:
    """Return a mask of the goods that each of the problem's players holds without paying."""
    # A good that was assigned beforehand to one member of a team is free for the other members too.
    assigned_to_teammate = problem.assigned[problem.bidder_of] & ~problem.market.marks("assigned")
    return np.asarray(solution.gifted[problem.bidder_of] | assigned_to_teammate)


def _without_gifts(outcome: AllocatedOutcome) -> AllocatedOutcome:
    """Return the outcome with all prices lowered so far that everybody can pay for what they hold.

    This is for gifts that would look like favours. Lower prices may let some players afford a better bundle, but
    that is the smaller fault, and the outcome names them.
    """
    all_paid = replace(outcome, gifted=np.zeros(outcome.allocation.shape, bool))
    factor = float((outcome.budgets / np.maximum(all_paid.spent, outcome.budgets)).min())

    def lower(amounts: Floats) -> Floats:
        return ticks_to_money(np.floor(amounts * factor / float(outcome.tick)), outcome.tick)

    is_closed = np.isin(outcome.market.goods, outcome.cancelled) | (outcome.market.copies == 0)
    surcharges = None
    if outcome.surcharges is not None:
        surcharges = np.array([lower(row) for row in outcome.surcharges])
    return replace(
        all_paid, prices=np.where(is_closed, outcome.prices, lower(outcome.prices)), surcharges=surcharges
    )
