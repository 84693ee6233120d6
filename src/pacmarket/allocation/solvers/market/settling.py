"""Choosing another allocation at given prices, so that more bidders are exact.

This is for when the auction does not clear, or when the aim rules out what it found. An integer program keeps every
rule. It counts against an allocation each bidder who falls short of their best affordable value, and any overspending.
A little overspending is allowed, since the prices are fitted again afterwards.
"""

import numpy as np

from pacmarket.allocation.demand.bidders import Demand
from pacmarket.allocation.program import AllocationProgram
from pacmarket.util.arrays import Bools, Ints


def settle(program: AllocationProgram, demand: Demand, held: Bools, prices: Ints) -> Bools:
    """Return one of the program's allocations that is at least as good, by the costs in `Parameters`, as `held`."""
    problem = program.problem
    parameters = problem.parameters
    prices_by_kind = problem.prices_by_kind(prices)
    best = held.copy()
    for i, bundle in demand.better_bundles(prices_by_kind, held).items():
        best[i] = bundle
    integers = problem.integer_values
    # Where values had to be rounded, each good may be off by one.
    targets = problem.integer_bundle_values(best) - np.where(integers.is_exact, 0, problem.max_goods)

    program = program.copy()
    n_bidders = len(held)
    bidders = np.arange(n_bidders)
    values = program.by_bidder(integers.goods, integers.pairs)
    total_value = np.round(parameters.worth_of_value * integers.units @ values).astype(np.int64)
    # A bidder who is not exact may still lose no more than their best good is worth, twice over.
    best_goods = integers.goods.max(axis=1).astype(np.int64)
    max_shortfalls = np.maximum(targets - problem.integer_bundle_values(held), 2 * best_goods)
    is_inexact = program.add_flags(n_bidders)
    values.resize((n_bidders, program.width))
    program.add_rows(values + program.terms(n_bidders, (bidders, is_inexact, max_shortfalls)), low=targets)

    good_prices = np.where(problem.assigned, 0, prices_by_kind[problem.shared.kind])
    step = max(round(parameters.overspending_step * problem.typical_price), 1)
    budgets = problem.budgets_at(prices_by_kind)
    overspending = program.add_columns(
        np.maximum(np.maximum(good_prices, 0).sum(axis=1) - budgets, 0) // step + 1
    )
    program.add_rows(
        program.by_bidder(good_prices) - program.terms(n_bidders, (bidders, overspending, step)), high=budgets
    )

    cost = program.cost_of_columns(is_inexact, parameters.cost_of_inexact) - program.padded(total_value)
    cost += program.cost_of_columns(overspending, parameters.cost_of_overspending)
    program.start_from(held)
    if program.minimise(cost, parameters.settling_work).x is None:
        return held
    return program.allocation()
