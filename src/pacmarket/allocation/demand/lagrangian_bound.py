"""An upper bound on the value of any bundle that a bidder can afford, by Lagrangian relaxation.

The budget and each row get a *multiplier*, which turns that limit into a charge on each good. A good's *net value* is
its value less those charges. The best goods by net value then bound every bundle, whatever the multipliers are. A few
subgradient steps, with the step size of Polyak (1969), find multipliers that make the bound tight.

The number of goods is limited directly and needs no multiplier. So the entry `COUNT_ROW` of the multipliers is used
for the budget.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW
from pacmarket.allocation.demand.choice import Choice, Effort, Rows
from pacmarket.engine.kernels import subroutine
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Floats, Ints

_BUDGET = COUNT_ROW
# The budget's multiplier never quite reaches 0, so that of two equal goods the cheaper is tried first.
_MIN_CHARGE = 1e-9
# After a step that did not lower the bound, the next one is this much shorter.
_STEP_DECAY = 0.7


class Remainder(NamedTuple):
    """What is left to choose, once the goods that the bidder must take are in the bundle.

    Attributes:
        goods: The goods that may still be added.
        max_values: For each good, the most that it can add to a bundle, with its share of any pairs.
        totals: Each row's total so far.
        cost: The cost so far.
        min_count: How many goods must be added.
        max_count: How many may.
    """

    goods: Ints
    max_values: Floats
    totals: Ints
    cost: float
    min_count: int
    max_count: int


@subroutine
def tighten_bound(
    rows: Rows,
    choice: Choice,
    rest: Remainder,
    effort: Effort,
    target: float,
    multipliers: Floats,
    net: Floats,
) -> tuple[float, float]:
    """Lower the bound on what the remaining goods can add, until it is below `target` or the rounds are used up.

    Args:
        rows: The weights of the goods.
        choice: The bidder's problem.
        rest: What is left of it.
        effort: Gives the number of rounds.
        target: What the remaining goods would have to add to beat the best known bundle.
        multipliers: Where to start. They are overwritten with the best that were found.
        net: Is overwritten with the net values at those multipliers.

    Returns:
        The bound, and the net value that a good must exceed to enter the bundle that attains it.
    """
    picked = np.empty(rest.max_count + 1, np.int64)
    trial = multipliers.copy()
    gradient = np.empty(len(trial))
    price_scale = _MIN_CHARGE
    for good in rest.goods:
        price_scale = max(price_scale, abs(choice.prices[good]))
    best_bound = np.inf
    entry_value = 0.0
    step_share = 1.0
    is_current = False
    for _ in range(effort.bound_rounds):
        _clip_multipliers(choice, trial, price_scale)
        _find_net_values(rows, choice, rest, trial, net)
        count = _pick_best(rest, net, picked)
        bound = slack_value(choice, trial, rest.totals, rest.cost)
        for good in picked[:count]:
            bound += net[good]
        is_current = bound < best_bound
        if is_current:
            best_bound = bound
            entry_value = 0.0
            if count and (count == rest.max_count or net[picked[count - 1]] < 0):
                entry_value = net[picked[count - 1]]
            for row in range(len(trial)):
                multipliers[row] = trial[row]
        else:
            step_share *= _STEP_DECAY
        if best_bound < target + effort.min_gain:
            break
        squared_length = _find_gradient(rows, choice, rest, picked[:count], trial, price_scale, gradient)
        if squared_length == 0:
            break
        # No good is worth much more than 1, so a larger gap would only make the step overshoot.
        step = step_share * min(bound - target, 1.0) / squared_length
        trial[_BUDGET] += step * gradient[_BUDGET] / price_scale
        for row in range(1, len(trial)):
            trial[row] += step * gradient[row] / rows.largest_weight[row]
    if not is_current:
        _find_net_values(rows, choice, rest, multipliers, net)
    return best_bound, entry_value


@subroutine
def slack_value(choice: Choice, multipliers: Floats, totals: Ints, cost: float) -> float:
    """Return what the unspent money and the unused room in each row are worth at these multipliers."""
    value = multipliers[_BUDGET] * (choice.budget - cost)
    for row in range(1, len(multipliers)):
        if multipliers[row] > 0:
            value += multipliers[row] * (choice.high[row] - totals[row])
        elif multipliers[row] < 0:
            value += multipliers[row] * (choice.low[row] - totals[row])
    return float(value)


@subroutine
def _clip_multipliers(choice: Choice, multipliers: Floats, price_scale: float) -> None:
    """Allow a positive multiplier only for a row with a maximum, and a negative one only for a minimum."""
    multipliers[_BUDGET] = max(multipliers[_BUDGET], _MIN_CHARGE / price_scale)
    for row in range(1, len(multipliers)):
        if choice.high[row] >= NO_LIMIT:
            multipliers[row] = min(multipliers[row], 0.0)
        if choice.low[row] <= -NO_LIMIT:
            multipliers[row] = max(multipliers[row], 0.0)


@subroutine
def _find_net_values(rows: Rows, choice: Choice, rest: Remainder, multipliers: Floats, net: Floats) -> None:
    """Write each remaining good's net value to `net`."""
    for good in rest.goods:
        value = rest.max_values[good] - multipliers[_BUDGET] * choice.prices[good]
        for at in range(rows.start[good], rows.start[good + 1]):
            value -= multipliers[rows.row[at]] * rows.weight[at]
        net[good] = value


@subroutine
def _pick_best(rest: Remainder, net: Floats, picked: Ints) -> int:
    """Write to `picked` the allowed number of goods with the largest sum of net values. Return how many that is."""
    count = 0
    for good in rest.goods:
        if count < rest.max_count:
            count += 1
        elif count == 0 or net[good] <= net[picked[count - 1]]:
            continue
        # One step of insertion sort, which drops the worst good if the list is full.
        at = count - 1
        while at and net[picked[at - 1]] < net[good]:
            picked[at] = picked[at - 1]
            at -= 1
        picked[at] = good
    while count > rest.min_count and net[picked[count - 1]] <= 0:
        count -= 1
    return count


@subroutine
def _find_gradient(
    rows: Rows,
    choice: Choice,
    rest: Remainder,
    picked: Ints,
    multipliers: Floats,
    price_scale: float,
    gradient: Floats,
) -> float:
    """Write to `gradient` how far the picked goods are from each limit. Return the sum of the squares of that.

    Each entry is in units of the row's largest weight, so that all rows move at about the same speed.
    """
    for row in range(len(gradient)):
        gradient[row] = rest.totals[row]
    overspent = rest.cost - choice.budget
    for good in picked:
        overspent += choice.prices[good]
        for at in range(rows.start[good], rows.start[good + 1]):
            gradient[rows.row[at]] += rows.weight[at]
    gradient[_BUDGET] = overspent / price_scale
    if overspent < 0 and multipliers[_BUDGET] * price_scale <= 2 * _MIN_CHARGE:
        gradient[_BUDGET] = 0.0

    squared_length = gradient[_BUDGET] * gradient[_BUDGET]
    for row in range(1, len(gradient)):
        total = gradient[row]
        if multipliers[row] > 0 or (multipliers[row] == 0 and total > choice.high[row]):
            gradient[row] = (total - choice.high[row]) / rows.largest_weight[row]
        elif multipliers[row] < 0 or total < choice.low[row]:
            gradient[row] = (total - choice.low[row]) / rows.largest_weight[row]
        else:
            gradient[row] = 0.0
        squared_length += gradient[row] * gradient[row]
    return float(squared_length)
