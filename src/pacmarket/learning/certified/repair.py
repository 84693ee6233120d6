"""Turning any prices into a consistent plan.

A plan is an allocation with prices. It is consistent if no sample is *violated*: nobody can afford a sample that they
value above the proven value of their own bundle. `plan_from_prices` gets there in three steps.

1. Ration. Richest first, each player takes the bundle that they demand, if all its goods are still there. Those who
   were unlucky then choose from what is left.
2. Repair. While a player has a violated sample, give them a bundle that is provably as good. If none is available,
   raise the sample's price. Owners who can then no longer pay choose again.
3. Improve. Make unsold goods cheaper, and let players move to better bundles, as long as the plan stays consistent.

The repair always ends. Each move either raises a player's proven value or raises a price, and a player loses a
bundle only when a price rises. Prices never fall during it, the steps for a good grow with each contest for it, and a
good that is priced above every budget is contested no more.
"""

import numpy as np

from pacmarket.engine.kernels import TRUE, as_int64, kernel, subroutine
from pacmarket.learning.certified.bundle_values import MIN_GAIN
from pacmarket.learning.certified.plan import Plan, assign_bundle, set_price
from pacmarket.learning.certified.price_moves import lower_unsold_prices, raise_sold_out_prices
from pacmarket.learning.certified.proven_demand import demand
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.learning.certified.violations import (
    OUT_OF_REACH,
    PREFERRED,
    refresh_sample_costs,
    violated_entry,
)
from pacmarket.util import tolerance
from pacmarket.util.arrays import Floats, Ints

# Each round of improving frees fewer goods than the last, so a few are enough.
_MAX_IMPROVING_ROUNDS = 6
# An owner can no longer pay once they spend this multiple of their budget. Any less is rounding.
_OVERSPENT = 1 + 1e-13
# Each contest makes a good's price step grow by this share, divided by its copies.
_STEP_GROWTH = 0.4
# The steps that `_run_step` can take.
_RATION = 0
_REPAIR = 1
_IMPROVE = 2


def plan_from_prices(problem: SearchProblem, prices: Floats) -> Plan:
    """Return a consistent plan that starts from these prices. Its own prices may end up higher or lower."""
    plan = Plan.empty(problem, prices)
    was_unlucky = np.zeros(len(problem.budgets), np.int64)
    _run_step(problem, plan, _RATION, was_unlucky, step_factors=np.zeros(0))
    repair(problem, plan)
    improve(problem, plan)
    return plan


def repair(problem: SearchProblem, plan: Plan) -> None:
    """Make a plan consistent, in place, by giving players better bundles and by raising prices."""
    needs_check = np.ones(len(problem.budgets), np.int64)
    _run_step(problem, plan, _REPAIR, needs_check, step_factors=np.ones(len(plan.prices)))


def improve(problem: SearchProblem, plan: Plan) -> None:
    """Get more of a consistent plan's unsold goods sold, in place, and keep it consistent.

    At the end, the prices of sold-out goods rise as far as their owners can pay.
    """
    lower_unsold_prices(problem, plan)
    for _ in range(_MAX_IMPROVING_ROUNDS):
        if not plan.unsold.any():
            break
        most_money_left_first = np.argsort(plan.spent - problem.budgets, kind="stable")
        anybody_moved = _run_step(problem, plan, _IMPROVE, most_money_left_first, step_factors=np.zeros(0))
        if not anybody_moved:
            break
        lower_unsold_prices(problem, plan)
    raise_sold_out_prices(problem, plan)


