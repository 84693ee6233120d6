"""Prices that nearly clear the market, from the equilibrium of a smooth version of it.

Demand for whole goods jumps as prices move, so tâtonnement from nothing needs thousands of rounds. Here a bidder may
instead hold any share of a good, and their demand is continuous:

    share = clip((value - charges - money_value * price) / temperature, 0, 1)

The *charges* are the Lagrange multipliers of the bidder's own constraints, and `money_value` is that of their budget.
This is the best fractional bundle when the sum of the squared shares has a small cost, which the temperature sets.

One *sweep* takes each multiplier and each price in turn, and moves it by Newton's method until its constraint is met.
The temperature falls from sweep to sweep. This is coordinate ascent on the dual (Hildreth, 1957), with budgets added.
Values of pairs of goods are ignored, and so are constraints with indicators.
Money is in units of a typical price.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW
from pacmarket.allocation.demand.bidders import Bidders
from pacmarket.allocation.demand.choice import BARRED, KEPT
from pacmarket.allocation.problem import Problem
from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.progress import report_progress

# A value so large that a good with it is always held, and one with minus it never.
_DECISIVE_VALUE = 1e6
# At a typical price, a good of middling value is just worth buying.
_FIRST_MONEY_VALUE = 0.5
# Somebody who can afford all that they want puts no value on money. They must still respond to prices a little.
_MIN_MONEY_VALUE = 0.05
# Newton's method is not reliable far from the solution. So in one step a share changes by at most the first of these,
# and the value of money by at most the second.
_MAX_SHARE_CHANGE = 0.5
_MAX_MONEY_CHANGE = 0.1
# A constraint gets up to this many steps in a sweep, unless a step changes its total by less than the tolerance.
_MAX_NEWTON_STEPS = 3
_TOTAL_TOLERANCE = 0.1
# Stands in for a slope of 0, so that a step is as long as it may be.
_TINY = 1e-9


class _Constraints(NamedTuple):
    """All constraints, own and shared. Row r has the weights `weight[start[r]:start[r + 1]]` for those `column`s."""

    start: Ints
    column: Ints
    weight: Floats
    low: Ints
    high: Ints
    is_priced: Bools


class _State(NamedTuple):
    """What the sweeps change, and the two arrays that link bidders and columns.

    Attributes:
        multipliers: For each constraint, its price if it is priced, and otherwise its charge.
        net_values: For each column, its value less its charges.
        prices: For each column, what the whole bidder pays for it.
        money_values: For each bidder, the multiplier of their budget.
    """

    multipliers: Floats
    net_values: Floats
    prices: Floats
    money_values: Floats
    owners: Ints
    first_column: Ints


def smooth_prices(problem: Problem, bidders: Bidders, attempt: int = 0) -> Floats:
    """Return a price in ticks for each of the problem's shared constraints. It is 0 for those that may have none.

    The number of the attempt decides how much of their budgets the bidders leave unspent.
    """
    parameters = problem.parameters
    shared = problem.shared
    constraints = _all_constraints(problem, bidders)
    first_shared = len(constraints.low) - len(shared.low)
    owners = bidders.owners
    net_values = np.select(
        [bidders.states == KEPT, bidders.states == BARRED],
        [_DECISIVE_VALUE, -_DECISIVE_VALUE],
        bidders.values,
    )
    state = _State(
        multipliers=np.zeros(len(constraints.low)),
        net_values=net_values,
        prices=np.zeros(len(owners)),
        money_values=np.full(len(problem.budgets), _FIRST_MONEY_VALUE),
        owners=owners,
        first_column=bidders.first_column,
    )
    team_sizes = shared.size[shared.kind]
    unit = problem.typical_price
    budgets = problem.budgets
    prices = np.zeros(len(shared.low))
    margin = parameters.income_margins[attempt % len(parameters.income_margins)]
    # The margin must leave something to the poorest.
    margins = np.minimum(margin, budgets / unit / 2)
    n_sweeps = int(
        np.clip(parameters.sweep_columns // max(len(owners), 1), parameters.min_sweeps, parameters.max_sweeps)
    )
    for sweep, temperature in enumerate(np.geomspace(*parameters.temperatures, n_sweeps).tolist()):
        report_progress("Estimating prices", sweep, n_sweeps)
        if problem.duties is not None:
            budgets = problem.budgets_at(problem.prices_by_kind(prices))
        incomes = (budgets / unit - margins) * team_sizes
        _sweep(constraints, state, incomes, temperature)
        prices = np.where(shared.priced, state.multipliers[first_shared:] * unit, 0.0)
    return prices


def _all_constraints(problem: Problem, bidders: Bidders) -> _Constraints:
    """Return the bidders' own constraints, followed by the shared ones. An optional minimum gets no limits."""
    from scipy import sparse

    shared = problem.shared
    owners = bidders.owners
    columns = np.arange(len(owners))
    entry_columns = np.repeat(columns, np.diff(bidders.rows.start))
    own_rows = bidders.first_row[np.append(owners, owners[entry_columns])]
    own_rows += np.append(np.full(len(owners), COUNT_ROW), bidders.rows.row)
    own_weights = np.append(np.ones(len(owners)), bidders.rows.weight)
    own = sparse.csr_array(
        (own_weights, (own_rows, np.append(columns, entry_columns))), (len(bidders.low), len(owners))
    )

    # Assigned goods cost nothing, so they are taken out of the shared constraints beforehand.
    for_sale = bidders.shared_weights(shared).T * ~bidders.is_free
    for_sale.eliminate_zeros()
    used = shared.totals(problem.assigned)
    low = np.where((shared.low > 0) & ~shared.optional, shared.low - used, -NO_LIMIT)
    high = np.where(shared.high < NO_LIMIT, shared.high - used, NO_LIMIT)

    matrix = sparse.vstack([own, for_sale], format="csr")
    has_indicators = np.isinf(bidders.rows.largest_weight)
    return _Constraints(
        start=matrix.indptr.astype(np.int64),
        column=matrix.indices.astype(np.int64),
        weight=matrix.data.astype(np.float64),
        low=np.append(np.where(has_indicators, -NO_LIMIT, bidders.low), low),
        high=np.append(np.where(has_indicators, NO_LIMIT, bidders.high), high),
        is_priced=np.append(np.zeros(len(bidders.low), bool), shared.priced),
    )


