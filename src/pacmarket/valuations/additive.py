"""Additive values: a bundle is worth the sum of its goods."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import bundle_costs, unpack
from pacmarket.engine.threads import map_in_threads, split_range
from pacmarket.model.guarantee import NO_PROOF, Proof, Term
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.valuations.monotone import Monotone, stronger_proof

# An LP starts with this many samples, and takes in the others only as they are violated.
_ROWS_AT_ONCE = 200
# A proof with more terms explains nothing to a reader.
_LISTED_TERMS = 12


class LeastSquares(NamedTuple):
    """The shortest least-squares fit, over the goods that are in some sample."""

    values: Floats  # (seen goods, players)
    residual: Floats  # (players,): the largest error on a sample
    root: Floats  # (rank, seen goods): `root.T @ root` is the Gram matrix
    null_space: Floats  # (seen goods, seen goods): how much of each good's value the samples leave open
    leverage: Floats  # (seen goods,): how far a good's value can move when each answer moves by 1


class Additive(Monotone):
    meaning = "a bundle is worth the sum of its goods"
    weaker_class = "submodular"
    is_additive = True
    max_counted_options = (None,)

    @cached_property
    def seen(self) -> Ints:
        """The goods that are in some sample."""
        return np.flatnonzero(self.panel.is_sampled)

    def _marks(self, rows: Ints | slice) -> Floats:
        marks = unpack(self.panel.packed[rows], self.panel.n_goods)
        return (marks if len(self.seen) == self.panel.n_goods else marks[:, self.seen]).astype(np.float64)

    @cached_property
    def fit(self) -> LeastSquares:
        """Every player's least-squares values."""
        panel = self.panel
        blocks = [slice(*span) for span in split_range(len(panel), 1024)]
        steps = len(panel) * len(self.seen) * len(panel.players) / 8

        def moments(rows: slice) -> tuple[Floats, Floats]:
            marks = self._marks(rows)
            return marks.T @ marks, marks.T @ panel.high[rows]

        gram = np.zeros((len(self.seen),) * 2)
        totals = np.zeros((len(self.seen), len(panel.players)))
        for block_gram, block_totals in map_in_threads(moments, blocks, steps):
            gram += block_gram
            totals += block_totals
        strengths, axes = np.linalg.eigh(gram)
        kept = strengths > 1e-11 * strengths.max(initial=0.0)
        strengths = strengths[kept]
        axes = axes[:, kept]
        inverse = (axes / strengths) @ axes.T
        values = inverse @ totals
        values += inverse @ (totals - gram @ values)

        def errors(rows: slice) -> Floats:
            return _largest_gaps(self._marks(rows) @ values, panel.high[rows])

        residual = np.max([np.zeros(len(panel.players)), *map_in_threads(errors, blocks, steps)], axis=0)
        null_space = np.abs(np.eye(len(gram)) - inverse @ gram)
        leverage = np.sqrt(len(panel) * np.diag(inverse))
        return LeastSquares(values, residual, (axes * np.sqrt(strengths)).T, null_space, leverage)

    def misfit(self) -> Floats:
        """The least noise with which each player's answers add up."""
        panel = self.panel
        fit = self.fit
        allowed = tolerance.VALUE * panel.largest
        clipped = np.maximum(-fit.values, 0.0).sum(axis=0)
        spread = 0.0
        if panel.low is not panel.high:
            spread = (panel.high - panel.low).max(axis=0, initial=0.0)
        misfit = np.maximum(fit.residual + clipped + spread - allowed, 0.0)
        for column in np.flatnonzero(misfit > self.noise).tolist():
            misfit[column] = max(self._least_error(column, self.noise + allowed[column]) - allowed[column], 0)
        return np.asarray(misfit)

    def _least_error(self, column: int, enough: float) -> float:
        """The largest error of the best fit by values of 0 or more, or of any fit that is good enough."""
        from scipy.optimize import nnls

        fit = self.fit
        scale = float(self.panel.largest[column])
        if fit.residual[column] <= enough:
            try:
                values = nnls(
                    fit.root, fit.root @ fit.values[:, column] / scale, maxiter=50 * len(self.seen)
                )[0]
                error = float(self._errors(column, values * scale).max())
            except RuntimeError:
                error = np.inf
            if error <= enough:
                return error
        solved = self._solve(column, None, 0.0)
        # Without a solver's word there is no visible contradiction.
        if solved is None or solved[0].x is None:
            return 0.0
        return float(solved[0].x[-1]) * scale

    def _errors(self, column: int, values: Floats) -> Floats:
        per_good = np.zeros(self.panel.n_goods)
        per_good[self.seen] = values
        sums = bundle_costs(*self.panel.members, per_good)
        return np.asarray(np.maximum(self.panel.high[:, column] - sums, sums - self.panel.low[:, column]))

    def _solve(self, column: int, held: Bools | None, error: float) -> tuple[solvers.Result, Ints] | None:
        """Minimise the value of `held` over the fits within `error`; with no `held`, minimise the error."""
        panel = self.panel
        scale = self.panel.largest[column]
        cost = np.append(np.zeros(len(self.seen)) if held is None else held[self.seen], held is None)
        upper = np.append(np.full(len(self.seen), np.inf), np.inf if held is None else 0.0)
        rows = np.arange(min(len(panel), _ROWS_AT_ONCE))
        while True:
            marks = self._marks(rows)
            matrix = np.column_stack([np.vstack([-marks, marks]), -np.ones(2 * len(rows))])
            most = np.concatenate([error - panel.high[rows, column], error + panel.low[rows, column]])
            solved = solvers.solve_lp(solvers.Model.at_most(matrix, most / scale, upper=upper), cost)
            if solved.x is None:
                self.solver_failed = True
                return None
            excess = (self._errors(column, solved.x[:-1] * scale) - error) / scale - solved.x[-1]
            excess[rows] = 0.0
            worst = np.argsort(-excess, kind="stable")[:_ROWS_AT_ONCE]
            if excess[worst[0]] <= tolerance.VALUE:
                return solved, rows
            rows = np.concatenate([rows, worst[excess[worst] > 0]])

    @cached_property
    def slack(self) -> Floats:
        """How far each player's answers may be from the truth, rounding included."""
        largest = self.panel.largest
        rounding = np.zeros(len(largest))
        if not self.noise:
            rounding = np.minimum(self.fit.residual, 10 * tolerance.VALUE * largest)
        return np.asarray(self.noise + rounding + 4 * tolerance.ROUNDING * largest)

    @cached_property
    def intervals(self) -> tuple[Floats, Floats]:
        """(seen goods, players): bounds on each good's value from the least-squares fit alone.

        With Y the pseudo-inverse of the samples B, the truth x and the fit f differ by
        Y(Bx - Bf) + (I - YB)(x - f), however inexactly Y and f were computed.
        """
        fit = self.fit
        widest = np.maximum(self.panel.largest + self.noise, np.abs(fit.values).max(axis=0, initial=0.0)) * 2
        doubt = np.outer(fit.leverage, self.slack + fit.residual) + np.outer(
            fit.null_space.sum(axis=1), widest
        )
        return np.maximum(fit.values - doubt, 0.0), fit.values + doubt

    @cached_property
    def is_determined(self) -> Bools:
        """The goods whose values follow exactly from the samples."""
        pinned = np.zeros(self.panel.n_goods, bool)
        pinned[self.seen] = (self.fit.null_space.sum(axis=1) < tolerance.VALUE) & (self.noise == 0)
        return pinned

    def _spread(self, per_seen_good: Floats) -> Floats:
        per_good = np.zeros((self.panel.n_goods, len(self.panel.players)))
        per_good[self.seen] = per_seen_good
        return per_good

    @cached_property
    def _floors(self) -> Floats:
        panel = self.panel
        least, most = map(self._spread, self.intervals)
        if not self.is_determined[self.seen].all():
            most = np.minimum(most, panel.ceilings + self.slack)
            _narrow(*panel.members, panel.high, panel.low, self.slack, least, most)
        return np.asarray(np.maximum(least, super().good_floors()))

    def good_floors(self) -> Floats:
        """What each good is proved to be worth at least."""
        return self._floors

    def prove(self, held: Bools, thorough: bool) -> list[Proof]:
        """A bound from the goods' floors, or from a combination of samples."""
        if thorough:
            floors = self.good_floors()
        else:
            floors = self._spread(self.intervals[0])
        proofs = super().prove(held, thorough)
        for column in np.flatnonzero(held.any(axis=1) & (self.panel.largest > self.noise)).tolist():
            goods = np.flatnonzero(held[column] & (floors[:, column] > 0))
            terms = tuple(
                Term((g,), x) for g, x in zip(goods.tolist(), floors[goods, column].tolist(), strict=True)
            )
            proofs[column] = stronger_proof(
                proofs[column], Proof(sum(term.value for term in terms), "goods", terms)
            )
            if thorough and (held[column] & self.panel.is_sampled & ~self.is_determined).any():
                combined = self._by_combination(column, held[column])
                if combined.value > tolerance.preference_threshold(proofs[column].value):
                    proofs[column] = combined
        return proofs

    def at_most(self, column: int, held: Bools) -> float:
        """An upper bound on a bundle's value."""
        if self.panel.is_sampled[held].all() and self.fit.residual[column] <= self.slack[column]:
            fitted = self.intervals[1][held[self.seen], column].sum()
        else:
            fitted = np.inf
        return min(super().at_most(column, held), self._sum_of_ceilings(column, held), float(fitted))

    def _by_combination(self, column: int, held: Bools) -> Proof:
        """The best bound of all, by LP. Only its weights are used: any weights give a true bound below."""
        panel = self.panel
        slack = self.slack[column]
        solved = self._solve(column, held, slack + tolerance.VALUE * panel.largest[column])
        if solved is None:
            return NO_PROOF
        duals = -solved[0].duals
        rows = solved[1]
        weights = duals[: len(rows)] - duals[len(rows) :]
        used = np.abs(weights) > tolerance.VALUE
        rows = rows[used]
        weights = weights[used]
        answers = np.where(weights > 0, panel.high[rows, column], panel.low[rows, column])
        overcounted = np.maximum(weights @ self._marks(rows) - held[self.seen], 0.0)
        value = weights @ answers - np.abs(weights).sum() * slack
        value -= overcounted @ (panel.ceilings[self.seen, column] + slack)
        listed = zip(rows.tolist(), answers.tolist(), weights.tolist(), strict=True)
        terms = tuple(Term(panel.goods_of(row), answer, weight) for row, answer, weight in listed)
        return Proof(float(value), "combination", terms if len(terms) <= _LISTED_TERMS else ())


@kernel
def _narrow(
    start: Ints, goods: Ints, high: Floats, low: Floats, slack: Floats, least: Floats, most: Floats
) -> None:
    """Tighten the goods' intervals: a good is worth its sample, less what the other goods can be worth."""
    for _ in range(4):
        for s in range(len(start) - 1):
            bundle = goods[start[s] : start[s + 1]]
            for i in range(len(slack)):
                sum_least = sum_most = 0.0
                for good in bundle:
                    sum_least += least[good, i]
                    sum_most += most[good, i]
                error = slack[i] + tolerance.ROUNDING * len(bundle) * sum_most
                for good in bundle:
                    floor = high[s, i] - error - (sum_most - most[good, i])
                    most[good, i] = min(most[good, i], low[s, i] + error - (sum_least - least[good, i]))
                    least[good, i] = max(least[good, i], floor)


@kernel
def _largest_gaps(fitted: Floats, values: Floats) -> Floats:
    gaps = np.zeros(values.shape[1])
    for s in range(len(values)):
        for i in range(len(gaps)):
            gaps[i] = np.fmax(gaps[i], abs(fitted[s, i] - values[s, i]))
    return gaps
