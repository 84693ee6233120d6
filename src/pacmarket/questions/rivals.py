"""The bundles that might be a player's best at given prices, and the questions that would tell them apart.

A player's answers so far give a Gaussian *belief* about their values for goods and for pairs of goods. There are far
too many bundles to consider a question about each, so only the *rivals* are considered:

- the best affordable bundle by the belief's mean;
- the best affordable bundles of valuations that are drawn from the belief, as in Thompson sampling;
- the best neighbours of the first, which differ from it by one good in, one good out, or both.

Questions about the rivals are then ordered by their knowledge gradient: the amount by which the best rival is
expected to improve once the question is answered.

The belief covers only the goods that the player may want, `fit.goods`. In this module, *marks* are a bundle as an
array over those goods alone. A whole bundle may also need *fillers*: unwanted goods that a rule forces on the player.
"""

import math
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from pacmarket.allocation.readings.belief import COMPARISON_ERROR, bundle_values
from pacmarket.allocation.readings.fitting import Fit
from pacmarket.questions.knowledge_gradient import expected_improvement, order_questions
from pacmarket.questions.menu import Menu, Valuation
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats

# How many valuations are drawn from the belief. Each costs a search for a best bundle.
DEFAULT_NUM_DRAWS = 32
# How many neighbours of the best bundle are added. The draws often miss them.
_NUM_NEIGHBOURS = 24
# Only this many of a player's best goods are searched, since those further down are in no best bundle.
_MAX_GOODS = 30
# Every comparison has one of this many best rivals on one side, which keeps the number of pairs small.
_NUM_LEADERS = 6
# A player is asked nothing more once no rival is expected to improve on their best by this share of its value.
_SETTLED_SHARE = 0.003
# A comparison tells only the sign of a difference. The sign of a centred normal variable explains this share of
# its variance.
_SIGN_INFORMATION = 2 / math.pi
# Keeps the variance of an answer above 0, since it is divided by.
_MIN_NOISE = 1e-9

# The sorted positions of a bundle's goods in the market.
Bundle = tuple[int, ...]


