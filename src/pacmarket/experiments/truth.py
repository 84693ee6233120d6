"""The true valuations of a simulated market. They make samples and judge outcomes, and no learner ever sees them.

All four classes of valuation are built from one number for each player and good. A unit-demand player is treated as
a submodular one who enjoys a single good. A player's best affordable bundle is a knapsack problem. It is solved
exactly by branch and bound, or by an integer program where that takes too long.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import pack, to_lists
from pacmarket.model.market import Market
from pacmarket.model.samples import Samples
from pacmarket.util import tolerance
from pacmarket.util.arrays import Bools, Floats, Ints
from pacmarket.util.errors import SolverError
from pacmarket.valuations.knapsack import PLAIN, Clashes, knapsack, ranking

# The classes of valuation that can be simulated.
TRUE_CLASSES = ("unit-demand", "single-minded", "additive", "submodular")
# Beyond this many steps of branch and bound, an integer program is quicker.
_KNAPSACK_STEPS = 3_000_000
# In that program, prices are capped at this many budgets. The solver cannot take an infinite one.
_MAX_BUDGET_SHARE = 2.0
# The solver may overspend within its tolerance. It then tries again with this share of the budget.
_SAFE_BUDGET_SHARE = 1 - 1e-5


@dataclass(frozen=True, eq=False)
class Truth:
    """A market and its players' true values.

    What a bundle is worth depends on the class of the valuation:

    - "unit-demand": the value of its best good.
    - "additive": the sum of the values of its goods.
    - "submodular": each good is in a time slot. Only the bundle's best good in each slot counts, and the bundle is
      worth the sum of the best `threshold` of those.
    - "single-minded": 1 if it holds all of the player's desired set, and otherwise 0.

    Attributes:
        market: The players, their budgets and the goods.
        valuation: The class, which is the same for all players.
        weights: An array (players, goods) of what each good is worth alone. For single-minded players it has 1 for
            the goods of the desired set, and 0 for the others.
        slots: For submodular players, the number of each good's time slot, from 0.
        threshold: For submodular players, the most goods that they can enjoy. None is no limit.
    """

    market: Market
    valuation: str
    weights: Floats
    slots: Ints | None = None
    threshold: int | None = None

    @property
    def most_enjoyed(self) -> int:
        """How many goods of a bundle can count towards its value."""
        if self.valuation == "unit-demand":
            return 1
        return self.threshold or self.market.n_goods

    @cached_property
    def exclusive(self) -> Bools:
        """An array (sets, goods) that marks the sets in each of which only one good can be held or enjoyed."""
        slot_sets = []
        if self.slots is not None:
            slot_sets = [self.slots == slot for slot in np.unique(self.slots)]
        return np.array([*self.market.exclusive, *slot_sets], bool).reshape(-1, self.market.n_goods)

    def values(self, bundles: Bools) -> Floats:
        """Return what some bundles are worth to every player.

        Args:
            bundles: An array (bundles, goods) that marks the goods of each.

        Returns:
            An array (bundles, players).
        """
        starts, goods = to_lists(pack(np.asarray(bundles, bool)))
        # The kernels' inner loops go over the players, so those must lie next to each other in memory.
        weights_by_good = np.array(self.weights.T, np.float64, order="C")
        if self.valuation == "additive":
            return _additive_values(starts, goods, weights_by_good)
        if self.valuation == "single-minded":
            num_desired_held = _additive_values(starts, goods, weights_by_good)
            return np.asarray(num_desired_held == weights_by_good.sum(axis=0), np.float64)
        slots = self.slots
        if slots is None:
            # With all the goods in one slot, only the best counts.
            slots = np.zeros(len(weights_by_good), np.int64)
        return _submodular_values(starts, goods, weights_by_good, slots, self.most_enjoyed)

    def value(self, player: int, bundle: Bools) -> float:
        """Return what one bundle is worth to one player.

        Args:
            player: The player's position.
            bundle: An array that marks its goods.

        Returns:
            The true value.
        """
        return float(self.values(bundle[None, :])[0, player])

    def samples(self, bundles: Bools) -> Samples:
        """Return bundles as samples to learn from.

        Args:
            bundles: An array (bundles, goods) that marks the goods of each.

        Returns:
            The bundles, with every player's true value for each.
        """
        return Samples(bundles, self.values(bundles))

    def own_values(self, allocation: Bools) -> Floats:
        """Return what each player's own bundle is worth to them.

        Args:
            allocation: An array (players, goods) that marks what each holds.

        Returns:
            A value for each player.
        """
        if self.valuation == "additive":
            return np.asarray(np.where(allocation, self.weights, 0.0).sum(axis=1))
        return np.diag(self.values(allocation))

    def best_affordable(self, prices: Floats, budgets: Floats) -> Floats:
        """Return the value of the best of all the bundles that each player can afford and may hold.

        Args:
            prices: One for each good. A price may be infinite.
            budgets: One for each player.

        Returns:
            A value for each player.

        Raises:
            SolverError: The integer program for some player failed.
        """
        if self.valuation == "single-minded":
            is_desired = self.weights > 0
            costs = np.where(is_desired, prices, 0.0).sum(axis=1)
            may_hold = self.market.room_needed(pack(is_desired)) <= self.market.max_goods
            return np.asarray(tolerance.affordable(costs, budgets) & may_hold, np.float64)

        # These are copied, since a read-only array would make Numba compile the knapsack a second time.
        weights = np.array(self.weights, np.float64)
        prices = np.array(prices)
        best_first, num_valued = ranking(weights)
        clashes = Clashes.of(self.exclusive)
        none_barred = np.zeros(len(prices), bool)
        chosen_goods = np.empty(len(prices), np.int64)  # The knapsack writes its bundle here.
        best_values = np.empty(len(budgets))
        for i, budget in enumerate((budgets * (1 + tolerance.PRICE)).tolist()):
            max_goods = min(self.most_enjoyed, int(self.market.max_goods[i]))
            valued_goods = best_first[i, : num_valued[i]]
            _, best_values[i], num_steps = knapsack(
                weights[i],
                valued_goods,
                prices,
                budget,
                max_goods,
                clashes,
                none_barred,
                PLAIN,
                _KNAPSACK_STEPS,
                chosen_goods,
            )
            if num_steps >= _KNAPSACK_STEPS:
                # The search was cut short, so its bundle may not be the best.
                program_value = self._best_value_by_program(weights[i], prices / budget, max_goods)
                best_values[i] = max(best_values[i], program_value)
        return best_values

    def _best_value_by_program(self, good_values: Floats, budget_shares: Floats, max_goods: int) -> float:
        """Solve one player's knapsack as an integer program. `budget_shares` are the prices divided by their budget."""
        costs = np.minimum(budget_shares, _MAX_BUDGET_SHARE)
        # The rows limit the cost, the number of goods, and the goods of each exclusive set.
        rows = np.vstack([costs, np.ones(len(good_values)), self.exclusive])
        for budget in (1.0, _SAFE_BUDGET_SHARE):
            row_limits = np.array([budget, max_goods, *[1.0] * len(self.exclusive)])
            model = solvers.Model.at_most(rows, row_limits, upper=1.0)
            result = solvers.solve_mixed(model, -good_values / (good_values.max() or 1.0))
            if result.status is solvers.Status.OPTIMAL and rows[0] @ result.x <= 1:
                return float(good_values @ result.x)
        raise SolverError(
            "regret: the solver failed on a player's knapsack. Turn regret off with --no-regret."
        )

    def regrets(self, allocation: Bools, prices: Floats, budgets: Floats) -> Floats:
        """Return the share by which each player's bundle falls short of the best that they can afford.

        Args:
            allocation: An array (players, goods) that marks what each player holds.
            prices: One for each good.
            budgets: One for each player.

        Returns:
            For each player, 1 less the ratio of the two values. It is 0 if they can afford nothing better.

        Raises:
            SolverError: A player's best affordable bundle was not found.
        """
        best_values = self.best_affordable(prices, budgets)
        held_values = self.own_values(allocation)
        can_do_better = best_values > tolerance.preference_threshold(held_values)
        shortfalls = 1 - held_values / np.where(best_values > 0, best_values, 1.0)
        return np.where(can_do_better, shortfalls, 0.0)


