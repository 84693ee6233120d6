"""The `certified` method from start to end.

The method looks for an outcome that is close to an equilibrium of *estimated* values, and is *proved* to be
consistent: no player can afford a sample that they value above a proven lower bound on their own bundle.

1. Estimate every player's values from the samples.
2. Search for a few good consistent plans. A plan is an allocation with prices.
3. Improve their prices by linear programming, and take the best.
4. Hand out the goods that are left over.
5. Prove each bundle's value thoroughly, and move players to better bundles that those proofs justify.

Single-minded players need no estimates, and have their own versions of steps 1 to 4. Players who answered nothing
stay out of all this, and share what the others leave.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pacmarket.learning.certified.leftovers import (
    give_leftovers_by_estimates,
    give_leftovers_to_silent_players,
)
from pacmarket.learning.certified.packing import packed_plans
from pacmarket.learning.certified.plan import Plan
from pacmarket.learning.certified.plan_search import equilibrium_of_estimates, search
from pacmarket.learning.certified.price_fit import SolverGaveUp
from pacmarket.learning.certified.price_moves import lower_unsold_prices, raise_sold_out_prices
from pacmarket.learning.certified.problem_setup import build_problem, collect_valued_samples
from pacmarket.learning.certified.repair import improve
from pacmarket.learning.certified.repricing import reprice
from pacmarket.learning.certified.score import ScoredPlan, best_of, score_plan
from pacmarket.learning.certified.search_problem import SearchProblem
from pacmarket.learning.certified.single_minded_leftovers import give_leftovers_to_unsatisfied_players
from pacmarket.learning.certified.single_minded_plans import (
    best_single_minded_plan,
    build_single_minded_problem,
)
from pacmarket.learning.certified.upgrade import upgrade_bundles
from pacmarket.learning.estimates.values import JITTER, estimate_values
from pacmarket.learning.learner import Proposal, Task
from pacmarket.util.arrays import Ints
from pacmarket.util.progress import with_progress
from pacmarket.valuations.evidence import Evidence

# If nobody answered anything, this many of the richest players stand in for all in setting the prices.
_STAND_INS = 100
# Joined to the user's seed, so that the search's random numbers differ from others that come from the same seed.
_RANDOM_STREAM = 2
_SOLVER_GAVE_UP = (
    "A solver gave up, so prices were found without it. The outcome is consistent, but may have more regret."
)


class _SearchResult(NamedTuple):
    """The problem that was searched, the plan that was chosen, and whether a solver failed along the way."""

    problem: SearchProblem
    plan: Plan
    solver_gave_up: bool


def propose(task: Task) -> Proposal:
    """Return a consistent allocation and prices, with a proof of each player's value."""
    market = task.market
    active = _active_players(task)
    everybody_is_active = len(active) == market.n_players
    active_task = task if everybody_is_active else _restrict_to_players(task, active)

    if task.evidence.valuation == "single-minded":
        result = _search_single_minded(active_task)
    else:
        result = _search_with_estimates(active_task)
    proposal = _prove_and_finish(active_task, result)
    if everybody_is_active:
        return proposal

    allocation = np.zeros((market.n_players, market.n_goods), bool)
    allocation[active] = proposal.allocation
    silent = np.setdiff1d(np.arange(market.n_players), active)
    popularity = result.problem.worth.mean(axis=0)
    give_leftovers_to_silent_players(task, silent, allocation, proposal.prices, popularity)
    proofs = {int(active[i]): proof for i, proof in proposal.proofs.items()}
    return replace(proposal, allocation=allocation, proofs=proofs)


def random_generator(task: Task) -> np.random.Generator:
    """Return the source of all the method's random choices for this task."""
    return np.random.default_rng([task.seed, _RANDOM_STREAM])


def _active_players(task: Task) -> Ints:
    """Return the players who take part in the search, in the market's order: those who valued some bundle."""
    has_answers = task.evidence.per_player(lambda part: np.full(len(part.panel.players), len(part.panel) > 0))
    if has_answers.any():
        return np.flatnonzero(has_answers)
    return np.sort(task.order[:_STAND_INS])


