"""The `certified` method: estimate, allocate, price and repair, with every value proved from the samples."""

import numpy as np

from pacmarket.equilibrium.packing import packings
from pacmarket.equilibrium.pricing import SolverGaveUp, reprice
from pacmarket.equilibrium.problem import Plan, Problem
from pacmarket.equilibrium.repair import fill, release, spend
from pacmarket.equilibrium.score import Scored, better, scored
from pacmarket.equilibrium.search import search
from pacmarket.estimates.values import TIE_BREAK, estimate_values
from pacmarket.learners.base import Proposal, Task
from pacmarket.learners.certified import leftovers, single_minded
from pacmarket.learners.certified.problem import build, valued_samples
from pacmarket.learners.certified.prospects import unproved
from pacmarket.learners.certified.upgrade import upgrade
from pacmarket.support.progress import tracked

_GAVE_UP = (
    "A solver gave up, so prices were found without it. The outcome is consistent, but may have more regret."
)


def propose(task: Task) -> Proposal:
    evidence, order, rng = task.evidence, task.order, np.random.default_rng([task.seed, 2])
    if evidence.valuation == "single-minded":
        problem = single_minded.as_problem(task)
        plan, gave_up = single_minded.best_plan(problem, rng)
        leftovers.to_the_unsatisfied(task, problem, plan, rng)
    else:
        floors = evidence.per_player(lambda part: part.good_floors().T, "Bounding the values of goods")
        ceilings = evidence.per_player(lambda part: part.good_ceilings().T)
        estimate = estimate_values(evidence, task.budgets, floors, rng)
        problem = build(task, estimate, valued_samples(task), floors, ceilings)
        # Chosen questions are about the bundles of such an equilibrium, so it is worth looking there.
        starts = () if evidence.samples.chosen is None else packings(problem, unproved(problem, rng).prices)
        plan, gave_up = _priced(problem, search(problem, rng, starts))
        leftovers.hand_out(problem, plan, estimate.upper[order])

    proofs = upgrade(task, problem, plan)
    # Higher proven values let more of the unsold goods go free.
    plan.proven[:] = np.maximum(plan.proven, [proof.value for proof in proofs])
    spend(problem, plan)
    release(problem, plan, True)
    welfare = float(np.maximum(plan.value * problem.scale / (1 + TIE_BREAK), plan.proven).sum())
    return Proposal(
        plan.held[task.rank],
        plan.prices * task.budgets.max(),
        dict(zip(order, proofs, strict=True)),
        warnings=(_GAVE_UP,) * gave_up,
        estimates=(welfare, scored(problem, plan).regret),
    )


def _priced(problem: Problem, candidates: list[Scored]) -> tuple[Plan, bool]:
    """The best of the candidates once each is priced by LP, and whether the solver gave up."""
    best = candidates[0]
    try:
        for candidate in tracked("Pricing", candidates):
            found = reprice(problem, candidate)
            refilled = found.plan.copy()
            fill(problem, refilled)
            best = better(found, scored(problem, refilled), best)
            if best.regret == 0:
                break
    except SolverGaveUp:
        return best.plan, True
    return best.plan, False