@kernel
def _additive_values(starts: Ints, goods: Ints, weights: Floats) -> Floats:
    """Return the sum of the weights of each bundle's goods, as an array (bundles, players).

    Bundle b holds `goods[starts[b] : starts[b + 1]]`, and `weights` is (goods, players).
    """
    values = np.zeros((len(starts) - 1, weights.shape[1]))
    for bundle in range(len(values)):
        bundle_values = values[bundle]
        for entry in range(starts[bundle], starts[bundle + 1]):
            good_weights = weights[goods[entry]]
            for i in range(len(bundle_values)):
                bundle_values[i] += good_weights[i]
    return values


@kernel
def _submodular_values(starts: Ints, goods: Ints, weights: Floats, slots: Ints, threshold: int) -> Floats:
    """Return, for each bundle and player, the sum of the `threshold` largest of the best weights in each slot.

    Bundle b holds `goods[starts[b] : starts[b + 1]]`, `weights` is (goods, players), and `slots` has each good's slot.
    Every inner loop goes over the players and has no branch, so that the compiler can vectorise it.
    """
    num_players = weights.shape[1]
    num_slots = slots.max() + 1
    values = np.zeros((len(starts) - 1, num_players))
    best_in_slot = np.empty((num_slots, num_players))
    # For each player, the largest of those, in descending order.
    largest = np.empty((min(threshold, num_slots), num_players))
    is_slot_used = np.empty(num_slots, np.bool_)
    for bundle in range(len(values)):
        best_in_slot[:] = 0.0
        largest[:] = 0.0
        is_slot_used[:] = False
        for entry in range(starts[bundle], starts[bundle + 1]):
            good_weights = weights[goods[entry]]
            slot_best = best_in_slot[slots[goods[entry]]]
            is_slot_used[slots[goods[entry]]] = True
            for i in range(num_players):
                slot_best[i] = np.fmax(slot_best[i], good_weights[i])

        # This is an insertion sort. At each rank the larger number stays, and the smaller is carried further down.
        num_ranks = 0
        for slot in range(num_slots):
            if is_slot_used[slot]:
                num_ranks = min(num_ranks + 1, len(largest))
                carried = best_in_slot[slot]
                for rank in range(num_ranks):
                    ranked = largest[rank]
                    for i in range(num_players):
                        ranked[i], carried[i] = np.fmax(ranked[i], carried[i]), np.fmin(ranked[i], carried[i])

        bundle_values = values[bundle]
        for rank in range(num_ranks):
            for i in range(num_players):
                bundle_values[i] += largest[rank, i]
    return values
