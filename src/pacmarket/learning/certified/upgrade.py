"""Applying the slow, thorough proofs once, at the end of the `certified` search.

A player may hold a bundle only if it is proved to be as good as every sample that they can afford. The search uses
quick proofs for that, and so passes over some bundles that a thorough proof, such as a linear program, would justify.
Here each player gets one chance to move to the best bundle that is still available to them.
"""

import numpy as np

from pacmarket.learning.certified.bundle_values import estimated_value
from pacmarket.learning.certified.plan import Plan, assign_bundle
from pacmarket.learning.certified.score import regrets_and_favourites
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.learning.certified.violations import refresh_sample_costs, violated_entry
from pacmarket.learning.learner import Task
from pacmarket.model.guarantee import Proof
from pacmarket.util.arrays import Bools

# A move that gains less than this share of a bundle's estimated value is not worth a thorough proof.
_MIN_REGRET = 1e-3


def upgrade_bundles(task: Task, problem: SearchProblem, plan: Plan) -> list[Proof]:
    """Move players to their best available bundles, in place, wherever the plan then stays consistent.

    Returns:
        A thorough proof of each player's final bundle, richest player first as in the plan.
    """
    regret, favourites = regrets_and_favourites(problem, plan, only_available=True)
    favourites[regret < _MIN_REGRET] = False
    favourite_proofs = _prove_thoroughly(task, favourites)

    has_moved = np.zeros(len(favourites), bool)
    min_cost = refresh_sample_costs(problem.samples, plan)
    for i in np.flatnonzero(favourites.any(axis=1)).tolist():
        proven = favourite_proofs[i].value
        # A richer player may just have taken the last copy of a good.
        is_still_available = (plan.unsold[favourites[i] & ~plan.held[i]] > 0).all()
        if is_still_available and violated_entry(problem, plan, i, min_cost, proven) < 0:
            bundle = np.flatnonzero(favourites[i])
            assign_bundle(plan, i, bundle, estimated_value(problem, i, bundle), proven)
            has_moved[i] = True

    proofs = _prove_thoroughly(task, plan.held & ~has_moved[:, None])
    for i in np.flatnonzero(has_moved).tolist():
        proofs[i] = favourite_proofs[i]
    return proofs


def _prove_thoroughly(task: Task, bundles: Bools) -> list[Proof]:
    """Return a proof for each row of `bundles`. Both have the richest player first, unlike the task's evidence."""
    proofs = task.evidence.prove(bundles[task.rank], thorough=True)
    return [proofs[player] for player in task.order]
