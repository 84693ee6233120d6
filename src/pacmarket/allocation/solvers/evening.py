"""Settling the last ties: of the allocations that are equally good for everybody, taking the most even.

An integer program holds every bidder to their value, and minimises the sum of the squares of the group sizes and of the
loads. A group's size is the number of players who hold a good, and a load is the number of goods that a bidder holds.

In a small market the program has every good that a bidder may hold. In a large one, a bidder may only exchange a good
for one of the same value, or take or give up a good that is worth nothing to them.
"""

from typing import Any

import numpy as np

from pacmarket.allocation.program import AllocationProgram
from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.progress import report_progress


def even_out(
    program: AllocationProgram, held: Bools, rng: np.random.Generator, may_change: Bools | None = None
) -> Bools:
    """Return the most even of the program's allocations that give everybody the same value as this one.

    Args:
        program: The allocations to choose from. It is not changed.
        held: One of them.
        rng: Picks the columns to use, if there are too many.
        may_change: Marks the columns of bidders and goods that may change. By default, all may.
    """
    problem = program.problem
    n_columns = len(program.goods)
    holds = held[program.bidders, program.goods]
    is_free = program.model.lower[:n_columns] < program.model.upper[:n_columns]
    if may_change is not None:
        is_free &= may_change
    is_free = _tied_columns(program, holds, is_free, rng)
    if not (is_free & ~holds).any():
        return held

    report_progress("Evening out groups and loads")
    program = program.copy()
    program.model.lower[:n_columns][~is_free] = holds[~is_free]
    program.model.upper[:n_columns][~is_free] = holds[~is_free]
    columns = np.flatnonzero(is_free)
    bidders = program.bidders[columns]
    goods = program.goods[columns]
    n_bidders, n_goods = held.shape
    team_sizes = problem.shared.size[problem.shared.kind]

    def present_totals(matrix: Any) -> Ints:
        return np.asarray(matrix[:, :n_columns] @ holds.astype(np.int64))

    values = program.terms(n_bidders, (bidders, columns, problem.integer_values.goods[bidders, goods]))
    program.add_rows(values, low=present_totals(values), high=present_totals(values))
    unwanted = program.terms(1, (0, columns, problem.good_values[bidders, goods] <= 0))
    program.add_rows(unwanted, high=present_totals(unwanted))

    sizes = program.terms(n_goods, (goods, columns, team_sizes[bidders]))
    fixed_sizes = held[problem.bidder_of].sum(axis=0) - present_totals(sizes)
    size_costs = program.add_squares(sizes, fixed_sizes, problem.market.copies)
    loads = program.terms(n_bidders, (bidders, columns, 1))
    load_costs = program.add_squares(loads, held.sum(axis=1) - present_totals(loads), problem.max_goods)
    program.start_from(held)
    if program.x is None:
        return held
    cost = program.padded(size_costs) + load_costs
    cost_before = cost @ program.x
    program.minimise(cost, problem.tie_work)
    return program.allocation() if cost @ program.x < cost_before else held


def _tied_columns(
    program: AllocationProgram, holds: Bools, is_free: Bools, rng: np.random.Generator
) -> Bools:
    """Mark those of the free columns that the program is to use."""
    problem = program.problem
    parameters = problem.parameters
    columns = np.flatnonzero(is_free & ~problem.has_pairs[program.bidders])
    bidders = program.bidders[columns]
    values = problem.good_values[bidders, program.goods[columns]]
    is_held = holds[columns]
    # Columns are in one *tier* if they have the same bidder and the same value.
    _, tiers = np.unique(bidders + 1j * values, return_inverse=True)
    has_held = np.bincount(tiers, weights=is_held) > 0
    has_others = np.bincount(tiers, weights=~is_held) > 0
    is_tied = (has_held & has_others)[tiers]
    if len(columns) <= parameters.exhaustive_tie_columns:
        is_tied |= problem.has_ties[bidders]
    # A team's value is a sum, which could stay the same while one member loses.
    is_tied &= problem.shared.size[problem.shared.kind[bidders]] == 1
    is_tied |= values == 0

    alternatives = np.flatnonzero(is_tied & ~is_held)
    if len(alternatives) > parameters.max_tie_columns:
        is_tied[rng.permutation(alternatives)[parameters.max_tie_columns :]] = False
    is_used = np.zeros(len(holds), bool)
    is_used[columns[is_tied]] = True
    return is_used
