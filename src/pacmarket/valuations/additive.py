"""Additive values: a bundle is worth the sum of its goods.

Let B be the 0/1 matrix with a row for each sample and a column for each sampled good. A player's unknown values x
satisfy x >= 0 and B x = answers, up to the noise. The best lower bound on a bundle is its least value over all such
x, which is a linear program (LP). One LP for each player is slow, so cheaper arguments come first:

1. One least-squares fit serves all players. It shows whether the answers add up, and gives an interval for each
   good. Where the samples determine a good and there is no noise, the interval is only as wide as rounding.
2. Interval propagation narrows the intervals: a good is worth its sample, less what the other goods can be worth.
3. The LP is solved only for a bundle with an undetermined good. The solver is not trusted. Its duals are used as
   weights for a combination of samples, and the bound is worked out again from those.

The answers come as a panel: a table with a row for each bundle and a `column` for each player. `high` and `low` are
the highest and lowest answer for a bundle, and each answer may be up to `noise` from the truth. A good's ceiling is
the value of the lowest-valued sample that contains it, and its floor is a proven lower bound on its value.
"""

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

# An LP starts with this many samples, and takes in at most this many violated ones in each further round.
_LP_ROWS_AT_ONCE = 200
# A proof with more terms than this explains nothing to a reader, so its terms are not listed.
_MAX_LISTED_TERMS = 12
# B is unpacked this many rows at a time, which bounds the memory that it takes.
_ROWS_PER_BLOCK = 1024
# An eigenvalue of B'B below this share of the largest is rounding, and counts as 0.
_RANK_TOLERANCE = 1e-11
# The limit on iterations of non-negative least squares, for each good. It only ensures that the call ends.
_NNLS_ITERATIONS_PER_GOOD = 50
# How often interval propagation goes through the samples. The intervals are valid after any number of passes.
_PROPAGATION_PASSES = 4


class LeastSquares(NamedTuple):
    """Every player's least-squares values for the sampled goods. Of equally good fits, it is the shortest.

    Attributes:
        values: The fitted values, with shape (sampled goods, players).
        residual: Each player's largest error on a sample.
        gram_root: A matrix R with R'R = B'B. Other fits can use it in place of B, which is much taller.
        null_space: The absolute entries of the projection onto the null space of B. A good's row is 0 if the
            samples determine its value.
        leverage: For each sampled good, the most that its fitted value moves if every answer moves by up to 1.
    """

    values: Floats
    residual: Floats
    gram_root: Floats
    null_space: Floats
    leverage: Floats


class _Solution(NamedTuple):
    """The optimum of an LP over one player's values.

    Attributes:
        error: The LP's error variable, as a share of the player's largest answer.
        rows: The samples that were constraints in the end.
        weights: The dual weight of each of those samples.
    """

    error: float
    rows: Ints
    weights: Floats


