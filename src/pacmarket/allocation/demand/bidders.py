"""The choices of all bidders in one table, so that a compiled loop can go through them.

The table is sparse. It has a *column* for each good that a bidder might hold, in the order of an `AllocationProgram`,
and each bidder has only the rows that they could break. An allocation is then a mask of the columns, called `holds`.
"""

from typing import Any, NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW, SharedConstraints
from pacmarket.allocation.demand.best_bundle import best_bundle, cheapest_better_bundle
from pacmarket.allocation.demand.branch_and_bound import improve
from pacmarket.allocation.demand.choice import BARRED, KEPT, OPEN, Choice, Effort, Indicators, Rows, score_of
from pacmarket.allocation.program import AllocationProgram
from pacmarket.engine.kernels import as_int64, kernel
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.equilibrium.preferences import Pairs
from pacmarket.util.arrays import Bools, Floats, Ints, offsets

# Each bidder's first row counts their goods. The next two are empty unless a caller fills them, to limit a bundle's
# value or its number of unwanted goods. The bidder's own constraints follow.
VALUE_ROW = COUNT_ROW + 1
UNWANTED_ROW = COUNT_ROW + 2
_FIRST_OWN_ROW = COUNT_ROW + 3


class Bidders(NamedTuple):
    """The table. Rows and the goods of pairs are numbered from 0 within each bidder.

    Attributes:
        first_column: Bidder i has the columns `first_column[i]:first_column[i + 1]`.
        goods: For each column, its good.
        values: For each column, the good's value to the bidder.
        states: For each column, `BARRED`, `OPEN` or `KEPT`.
        is_free: Marks the columns that were assigned beforehand, and so cost nothing.
        pairs: The values of pairs of goods.
        min_gains: For each bidder, the least by which two bundles that are not tied can differ in value.
        kind: For each bidder, the row of a (kinds, goods) array of prices that applies to them.
        first_row: Bidder i has the rows `first_row[i]:first_row[i + 1]`.
        rows: The weights of the columns.
        low: Each row's least total.
        high: Each row's greatest total.
        multipliers: Each row's Lagrange multiplier from the last search, which makes the next one quicker.
    """

    first_column: Ints
    goods: Ints
    values: Floats
    states: Ints
    is_free: Bools
    pairs: Pairs
    min_gains: Floats
    kind: Ints
    first_row: Ints
    rows: Rows
    low: Ints
    high: Ints
    multipliers: Floats

    @staticmethod
    def from_program(program: AllocationProgram) -> "Bidders":
        """Return the table of a program's columns and own rows. A column that the program fixes stays fixed."""
        problem = program.problem
        n_bidders = len(problem.budgets)
        n_columns = len(program.goods)
        model = program.model
        is_free = problem.assigned[program.bidders, program.goods]
        states = np.where(model.upper[:n_columns] == 0, BARRED, OPEN)
        states[is_free | (model.lower[:n_columns] == 1)] = KEPT

        # The program has the own rows in the order of their bidders.
        own_rows = np.flatnonzero(program.own_rows[:, 1] != COUNT_ROW)
        owners = program.own_rows[own_rows, 0]
        n_own_rows = np.bincount(owners, minlength=n_bidders)
        first_row = offsets(n_own_rows + _FIRST_OWN_ROW)
        local_rows = _FIRST_OWN_ROW + np.arange(len(owners)) - offsets(n_own_rows)[owners]
        table_rows = first_row[owners] + local_rows
        low = np.full(first_row[-1], -NO_LIMIT)
        high = np.full(first_row[-1], NO_LIMIT)
        low[table_rows] = model.low[own_rows]
        high[table_rows] = model.high[own_rows]
        count_rows = np.flatnonzero(program.own_rows[:, 1] == COUNT_ROW)
        low[first_row[:-1] + COUNT_ROW] = model.low[count_rows]
        high[first_row[:-1] + COUNT_ROW] = np.minimum(model.high[count_rows], problem.max_goods)

        weights = program.own_weights()[own_rows].tocsc()
        largest_weight = np.ones(first_row[-1])
        np.maximum.at(largest_weight, table_rows[weights.indices], np.abs(weights.data))
        first_column = offsets(np.bincount(program.bidders, minlength=n_bidders))
        sums = problem.own.sums
        rows_of_sums = program.own_rows[own_rows, 1]
        largest_weight[table_rows[sums.has_indicators[rows_of_sums]]] = np.inf
        return Bidders(
            first_column=first_column,
            goods=program.goods.copy(),
            values=problem.good_values[program.bidders, program.goods],
            states=states,
            is_free=is_free,
            pairs=_pairs_by_column(program, first_column),
            min_gains=problem.min_gains,
            kind=problem.shared.kind,
            first_row=first_row,
            rows=Rows(
                weights.indptr.astype(np.int64),
                local_rows[weights.indices],
                weights.data,
                largest_weight,
                _indicators_by_bidder(program, owners, rows_of_sums, local_rows),
            ),
            low=low,
            high=high,
            multipliers=np.zeros(len(low)),
        )

    @property
    def owners(self) -> Ints:
        """For each column, its bidder."""
        return np.repeat(np.arange(len(self.kind)), np.diff(self.first_column))

    def shared_weights(self, shared: SharedConstraints) -> Any:
        """Return a sparse (columns, constraints) matrix of each column's weight in each shared constraint."""
        entries = shared.weights[self.goods].tocoo()
        entries.data = entries.data * shared.members[self.kind[self.owners[entries.row]], entries.col]
        entries.eliminate_zeros()
        return entries.tocsr()

    def with_row(self, row: int, weights: Ints, high: Ints | int = NO_LIMIT) -> "Bidders":
        """Return the table with one of the empty rows filled.

        Args:
            row: `VALUE_ROW` or `UNWANTED_ROW`.
            weights: Each column's weight in that row.
            high: The row's greatest total, for each bidder or for all.
        """
        rows = self.rows
        columns = np.flatnonzero(weights)
        largest_weight = rows.largest_weight.copy()
        np.maximum.at(largest_weight, self.first_row[self.owners] + row, np.abs(weights))
        filled_rows = Rows(
            start=rows.start + offsets(weights != 0),
            row=np.insert(rows.row, rows.start[columns], row),
            weight=np.insert(rows.weight, rows.start[columns], weights[columns]),
            largest_weight=largest_weight,
            indicators=rows.indicators,
        )
        filled = self._replace(
            rows=filled_rows, low=self.low.copy(), high=self.high.copy(), multipliers=self.multipliers.copy()
        )
        filled.high[self.first_row[:-1] + row] = high
        return filled


