"""Prices for a given rota from one linear program, by duality.

A player has far more better rotas than row generation can list. But let them buy fractions of goods, within their own
rules. The least cost of a better rota is then a linear program, and each solution of its dual is a lower bound on that
cost. The dual is linear in the prices too. So one program can choose the prices together with every bidder's dual
solution, such that the bounds exceed the budgets.

A bidder whose bound does is exact. One whose bound falls short may be exact all the same, since whole goods cost more.
"""

from typing import Any, NamedTuple

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solvers.price_terms import allowance_slopes, price_limits, price_shares
from pacmarket.engine import solvers
from pacmarket.engine.solvers import NO_LIMIT, Model
from pacmarket.util.arrays import Bools, Floats, Ints

# Budgets are met with this share to spare on either side, so that rounding the prices to ticks changes nothing.
_MARGIN = 0.003


class RelaxedPrices(NamedTuple):
    """The solution.

    Attributes:
        prices: The price of each shared constraint, in ticks.
        shortfalls: For each bidder, how much too cheap a better rota of fractions is, as a share of the largest budget.
    """

    prices: Ints
    shortfalls: Floats


def relaxed_prices(problem: Problem, held: Bools, n_passes: int = 1) -> RelaxedPrices:
    """Return prices at which everybody can pay for `held`, with the least total shortfall.

    Each further pass counts large shortfalls for less, so that fewer bidders have any. The prices are all 0 if the
    solver fails. Money in the program is in units of the largest budget.
    """
    from scipy import sparse

    n_bidders = len(held)
    n_prices = len(problem.shared.low)
    program = AllocationProgram(problem, problem.candidates)
    conditions, limits, condition_owners = _better_bundles(program, held)
    n_conditions, n_columns = conditions.shape
    one_good_each = sparse.eye_array(held.shape[1], format="csr")[program.goods]
    column_costs = price_shares(problem, program.bidders, one_good_each)
    column_costs.resize((n_columns, n_prices))
    bounds = sparse.csr_array(
        (limits, (condition_owners, np.arange(n_conditions))), (n_bidders, n_conditions)
    )
    class_of, slopes_by_class = allowance_slopes(problem)
    slopes = sparse.csr_array(slopes_by_class)[class_of]
    unit = problem.budgets.max()
    budgets = problem.budgets / unit
    unlimited = np.full(n_bidders, NO_LIMIT)

    # The variables are the prices, a multiplier for each condition, and the shortfalls.
    rows: list[tuple[list[Any], Any, Any]] = [
        # The multipliers are a solution of the dual.
        ([-column_costs, conditions.T, None], np.zeros(n_columns), np.zeros(n_columns)),
        # The bound that they give is above the budget with its allowance.
        ([-slopes, bounds, sparse.eye_array(n_bidders)], budgets + _MARGIN, unlimited),
        # Everybody can pay.
        (
            [price_shares(problem, np.arange(n_bidders), held) - slopes, None, None],
            -unlimited,
            budgets - _MARGIN,
        ),
        # No allowance takes away a whole budget.
        ([slopes, None, None], _MARGIN - budgets, unlimited),
    ]
    blocks, low, high = zip(*rows, strict=True)
    no_prices = np.zeros(n_prices, np.int64)
    lowest, highest = price_limits(problem, held, no_prices)
    model = Model(
        sparse.block_array(blocks, format="csr"),
        np.concatenate(low),
        np.concatenate(high),
        lower=np.append(lowest / unit, np.zeros(n_conditions + n_bidders)),
        upper=np.append(highest / unit, np.full(n_conditions + n_bidders, np.inf)),
    )
    result = RelaxedPrices(no_prices, np.zeros(n_bidders))
    for _ in range(n_passes):
        weights = 1 / (1 + result.shortfalls / problem.parameters.shortfall_at_half_weight)
        solution = solvers.solve_lp(model, np.append(np.zeros(n_prices + n_conditions), weights)).x
        if solution is None:
            break
        result = RelaxedPrices(np.round(solution[:n_prices] * unit).astype(np.int64), solution[-n_bidders:])
    return result


def _better_bundles(program: AllocationProgram, held: Bools) -> tuple[Any, Floats, Ints]:
    """Describe the bundles that each bidder may hold and would prefer, as `conditions @ x >= limits`.

    The values of pairs of goods are left out.

    Returns:
        The sparse matrix of the conditions, their limits, and the bidder of each.
    """
    from scipy import sparse

    problem = program.problem
    model, owners = program.own_model()
    has_low = np.flatnonzero(model.low > -NO_LIMIT)
    has_high = np.flatnonzero(model.high < NO_LIMIT)
    row_owners = owners[model.matrix.indices[model.matrix.indptr[:-1]]]
    identity = sparse.eye_array(len(owners), format="csr")
    values = sparse.csr_array(
        (
            problem.good_values[program.bidders, program.goods],
            (program.bidders, np.arange(len(program.goods))),
        ),
        (len(held), len(owners)),
    )
    better_values = (problem.good_values * held).sum(axis=1) + problem.min_gains
    conditions = sparse.vstack(
        [model.matrix[has_low], -model.matrix[has_high], identity, -identity, values], format="csr"
    )
    limits = np.concatenate(
        [model.low[has_low], -model.high[has_high], model.lower, -model.upper, better_values]
    )
    condition_owners = np.concatenate(
        [row_owners[has_low], row_owners[has_high], owners, owners, np.arange(len(held))]
    )
    # Weights such as minutes are large, which would slow the solver.
    scales = 1 / np.maximum(abs(conditions).max(axis=1).toarray().ravel(), 1)
    return conditions.multiply(scales[:, None]), limits * scales, condition_owners