class Additive(Monotone):
    """What one panel's answers imply, if each player values a bundle at the sum of its goods."""

    meaning = "a bundle is worth the sum of its goods"
    weaker_class = "submodular"
    is_additive = True
    max_counted_options = (None,)

    @cached_property
    def is_determined(self) -> Bools:
        """Marks the goods whose values follow exactly from the samples. With noise, none do."""
        is_determined = np.zeros(self.panel.n_goods, bool)
        outside_null_space = self._fit.null_space.sum(axis=1) < tolerance.VALUE
        is_determined[self._sampled_goods] = outside_null_space & (self.noise == 0)
        return is_determined

    def misfit(self) -> Floats:
        """Return, for each player, a noise with which their answers add up. Above `noise`, it is the least such."""
        panel = self.panel
        fit = self._fit
        rounding = tolerance.VALUE * panel.largest
        # The least-squares fit, with its negative values raised to 0, errs by no more than these three terms.
        negative_parts = np.maximum(-fit.values, 0.0).sum(axis=0)
        repeat_spread = 0.0
        if panel.low is not panel.high:
            repeat_spread = (panel.high - panel.low).max(axis=0, initial=0.0)
        misfit = np.maximum(fit.residual + negative_parts + repeat_spread - rounding, 0.0)
        # Only the players whom that fit does not clear need a better one.
        for column in np.flatnonzero(misfit > self.noise).tolist():
            error = self._min_error(column, good_enough=self.noise + rounding[column])
            misfit[column] = max(error - rounding[column], 0)
        return np.asarray(misfit)

    def good_floors(self) -> Floats:
        """Return a proven lower bound on each good's value, with shape (goods, players)."""
        return self._floors

    def prove(self, held: Bools, thorough: bool) -> list[Proof]:
        """Prove a lower bound for each player's row of `held`, from a sample inside it or from its goods' floors.

        If `thorough`, the floors are narrowed by propagation, and the LP is tried where it may do better.
        """
        if thorough:
            floors = self.good_floors()
        else:
            fitted_floors, _ = self._intervals
            floors = self._pad_to_all_goods(fitted_floors)
        proofs = super().prove(held, thorough)
        can_have_value = held.any(axis=1) & (self.panel.largest > self.noise)
        for column in np.flatnonzero(can_have_value).tolist():
            proofs[column] = stronger_proof(proofs[column], _prove_by_floors(held[column], floors[:, column]))
            if thorough and (held[column] & self.panel.is_sampled & ~self.is_determined).any():
                combination = self._prove_by_combination(column, held[column])
                if combination.value > tolerance.preference_threshold(proofs[column].value):
                    proofs[column] = combination
        return proofs

    def at_most(self, column: int, held: Bools) -> float:
        """Return the most that the bundle `held` can be worth, by a sample around it, ceilings or intervals."""
        if self.panel.is_sampled[held].all() and self._fit.residual[column] <= self._slack[column]:
            _, upper_ends = self._intervals
            by_intervals = upper_ends[held[self._sampled_goods], column].sum()
        else:
            by_intervals = np.inf
        return min(
            self._bound_from_supersets(column, held), self._sum_of_ceilings(column, held), float(by_intervals)
        )

    # The least-squares fit, and the intervals that follow from it.

    @cached_property
    def _sampled_goods(self) -> Ints:
        """The goods that are in some sample, and so have a column in B."""
        return np.flatnonzero(self.panel.is_sampled)

    def _matrix_rows(self, rows: Ints | slice) -> Floats:
        """Return these rows of B."""
        bundles = unpack(self.panel.packed[rows], self.panel.n_goods)
        if len(self._sampled_goods) < self.panel.n_goods:
            bundles = bundles[:, self._sampled_goods]
        return bundles.astype(np.float64)

    def _pad_to_all_goods(self, per_sampled_good: Floats) -> Floats:
        """Return an array of shape (sampled goods, players) as one of shape (goods, players), filled up with 0."""
        per_good = np.zeros((self.panel.n_goods, len(self.panel.players)))
        per_good[self._sampled_goods] = per_sampled_good
        return per_good

    @cached_property
    def _fit(self) -> LeastSquares:
        """The least-squares fit, from the normal equations B'B x = B' answers and the pseudo-inverse of B'B."""
        panel = self.panel
        n_sampled = len(self._sampled_goods)
        n_players = len(panel.players)
        blocks = [slice(*span) for span in split_range(len(panel), _ROWS_PER_BLOCK)]
        # This only decides whether to use threads. Matrix products do about eight multiplications in a step.
        steps = len(panel) * n_sampled * n_players / 8

        def normal_equations(rows: slice) -> tuple[Floats, Floats]:
            matrix = self._matrix_rows(rows)
            return matrix.T @ matrix, matrix.T @ panel.high[rows]

        gram = np.zeros((n_sampled, n_sampled))
        totals = np.zeros((n_sampled, n_players))
        for block_gram, block_totals in map_in_threads(normal_equations, blocks, steps):
            gram += block_gram
            totals += block_totals

        eigenvalues, eigenvectors = np.linalg.eigh(gram)
        is_nonzero = eigenvalues > _RANK_TOLERANCE * eigenvalues.max(initial=0.0)
        eigenvalues = eigenvalues[is_nonzero]
        eigenvectors = eigenvectors[:, is_nonzero]
        inverse = (eigenvectors / eigenvalues) @ eigenvectors.T
        values = inverse @ totals
        # One step of iterative refinement recovers digits that the inverse lost.
        values += inverse @ (totals - gram @ values)

        def largest_errors(rows: slice) -> Floats:
            return _largest_differences(self._matrix_rows(rows) @ values, panel.high[rows])

        return LeastSquares(
            values=values,
            residual=np.max([np.zeros(n_players), *map_in_threads(largest_errors, blocks, steps)], axis=0),
            gram_root=(eigenvectors * np.sqrt(eigenvalues)).T,
            null_space=np.abs(np.eye(n_sampled) - inverse @ gram),
            leverage=np.sqrt(len(panel) * np.diag(inverse)),
        )

    @cached_property
    def _slack(self) -> Floats:
        """How far each player's answers may be from the truth: the noise, plus an allowance for rounding."""
        max_answers = self.panel.largest
        # Answers that are declared exact may still have been rounded. The fit's residual shows by how much.
        answer_rounding = np.zeros(len(max_answers))
        if not self.noise:
            answer_rounding = np.minimum(self._fit.residual, 10 * tolerance.VALUE * max_answers)
        return np.asarray(self.noise + answer_rounding + 4 * tolerance.ROUNDING * max_answers)

    @cached_property
    def _intervals(self) -> tuple[Floats, Floats]:
        """Lower and upper bounds on each good from the fit alone, each with shape (sampled goods, players).

        With Y the pseudo-inverse of B, the truth x and the fit f differ by Y(Bx - Bf) + (I - YB)(x - f), however
        inexactly Y and f were computed. The first term comes from errors in the answers, and the second from what
        the samples leave open.
        """
        fit = self._fit
        max_fitted = np.abs(fit.values).max(axis=0, initial=0.0)
        max_difference = np.maximum(self.panel.largest + self.noise, max_fitted) * 2
        from_errors = np.outer(fit.leverage, self._slack + fit.residual)
        from_null_space = np.outer(fit.null_space.sum(axis=1), max_difference)
        radius = from_errors + from_null_space
        return np.maximum(fit.values - radius, 0.0), fit.values + radius

    @cached_property
    def _floors(self) -> Floats:
        """The lower ends of the intervals after propagation, or a good's own answer if that proves more."""
        panel = self.panel
        lower, upper = map(self._pad_to_all_goods, self._intervals)
        if not self.is_determined[self._sampled_goods].all():
            upper = np.minimum(upper, panel.ceilings + self._slack)
            _propagate_intervals(*panel.members, panel.high, panel.low, self._slack, lower, upper)
        return np.asarray(np.maximum(lower, super().good_floors()))

    # The slower methods, for one player at a time.

    def _errors(self, column: int, values: Floats) -> Floats:
        """Return how far each sample's answers are from its sum under these values of the sampled goods."""
        per_good = np.zeros(self.panel.n_goods)
        per_good[self._sampled_goods] = values
        sums = bundle_costs(*self.panel.members, per_good)
        return np.asarray(np.maximum(self.panel.high[:, column] - sums, sums - self.panel.low[:, column]))

    def _min_error(self, column: int, good_enough: float) -> float:
        """Return the largest error on a sample under the best values of 0 or more, or under any `good_enough` ones."""
        from scipy.optimize import nnls

        fit = self._fit
        scale = float(self.panel.largest[column])
        if fit.residual[column] <= good_enough:
            # The sums are close enough, and only negative values may be wrong. A fit without them is quick to try.
            target = fit.gram_root @ fit.values[:, column] / scale
            max_iterations = _NNLS_ITERATIONS_PER_GOOD * len(self._sampled_goods)
            try:
                values = nnls(fit.gram_root, target, maxiter=max_iterations)[0]
                error = float(self._errors(column, values * scale).max())
            except RuntimeError:
                error = np.inf
            if error <= good_enough:
                return error
        solution = self._solve_lp(column, held=None, allowed_error=0.0)
        if solution is None:
            # No contradiction has been shown. `learn` warns that one may have gone unseen.
            return 0.0
        return solution.error * scale

    def _solve_lp(self, column: int, held: Bools | None, allowed_error: float) -> _Solution | None:
        """Solve an LP over a player's values, adding samples as constraints only when they are violated.

        The variables are the values of the sampled goods and then an error, all 0 or more and in units of the
        player's largest answer. Each sample's sum must be within `allowed_error`, plus that error, of its answers.

        Args:
            column: The player.
            held: The bundle whose value is minimised, with the error fixed at 0. If None, the error is minimised.
            allowed_error: How far a sum may be from an answer in any case.

        Returns:
            The optimum, or None if the solver failed. That is also noted in `solver_failed`.
        """
        panel = self.panel
        scale = panel.largest[column]
        n_sampled = len(self._sampled_goods)
        upper = np.full(n_sampled + 1, np.inf)
        cost = np.zeros(n_sampled + 1)
        if held is None:
            cost[-1] = 1.0
        else:
            cost[:-1] = held[self._sampled_goods]
            upper[-1] = 0.0

        rows = np.arange(min(len(panel), _LP_ROWS_AT_ONCE))
        while True:
            # The first half of the constraints keeps the sums high enough, and the second keeps them low enough.
            bundles = self._matrix_rows(rows)
            matrix = np.column_stack([np.vstack([-bundles, bundles]), -np.ones(2 * len(rows))])
            limits = np.concatenate(
                [allowed_error - panel.high[rows, column], allowed_error + panel.low[rows, column]]
            )
            result = solvers.solve_lp(solvers.Model.at_most(matrix, limits / scale, upper=upper), cost)
            if result.x is None:
                self.solver_failed = True
                return None
            values = result.x[:-1] * scale
            error = result.x[-1]
            violation = (self._errors(column, values) - allowed_error) / scale - error
            violation[rows] = 0.0
            worst_rows = np.argsort(-violation, kind="stable")[:_LP_ROWS_AT_ONCE]
            if violation[worst_rows[0]] <= tolerance.VALUE:
                duals = -result.duals
                return _Solution(float(error), rows, weights=duals[: len(rows)] - duals[len(rows) :])
            rows = np.concatenate([rows, worst_rows[violation[worst_rows] > 0]])

    def _prove_by_combination(self, column: int, held: Bools) -> Proof:
        """Return the bound on a bundle that a weighted sum of samples gives, with the LP's duals as the weights.

        The sum is charged for the slack in each answer, and for any good that it counts more often than the bundle
        does. So the bound is true whatever the weights are.
        """
        panel = self.panel
        slack = self._slack[column]
        solution = self._solve_lp(column, held, slack + tolerance.VALUE * panel.largest[column])
        if solution is None:
            return NO_PROOF
        is_used = np.abs(solution.weights) > tolerance.VALUE
        rows = solution.rows[is_used]
        weights = solution.weights[is_used]
        answers = np.where(weights > 0, panel.high[rows, column], panel.low[rows, column])
        overcount = np.maximum(weights @ self._matrix_rows(rows) - held[self._sampled_goods], 0.0)
        bound = weights @ answers - np.abs(weights).sum() * slack
        bound -= overcount @ (panel.ceilings[self._sampled_goods, column] + slack)

        terms = []
        if len(rows) <= _MAX_LISTED_TERMS:
            for row, answer, weight in zip(rows.tolist(), answers.tolist(), weights.tolist(), strict=True):
                terms.append(Term(panel.goods_of(row), answer, weight))
        return Proof(float(bound), "combination", tuple(terms))