@kernel
def _sweep(constraints: _Constraints, state: _State, incomes: Floats, temperature: float) -> None:
    """Adjust every multiplier once. `incomes` is what each bidder, with all their members, is to spend."""
    for row in range(len(constraints.low)):
        for _ in range(_MAX_NEWTON_STEPS):
            if _adjust_constraint(constraints, state, row, temperature):
                break

    sum_before = 0.0
    sum_after = 0.0
    for i in range(len(incomes)):
        sum_before += state.money_values[i]
        _adjust_money_value(state, i, incomes[i], temperature)
        sum_after += state.money_values[i]

    # If everybody values money more, prices are simply too high. Scaling them back leaves demand as it was. Without
    # this, minimums would absorb the change, and the level of prices would hardly move.
    factor = sum_before / sum_after
    for row in range(len(constraints.low)):
        if constraints.is_priced[row]:
            state.multipliers[row] *= factor
    for column in range(len(state.prices)):
        state.prices[column] *= factor


@subroutine
def _adjust_constraint(constraints: _Constraints, state: _State, row: int, temperature: float) -> bool:
    """Take one Newton step on a constraint's multiplier. Return whether the constraint is now about met."""
    is_priced = constraints.is_priced[row]
    entries = range(constraints.start[row], constraints.start[row + 1])
    # Totals are multiplied by the temperature here, which saves a division for each entry.
    total = 0.0
    slope = _TINY
    largest_effect = _TINY
    for at in entries:
        column = constraints.column[at]
        weight = constraints.weight[at]
        money_value = state.money_values[state.owners[column]]
        gain = state.net_values[column] - money_value * state.prices[column]
        effect = weight * money_value if is_priced else weight
        largest_effect = np.fmax(largest_effect, abs(effect))
        total += weight * np.fmin(np.fmax(gain, 0.0), temperature)
        slope += weight * effect * ((gain > 0) & (gain < temperature))

    # A multiplier is positive only at the constraint's maximum, and negative only at its minimum.
    old = state.multipliers[row]
    for_maximum = old + (total - constraints.high[row] * temperature) / slope
    for_minimum = old + (total - constraints.low[row] * temperature) / slope
    wanted_step = max(for_maximum, 0.0) + min(for_minimum, 0.0) - old
    max_step = _MAX_SHARE_CHANGE * temperature / largest_effect
    step = min(max(wanted_step, -max_step), max_step)
    if step == 0:
        return True
    state.multipliers[row] += step
    for at in entries:
        if is_priced:
            state.prices[constraints.column[at]] += step * constraints.weight[at]
        else:
            state.net_values[constraints.column[at]] -= step * constraints.weight[at]
    return bool(step == wanted_step and abs(step) * slope < _TOTAL_TOLERANCE * temperature)


@subroutine
def _adjust_money_value(state: _State, i: int, income: float, temperature: float) -> None:
    """Take one Newton step on the multiplier of bidder i's budget."""
    money_value = state.money_values[i]
    spent = 0.0
    slope = _TINY
    for column in range(state.first_column[i], state.first_column[i + 1]):
        price = state.prices[column]
        gain = state.net_values[column] - money_value * price
        spent += price * np.fmin(np.fmax(gain, 0.0), temperature)
        slope += price * price * ((gain > 0) & (gain < temperature))
    max_step = _MAX_MONEY_CHANGE * money_value
    step = min(max((spent - income * temperature) / slope, -max_step), max_step)
    state.money_values[i] = max(money_value + step, _MIN_MONEY_VALUE)
