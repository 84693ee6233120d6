"""Thorough proofs. The search uses quick ones, and so passes over some bundles that an LP or a cover would justify."""

import numpy as np

from pacmarket.equilibrium.demand import best_estimated, price_samples, take, violated_sample
from pacmarket.equilibrium.problem import Plan, Problem
from pacmarket.learners.base import Task
from pacmarket.model.guarantee import Proof
from pacmarket.support.arrays import Bools


def _prove_all(task: Task, held: Bools) -> list[Proof]:
    """In the search's order of players, as `held` is."""
    proofs = task.evidence.prove(held[task.rank], thorough=True)
    return [proofs[player] for player in task.order]


def upgrade(task: Task, problem: Problem, plan: Plan) -> list[Proof]:
    """Move players to their best available bundle where it can be proved enough. Returns everybody's proof."""
    wanted, values = np.zeros_like(plan.held), plan.value.copy()
    bundle, slots = np.empty(len(plan.left), np.int64), np.minimum(problem.max_goods, problem.reach)
    for i, held in enumerate(plan.held):
        count, value = best_estimated(
            problem, plan, i, problem.budgets[i], slots[i], (plan.left <= 0) & ~held, bundle
        )
        if value > plan.value[i] * (1 + 1e-3):
            wanted[i, bundle[:count]], values[i] = True, value

    proofs, moved = _prove_all(task, wanted), np.zeros(len(wanted), bool)
    lowest = price_samples(problem.valued, plan)
    for i in np.flatnonzero(wanted.any(axis=1)).tolist():
        proven = proofs[i].value
        available = (plan.left[wanted[i] & ~plan.held[i]] > 0).all()
        if available and violated_sample(problem, plan, i, lowest, proven) < 0:
            take(plan, i, np.flatnonzero(wanted[i]), values[i], proven)
            moved[i] = True
    kept = _prove_all(task, plan.held & ~moved[:, None])
    return [new if has_moved else old for new, old, has_moved in zip(proofs, kept, moved, strict=True)]
