"""Thorough proofs. The search uses quick ones, and so passes over some bundles that an LP or a cover would justify."""

import numpy as np

from pacmarket.learning.certified.demand import estimated_value, price_samples, regrets, take, violated_sample
from pacmarket.learning.certified.problem import Plan, Problem
from pacmarket.learning.learner import Task
from pacmarket.model.guarantee import Proof
from pacmarket.util.arrays import Bools


def _prove_all(task: Task, held: Bools) -> list[Proof]:
    """In the search's order of players, as `held` is."""
    proofs = task.evidence.prove(held[task.rank], thorough=True)
    return [proofs[player] for player in task.order]


def upgrade(task: Task, problem: Problem, plan: Plan) -> list[Proof]:
    """Move players to their best available bundle where it can be proved enough. Returns everybody's proof."""
    wanted = np.zeros_like(plan.held)
    wanted[regrets(problem, plan, wanted, available=True) < 1e-3] = False

    proofs = _prove_all(task, wanted)
    moved = np.zeros(len(wanted), bool)
    lowest = price_samples(problem.valued, plan)
    for i in np.flatnonzero(wanted.any(axis=1)).tolist():
        proven = proofs[i].value
        available = (plan.left[wanted[i] & ~plan.held[i]] > 0).all()
        if available and violated_sample(problem, plan, i, lowest, proven) < 0:
            bundle = np.flatnonzero(wanted[i])
            take(plan, i, bundle, estimated_value(problem, i, bundle), proven)
            moved[i] = True
    kept = _prove_all(task, plan.held & ~moved[:, None])
    return [new if has_moved else old for new, old, has_moved in zip(proofs, kept, moved, strict=True)]
