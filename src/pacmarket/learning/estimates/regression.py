"""Fitting players' values for goods, under the model that a bundle is worth the sum of its best few goods.

If every good of every sample counts, this is ridge regression: least squares, with a pull toward a prior. The prior
for a good is the player's *level* (their mean value for a good that counts) times the good's *popularity*.

Otherwise, which goods count in a sample depends on the very values that are sought. So two steps alternate, as in
k-means: find the goods that count under the present values, and then solve the ridge regression on those goods.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel, subroutine
from pacmarket.engine.packed_bundles import ONE, lowest_bit, pack, unpack
from pacmarket.engine.threads import map_in_threads, split_range
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints, Words
from pacmarket.valuations.panels import Panel

# The two steps alternate this often. Which goods count settles within a few rounds.
_ROUNDS = 6
# Overlooked goods are raised in these middle rounds, when the fit is about right and still has time to settle.
_ROUNDS_FOR_OVERLOOKED_GOODS = (2, 3)
# A good is overlooked if the samples that contain it are underestimated by this many standard errors.
_OVERLOOKED_STANDARD_ERRORS = 1.5
# Each round's values are rounded to this many bits, so that rounding errors do not decide the order of goods.
_ROUND_BITS = 30
# Players are fitted in blocks. A block's matrices have at most this many cells, to fit the processor's cache.
_MAX_CELLS_PER_BLOCK = 1_000_000
# A block has at most this many players, so that there are several blocks for threads to share.
_MAX_PLAYERS_PER_BLOCK = 25
# A negative value within this share of the player's best is just raised to 0. A larger one calls for a new fit.
_SLIGHTLY_NEGATIVE = 0.02


class BundleModel(NamedTuple):
    """How the values of goods make up the value of a bundle, and how they are fitted.

    Attributes:
        max_counted: A bundle is worth the sum of this many of its best goods.
        ridge: The strength of the pull toward the prior. A strength of 1 weighs as much as one answer.
        substitute_group: A label for each good of the market. Of goods with the same label, only the best counts.
    """

    max_counted: int
    ridge: float
    substitute_group: Ints


@dataclass(frozen=True, eq=False)
class Observations:
    """Answers of some players who valued the same bundles, laid out for regression.

    Attributes:
        players: The players' positions in the market.
        goods: The positions in the market of the goods that these players were asked about. Only they are fitted.
        bundles: Marks the goods of each sample, with shape (samples, `len(goods)`).
        table: The answers, with shape (players, samples).
    """

    players: Ints
    goods: Ints
    bundles: Bools
    table: Floats

    @staticmethod
    def from_panel(panel: Panel, rows: Ints, scale: float) -> "Observations":
        """Return these rows of a panel, in units of `scale`. Repeated answers that differ give their midpoint."""
        goods = np.flatnonzero(panel.is_sampled)
        bundles = unpack(panel.packed[rows], panel.n_goods)[:, goods]
        table = tolerance.round_to_bits((panel.high[rows] + panel.low[rows]).T / (2 * scale))
        return Observations(panel.players, goods, bundles, np.ascontiguousarray(table))

    def __len__(self) -> int:
        """Return the number of samples."""
        return len(self.bundles)

    @cached_property
    def sizes(self) -> Ints:
        """How many goods each sample has."""
        return np.asarray(self.bundles.sum(axis=1))

    @cached_property
    def samples_by_good(self) -> Words:
        """For each good, a bit for each sample that contains it, 64 samples to a word."""
        return pack(self.bundles.T)

    def sample_range(self, first: int, last: int) -> "Observations":
        """Return only the samples in `range(first, last)`."""
        return Observations(
            self.players, self.goods, self.bundles[first:last], self.table[:, first:last].copy()
        )

    def select_players(self, positions: Ints | slice) -> "Observations":
        """Return only the players at these positions in `players`."""
        return Observations(self.players[positions], self.goods, self.bundles, self.table[positions])

    def levels(self, max_counted: int) -> Floats:
        """Return each player's mean value for a good that counts, if at most `max_counted` do in each sample."""
        n_counted = np.minimum(self.sizes, max_counted).sum()
        return np.asarray(self.table.sum(axis=1) / max(n_counted, 1))

    def kernel_arguments(self, values: Floats, model: BundleModel) -> tuple[Words, Floats, Ints, int, Ints]:
        """Return what a compiled loop needs to tell which goods count in each sample, under these values.

        Returns:
            The last five arguments of such a loop: `samples_by_good`, the values, each player's goods from best
            to worst, `max_counted`, and the groups of substitutes numbered from 0.
        """
        ranked = np.argsort(-values, axis=1, kind="stable")
        max_counted = min(model.max_counted, int(self.sizes.max()))
        _, substitute_group = np.unique(model.substitute_group[self.goods], return_inverse=True)
        return self.samples_by_good, np.ascontiguousarray(values), ranked, max_counted, substitute_group