def _restrict_to_players(task: Task, players: Ints) -> Task:
    """Return the task for a market that has only these players, and all the goods."""
    evidence = task.evidence
    all_goods = np.arange(task.market.n_goods)
    all_samples = np.arange(len(evidence.samples))
    market = task.market.reordered(players, all_goods)
    samples = evidence.samples.reordered(all_samples, players, all_goods)
    return Task(
        market=market,
        budgets=task.budgets[players],
        evidence=Evidence(market, samples, evidence.valuation, evidence.noise),
        top_value_floor=task.top_value_floor[players],
        seed=task.seed,
    )


def _search_single_minded(task: Task) -> _SearchResult:
    """Choose which single-minded players get their sets, and give what is left to the others."""
    rng = random_generator(task)
    problem = build_single_minded_problem(task)
    plan, solver_gave_up = best_single_minded_plan(problem, rng)
    give_leftovers_to_unsatisfied_players(task, problem, plan, rng)
    return _SearchResult(problem, plan, solver_gave_up)


def _search_with_estimates(task: Task) -> _SearchResult:
    """Run steps 1 to 4: estimate, search, price, and hand out the leftovers."""
    rng = random_generator(task)
    evidence = task.evidence
    floors = evidence.per_player(lambda part: part.good_floors().T, "Bounding the values of goods")
    ceilings = evidence.per_player(lambda part: part.good_ceilings().T)
    estimate = estimate_values(evidence, task.budgets, floors, rng)
    problem = build_problem(task, estimate, collect_valued_samples(task), floors, ceilings)

    starts: Iterable[Plan] = ()
    if evidence.samples.chosen is not None:
        # `ask` chose questions about the bundles of such an equilibrium, so those samples are likely to fit together.
        starts = packed_plans(problem, equilibrium_of_estimates(problem, rng).prices)
    plan, solver_gave_up = _reprice_and_choose(problem, search(problem, rng, starts))
    give_leftovers_by_estimates(problem, plan, estimate.optimistic[task.order])
    return _SearchResult(problem, plan, solver_gave_up)


def _reprice_and_choose(problem: SearchProblem, shortlist: list[ScoredPlan]) -> tuple[Plan, bool]:
    """Return the best plan once each has been priced by linear programming, and whether the solver gave up."""
    best = shortlist[0]
    try:
        for candidate in with_progress("Pricing", shortlist):
            repriced = reprice(problem, candidate)
            # The new prices may let players move to better bundles.
            improved = repriced.plan.copy()
            improve(problem, improved)
            best = best_of(repriced, score_plan(problem, improved), best)
            if best.regret == 0:
                break
    except SolverGaveUp:
        return best.plan, True
    return best.plan, False


def _prove_and_finish(task: Task, result: _SearchResult) -> Proposal:
    """Run step 5, and return the plan in the market's order of players and in its money."""
    problem, plan, solver_gave_up = result
    proofs = upgrade_bundles(task, problem, plan)
    # With higher proven values fewer samples are preferred, so more of the unsold goods can be free.
    plan.proven[:] = np.maximum(plan.proven, [proof.value for proof in proofs])
    raise_sold_out_prices(problem, plan)
    lower_unsold_prices(problem, plan, only_to_zero=True)

    # The estimates were raised by up to `JITTER` to break ties, which must not count as welfare.
    estimated_values = plan.estimated * problem.value_scale / (1 + JITTER)
    return Proposal(
        allocation=plan.held[task.rank],
        prices=plan.prices * task.budgets.max(),
        proofs=dict(zip(task.order, proofs, strict=True)),
        warnings=(_SOLVER_GAVE_UP,) if solver_gave_up else (),
        estimated_welfare=float(np.maximum(estimated_values, plan.proven).sum()),
        estimated_regret=score_plan(problem, plan).regret,
    )
