"""Solving a linear program as a minimum-cost flow, if it is one.

Limits on loads and on copies alone make an allocation a flow in a network. OR-Tools solves that many times faster than
the simplex method does, and always in whole numbers.

A program is a flow if every column has at most two entries, each 1 or -1, and if the rows can be given signs that make
those two entries opposite. Each row is then a node, and each column an arc between its two rows. One more node, the
*root*, stands in for a missing row, and supplies each row's total. The duals are the shortest distances in the residual
network, which the method of Bellman and Ford finds.
"""

from typing import Any, NamedTuple

import numpy as np

from pacmarket.engine.solvers.model import Model, Result, Status
from pacmarket.util.arrays import Ints


class _Arcs(NamedTuple):
    """Each arc carries between `lower` and `upper` from its tail to its head, at its cost for each unit."""

    tails: Ints
    heads: Ints
    lower: Ints
    upper: Ints
    costs: Ints


def solve_as_flow(model: Model, cost: Ints) -> Result | None:
    """Minimise `cost @ x` under an integer program's constraints, or return None if they are no flow.

    Returns:
        What `solve_lp` would, with whole numbers in the solution.
    """
    matrix = model.matrix.tocsr()
    smallest = matrix.maximum(0) @ model.lower + matrix.minimum(0) @ model.upper
    largest = matrix.maximum(0) @ model.upper + matrix.minimum(0) @ model.lower
    low = np.maximum(model.low, smallest)
    high = np.minimum(model.high, largest)
    if (low > high).any():
        return Result(Status.INFEASIBLE)
    # A row that cannot be broken is left out.
    rows = np.flatnonzero((model.low > smallest) | (model.high < largest))
    by_column = matrix[rows].tocsc()
    by_column.eliminate_zeros()
    signs = _row_signs(by_column)
    if signs is None:
        return None

    # The limit that a row lacks gets one that cannot be reached, so that it never has a dual.
    low = np.where(model.low > smallest, low, smallest - 1)[rows]
    high = np.where(model.high < largest, high, largest + 1)[rows]
    root = len(rows)
    n_columns = len(cost)
    entry_columns = np.repeat(np.arange(n_columns), np.diff(by_column.indptr))
    is_tail = by_column.data * signs[by_column.indices] > 0
    tails = np.full(n_columns + root, root, np.int32)
    heads = np.append(np.full(n_columns, root), np.arange(root)).astype(np.int32)
    tails[entry_columns[is_tail]] = by_column.indices[is_tail]
    heads[entry_columns[~is_tail]] = by_column.indices[~is_tail]
    arcs = _Arcs(
        tails,
        heads,
        lower=np.append(model.lower, np.where(signs > 0, low, -high)),
        upper=np.append(model.upper, np.where(signs > 0, high, -low)),
        costs=np.append(cost, np.zeros(root, np.int64)).astype(np.int64),
    )
    status, flows = _cheapest_flow(arcs, n_nodes=root + 1)
    if status is not Status.OPTIMAL:
        return Result(status) if status is Status.INFEASIBLE else None
    distances = _residual_distances(arcs, flows, n_nodes=root + 1)
    duals = np.zeros(len(model.low))
    duals[rows] = signs * (distances[root] - distances[:root])
    return Result(Status.OPTIMAL, flows[:n_columns].astype(np.float64), duals=duals)


def _row_signs(by_column: Any) -> Ints | None:
    """Return a sign for each row of a CSC matrix that makes the two entries of each column opposite, or None."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    n_entries = np.diff(by_column.indptr)
    if (n_entries > 2).any() or (np.abs(by_column.data) != 1).any():
        return None
    # In this graph, node r says that row r has the sign 1, and node n + r that it has -1. An edge joins two statements
    # that imply each other.
    n_rows = by_column.shape[0]
    starts = by_column.indptr[:-1][n_entries == 2]
    first = by_column.indices[starts]
    are_alike = by_column.data[starts] == by_column.data[starts + 1]
    second = by_column.indices[starts + 1] + are_alike * np.int32(n_rows)
    edges = (np.append(first, first + n_rows), np.append(second, (second + n_rows) % max(2 * n_rows, 1)))
    graph = sparse.csr_array((np.ones(2 * len(first), bool), edges), (2 * n_rows, 2 * n_rows))
    _, components = connected_components(graph, directed=False)
    positive, negative = np.split(components, 2)
    if (positive == negative).any():
        return None
    return np.where(positive < negative, 1, -1)


def _cheapest_flow(arcs: _Arcs, n_nodes: int) -> tuple[Status, Ints]:
    """Return the cheapest flow that is in balance at every node. The flows mean nothing unless it is `OPTIMAL`."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    # The solver knows no lower bounds, so that much is sent beforehand.
    supplies = np.bincount(arcs.heads, arcs.lower, n_nodes) - np.bincount(arcs.tails, arcs.lower, n_nodes)
    solver = SimpleMinCostFlow()
    indexes = solver.add_arcs_with_capacity_and_unit_cost(
        arcs.tails, arcs.heads, arcs.upper - arcs.lower, arcs.costs
    )
    solver.set_nodes_supplies(np.arange(n_nodes), supplies.astype(np.int64))
    status = solver.solve()
    if status == solver.OPTIMAL:
        return Status.OPTIMAL, arcs.lower + solver.flows(indexes)
    return Status.INFEASIBLE if status == solver.INFEASIBLE else Status.UNKNOWN, arcs.lower


def _residual_distances(arcs: _Arcs, flows: Ints, n_nodes: int) -> Ints:
    """Return the cost of the cheapest path that ends at each node. An optimal flow leaves no cycle of negative cost."""
    can_rise = flows < arcs.upper
    can_fall = flows > arcs.lower
    tails = np.append(arcs.tails[can_rise], arcs.heads[can_fall])
    heads = np.append(arcs.heads[can_rise], arcs.tails[can_fall])
    costs = np.append(arcs.costs[can_rise], -arcs.costs[can_fall])
    distances = np.zeros(n_nodes, np.int64)
    has_changed = np.ones(n_nodes, bool)
    while has_changed.any():
        active = np.flatnonzero(has_changed[tails])
        before = distances.copy()
        np.minimum.at(distances, heads[active], before[tails[active]] + costs[active])
        has_changed = distances < before
    return distances