def fit_values(answers: Observations, model: BundleModel, popularity: Floats) -> Floats:
    """Return the fitted values, none of them negative, with a row for each player and a column for each of `goods`.

    Args:
        answers: The answers to fit.
        model: How goods add up, and how strongly values are pulled toward the prior.
        popularity: A factor for each good of the market, which is 1 for an average good.
    """
    bundles = answers.bundles.astype(np.float64)
    n_goods = len(answers.goods)
    levels = answers.levels(model.max_counted)
    prior = np.outer(levels, popularity[answers.goods])
    gram = bundles.T @ bundles
    has_substitutes = len(set(model.substitute_group[answers.goods].tolist())) < n_goods
    if model.max_counted >= answers.sizes.max() and not has_substitutes:
        return _solve_non_negative(
            gram + model.ridge * np.eye(n_goods), answers.table @ bundles + model.ridge * prior
        )

    # Which goods count depends only on their order, and a plain regression gets that order about right.
    deviations = answers.table - np.outer(levels, np.minimum(answers.sizes, model.max_counted))
    start = prior + np.linalg.solve(gram + np.eye(n_goods), (deviations @ bundles).T).T
    appearances = np.maximum(np.diag(gram), 1.0)

    n_players = len(prior)
    players_per_block = max(1, min(_MAX_PLAYERS_PER_BLOCK, _MAX_CELLS_PER_BLOCK // n_goods**2))
    blocks = [slice(*span) for span in split_range(n_players, players_per_block)]
    # A rough count of the steps to build and solve the equations. It only decides whether to use threads.
    steps = (len(answers) * model.max_counted**2 + n_goods**3 / 20) * n_players * _ROUNDS
    fit_block = partial(_alternate, answers, model, bundles, appearances, prior, start)
    return np.concatenate(list(map_in_threads(fit_block, blocks, steps)))


def residuals(answers: Observations, values: Floats, model: BundleModel) -> Floats:
    """Return the answers less the model's predictions from these values, with shape (players, samples)."""
    return _residuals(answers.table, *answers.kernel_arguments(values, model))


def _alternate(
    answers: Observations,
    model: BundleModel,
    bundles: Floats,
    appearances: Floats,
    prior: Floats,
    start: Floats,
    block: slice,
) -> Floats:
    """Fit a block of players, by alternately finding the goods that count and solving for their values.

    Args:
        answers: All the players' answers.
        model: The model to fit.
        bundles: `answers.bundles` as floats.
        appearances: How many samples contain each good, but at least 1.
        prior: All the players' priors.
        start: All the players' first values.
        block: The players to fit.
    """
    table = answers.table[block]
    prior = prior[block]
    values: Floats = start[block]
    for round_number in range(_ROUNDS):
        if round_number in _ROUNDS_FOR_OVERLOOKED_GOODS:
            # A good that is ranked too low never counts, but shows in the errors of the samples that contain it.
            errors = _residuals(table, *answers.kernel_arguments(values, model))
            mean_error = errors @ bundles / appearances
            threshold = _OVERLOOKED_STANDARD_ERRORS * errors.std(axis=1, keepdims=True) / np.sqrt(appearances)
            values = np.where(mean_error > threshold, np.maximum(values, prior) + mean_error, values)
        grams, totals = _normal_equations(table, *answers.kernel_arguments(values, model))
        # A view of each matrix's diagonal, which says in how many samples each good counts.
        diagonals = grams.reshape(len(grams), -1)[:, :: len(answers.goods) + 1]
        # A good that counts nowhere must not be pulled up, or it would count next time.
        target = np.where(diagonals > 0, prior, np.minimum(prior, values))
        diagonals += model.ridge
        values = np.linalg.solve(grams, (totals + model.ridge * target)[..., None])[..., 0]
        values = tolerance.round_to_bits(np.maximum(values, 0.0), _ROUND_BITS)
    return values


def _solve_non_negative(gram: Floats, totals: Floats) -> Floats:
    """Solve the normal equations `gram @ x = row` for each row of `totals`, with no negative value in x."""
    values = np.linalg.solve(gram, totals.T).T
    clearly_negative = np.flatnonzero(values.min(axis=1) < -_SLIGHTLY_NEGATIVE * values.max(axis=1))
    if len(clearly_negative):
        from scipy.optimize import nnls

        root = np.linalg.cholesky(gram).T
        for i in clearly_negative:
            # If non-negative least squares does not converge, raising the values to 0 will have to do.
            with suppress(RuntimeError):
                values[i] = nnls(root, root @ values[i])[0]
    return np.maximum(values, 0.0)


@subroutine
def find_counted_goods(
    samples_by_good: Words, ranked: Ints, substitute_group: Ints, counted: Ints, n_counted: Ints
) -> None:
    """List the goods that count in each sample for one player: its best ones, with no two of them substitutes.

    The goods are visited from best to worst, and each is offered to 64 samples at a time.

    Args:
        samples_by_good: For each good, a bit for each sample that contains it.
        ranked: The player's goods, best first.
        substitute_group: Each good's group, numbered from 0.
        counted: Receives each sample's goods, best first. Its width is the most that may count.
        n_counted: Receives how many each sample has.
    """
    # A row for each group marks the samples that already have a good of it. A last row marks the full samples.
    closed = np.zeros((substitute_group.max() + 2, samples_by_good.shape[1]), np.uint64)
    full = len(closed) - 1
    n_counted[:] = 0
    for good in ranked:
        group = substitute_group[good]
        for word in range(samples_by_good.shape[1]):
            takers = samples_by_good[good, word] & ~(closed[group, word] | closed[full, word])
            closed[group, word] |= takers
            while takers:
                bit = lowest_bit(takers)
                sample = 64 * word + bit
                counted[sample, n_counted[sample]] = good
                n_counted[sample] += 1
                closed[full, word] |= np.uint64(n_counted[sample] == counted.shape[1]) << np.uint64(bit)
                takers &= takers - ONE  # clears the lowest bit


@kernel
def _residuals(
    table: Floats,
    samples_by_good: Words,
    values: Floats,
    ranked: Ints,
    max_counted: int,
    substitute_group: Ints,
) -> Floats:
    """Return each answer in `table`, less the values of the goods that count in its sample."""
    errors = table.copy()
    n_samples = table.shape[1]
    counted = np.empty((n_samples, max_counted), np.int64)
    n_counted = np.empty(n_samples, np.int64)
    for i in range(len(values)):
        find_counted_goods(samples_by_good, ranked[i], substitute_group, counted, n_counted)
        for sample in range(n_samples):
            for place in range(n_counted[sample]):
                errors[i, sample] -= values[i, counted[sample, place]]
    return errors


@kernel
def _normal_equations(
    table: Floats,
    samples_by_good: Words,
    values: Floats,
    ranked: Ints,
    max_counted: int,
    substitute_group: Ints,
) -> tuple[Floats, Floats]:
    """Return X'X and X'y for each player, where X marks the goods that count in each sample and y is the answers."""
    n_players, n_goods = values.shape
    n_samples = table.shape[1]
    grams = np.zeros((n_players, n_goods, n_goods))
    totals = np.zeros((n_players, n_goods))
    counted = np.empty((n_samples, max_counted), np.int64)
    n_counted = np.empty(n_samples, np.int64)
    for i in range(n_players):
        find_counted_goods(samples_by_good, ranked[i], substitute_group, counted, n_counted)
        for sample in range(n_samples):
            for first in range(n_counted[sample]):
                totals[i, counted[sample, first]] += table[i, sample]
                for second in range(n_counted[sample]):
                    grams[i, counted[sample, first], counted[sample, second]] += 1.0
    return grams, totals
