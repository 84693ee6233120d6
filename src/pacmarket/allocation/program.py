"""The constraints as an integer program, with a column for each good that a bidder might hold.

Aims are stated as costs, one after another. After each, the program is *narrowed* to the allocations that are
best by it, so that the next only settles ties. Where the relaxation proves the optimum, its duals say which
columns and rows all optima share, and narrowing makes the program smaller and no harder.
"""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from pacmarket.allocation.problem import Problem
from pacmarket.engine import solvers
from pacmarket.engine.solvers.cp_sat import DEFAULT_WORK
from pacmarket.engine.solvers.model import NO_LIMIT, Model, Result, Status
from pacmarket.util.arrays import Bools, Ints, offsets
from pacmarket.util.errors import SolverError

# A reduced cost or a dual above this is not rounding.
_BINDING = 1e-5


class AllocationProgram:
    """Columns are the `candidates` first, and then whatever is added."""

    def __init__(
        self, problem: Problem, candidates: Bools, choosing: Bools | None = None, held: Bools | None = None
    ) -> None:
        """If only some bidders are `choosing`, the others keep what they hold in `held`."""
        from scipy import sparse

        self.problem = problem
        self.choosing = np.ones(len(candidates), bool) if choosing is None else choosing
        self._others = np.zeros(candidates.shape, bool)
        if held is not None:
            self._others = held & ~self.choosing[:, None]
        self.bidders, self.goods = np.nonzero(candidates & self.choosing[:, None])
        count = len(self.goods)
        nothing = np.zeros(0, np.int64)
        self.model = Model(
            sparse.csr_array((0, count), dtype=np.int64),
            nothing,
            nothing,
            np.zeros(count, np.int64),
            np.ones(count, np.int64),
        )
        self.x: Ints | None = None  # the last solution
        self.unproved: list[str] = []
        self._pairs: dict[tuple[int, int, int], int] = {}
        # Where the first rows come from: (bidder, own row) for each of them, and then the shared rows in order.
        self.own_rows = self._add_own()
        self._add_shared()

    @property
    def width(self) -> int:
        """How many columns there are so far."""
        return len(self.model.lower)

    def copy(self) -> "AllocationProgram":
        """A program that can be narrowed without touching this one."""
        other = copy.copy(self)
        other.model = Model(self.model.matrix, *(limits.copy() for limits in self.model[1:]))
        other._pairs = dict(self._pairs)
        return other

    def add_columns(self, upper: Ints, lower: Ints | None = None) -> Ints:
        """Returns the new columns."""
        model = self.model
        columns = self.width + np.arange(len(upper))
        matrix = model.matrix.copy()
        matrix.resize((matrix.shape[0], self.width + len(upper)))
        lower = np.zeros(len(upper), np.int64) if lower is None else lower
        self.model = model._replace(
            matrix=matrix,
            lower=np.append(model.lower, lower).astype(np.int64),
            upper=np.append(model.upper, upper).astype(np.int64),
        )
        return columns

    def add_rows(self, matrix: Any, low: Any = -NO_LIMIT, high: Any = NO_LIMIT) -> None:
        """`matrix` may be narrower than the program. Each limit is one number, or one for each row."""
        from scipy import sparse

        model = self.model
        rows = sparse.csr_array(matrix, dtype=np.int64, copy=True)
        rows.resize((rows.shape[0], self.width))
        self.model = model._replace(
            matrix=sparse.vstack([model.matrix, rows], format="csr"),
            low=np.append(model.low, np.broadcast_to(low, rows.shape[0])).astype(np.int64),
            high=np.append(model.high, np.broadcast_to(high, rows.shape[0])).astype(np.int64),
        )

    def terms(self, height: int, *parts: tuple[Any, Any, Any]) -> Any:
        """A matrix as wide as the program, from (rows, columns, entries). One number stands for all alike."""
        from scipy import sparse

        spread = [np.broadcast_arrays(*map(np.atleast_1d, part)) for part in parts]
        rows, columns, entries = (np.concatenate(own).astype(np.int64) for own in zip(*spread, strict=True))
        return sparse.csr_array((entries, (rows, columns)), (height, self.width))

    def by_bidder(self, weights: Ints, pairs: Sequence[dict[tuple[int, int], int]] = ()) -> Any:
        """A row for each bidder, which adds up these (bidders, goods) weights and pairs over their bundle."""
        entries = [
            (i, *pair, extra)
            for i, own in enumerate(pairs)
            if self.choosing[i]
            for pair, extra in own.items()
        ]
        self._add_pairs([entry[:3] for entry in entries])
        linked = np.array(
            [(i, self._pairs[i, g, h], extra) for i, g, h, extra in entries if (i, g, h) in self._pairs],
            np.int64,
        )
        singles = (self.bidders, np.arange(len(self.goods)), weights[self.bidders, self.goods])
        first, second, third = linked.reshape(-1, 3).T
        return self.terms(len(self.choosing), singles, (first, second, third))

    def cost_of(self, weights: Ints) -> Ints:
        """A cost for each column, from (bidders, goods) weights."""
        return self.padded(weights[self.bidders, self.goods])

    def padded(self, cost: Ints) -> Ints:
        """A cost for the first columns, with 0 for those that were added later."""
        return np.append(cost, np.zeros(self.width - len(cost))).astype(np.int64)

    def allocation(self) -> Bools:
        """The last solution, with the bundles of those who were not choosing."""
        assert self.x is not None
        held = self._others.copy()
        held[self.bidders, self.goods] = self.x[: len(self.goods)] > 0
        return held

    def start_from(self, held: Bools) -> None:
        """Take an allocation as the last solution, if the program admits it."""
        self.x = self._completed(held[self.bidders, self.goods].astype(np.int64))

    def minimise(self, cost: Ints, work: float = DEFAULT_WORK) -> Result:
        """Solve, starting from the last solution."""
        hint = None if self.x is None else self._completed(self.x)
        answer = solvers.solve_integer(self.model, self.padded(cost), hint, work)
        if answer.x is not None:
            self.x = answer.x
        return answer

    def keep_optimal(self, cost: Ints, what: str = "", unit: float = 1.0) -> None:
        """Keep only the cheapest allocations. If they are not proved so, `what` was minimised is noted as that."""
        cost = self.padded(cost)
        is_solved = self.x is not None and len(self.x) == self.width
        if is_solved and not cost[self.model.lower < self.model.upper].any():
            return
        answer = self.minimise(cost)
        if answer.x is None:
            raise SolverError(
                "The solver lost an allocation that it had found. Try another seed, or fewer rules."
            )
        reached = int(cost @ answer.x)
        if answer.status is not Status.OPTIMAL and what:
            gap = "by how much is unknown"
            if np.isfinite(answer.bound):
                gap = f"by at most {(reached - answer.bound) * unit:.4g}"
            self.unproved.append(f"The limit on work was reached. {what} may be short of the best; {gap}.")
        if not len(answer.reduced_costs):
            self.add_rows(cost[None, :], high=reached)
            return
        model = self.model
        fixed = np.abs(answer.reduced_costs) > _BINDING
        tight = np.abs(answer.duals) > _BINDING
        totals = model.matrix @ answer.x
        self.model = model._replace(
            low=np.where(tight, totals, model.low),
            high=np.where(tight, totals, model.high),
            lower=np.where(fixed, answer.x, model.lower),
            upper=np.where(fixed, answer.x, model.upper),
        )

    def _completed(self, start: Ints) -> Ints | None:
        """A solution that agrees with these first columns. The added ones mostly follow from them."""
        if len(start) == self.width:
            return start
        x = self.padded(start)
        free = np.arange(self.width) >= len(start)
        rest = solvers.solve_integer(self.model.restricted_to(free, x), np.ones(free.sum(), np.int64)).x
        if rest is None:
            return None
        x[free] = rest
        return x

    def _add_own(self) -> Ints:
        own = self.problem.own
        height = own.low.shape[1]
        terms = own.weights[self.goods].tocoo()
        keys = self.bidders[terms.row] * height + terms.col
        limited = ((own.low > -NO_LIMIT) | (own.high < NO_LIMIT))[
            own.kind[self.bidders[terms.row]], terms.col
        ]
        demanding = np.flatnonzero((own.low > 0)[own.kind] & self.choosing[:, None])
        found, rows = np.unique(np.append(keys[limited], demanding), return_inverse=True)
        matrix = self.terms(len(found), (rows[: limited.sum()], terms.row[limited], terms.data[limited]))
        origin = np.column_stack(np.divmod(found, height))
        low = own.low[own.kind[origin[:, 0]], origin[:, 1]]
        high = own.high[own.kind[origin[:, 0]], origin[:, 1]]
        binding = np.flatnonzero(
            (matrix.maximum(0).sum(axis=1) > high) | (matrix.minimum(0).sum(axis=1) < low)
        )
        self.add_rows(matrix[binding], low[binding], high[binding])
        return np.asarray(origin[binding])

    def _add_shared(self) -> None:
        shared = self.problem.shared
        terms = shared.weights[self.goods].tocoo()
        entries = terms.data * shared.members[shared.kind[self.bidders[terms.row]], terms.col]
        used = shared.totals(self._others)
        low = np.where(shared.low > -NO_LIMIT, shared.low - used, -NO_LIMIT)
        high = np.where(shared.high < NO_LIMIT, shared.high - used, NO_LIMIT)
        # An optional row that nobody else has started gets a column, which says whether it runs.
        open_rows = np.flatnonzero(shared.lapsed(self._others))
        runs = self.add_columns(np.ones(len(open_rows), np.int64))
        low[open_rows] = 0
        plain = self.terms(len(low), (terms.col, terms.row, entries))
        plain.eliminate_zeros()
        self.add_rows(plain - self.terms(len(low), (open_rows, runs, shared.low[open_rows])), low, high)
        anybody = self.terms(len(low), (terms.col, terms.row, 1))[open_rows]
        most = anybody.sum(axis=1)
        self.add_rows(anybody - self.terms(len(runs), (np.arange(len(runs)), runs, most)), high=0)

    def _add_pairs(self, pairs: Sequence[tuple[int, int, int]]) -> None:
        """A column for each pair that a bidder might hold, which is 1 exactly if they hold both."""
        if not pairs:
            return
        column = np.full(self._others.shape, -1)
        column[self.bidders, self.goods] = np.arange(len(self.goods))
        new = [(i, g, h) for i, g, h in pairs if (i, g, h) not in self._pairs and min(column[i, [g, h]]) >= 0]
        if not new:
            return
        both = self.add_columns(np.ones(len(new), np.int64))
        self._pairs.update(zip(new, both.tolist(), strict=True))
        bidders, firsts, seconds = np.array(new).T
        rows = np.arange(len(new))
        first = self.terms(len(new), (rows, column[bidders, firsts], 1))
        second = self.terms(len(new), (rows, column[bidders, seconds], 1))
        together = self.terms(len(new), (rows, both, 1))
        self.add_rows(first - together, low=0)
        self.add_rows(second - together, low=0)
        self.add_rows(first + second - together, high=1)

    def burden(self) -> tuple[Ints, Ints]:
        """Two costs: how many unwanted goods are held, and how unevenly.

        Each unwanted good takes one of its bidder's turns, and the t-th turn weighs t. That evens them out.
        """
        problem = self.problem
        unwanted = self.by_bidder(problem.burden > 0)
        counts = np.minimum(unwanted.sum(axis=1), problem.max_goods)
        owners = np.repeat(np.arange(len(counts)), counts)
        turns = self.add_columns(np.ones(len(owners), np.int64))
        taking = self.by_bidder(problem.burden > 0) - self.terms(len(counts), (owners, turns, 1))
        self.add_rows(taking[np.flatnonzero(counts)], 0, 0)
        uneven = np.zeros(self.width, np.int64)
        uneven[turns] = np.arange(len(owners)) - offsets(counts)[owners] + 1
        return self.cost_of(problem.burden), uneven


def burden_of(problem: Problem, held: Bools) -> tuple[int, int]:
    """The two costs of `AllocationProgram.burden`, for an allocation."""
    counts = (held & (problem.burden > 0)).sum(axis=1)
    return int(problem.burden[held].sum()), int((counts * (counts + 1) // 2).sum())
