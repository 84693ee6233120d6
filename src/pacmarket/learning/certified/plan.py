"""A plan: an allocation and prices that the `certified` search is working on.

A plan is a record of arrays that are changed in place, mostly by loops that Numba compiles (`@kernel`). Besides the
allocation and the prices it keeps running totals, such as what each player spends. `assign_bundle` and `set_price`
keep those in step. Players are numbered from the richest, and no budget is above 1.
"""

from typing import NamedTuple

import numpy as np

from pacmarket.engine.kernels import kernel
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.util.arrays import Bools, Floats, Ints


class Plan(NamedTuple):
    """An allocation and prices under construction.

    Attributes:
        prices: Each good's price.
        held: Who holds what, with shape (players, goods).
        unsold: How many copies of each good nobody holds.
        spent: What each player's bundle costs.
        proven: A proven lower bound on the value of each player's bundle, in the units of the answers.
        estimated: The estimated value of each player's bundle, in units of the problem's `value_scale`.
        sample_costs: A cache of what each sampled bundle costs. While prices only rise, it stays a lower bound.
        first_in_reach: For each player, a position in their list of samples. By the cached costs, they can afford
            no earlier sample, so a scan can start there.
        scratch_bundle: Room for a list of goods. Compiled loops compile sooner if they allocate nothing.
        scratch_favourite: Room for a second list, in which regret is worked out.
        scratch_barred: Room for a mark on each good.
        work: A single counter of elementary steps. The search is bounded by it and not by the clock, so that the
            result is the same on every machine.
    """

    prices: Floats
    held: Bools
    unsold: Ints
    spent: Floats
    proven: Floats
    estimated: Floats
    sample_costs: Floats
    first_in_reach: Ints
    scratch_bundle: Ints
    scratch_favourite: Ints
    scratch_barred: Bools
    work: Ints

    @staticmethod
    def empty(problem: SearchProblem, prices: Floats) -> "Plan":
        """Return a plan with a copy of these prices, in which nobody holds anything yet."""
        n_players, n_goods = problem.worth.shape
        return Plan(
            prices=prices.copy(),
            held=np.zeros((n_players, n_goods), bool),
            unsold=problem.copies.copy(),
            spent=np.zeros(n_players),
            proven=np.zeros(n_players),
            estimated=np.zeros(n_players),
            sample_costs=np.zeros(problem.samples.n_bundles),
            first_in_reach=problem.samples.first[:-1].copy(),
            scratch_bundle=np.zeros(n_goods, np.int64),
            scratch_favourite=np.zeros(n_goods, np.int64),
            scratch_barred=np.zeros(n_goods, bool),
            work=np.zeros(1, np.int64),
        )

    def copy(self) -> "Plan":
        """Return a plan that can be changed without touching this one."""
        return Plan(*(array.copy() for array in self))

    @property
    def uncleared(self) -> Bools:
        """Marks the goods that have a positive price although copies are unsold. An equilibrium has none."""
        return np.asarray((self.unsold > 0) & (self.prices > 0))


@kernel
def assign_bundle(plan: Plan, i: int, bundle: Ints, estimated: float, proven: float) -> None:
    """Replace player i's bundle by this list of goods, which has this estimated and this proven value."""
    held = plan.held[i]
    for good in range(len(held)):
        if held[good]:
            held[good] = False
            plan.unsold[good] += 1
    spent = 0.0
    for good in bundle:
        held[good] = True
        plan.unsold[good] -= 1
        spent += plan.prices[good]
    plan.spent[i] = spent
    plan.estimated[i] = estimated
    plan.proven[i] = proven


@kernel
def set_price(plan: Plan, good: int, price: float) -> None:
    """Change a good's price, and with it what its owners spend. The cached costs of samples are left as they are."""
    held = plan.held
    spent = plan.spent
    change = price - plan.prices[good]
    for i in range(len(spent)):
        if held[i, good]:
            spent[i] += change
    plan.prices[good] = price
    plan.work[0] += len(spent)
