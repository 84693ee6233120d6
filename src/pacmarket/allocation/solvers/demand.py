"""What bidders take at given prices: the best bundle that they can afford and may hold."""

from typing import Any

import numpy as np

from pacmarket.allocation.constraint_tables import COUNT_ROW
from pacmarket.allocation.problem import VALUE_TOLERANCE, PairValues, Problem
from pacmarket.allocation.solvers.best_bundle import (
    BARRED,
    KEPT,
    OPEN,
    OVERSPENT,
    Choice,
    Effort,
    Rows,
    appraise,
    improve,
)
from pacmarket.engine import solvers
from pacmarket.engine.kernels import kernel
from pacmarket.engine.solvers import NO_LIMIT, Model, scale_to_integers
from pacmarket.util.arrays import Bools, Floats, Ints

# With multipliers from scratch, the bound has all but settled after so many rounds.
_ROUNDS = 60
# About as long as it takes to set up CP-SAT, which takes over from there.
_STEPS = 200_000
# CP-SAT's work for one bundle.
_WORK = 1.0


def rows_of(weights: Any) -> Rows:
    """From a sparse (goods, rows) matrix whose first row is `COUNT_ROW`."""
    matrix = weights.tocsr().copy()
    heaviest = np.maximum(abs(matrix).max(axis=0).toarray().ravel(), 1).astype(np.float64)
    matrix.data[matrix.indices == COUNT_ROW] = 0
    matrix.eliminate_zeros()
    return Rows(
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int64),
        matrix.data.astype(np.int64),
        heaviest,
    )


def listed(pairs: PairValues) -> tuple[Ints, Floats]:
    """Pairs as a `Choice` takes them."""
    return np.array(list(pairs), np.int64).reshape(-1, 2), np.array(list(pairs.values()), np.float64)


class Demand:
    """Exact demand, for one bidder at a time. It remembers each one's multipliers."""

    def __init__(self, problem: Problem, weights: Any = None) -> None:
        """`weights` may have more rows than the own ones, for which each choice then gives limits."""
        self.problem = problem
        self._weights = problem.own.weights if weights is None else weights
        self.rows = rows_of(self._weights)
        self._rates: dict[int, Floats] = {}

    def choice(self, i: int, prices: Floats, money: float) -> Choice:
        """All that bidder i considers. Assigned goods are kept, and free."""
        problem = self.problem
        kind = problem.own.kind[i]
        state = np.where(problem.candidates[i] | (problem.allowed[i] & (prices < 0)), OPEN, BARRED)
        state[problem.assigned[i]] = KEPT
        pairs, pair_worth = listed(problem.pairs[i])
        return Choice(
            worth=problem.good_values[i],
            pairs=pairs,
            pair_worth=pair_worth,
            prices=np.where(problem.assigned[i], 0.0, prices),
            money=float(money),
            state=state,
            most_new=0,
            low=problem.own.low[kind],
            high=problem.own.high[kind],
        )

    def better(self, i: int, choice: Choice, than: float, *, any_will_do: bool = False) -> Bools | None:
        """The best affordable bundle, if it is worth more `than` that. `than` may be minus infinity."""
        numbers, unit = scale_to_integers(np.append(choice.worth, choice.pair_worth))
        grain = VALUE_TOLERANCE
        if np.allclose(
            numbers * unit, np.append(choice.worth, choice.pair_worth), rtol=0, atol=VALUE_TOLERANCE / 10
        ):
            grain = max(unit * 0.999, VALUE_TOLERANCE)
        than = max(than, 1 - OVERSPENT)
        rates = self._rates.setdefault(i, np.zeros(len(choice.low)))
        bundle = np.zeros(len(choice.worth), bool)
        best, finished = improve(self.rows, choice, Effort(_ROUNDS, _STEPS, 0.0, grain), rates, than, bundle)
        if not finished and not (any_will_do and best > than):
            found = self._by_program(choice, numbers, max(int(np.floor(best / unit + 0.5)) + 1, -NO_LIMIT))
            if found is not None and _score(choice, found) > best + VALUE_TOLERANCE:
                return found
        if best > than:
            return bundle
        return None

    def favourites(self, faced: Ints, held: Bools) -> dict[int, Bools]:
        """For each bidder who can afford a better bundle than they hold, about the best one."""
        problem = self.problem
        values = problem.bundle_values(held)
        found = {}
        for i in range(len(held)):
            choice = self.choice(i, faced[problem.shared.kind[i]], problem.budgets[i])
            bundle = self.better(i, choice, float(values[i]), any_will_do=True)
            if bundle is not None:
                found[i] = bundle
        return found

    def _by_program(self, choice: Choice, numbers: Ints, least: int) -> Bools | None:
        """The columns are the goods and then the pairs."""
        from scipy import sparse

        k = len(choice.worth)
        count = len(choice.pair_worth)
        padding = np.zeros(count, np.int64)
        links = np.zeros((count, k + count), np.int64)
        for pair, goods in enumerate(choice.pairs):
            links[pair, goods] = 1
            links[pair, k + pair] = -2
        is_new = (choice.state > OPEN) & (choice.state < KEPT)
        sums = [numbers, np.append(np.ceil(choice.prices), padding), np.append(is_new, padding)]
        own = sparse.hstack([self._weights.T, sparse.csr_array((len(choice.low), count), dtype=np.int64)])
        model = Model(
            sparse.vstack([own, sparse.csr_array(np.vstack([links, *sums]).astype(np.int64))], format="csr"),
            np.concatenate([choice.low, padding, [least, -NO_LIMIT, 0]]),
            np.concatenate([choice.high, padding + 1, [NO_LIMIT, int(choice.money), choice.most_new]]),
            np.append(choice.state == KEPT, padding).astype(np.int64),
            np.append(choice.state != BARRED, padding + 1).astype(np.int64),
        )
        found = solvers.search_integer(model, -numbers, work=_WORK).x
        if found is None:
            return None
        return np.asarray(found[:k] > 0)


@kernel
def _score(choice: Choice, bundle: Bools) -> float:
    return appraise(choice, 0.0, bundle)
