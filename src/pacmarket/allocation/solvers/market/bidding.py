"""One round of the auction, in which the bidders choose their bundles one after another.

A bidder first finds the best value that they can afford. People's ratings have many ties, so there are usually many
bundles of that value. The bidder then picks the one that best fits what the others hold at that moment: it avoids goods
that are overfull, favours goods that lack takers, and is otherwise cheap. That pick costs the bidder nothing, and it
removes most of the excess demand that prices alone could not.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.demand.bidders import VALUE_ROW, Bidders, choice_of
from pacmarket.allocation.demand.branch_and_bound import improve
from pacmarket.allocation.demand.choice import (
    MIN_AFFORDABLE_SCORE,
    Choice,
    Effort,
    Indicators,
    Rows,
    score_of,
)
from pacmarket.engine.kernels import as_int64, kernel, subroutine
from pacmarket.util.arrays import Bools, Floats, Ints

# A pick replaces a bundle only if it fits better by more than rounding errors could account for.
_MIN_BETTER_FIT = 1e-6


class Crowding(NamedTuple):
    """How full each shared constraint is.

    Attributes:
        start: Good g has the weight `weight[at]` in the row `row[at]`, for each `at` in `start[g]:start[g + 1]`.
        members: A (kinds, rows) array of how many players of such a bidder the row counts.
        totals: Each row's total. A round keeps it up to date.
        low: The least total that would clear each row at its present price.
        high: The greatest such total.
    """

    start: Ints
    row: Ints
    weight: Ints
    members: Ints
    totals: Ints
    low: Ints
    high: Ints


class TieBreak(NamedTuple):
    """What a bidder needs in order to pick among equally good bundles.

    Attributes:
        bidders: The table of bidders, with `whole_values` as the weights of its `VALUE_ROW`.
        whole_values: For each column, its value as a whole number.
        has_ties: Marks the bidders whose values those whole numbers express exactly. Only they pick.
        crowding_cost: What one unit of excess demand counts, in typical prices.
        steps: How many steps of branch and bound a pick may take.
        noise: For each column, a small random cost.
        typical_price: In ticks.
    """

    bidders: Bidders
    whole_values: Ints
    has_ties: Bools
    crowding_cost: float
    steps: int
    noise: Floats
    typical_price: float


@kernel
def bid_in_turn(
    bidders: Bidders,
    tie_break: TieBreak,
    crowding: Crowding,
    order: Ints,
    prices_by_kind: Floats,
    budgets: Floats,
    effort: Effort,
    holds: Bools,
) -> tuple[Bools, Bools]:
    """Let some bidders choose again.

    Args:
        bidders: What each bidder may hold, and its value.
        tie_break: How they pick among equally good bundles.
        crowding: How full the shared constraints are.
        order: The bidders who choose, in order.
        prices_by_kind: A (kinds, goods) array of prices in ticks.
        budgets: What each bidder may spend, in ticks.
        effort: How hard each looks for their best value. Its `min_gain` is not used.
        holds: The mask of held columns, which is changed. Each bundle in it keeps its bidder's own constraints.

    Returns:
        Two masks of bidders who chose. The first marks those who could afford no bundle that keeps their constraints,
        and so took the cheapest. The second marks those whose search for the best value did not finish.
    """
    is_short = np.zeros(len(budgets), np.bool_)
    is_undecided = np.zeros(len(budgets), np.bool_)
    for i in order:
        bundle = holds[bidders.first_column[i] : bidders.first_column[i + 1]]
        multipliers = bidders.multipliers[bidders.first_row[i] : bidders.first_row[i + 1]]
        _count_bundle(bidders, crowding, i, holds, as_int64(-1))
        rows, choice = choice_of(bidders, i, prices_by_kind, budgets[i])
        own_effort = Effort(effort.bound_rounds, effort.steps, bidders.min_gains[i])
        old_score = score_of(choice, bundle)
        # An affordable bundle is looked for first, since the bound makes that search far shorter.
        score, is_finished = improve(
            rows, choice, own_effort, multipliers, max(old_score, MIN_AFFORDABLE_SCORE), bundle
        )
        is_undecided[i] = not is_finished
        is_short[i] = score <= MIN_AFFORDABLE_SCORE
        if is_short[i]:
            improve(rows, choice, own_effort, multipliers, old_score, bundle)
        elif tie_break.has_ties[i]:
            _pick_among_ties(tie_break, crowding, i, rows.indicators, choice, effort.bound_rounds, bundle)
        _count_bundle(bidders, crowding, i, holds, as_int64(1))
    return is_short, is_undecided


@subroutine
def _count_bundle(bidders: Bidders, crowding: Crowding, i: int, holds: Bools, sign: int) -> None:
    """Add bidder i's bundle to the totals, or take it from them if `sign` is -1."""
    members = crowding.members[bidders.kind[i]]
    for column in range(bidders.first_column[i], bidders.first_column[i + 1]):
        if holds[column]:
            good = bidders.goods[column]
            for at in range(crowding.start[good], crowding.start[good + 1]):
                row = crowding.row[at]
                crowding.totals[row] += sign * crowding.weight[at] * members[row]


@subroutine
def _pick_among_ties(
    tie_break: TieBreak,
    crowding: Crowding,
    i: int,
    indicators: Indicators,
    choice: Choice,
    bound_rounds: int,
    bundle: Bools,
) -> None:
    """Replace bidder i's bundle with the best fit among the affordable ones of the same value.

    This is the same kind of search as for the best value. The fit is what it maximises, and the value is a constraint.
    """
    bidders = tie_break.bidders
    first = bidders.first_column[i]
    members = crowding.members[bidders.kind[i]]
    fits = np.empty(len(bundle))
    old_fit = 0.0
    value = 0
    for position in range(len(bundle)):
        column = first + position
        excess = _added_excess(crowding, members, bidders.goods[column])
        cost = choice.prices[position] / tie_break.typical_price + tie_break.noise[column]
        fits[position] = -cost - tie_break.crowding_cost * excess
        if bundle[position]:
            old_fit += fits[position]
            value += tie_break.whole_values[column]

    own_rows = slice(bidders.first_row[i], bidders.first_row[i + 1])
    low = bidders.low[own_rows]
    low[VALUE_ROW] = value
    table = bidders.rows
    starts = table.start[first : first + len(bundle) + 1]
    rows = Rows(starts, table.row, table.weight, table.largest_weight[own_rows], indicators)
    pick = Choice(
        fits,
        choice.pairs,
        choice.pair_values,
        choice.prices,
        choice.budget,
        choice.states,
        choice.max_new,
        low,
        choice.high,
    )
    effort = Effort(bound_rounds, tie_break.steps, _MIN_BETTER_FIT)
    improve(rows, pick, effort, bidders.multipliers[own_rows], old_fit, bundle)


@subroutine
def _added_excess(crowding: Crowding, members: Ints, good: int) -> int:
    """Return how much further from clearing the shared constraints get if a bidder takes a good. It may be negative."""
    added = 0
    for at in range(crowding.start[good], crowding.start[good + 1]):
        row = crowding.row[at]
        before = crowding.totals[row]
        after = before + crowding.weight[at] * members[row]
        added += max(after - crowding.high[row], crowding.low[row] - after, 0)
        added -= max(before - crowding.high[row], crowding.low[row] - before, 0)
    return int(added)
