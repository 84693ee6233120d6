"""Two ways of changing a plan's prices that leave its allocation alone, and keep it consistent.

A plan is consistent if no player can afford a sample that they prefer to their own bundle. In an equilibrium, a good
with unsold copies is free, so such goods are made as cheap as consistency allows. A sold-out good can be made dearer
as long as its owners can pay. That only puts bundles out of other players' reach, so it can only lower their regret.
"""

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.engine.packed_bundles import bundle_costs
from pacmarket.learning.certified.plan import Plan, set_price
from pacmarket.learning.certified.search_problem import SearchProblem, ValuedSamples
from pacmarket.learning.certified.violations import OUT_OF_REACH, WITHIN_REACH, envier_budgets
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats

# Taking a price near the largest budget out of a sum can err by more than a tiny budget's margin. This covers that.
_CANCELLATION_ERROR = 10 * tolerance.ROUNDING
# A good rises only as far as its poorest owner allows, so a second pass lets the others spend what they still have.
_RAISING_PASSES = 2


def lower_unsold_prices(problem: SearchProblem, plan: Plan, *, only_to_zero: bool = False) -> None:
    """Lower the price of each good that has unsold copies, in turn, as far as the plan stays consistent.

    With `only_to_zero`, a good that cannot be made free keeps its price.
    """
    if not plan.uncleared.any():
        return
    samples = problem.samples
    plan.work[0] += len(samples.goods)
    costs = bundle_costs(samples.start, samples.goods, plan.prices)
    _lower_prices(samples, plan, envier_budgets(problem, plan), costs, only_to_zero)


def raise_sold_out_prices(problem: SearchProblem, plan: Plan) -> None:
    """Raise the prices of the sold-out goods toward the most that their owners can pay."""
    _raise_prices(problem.budgets, plan, np.empty(len(plan.prices)))


@kernel
def _lower_prices(
    samples: ValuedSamples, plan: Plan, budgets_to_beat: Floats, costs: Floats, only_to_zero: bool
) -> None:
    """Do the work of `lower_unsold_prices`.

    Args:
        samples: The sampled bundles, with an index of those that contain each good.
        plan: The plan to change.
        budgets_to_beat: For each bundle, the budget whose reach it must stay out of, or 0 if nobody prefers it.
        costs: What each bundle costs. It is kept up to date.
        only_to_zero: Whether a price must fall to 0 or not at all.
    """
    unsold = plan.unsold
    prices = plan.prices
    for good in range(len(prices)):
        if unsold[good] > 0 and prices[good] > 0:
            bundles = samples.by_good[samples.by_good_start[good] : samples.by_good_start[good + 1]]
            cut = prices[good]
            can_be_free = True
            for bundle in bundles:
                budget = budgets_to_beat[bundle]
                if budget > 0:
                    cut = min(cut, costs[bundle] - budget * OUT_OF_REACH - _CANCELLATION_ERROR)
                    can_be_free &= costs[bundle] - prices[good] > budget * WITHIN_REACH + _CANCELLATION_ERROR
            if can_be_free:
                cut = prices[good]
            elif only_to_zero:
                cut = 0.0
            else:
                cut = max(cut, 0.0)
            for bundle in bundles:
                costs[bundle] -= cut
            set_price(plan, good, prices[good] - cut)


@kernel
def _raise_prices(budgets: Floats, plan: Plan, rise: Floats) -> None:
    """Do the work of `raise_sold_out_prices`, with `rise` as room for a number for each good.

    Each player offers their unspent money in equal parts for their sold-out goods. A good rises by its lowest offer.
    """
    n_players, n_goods = plan.held.shape
    held = plan.held
    unsold = plan.unsold
    for _ in range(_RAISING_PASSES):
        for good in range(n_goods):
            rise[good] = np.inf
        for i in range(n_players):
            n_sold_out = 0
            for good in range(n_goods):
                n_sold_out += held[i, good] and unsold[good] == 0
            offer = max(budgets[i] - plan.spent[i], 0.0) / max(n_sold_out, 1)
            for good in range(n_goods):
                if held[i, good]:
                    rise[good] = min(rise[good], offer)
        for good in range(n_goods):
            if unsold[good] == 0:
                set_price(plan, good, plan.prices[good] + rise[good])