def _indicators_by_bidder(
    program: AllocationProgram, owners: Ints, sums_rows: Ints, local_rows: Ints
) -> Indicators:
    """Return the indicators of all bidders. Each has every indicator of the problem, with weights of their own.

    Args:
        program: Gives the columns.
        owners: For each row of the table that is an own constraint, its bidder.
        sums_rows: For each of those rows, its number in the problem's own constraints.
        local_rows: For each, its number among its bidder's rows.
    """
    from scipy import sparse

    sums = program.problem.own.sums
    n_indicators = len(sums.indicators)
    entries = sums.indicator_weights.tocsc()[:, sums_rows].tocoo()
    weights = sparse.csr_array(
        (entries.data, (owners[entries.col] * n_indicators + entries.row, local_rows[entries.col])),
        (len(program.choosing) * n_indicators, local_rows.max(initial=0) + 1),
    )
    return Indicators.from_matrices(sums.indicator_goods[program.goods], sums.thresholds, weights)


def _pairs_by_column(program: AllocationProgram, first_column: Ints) -> Pairs:
    """Return the pairs that each bidder could hold, with each good as its position among the bidder's columns."""
    pairs = []
    for bidder, pair_values in enumerate(program.problem.pairs):
        goods = program.goods[first_column[bidder] : first_column[bidder + 1]].tolist() if pair_values else []
        position = {good: index for index, good in enumerate(goods)}
        pairs.append(
            {
                (position[first], position[second]): extra
                for (first, second), extra in pair_values.items()
                if first in position and second in position
            }
        )
    return Pairs.of(pairs)


