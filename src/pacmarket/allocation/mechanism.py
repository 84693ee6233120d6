"""The mechanism of `allocate`: from a market and its players' valuations to an outcome that is not yet audited.

It draws the lottery, hands the search a `Problem`, and turns the search's `Solution` back into an outcome. The two
number things differently. The search sees *bidders*, which are players or teams, sorted richest first. It sees goods
sorted by name, so that the order of a file cannot change the result. It counts money in whole *ticks*.

`check` runs this same function again to confirm that an outcome is the one that its seed gives.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pacmarket.allocation.parameters import parameters_for
from pacmarket.allocation.problem import Problem, problem_in_name_order
from pacmarket.allocation.solution import Solution
from pacmarket.allocation.solvers.cancelling import cancelled_goods
from pacmarket.allocation.solvers.solve import gained_by_never, solve
from pacmarket.audit.favours import unfair_gifts
from pacmarket.model.aims import Aim, Remarks, SearchOptions
from pacmarket.model.lottery import draw_ticks
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.model.reading import Reading
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.numbers import format_money, ticks_to_money
from pacmarket.util.progress import progress_part
from pacmarket.util.versions import versions

# With fewer ticks than this in the smallest budget, a price cannot be set to within 1% of it.
_MIN_USEFUL_TICKS = 100


def run_mechanism(
    market: Market, readings: tuple[Reading, ...], seed: int, aim: Aim, options: SearchOptions
) -> AllocatedOutcome:
    """Return the outcome for these valuations, without the breaches and standings that the audit adds.

    Args:
        market: The players, the goods and the rules.
        readings: The valuation that was fitted to each player's answers.
        seed: Decides the lottery, and any random choices of the search.
        aim: The aim and its options.
        options: How much work the search may do, and whether it ends with swaps.
    """
    tick, budgets = draw_ticks(market, seed, aim.after)
    warnings = []
    if budgets.min() < _MIN_USEFUL_TICKS:
        warnings.append(
            f"Money is counted in ticks of {format_money(float(tick), tick)}, which is coarse for the "
            "smallest budget. Bring the budgets closer together."
        )

    players = _players_to_search(market, readings, budgets)
    problem, good_columns = problem_in_name_order(
        market, readings, players, budgets, aim, parameters_for(options)
    )
    with progress_part(0.0, 0.8):
        problem, solution, solver = solve(problem, seed)
    with progress_part(0.8, 1.0):
        gainers = players[gained_by_never(problem, solution, seed)]
    if solution.player_budgets is not None:
        budgets[players] = solution.player_budgets
    is_closed = cancelled_goods(problem, solution.held) | (problem.market.copies == 0)
    if problem.duties is not None:
        problem = replace(problem, duties=problem.duties.without_goods(is_closed))

    def in_market_order(by_searched_player: Bools | Floats) -> Bools | Floats:
        """Return a (players, goods) array in the market's order, with 0 for those who were left out."""
        array = np.zeros((market.n_players, market.n_goods), by_searched_player.dtype)
        array[players] = by_searched_player[:, good_columns]
        return array

    def as_outcome(solution: Solution) -> AllocatedOutcome:
        """Return the outcome in the market's order, with money in tokens."""
        allowances = np.zeros(market.n_players, np.int64)
        allowances[players] = problem.allowances(solution.prices_by_kind)[problem.bidder_of]
        solution = solution.with_closed_goods(problem, is_closed)
        surcharges = None
        surcharge_ticks = solution.prices_by_kind - solution.prices
        if surcharge_ticks.any():
            by_kind = np.array([ticks_to_money(row, tick) for row in surcharge_ticks])
            surcharges = in_market_order(by_kind[problem.shared.kind[problem.bidder_of]])
        return AllocatedOutcome.from_allocation(
            market,
            allocation=in_market_order(solution.held[problem.bidder_of]),
            prices=ticks_to_money(solution.prices[good_columns], tick),
            budgets=ticks_to_money(budgets + allowances, tick),
            seed=seed,
            warnings=tuple(warnings),
            tick=tick,
            gifted=in_market_order(_gifts_by_player(problem, solution)),
            readings=readings,
            aim=aim,
            surcharges=surcharges,
            allowances=ticks_to_money(allowances, tick) if allowances.any() else None,
            solver=solver,
            search_options=options,
            remarks=Remarks(
                overruled=solution.overruled,
                gained_by_never=tuple(sorted(market.players[i] for i in gainers)),
                unproved=tuple(dict.fromkeys(solution.unproved)),
                unread_rules=market.provenance.unread_rules,
            ),
            versions=versions(),
            details=market.provenance.details,
        )

    outcome = as_outcome(solution)
    if any(unfair_gifts(outcome)):
        # Lower prices may let some players afford a better bundle. That is a smaller fault than a gift that looks like
        # a favour, and the outcome names those players.
        return as_outcome(solution.without_gifts(problem))
    return outcome


def _players_to_search(market: Market, readings: Sequence[Reading], budgets: Ints) -> Ints:
    """Return the positions of the players that the search needs, richest first.

    Somebody who did not answer gets nothing unless a rule needs them, so leaving them out only saves time.
    """
    is_needed = np.array([reading.kind != "none" for reading in readings])
    # These rules can name or need any player, and allowances are measured against the mean of all players.
    if market.stated or market.rules.keys() & {"with", "reserved"} or market.has_minimums:
        is_needed[:] = True
    is_needed |= market.marks("assigned").any(axis=1)
    # A closed good is priced above every budget, so the search must know the largest.
    is_needed[budgets.argmax()] = True
    richest_first = np.argsort(-budgets)
    return np.asarray(richest_first[is_needed[richest_first]])


def _gifts_by_player(problem: Problem, solution: Solution) -> Bools:
    """Return a mask of the goods that each of the problem's players holds without paying."""
    # A good that was assigned beforehand to one member of a team is free for the other members too.
    assigned_to_teammate = problem.assigned[problem.bidder_of] & ~problem.market.marks("assigned")
    return np.asarray(solution.gifted[problem.bidder_of] | assigned_to_teammate)