@kernel
def _run_step(problem: SearchProblem, plan: Plan, step: int, players: Ints, step_factors: Floats) -> bool:
    """Run one of the three steps. They share one compiled function, so that `demand` is compiled only once.

    Args:
        problem: The market, the samples and the estimates.
        plan: The plan to change.
        step: `_RATION`, `_REPAIR` or `_IMPROVE`.
        players: For rationing, a flag for each player that is set if their first choice was sold out. For
            repairing, a flag that is set while they may have a violated sample. For improving, the players' order.
        step_factors: For repairing, the factor by which each good's price step has grown so far.

    Returns:
        Whether the step was `_IMPROVE` and somebody moved to a better bundle.
    """
    samples = problem.samples
    n_players = len(players)
    bundle = plan.scratch_bundle
    anybody_moved = False
    min_cost = refresh_sample_costs(samples, plan)

    if step == _RATION:
        for turn in range(2 * n_players):
            i = turn % n_players
            is_second_pass = turn >= n_players
            if not is_second_pass or players[i]:
                size, estimated, proven = demand(
                    problem, plan, i, min_cost, only_available=is_second_pass, bundle=bundle
                )
                for good in bundle[:size]:
                    if not is_second_pass and plan.unsold[good] <= 0:
                        players[i] = 1
                if is_second_pass or not players[i]:
                    assign_bundle(plan, i, bundle[:size], estimated, proven)

    needs_another_pass = step == _REPAIR
    while needs_another_pass:
        needs_another_pass = False
        for i in range(n_players):
            while players[i]:
                entry = violated_entry(problem, plan, i, min_cost, plan.proven[i])
                if entry < 0:
                    players[i] = 0
                    break
                size, estimated, proven = demand(
                    problem, plan, i, min_cost, only_available=TRUE, bundle=bundle
                )
                if proven * PREFERRED >= samples.value[entry]:
                    assign_bundle(plan, i, bundle[:size], estimated, proven)
                    continue
                contested = _raise_sample_price(problem, plan, i, entry, step_factors)
                if contested < 0:
                    continue
                for owner in range(n_players):
                    if (
                        plan.held[owner, contested]
                        and plan.spent[owner] > problem.budgets[owner] * _OVERSPENT
                    ):
                        size, estimated, proven = demand(
                            problem, plan, owner, min_cost, only_available=TRUE, bundle=bundle
                        )
                        assign_bundle(plan, owner, bundle[:size], estimated, proven)
                        players[owner] = 1
                        needs_another_pass = True

    if step == _IMPROVE:
        for i in players:
            size, estimated, proven = demand(problem, plan, i, min_cost, only_available=TRUE, bundle=bundle)
            is_better = estimated > plan.estimated[i] * (1 + MIN_GAIN)
            if is_better and violated_entry(problem, plan, i, min_cost, proven) < 0:
                assign_bundle(plan, i, bundle[:size], estimated, proven)
                anybody_moved = True
    return anybody_moved


@subroutine
def _raise_sample_price(problem: SearchProblem, plan: Plan, i: int, entry: int, step_factors: Floats) -> int:
    """Raise the price of a violated sample that player i cannot be given, toward putting it out of their reach.

    First the sample's sold-out goods rise as far as their owners can pay, which harms nobody. If that is not enough,
    the player *contests* one good, and its price rises by a step more. That is the cheapest sold-out good that may be
    the source of the sample's value, or the sample's first good if there is none.

    Returns:
        The contested good, whose owners may now be over their budgets. It is -1 if no contest was needed.
    """
    samples = problem.samples
    sample = samples.bundle[entry]
    goods = samples.goods[samples.start[sample] : samples.start[sample + 1]]
    rise_needed = problem.budgets[i] * OUT_OF_REACH - plan.sample_costs[sample]
    contested = as_int64(goods[0])
    has_essential_good = False
    for member in goods:
        good = as_int64(member)
        if plan.unsold[good] <= 0 and not plan.held[i, good]:
            rise = min(rise_needed, _max_harmless_rise(problem, plan, good))
            set_price(plan, good, plan.prices[good] + rise)
            rise_needed -= rise
            is_essential = problem.ceilings[i, good] >= samples.value[entry]
            if is_essential and (not has_essential_good or plan.prices[good] < plan.prices[contested]):
                contested = good
                has_essential_good = True
    # Half of the margin is enough to be out of reach, so a quarter of it may be missing.
    if rise_needed <= tolerance.MARGIN / 4 * problem.budgets[i]:
        return -1
    # The step grows with each contest for a good, so that no bidding war can go on for long.
    step_factors[contested] *= 1 + _STEP_GROWTH / problem.copies[contested]
    step = tolerance.MARGIN * problem.budgets[i] * step_factors[contested]
    set_price(plan, contested, plan.prices[contested] + min(rise_needed, step))
    return contested


@subroutine
def _max_harmless_rise(problem: SearchProblem, plan: Plan, good: int) -> float:
    """Return how far a good's price can rise before one of its owners cannot pay."""
    max_rise = np.inf
    held = plan.held
    budgets = problem.budgets
    spent = plan.spent
    for i in range(len(spent)):
        if held[i, good]:
            max_rise = min(max_rise, budgets[i] - spent[i])
    plan.work[0] += len(spent)
    return max(max_rise, 0.0)
