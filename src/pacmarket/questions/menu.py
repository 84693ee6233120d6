"""The bundles that each player may hold, so that nobody is asked about a bundle that they could never get.

Only a player's *own* constraints count here: those on their goods alone, such as a limit on credits or two courses
that meet at once. Whether a copy is left does not matter. Goods that the organiser *assigned* to a player beforehand
are in every one of their bundles, and are free.

Where the constraints are only a limit on the number of goods, clashes, and at most one other maximum, a player's best
bundle is found as a knapsack. Otherwise, as when there is a minimum, the general branch and bound of `allocate` is
used.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.allocation.constraint_tables import OwnConstraints
from pacmarket.allocation.demand.branch_and_bound import improve
from pacmarket.allocation.demand.choice import BARRED, KEPT, MIN_AFFORDABLE_SCORE, OPEN, Choice, Effort, Rows
from pacmarket.model.constraints import allowed_goods, market_constraints
from pacmarket.model.market import Market
from pacmarket.questions.knapsack_limits import KnapsackLimits
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.valuations.knapsack import Load, knapsack

# A question needs a good bundle and not the very best, so the searches are cut short after this many steps.
_MAX_STEPS = 3000
# The general search ignores gains that are as small as rounding errors.
_EFFORT = Effort(bound_rounds=20, steps=_MAX_STEPS, min_gain=1e-12)
# It counts a whole budget as this much value, so that it takes the cheaper of two equal bundles.
_VALUE_OF_BUDGET = 1e-6


class Valuation(NamedTuple):
    """What bundles are worth to a player: the sum of their goods' values, and of the pairs that they hold.

    Attributes:
        good_values: (goods,).
        pairs: (pairs, 2). The positions of two goods that are worth more, or less, together.
        pair_values: (pairs,). How much more.
    """

    good_values: Floats
    pairs: Ints
    pair_values: Floats

    @staticmethod
    def from_good_values(good_values: Floats) -> "Valuation":
        """Return the additive valuation with these values."""
        return Valuation(good_values, np.zeros((0, 2), np.int64), np.zeros(0))


class Menu:
    """The own constraints of one market's players.

    In every method, `i` is a player's position, and a bundle is an array that marks goods.

    Attributes:
        assigned: (players, goods). Marks the goods that each player was given beforehand.
    """

    def __init__(self, market: Market) -> None:
        """Gather the market's own constraints into one table."""
        # Bars on single goods are left out of the table, since `_allowed` has them.
        constraints = [
            constraint
            for constraint in market_constraints(market)
            if constraint.own and not constraint.is_bar
        ]
        self._constraints = OwnConstraints.from_constraints(
            constraints, np.arange(market.n_players), market.n_goods
        )
        # (goods, rows): how much each good adds to each constrained total.
        self._weights = self._constraints.weights.toarray()
        self._sparse_weights = Rows.from_sums(self._constraints.sums)
        # The total of a row with no negative weight can only grow, so once it is too high it stays so.
        self._row_only_grows = (self._weights >= 0).all(axis=0) & ~self._constraints.sums.has_indicators
        self._allowed = allowed_goods(market)
        self.assigned = market.marks("assigned")
        # The same constraints in the form that the knapsack takes, or None if they do not fit it.
        self._knapsack_limits = KnapsackLimits.from_constraints(
            self._constraints, self._allowed, self.assigned
        )

    @property
    def needs_fillers(self) -> bool:
        """Whether a bundle may have to hold goods that its player does not want, as in order to meet a minimum."""
        return self._knapsack_limits is None

    def _bounds(self, i: int) -> tuple[Ints, Ints]:
        """Return the least and the most that each constrained total may be for a player."""
        kind = self._constraints.kind[i]
        return self._constraints.low[kind], self._constraints.high[kind]

    def addable_goods(self, i: int, bundle: Bools) -> Bools:
        """Mark the goods that a player may add to a bundle without going over a maximum."""
        _, high = self._bounds(i)
        slack = high - self._weights[bundle].sum(axis=0)
        fits = (self._weights <= slack)[:, self._row_only_grows].all(axis=1)
        return np.asarray(self._allowed[i] & ~bundle & fits)

    def is_feasible(self, i: int, bundles: Bools) -> Bools:
        """Return whether a bundle, or each row of several, keeps all of a player's minimums and maximums."""
        low, high = self._bounds(i)
        sums = self._constraints.sums
        totals = bundles @ self._weights.astype(np.float64)
        if sums.indicators:
            totals = sums.totals(np.atleast_2d(bundles)).reshape(totals.shape)
        return np.asarray(((low <= totals) & (totals <= high)).all(axis=-1))

    def best_bundle(
        self, i: int, valuation: Valuation, candidates: Bools, prices: Floats, budget: float
    ) -> Bools | None:
        """Return about the best feasible bundle that a player can afford, or None if the search found none.

        Apart from their assigned goods, the bundle holds only goods that are marked in `candidates`.
        """
        limits = self._knapsack_limits
        if limits is None:
            return self._general_search(i, valuation, np.where(candidates, OPEN, BARRED), prices, budget)

        values = valuation.good_values
        goods = np.flatnonzero(candidates & limits.is_open[i])
        best_first = goods[np.argsort(-values[goods], kind="stable")]
        none_barred = np.zeros(len(values), bool)
        no_tie_break = 0.0
        load = Load(
            limits.weights, int(limits.capacity[i]), valuation.pairs, valuation.pair_values, no_tie_break
        )
        # The knapsack writes the goods that it takes to the front of this array.
        chosen = np.empty(len(values), np.int64)
        num_chosen, _, _ = knapsack(
            values,
            best_first,
            prices,
            budget,
            int(limits.slots[i]),
            limits.clashes,
            none_barred,
            load,
            _MAX_STEPS,
            chosen,
        )
        bundle: Bools = self.assigned[i].copy()
        bundle[chosen[:num_chosen]] = True
        return bundle

    def complete_bundle(
        self, i: int, bundle: Bools, fillers: Bools, prices: Floats, budget: float
    ) -> Bools | None:
        """Return a feasible and affordable bundle that holds this one and the player's assigned goods.

        If those are not enough, as few as possible of the goods marked in `fillers` are added. The result is None if
        no way was found.
        """
        bundle = np.asarray(bundle | self.assigned[i])
        if prices[bundle & ~self.assigned[i]].sum() <= budget and self.is_feasible(i, bundle):
            return bundle
        if not self.needs_fillers:
            return None
        good_states = np.where(bundle, KEPT, np.where(fillers, OPEN, BARRED))
        fewer_is_better = Valuation.from_good_values(np.full(len(bundle), -1.0))
        return self._general_search(i, fewer_is_better, good_states, prices, budget)

    def _general_search(
        self, i: int, valuation: Valuation, good_states: Ints, prices: Floats, budget: float
    ) -> Bools | None:
        """Search for a player's best bundle under any own constraints, and return None if none is found.

        `good_states` says of each good whether the bundle must hold it (`KEPT`), may (`OPEN`) or must not (`BARRED`).
        """
        good_states = np.where(self._allowed[i], good_states, BARRED)
        good_states = np.where(self.assigned[i], KEPT, good_states)
        # Money is measured in budgets, so that the tie-break is equally small in any currency.
        budget_shares = np.where(self.assigned[i], 0.0, prices) / budget
        low, high = self._bounds(i)
        whole_budget = 1.0
        max_new_goods = 0  # This limits the goods whose state is `NEW`, and none has that state here.
        valuation = valuation._replace(good_values=valuation.good_values - _VALUE_OF_BUDGET * budget_shares)
        choice = Choice(*valuation, budget_shares, whole_budget, good_states, max_new_goods, low, high)
        multipliers = np.zeros(len(low))
        bundle = np.zeros(len(valuation.good_values), bool)
        score, _ = improve(self._sparse_weights, choice, _EFFORT, multipliers, MIN_AFFORDABLE_SCORE, bundle)
        if score > MIN_AFFORDABLE_SCORE:
            return bundle
        return None