@kernel
def choice_of(bidders: Bidders, i: int, prices_by_kind: Floats, budget: float) -> tuple[Rows, Choice]:
    """Return the problem of bidder i at these prices. Its goods are the bidder's columns."""
    first = bidders.first_column[i]
    last = bidders.first_column[i + 1]
    good_prices = prices_by_kind[bidders.kind[i]]
    prices = np.zeros(last - first)
    for column in range(first, last):
        if not bidders.is_free[column]:
            prices[column - first] = good_prices[bidders.goods[column]]
    pairs = slice(bidders.pairs.first[i], bidders.pairs.first[i + 1])
    own_rows = slice(bidders.first_row[i], bidders.first_row[i + 1])
    choice = Choice(
        bidders.values[first:last],
        bidders.pairs.goods[pairs],
        bidders.pairs.worth[pairs],
        prices,
        budget,
        bidders.states[first:last],
        as_int64(0),
        bidders.low[own_rows],
        bidders.high[own_rows],
    )
    rows = bidders.rows
    table = rows.indicators
    count = len(table.threshold)
    indicators = Indicators(
        table.good_start[first : last + 1],
        table.indicator,
        table.threshold,
        table.start[i * count : (i + 1) * count + 1],
        table.row,
        table.weight,
    )
    starts = rows.start[first : last + 1]
    return Rows(starts, rows.row, rows.weight, rows.largest_weight[own_rows], indicators), choice


class Demand:
    """Finds the bidders who can afford a better bundle than they hold, over all the bundles that they may hold.

    Attributes:
        problem: The market.
        bidders: The table of those bundles.
    """

    def __init__(self, program: AllocationProgram) -> None:
        """Take the bidders from a program that has all of its problem's candidates, and has not been restricted."""
        self.problem = program.problem
        self._owners = program.bidders
        self.bidders = Bidders.from_program(program)

    def better_bundles(self, prices_by_kind: Ints, held: Bools) -> dict[int, Bools]:
        """Return a better affordable bundle, as a mask of goods, for each bidder for whom a quick search finds one.

        The result is empty only if nobody has one.
        """
        parameters = self.problem.parameters
        bidders = self.bidders
        prices = prices_by_kind.astype(np.float64)
        budgets = self.problem.budgets_at(prices_by_kind).astype(np.float64)
        holds = held[self._owners, bidders.goods]
        better = holds.copy()
        is_rota = self.problem.market.has_rota_rules
        steps = parameters.quick_demand_steps if is_rota else parameters.fit_demand_steps
        effort = Effort(parameters.exact_bound_rounds, steps, 0.0)
        values, is_undecided = _improve_all(bidders, prices, budgets, effort, better)
        # Branch and bound often misses a better rota. Elsewhere, the slow search is worth its time only before
        # everybody is taken to be exact.
        for i in np.flatnonzero(is_undecided & (is_rota or (better == holds).all())).tolist():
            rows, choice = choice_of(bidders, i, prices, budgets[i])
            if is_rota:
                bundle = cheapest_better_bundle(rows, choice, values[i], parameters)
            else:
                bundle = best_bundle(rows, choice, values[i], bidders.min_gains[i], parameters)
            if bundle is not None:
                better[bidders.first_column[i] : bidders.first_column[i + 1]] = bundle

        bundles = {}
        for i in np.unique(self._owners[better != holds]).tolist():
            columns = slice(bidders.first_column[i], bidders.first_column[i + 1])
            bundles[i] = np.zeros(held.shape[1], bool)
            bundles[i][bidders.goods[columns]] = better[columns]
        return bundles


@kernel
def _improve_all(
    bidders: Bidders, prices_by_kind: Floats, budgets: Floats, effort: Effort, holds: Bools
) -> tuple[Floats, Bools]:
    """Replace each bidder's bundle in `holds` with a better affordable one, if a search of this effort finds any.

    Returns:
        The value of each bidder's old bundle, and a mask of those for whom the search found nothing but did not finish.
    """
    values = np.zeros(len(budgets))
    is_undecided = np.zeros(len(budgets), np.bool_)
    for i in range(len(budgets)):
        bundle = holds[bidders.first_column[i] : bidders.first_column[i + 1]]
        # The old bundle counts even if it is over the budget, since it may have gifts.
        values[i] = score_of(choice_of(bidders, i, prices_by_kind, np.inf)[1], bundle)
        rows, choice = choice_of(bidders, i, prices_by_kind, budgets[i])
        multipliers = bidders.multipliers[bidders.first_row[i] : bidders.first_row[i + 1]]
        own_effort = Effort(effort.bound_rounds, effort.steps, bidders.min_gains[i])
        best_value, is_finished = improve(rows, choice, own_effort, multipliers, values[i], bundle)
        is_undecided[i] = not is_finished and best_value == values[i]
    return values, is_undecided