class Rivals:
    """The bundles that might be one player's best, with what is believed of their values.

    Attributes:
        bundles: The rivals as whole bundles, with the highest mean value first. All are feasible and affordable.
        marks: (rivals, goods of the fit). The rivals in the order in which they were found. Pass them as
            `known_marks` to skip the search next time.
    """

    def __init__(
        self,
        fit: Fit,
        menu: Menu,
        i: int,
        prices: Floats,
        budget: float,
        rng: np.random.Generator,
        known_marks: Bools | None = None,
        num_draws: int = DEFAULT_NUM_DRAWS,
    ) -> None:
        """Find the rivals of one player.

        Args:
            fit: The belief that their answers give, with the goods that it covers.
            menu: Says which bundles they may hold.
            i: Their position in the market.
            prices: What each good of the market costs them.
            budget: What they may spend.
            rng: Draws the valuations.
            known_marks: The `marks` of earlier rivals over the same goods and at the same prices, or None to search.
            num_draws: How many valuations to draw.
        """
        self._fit = fit
        self._menu = menu
        self._i = i
        self._prices = np.array(prices)
        self._budget = float(budget * (1 + tolerance.PRICE))
        # These two are over the goods of the fit. Goods with negative prices can help to pay for a dear one.
        max_price = self._budget - np.minimum(prices, 0).sum()
        self._is_available = menu.addable_goods(i, menu.assigned[i])[fit.goods] & (
            prices[fit.goods] <= max_price
        )
        self._is_assigned = menu.assigned[i, fit.goods]
        # This is over all the goods. A good that the player marked "never" cannot even be a filler.
        self._is_filler = np.full(len(prices), menu.needs_fillers)
        self._is_filler[[*fit.goods, *fit.never]] = False

        candidates = self._search_candidates(rng, num_draws) if known_marks is None else known_marks
        completions = [self._whole_bundle(marks) if marks.any() else None for marks in candidates]
        whole_bundles = [bundle for bundle in completions if bundle is not None]
        self.marks = candidates[[bundle is not None for bundle in completions]]

        means, covariance = fit.belief.about(self.marks.astype(np.float64))
        order = np.argsort(-means, kind="stable")
        self._means = means[order]
        self._covariance = covariance[np.ix_(order, order)]
        self.bundles: list[Bundle] = [tuple(np.flatnonzero(whole_bundles[rival]).tolist()) for rival in order]

    def _search_candidates(self, rng: np.random.Generator, num_draws: int) -> Bools:
        """Return the marks of the three kinds of rival, without repeats. Some may turn out to be infeasible."""
        belief = self._fit.belief
        # Without a generator, `terms` gives the belief's means. With one, it gives a random draw.
        mean_good_values, mean_pair_values = belief.terms()
        best = self._best_marks(mean_good_values, mean_pair_values)
        best_of_draws = [self._best_marks(*belief.terms(rng)) for _ in range(num_draws)]
        neighbours = self._best_neighbours(best, mean_good_values, mean_pair_values)
        candidates = np.vstack([best, *best_of_draws, *neighbours])
        distinct = {marks.tobytes(): marks for marks in candidates}
        return np.array(list(distinct.values()))

    def _whole_bundle(self, marks: Bools) -> Bools | None:
        """Return the marked goods with any assigned goods and fillers, or None if no feasible bundle holds them."""
        bundle = np.zeros(len(self._prices), bool)
        bundle[self._fit.goods[marks]] = True
        return self._menu.complete_bundle(self._i, bundle, self._is_filler, self._prices, self._budget)

    def _best_marks(self, good_values: Floats, pair_values: Floats) -> Bools:
        """Return the marks of the best affordable bundle for one valuation, or the assigned goods if none is found.

        Args:
            good_values: The value of each good of the fit.
            pair_values: What each two of them are worth together beyond that, as an upper triangular matrix.
        """
        fit_goods = self._fit.goods
        pair_values = pair_values + pair_values.T
        # Assigned goods are always held, so a pair with one of them simply adds to the other good's value.
        good_values = good_values + pair_values[self._is_assigned].sum(axis=0)
        best_first = np.argsort(-good_values, kind="stable")
        shortlist = best_first[self._is_available[best_first]][:_MAX_GOODS]
        rows, columns = np.nonzero(np.triu(pair_values[np.ix_(shortlist, shortlist)]))
        firsts = shortlist[rows]
        seconds = shortlist[columns]

        # The menu works with positions in the market.
        market_values = np.zeros(len(self._prices))
        market_values[fit_goods] = good_values
        pairs = np.column_stack([fit_goods[firsts], fit_goods[seconds]])
        valuation = Valuation(market_values, pairs, pair_values[firsts, seconds])
        candidates = self._is_filler.copy()
        candidates[fit_goods[shortlist]] = True
        bundle = self._menu.best_bundle(self._i, valuation, candidates, self._prices, self._budget)
        if bundle is None:
            return np.asarray(self._is_assigned)
        return np.asarray(bundle[fit_goods])

    def _best_neighbours(self, best: Bools, good_values: Floats, pair_values: Floats) -> Iterator[Bools]:
        """Yield the most valuable feasible marks that differ from `best` by one good in, one good out, or both."""
        num_goods = len(best)
        # Row g marks good g alone. The extra last row marks nothing, and stands for adding or dropping no good.
        single_good = np.eye(num_goods + 1, num_goods, dtype=bool)
        no_good = num_goods
        unheld = np.flatnonzero(self._is_available & ~best)
        to_add = np.append(unheld[np.argsort(-good_values[unheld], kind="stable")][:_MAX_GOODS], no_good)
        paid_for = best & ~self._is_assigned
        to_drop = np.append(np.flatnonzero(paid_for), no_good)
        after_dropping = paid_for & ~single_good[to_drop]
        neighbours = (after_dropping[:, None] | single_good[to_add]).reshape(-1, num_goods)

        if not self._menu.needs_fillers:
            # No filler could mend a neighbour, so all the infeasible ones are removed at once, which is quicker.
            bundles = np.tile(self._menu.assigned[self._i], (len(neighbours), 1))
            bundles[:, self._fit.goods] |= neighbours
            costs = np.where(neighbours, self._prices[self._fit.goods], 0.0).sum(axis=1)
            neighbours = neighbours[self._menu.is_feasible(self._i, bundles) & (costs <= self._budget)]
        neighbours |= self._is_assigned
        best_first = neighbours[
            np.argsort(-bundle_values(neighbours, good_values, pair_values), kind="stable")
        ]
        feasible = (marks for marks in best_first if self._whole_bundle(marks) is not None)
        return islice(feasible, _NUM_NEIGHBOURS)

    @cached_property
    def is_settled(self) -> bool:
        """Whether no answer is likely to change which bundle is best."""
        if len(self.bundles) < 2:
            return True
        return bool(
            expected_improvement(self._means, self._covariance) < _SETTLED_SHARE * abs(self._means[0])
        )

    def pairs_to_compare(
        self, already_asked: Collection[frozenset[Bundle]]
    ) -> Iterator[tuple[Bundle, Bundle]]:
        """Yield new pairs of rivals, the most informative first. In each, the likely winner comes first."""
        if self.is_settled:
            return
        num_rivals = len(self.bundles)
        pairs = [
            (first, second)
            for first in range(min(_NUM_LEADERS, num_rivals))
            for second in range(first + 1, num_rivals)
            if frozenset((self.bundles[first], self.bundles[second])) not in already_asked
        ]
        identity = np.eye(num_rivals)
        differences = identity[[first for first, _ in pairs]] - identity[[second for _, second in pairs]]
        noise = np.full(len(pairs), COMPARISON_ERROR**2)
        for question in order_questions(self._means, self._covariance, differences, noise, _SIGN_INFORMATION):
            first, second = pairs[question]
            yield self.bundles[first], self.bundles[second]

    def bundles_to_value(self, already_asked: Collection[Bundle]) -> Iterator[Bundle]:
        """Yield the rivals whose value has not been asked, the most informative first."""
        if self.is_settled:
            return
        unasked = [rival for rival, bundle in enumerate(self.bundles) if bundle not in already_asked]
        coefficients = np.eye(len(self.bundles))[unasked]
        # The error of a stated value is in proportion to the value.
        noise = (self._fit.belief.error * self._means[unasked]) ** 2 + _MIN_NOISE
        for question in order_questions(
            self._means, self._covariance, coefficients, noise, information_share=1.0
        ):
            yield self.bundles[unasked[question]]
