"""`AllocationProgram`: the allocations that keep a problem's rules, as an integer program.

The program has a 0-or-1 column for each good that a bidder might hold, and a row for each hard constraint. A *bidder*
is a player or a team. Callers can add columns and rows of their own.

Objectives are lexicographic. A caller passes one cost after another to `keep_optimal`, which restricts the program to
the allocations that are cheapest, so that the next cost only settles ties. Usually the linear relaxation proves the
optimum. By complementary slackness, its duals then say which columns and rows are fixed in all optimal solutions, and
fixing them makes the program smaller. Otherwise a row is added that limits the cost.
"""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW, Sums, indicator_links
from pacmarket.allocation.neighbourhoods import Columns, improve_by_parts
from pacmarket.allocation.parameters import RAISE_EFFORT
from pacmarket.allocation.problem import Problem
from pacmarket.engine import solvers
from pacmarket.engine.solvers import NO_LIMIT, Model, Result, Status
from pacmarket.util.arrays import Bools, Ints, offsets
from pacmarket.util.errors import SolverError

# A reduced cost or a dual that is larger than this is not a rounding error.
_DUAL_TOLERANCE = 1e-5


class AllocationProgram:
    """An integer program whose solutions are the feasible allocations.

    Args:
        problem: The bidders, the goods and the constraints.
        candidates: A (bidders, goods) mask of the pairs that get a column.
        choosing: Marks the bidders whose goods may change. By default, all may.
        held: An allocation that says what the other bidders keep.

    Attributes:
        bidders: For each of the first columns, its bidder. Columns that are added later follow these.
        goods: For each of the same columns, its good.
        fixed_holdings: A (bidders, goods) mask of what the bidders who are not choosing hold.
        model: The program as the solvers take it.
        x: The last solution, if there is one.
        unproved: A sentence for each optimum that was not proved.
        rota_work_share: The share of the usual work that the next criterion gets in a rota.
        own_rows: The first rows are constraints on single bidders. For each, this has the bidder and the row in
            `problem.own`. The rows of `problem.shared` follow them, in order.
    """

    def __init__(
        self, problem: Problem, candidates: Bools, choosing: Bools | None = None, held: Bools | None = None
    ) -> None:
        from scipy import sparse

        self.problem = problem
        self.choosing = np.ones(len(candidates), bool) if choosing is None else choosing
        self.fixed_holdings: Bools = np.broadcast_to(np.False_, candidates.shape)
        if held is not None:
            self.fixed_holdings = held & ~self.choosing[:, None]
        self.bidders, self.goods = np.nonzero(candidates & self.choosing[:, None])
        n_columns = len(self.goods)
        self.model = Model(
            matrix=sparse.csr_array((0, n_columns), dtype=np.int64),
            low=np.zeros(0, np.int64),
            high=np.zeros(0, np.int64),
            lower=np.zeros(n_columns, np.int64),
            upper=np.ones(n_columns, np.int64),
        )
        self.x: Ints | None = None
        self.unproved: list[str] = []
        self.rota_work_share = 1.0
        self._pair_columns: dict[tuple[int, int, int], int] = {}  # by bidder, first good and second good
        indicator_columns = self._add_indicator_columns(problem.own.stated_sums)
        self.own_rows = self._add_own_constraints(indicator_columns)
        self._add_shared_constraints()
        self._shared_rows = np.arange(len(self.own_rows), len(self.model.low))
        self._tie_indicators_to_goods(problem.own.stated_sums, indicator_columns)

    @staticmethod
    def starting_from(problem: Problem, held: Bools) -> "AllocationProgram":
        """Return the program over all of a problem's candidates, with a feasible allocation as its last solution."""
        program = AllocationProgram(problem, problem.candidates)
        program.start_from(held)
        return program

    def copy(self) -> "AllocationProgram":
        """Return a program that can be restricted without affecting this one. The two share `unproved`."""
        duplicate = copy.copy(self)
        matrix, *limits = self.model
        duplicate.model = Model(matrix, *(array.copy() for array in limits))
        duplicate._pair_columns = dict(self._pair_columns)
        return duplicate

    # Building the program

    @property
    def width(self) -> int:
        """How many columns the program has so far."""
        return len(self.model.lower)

    def add_columns(self, upper: Ints, lower: Ints | None = None) -> Ints:
        """Add whole-number variables with these bounds, and return their columns. `lower` is 0 by default."""
        model = self.model
        if lower is None:
            lower = np.zeros(len(upper), np.int64)
        columns = self.width + np.arange(len(upper))
        if not len(columns):
            return columns
        matrix = model.matrix.copy()
        matrix.resize((matrix.shape[0], self.width + len(upper)))
        self.model = model._replace(
            matrix=matrix,
            lower=np.append(model.lower, lower).astype(np.int64),
            upper=np.append(model.upper, upper).astype(np.int64),
        )
        return columns

    def add_flags(self, count: int) -> Ints:
        """Add so many variables that are 0 or 1, and return their columns."""
        return self.add_columns(np.ones(count, np.int64))

    def add_rows(self, matrix: Any, low: Any = -NO_LIMIT, high: Any = NO_LIMIT) -> None:
        """Add the constraints `low <= matrix @ x <= high`.

        The matrix may lack the program's last columns. Each limit is one number for all rows, or one for each.
        """
        from scipy import sparse

        model = self.model
        rows = sparse.csr_array(matrix, dtype=np.int64, copy=True)
        if not rows.shape[0]:
            return
        rows.resize((rows.shape[0], self.width))
        self.model = model._replace(
            matrix=sparse.vstack([model.matrix, rows], format="csr"),
            low=np.append(model.low, np.broadcast_to(low, rows.shape[0])).astype(np.int64),
            high=np.append(model.high, np.broadcast_to(high, rows.shape[0])).astype(np.int64),
        )

    def add_squares(self, totals: Any, bases: Ints, highest: Ints) -> Ints:
        """Return a cost that is, but for a constant, the sum of the squares of `bases + totals @ x`.

        Each total gets a flag for each unit by which it can rise. The flags cost more and more, so a cheapest solution
        sets them in order.

        Args:
            totals: A sparse matrix with no negative entry, and a row for each total.
            bases: What is added to each total.
            highest: The most that each total can be, with its base.
        """
        n_flags = np.clip(highest - bases, 0, totals.sum(axis=1))
        rows = np.repeat(np.arange(len(bases)), n_flags)
        flags = self.add_flags(len(rows))
        totals = totals.copy()
        totals.resize((len(bases), self.width))
        balance = totals - self.terms(len(bases), (rows, flags, 1))
        self.add_rows(balance[np.flatnonzero(n_flags)], low=0, high=0)
        levels = bases[rows] + np.arange(len(rows)) - offsets(n_flags)[rows]
        return self.cost_of_columns(flags, 2 * levels + 1)

    def terms(self, n_rows: int, *parts: tuple[Any, Any, Any]) -> Any:
        """Return a sparse matrix that is as wide as the program.

        Args:
            n_rows: How many rows it has.
            *parts: Its entries, as `(rows, columns, values)`. Each of the three is an array, or one number for all.
        """
        from scipy import sparse

        broadcast = [np.broadcast_arrays(*map(np.atleast_1d, part)) for part in parts]
        rows, columns, values = (
            np.concatenate(arrays, dtype=np.int64, casting="unsafe")
            for arrays in zip(*broadcast, strict=True)
        )
        return sparse.csr_array((values, (rows, columns)), (n_rows, self.width))

    def by_bidder(self, weights: Ints, pairs: Sequence[dict[tuple[int, int], int]] = ()) -> Any:
        """Return a sparse matrix with a row for each bidder, which adds up weights over that bidder's bundle.

        Args:
            weights: A (bidders, goods) array of the weights of single goods.
            pairs: For each bidder, what pairs of goods add. This may add columns to the program.
        """
        pair_weights = {
            (bidder, *pair): weight
            for bidder, bidder_pairs in enumerate(pairs)
            if self.choosing[bidder]
            for pair, weight in bidder_pairs.items()
        }
        self._add_pair_columns(list(pair_weights))
        possible = [key for key in pair_weights if key in self._pair_columns]
        pair_terms = (
            [bidder for bidder, _, _ in possible],
            [self._pair_columns[key] for key in possible],
            [pair_weights[key] for key in possible],
        )
        single_terms = (self.bidders, np.arange(len(self.goods)), weights[self.bidders, self.goods])
        return self.terms(len(self.choosing), single_terms, pair_terms)

    def add_sums(self, sums: Sums) -> Any:
        """Return a sparse matrix that gives some sums over each choosing bidder's bundle. This may add columns.

        If there are n sums, sum r of bidder i is the row `i * n + r`.
        """
        indicator_columns = self._add_indicator_columns(sums)
        self._tie_indicators_to_goods(sums, indicator_columns)
        n_rows = len(self.choosing) * sums.weights.shape[1]
        return self.terms(
            n_rows, self._good_terms(sums.weights), self._indicator_terms(sums, indicator_columns)
        )

    def own_weights(self) -> Any:
        """Return a sparse matrix with the goods' weights in each of the `own_rows`, as `problem.own.sums` has them."""
        own = self.problem.own
        if not own.stated_sums.indicators:
            return self.model.matrix[: len(self.own_rows), : len(self.goods)]
        n_sums = own.low.shape[1]
        all_rows = self.terms(len(self.choosing) * n_sums, self._good_terms(own.weights))
        return all_rows[self.own_rows[:, 0] * n_sums + self.own_rows[:, 1]][:, : len(self.goods)]

    def own_model(self) -> tuple[Model, Ints]:
        """Return the model of what each bidder may hold whatever the others do, and the bidder of each of its columns.

        Its columns are the goods and then the indicators. The program must be as it was built, with all bidders
        choosing.
        """
        n_indicators = len(self.problem.own.stated_sums.indicators)
        owners = np.append(self.bidders, np.repeat(np.arange(len(self.choosing)), n_indicators))
        matrix, low, high, lower, upper = self.model
        rows = np.delete(np.arange(len(low)), self._shared_rows)
        width = len(owners)
        model = Model(matrix[rows][:, :width], low[rows], high[rows], lower[:width], upper[:width])
        return model.without_empty_rows(), owners

    def scores(self) -> Any:
        """Return a sparse matrix with a row for each bidder, which gives what `Problem.scores` gives."""
        problem = self.problem
        scale = problem.score_scale
        values = problem.integer_values
        pairs = [
            {pair: scale * extra for pair, extra in bidder_pairs.items()} for bidder_pairs in values.pairs
        ]
        return self.by_bidder(scale * values.goods.astype(np.int64) - (problem.burden > 0), pairs)

    def cost_of(self, weights: Ints) -> Ints:
        """Return a cost for each column, given a (bidders, goods) array of costs. Added columns cost nothing."""
        return self.padded(weights[self.bidders, self.goods])

    def cost_of_columns(self, columns: Ints, weights: Ints | int = 1) -> Ints:
        """Return a cost for each column: `weights` for these columns, and 0 for all others."""
        cost = np.zeros(self.width, np.int64)
        cost[columns] = weights
        return cost

    def padded(self, entries: Ints) -> Ints:
        """Return entries for the first columns, extended with zeros to the width of the program."""
        return np.append(entries, np.zeros(self.width - len(entries))).astype(np.int64)

    # Solving it

    def start_from(self, held: Bools) -> None:
        """Take an allocation as the last solution, from which the next solve starts."""
        self.x = self._complete(held[self.bidders, self.goods].astype(np.int64))

    def contains(self, held: Bools) -> bool:
        """Return whether an allocation is one of the program's solutions."""
        x = self._complete(held[self.bidders, self.goods].astype(np.int64))
        return x is not None and self.model.is_solution(x)

    def allocation(self) -> Bools:
        """Return the last solution as a (bidders, goods) mask, with the goods of those who were not choosing."""
        assert self.x is not None
        held = self.fixed_holdings.copy()
        held[self.bidders, self.goods] = self.x[: len(self.goods)] > 0
        return held

    def minimise(self, cost: Ints, work: float | None = None) -> Result:
        """Find the cheapest solution, and keep it as the last one.

        By default, the work is as for an aim's criterion.
        """
        problem = self.problem
        parameters = problem.parameters
        cost = self.padded(cost)
        hint = None if self.x is None else self._complete(self.x)
        if not problem.market.has_rota_rules:
            result = solvers.solve_integer(self.model, cost, hint, work or parameters.optimum_work)
        elif work is not None:
            result = solvers.solve_integer(self.model, cost, hint, work, parameters.rota_near_share)
        else:
            result = self._solve_rota(cost, hint)
        if result.x is not None:
            self.x = result.x
        return result

    def _solve_rota(self, cost: Ints, hint: Ints | None) -> Result:
        """Minimise a criterion over a rota: as a whole, and then in parts if that does not prove an optimum."""
        parameters = self.problem.parameters
        share = self.rota_work_share
        result = solvers.solve_integer(
            self.model, cost, hint, share * parameters.rota_work, parameters.rota_near_share
        )
        if result.status is not Status.FEASIBLE:
            return result
        self.rota_work_share = parameters.later_criterion_share
        columns = Columns(self.bidders, self.problem.day_numbers[self.goods])
        work = share * parameters.work_on_parts * len(self.goods) ** 0.5
        return improve_by_parts(self.model, cost, result, columns, parameters, work)

    def keep_optimal(
        self, cost: Ints, description: str = "", unit: float = 1.0, work: float | None = None
    ) -> None:
        """Restrict the program to its cheapest solutions.

        Args:
            cost: A cost for each column.
            description: What the cost measures, as the start of a sentence. If it is given and the optimum is not
                proved, `unproved` gets a sentence that says so.
            unit: What a cost of 1 stands for, in that sentence.
            work: As for `minimise`.
        """
        cost = self.padded(cost)
        is_solved = self.x is not None and len(self.x) == self.width
        is_unfixed = self.model.lower < self.model.upper
        if is_solved and not cost[is_unfixed].any():
            return
        result = self.minimise(cost, work)
        if result.x is None:
            raise SolverError(
                "The solver lost an allocation that it had found. Try another seed, or fewer rules."
            )
        least_cost = int(cost @ result.x)
        if result.status is not Status.OPTIMAL and description:
            gap = "by how much is unknown"
            if np.isfinite(result.bound):
                gap = f"by at most {(least_cost - result.bound) * unit:.4g}"
            self.note_limit(f"{description} may be short of the best; {gap}.")
        if len(result.reduced_costs):
            self._fix_by_duals(result)
        else:
            self.add_rows(cost[None, :], high=least_cost)

    def note_limit(self, consequence: str) -> None:
        """Record that a limit on work was reached. `consequence` is a sentence that says what follows from that."""
        sentence = f"The limit on work was reached. {consequence} {RAISE_EFFORT}"
        if sentence not in self.unproved:
            self.unproved.append(sentence)

    def drop_excluded_columns(self) -> None:
        """Remove the columns of the goods that a bidder can no longer hold. That makes each later step quicker."""
        is_kept = self.model.upper > 0
        is_kept[len(self.goods) :] = True
        new_columns = np.cumsum(is_kept) - 1
        self._pair_columns = {key: int(new_columns[column]) for key, column in self._pair_columns.items()}
        self.model = self.model.restricted_to(is_kept, self.model.lower)
        self.x = None if self.x is None else self.x[is_kept[: len(self.x)]]
        self.bidders = self.bidders[is_kept[: len(self.bidders)]]
        self.goods = self.goods[is_kept[: len(self.goods)]]

    def _fix_by_duals(self, optimum: Result) -> None:
        """Fix each column whose reduced cost is not 0, and each row whose dual is not 0, as they are in the optimum."""
        assert optimum.x is not None
        model = self.model
        is_fixed = np.abs(optimum.reduced_costs) > _DUAL_TOLERANCE
        is_tight = np.abs(optimum.duals) > _DUAL_TOLERANCE
        totals = model.matrix @ optimum.x
        self.model = model._replace(
            low=np.where(is_tight, totals, model.low),
            high=np.where(is_tight, totals, model.high),
            lower=np.where(is_fixed, optimum.x, model.lower),
            upper=np.where(is_fixed, optimum.x, model.upper),
        )

    def _complete(self, first_columns: Ints) -> Ints | None:
        """Extend values for the first columns to all columns, or return None if no solution has those values."""
        if len(first_columns) == self.width:
            return first_columns
        x = self.padded(first_columns)
        is_new = np.arange(self.width) >= len(first_columns)
        result = solvers.solve_integer(self.model.restricted_to(is_new, x), np.ones(is_new.sum(), np.int64))
        if result.x is None:
            return None
        x[is_new] = result.x
        return x

    # The rows for the problem's constraints

    def _good_terms(self, weights: Any) -> tuple[Ints, Ints, Ints]:
        """Return the entries, as `terms` takes them, of each bidder's sums with these (goods, rows) weights."""
        entries = weights[self.goods].tocoo()
        return self.bidders[entries.row] * weights.shape[1] + entries.col, entries.row, entries.data

    def _indicator_terms(self, sums: Sums, indicator_columns: Ints) -> tuple[Ints, Ints, Ints]:
        """Return what the indicators add to the entries that `_good_terms` gives."""
        entries = sums.indicator_weights.tocoo()
        bidders = np.flatnonzero(self.choosing)
        rows = bidders[:, None] * entries.shape[1] + entries.col
        return rows.ravel(), indicator_columns[:, entries.row].ravel(), np.tile(entries.data, len(bidders))

    def _add_indicator_columns(self, sums: Sums) -> Ints:
        """Add a column for each choosing bidder and each indicator, and return them in an array of that shape."""
        shape = (int(self.choosing.sum()), len(sums.indicators))
        return self.add_flags(shape[0] * shape[1]).reshape(shape)

    def _tie_indicators_to_goods(self, sums: Sums, indicator_columns: Ints) -> None:
        """Add the rows that make each of these columns 1 exactly if its indicator is."""
        if not sums.indicators:
            return
        links = indicator_links(sums.indicators, self.problem.market.n_goods)
        n_links = len(links.low)
        parts = (self._good_terms(links.sums.weights), self._indicator_terms(links.sums, indicator_columns))
        matrix = self.terms(len(self.choosing) * n_links, *parts)
        rows = np.flatnonzero(np.repeat(self.choosing, n_links))
        self.add_rows(matrix[rows], links.low[rows % n_links], links.high[rows % n_links])

    def _add_own_constraints(self, indicator_columns: Ints) -> Ints:
        """Add a row for each own constraint that a choosing bidder could break, and for their count.

        Return `own_rows`.
        """
        own = self.problem.own
        sums = own.stated_sums
        n_own_rows = own.low.shape[1]
        has_limit = (own.low > -NO_LIMIT) | (own.high < NO_LIMIT)
        has_limit[:, COUNT_ROW] = True
        # A pair of a bidder and an own row is encoded as one number, its key.
        entries = zip(
            self._good_terms(sums.weights), self._indicator_terms(sums, indicator_columns), strict=True
        )
        entry_keys, entry_columns, entry_weights = map(np.concatenate, entries)
        is_limited = has_limit[own.kind].ravel()[entry_keys]
        entry_keys = entry_keys[is_limited]
        # A minimum needs its row even if no column counts in it, so that the program is then infeasible.
        # Every bidder gets the row that counts their goods, so that callers can restrict it.
        is_needed = (own.low > 0) | (own.high < 0) | (np.arange(n_own_rows) == COUNT_ROW)
        needed_keys = np.flatnonzero(is_needed[own.kind] & self.choosing[:, None])
        has_row = np.zeros(len(self.choosing) * n_own_rows, bool)
        has_row[entry_keys] = True
        has_row[needed_keys] = True
        keys = np.flatnonzero(has_row)
        entry_rows = (np.cumsum(has_row) - 1)[entry_keys]
        entry_weights = entry_weights[is_limited]
        matrix = self.terms(len(keys), (entry_rows, entry_columns[is_limited], entry_weights))
        bidders, own_rows = np.divmod(keys, n_own_rows)
        low = own.low[own.kind[bidders], own_rows]
        high = own.high[own.kind[bidders], own_rows]

        largest_totals = np.bincount(entry_rows, np.maximum(entry_weights, 0), len(keys))
        smallest_totals = np.bincount(entry_rows, np.minimum(entry_weights, 0), len(keys))
        kept = np.flatnonzero((largest_totals > high) | (smallest_totals < low) | (own_rows == COUNT_ROW))
        self.add_rows(matrix[kept], low[kept], high[kept])
        return np.column_stack([bidders, own_rows])[kept]

    def _add_shared_constraints(self) -> None:
        """Add a row for each shared constraint, less what the bidders who are not choosing already use of it."""
        shared = self.problem.shared
        n_rows = len(shared.low)
        # Each entry is one column of the program (`row`) that counts in one shared row (`col`).
        entries = shared.weights[self.goods].tocoo()
        weights = entries.data * shared.members[shared.kind[self.bidders[entries.row]], entries.col]
        used = shared.totals(self.fixed_holdings)
        low = np.where(shared.low > -NO_LIMIT, shared.low - used, -NO_LIMIT)
        high = np.where(shared.high < NO_LIMIT, shared.high - used, NO_LIMIT)

        # An optional minimum holds only if its good runs. A flag says whether it does: total >= minimum * flag.
        optional_rows = np.flatnonzero(shared.lapsed(self.fixed_holdings))
        runs = self.add_flags(len(optional_rows))
        low[optional_rows] = 0
        totals = self.terms(n_rows, (entries.col, entries.row, weights))
        totals.eliminate_zeros()
        self.add_rows(
            totals - self.terms(n_rows, (optional_rows, runs, shared.low[optional_rows])), low, high
        )

        # Nobody holds a good that does not run: holders <= possible holders * flag.
        holders = self.terms(n_rows, (entries.col, entries.row, 1))[optional_rows]
        self.add_rows(
            holders - self.terms(len(runs), (np.arange(len(runs)), runs, holders.sum(axis=1))), high=0
        )

    def _add_pair_columns(self, pairs: Sequence[tuple[int, int, int]]) -> None:
        """Add a column for each (bidder, good, good) that could be held. It is 1 exactly if both goods are."""
        if not pairs:
            return
        column_of = np.full(self.fixed_holdings.shape, -1)
        column_of[self.bidders, self.goods] = np.arange(len(self.goods))
        new_pairs = [
            (bidder, first, second)
            for bidder, first, second in pairs
            if (bidder, first, second) not in self._pair_columns
            and column_of[bidder, [first, second]].min() >= 0
        ]
        if not new_pairs:
            return
        pair_columns = self.add_flags(len(new_pairs))
        self._pair_columns.update(zip(new_pairs, pair_columns.tolist(), strict=True))
        bidders, firsts, seconds = np.array(new_pairs).T
        rows = np.arange(len(new_pairs))
        has_first = self.terms(len(rows), (rows, column_of[bidders, firsts], 1))
        has_second = self.terms(len(rows), (rows, column_of[bidders, seconds], 1))
        has_both = self.terms(len(rows), (rows, pair_columns, 1))
        self.add_rows(has_first - has_both, low=0)
        self.add_rows(has_second - has_both, low=0)
        self.add_rows(has_first + has_second - has_both, high=1)
