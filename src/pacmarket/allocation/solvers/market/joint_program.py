"""A last resort for tiny markets: one integer program whose variables are the allocation and the prices.

With few bidders and two or three goods each, demand is too lumpy for an auction to be reliable. In this program
everybody can pay. For each bundle that a bidder is known to like, they either hold something as good or cannot afford
it. Demand at the program's prices finds more such bundles, until none is left. Within its limits on work, that finds an
equilibrium without gifts if there is one. The market must have no teams.
"""

import numpy as np

from pacmarket.allocation.problem import VALUE_RESOLUTION
from pacmarket.allocation.program import AllocationProgram
from pacmarket.allocation.solvers.price_terms import allowance_slopes, price_shares
from pacmarket.engine import solvers
from pacmarket.engine.solvers import NO_LIMIT
from pacmarket.util.arrays import Bools, Ints

# Allowances are fractions of prices, so the rows about money count in this many parts of a tick.
_PARTS_OF_TICK = 1000


class JointProgram:
    """The program, made from a copy of one whose solutions are the allocations to choose from."""

    def __init__(self, allocations: AllocationProgram) -> None:
        program = allocations.copy()
        problem = program.problem
        shared = problem.shared
        self._program = program
        integers = problem.integer_values
        self._values = program.by_bidder(integers.goods, integers.pairs)
        self._cost = -np.round(VALUE_RESOLUTION * integers.units @ self._values).astype(np.int64)

        # With minimums, some goods may pay, and others may then cost more than any budget.
        reach = int(problem.budgets.max()) * (
            2 * int(problem.max_goods.max()) if (shared.low > 0).any() else 1
        )
        self._highest = np.where(shared.priced & (shared.high < NO_LIMIT), reach, 0)
        self._lowest = np.where(shared.priced & (shared.low > 0), -reach, 0)
        self._prices = program.add_columns(self._highest, self._lowest)
        class_of, slopes = allowance_slopes(problem)
        self._allowances = np.round(_PARTS_OF_TICK * slopes[class_of]).astype(np.int64)

        # What is paid for a column is at least its price if it is held, and at least 0 if it is not.
        columns = np.arange(len(program.goods))
        single_goods = np.eye(problem.market.n_goods, dtype=bool)[program.goods]
        shares = price_shares(problem, program.bidders, single_goods).astype(np.int64)
        # These come first, since SciPy gives a scalar for the product with a COO matrix that has only one row.
        most = shares @ self._highest
        least = shares @ self._lowest
        shares = shares.tocoo()
        paid = program.add_columns(most, least)
        less_price = (shares.row, self._prices[shares.col], -shares.data)
        program.add_rows(
            program.terms(len(paid), (columns, paid, 1), (columns, columns, -most), less_price), -most
        )
        program.add_rows(program.terms(len(paid), (columns, paid, 1), (columns, columns, -least)), low=0)

        bidders, rows = np.nonzero(self._allowances)
        less_allowance = (bidders, self._prices[rows], -self._allowances[bidders, rows])
        spending = program.terms(
            len(problem.budgets), (program.bidders, paid, _PARTS_OF_TICK), less_allowance
        )
        program.add_rows(spending, high=_PARTS_OF_TICK * problem.budgets)

    def solve(self) -> tuple[Bools, Ints] | None:
        """Return the allocation of the greatest total value, with its prices, or None if none was found."""
        program = self._program
        work = program.problem.parameters.joint_work
        program.x = solvers.search_integer(program.model, program.padded(self._cost), work=work).x
        if program.x is None:
            return None
        return program.allocation(), program.x[self._prices]

    def rule_out(self, i: int, bundle: Bools) -> None:
        """Require that bidder i either holds something as good as this bundle, or cannot afford it."""
        program = self._program
        problem = program.problem
        is_content = program.add_flags(1)
        own_value = self._values[[i]]
        own_value.resize((1, program.width))
        least_value = int(own_value.minimum(0).sum())
        as_allocation = np.zeros(problem.allowed.shape, bool)
        as_allocation[i] = bundle
        margin = problem.integer_bundle_values(as_allocation)[i] - least_value
        program.add_rows(own_value - program.terms(1, (0, is_content, margin)), low=least_value)

        shares = price_shares(problem, np.array([i]), bundle[None, :]).toarray()[0].astype(np.int64)
        net_cost = _PARTS_OF_TICK * shares - self._allowances[i]
        beyond_budget = _PARTS_OF_TICK * (int(problem.budgets[i]) + 1)
        least_cost = np.minimum(net_cost * self._lowest, net_cost * self._highest).sum()
        row = program.terms(1, (0, self._prices, net_cost), (0, is_content, beyond_budget - least_cost))
        program.add_rows(row, low=beyond_budget)
