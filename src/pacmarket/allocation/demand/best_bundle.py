"""One bidder's best affordable bundle, found exactly.

Branch and bound settles nearly every case within a millisecond. The few that it cannot finish go to an integer program.
"""

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW
from pacmarket.allocation.demand.branch_and_bound import improve
from pacmarket.allocation.demand.choice import (
    BARRED,
    KEPT,
    MIN_AFFORDABLE_SCORE,
    NEW,
    Choice,
    Effort,
    Indicators,
    Rows,
    score_of,
)
from pacmarket.allocation.parameters import Parameters
from pacmarket.allocation.problem import VALUE_TOLERANCE
from pacmarket.engine import solvers
from pacmarket.engine.solvers import NO_LIMIT, Model, scale_to_integers
from pacmarket.util.arrays import Bools


def best_bundle(
    rows: Rows, choice: Choice, value_to_beat: float, min_gain: float, parameters: Parameters
) -> Bools | None:
    """Return a mask of the best affordable bundle, or None if none is worth more than `value_to_beat`.

    Args:
        rows: The weights of the goods in the bidder's constraints.
        choice: The bidder's problem. Its prices and its budget are whole numbers.
        value_to_beat: It may be minus infinity.
        min_gain: No two of the bidder's bundles differ in value by less than this, unless they are tied.
        parameters: Gives the limits on work.
    """
    value_to_beat = max(value_to_beat, MIN_AFFORDABLE_SCORE)
    bundle = np.zeros(len(choice.values), bool)
    effort = Effort(parameters.exact_bound_rounds, parameters.exact_demand_steps, min_gain)
    value, is_finished = improve(rows, choice, effort, np.zeros(len(choice.low)), value_to_beat, bundle)
    if not is_finished:
        better = _by_integer_program(rows, choice, value, parameters.small_work)
        if better is not None and score_of(choice, better) > value + VALUE_TOLERANCE:
            return better
    if value > value_to_beat:
        return bundle
    return None


def cheapest_better_bundle(
    rows: Rows, choice: Choice, value_to_beat: float, parameters: Parameters
) -> Bools | None:
    """Return a mask of the cheapest affordable bundle that is worth more than a value, or None if none is found."""
    bundle = _by_integer_program(rows, choice, value_to_beat, parameters.small_work, cheapest=True)
    if bundle is None or score_of(choice, bundle) <= value_to_beat + VALUE_TOLERANCE:
        return None
    return bundle


def _by_integer_program(
    rows: Rows, choice: Choice, value_to_beat: float, work: float, *, cheapest: bool = False
) -> Bools | None:
    """Return the best or the cheapest bundle that beats a value, if CP-SAT finds one.

    The program's columns are the goods, then the pairs, and then the indicators.
    """
    from scipy import sparse

    n_goods = len(choice.values)
    n_pairs = len(choice.pair_values)
    no_pairs = np.zeros(n_pairs, np.int64)
    values, unit = scale_to_integers(np.append(choice.values, choice.pair_values))
    min_value = max(round(value_to_beat / unit) + 1, -NO_LIMIT)

    own = np.zeros((len(choice.low), n_goods + n_pairs), np.int64)
    entries = slice(rows.start[0], rows.start[-1])
    own[rows.row[entries], np.repeat(np.arange(n_goods), np.diff(rows.start))] = rows.weight[entries]
    own[COUNT_ROW, :n_goods] = 1
    # A pair's column is 1 exactly if both goods are held: 0 <= first + second - 2 * pair <= 1.
    links = np.zeros((n_pairs, n_goods + n_pairs), np.int64)
    for pair, goods in enumerate(choice.pairs):
        links[pair, goods] = 1
        links[pair, n_goods + pair] = -2
    sums = [values, np.append(choice.prices, no_pairs), np.append(choice.states == NEW, no_pairs)]
    model = Model(
        matrix=sparse.csr_array(np.vstack([own, links, *sums]).astype(np.int64)),
        low=np.concatenate([choice.low, no_pairs, [min_value, -NO_LIMIT, 0]]),
        high=np.concatenate([choice.high, no_pairs + 1, [NO_LIMIT, int(choice.budget), choice.max_new]]),
        lower=np.append(choice.states == KEPT, no_pairs).astype(np.int64),
        upper=np.append(choice.states != BARRED, no_pairs + 1).astype(np.int64),
    )
    model = _with_indicators(model, rows.indicators, n_goods)
    cost = choice.prices.astype(np.int64) if cheapest else -values
    cost = np.pad(cost, (0, len(model.lower) - len(cost)))
    solution = solvers.search_integer(model, cost, work=work).x
    if solution is None:
        return None
    return np.asarray(solution[:n_goods] > 0)


def _with_indicators(model: Model, table: Indicators, n_goods: int) -> Model:
    """Return a bidder's model with a column for each indicator, which counts in its first rows."""
    from scipy import sparse

    count = len(table.threshold)
    n_rows, n_columns = model.matrix.shape
    weights = np.zeros((n_rows, count), np.int64)
    entries = slice(table.start[0], table.start[-1])
    weights[table.row[entries], np.repeat(np.arange(count), np.diff(table.start))] = table.weight[entries]
    goods = np.zeros((count, n_columns), np.int64)
    entries = slice(table.good_start[0], table.good_start[-1])
    np.add.at(goods, (table.indicator[entries], np.repeat(np.arange(n_goods), np.diff(table.good_start))), 1)
    # A column of 1 needs the threshold to be reached, and one of 0 needs it not to be.
    blocks = [
        [model.matrix.toarray(), weights],
        [goods, -np.diag(table.threshold)],
        [goods, -np.diag(goods.sum(axis=1))],
    ]
    return Model(
        matrix=sparse.csr_array(np.block(blocks)),
        low=np.concatenate([model.low, np.zeros(count, np.int64), np.full(count, -NO_LIMIT)]),
        high=np.concatenate([model.high, np.full(count, NO_LIMIT), table.threshold - 1]),
        lower=np.append(model.lower, np.zeros(count, np.int64)),
        upper=np.append(model.upper, np.ones(count, np.int64)),
    )