def _prove_by_floors(held: Bools, floors: Floats) -> Proof:
    """Return the proof that one player's bundle is worth the sum of its goods' floors."""
    goods = np.flatnonzero(held & (floors > 0))
    terms = tuple(
        Term((good,), floor) for good, floor in zip(goods.tolist(), floors[goods].tolist(), strict=True)
    )
    return Proof(sum(term.value for term in terms), "goods", terms)


@kernel
def _propagate_intervals(
    start: Ints, goods: Ints, high: Floats, low: Floats, slack: Floats, lower: Floats, upper: Floats
) -> None:
    """Narrow the intervals `lower` and `upper`, each with shape (goods, players), in place.

    A good is worth a sample that contains it, less what the sample's other goods are worth. The goods of a sample
    are `goods[start[sample]:start[sample + 1]]`.
    """
    for _ in range(_PROPAGATION_PASSES):
        for sample in range(len(start) - 1):
            bundle = goods[start[sample] : start[sample + 1]]
            for i in range(len(slack)):
                sum_lower = sum_upper = 0.0
                for good in bundle:
                    sum_lower += lower[good, i]
                    sum_upper += upper[good, i]
                error = slack[i] + tolerance.ROUNDING * len(bundle) * sum_upper
                for good in bundle:
                    floor = high[sample, i] - error - (sum_upper - upper[good, i])
                    ceiling = low[sample, i] + error - (sum_lower - lower[good, i])
                    upper[good, i] = min(upper[good, i], ceiling)
                    lower[good, i] = max(lower[good, i], floor)


@kernel
def _largest_differences(fitted: Floats, answers: Floats) -> Floats:
    """Return the largest absolute difference in each column of two arrays."""
    largest = np.zeros(answers.shape[1])
    for sample in range(len(answers)):
        for i in range(len(largest)):
            largest[i] = np.fmax(largest[i], abs(fitted[sample, i] - answers[sample, i]))
    return largest
