"""The `certified` method: estimate, allocate, price and repair, with every value proved from the samples."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pacmarket.learning.certified import leftovers, single_minded
from pacmarket.learning.certified.building import build, valued_samples
from pacmarket.learning.certified.packing import packings
from pacmarket.learning.certified.price_fit import SolverGaveUp
from pacmarket.learning.certified.pricing import reprice
from pacmarket.learning.certified.problem import Plan, Problem
from pacmarket.learning.certified.prospects import unproved
from pacmarket.learning.certified.repair import fill, release, spend
from pacmarket.learning.certified.score import Scored, better, scored
from pacmarket.learning.certified.search import search
from pacmarket.learning.certified.upgrade import upgrade
from pacmarket.learning.estimates.values import TIE_BREAK, estimate_values
from pacmarket.learning.learner import Proposal, Task
from pacmarket.util.arrays import Floats
from pacmarket.util.progress import with_progress
from pacmarket.valuations.evidence import Evidence

# Where nobody answered, this many of the richest stand in for all in setting prices.
_WITHOUT_ANY_ANSWER = 100
_GAVE_UP = (
    "A solver gave up, so prices were found without it. The outcome is consistent, but may have more regret."
)


def propose(task: Task) -> Proposal:
    """Players who answered nothing stay out of the search, and share what it leaves."""
    evidence = task.evidence
    market = task.market
    answered = evidence.per_player(lambda part: np.full(len(part.panel.players), len(part.panel) > 0))
    if answered.any():
        active = np.flatnonzero(answered)
    else:
        active = np.sort(task.order[:_WITHOUT_ANY_ANSWER])
    if len(active) == market.n_players:
        return _propose(task)[0]
    goods = np.arange(market.n_goods)
    samples = evidence.samples.reordered(np.arange(len(evidence.samples)), active, goods)
    own = Evidence(market.reordered(active, goods), samples, evidence.valuation, evidence.noise)
    proposal, appeal = _propose(
        Task(own.market, task.budgets[active], own, task.top_value_floor[active], task.seed)
    )
    allocation = np.zeros((market.n_players, market.n_goods), bool)
    allocation[active] = proposal.allocation
    silent = np.setdiff1d(np.arange(market.n_players), active)
    leftovers.to_the_silent(task, silent, allocation, proposal.prices, appeal)
    return replace(
        proposal,
        allocation=allocation,
        proofs={int(active[i]): proof for i, proof in proposal.proofs.items()},
    )


def _propose(task: Task) -> tuple[Proposal, Floats]:
    """With it, how well each good is liked on average."""
    evidence = task.evidence
    order = task.order
    rng = np.random.default_rng([task.seed, 2])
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
        starts: Iterable[Plan]
        if evidence.samples.chosen is None:
            starts = ()
        else:
            starts = packings(problem, unproved(problem, rng).prices)
        plan, gave_up = _priced(problem, search(problem, rng, starts))
        leftovers.hand_out(problem, plan, estimate.upper[order])

    proofs = upgrade(task, problem, plan)
    # Higher proven values let more of the unsold goods go free.
    plan.proven[:] = np.maximum(plan.proven, [proof.value for proof in proofs])
    spend(problem, plan)
    release(problem, plan, only_to_zero=True)
    welfare = float(np.maximum(plan.value * problem.scale / (1 + TIE_BREAK), plan.proven).sum())
    return Proposal(
        plan.held[task.rank],
        plan.prices * task.budgets.max(),
        dict(zip(order, proofs, strict=True)),
        warnings=(_GAVE_UP,) * gave_up,
        estimates=(welfare, scored(problem, plan).regret),
    ), problem.worth.mean(axis=0)


def _priced(problem: Problem, candidates: list[Scored]) -> tuple[Plan, bool]:
    """The best of the candidates once each is priced by LP, and whether the solver gave up."""
    best = candidates[0]
    try:
        for candidate in with_progress("Pricing", candidates):
            found = reprice(problem, candidate)
            refilled = found.plan.copy()
            fill(problem, refilled)
            best = better(found, scored(problem, refilled), best)
            if best.regret == 0:
                break
    except SolverGaveUp:
        return best.plan, True
    return best.plan, False
