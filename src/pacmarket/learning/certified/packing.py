"""Starting plans that are made of whole samples.

When few bundles can be proved to be worth much, each player should get one of their own samples, and moving prices
rarely finds a way to fit those together. So an integer program does it: a set packing, which chooses at most one sample
for each player without exceeding any good's copies.

The program may use only samples that their players can about afford at some given prices. It runs a few times, and
allows a little more overspending each time. Prices are then lowered to fit, and the plan is repaired until it is
consistent. An *entry* is one player's answer for one sampled bundle.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pacmarket.engine import solvers
from pacmarket.engine.packed_bundles import bundle_costs
from pacmarket.learning.certified.bundle_values import estimated_value
from pacmarket.learning.certified.plan import Plan, assign_bundle
from pacmarket.learning.certified.price_moves import raise_sold_out_prices
from pacmarket.learning.certified.repair import improve, repair
from pacmarket.learning.certified.score import WELFARE_WEIGHT, regrets_and_favourites
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.util.arrays import Floats, Ints

# With more entries than this, prices alone find bundles that fit together.
_MAX_ENTRIES = 20_000
# The plan is only a start for the search, so a good packing will do, and branch and bound stops early.
_MAX_NODES = 50
# A sample may cost these multiples of its player's budget, in one run each.
_OVERSPENDING = (1.0, 1.02, 1.05, 1.1)
# Prices are lowered to this share of what fits, so that rounding cannot leave an owner short.
_JUST_BELOW = 1 - 1e-12
# These avoid dividing by zero.
_TINY_VALUE = 1e-9
_TINY_COST = 1e-300


def packed_plans(problem: SearchProblem, prices: Floats) -> Iterator[Plan]:
    """Yield a few consistent plans, each of which starts from a packing of samples that suits these prices."""
    samples = problem.samples
    n_players = len(problem.budgets)
    n_entries = int(samples.first[-1])
    if not 0 < n_entries <= _MAX_ENTRIES:
        return
    player_of_entry = np.repeat(np.arange(n_players), np.diff(samples.first))
    costs = bundle_costs(samples.start, samples.goods, prices)[samples.bundle[:n_entries]]
    merits = _merits(problem, prices, player_of_entry)
    matrix = _packing_matrix(problem, player_of_entry)
    limits = np.append(problem.copies, np.ones(n_players))

    for factor in _OVERSPENDING:
        eligible = np.flatnonzero(costs <= factor * problem.budgets[player_of_entry])
        if not len(eligible):
            continue
        model = solvers.Model.at_most(matrix[:, eligible], limits, upper=1.0)
        result = solvers.solve_mixed(model, -merits[eligible], max_nodes=_MAX_NODES)
        if result.x is None or (model.matrix @ result.x > model.high).any():
            continue
        yield _plan_from_entries(problem, prices, eligible[result.x > 0].tolist(), player_of_entry)


def _merits(problem: SearchProblem, prices: Floats, player_of_entry: Ints) -> Floats:
    """Return what giving each entry to its player is worth. As in a plan's score, regret and welfare both count."""
    values = problem.samples.value[: len(player_of_entry)] / problem.value_scale
    _, favourites = regrets_and_favourites(problem, Plan.empty(problem, prices))
    best_affordable = np.array(
        [estimated_value(problem, i, np.flatnonzero(favourite)) for i, favourite in enumerate(favourites)]
    )
    regret_avoided = np.minimum(values / np.maximum(best_affordable[player_of_entry], _TINY_VALUE), 1.0)
    return np.asarray(regret_avoided + WELFARE_WEIGHT * values / max(best_affordable.mean(), _TINY_VALUE))


def _packing_matrix(problem: SearchProblem, player_of_entry: Ints) -> Any:
    """Return a sparse matrix with a column for each entry, and a row for each good and then for each player."""
    from scipy import sparse

    samples = problem.samples
    n_players, n_goods = problem.worth.shape
    n_entries = len(player_of_entry)
    goods_by_bundle = sparse.csr_array(
        (np.ones(len(samples.goods)), samples.goods, samples.start), (samples.n_bundles, n_goods)
    )
    good_rows = goods_by_bundle[samples.bundle[:n_entries]].T
    player_rows = sparse.csr_array(
        (np.ones(n_entries), (player_of_entry, np.arange(n_entries))), (n_players, n_entries)
    )
    return sparse.vstack([good_rows, player_rows]).tocsc()


def _plan_from_entries(
    problem: SearchProblem, prices: Floats, entries: list[int], player_of_entry: Ints
) -> Plan:
    """Return the consistent plan that results from giving these entries to their players, and then repairing."""
    samples = problem.samples
    plan = Plan.empty(problem, prices)
    # Bundles may share goods, so all prices are lowered before anybody's spending is added up.
    for entry in entries:
        goods = samples.goods_of(samples.bundle[entry])
        cost = max(plan.prices[goods].sum(), _TINY_COST)
        plan.prices[goods] *= min(1.0, problem.budgets[player_of_entry[entry]] / cost * _JUST_BELOW)
    for entry in entries:
        goods = samples.goods_of(samples.bundle[entry]).astype(np.int64)
        proven = float(samples.value[entry])
        assign_bundle(plan, int(player_of_entry[entry]), goods, proven / problem.value_scale, proven)
    raise_sold_out_prices(problem, plan)
    repair(problem, plan)
    improve(problem, plan)
    return plan
